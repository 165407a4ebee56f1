"""Births by single age and order, from counts or rates under any labels."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import MAX_ORDERS
from forecast.demography.age_groups import split_groups
from forecast.errors import InputError
from forecast.reading.assembly.women import ByYear, fold
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES, Cube, closed, in_words, partition, runs, take
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, Span

# An empty cell counts as zero if its neighbours in age have at most this many births, or this
# share of the year's.
FEW_BIRTHS, SMALL_SHARE = 10, 0.002
# A table's own totals may differ from the sum of their parts by this share, for rounding.
ROUNDING = 0.002
_POSSIBLE_AGES, _USUAL_AGES, _HIGHEST_ORDER = Span(8, 70), Span(12, 55), 30
_EMPTY = (
    "Cells of births that are empty or marked as missing count as zero: {count} of them, "
    "at ages {ages} in {years}."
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


@dataclass(eq=False)
class _Tally:
    """What was done to the births, as an amount for each year, to be told once."""

    amounts: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, sentence: str, year: int, amount: float = 1) -> None:
        if amount > 0:
            self.amounts[sentence][year] = self.amounts[sentence].get(year, 0) + amount

    def notes(self, all_births: float, empty_ages: set[int]) -> list[str]:
        return [
            sentence.format(
                count=f"{sum(years.values()):,.0f}",
                share=f"{sum(years.values()) / max(all_births, 1e-9):.2%}",
                years=in_words(years),
                ages=in_words(empty_ages),
            )
            for sentence, years in self.amounts.items()
        ]


def as_one_order(cube: Cube) -> Cube:
    """Births without birth order as the one open order, 1+."""
    every = Span(1, OPEN)
    if every in cube.orders:
        return cube
    return replace(cube, orders=(every,), values=take(cube.values, cube.orders, [TOTAL], axis=2))


def number_orders(cube: Cube, options: Options, notes: list[str], *, from_zero: bool) -> Cube:
    """The cube with first births as order 1, whether its labels start at 0 or at 1."""
    lowest = min((span.low for span in cube.orders if span.low >= 0), default=1)
    first = options.first_order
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
    if absent and options.missing != "zero":
        raise InputError(
            cube.place,
            f"there is an order {max(cube.orders)} but no order {absent[0]}",
            "If that is a code, write unknown in its place. If there really were no such "
            "births, give --missing zero.",
        )
    if first == 0:
        notes.append(f"The orders in {cube.place} count previous children: 0 is a first birth.")
    return cube.with_first_order_at(first)


def years_with_orders(cube: Cube) -> list[int]:
    """The years in which some age has a number for some order."""
    ages, orders = ([span.low >= 0 for span in labels] for labels in (cube.ages, cube.orders))
    cells = cube.values[:, ages][:, :, orders]
    others = np.nansum(cube.values, axis=(1, 2)) > 0
    has = np.where(others, np.nansum(cells, axis=(1, 2)) > 0, np.isfinite(cells).any(axis=(1, 2)))
    return [year for year, found in zip(cube.years, has, strict=True) if found]


def single_ages(
    cube: Cube, weights: ByYear, options: Options, notes: list[str], *, are_rates: bool
) -> Births:
    """The births of each year in `weights`, which has the women by age that rates apply to."""
    births, tally = Births(), _Tally()
    placed: dict[str, None] = {}
    empty_ages: set[int] = set()
    peaks = np.fmax.reduce(cube.values[:, [span.low >= 0 for span in cube.ages]], axis=(0, 1))
    for year, women in weights.items():
        place = f"{cube.place}, year {year}"
        table = cube.values[cube.years.index(year)]
        groups, orders = _labels(cube, table, place)
        spans = [closed(span) for span in groups]
        widths = np.array([span.high - span.low + 1 for span in spans])
        ages = np.arange(spans[0].low, spans[-1].high + 1)
        exposed = np.add.reduceat(women[ages], widths.cumsum() - widths)

        # Two more rows and columns: the unknown, then the table's own total.
        table = take(table, cube.ages, (*groups, UNKNOWN, TOTAL), axis=0)
        table = take(table, cube.orders, (*orders, UNKNOWN, TOTAL), axis=1)
        usual = np.nan_to_num(take(peaks, cube.orders, orders, axis=0)) / widths.max()
        if are_rates:
            table = table * np.append(exposed, [np.nan, np.nan])[:, None]
            usual = usual * exposed.max()
        empty = np.isnan(table[:-2, :-2]) & (exposed > 0)[:, None]
        if empty.any() and options.missing != "zero":
            _check_empty_cells(place, table, empty, widths, usual, groups, orders)
        tally.add(_EMPTY, year, empty.sum())
        empty_ages.update(ages[empty.any(axis=1).repeat(widths)])
        counts, orders = _with_unknowns(place, table, orders, year, tally)

        if widths.max() > 1:
            tally.add(
                "Births come in age groups ({years}). They are split into single years by a "
                "smooth curve of rates that keeps each group's total, so the detail within a "
                "group is estimated.",
                year,
            )
        single = np.zeros((AGES, len(orders)))
        single[ages] = split_groups(counts.T, widths, women[ages]).T
        births.by_year[year] = single
        births.ages.update(ages)
        births.joined_ages.update(a for span in spans for a in range(span.low + 1, span.high + 1))
        for group, span in zip(groups, spans, strict=True):
            if group != span:
                births.open_ages.update(range(span.low, span.high + 1))
                placed[f"{group} at {span}"] = None
    if placed:
        notes.append(f"Births at open-ended ages are placed thus: {'; '.join(placed)}.")
    notes += tally.notes(sum(values.sum() for values in births.by_year.values()), empty_ages)
    _keep_common_orders(births, notes)
    _keep_fertile_ages(cube.place, births)
    return births


def _labels(cube: Cube, table: Array, place: str) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
    """The age groups and the orders that a year's births come in."""
    known = np.isfinite(table)
    by_age = known[:, [span.low >= 0 for span in cube.orders]].any(axis=1)
    by_order = known[[span.low >= 0 for span in cube.ages]].any(axis=0)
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


