"""The mortality model's future: life expectancy by sex, and the death rates that give it.

As in Lee and Carter (1992), a year's log death rates are a(x) + k b(x). Here a(x) is the year's
expected schedule, b(x) the usual decline at each age, and k whatever gives a draw its life
expectancy (as Lee and Miller 2001 choose it). The schedule falls at a pace that starts partly as
the population's own and becomes that of others at its level (after Li and Lee 2005).
"""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array, knot_weights
from forecast.models.model import Values
from forecast.models.reference.people.learning import standards_of
from forecast.models.reference.people.lives import (
    GAP,
    LIFE,
    PANDEMIC,
    last_known,
    pasts_of,
    settled,
)
from forecast.models.series.observing import future
from forecast.projection.cohort_component import life_expectancy, survival_ratios
from forecast.reconstruction.deaths import HIGHEST_RATE
from forecast.reconstruction.history import PeopleHistory
from forecast.reconstruction.standards import AGES

LIVES = (20, 110)  # the least and the most that a life expectancy can be
_SLOWING = 12  # years beyond the longest life yet, over which gains slow by a factor of e
_WIDEST_GAP = (-2, 16)
_PANDEMIC_LEFT = 0.3  # of its toll, a year later
_OWN_YEARS, _OWN_SHARE, _OWN_MEMORY = 15, 0.5, 0.93
_CLOSING = 0.015  # of the distance to the standard schedule, in a year
_SCHEDULE_MEMORY = 0.5
_SHIFTS = 3 * np.sinh(np.linspace(-4.5, 4.5, 201))  # in years of the usual decline


def simulate(
    values: Values,
    history: PeopleHistory,
    learnt: xr.Dataset,
    horizon: int,
    rng: np.random.Generator,
) -> Array:
    """Life expectancy in each year from the base year on, (draw, year, sex)."""
    row, (of_life, of_gap) = last_known(history), pasts_of(history)
    start, since = settled(history)[row], len(history.years) - 1 - row
    streams = rng.spawn(2)  # so that a longer forecast begins with the same draws
    gains = future(LIFE, learnt, of_life, values, since + horizon, streams[0]).cumsum(axis=1)
    longest = max(float(learnt["longest_life"]), start.mean())
    middle = start.mean() + np.median(gains, axis=0)
    slowed = _slowed(middle, longest)
    life = _slowed(start.mean() + gains + slowed - middle, np.maximum(slowed, longest))
    if len(start) > 1:
        gap = future(GAP, learnt, of_gap, values, since + horizon, streams[1]).cumsum(axis=1)
        now = start[0] - start[1]
        gap = np.clip(now + gap, min(now, _WIDEST_GAP[0]), max(now, _WIDEST_GAP[1]))
        life = life + gap * np.array([0.5, -0.5])
    if history.years[row] in PANDEMIC:
        toll = np.minimum(history.life_expectancy[row] - start, 0)
        life = life + toll * _PANDEMIC_LEFT ** np.arange(1, since + horizon + 1)[:, None]
    return np.clip(life[:, since:], *LIVES)


def schedules(history: PeopleHistory, learnt: xr.Dataset, lives: Array) -> tuple[Array, Array]:
    """a(x) and b(x), each (year, sex, age), along a (year, sex) path of life expectancy."""
    standards = standards_of(learnt).of_sexes(lives.shape[1])
    declines = learnt["death_rate_decline"].values[:, : lives.shape[1]]
    levels = lives.mean(axis=1)
    usual = np.tensordot(knot_weights(levels, learnt["life_level"].values), declines, 1)
    usual = np.maximum(usual, 0.002)
    # Where lives are longer than any yet, the young gain no faster than the old (Li et al. 2013).
    beyond = np.clip((levels - float(learnt["longest_life"])) / 6, 0, 1)[:, None, None]
    usual -= beyond * (AGES < 65) * np.maximum(usual - usual[..., 65:80].mean(-1, keepdims=True), 0)
    now, own, share = _start(history, usual[0])
    found = []
    for ahead, (level, pace) in enumerate(zip(levels, usual, strict=True)):
        now = now - pace - share * _OWN_MEMORY**ahead * (own - usual[0])
        apart = _at_life(standards.at(level), pace, lives[ahead]) - now
        now = _at_life(now + _CLOSING * gaussian_filter1d(apart, 2), pace, lives[ahead])
        found.append(now)
    return np.array(found), usual


