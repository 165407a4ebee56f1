"""The course that a reference expects of one population, and how far it may be off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline, PchipInterpolator

from forecast.arrays import Array, knot_weights
from forecast.models.reference.errors import SERIES_OF
from forecast.models.reference.history import (
    AGES,
    GROUPS,
    MIDDLES,
    OFFSET,
    History,
    at_all_ages,
    in_groups,
    log_rate,
    log_tfr,
)
from forecast.models.reference.long_run import yearly_pull
from forecast.models.reference.postponement import (
    LOW_TFR,
    at_mean_age,
    lowness,
    mean_age_of,
    postponement_of,
)
from forecast.models.reference.regression import columns, level_weights
from forecast.models.reference.terms import Terms, terms_of

# Past the last horizon that was learnt, this share of the trends there is left a year on.
_TREND_LEFT = 0.88
# The years after which the TFR follows the regression and the long run in equal parts.
_HANDOVER = 10
# The weight of a population's own last years in its long run.
_OWN_WEIGHT, _OWN_YEARS = 0.3, 25


@dataclass(frozen=True)
class Course:
    """The years after a jump-off, as the reference expects them.

    Attributes:
        start: The log TFR at the jump-off.
        long_run: The log TFR that it heads for.
        tfr: The change in log TFR since then, (year,).
        groups: The change in each group's `log_rate`, (year, group).
        unsure: The standard deviation of `tfr` from that of its coefficients, (year,).
    """

    start: float
    long_run: float
    tfr: Array
    groups: Array
    unsure: Array


def expected_changes(learnt: xr.Dataset, terms: Mapping[str, Terms], rates: Array) -> Array:
    """In the log TFR and each group's log rate, (jump-off, horizon, series).

    `rates` is (jump-off, group). The groups are scaled so that they add up to the TFR.
    """

    def regressed(kind: str) -> Array:
        x, beta = _columns(learnt, kind, terms, rates), _coefficients(learnt, kind)
        return np.einsum("gnc,hgc->nhg", x, beta, optimize=True)

    total = regressed("tfr")
    if "schedule" not in terms:
        return total
    groups = regressed("schedule")
    later, level = changed(rates[:, None], groups), log_tfr(rates)[:, None, None]
    summed = log_tfr(later)[..., None] - level
    groups = log_rate(later * np.exp(total - summed)) - log_rate(rates)[:, None]
    return np.concatenate([total, groups], axis=-1)


def course_of(learnt: xr.Dataset, history: History, horizon: int) -> Course:
    """From the last year on. The TFR's yearly step passes from the regression's to the long run's.

    step(t) = w × the regression's step + (1 - w) × the long run's pull,  w = 0.5^((t / 10)²)

    At low fertility, `postponement` takes a part of w, and of the course of the mean age.
    """
    terms = {
        kind: {name: term[-1:] for name, term in named.items()}
        for kind, named in terms_of(history).items()
    }
    rates, knots = history.recent[-1:, 0], np.append(0, learnt["horizon"].values)
    start, reach = float(log_tfr(rates)[0]), int(knots[-1])
    at_knots = np.pad(expected_changes(learnt, terms, rates)[0], [(1, 0), (0, 0)])
    steps = np.diff(PchipInterpolator(knots, at_knots)(np.arange(reach + 1)), axis=0)
    trend = (at_knots[-1] - at_knots[-2]) / (knots[-1] - knots[-2])

    def step(year: int, series: slice, usual: Array | float) -> Array:
        left = _TREND_LEFT ** (year + 1 - reach)
        return steps[year, series] if year < reach else usual + left * (trend[series] - usual)

    long_run = usual_long_run(learnt, history)
    reversion, pace = float(learnt["reversion"]), float(learnt["transition_pace"])
    tempo = postponement_of(learnt, history, horizon)
    level, pulls = [start], []
    for year in range(horizon):
        pull = yearly_pull(level[-1] - tempo.tempo_effect[year + 1] - long_run, reversion, pace)
        weight = 0.5 ** (((year + 0.5) / _HANDOVER) ** 2) * (1 - tempo.weight)
        slow = pull + tempo.tempo_effect[year + 1] - tempo.tempo_effect[year]
        run = tempo.weight * tempo.run[year + 1]
        own = step(year, SERIES_OF["tfr"], pull)[0]
        level.append(level[-1] + weight * own + (1 - weight) * slow + run)
        pulls.append(pull)

    x = _columns(learnt, "tfr", terms, rates)[0, 0]
    at_knots = np.sqrt(np.append(0, x @ learnt["tfr_covariance"].values @ x))
    unsure = np.interp(np.arange(1, horizon + 1), knots, at_knots)
    course = Course(start, long_run, np.array(level[1:]) - start, np.empty((horizon, 0)), unsure)
    if not history.has_ages:
        return course

    groups = [np.zeros(len(GROUPS))]
    for year, pull in enumerate(pulls):
        now = changed(rates[0], groups[-1])
        # As fertility falls, the schedule comes to look like those of low fertility today.
        goal = learnt["low_fertility_shares"].values * np.exp(log_tfr(now))
        reshaping = 2 * max(-pull, 0) * (log_rate(goal) - log_rate(now))
        usual = pull * now / (now + OFFSET) + reshaping
        groups.append(groups[-1] + step(year, SERIES_OF["schedule"], usual))
    later = changed(rates, np.array(groups[1:]))
    own = mean_age_of(later)
    later = at_mean_age(later, own + tempo.age_weight * (tempo.mean_age[1:] - own))
    later *= np.exp(level[1:] - log_tfr(later))[:, None]
    return replace(course, groups=log_rate(later) - log_rate(rates))


def usual_long_run(learnt: xr.Dataset, history: History) -> float:
    """The log TFR that all populations head for, moved toward this one's own once that is low."""
    common, levels = np.log(float(learnt["long_run_tfr"])), log_tfr(history.rates[-_OWN_YEARS:])
    own = min(levels.mean(), np.log(LOW_TFR))
    return float(common + _OWN_WEIGHT * lowness(history) * (own - common))


