"""The groups that ArviZ's checks of the priors need, which a fit does not keep."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.stats import norm

from forecast.errors import InputError
from forecast.models.inference.posterior import by_chain, parameters_of
from forecast.models.model import Estimated, Evidence
from forecast.models.parameters import to_link


def with_prior_checks(
    model: Estimated, evidence: Evidence, groups: Mapping[str, xr.Dataset], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """A model's groups, with `prior_predictive` and `log_prior`."""
    seen = evidence.inputs[list(model.observed)]
    try:
        xr.testing.assert_allclose(seen, groups["observed_data"])
    except AssertionError:
        cause = f"the {model.name} model has changed since this fit was saved"
        raise InputError("full_idata", cause, "Use fit.idata, or fit the data again.") from None
    prior, predicted, densities = parameters_of(groups["prior"]), {}, {}
    for name, distribution in model.observed.items():
        shape = (groups["prior"].sizes["draw"], *seen[name].shape)
        drawn = distribution(prior, evidence.arrays).draw(shape, rng)
        predicted[name] = xr.DataArray(drawn, seen[name].coords, ["sample", *seen[name].dims])
    for name, one in evidence.specification.priors.items():
        draws = groups["posterior"][name]
        linked, slope = to_link(draws.values, one.link)
        densities[name] = draws.copy(
            data=norm.logpdf(linked, *evidence.normal(name)) + np.log(slope)
        )
    return {
        **groups,
        "prior_predictive": by_chain(xr.Dataset(predicted), 1),
        "log_prior": xr.Dataset(densities),
    }
