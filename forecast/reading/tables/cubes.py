"""One population's numbers as an array by year, age label and order label."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.options import UnclearError
from forecast.reading.tables.columns import distinct, listed
from forecast.reading.tables.headings import describe, role_of
from forecast.reading.tables.labels import (
    OPEN,
    TOTAL,
    Span,
    is_part_of_year,
    parse_age,
    parse_order,
    parse_year,
    special_label,
)
from forecast.reading.tables.measures import Measure, has_repeats, how_to_divide, present

AGES = 131  # Arrays by single age run from 0 to 130, whatever the table has.
_YOUNGEST, _OLDEST = 15, 49
_PARSERS: dict[str, Callable[[str], Any]] = {
    "year": parse_year,
    "age": lambda text: span if (span := parse_age(text)) and span.low < AGES - 1 else None,
    "order": parse_order,
    "part": str,
}
_EXAMPLES = {
    "year": "2020",
    "age": "23, 15-19, under 15, 50+, unknown or total",
    "order": "1, 4+, First child, unknown or total",
}


@dataclass(frozen=True, eq=False)
class Cube:
    """`values` is (year, age, order), and NaN where the table has no number."""

    place: str
    years: list[int]
    ages: tuple[Span, ...]
    orders: tuple[Span, ...]
    values: Array

    def with_first_order_at(self, first: int) -> "Cube":
        """The cube with its orders renumbered, so that the label `first` becomes 1."""
        shift = 1 - first
        orders = tuple(
            s if s.low < 0 else Span(s.low + shift, s.high if s.high == OPEN else s.high + shift)
            for s in self.orders
        )
        return replace(self, orders=orders)


def tabulate(measures: Sequence[Measure], wanted: Callable[[int], bool], notes: list[str]) -> Cube:
    """The years wanted of like measures. Unreadable, negative and repeated cells are refused."""
    place = " and ".join(dict.fromkeys(measure.cells.name for measure in measures))
    read = [_parsed(measure, wanted, notes) for measure in measures]
    axes, cell = [], []
    for axis in ("year", "age", "order", "part"):
        own = [
            (measure.coded(axis)[0][rows], means[axis])
            for measure, (rows, means) in zip(measures, read, strict=True)
        ]
        labels = sorted({means[code] for codes, means in own for code in present(codes)})
        position = {label: n for n, label in enumerate(labels)}
        axes.append(labels)
        cell.append(
            np.concatenate(
                [np.array([position.get(m, 0) for m in means])[codes] for codes, means in own]
            )
        )
    if has_repeats(cell):
        raise _duplicate_error(measures, [rows for rows, _ in read], axes, cell)
    shape = [len(labels) for labels in axes[:3]]
    numbers = np.concatenate(
        [m.rows["value"].to_numpy()[rows] for m, (rows, _) in zip(measures, read, strict=True)]
    )
    known = ~np.isnan(numbers)
    flat = ((cell[0] * shape[1] + cell[1]) * shape[2] + cell[2])[known]
    sums, seen = (np.bincount(flat, one, math.prod(shape)) for one in (numbers[known], None))
    values = np.where(seen > 0, sums, np.nan).reshape(shape)
    return Cube(place, axes[0], _as_groups(place, tuple(axes[1]), notes), tuple(axes[2]), values)


def _as_groups(place: str, ages: tuple[Span, ...], notes: list[str]) -> tuple[Span, ...]:
    """Age groups that are written by their starts (15, 20), or with shared ends (15-20, 20-25)."""
    single = [span.low for span in ages if span.low == span.high >= 0]
    is_fives = len(single) > 2 and all(b - a == 5 and a % 5 == 0 for a, b in pairwise(single))
    if is_fives and all(span.low <= 0 or span.high in (span.low, OPEN) for span in ages):
        notes.append(f"The ages in {place} are taken as the starts of five-year groups.")
        return tuple(Span(s.low, s.low + 4) if s.low == s.high >= 0 else s for s in ages)
    groups = [span for span in ages if 0 < span.low < span.high < OPEN]
    if not single and len(groups) > 2 and all(a.high == b.low for a, b in pairwise(groups)):
        notes.append(f"An age group in {place} such as {groups[0]} ends before its last age.")
        return tuple(Span(s.low, s.high - 1) if s in groups else s for s in ages)
    return ages


def _parsed(
    measure: Measure, wanted: Callable[[int], bool], notes: list[str]
) -> tuple[Array, dict[str, list[Any]]]:
    """The positions of the rows to use, and what each text of their labels means."""
    cells, labels = measure.cells, measure.labels("year")
    if parts := [text for text in labels if is_part_of_year(text) or special_label(text)]:
        if len(parts) == len(labels):
            cause = f"the periods ({listed(parts, 3)}) are not calendar years"
            raise InputError(cells.name, cause, "Export the table by year.")
        notes.append(f"Periods in {cells.name} that are no years are left out: {listed(parts, 5)}.")
    unwanted = {*parts, *(t for t in labels if (year := parse_year(t)) and not wanted(year))}
    codes, texts = measure.coded("year")
    kept = np.array([text not in unwanted for text in texts])[codes]

    values, meanings, unread = measure.rows["value"].to_numpy(), {}, {}
    for axis, parse in _PARSERS.items():
        codes, texts = measure.coded(axis)
        meanings[axis] = list(map(parse, texts))
        is_unread = np.array([meaning is None for meaning in meanings[axis]])[codes]
        if (rows := np.flatnonzero(kept & is_unread & ~np.isnan(values))).size:
            unread[axis] = rows
        kept &= ~is_unread if axis == "year" or axis not in unread else True
    if unread:
        raise _unread_error(measure, unread)
    for row in np.flatnonzero(kept & (np.isinf(values) | (values < 0)))[:1]:
        line, column = measure.rows["line"].iloc[row], measure.rows["column"].iloc[row]
        if np.isinf(values[row]):
            raise cells.not_a_number(line, column)
        cause = f"{values[row]:g} is negative, which {measure.kind} cannot be"
        mend = "Correct the cell, or leave it empty if it stands for a missing number."
        raise InputError(cells.place(line, column), cause, mend)
    return np.flatnonzero(kept), meanings


def _unread_error(measure: Measure, unread: dict[str, Array]) -> InputError:
    causes = []
    for axis, rows in unread.items():
        texts = measure.rows[axis].iloc[rows].unique().tolist()
        if "" in texts:
            causes.append(f"the {axis} is empty")
        if texts := list(filter(None, texts)):
            names, verb = (axis, "is") if len(texts) == 1 else (f"{axis}s", "are")
            causes.append(f"the {names} {listed(texts)} {verb} not understood")
    examples = "; ".join(f"{axis}s like {_EXAMPLES[axis]}" for axis in unread)
    return UnclearError(
        measure.cells.place(measure.rows["line"].iloc[next(iter(unread.values()))[0]]),
        ", and ".join(causes),
        f"Correct the cell, or give --label 'LABEL=MEANING', with {examples}; or ignore.",
    )


def _duplicate_error(
    measures: Sequence[Measure], kept: list[Array], axes: list[list[Any]], cell: list[Array]
) -> InputError:
    keys = pd.DataFrame(np.transpose(cell))
    later = int(keys.duplicated().argmax())
    sources = [(measure, row) for measure, rows in zip(measures, kept, strict=True) for row in rows]
    pair = [sources[n] for n in (int((keys == keys.iloc[later]).all(axis=1).argmax()), later)]
    first, second = (measure.rows.iloc[row] for measure, row in pair)
    earlier, cells = (measure.cells for measure, _ in pair)
    year, age, order, _ = (labels[n[later]] for labels, n in zip(axes, cell, strict=True))
    of_order = "" if order == TOTAL else f", order {order}"
    cause = (
        f"duplicate {measures[0].kind} for year {year}, age {age}{of_order}, "
        f"first given at {earlier.place(first['line'], first['column'])}"
    )
    place = cells.place(second["line"], second["column"])
    if earlier is not cells:
        return InputError(place, cause, "Give only one of the two tables; --sheet chooses a sheet.")
    if first["line"] == second["line"]:
        mend = (
            "Leave out the wrong one with --column 'ignore=NAME'. If they are parts that add up, "
            f"name each, as in --column '{measures[0].kind}=NAME'."
        )
        # Offices give live births beside all births, which include the stillborn.
        other = [one["column"] for one in (first, second) if "live" not in one["column"].lower()]
        chosen = {"columns": {"ignore": other[0]}} if len(other) == 1 else None
        return UnclearError(place, cause, mend, chosen)
    used = {column for measure in measures for column in measure.labels("column")}
    used |= {c for c in cells.table if describe(c).measure or role_of(c)}
    one, other = cells.table.loc[first["line"]], cells.table.loc[second["line"]]
    for column in (c for c in cells.table if c not in used and one[c] != other[c]):
        if len(labels := distinct(cells, column)) <= len(cells.table) / 2:
            differ = f"The rows differ in {column!r} ({listed(labels, 8)})."
            return UnclearError(place, cause, f"{differ} {how_to_divide(cells, column)}")
    return InputError(place, cause, "Keep one of the two.")


def partition(place: str, labels: tuple[Span, ...], known: ArrayLike) -> tuple[Span, ...]:
    """The finest labels that count each age or order once, in rising order.

    `known` says which labels have numbers. One that covers others is their subtotal and is left
    out. Where no label covers an age or order, a single one is put in.
    """
    numbered = tuple(labels[n] for n in np.flatnonzero(known) if labels[n].low >= 0)
    kept, clashes = _finest(labels, numbered)
    for one, other in clashes:
        cause = f"the labels {one} and {other} overlap, and neither is a subtotal of other rows"
        raise InputError(place, cause, "Keep one set of labels that do not overlap.")
    return kept


@lru_cache(maxsize=1000)
def _finest(
    labels: tuple[Span, ...], numbered: tuple[Span, ...]
) -> tuple[tuple[Span, ...], list[tuple[Span, Span]]]:
    subtotals = [s for s in numbered if any(s != t and s.covers(t) for t in numbered)]
    kept = [span for span in numbered if span not in subtotals]
    for span in sorted((s for s in labels if s.low >= 0), key=lambda s: s.high - s.low):
        if not any(span.overlaps(other) for other in kept):
            kept.append(span)
    kept.sort()
    clashes = [(a, b) for a, b in pairwise(kept) if a.overlaps(b)]
    for whole in subtotals:
        within = [span for span in kept if whole.covers(span)]
        if sum(s.high - s.low + 1 for s in within) != whole.high - whole.low + 1:
            clashes.append((whole, within[0]))
    # Orders, and open ages, often come grouped in several ways at once.
    is_regrouped = all(any(s.low == 0 or not 10 <= s.high < OPEN for s in pair) for pair in clashes)
    if clashes and is_regrouped and (tiling := _tiling(numbered)):
        return tiling, []
    gaps = [Span(n, n) for a, b in pairwise(kept) for n in range(a.high + 1, b.low)]
    return tuple(sorted(kept + gaps)), clashes


def _tiling(spans: tuple[Span, ...]) -> tuple[Span, ...]:
    """The most of these spans that cover all of their range once; none if no choice does."""
    best: dict[int, tuple[Span, ...]] = {min(spans).low: ()}
    for span in sorted(spans):
        if span.low in best:
            best[span.high + 1] = max(best.get(span.high + 1, ()), (*best[span.low], span), key=len)
    return best.get(max(span.high for span in spans) + 1, ())


def take(values: Array, labels: Sequence[Span], wanted: Iterable[Span], axis: int) -> Array:
    """The slices of an axis for some labels; NaN for a label that it does not have."""
    position = {label: n for n, label in enumerate(labels)}
    index = [position.get(label, len(labels)) for label in wanted]
    if len(labels) in index:
        missing = np.full((*values.shape[:axis], 1, *values.shape[axis + 1 :]), np.nan)
        values = np.concatenate([values, missing], axis=axis)
    return values.take(np.array(index, dtype=int), axis=axis)


def same_rows(flags: Array) -> list[list[int]]:
    """The positions of equal rows, such as the years that have the same ages."""
    found: dict[bytes, list[int]] = {}
    for position, row in enumerate(flags):
        found.setdefault(row.tobytes(), []).append(position)
    return list(found.values())


@lru_cache(maxsize=1000)
def closed(span: Span) -> Span:
    """The single ages that stand for a group. An open one reaches as far as 15 or 49."""
    if span.high == OPEN:
        return Span(span.low, max(span.low, _OLDEST))
    if span.low == 0 and span.high >= 10:
        return Span(min(span.high, _YOUNGEST), span.high)
    return Span(span.low, min(span.high, AGES - 1))


def runs(numbers: Iterable[int]) -> list[Span]:
    """Runs of consecutive numbers."""
    groups = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    return [Span(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def in_words(numbers: Iterable[int]) -> str:
    """Years or ages for a message: "1956-1989, 2009-2017"."""
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs(numbers))
