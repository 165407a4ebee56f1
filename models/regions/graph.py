"""The regions' model in PyMC."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, data_of, parameters_in, prior_of
from forecast.models.model import Evidence, Kernel, Values
from forecast.models.regions.likelihood import covariance

OBSERVED = "observed_departure"
INPUTS = ("sampling_variance", "seen", "apart", "log_size")


def pymc_model(evidence: Evidence) -> Any:
    """Every region's observed departures from the whole, with the true ones integrated out."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    years = evidence.inputs.sizes["year"]
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.LogNormal(**prior("departure_size"))
        pm.LogitNormal(**prior("departure_persistence"))
        pm.LogNormal(**prior("departure_shock"))
        pm.LogNormal(**prior("trend_size"))
        pm.LogitNormal(**prior("trend_persistence"))
        pm.LogNormal(**prior("passing_shock"))
        pm.Normal(**prior("size_effect"))

        pm.MvNormal(
            OBSERVED,
            mu=np.zeros(years),
            cov=covariance(parameters_in(model), data_of(evidence, *INPUTS), years),
            observed=evidence.arrays[OBSERVED],
            dims=("region", "component", "year"),
        )
    return model


def fast_likelihood(starts: Mapping[str, int], inputs: Values) -> Kernel:
    """The same likelihood, from its kernel, which wants the regions last."""
    from forecast.models.regions.kernel import PARAMETERS, log_likelihood

    at = np.array([starts[name] for name in PARAMETERS])
    arrays = [
        np.ascontiguousarray(np.moveaxis(inputs[name], 0, -1)) for name in (OBSERVED, *INPUTS)
    ]
    return Kernel(log_likelihood, (at, *arrays))
