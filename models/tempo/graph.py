"""The tempo model in PyMC."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, data_of, observe, parameters_in, prior_of
from forecast.models.model import Evidence, Kernel, Values
from forecast.models.shocks import DEGREES_OF_FREEDOM
from forecast.models.tempo.likelihood import yearly_change

INPUTS = ("yearly_change", "expected_change", "noise", "reliability")


def pymc_model(evidence: Evidence) -> Any:
    """Each year's changes in mean age, spread and level, given what was expected of them."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.Normal(**prior("gamma_long_run"))
        pm.LogitNormal(**prior("gamma_persistence"))
        pm.LogNormal(**prior("gamma_shock"))
        pm.Normal(**prior("delta_long_run"))
        pm.LogitNormal(**prior("delta_persistence"))
        pm.LogNormal(**prior("delta_shock"))
        pm.LogitNormal(**prior("quantum_reversion"))
        pm.Normal(**prior("quantum_drift"))
        pm.LogNormal(**prior("quantum_shock"))
        pm.Normal(**prior("quantum_response"))
        pm.LogitNormal(**prior("swing_persistence"))
        pm.LogitNormal(**prior("swing_gain"))
        pm.LogitNormal(**prior("parity_correlation"))
        pm.LogNormal(**prior("earliest_mean_age"))
        pm.LogNormal(**prior("latest_mean_age"))
        pm.LogNormal(**prior("tempo_late_rise"))

        expected = yearly_change(parameters_in(model), data_of(evidence, *INPUTS))
        observe("yearly_change", expected, evidence)
    return model


def fast_likelihood(starts: Mapping[str, int], inputs: Values) -> Kernel:
    """The same likelihood, from its kernel."""
    from forecast.models.tempo.kernel import PARAMETERS, log_likelihood

    at = np.array([starts[name] for name in PARAMETERS])
    arguments = (at, *(inputs[name] for name in INPUTS), DEGREES_OF_FREEDOM)
    return Kernel(log_likelihood, arguments)
