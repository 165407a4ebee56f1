"""Each region-year's births, reduced to its departures and their sampling variances."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.models.model import Evidence, Specification
from forecast.models.parameters import Prior
from forecast.models.regions.curves import COMPONENTS, curves_of
from forecast.projection.martinelle_tables import PRINTED_TABLES

YEARS = 30  # the latest that count; earlier ones would only slow the sampler
# The Poisson likelihood is taken as normal around a rough fit, which is held this near to the
# whole over all years, and this near to that in each year. Neither pulls the estimates themselves.
_ROUGH_OVERALL, _ROUGH_YEARLY = 0.3, 0.05
_VAGUE = 10.0  # the standard error of a departure that the births say nothing about
_SIZES = 2.0  # beyond this log of its size against the median, a region is no calmer or wilder
_STEPS = 8


def prepare(
    regions: Mapping[str, FertilityData], whole: FertilityData, priors: Mapping[str, Prior]
) -> Evidence:
    """The evidence of regions that have the whole's ages and end in its last year."""
    first = max(min(data.years[0] for data in regions.values()), whole.years[0])
    years = whole.years[whole.years >= first][-YEARS:]
    rates = whole.rates[-len(years) :].sum(axis=-1)
    count = min(len(COMPONENTS), *(len(_groups(data)) for data in (whole, *regions.values())))
    curves = curves_of(rates, count)
    departure, variance = np.zeros((2, len(regions), count, len(years)))
    expected = np.zeros((len(regions), len(years)))
    for place, data in enumerate(regions.values()):
        own = slice(-min(len(data.years), len(years)), None)
        at_whole_rates = data.exposure[own] * rates[own]
        estimates = _estimates(data.births[own].sum(-1), at_whole_rates, curves[own], _groups(data))
        departure[place, :, own], variance[place, :, own] = (one.T for one in estimates)
        expected[place, own] = at_whole_rates.sum(axis=-1)

    seen = expected > 0
    size = np.array([data.exposure[-1].sum() for data in regions.values()])
    share = size / size.sum()
    by_year = ("region", "component", "year")
    inputs = xr.Dataset(
        {
            "observed_departure": (by_year, departure * seen[:, None]),
            # A region is part of the whole, which so shares some of its chance and its shocks.
            "sampling_variance": (by_year, variance * (1 - share)[:, None, None]),
            "apart": ("region", 1 - 2 * share + share @ share),
            "seen": (("region", "year"), seen.astype(float)),
            "log_size": ("region", np.clip(np.log(size / np.median(size)), -_SIZES, _SIZES)),
        },
        {"region": list(regions), "component": list(COMPONENTS[:count]), "year": years},
    )
    used = {name: replace(prior, ranges=prior.ranges[:count]) for name, prior in priors.items()}
    return Evidence(inputs, Specification(priors=used, assumed={}, tables=PRINTED_TABLES))


def _groups(data: FertilityData) -> Array:
    """Which ages each observed count covers, (group, age)."""
    starts = np.array(data.age_groups or data.ages)
    group = np.searchsorted(starts, data.ages, side="right") - 1
    return (group == np.arange(len(starts))[:, None]).astype(float)


def _estimates(births: Array, expected: Array, curves: Array, groups: Array) -> tuple[Array, Array]:
    """A region's departures and their variances, (year, component), by Poisson regression.

    `births`, and those `expected` at the whole's rates, are (year, age). The estimate is one
    scoring step from a rough fit. That is linear in the births, so it has little bias where they
    are few, and a year without any is as good as another.
    """
    counts, identity = births @ groups.T, np.eye(curves.shape[-1])

    def score_and_information(departure: Array) -> tuple[Array, Array]:
        fitted = expected * np.exp(curves @ departure[..., None])[..., 0]
        totals = fitted @ groups.T
        slopes = ratio(groups @ (fitted[..., None] * curves), totals[..., None])
        across = slopes.swapaxes(-1, -2)
        return across @ (counts - totals)[..., None], across * totals[:, None] @ slopes

    def rough_fit(centre: Array, error: float, *, over_all_years: bool) -> Array:
        departure = centre
        for _ in range(_STEPS):
            score, information = score_and_information(departure)
            if over_all_years:
                score, information = score.sum(axis=0), information.sum(axis=0)
            pull = (departure - centre)[..., None] / error**2
            step = np.linalg.solve(information + identity / error**2, score - pull)[..., 0]
            departure = departure + step / np.maximum(2 * abs(step).max(-1, keepdims=True), 1)
        return departure

    overall = rough_fit(np.zeros(len(identity)), _ROUGH_OVERALL, over_all_years=True)
    yearly = rough_fit(overall, _ROUGH_YEARLY, over_all_years=False)
    score, information = score_and_information(yearly)
    covariance = np.linalg.inv(information + identity / _VAGUE**2)
    return yearly + (covariance @ score)[..., 0], np.diagonal(covariance, axis1=-2, axis2=-1)
