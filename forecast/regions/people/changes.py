"""Changes that a planner knows of, such as the people of a new housing estate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.models.regions.moves import MOBILITY
from forecast.models.regions.shares import Changed
from forecast.reconstruction.standards import AGES, OLDEST
from forecast.regions.territory.names import listed

_MOST_TAKEN = 0.9  # of the people of an age


@dataclass(frozen=True)
class KnownChange:
    """People who move to a region beyond its usual migration, from the other regions.

    Attributes:
        region: Its name.
        people: How many in all. A negative number leave.
        years: The year in which they move, or the first and last of several.
        ages: Their first and last age. By default they are as movers are: mostly young adults and
            their children.
    """

    region: str
    people: float
    years: int | tuple[int, int]
    ages: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        place, people = f"the change in {self.region}", self.people
        if isinstance(people, bool) or not (isinstance(people, Real) and math.isfinite(people)):
            raise InputError(place, f"{people!r} is not a number of people", "Give one, as 1200.")
        if not _is_span(self._span):
            mend = "Give a year, or the first and the last, as (2027, 2030)."
            raise InputError(place, f"{self.years!r} are not years", mend)
        if self.ages is not None and not (_is_span(self.ages) and self.ages[1] <= OLDEST):
            mend = f"Give the first and the last, from 0 to {OLDEST}."
            raise InputError(place, f"{self.ages!r} are not ages", mend)

    @property
    def _span(self) -> Any:
        return (self.years, self.years) if np.ndim(self.years) == 0 else self.years

    def __str__(self) -> str:
        when = " to ".join(map(str, dict.fromkeys(self._span)))
        who = "people" if self.ages is None else f"people aged {self.ages[0]}-{self.ages[1]}"
        way = "move to {} from" if self.people >= 0 else "leave {} for"
        return (
            f"{abs(self.people):,.0f} more {who} {way.format(self.region)} the other regions "
            f"in {when}."
        )


def with_changes(changes: Sequence[KnownChange], names: Sequence[str], years: Array) -> Changed:
    """What makes these changes to the regions' people at the end of each of the `years`."""
    if not isinstance(changes, Sequence) or not all(isinstance(c, KnownChange) for c in changes):
        mend = 'Give a list, as [KnownChange("North", 1200, (2027, 2030))].'
        raise InputError("changes", "they are not known changes", mend)
    for change in changes:
        place = f"the change in {change.region}"
        if change.region not in names:
            raise InputError(place, "there is no such region", f"Use {listed(list(names), 60)}.")
        if change._span[0] < years[0] or change._span[1] > years[-1]:
            cause = f"the people are forecast from {years[0]} to {years[-1]}"
            raise InputError(place, cause, "Give years among these, or forecast further.")

    def changed(row: int, people: Array) -> Array:
        for change in changes:
            if change._span[0] <= years[row] <= change._span[1]:
                people = _moved(people, change, names.index(change.region), int(years[row]))
        return people

    return changed


def _moved(people: Array, change: KnownChange, place: int, year: int) -> Array:
    """(region, sex, age) people after one year's part of the change."""
    own, whole = people[place], people.sum(axis=0)
    ages = MOBILITY if change.ages is None else (change.ages[0] <= AGES) & (change.ages[1] >= AGES)
    source = whole - own if change.people > 0 else own
    share = abs(change.people) / (np.ptp(change._span) + 1) / ((source * ages).sum() + 1e-9)
    if share * ages.max() > _MOST_TAKEN:
        there = "the other regions have" if change.people > 0 else "it has"
        raise InputError(
            f"the change in {change.region}, year {year}",
            f"it takes more people than {there}",
            "Give fewer people, more years or more ages.",
        )
    gain = np.sign(change.people) * share * source * ages
    after = people * (1 - gain / (whole - own))
    after[place] = own + gain
    return after


def _is_span(ends: Any) -> bool:
    is_pair = np.shape(ends) == (2,) and all(isinstance(end, Integral) for end in ends)
    return is_pair and 0 <= ends[0] <= ends[1]
