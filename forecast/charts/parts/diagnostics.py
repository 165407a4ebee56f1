"""What the sampler's diagnostics and the posterior predictive checks say, element by element."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array
from forecast.charts.parts.series import group, remembered
from forecast.models.inference.convergence import MAX_R_HAT, MIN_ESS, diagnose
from forecast.models.parameters import Prior, from_link
from forecast.results.result import Fit
from forecast.summaries import SAMPLE

Curve = tuple[Array, Array]


def cells(values: xr.DataArray, dims: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """Every combination of the labels of `dims`, as an argument of `sel`."""
    for labels in itertools.product(*(values[dim].values.tolist() for dim in dims)):
        yield dict(zip(dims, labels, strict=True))


def shown_priors(fit: Fit) -> dict[str, Prior]:
    """One model's priors. Without birth order, those that relate parities do nothing."""
    return {
        name: prior
        for name, prior in _own_priors(fit).items()
        if fit.data.has_orders or not name.startswith("parity_")
    }


def _own_priors(fit: Fit) -> dict[str, Prior]:
    """For a TFR series alone, the pooled model does without some of its parameters."""
    sampled = group(fit, "posterior")
    return {name: prior for name, prior in fit.priors.of(fit.model).items() if name in sampled}


@remembered
def parameter_diagnostics(fit: Fit) -> pd.DataFrame:
    """`diagnose` of one model's parameters, and whether each element `passes`.

    A parameter that is not among `shown_priors` is there only if it fails.
    """
    found = diagnose(group(fit, "posterior")[list(_own_priors(fit))])
    found["passes"] = (found["r_hat"] <= MAX_R_HAT) & (found["ess_bulk"] >= MIN_ESS)
    return found[found["parameter"].isin(list(shown_priors(fit))) | ~found["passes"]]


@remembered
def predictive_ranks(fit: Fit, variable: str) -> np.ndarray:
    """For each observed value, the share of the model's replications that lie below it."""
    seen = group(fit, "observed_data")[variable]
    shares = (group(fit, "posterior_predictive")[variable] < seen).mean(SAMPLE)
    known = shares.where(seen.notnull()).values
    return known[~np.isnan(known)]


def coverage(fit: Fit, variable: str, level: float) -> float:
    """The share of the observed values inside the central `level` of their replications."""
    return float(np.mean(np.abs(predictive_ranks(fit, variable) - 0.5) <= level / 2))


@remembered
def densities(fit: Fit, parameter: str) -> list[tuple[dict[str, Any], Curve, Curve]]:
    """Each element's labels, prior and posterior: outlines from 0 to 0, the higher reaching 1."""
    draws, prior = group(fit, "posterior")[parameter], fit.priors[parameter]
    rows = []
    for row, labels in enumerate(cells(draws, draws.dims[2:])):
        curves = (
            _prior_density(prior, len(fit.data.orders), row),
            _density(draws.sel(labels).values.ravel()),
        )
        peak = max(density.max() for _, density in curves)
        before, after = ((np.pad(x, 1, "edge"), np.pad(y / peak, 1)) for x, y in curves)
        rows.append((labels, before, after))
    return rows


def _prior_density(prior: Prior, parities: int, row: int) -> Curve:
    mean, sd = (np.ravel(values)[row] for values in prior.normal(parities))
    standard = np.linspace(-3, 3, 61)
    x = from_link(mean + sd * standard, prior.link)
    return x, np.exp(-(standard**2) / 2) / np.sqrt(2 * np.pi) / np.gradient(x, standard)


def _density(draws: Array) -> Curve:
    """A histogram, smoothed by a Gaussian kernel of Silverman's width."""
    width = 1.06 * draws.std() * len(draws) ** -0.2
    low, high = np.quantile(draws, [0.001, 0.999])
    counts, edges = np.histogram(draws, 60, (low - 2 * width, high + 2 * width), density=True)
    smooth = gaussian_filter1d(counts, max(width / (edges[1] - edges[0]), 0.1), mode="constant")
    return (edges[1:] + edges[:-1]) / 2, smooth
