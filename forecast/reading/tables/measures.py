"""One quantity from one table, as numbers with their labels. Nothing after this sees a table."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.options import UnclearError
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import OPEN, TOTAL

UNSAID = {"age": TOTAL, "order": TOTAL, "sex": "", "part": "", "population": ""}


class Unread(str):
    """A label of a year, an age or an order that nothing explains. It is refused if it is used."""


class Coded(NamedTuple):
    """Each number's position among some `labels`."""

    codes: Array
    labels: Sequence[Any]


@dataclass(frozen=True, eq=False)
class Measure:
    """The numbers of one `kind` in a table, such as its births or its deaths.

    Attributes:
        values: NaN where a cell is empty, and infinite where it is no number.
        lines: Each number's line.
        axes: Each number's `column`, and all else that is said of it, by the keys of `Facts`.
            A cell may come in `part`s that add up.
        cells: The table, to name places in.
        facts: What holds for all of the numbers, such as `per` and `counted`.
        shape: The Lexis shape: "RR", "VV", "VH" or "TR". In "VH", the year is cohort plus age.
        notes: What had to be assumed, in sentences.
    """

    kind: str
    values: Array
    lines: Array
    axes: Mapping[str, Coded]
    cells: Cells
    facts: f.Facts
    shape: str = "RR"
    notes: tuple[str, ...] = ()

    @property
    def is_births(self) -> bool:
        """Whether it measures births, as counts, rates or intensities."""
        return self.kind in (f.BIRTHS, f.RATES, f.INTENSITIES)

    @cached_property
    def has_orders(self) -> bool:
        """Whether it has any label of order or parity but the total."""
        spans = self.labels("order")
        return any(isinstance(s, Unread) or (s.low >= 0 and s != (1, OPEN)) for s in spans)

    @property
    def has_ages(self) -> bool:
        """Whether it has any label of age but the total."""
        return any(isinstance(span, Unread) or span.low >= 0 for span in self.labels("age"))

    @property
    def is_of_women(self) -> bool:
        """Whether the table says that the people it counts are women."""
        return self.kind == f.EXPOSURE or self.labels("sex") == [f.FEMALE]

    def coded(self, axis: str) -> Coded:
        """The labels on one axis, which are all alike where the table does not have it."""
        return self.axes.get(axis) or Coded(np.zeros(len(self.values), np.int8), [UNSAID.get(axis)])

    def labels(self, axis: str) -> list[Any]:
        """The different labels that the numbers have on one axis."""
        codes, labels = self.coded(axis)
        return [labels[code] for code in present(codes)]

    def each(self, axis: str) -> list[Any]:
        """Each number's label."""
        codes, labels = self.coded(axis)
        return [labels[code] for code in codes]

    def where(self, axis: str, test: Callable[[Any], object]) -> Array:
        """Which numbers have a label that passes."""
        codes, labels = self.coded(axis)
        return np.array([bool(test(label)) for label in labels])[codes]

    def noting(self, note: str) -> "Measure":
        """The measure with one more note."""
        return replace(self, notes=(*self.notes, note))

    def only(self, rows: Array | slice) -> "Measure":
        """The measure with some of its numbers."""
        axes = {axis: Coded(codes[rows], labels) for axis, (codes, labels) in self.axes.items()}
        return replace(self, values=self.values[rows], lines=self.lines[rows], axes=axes)

    def having(self, axis: str, labels: Container[Any]) -> "Measure":
        """The measure with the numbers that have one of these labels."""
        return self.only(self.where(axis, labels.__contains__))

    def total(self, axis: str) -> "Measure":
        """The numbers of all ages or all orders, with any whose label is yet to be refused."""
        return self.only(self.where(axis, lambda one: one == TOTAL or isinstance(one, Unread)))

    def filled(self) -> "Measure":
        """The measure without its empty cells."""
        return self.only(~np.isnan(self.values))

    def without(self, axis: str) -> "Measure":
        """The measure as if its table said nothing on one axis."""
        return replace(self, axes={name: one for name, one in self.axes.items() if name != axis})

    def added_over(self, axis: str) -> "Measure":
        """The measure with numbers that differ only on one axis as parts of one cell."""
        axes = {**self.without(axis).axes, "part": joined(self.coded("part"), self.coded(axis))}
        return replace(self, axes=axes)

    def place(self, row: int | np.integer) -> str:
        """Where a number is, for a message."""
        codes, columns = self.coded("column")
        return self.cells.place(self.lines[row], columns[codes[row]])

    def check_readable(self, *, may_be_negative: bool = False) -> None:
        """Refuse labels that are not understood, and cells that are no numbers or negative."""
        for axis, (codes, labels) in self.axes.items():
            if not any(label is None or isinstance(label, Unread) for label in labels):
                continue
            lacks = axis in ("year", "draw")
            bad = self.where(axis, lambda one: isinstance(one, Unread) or (one is None and lacks))  # noqa: B023
            if (rows := np.flatnonzero(bad & ~np.isnan(self.values))).size:
                texts = [labels[code] for code in present(codes[rows]) if labels[code]]
                names, verb = (axis, "is") if len(texts) == 1 else (f"{axis}s", "are")
                cause = f"the {names} {listed(texts)} {verb} not understood"
                raise UnclearError(
                    self.cells.place(self.lines[rows[0]]),
                    cause if texts else f"the {axis} is empty",
                    "Correct the cell, or give --label 'LABEL=MEANING', with a meaning such as "
                    "2020, 15-19, under 15, 50+, 4+, unknown, total or ignore.",
                )
        for row in np.flatnonzero(np.isinf(self.values))[:1]:
            raise self.cells.not_a_number(self.lines[row], self.each("column")[row])
        if not may_be_negative and (self.values < 0).any():
            row = np.argmax(self.values < 0)
            cause = f"{self.values[row]:g} is negative, which {self.kind} cannot be"
            mend = "Correct the cell, or leave it empty if it stands for a missing number."
            raise InputError(self.place(row), cause, mend)


