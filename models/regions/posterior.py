"""Sampling the regions' model, and its ArviZ groups."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

from forecast.models.inference.posterior import (
    PRIOR_DRAWS,
    parameters_of,
    prior_draws,
    sample_parameters,
)
from forecast.models.model import Evidence
from forecast.models.regions.graph import OBSERVED, fast_likelihood, pymc_model
from forecast.models.regions.likelihood import covariance, draw_states, kalman_filter
from forecast.models.regions.priors import NAME, PRIORS
from forecast.summaries import SAMPLE

REPLICATED_DRAWS = 25  # of each chain; all would take gigabytes for hundreds of regions
# What the sampler asks of a model. This one is fitted to many populations, and projects none alone.
REGIONS: Any = SimpleNamespace(
    name=NAME, priors=PRIORS, pymc_model=pymc_model, kernel=fast_likelihood
)


def sample_regions(
    evidence: Evidence,
    sampler: Mapping[str, Any],
    rng: np.random.Generator,
    progress: Callable[[str], None],
) -> dict[str, xr.Dataset]:
    """The groups `posterior`, `sample_stats` and `log_likelihood`, with a row for each region.

    Beside the parameters, the posterior has each region's `departure` and `trend` in the last year.
    """
    draws, stats = sample_parameters(REGIONS, evidence, sampler, rng, progress)
    parameters, inputs = parameters_of(draws), evidence.inputs
    shape = [*(draws.sizes[dim] for dim in SAMPLE), inputs.sizes["region"]]
    states = np.empty((2, *shape, inputs.sizes["component"]), np.float32)
    density = np.empty(shape, np.float32)
    for region in range(shape[-1]):
        filtered = kalman_filter(parameters, evidence.arrays, region)
        states[:, :, :, region] = np.reshape(draw_states(filtered, rng), (2, *shape[:2], -1))
        density[..., region] = filtered.log_density.sum(axis=-1).reshape(shape[:2])
    dims = (*SAMPLE, "region", "component")
    posterior = draws.assign_coords(region=inputs["region"])
    posterior = posterior.assign(departure=(dims, states[0]), trend=(dims, states[1]))
    by_region = xr.DataArray(density, {dim: posterior[dim] for dim in dims[:3]}, dims[:3])
    return {
        "posterior": posterior,
        "sample_stats": stats,
        "log_likelihood": by_region.to_dataset(name=OBSERVED),
    }


def checking_groups(
    evidence: Evidence, posterior: xr.Dataset, rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """The groups `prior`, `observed_data` and `posterior_predictive`; NaN in years not observed."""
    observed = evidence.inputs[OBSERVED]
    some = posterior[list(PRIORS)].isel(draw=slice(REPLICATED_DRAWS))
    parameters = parameters_of(some)
    replicated = np.empty((len(parameters["size_effect"]), *observed.shape), np.float32)
    for draw in range(len(replicated)):
        own = {name: values[draw] for name, values in parameters.items()}
        root = np.linalg.cholesky(covariance(own, evidence.arrays, observed.sizes["year"]))
        replicated[draw] = (root @ rng.standard_normal((*observed.shape, 1)))[..., 0]
    coords = {dim: some[dim] for dim in SAMPLE} | {str(dim): observed[dim] for dim in observed.dims}
    predicted = xr.DataArray(
        replicated.reshape([len(labels) for labels in coords.values()]), coords, list(coords)
    )
    seen = evidence.inputs["seen"] > 0
    return {
        "prior": prior_draws(evidence, (1, PRIOR_DRAWS), rng),
        "observed_data": observed.where(seen).to_dataset(name=OBSERVED),
        "posterior_predictive": predicted.where(seen).to_dataset(name=OBSERVED),
    }
