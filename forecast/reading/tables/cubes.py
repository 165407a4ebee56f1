"""One population's numbers as an array by year, age label and order label."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.tables.labels import OPEN, Span
from forecast.reading.tables.measures import Measure, Unread, as_array, place_of

AGES = 131  # Arrays by single age run from 0 to 130, whatever the table has.
_YOUNGEST, _OLDEST = 15, 49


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


def tabulate(measures: Sequence[Measure], wanted: Callable[[int], bool]) -> Cube:
    """The years wanted of like measures. Unreadable, negative and repeated cells are refused."""
    kept = []
    for measure in measures:
        own = measure.only(measure.where("year", lambda y: not isinstance(y, int) or wanted(y)))
        own.check_readable()
        for axis in ("year", "age", "order"):  # Rows without numbers may have any label.
            if any(label is None or isinstance(label, Unread) for label in own.labels(axis)):
                own = own.only(own.where(axis, lambda label: isinstance(label, int | Span)))
        kept.append(own)
    (years, ages, orders), values = as_array(kept, ("year", "age", "order"))
    return Cube(place_of(measures), years, tuple(ages), tuple(orders), values)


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


def widths_of(groups: Iterable[Span]) -> Array:
    """How many single ages stand for each group; 1 for the total and the unknown."""
    return np.array([span.high - span.low + 1 for span in map(closed, groups)])
