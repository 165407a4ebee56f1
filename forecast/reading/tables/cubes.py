"""One population's numbers as an array by year, age label and order label."""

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
from forecast.reading.tables.columns import listed
from forecast.reading.tables.headings import describe, role_of
from forecast.reading.tables.labels import (
    OPEN,
    Span,
    is_part_of_year,
    parse_age,
    parse_order,
    parse_year,
    special_label,
)
from forecast.reading.tables.measures import KEY, Measure

AGES = 131  # Arrays by single age run from 0 to 130, whatever the table has.
_YOUNGEST, _OLDEST = 15, 49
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
    rows = pd.concat(
        [_parsed(m, wanted, notes).assign(source=n) for n, m in enumerate(measures)],
        ignore_index=True,
    )
    if (repeated := rows.duplicated(KEY)).any():
        raise _duplicate_error(measures, rows, rows[repeated].iloc[0])
    axes = [sorted(rows[axis].unique()) for axis in ("year", "age", "order")]
    cell = tuple(
        rows[axis].map({label: n for n, label in enumerate(labels)}.get).to_numpy(int)
        for axis, labels in zip(("year", "age", "order"), axes, strict=True)
    )
    values, seen = np.zeros([len(labels) for labels in axes]), np.zeros([len(a) for a in axes])
    np.add.at(values, cell, rows["value"].fillna(0).to_numpy(float))
    np.add.at(seen, cell, rows["value"].notna().to_numpy(float))
    years, ages, orders = [int(year) for year in axes[0]], tuple(axes[1]), tuple(axes[2])
    single = [span.low for span in ages if span.low == span.high >= 0]
    is_fives = len(single) > 2 and all(b - a == 5 and a % 5 == 0 for a, b in pairwise(single))
    if is_fives and all(span.low <= 0 or span.high in (span.low, OPEN) for span in ages):
        ages = tuple(Span(s.low, s.low + 4) if s.low == s.high >= 0 else s for s in ages)
        notes.append(f"The ages in {place} are taken as the starts of five-year groups.")
    return Cube(place, years, ages, orders, np.where(seen > 0, values, np.nan))


def _parsed(measure: Measure, wanted: Callable[[int], bool], notes: list[str]) -> pd.DataFrame:
    rows, cells = measure.rows, measure.cells
    labels = rows["year"].unique()
    if parts := [text for text in labels if is_part_of_year(text) or special_label(text)]:
        if len(parts) == len(labels):
            cause = f"the periods ({listed(parts, 3)}) are not calendar years"
            raise InputError(cells.name, cause, "Export the table by year.")
        notes.append(f"Periods in {cells.name} that are no years are left out: {listed(parts, 5)}.")
    unwanted = [text for text in labels if (year := parse_year(text)) and not wanted(year)]
    rows = rows[~rows["year"].isin([*parts, *unwanted])]

    parsers: dict[str, Callable[[str], Any]] = {
        "year": parse_year,
        "age": lambda text: span if (span := parse_age(text)) and span.low < AGES - 1 else None,
        "order": parse_order,
    }
    for axis, parse in parsers.items():
        meaning = {text: parse(text) for text in rows[axis].unique()}
        unread = rows[axis].isin([text for text, value in meaning.items() if value is None])
        for row in rows[unread & rows["value"].notna()].head(1).itertuples():
            label = getattr(row, axis)
            cause = f"the {axis} {label!r} is not understood" if label else f"the {axis} is empty"
            raise InputError(cells.place(row.line), cause, f"Write it like {_EXAMPLES[axis]}.")
        rows = rows[~unread]
        rows = rows.assign(**{axis: rows[axis].astype(object).map(meaning.get)})
    for row in rows[np.isinf(rows["value"])].head(1).itertuples():
        raise cells.not_a_number(row.line, row.column)
    for row in rows[rows["value"] < 0].head(1).itertuples():
        cause = f"{row.value:g} is negative, which {measure.kind} cannot be"
        mend = "Correct the cell, or leave it empty if it stands for a missing number."
        raise InputError(cells.place(row.line, row.column), cause, mend)
    return rows


def _duplicate_error(
    measures: Sequence[Measure], rows: pd.DataFrame, second: pd.Series
) -> InputError:
    first = rows[np.all([rows[c].map(lambda v, c=c: v == second[c]) for c in KEY], axis=0)].iloc[0]
    earlier, cells = measures[first["source"]].cells, measures[second["source"]].cells
    order = "" if second["order"].low == -1 else f", order {second['order']}"
    cause = (
        f"duplicate {measures[0].kind} for year {second['year']}, age {second['age']}{order}, "
        f"first given at {earlier.place(first['line'], first['column'])}"
    )
    mend = "Keep one of the two."
    if earlier is not cells:
        mend = "Give only one of the two tables; --sheet chooses a sheet."
    elif first["line"] == second["line"]:
        mend = f"Leave one out, as in --column 'ignore={second['column']}'."
    else:
        used = {c for m in measures for c in m.rows["column"].unique()}
        used |= {c for c in cells.table if describe(c).measure or role_of(c)}
        one, other = cells.table.loc[first["line"]], cells.table.loc[second["line"]]
        for column in (c for c in cells.table if c not in used and one[c] != other[c]):
            if cells.table[column].nunique() <= len(cells.table) / 2:
                mend = (
                    f"The rows differ in {column!r}: choose with --where '{column}={one[column]}', "
                    f"or give --column 'population={column}'."
                )
                break
    return InputError(cells.place(second["line"], second["column"]), cause, mend)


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
    gaps = [Span(n, n) for a, b in pairwise(kept) for n in range(a.high + 1, b.low)]
    return tuple(sorted(kept + gaps)), clashes


def take(values: Array, labels: Sequence[Span], wanted: Iterable[Span], axis: int) -> Array:
    """The slices of an axis for some labels; NaN for a label that it does not have."""
    position = {label: n for n, label in enumerate(labels)}
    missing = np.full_like(values.sum(axis=axis, keepdims=True), np.nan)
    padded = np.concatenate([values, missing], axis=axis)
    return padded.take([position.get(label, -1) for label in wanted], axis=axis)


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
