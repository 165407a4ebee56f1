"""Each draw's paths of γ, δ and quantum: the expected course, the draw's beliefs, and errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array, single
from forecast.models.course.errors import all_order_errors, parity_errors, volatility_power
from forecast.models.course.expected import MIN_SHARE_LEFT, Expected, levelled
from forecast.models.course.start import Start, smoothing
from forecast.models.course.surprises import USUAL_CORRELATION
from forecast.models.future.age_noise import age_walk
from forecast.models.future.span import share_moved
from forecast.models.model import Specification, Values
from forecast.models.parameters import PATHS, by_path
from forecast.models.reference.course import own_departure
from forecast.models.reference.postponement import lowness

# The share of the learnt errors in the parities' levels that is taken. The rest made up for shifts
# that the regression had missed, and is no error in the births.
_LEVELS_APART = 0.7
# The share of the births that an error takes or adds which is made up for later. With birth order
# the women who are left at each parity see to that.
_MADE_UP = 0.5
_WIDEST = 0.35  # that errors take a schedule's log spread from the expected one


@dataclass(frozen=True)
class Paths:
    """Arrays start with the draw.

    Attributes:
        trends: γ and δ, (draw, year, 2, parity).
        swings: The rest of each year's move in mean age and spread, likewise.
        quantum: The level of the adjusted intensities, (draw, year, parity).
        by_age: A factor on all parities, (draw, year, age).
        slowed: The years of postponement that the limits on the mean age have taken, (draw, year).
        expected_tfr: The course toward the draw's long run, before all else, (draw, year).
    """

    trends: Array
    swings: Array
    quantum: Array
    by_age: Array
    slowed: Array
    expected_tfr: Array


def paths_of(
    values: Values,
    start: Start,
    expected: Expected,
    specification: Specification,
    rng: np.random.Generator | None,
) -> Paths:
    """For a block of draws. Without a generator there are no errors.

    With μ a long run that is stated, γ(t) = ρ^t × the course's γ(t) + (1 - ρ^t) μ, and δ likewise.
    One that is left alone is the doubt about the course, and is added to the whole of it.
    """
    years, parities = expected.quantum.shape
    ahead = np.arange(1, years + 1)[:, None, None]
    moved, by_age = _departures(values, start, expected, specification, rng)
    moved[:, :, 1] = _WIDEST * np.tanh(moved[:, :, 1] / _WIDEST)
    steps = np.diff(moved[:, :, :2], axis=1, prepend=0)
    long_run, left = (by_path(values, name, 2)[:, None] for name in ("long_run", "persistence"))
    stated = [np.isin(range(parities), specification.stated[f"{p}_long_run"]) for p in PATHS[:2]]
    pace = expected.trends + expected.swings
    believed = (long_run - np.where(stated, pace, 0)) * (1 - left**ahead)

    usual, *room = _room(values, start, expected, specification)
    wanted = (steps + believed)[:, :, 0] + usual
    share = share_moved(wanted, *room)
    steps[:, :, 0] *= share
    believed[:, :, 0] = believed[:, :, 0] * share - usual * (1 - share)
    slowed = np.abs(np.cumsum((wanted * (1 - share)) @ start.birth_shares, axis=1))

    slow = (smoothing(years) @ steps.reshape(len(steps), years, -1)).reshape(steps.shape)
    trends = levelled(expected.trends + slow)

    level = moved[:, :, 2] - np.cumsum((expected.leverage * steps).sum(axis=2), axis=1)
    # At high fertility the mean age moves with the size of families, and has no tempo effect.
    effect = _left(trends, expected.after_mean) / _left(expected.trends, expected.after_mean)
    quantum = expected.quantum * np.exp(level) / effect ** (1 - lowness(start.history))
    swings = expected.trends + expected.swings + steps - trends
    tfr = expected.rates.sum(axis=(1, 2)) * np.exp(
        _own_level(values, expected, specification.learnt)
    )
    return Paths(trends + believed, swings, quantum, by_age, slowed, tfr)


def share_lasting(specification: Specification) -> float:
    """How much of a change in level outlasts the long run's pull: less as its prior is firmer."""
    spread = specification.beliefs["tfr_long_run"].normal(1)[1]
    return min(float(spread / specification.learnt["long_run_spread"]), 1)


def _own_level(values: Values, expected: Expected, learnt: xr.Dataset) -> Array:
    """How far each draw's long run takes the log TFR from the expected one, (draw, year)."""
    long_run, closing = values["tfr_long_run"], values["quantum_reversion"]
    return own_departure(learnt, expected.course, long_run, closing) - expected.own_level


