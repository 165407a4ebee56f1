"""What a reference is learnt from: past jump-offs of many populations, and what followed each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.reference.history import history_of, log_rate, log_tfr, without_ages
from forecast.models.reference.terms import terms_of

HORIZONS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 25, 30])
YEARS_BEFORE = 8  # that a jump-off needs, to be an example
# Long series in age groups are mostly smoothed estimates, whose years say less than a register's.
GROUPED_WEIGHT = 0.7
# A year counts once this share of the populations have data, so that no era rests on one or two.
_QUORUM = 1 / 3
_UNOBSERVED = 0.5**2  # a sampling variance of the log TFR beyond which a year says nothing


@dataclass(frozen=True)
class Examples:
    """Arrays start with the example. A population's examples are consecutive years.

    Attributes:
        population: Its place in the list.
        year: The jump-off.
        weight: How much it counts.
        rates: At the jump-off, (example, group).
        terms: Of "tfr" and of "schedule", each by name as (example, group).
        later: The rates that followed, (example, horizon, group); NaN where they are not known.
        noise: The sampling variance of the change to them, (example, horizon, series).
    """

    population: Array
    year: Array
    weight: Array
    rates: Array
    terms: dict[str, dict[str, Array]]
    later: Array
    noise: Array

    @property
    def level(self) -> Array:
        """The log TFR at the jump-off."""
        return log_tfr(self.rates)

    @property
    def changes(self) -> Array:
        """In the log TFR and then in each group's log rate, (example, horizon, series)."""
        total = log_tfr(self.later) - self.level[:, None]
        groups = log_rate(self.later) - log_rate(self.rates)[:, None]
        return np.dstack([total, groups] if "schedule" in self.terms else [total])


def first_year(populations: Sequence[FertilityData]) -> int:
    """The first year that is learnt from."""
    starts = sorted(int(data.years[0]) for data in populations)
    return starts[int(np.ceil(_QUORUM * len(starts))) - 1]


def examples_of(populations: Sequence[FertilityData], *, alone: bool = False) -> Examples:
    """Every year of every population with enough years before it, by age or as a TFR `alone`."""
    since = first_year(populations)
    parts = [_of_one(data, place, since, alone) for place, data in enumerate(populations)]

    def joined(values: list) -> dict | Array:
        if isinstance(values[0], dict):
            return {name: joined([one[name] for one in values]) for name in values[0]}
        return np.concatenate(values)

    return Examples(**joined([vars(part) for part in parts]))  # type: ignore[arg-type]


def _of_one(data: FertilityData, place: int, since: int, alone: bool) -> Examples:
    history = without_ages(history_of(data)) if alone else history_of(data)
    rows = np.flatnonzero(data.years >= max(since, data.years[0]) + YEARS_BEFORE)
    ahead, beyond = rows[:, None] + HORIZONS, [(0, HORIZONS[-1]), (0, 0)]
    known = np.where(history.noise[:, :1] < _UNOBSERVED, history.rates, np.nan)
    return Examples(
        population=np.full(len(rows), place),
        year=data.years[rows],
        weight=np.full(len(rows), GROUPED_WEIGHT if data.age_groups else 1.0),
        rates=history.recent[rows, 0],
        terms={
            kind: {name: term[rows] for name, term in terms.items()}
            for kind, terms in terms_of(history).items()
        },
        later=np.pad(known, beyond, constant_values=np.nan)[ahead],
        noise=np.pad(history.noise, beyond, "edge")[ahead] + history.noise[rows, None] / 2,
    )
