"""Woman-years by single age, and by parity, from exposure or from counts of women."""

from dataclasses import dataclass, field

import numpy as np

from forecast.arrays import Array
from forecast.data import MAX_ORDERS
from forecast.demography.age_groups import split_groups
from forecast.errors import InputError
from forecast.reading.tables.cubes import AGES, Cube, closed, partition, same_rows, take, widths_of
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, Span
from forecast.years import in_words, runs

ByYear = dict[int, Array]


@dataclass(frozen=True, eq=False)
class Women:
    """By year: `total` is (age,) and `by_parity` is (age, parity). Both are NaN where unknown."""

    place: str = ""
    total: ByYear = field(default_factory=dict)
    by_parity: ByYear = field(default_factory=dict)


def single_ages(cube: Cube) -> tuple[Women, list[str]]:
    """The women of a table at single ages."""
    total = take(cube.values, cube.orders, [TOTAL], axis=2)[..., 0]
    known = np.isfinite(cube.values).any(axis=(0, 1))
    parities = partition(cube.place, cube.orders, known)
    parts = take(cube.values, cube.orders, parities, axis=2)
    by_parity: ByYear = {}
    notes: list[str] = []
    if parities and _is_repeated(cube, parts):
        total = np.where(np.isnan(total), np.fmax.reduce(parts, axis=2), total)
    elif parities:
        unknown = np.nan_to_num(take(cube.values, cube.orders, [UNKNOWN], axis=2)[..., 0])
        total = np.where(np.isnan(total), parts.sum(axis=2) + unknown, total)
        if parities[0].low > 1 or any(span.high not in (span.low, OPEN) for span in parities):
            cause = f"the parities are {', '.join(map(str, parities))}"
            raise InputError(cube.place, cause, "Give single parities from 0, the last one open.")
        by_parity, notes = _split(cube, fold(parts, MAX_ORDERS))
    totals, said = _split(cube, total[..., None])
    by_age = {year: values[:, 0] for year, values in totals.items()}
    if by_parity and _extend_to_oldest(cube, by_age):
        said.append(
            f"Where {cube.place} lacks the oldest ages, a cohort keeps its size of the year "
            "before, or in the first year gets that of the next younger."
        )
    return Women(cube.place, by_age, by_parity), notes + said


def _extend_to_oldest(cube: Cube, by_age: ByYear) -> bool:
    """Carry on the cohorts of years that stop early, as those by parity do at 44. Did any?"""
    extended = False
    for year, women in by_age.items():
        last = np.flatnonzero(np.isfinite(women))[-1]
        for age in range(last + 1, closed(max(cube.ages)).high + 1) if last >= 40 else ():
            women[age], extended = by_age.get(year - 1, women)[age - 1], True
    return extended


def to_the_ends(exposure: ByYear, births: Cube) -> tuple[ByYear, list[str]]:
    """The women of ages 15 to 44 carried on to the few births in groups beyond those."""
    ends = [s for s in births.ages if 0 < s.low < s.high < OPEN and (s.high < 15 or s.low > 44)]
    having = [s for s in ends if np.nansum(births.values[:, births.ages.index(s)]) > 0]
    ages = [age for span in having for age in range(span.low, min(span.high + 1, AGES))]
    found, notes = {}, []
    for year, women in exposure.items() if ages else ():
        lacking, known = [age for age in ages if np.isnan(women[age])], np.isfinite(women)
        if lacking and known[15:45].all():
            found[year] = women.copy()
            found[year][lacking] = np.interp(lacking, np.flatnonzero(known), women[known])
            notes.append(
                f"The women aged {in_words(lacking)} are taken to be as many as those next in age."
            )
    return exposure | found, notes


def fold(values: Array, count: int) -> Array:
    """At most `count` orders or parities along the last axis, with the higher ones in the last."""
    if values.shape[-1] <= count:
        return values
    last = values[..., count - 1 :].sum(axis=-1, keepdims=True)
    return np.concatenate([values[..., : count - 1], last], axis=-1)


