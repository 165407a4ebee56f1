"""Births that a table leaves empty, or gives with no age or order.

A `table` here is (year, age group, order). Its last two ages and orders are the unknown and the
table's own total.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import MAX_ORDERS
from forecast.errors import InputError
from forecast.reading.tables.labels import OPEN, Span
from forecast.years import in_words, runs

Spans = tuple[Span, ...]
# An empty cell counts as zero if its neighbours in age have at most this many births, or this
# share of the year's.
FEW_BIRTHS, SMALL_SHARE = 10, 0.002
# A table's own totals may differ from the sum of their parts by this share, for rounding.
ROUNDING = 0.002
_SPREAD = "Births of unknown {}, {{share}} of all, are spread in proportion to the others {}."


@dataclass(eq=False)
class Tally:
    """What was done to the births, as an amount for each year, to be told once."""

    amounts: dict[str, dict[int, float]] = field(default_factory=lambda: defaultdict(dict))

    def add(self, sentence: str, years: list[int], amounts: Array) -> None:
        """Record the amount of each year, or one for all."""
        each = np.zeros(len(years)) + amounts
        for row in np.flatnonzero(each > 0):
            self.amounts[sentence][years[row]] = each[row]

    def notes(self, all_births: float, empty_ages: set[int]) -> list[str]:
        """The sentences, with their amounts and years filled in."""
        return [
            sentence.format(
                count=f"{sum(years.values()):,.0f}",
                share=f"{sum(years.values()) / max(all_births, 1e-9):.2%}",
                years=in_words(years),
                ages=in_words(empty_ages),
            )
            for sentence, years in self.amounts.items()
        ]


def check_empty_cells(
    place: str,
    years: list[int],
    table: Array,
    empty: Array,
    widths: Array,
    usual: Array,
    groups: Spans,
    orders: Spans,
) -> None:
    """Refuse an empty cell that cannot be near zero, by its row's total or its neighbours.

    `usual` is (year, order): the births at a single age at their peak.
    """
    cells = np.nan_to_num(table[:, :-2, :-2]) / widths[:, None]
    # Hardly anyone has a child before 15 or after 49, and a total that is met leaves room for none.
    is_met = np.abs(table[:, -1, -1] - np.nansum(table[:, :-1, :-1], axis=(1, 2))) <= FEW_BIRTHS
    at_ends = np.array([span.high < 15 or span.low > 49 for span in groups])
    empty = empty & ~at_ends[:, None] & ~is_met[:, None, None]
    few = np.maximum(FEW_BIRTHS, SMALL_SHARE * np.nansum(table[:, :-2, :-2], axis=(1, 2)))
    unexplained = (table[:, :-2, -1] - np.nansum(table[:, :-2, :-1], axis=2)) / widths
    # Only a run of empty cells with something large in or beside it needs a closer look.
    around = np.pad(cells, ((0, 0), (1, 1), (0, 0)))
    most = np.fmax(np.maximum(around[:, :-2], around[:, 2:]), unexplained[..., None])
    at_peak = np.array([span.low <= 28 <= span.high for span in groups])[:, None]
    most = np.maximum(most, usual[:, None] * (at_peak | empty.all(axis=1, keepdims=True)))
    for year, order in np.argwhere((empty & (most > few[:, None, None])).any(axis=1)):
        for first, last in runs(np.flatnonzero(empty[year, :, order])):
            nearby = [cells[year, a, order] for a in (first - 1, last + 1) if 0 <= a < len(groups)]
            likely = min(nearby, default=usual[year, order])
            if np.isfinite(left := unexplained[year, first : last + 1]).all():
                likely = left.max()
            elif last - first >= 5 and nearby:
                likely = max(*nearby, usual[year, order] * at_peak[first : last + 1].any())
            if likely > few[year]:
                ages = Span(groups[first].low, groups[last].high)
                of_order = f", order {orders[order]}" if len(orders) > 1 else ""
                raise InputError(
                    f"{place}, year {years[year]}, age {ages}{of_order}",
                    "the births are missing, and those around them are too many for zero",
                    "Fill them in, or leave the year out with --since or --until. "
                    "If there really were none, give --missing zero.",
                )


def with_unknowns(
    place: str, years: list[int], table: Array, orders: Spans, tally: Tally
) -> tuple[Array, Array]:
    """Births with those of unknown order, then age, spread, and each year's number of orders."""
    counts, unknown = np.nan_to_num(table[:, :-1, :-2]), np.nan_to_num(table[:, :-1, -2])
    everything = counts.sum(axis=(1, 2)) + unknown.sum(axis=1)
    beyond = np.nan_to_num(table[:, :-1, -1] - counts.sum(axis=2) - unknown)
    excess = -beyond.clip(max=0).sum(axis=1)
    for row in np.flatnonzero(excess > 10 * ROUNDING * everything + FEW_BIRTHS):
        cause = "the orders add up to more than the table's own total"
        mend = "Check that no births are counted under two orders."
        raise InputError(f"{place}, year {years[row]}", cause, mend)
    has_rest, last = beyond.sum(axis=1) > ROUNDING * everything, orders[-1]
    rest = beyond.clip(min=0) * has_rest[:, None]
    if is_closed := last.high != OPEN and len(orders) < MAX_ORDERS:
        counts = np.concatenate([counts, rest[..., None]], axis=2)
        sentence = f"Order {last.high + 1}+ is the table's total less the orders given ({{years}})."
        tally.add(sentence, years, has_rest)
    else:
        unknown = unknown + rest
    if last.high != OPEN and len(orders) <= MAX_ORDERS:
        tally.add(f"The last order, {last}, is taken to include all higher ones.", years, ~has_rest)

    tally.add(_SPREAD.format("order", "of their year and age"), years, unknown.sum(axis=1))
    if unknown.any():
        counts = counts + unknown[..., None] * _shares_by_order(counts)
    counts, ageless = counts[:, :-1], counts[:, -1:]
    of_what = "of their year and order" if counts.shape[2] > 1 else "of their year"
    tally.add(_SPREAD.format("age", of_what), years, ageless.sum(axis=(1, 2)))
    if ageless.any():
        pattern = np.where(counts.any(axis=1, keepdims=True), counts, counts.sum(2, keepdims=True))
        counts = counts + ageless * ratio(pattern, pattern.sum(axis=1, keepdims=True))
    _check_totals(place, years, table[:, -1], counts.sum(axis=(1, 2)), tally)
    return counts, len(orders) + is_closed * has_rest