def _departures(
    values: Values,
    start: Start,
    expected: Expected,
    specification: Specification,
    rng: np.random.Generator | None,
) -> tuple[Array, Array]:
    """From the expected mean age, spread and level, (draw, year, path, parity); and by age."""
    learnt, assumed = specification.learnt, specification.assumed
    (years, parities), count = expected.quantum.shape, len(values["tfr_long_run"])
    ahead = np.arange(1, years + 1)[:, None, None]
    whole = np.zeros((count, years, len(PATHS)))
    whole[..., 2] = _own_level(values, expected, learnt)
    left = values["swing_persistence"][:, None, :, None]
    swing = values.get("swing", np.zeros((count, len(PATHS), parities)))[:, None]
    own = swing * left * (1 - left**ahead) / (1 - left)
    closing = values["quantum_reversion"][:, None]
    own[:, :, 2] += values["quantum_drift"][:, None] * (1 - (1 - closing) ** ahead[:, 0]) / closing
    lasting = share_lasting(specification)
    own[:, :, 2] *= lasting + (1 - lasting) * (1 - closing) ** ahead[:, 0]
    by_age = np.ones((count, years, len(start.ages)))
    if rng is not None:
        errors, apart, by_age = _errors(values, start, expected, learnt, assumed, rng)
        whole, own = whole + errors, own + apart
    response = expected.response.reshape(years, -1, len(PATHS))
    shared = np.swapaxes(np.swapaxes(whole, 0, 1) @ np.swapaxes(response, 1, 2), 0, 1)
    return own + shared.reshape(own.shape), by_age


def _errors(
    values: Values,
    start: Start,
    expected: Expected,
    learnt: xr.Dataset,
    assumed: Mapping[str, float],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Of all births, (draw, year, path); each parity's own; and a factor by age."""
    (years, parities), count = expected.quantum.shape, len(values["tfr_long_run"])
    common, apart, banded, chance = rng.spawn(4)
    volatility = by_path(values, "shock") / expected.usual_surprises
    overall = np.exp(np.log(volatility) @ start.birth_shares)
    schedule = np.sqrt(overall[:, 0] * overall[:, 1])
    errors = all_order_errors(
        learnt, expected.course, np.column_stack([overall[:, 2], schedule]), assumed, common
    )
    power = volatility_power(learnt, years, assumed)
    power = np.column_stack([*[power[:, 1:].mean(axis=1)] * 2, power[:, 0]])
    groups = np.swapaxes(errors[..., 1:], 0, 1)
    tempo = np.swapaxes(groups @ expected.as_tempo, 0, 1)
    tempo *= (overall[:, None, :2] / schedule[:, None, None]) ** power[:, :2]
    postponed = tempo[..., 0] * values["quantum_response"] * _level_per_shift(values, start)
    whole = np.dstack([tempo, errors[..., 0] + postponed * power[:, 2]])

    own = np.zeros((count, years, len(PATHS), parities))
    if parities == 1:
        whole[..., 2] -= _MADE_UP * lowness(start.history) * whole[..., 2] @ smoothing(years).T
    else:
        alone = np.sqrt((1 - values["parity_correlation"]) / (1 - USUAL_CORRELATION))[..., None]
        own = parity_errors(learnt, (count, years, parities), apart)
        own[:, :, 2] *= _LEVELS_APART
        own *= np.exp(np.log(volatility * alone)[:, None] * power[..., None])
        # A departure from the whole leaves the whole as it is.
        births = expected.rates.sum(axis=1)
        own[:, :, 2] -= (own[:, :, 2] * births).sum(-1, keepdims=True) / births.sum(
            -1, keepdims=True
        )
    own[:, :, 2] += start.jump_off.level_error * chance.standard_normal((count, 1, parities))

    by_age = age_walk(start.ages, (count, years), assumed, start.jump_off, banded)
    by_age = single(by_age) + np.swapaxes(single(groups) @ single(expected.by_age), 0, 1)
    np.exp(np.tanh(by_age, out=by_age), out=by_age)
    births = expected.rates.sum(axis=-1) / expected.rates.sum(axis=(1, 2))[:, None]
    by_age /= np.einsum("nta,ta->nt", by_age, single(births))[..., None]
    return whole, own, by_age


def _level_per_shift(values: Values, start: Start) -> Array:
    """A typical surprise in the level over one in the mean age, (draw, 1)."""
    return (values["quantum_shock"] / values["gamma_shock"]) @ start.birth_shares[:, None]


def _room(
    values: Values, start: Start, expected: Expected, specification: Specification
) -> tuple[Array, Array, Array]:
    """The course's yearly shift that meets the limits on the mean age, (year, 1); and the years by
    which births can come earlier and later, which are always a little.

    The usual limits hold back only departures from the course. A stated one holds it back too.
    """
    births = np.vstack([start.rates, expected.rates.sum(axis=-1)])
    mean_age = births @ (start.ages + 0.5) / births.sum(axis=-1)
    is_stated = any(specification.stated[f"{end}_mean_age"] for end in ("earliest", "latest"))
    shift = np.diff(mean_age) * is_stated
    mean_age = mean_age[1:] - np.cumsum(shift)
    return (
        shift[:, None],
        np.logaddexp(mean_age - values["earliest_mean_age"], 0),
        np.logaddexp(values["latest_mean_age"] - mean_age, 0),
    )


def _left(trends: Array, after_mean: Array) -> Array:
    """1 - r at the mean age of births, from (..., 2, parity) γ and δ."""
    return np.maximum(1 - trends[..., 0, :] - trends[..., 1, :] * after_mean, MIN_SHARE_LEFT)
