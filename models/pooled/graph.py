"""The pooled model in PyMC."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, data_of, observe, parameters_in, prior_of
from forecast.models.model import Evidence, Kernel, Values
from forecast.models.pooled.likelihood import rate_change, tfr_change
from forecast.models.shocks import DEGREES_OF_FREEDOM


def pymc_model(evidence: Evidence) -> Any:
    """The last years' changes, given what the reference expected of each a year before."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.LogNormal(**prior("tfr_long_run"))
        pm.LogNormal(**prior("tfr_volatility"))
        pm.LogNormal(**prior("schedule_volatility"))
        pm.LogNormal(**prior("pooled_late_rise"))
        parameters = parameters_in(model)

        data = data_of(evidence, "tfr_expected", "tfr_usual", "tfr_noise")
        observe("tfr_change", tfr_change(parameters, data), evidence)
        data = data_of(evidence, "rate_expected", "rate_usual", "rate_noise")
        observe("rate_change", rate_change(parameters, data), evidence)
    return model


def fast_likelihood(starts: Mapping[str, int], inputs: Values) -> Kernel:
    """The same likelihood, from its kernel."""
    from forecast.models.pooled.kernel import PARAMETERS, log_likelihood

    def stacked(of: str) -> np.ndarray:
        surprise = inputs[f"{of}_change"] - inputs[f"{of}_expected"]
        return np.stack([surprise, inputs[f"{of}_usual"], inputs[f"{of}_noise"]])

    at = np.array([starts.get(name, 0) for name in PARAMETERS])
    by_age = stacked("rate") if "rate_change" in inputs else np.empty((3, 0, 1))
    arguments = (at, stacked("tfr"), by_age, DEGREES_OF_FREEDOM)
    return Kernel(log_likelihood, arguments)