def _is_repeated(cube: Cube, parts: Array) -> bool:
    """Whether a long table repeats all the women beside each order, or divides them by parity."""
    highest, lowest = np.fmax.reduce(parts, axis=2), np.fmin.reduce(parts, axis=2)
    several = (np.isfinite(parts).sum(axis=2) > 1) & (highest > 0)
    differing = several & (highest > lowest)
    if differing.sum() > several.sum() / 2:
        return False
    for year, age in np.argwhere(differing)[:1]:
        raise InputError(
            f"{cube.place}, year {cube.years[year]}, age {cube.ages[age]}",
            f"the women are both {lowest[year, age]:g} and {highest[year, age]:g}",
            "Give the same number beside every order.",
        )
    return True


def _split(cube: Cube, values: Array) -> tuple[ByYear, list[str]]:
    found: ByYear = {}
    known, notes = np.all(np.isfinite(values), axis=2), []
    for rows in (rows for rows in same_rows(known) if known[rows[0]].any()):
        groups = partition(cube.place, cube.ages, known[rows[0]])
        counts = take(values[rows], cube.ages, groups, axis=1)
        spans, widths = [closed(span) for span in groups], widths_of(groups)
        notes += _trim_open_groups(cube.place, groups, counts)
        single = np.full((len(rows), AGES, counts.shape[2]), np.nan)
        for first, last in runs(np.flatnonzero(np.isfinite(counts).all(axis=(0, 2)))):
            part = slice(first, last + 1)
            ages = slice(spans[first].low, spans[last].high + 1)
            single[:, ages] = (
                split_groups(counts[:, part].swapaxes(1, 2), widths[part]).swapaxes(1, 2)
                if widths[part].max() > 1
                else counts[:, part]
            )
        if widths.max(initial=1) > 1:
            notes.append(
                f"The women in {cube.place} come in age groups, which are split smoothly into "
                "single years, keeping each group's total."
            )
        if np.isfinite(single).any():
            found |= {cube.years[row]: women for row, women in zip(rows, single, strict=True)}
    return dict(sorted(found.items())), notes


def _trim_open_groups(place: str, groups: tuple[Span, ...], counts: Array) -> list[str]:
    """Cut down an open group that holds all girls or all older women, to the ages it stands for."""
    widths, notes = widths_of(groups), []
    for end, beside in ((0, 1), (-1, -2)) if len(groups) > 1 else ():
        like = counts[:, beside] * widths[end] / widths[beside]
        is_open = closed(groups[end]) != groups[end] and 10 <= closed(groups[end]).low <= 60
        too_many = (counts[:, end].sum(axis=1) > 2.5 * like.sum(axis=1)) & like.any(axis=1)
        if is_open and too_many.any():
            counts[too_many, end] = like[too_many]
            notes.append(
                f"The women aged {groups[end]} in {place} reach far beyond childbearing, so those "
                f"aged {closed(groups[end])} are taken to be as many a year as the next group."
            )
    return notes


def person_years(women: Women, counted: str | None, years: list[int]) -> tuple[Women, list[str]]:
    """Woman-years from counts of women: the mid-year count, or the mean of those at each end."""
    if counted is None:
        return women, [
            f"The population in {women.place} is taken to be women at mid-year. If they were "
            "counted on 1 January or 31 December, give --counted january or --counted december."
        ]
    if counted == "mid-year":
        return women, []
    step, day = (1, "1 January") if counted == "january" else (-1, "31 December")
    notes = [f"Exposure is the mean of the women on {day} at the start and end of each year."]
    if alone := [y for y in years if y in women.total and y + step not in women.total]:
        notes.append(
            f"For {in_words(alone)} there is a count at only one end of the year. The other is "
            "taken from the same cohorts, without deaths or migration."
        )

    def mean(counts: ByYear, *, aged: bool) -> ByYear:
        means = {}
        for year, own in counts.items():
            other = counts.get(year + step, np.roll(own, step, axis=0) if aged else own)
            means[year] = (own + np.where(np.isnan(other), own, other)) / 2
        return means

    return Women(
        women.place, mean(women.total, aged=True), mean(women.by_parity, aged=False)
    ), notes