def _check_empty_cells(
    place: str,
    table: Array,
    empty: Array,
    widths: Array,
    usual: Array,
    groups: tuple[Span, ...],
    orders: tuple[Span, ...],
) -> None:
    """Refuse an empty cell that cannot be near zero, by its row's total or its neighbours."""
    cells = table[:-2, :-2]
    few = max(FEW_BIRTHS, SMALL_SHARE * np.nansum(cells))
    unexplained = table[:-2, -1] - np.nansum(table[:-2, :-1], axis=1)
    for order in np.flatnonzero(empty.any(axis=0)):
        for first, last in runs(np.flatnonzero(empty[:, order])):
            beside = [a for a in (first - 1, last + 1) if 0 <= a < len(cells)]
            nearby = [np.nan_to_num(cells[age, order]) / widths[age] for age in beside]
            likely = min(nearby, default=usual[order])
            if np.isfinite(left := unexplained[first : last + 1]).all():
                likely = (left / widths[first : last + 1]).max()
            elif last - first >= 5 and nearby:
                likely = max(
                    *nearby, usual[order] if groups[first].low <= 28 <= groups[last].high else 0
                )
            if likely > few:
                ages = Span(groups[first].low, groups[last].high)
                of_order = f", order {orders[order]}" if len(orders) > 1 else ""
                raise InputError(
                    f"{place}, age {ages}{of_order}",
                    "the births are missing, and those around them are too many for zero",
                    "Fill them in, or leave the year out with --since or --until. "
                    "If there really were none, give --missing zero.",
                )