class LifeTables:
    """The life tables of any life expectancy in each year, between those of a fine grid of k."""

    def __init__(self, schedule: Array, response: Array) -> None:
        rates = _shifted(schedule, response)
        self._lives = life_expectancy(rates)
        self._survival = survival_ratios(rates).astype(np.float32)

    def survival(self, lives: Array) -> Array:
        """Survival ratios, (draw, year, sex, 1 + age), from (draw, year, sex) life expectancies."""
        found = np.empty((*lives.shape, self._survival.shape[-1]), np.float32)
        for year, sex in np.ndindex(lives.shape[1:]):
            grid, table = self._lives[year, sex], self._survival[year, sex]
            place = np.interp(lives[:, year, sex], grid, np.arange(len(grid)))
            low = np.minimum(place.astype(int), len(grid) - 2)
            part = (place - low).astype(np.float32)[:, None]
            found[:, year, sex] = table[low] + part * np.diff(table, axis=0)[low]
        return found

    def within_reach(self, lives: Array) -> Array:
        """The life expectancies that `survival` gives: the same, but for the most extreme."""
        return np.clip(lives, self._lives[..., 0], self._lives[..., -1])


def _slowed(life: Array, longest: Array | float) -> Array:
    """The gains beyond the `longest` life come ever more slowly."""
    return np.minimum(life, longest) + _SLOWING * np.log1p(np.maximum(life - longest, 0) / _SLOWING)


def _start(history: PeopleHistory, usual: Array) -> tuple[Array, Array, float]:
    """The last calm years' log rates, their own yearly decline, and the weight of that."""
    row = last_known(history)
    logs, lives = np.log(history.death_rates[: row + 1]), history.life_expectancy[: row + 1]
    lag, life = row - np.arange(row + 1), lives.mean(axis=1)
    known = history.has_deaths[: row + 1] | (lag == 0)
    crisis = np.maximum.accumulate(life) - life + 5 * np.isin(history.years[: row + 1], PANDEMIC)
    calm = known * np.exp(-np.maximum(crisis - 0.5, 0))
    deaths = (history.death_rates[row] * history.exposure[row]).sum()
    weights = calm * max(_SCHEDULE_MEMORY, 1 - np.sqrt(deaths) / 200) ** lag
    now = np.tensordot(weights / weights.sum(), logs + -lag[:, None, None] * usual, 1)
    weights = calm * (lag <= _OWN_YEARS)
    centred = lag - np.average(lag, weights=weights + 1e-12)
    spread = weights @ centred**2
    own = np.tensordot(weights * centred, logs, 1) / (spread + 1e-9)
    return now, gaussian_filter1d(own, 3, mode="nearest"), _OWN_SHARE * spread / (spread + 30)


def _shifted(schedule: Array, response: Array) -> Array:
    """Death rates for each k of the grid, (..., k, age)."""
    reach = np.where(_SHIFTS < 0, 2.5, 1.5) * _SHIFTS
    logs = schedule[..., None, :] - reach[:, None] * response[..., None, :]
    return np.minimum(np.exp(logs), HIGHEST_RATE)


def _at_life(schedule: Array, response: Array, lives: Array) -> Array:
    """(sex, age) log rates, moved along `response` to these life expectancies."""
    for _ in range(4):
        now, moved = life_expectancy(np.exp([schedule, schedule - response]))
        schedule = schedule - np.clip((lives - now) / (moved - now), -30, 30)[:, None] * response
    return schedule