def _shares_by_order(counts: Array) -> Array:
    """The orders' shares at the nearest age that has births; for unknown age, else at all ages."""
    ages = np.arange(counts.shape[1])
    having = np.any(counts[:, :-1], axis=2)
    nearest = np.where(having[:, None], np.abs(ages[:, None] - ages[:-1]), np.inf).argmin(axis=2)
    pattern = np.take_along_axis(counts, nearest[..., None], axis=1)
    ageless = counts[:, -1]
    pattern[:, -1] = np.where(ageless.any(axis=1, keepdims=True), ageless, counts.sum(axis=1))
    return ratio(pattern, pattern.sum(axis=2, keepdims=True))


def _check_totals(place: str, years: list[int], totals: Array, sums: Array, tally: Tally) -> None:
    of_orders = totals[:, :-2].sum(axis=1) + np.nan_to_num(totals[:, -2])
    stated = np.where(np.isfinite(totals[:, -1]), totals[:, -1], of_orders)
    gaps = np.abs(stated - sums)
    for row in np.flatnonzero(gaps > 0.05 * stated + FEW_BIRTHS):
        raise InputError(
            f"{place}, year {years[row]}",
            f"the ages add up to {sums[row]:,.0f} births, but the total is {stated[row]:,.0f}",
            "Export all ages, or remove the row of totals.",
        )
    tally.add(
        "The table's totals differ from the sum of its ages by {share} of all births ({years}). "
        "The ages are used.",
        years,
        np.where(gaps > ROUNDING * stated, gaps, 0),
    )
