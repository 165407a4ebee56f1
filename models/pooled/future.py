"""The pooled model's future: the reference's course, this population's own pull, and errors."""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.course.errors import all_order_errors
from forecast.models.course.start import Start
from forecast.models.future.age_noise import age_walk
from forecast.models.future.span import share_realised
from forecast.models.model import Evidence, Values
from forecast.models.reference.course import (
    at_single_ages,
    changed,
    course_of,
    given_tfr,
    own_departure,
)
from forecast.models.reference.history import at_all_ages, in_groups
from forecast.models.what_if import WhatIf
from forecast.projection.kohler_ortega import follow_rates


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
        volatility = np.hstack([values["tfr_volatility"], values["schedule_volatility"]])
        errors = all_order_errors(learnt, course, volatility, assumed, rng)
        tfr = tfr + errors[..., 0] + start.level_error * rng.standard_normal((len(tfr), 1))
        groups = groups + errors[..., 1:]
    later = changed(in_groups(at_all_ages(start.smooth, start.ages)), course.groups)
    groups = groups + given_tfr(tfr - course.tfr, later)

    fading = assumed["detail_memory"] ** np.arange(1, horizon + 1)[:, None]
    rates = (
        at_single_ages(start.smooth, start.ages, groups) * (start.rates / start.smooth) ** fading
    )
    if what_if.noise:
        rates *= np.exp(age_walk(start.ages, tfr.shape, assumed, start.jump_off, rng))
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
