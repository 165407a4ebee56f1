"""The pooled model for a TFR series alone: the same course and errors, learnt without ages."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.course.errors import all_order_errors
from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, data_of, observe, parameters_in, prior_of
from forecast.models.model import Evidence, Specification, Values
from forecast.models.pooled.likelihood import tfr_change
from forecast.models.reference.course import at_level, course_of, expected_changes, own_departure
from forecast.models.reference.errors import VOLATILITY_YEARS
from forecast.models.reference.history import history_of, log_tfr
from forecast.models.reference.reference import of_tfr_alone
from forecast.models.reference.terms import terms_of
from forecast.models.what_if import WhatIf

DESCRIPTION = (
    "learns from other populations. It forecasts the TFR as it went on elsewhere, at a like level "
    "and after like trends, and it sizes its intervals by how calm or volatile this population has "
    "lately been."
)
_AT_START = 0.6  # of a year's noise, that smoothing leaves in the last year


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """Forecast each of the last known years from the known one before it."""
    learnt, history = of_tfr_alone(specification.reference.parameters), history_of(data)
    known = np.flatnonzero(np.isfinite(data.tfr))
    known = known[max(np.searchsorted(known, known[-1] - VOLATILITY_YEARS, "right") - 1, 0) :]
    first, second = known[:-1], known[1:]
    before = log_tfr(history.recent[first, 0])

    def after_the_gap(by_horizon: Array) -> Array:
        gaps = zip(second - first, by_horizon[..., 0], strict=True)
        return np.array([np.interp(years, learnt["horizon"], own) for years, own in gaps])

    expected = expected_changes(learnt, terms_of(history), history.recent[:, 0])[first]
    typical = at_level(learnt["typical_error"], before)
    usual = at_level(learnt["yearly_surprise"], before)[:, None] * typical / typical[:, :1]
    inputs = {
        "tfr_change": log_tfr(history.rates[second]) - before,
        "tfr_expected": after_the_gap(expected),
        "tfr_usual": after_the_gap(usual),
        "tfr_noise": history.noise[second, 0] + history.noise[first, 0] / 2,
    }
    variables = {name: (("year", "measure"), one[:, None]) for name, one in inputs.items()}
    coords = {"year": data.years[second], "measure": ["TFR"]}
    return Evidence(xr.Dataset(variables, coords), specification, (learnt, history))


def pymc_model(evidence: Evidence) -> Any:
    """The last changes in the TFR, given what the reference expected of each."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.LogNormal(**prior("tfr_long_run"))
        pm.LogNormal(**prior("tfr_volatility"))
        data = data_of(evidence, "tfr_expected", "tfr_usual", "tfr_noise")
        observe("tfr_change", tfr_change(parameters_in(model), data), evidence)
    return model


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """The TFR as (draw, year), and what each draw's would be without shocks."""
    learnt, history = evidence.extras
    course = evidence.remember(horizon, lambda: course_of(learnt, history, horizon))
    expected = course.start + course.tfr + own_departure(learnt, course, values["tfr_long_run"])
    level = expected
    if what_if.noise:
        errors = all_order_errors(learnt, course, values["tfr_volatility"], evidence.assumed, rng)
        # Chance and rounding blur the level that it starts from, and each year to come.
        blur = np.sqrt(history.noise[-1, 0]) * rng.standard_normal((len(level), 1 + horizon))
        level = level + errors[..., 0] + _AT_START * blur[:, :1] + blur[:, 1:]
    years = history.years[-1] + np.arange(1, horizon + 1)
    paths = {"expected_tfr": (("sample", "year"), np.exp(expected))}
    return np.exp(level), xr.Dataset(paths, {"year": years})