def _with_unknowns(
    place: str, table: Array, orders: tuple[Span, ...], year: int, tally: _Tally
) -> tuple[Array, tuple[Span, ...]]:
    """Births by (age group, order), with those of unknown order, then age, spread over them."""
    counts, unknown = np.nan_to_num(table[:-1, :-2]), np.nan_to_num(table[:-1, -2])
    everything = counts.sum() + unknown.sum()
    beyond = np.nan_to_num(table[:-1, -1] - counts.sum(axis=1) - unknown)
    if -beyond.clip(max=0).sum() > 10 * ROUNDING * everything + FEW_BIRTHS:
        cause = "the orders add up to more than the table's own total"
        raise InputError(place, cause, "Check that no births are counted under two orders.")
    is_closed = orders[-1].high != OPEN and len(orders) < MAX_ORDERS
    if beyond.sum() > ROUNDING * everything and is_closed:
        orders = (*orders, Span(orders[-1].high + 1, OPEN))
        counts = np.column_stack([counts, beyond.clip(min=0)])
        tally.add(
            f"Order {orders[-1]} is the table's total less the orders given ({{years}}).", year
        )
    elif beyond.sum() > ROUNDING * everything:
        unknown = unknown + beyond.clip(min=0)
    elif orders[-1].high != OPEN and len(orders) <= MAX_ORDERS:
        tally.add(f"The last order, {orders[-1]}, is taken to include all higher ones.", year)

    spread = "Births of unknown {}, {{share}} of all, are spread in proportion to the others {}."
    tally.add(spread.format("order", "of their year and age"), year, unknown.sum())
    having = np.flatnonzero(counts[:-1].sum(axis=1) > 0)
    if unknown.any() and having.size:
        nearest = having[np.abs(np.arange(len(counts))[:, None] - having).argmin(axis=1)]
        pattern = counts[nearest]
        pattern[-1] = counts[-1] if counts[-1].any() else counts.sum(axis=0)
        counts = counts + unknown[:, None] * pattern / pattern.sum(axis=1, keepdims=True)

    counts, ageless = counts[:-1], counts[-1]
    of_what = "of their year and order" if len(orders) > 1 else "of their year"
    tally.add(spread.format("age", of_what), year, ageless.sum())
    pattern = np.where(counts.any(axis=0), counts, counts.sum(axis=1, keepdims=True))
    counts = counts + ageless * ratio(pattern, pattern.sum(axis=0))

    stated = (
        table[-1, -1]
        if np.isfinite(table[-1, -1])
        else table[-1, :-2].sum() + np.nan_to_num(table[-1, -2])
    )
    if (gap := abs(stated - counts.sum())) > ROUNDING * stated:
        if gap > 0.05 * stated + FEW_BIRTHS:
            cause = f"the ages add up to {counts.sum():,.0f} births, but the total is {stated:,.0f}"
            raise InputError(place, cause, "Export all ages, or remove the row of totals.")
        tally.add(
            "The table's totals differ from the sum of its ages by {share} of all births "
            "({years}). The ages are used.",
            year,
            gap,
        )
    return counts, orders


def _keep_common_orders(births: Births, notes: list[str]) -> None:
    counts = {values.shape[1] for values in births.by_year.values()}
    kept = min(*counts, MAX_ORDERS)
    if max(counts) > kept:
        notes.append(f"Orders from {kept} up are added together as {kept}+.")
    births.by_year = {year: fold(values, kept) for year, values in births.by_year.items()}


def _keep_fertile_ages(place: str, births: Births) -> None:
    """Refuse births at impossible ages, and drop the ages of children and the old."""
    having = np.flatnonzero(sum(values.sum(axis=1) for values in births.by_year.values()))
    for age in (a for a in having if not _POSSIBLE_AGES.low <= a <= _POSSIBLE_AGES.high):
        cause = f"there are births at age {age}"
        raise InputError(place, cause, "If that is a code, write unknown in its place.")
    low, high = having.min(initial=_USUAL_AGES.low), having.max(initial=_USUAL_AGES.high)
    births.ages = {age for age in births.ages if low <= age <= high}
