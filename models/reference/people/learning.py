"""Learning mortality and migration from many populations' people."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.models.reference.people import lives, moves
from forecast.models.reference.people.series import learn_series
from forecast.people import PeopleData
from forecast.reconstruction.history import PeopleHistory, history_of
from forecast.reconstruction.standards import AGES, Standards, by_laws

LEAST_YEARS = 10
LEVELS = np.arange(35, 91, 5)  # of life expectancy
_SPAN = 8  # years over which the decline of death rates is measured
_HALF_LIFE = 15  # of a year's weight
_WIDTH = 4  # years of life expectancy within which populations are alike


def learn_people(populations: Mapping[str, PeopleData]) -> xr.Dataset:
    """The standard schedules, and each series' course and errors."""
    histories = [_history(name, people) for name, people in populations.items()]
    mobility = _mobility(histories)
    of_lives = [lives.pasts_of(one) for one in histories]
    patterns = [moves.pattern_past(one, moves.own_mobility(one, mobility)) for one in histories]
    parts = [
        _schedules(histories),
        learn_series(lives.LIFE, [life for life, _ in of_lives]),
        learn_series(lives.GAP, [gap for _, gap in of_lives]),
        learn_series(moves.RATE, [moves.rate_past(one) for one in histories]),
        learn_series(moves.PATTERN, patterns),
    ]
    return xr.merge(parts, compat="equals", join="exact").assign(
        mobility=(("sex", "age"), mobility)
    )


def standards_of(learnt: xr.Dataset) -> Standards:
    """A reference's age patterns."""
    return Standards(learnt["log_death_rates"].values, learnt["mobility"].values)


def can_teach(people: PeopleData) -> bool:
    """Whether there are people and deaths of both sexes in enough years that follow one another."""
    counted = people.population["year"].values
    flows = [one["year"].values for one in (people.deaths, people.death_rates) if one is not None]
    whole = np.isin(counted + 1, counted) & np.isin(counted, np.concatenate([[], *flows]))
    return bool(whole.sum() >= LEAST_YEARS and people.population.sizes["sex"] > 1)


def _history(name: str, people: PeopleData) -> PeopleHistory:
    if not can_teach(people):
        cause = f"it has not the people and deaths of both sexes for {LEAST_YEARS} years"
        raise InputError(f"learn, people, {name}", cause, "Give more years, or leave it out.")
    return history_of(people, by_laws())


def _schedules(histories: Sequence[PeopleHistory]) -> xr.Dataset:
    """At each level of life expectancy, the log death rates and their yearly decline."""
    laws, rows = by_laws(), []
    for one in histories:
        calm = one.has_deaths & ~np.isin(one.years, lives.PANDEMIC)
        life, logs = one.life_expectancy.mean(axis=1), np.log(one.death_rates)
        deaths = (one.death_rates * one.exposure).sum(axis=(1, 2))
        for row in np.flatnonzero(calm[_SPAN:] & calm[:-_SPAN]) + _SPAN:
            fall, gain = logs[row - _SPAN] - logs[row], life[row] - life[row - _SPAN]
            size = deaths[row] / (deaths[row] + 20_000)
            rows.append((one.years[row], size, life[row], gain, logs[row], fall / _SPAN))
    years, size, life, gain, logs, falls = map(np.array, zip(*rows, strict=True))
    weights = size * 0.5 ** ((years.max() - years) / _HALF_LIFE)
    # A level beyond those seen takes the nearest ones' departure from the laws.
    near = np.clip(LEVELS, *np.quantile(life, [0.01, 0.99]))[:, None]
    alike = weights * np.exp(-0.5 * ((life - near) / _WIDTH) ** 2) + 1e-12
    steady = alike * np.where((gain > 0) & (gain < _SPAN), 1, 1e-3)  # no crisis, and no recovery

    def mean(weights: Array, values: Array) -> Array:
        return np.tensordot(weights / weights.sum(axis=1, keepdims=True), values, 1)

    standard = laws.at(LEVELS) + mean(alike, logs - laws.at(life))
    decline = gaussian_filter1d(mean(steady, falls), 2, mode="nearest")
    cells = ("life_level", "sex", "age")
    return xr.Dataset(
        {
            "log_death_rates": (cells, standard),
            "death_rate_decline": (cells, decline),
            "longest_life": life.max(),
        },
        {"life_level": LEVELS, "sex": ["female", "male"], "age": AGES},
    )


def _mobility(histories: Sequence[PeopleHistory]) -> Array:
    """The median of the populations' slopes of each age's rate on that of all ages."""
    slopes = []
    for one in histories:
        rates, by_age = moves.swings(one)
        slopes.append(np.tensordot(rates, by_age, 1) / (rates @ rates + 1e-9))
    middle = gaussian_filter1d(np.median(slopes, axis=0), 1.5, mode="nearest")
    return np.maximum(middle, 0.02)