def joined(one: Coded, other: Coded) -> Coded:
    """The combinations of two labels."""
    pairs = one.codes.astype(np.int64) * len(other.labels) + other.codes
    found, codes = np.unique(pairs, return_inverse=True)
    both = (divmod(int(pair), len(other.labels)) for pair in found)
    return Coded(codes, [f"{one.labels[a]} {other.labels[b]}".strip() for a, b in both])


def present(codes: Array) -> Array:
    """The different codes, from 0 up. For small ones, marking is quicker than hashing."""
    seen = np.zeros(int(codes.max(initial=0)) + 1, bool)
    seen[codes] = True
    return np.flatnonzero(seen)


def place_of(measures: Sequence[Measure]) -> str:
    """The tables of some measures, for a message."""
    return " and ".join(dict.fromkeys(measure.cells.name for measure in measures))


def years_of(measures: Iterable[Measure]) -> list[int]:
    """The years that any of the measures has, in rising order."""
    return sorted({y for measure in measures for y in measure.labels("year") if isinstance(y, int)})


def as_array(measures: Sequence[Measure], axes: Sequence[str]) -> tuple[list[list[Any]], Array]:
    """The labels on some axes in rising order, and the numbers by them, with their parts added.

    A cell without a number is NaN, and one that is given twice is refused.
    """
    labels, cell = [], []
    for axis in (*axes, "part"):
        found = sorted({label for measure in measures for label in measure.labels(axis)})
        position = {label: n for n, label in enumerate(found)}
        coded = (measure.coded(axis) for measure in measures)
        labels.append(found)
        cell.append(
            np.concatenate(
                [np.array([position.get(x, 0) for x in own])[codes] for codes, own in coded]
            )
        )
    values = np.concatenate([measure.values for measure in measures])
    shape = [len(found) for found in labels]
    size = int(np.prod(shape[:-1], dtype=float))
    if size > 1_000_000 + 100 * len(values):
        cause = f"{len(values):,} numbers do not fill {' × '.join(map(str, shape[:-1]))} cells"
        raise UnclearError(place_of(measures), cause, "Check what each column is taken to hold.")
    if not len(values):
        return labels[:-1], np.empty(shape[:-1])
    known = np.flatnonzero(~np.isnan(values))
    keys = np.ravel_multi_index(cell, shape)[known]
    if (np.diff(np.sort(keys)) == 0).any():
        second = np.setdiff1d(np.arange(len(keys)), np.unique(keys, return_index=True)[1])[0]
        pair = known[np.argmax(keys == keys[second])], known[second]
        where = {axis: labels[n][cell[n][pair[1]]] for n, axis in enumerate(axes)}
        raise _duplicate_error(measures, pair, where)
    sums, seen = (np.bincount(keys // shape[-1], one, size) for one in (values[known], None))
    return labels[:-1], np.where(seen > 0, sums, np.nan).reshape(shape[:-1])


def _duplicate_error(
    measures: Sequence[Measure], pair: Sequence[int], where: f.Facts
) -> UnclearError:
    starts = np.cumsum([0, *(len(measure.values) for measure in measures)])
    owners = np.searchsorted(starts, pair, side="right") - 1
    (one, first), (other, second) = (
        (measures[n], row - starts[n]) for n, row in zip(owners, pair, strict=True)
    )
    cell = ", ".join(f"{axis} {x}" for axis, x in where.items() if x not in (TOTAL, "", None))
    cause = f"duplicate {one.kind} for {cell}, first given at {one.place(first)}"
    mend = "Keep one of the two, or choose rows with --where."
    if one.cells.name != other.cells.name:
        mend = "Give only one of the two tables; --sheet chooses a sheet."
    elif one.lines[first] == other.lines[second] and one.place(first) != other.place(second):
        mend = (
            "Leave out the wrong one with --column 'ignore=NAME'. If they are parts that add up, "
            f"name each, as in --column '{one.kind}=NAME'."
        )
    return UnclearError(other.place(second), cause, mend)