def changed(rates: Array, change: Array) -> Array:
    """Rates after a change in their `log_rate`. Below half their size they fade toward 0."""
    half = rates / 2 + 1e-12
    moved = (rates + OFFSET) * np.exp(change) - OFFSET
    return np.maximum(moved, half) / (1 + np.maximum(half - moved, 0) / half)


def given_tfr(change: Array, rates: Array) -> Array:
    """What a change in log TFR, (...), does to the `log_rate` of (..., group) rates."""
    return change[..., None] * (rates / (rates + OFFSET))


def own_departure(
    learnt: xr.Dataset, course: Course, long_run: Array, reversion: Array | None = None
) -> Array:
    """The log TFR's distance from the course, (draw, year), on the way to each `long_run`.

    That and `reversion`, which is by default the reference's, are (draw, 1).
    """
    speeds = float(learnt["reversion"]), float(learnt["transition_pace"])
    own_speeds = speeds if reversion is None else (reversion, speeds[1])
    usual, departures = course.long_run, [np.zeros(long_run.shape)]
    for level in course.start + np.append(0, course.tfr[:-1]):
        own = yearly_pull(level + departures[-1] - np.log(long_run), *own_speeds)
        departures.append(departures[-1] + own - yearly_pull(level - usual, *speeds))
    return np.concatenate(departures[1:], axis=-1)


def at_single_ages(today: Array, ages: Array, groups: Array) -> Array:
    """`today`'s rates, (age,), after the groups' changes, (..., group), spread by a spline."""
    stand_in = _stand_in(today, ages)
    return changed(stand_in, groups @ _spline(ages)) * (today / stand_in)


def effects_by_age(rates: Array, ages: Array) -> Array:
    """What a small change in each group does to log (year, age) rates: (year, group, age)."""
    return _spline(ages) * np.minimum(1 + OFFSET / (_stand_in(rates, ages) + 1e-9), 2)[:, None]


def _spline(ages: Array) -> Array:
    within = np.clip(ages, AGES[0], AGES[-1])
    return CubicSpline(MIDDLES, np.eye(len(GROUPS)), bc_type="natural")(within + 0.5).T


def _stand_in(rates: Array, ages: Array) -> Array:
    """The offset would make a rate of next to nothing, as at age 13, grow like a larger one."""
    between = knot_weights(ages + 0.5, MIDDLES, axis=0)
    return np.maximum(rates, in_groups(at_all_ages(rates, ages)) @ between)


def at_level(values: xr.DataArray, level: Array | float) -> Array:
    """Positive values by (..., level), interpolated at log TFRs, which come first in the result."""
    return np.exp(np.tensordot(level_weights(np.asarray(level)), np.log(values.values), (-1, -1)))


def _columns(learnt: xr.Dataset, kind: str, terms: Mapping[str, Terms], rates: Array) -> Array:
    stacked = np.stack([terms[kind][name] for name in learnt[f"{kind}_term"].values], axis=-1)
    centre, spread = learnt[f"{kind}_centre"].values, learnt[f"{kind}_spread"].values
    return columns(stacked, centre, spread, log_tfr(rates))


def _coefficients(learnt: xr.Dataset, kind: str) -> Array:
    values = learnt[f"{kind}_coefficients"].values
    return values.reshape(*values.shape[:2], -1)
