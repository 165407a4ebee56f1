"""The pooled model's future: the reference's course, this population's own pull, and errors."""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.future.age_noise import age_walk, momentum
from forecast.models.future.span import share_realised
from forecast.models.model import Evidence, Values
from forecast.models.pooled.evidence import Start
from forecast.models.reference.course import (
    Course,
    at_level,
    at_single_ages,
    changed,
    course_of,
    given_tfr,
    own_departure,
)
from forecast.models.reference.history import at_all_ages, in_groups
from forecast.models.shocks import mirrored_normal
from forecast.models.what_if import WhatIf
from forecast.projection.kohler_ortega import follow_rates

_DETAIL_MEMORY = 0.7  # the share of the departures from a smooth schedule that is left a year on


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """Rates as (draw, year, age, order), and the TFR that each draw would have without shocks."""
    start: Start = evidence.extras
    learnt, assumed = evidence.specification.reference.parameters, evidence.assumed
    course = evidence.remember(horizon, lambda: course_of(learnt, start.history, horizon))
    expected = course.tfr + own_departure(learnt, course, values["tfr_long_run"])
    tfr, groups = expected, course.groups
    if what_if.noise:
        errors = _errors(values, learnt, course, rng)
        tfr = tfr + errors[..., 0] + start.level_error * rng.standard_normal((len(tfr), 1))
        groups = groups + errors[..., 1:]
    later = changed(in_groups(at_all_ages(start.smooth, start.ages)), course.groups)
    groups = groups + given_tfr(tfr - course.tfr, later)

    fading = _DETAIL_MEMORY ** np.arange(1, horizon + 1)[:, None]
    rates = (
        at_single_ages(start.smooth, start.ages, groups) * (start.rates / start.smooth) ** fading
    )
    if what_if.noise:
        shock = np.full(tfr.shape, assumed["pooled_age_shock"])
        rates *= np.exp(age_walk(start.ages, shock, assumed, start.jump_off, rng))
    rates *= (start.rates.sum() * np.exp(tfr) / rates.sum(axis=-1))[..., None]
    rates *= share_realised(rates, start.rates, start.ages, values["pooled_late_rise"])

    years = start.history.years[-1] + np.arange(1, horizon + 1)
    paths = {"expected_tfr": (("sample", "year"), start.rates.sum() * np.exp(expected))}
    last = start.jump_off
    by_order = rates[..., None]
    if last.shares.shape[-1] > 1:
        by_order = follow_rates(
            last.shares, last.smooth * (last.intensities / last.smooth) ** fading[..., None], rates
        ).rates
    return by_order, xr.Dataset(paths, {"year": years})


def _errors(values: Values, learnt: xr.Dataset, course: Course, rng: np.random.Generator) -> Array:
    """Errors in the log TFR and in the groups' log rates, (draw, year, series).

    Each is a walk whose steps repeat each other and which is drawn back in the long run. In each
    year it is given the size, the skew and the tails that the reference's errors had.
    """
    count, years = len(values["tfr_volatility"]), np.arange(1, len(course.tfr) + 1)
    walk = momentum(len(years), float(learnt["surprise_persistence"]), float(learnt["reversion"]))
    spread = np.linalg.norm(walk, axis=1)
    between = np.linalg.cholesky(learnt["error_correlation"].values)
    scores = (
        walk
        / spread[:, None]
        @ (mirrored_normal((count, len(years), len(between)), rng) @ between.T)
    )

    knots, grid = learnt["horizon"].values, learnt["normal_score"].values
    between_knots = np.stack(
        [np.interp(np.log(years), np.log(knots), one) for one in np.eye(len(knots))], axis=1
    )
    size = np.exp(between_knots @ np.log(at_level(learnt["typical_error"], course.start)))
    # Past the last horizon, the TFR's error levels off. Nothing draws the ages at birth back, so
    # their errors grow at least as a random walk's do.
    size[:, 0] *= spread / spread[np.minimum(years, knots[-1]) - 1]
    root = np.sqrt(years)[:, None]
    size[:, 1:] = np.maximum.accumulate(size[:, 1:] / root) * root
    volatility = np.column_stack([values["tfr_volatility"], *[values["schedule_volatility"]] * 7])
    size = size * volatility[:, None] ** (between_knots @ learnt["volatility_power"].values)
    size[..., 0] = np.hypot(size[..., 0], 0.8 * course.unsure)
    for series, quantiles in enumerate(learnt["error_quantiles"].values):
        own = scores[..., series]
        beyond = own - np.clip(own, grid[0], grid[-1])
        slope = (quantiles[-1] - quantiles[0]) / (grid[-1] - grid[0])
        size[..., series] *= np.interp(own, grid, quantiles) + slope * beyond
    return size
