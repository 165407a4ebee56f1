"""Births by single age and order, from counts or rates under any labels."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from forecast.arrays import Array
from forecast.data import MAX_ORDERS
from forecast.demography.age_groups import split_groups
from forecast.errors import InputError
from forecast.reading.assembly.unknowns import Spans, Tally, check_empty_cells, with_unknowns
from forecast.reading.assembly.women import ByYear, fold
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES, Cube, closed, partition, same_rows, take, widths_of
from forecast.reading.tables.facts import Facts
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, Span

_POSSIBLE_AGES, _USUAL_AGES, _HIGHEST_ORDER = Span(8, 70), Span(12, 55), 30
_EMPTY = (
    "Cells of births that are empty or marked as missing count as zero: {count} of them, "
    "at ages {ages} in {years}."
)
_GROUPED = (
    "Births come in age groups ({years}). They are split into single years by a smooth curve of "
    "rates that keeps each group's total, so the detail within a group is estimated."
)


@dataclass(eq=False)
class Births:
    """Births by year as (age, order), with the ages that the table has.

    `joined_ages` are those that share a group with the next younger age, in any year.
    """

    by_year: ByYear = field(default_factory=dict)
    ages: set[int] = field(default_factory=set)
    open_ages: set[int] = field(default_factory=set)
    joined_ages: set[int] = field(default_factory=set)

    def group_starts(self, ages: Array) -> tuple[int, ...]:
        """The first of `ages` in each group whose total every year gives; none for single ages."""
        starts = (ages[0], *(age for age in ages[1:] if age not in self.joined_ages))
        return starts if len(starts) < len(ages) else ()


def as_one_order(cube: Cube) -> Cube:
    """Births without birth order as the one open order, 1+."""
    every = Span(1, OPEN)
    if every in cube.orders:
        return cube
    return replace(cube, orders=(every,), values=take(cube.values, cube.orders, [TOTAL], axis=2))


def number_orders(cube: Cube, options: Options, facts: Facts) -> tuple[Cube, list[str]]:
    """The cube with first births as order 1, whether its labels start at 0 or at 1."""
    lowest = min((span.low for span in cube.orders if span.low >= 0), default=1)
    first, from_zero = options.first_order, facts.get("first_order") == 0
    if first is None and lowest == 0 and not from_zero:
        sums = np.nansum(cube.values, axis=1)
        zero, one = (sums[:, [s.low == n for s in cube.orders]].sum(axis=1) for n in (0, 1))
        rest = sums[:, [span.low > 0 for span in cube.orders]].sum(axis=1)
        if zero.sum() <= 0.5 * one.sum() or np.allclose(zero, rest, rtol=1e-4):
            raise InputError(
                cube.place,
                "order 0 could be first births, or a code for unknown order or for all orders",
                "If the orders count previous children, give --first-order 0. "
                "Otherwise write unknown or total in place of 0.",
            )
    if first is None:
        first = 0 if from_zero or lowest == 0 else 1
    if lowest != first and any(span.low >= 0 for span in cube.orders):
        raise InputError(
            cube.place,
            f"the orders start at {lowest}, and first births should be {first}",
            "Include first births, or give the right --first-order.",
        )
    below = range(first, min(max(cube.orders).low, first + MAX_ORDERS))
    absent = [n for n in below if not any(span.covers(Span(n, n)) for span in cube.orders)]
    if absent and "empty is zero" not in facts:
        raise InputError(
            cube.place,
            f"there is an order {max(cube.orders)} but no order {absent[0]}",
            "If that is a code, write unknown in its place. If there really were no such "
            "births, give --missing zero.",
        )
    note = f"The orders in {cube.place} count previous children: 0 is a first birth."
    return cube.with_first_order_at(first), [note] if first == 0 else []


def years_with_orders(cube: Cube) -> list[int]:
    """The years in which some age has a number for some order."""
    ages, orders = ([span.low >= 0 for span in labels] for labels in (cube.ages, cube.orders))
    cells = cube.values[:, ages][:, :, orders]
    others = np.nansum(cube.values, axis=(1, 2)) > 0
    has = np.where(others, np.nansum(cells, axis=(1, 2)) > 0, np.isfinite(cells).any(axis=(1, 2)))
    return [year for year, found in zip(cube.years, has, strict=True) if found]


def single_ages(
    cube: Cube, weights: ByYear, *, are_rates: bool, empty_is_zero: bool
) -> tuple[Births, list[str]]:
    """The births of each year in `weights`, which has the women by age that rates apply to."""
    births, tally, notes = Births(), Tally(), []
    placed: dict[str, None] = {}
    empty_ages: set[int] = set()
    peaks = np.fmax.reduce(cube.values[:, [span.low >= 0 for span in cube.ages]], axis=(0, 1))
    for years, table, groups, orders in _alike_years(cube, list(weights)):
        spans, widths = [closed(span) for span in groups], widths_of(groups)
        ages = np.arange(spans[0].low, spans[-1].high + 1)
        women = np.array([weights[year] for year in years])[:, ages]
        exposed = np.add.reduceat(women, widths.cumsum() - widths, axis=1)

        # Two more ages and orders: the unknown, then the table's own total.
        table = take(table, cube.ages, (*groups, UNKNOWN, TOTAL), axis=1)
        table = take(table, cube.orders, (*orders, UNKNOWN, TOTAL), axis=2)
        usual = np.nan_to_num(take(peaks, cube.orders, orders, axis=0)) / widths.max()
        usual = usual * (exposed.max(axis=1) if are_rates else np.ones(len(years)))[:, None]
        if are_rates:
            table[:, :-2] *= exposed[..., None]
            table[:, -2:] = np.nan
        empty = np.isnan(table[:, :-2, :-2]) & (exposed > 0)[..., None]
        if empty.any() and not empty_is_zero:
            check_empty_cells(cube.place, years, table, empty, widths, usual, groups, orders)
        tally.add(_EMPTY, years, empty.sum(axis=(1, 2)))
        empty_ages.update(ages[empty.any(axis=(0, 2)).repeat(widths)])

        counts, order_counts = with_unknowns(cube.place, years, table, orders, tally)
        if widths.max() > 1:
            tally.add(_GROUPED, years, np.ones(1))
            counts = split_groups(counts.swapaxes(1, 2), widths, women[:, None]).swapaxes(1, 2)
        single = np.zeros((len(years), AGES, counts.shape[2]))
        single[:, ages] = counts
        births.by_year |= {y: v[:, :n] for y, v, n in zip(years, single, order_counts, strict=True)}
        births.ages.update(ages)
        births.joined_ages.update(a for span in spans for a in range(span.low + 1, span.high + 1))
        for group, span in zip(groups, spans, strict=True):
            if group != span:
                births.open_ages.update(range(span.low, span.high + 1))
                placed[f"{group} at {span}"] = None
    if placed:
        notes.append(f"Births at open-ended ages are placed thus: {'; '.join(placed)}.")
    by_age = np.hstack(list(births.by_year.values())).sum(axis=1)
    notes += tally.notes(by_age.sum(), empty_ages)
    notes += _keep_common_orders(births)
    _keep_fertile_ages(cube.place, births, np.flatnonzero(by_age))
    return births, notes


def _alike_years(cube: Cube, years: list[int]) -> Iterator[tuple[list[int], Array, Spans, Spans]]:
    """Years whose births come in the same age groups and orders, with their values and those."""
    values = cube.values[np.searchsorted(cube.years, years)]
    known = np.isfinite(values)
    by_age = np.any(known[:, :, [span.low >= 0 for span in cube.orders]], axis=2)
    by_order = np.any(known[:, [span.low >= 0 for span in cube.ages]], axis=1)
    alike: dict[tuple[Spans, Spans], list[int]] = defaultdict(list)
    for rows in same_rows(np.hstack([by_age, by_order])):
        place = f"{cube.place}, year {years[rows[0]]}"
        alike[_labels(cube, by_age[rows[0]], by_order[rows[0]], place)] += rows
    for (groups, orders), rows in alike.items():
        yield [years[row] for row in sorted(rows)], values[sorted(rows)], groups, orders


def _labels(cube: Cube, by_age: Array, by_order: Array, place: str) -> tuple[Spans, Spans]:
    """The age groups and the orders of a year that has numbers under these labels."""
    if (highest := max(cube.orders).low) > _HIGHEST_ORDER:
        cause = f"{highest} is not a possible birth order"
        raise InputError(cube.place, cause, "If it is a code, write unknown in its place.")
    orders = partition(place, cube.orders, by_order)
    # A group such as 4-5 can only be part of the last, open order.
    for position, span in enumerate(orders):
        if span.high not in (span.low, OPEN) and position < MAX_ORDERS - 1:
            cause = f"orders {span} are given together"
            raise InputError(place, cause, f"Give single orders, and then {span.low}+.")
    return partition(place, cube.ages, by_age), orders


def _keep_common_orders(births: Births) -> list[str]:
    counts = {values.shape[1] for values in births.by_year.values()}
    kept = min(*counts, MAX_ORDERS)
    births.by_year = {year: fold(values, kept) for year, values in births.by_year.items()}
    return [f"Orders from {kept} up are added together as {kept}+."] if max(counts) > kept else []


def _keep_fertile_ages(place: str, births: Births, having: Array) -> None:
    """Refuse births at impossible ages, and drop the ages of children and the old."""
    for age in (a for a in having if not _POSSIBLE_AGES.low <= a <= _POSSIBLE_AGES.high):
        cause = f"there are births at age {age}"
        raise InputError(place, cause, "If that is a code, write unknown in its place.")
    low, high = having.min(initial=_USUAL_AGES.low), having.max(initial=_USUAL_AGES.high)
    births.ages = {age for age in births.ages if low <= age <= high}
