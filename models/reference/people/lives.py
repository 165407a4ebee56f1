"""The series of mortality: the yearly gain in life expectancy, and the change in the sexes' gap."""

import numpy as np

from forecast.arrays import Array
from forecast.models.reference.people.series import Past, Series, lately
from forecast.reconstruction.history import PeopleHistory

PANDEMIC = (2020, 2021, 2022)
LIFE = Series(
    "life",
    (("constant", 0.995), ("years behind", 0.97), ("own pace", 0.82), ("shortfall", 0.9)),
    pull=0.997,
    least=0.02,
    widening=1.1,
)
GAP = Series(
    "gap",
    (("constant", 0.95), ("gap", 0.95), ("gap when long-lived", 0.95), ("own pace", 0.9)),
    pull=0.97,
    least=0.01,
    widening=1.1,
)
_PACE, _LIFE, _GAP = 0.25, 75, 5  # about the usual, in years: the terms are measured from these
_REAL_CHANGE = 0.25  # the standard deviation of a year's change, apart from chance
_CHANCE = 800  # life expectancy's variance from chance, times the year's deaths


def settled(history: PeopleHistory) -> Array:
    """Life expectancy, (year, sex), without the pandemic, and with less of its chance.

    The pandemic's years lie on the line to the first year after them, or without one on the trend
    before them. They are only ever raised.
    """
    lives, years = history.life_expectancy, history.years
    during, known = np.isin(years, PANDEMIC), history.has_deaths
    calm = known & ~during
    if during.any() and (before := np.flatnonzero(calm & (years < PANDEMIC[0]))).size:
        pace = lately(np.diff(lives, axis=0), calm[1:] & calm[:-1], 0.9)[before[-1]]
        line = lives[before[-1]] + np.outer(years - years[before[-1]], np.clip(pace, 0, _PACE))
        if (calm & (years > PANDEMIC[-1])).any():
            line = np.column_stack([np.interp(years, years[calm], one[calm]) for one in lives.T])
        else:
            during = years >= PANDEMIC[0]
        lives[during] = np.maximum(lives, line)[during]
    variance, noises = np.inf, _noise(history)
    for row in np.flatnonzero(known):
        variance = variance + _REAL_CHANGE**2
        kept = noises[row] / (variance + noises[row]) if row and known[row - 1] else 0
        lives[row] += kept * (lives[row - 1] + _PACE - lives[row])
        variance = (1 - kept) * noises[row]
    return lives


def pasts_of(history: PeopleHistory) -> tuple[Past, Past]:
    """Those of `LIFE` and `GAP`, to the last year with deaths. Females alone have no gap."""
    count = last_known(history) + 1
    lives, years = settled(history)[:count], history.years[:count]
    life, gap = lives.mean(axis=1, keepdims=True), lives[:, :1] - lives[:, -1:]
    usable = history.has_deaths[:count]
    paced = np.ones(count - 1, bool) & (np.cumsum(usable)[:-1] > 0)
    usable = usable & ~np.isin(years, PANDEMIC)
    known = usable[1:] & usable[:-1]
    gains, widening = np.diff(life, axis=0), np.diff(gap, axis=0)

    def own(values: Array, memory: float) -> Array:
        seen = np.append(0, paced.cumsum())[:, None]
        return lately(values, paced, memory) * (1 - memory**seen)

    pace, trend = own(gains - _PACE, 0.7), np.maximum(own(gains - _PACE, 0.97) + _PACE, 0)
    lag = np.arange(count)[:, None] - np.arange(count)
    earlier = np.where((lag >= 0) & (lag < 15), life.T + trend * lag / 2, -np.inf)
    shortfall = earlier.max(axis=1, keepdims=True) - life
    behind = (_LIFE - life) / 10
    noise = np.minimum(_noise(history)[1:count, None], _REAL_CHANGE**2) / 2
    signs = {"years behind": behind, "shortfall": np.log1p(shortfall)}
    terms = {"constant": np.ones(1), "own pace": pace, "shortfall": shortfall}
    terms["years behind"] = np.maximum(behind - 0.5, 0)
    of_gap = {"constant": np.ones(1), "gap": gap - _GAP, "own pace": own(widening, 0.85)}
    of_gap["gap when long-lived"] = gap * np.clip(0.5 - behind, 0, 1)
    return (
        Past(years[1:], gains, known, noise, terms, signs),
        Past(years[1:], widening, known & (lives.shape[1] > 1), 4 * noise, of_gap, signs),
    )


def last_known(history: PeopleHistory) -> int:
    """The row of the last year with deaths; without any, the last row."""
    return int(np.flatnonzero(history.has_deaths | ~history.has_deaths.any())[-1])


def _noise(history: PeopleHistory) -> Array:
    return _CHANCE / 4 / ((history.death_rates * history.exposure).sum(axis=(1, 2)) + 1)
