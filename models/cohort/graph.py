"""The cohort model in PyMC."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from forecast.models.cohort.likelihood import NORMAL, first_births, ratio_contrast, yearly_error
from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, data_of, observe, parameters_in, prior_of
from forecast.models.model import Evidence, Kernel, Values
from forecast.models.shocks import DEGREES_OF_FREEDOM


def pymc_model(evidence: Evidence) -> Any:
    """The cohorts' implied ratios, the course of first births, and the errors of equation 1."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.LogitNormal(**prior("progression_ratio"))
        pm.LogNormal(**prior("ratio_drift"))
        pm.LogNormal(**prior("first_birth_slope"))
        pm.LogitNormal(**prior("first_birth_ceiling"))
        pm.LogNormal(**prior("first_birth_scatter"))
        pm.LogitNormal(**prior("error_autocorrelation"))
        pm.LogNormal(**prior("error_shock"))
        pm.LogitNormal(**prior("error_correlation"))
        pm.LogNormal(**prior("cohort_late_rise"))
        parameters = parameters_in(model)

        data = data_of(evidence, "contrast_level", "contrast_walk")
        observe("ratio_contrast", ratio_contrast(parameters, data), evidence)
        data = data_of(evidence, "first_births_noise")
        observe("first_births", first_births(parameters, data), evidence)
        data = data_of(evidence, "error_noise", "error_before")
        observe("yearly_error", yearly_error(parameters, data), evidence)
    return model


def fast_likelihood(starts: Mapping[str, int], inputs: Values) -> Kernel:
    """The same likelihood, from its kernel."""
    from forecast.models.cohort.kernel import INPUTS, PARAMETERS, log_likelihood

    at = np.array([starts[name] for name in PARAMETERS])
    arguments = (at, *(inputs[name] for name in INPUTS), NORMAL, DEGREES_OF_FREEDOM)
    return Kernel(log_likelihood, arguments)
