"""A table in any layout, long or wide, as one row for each number with its labels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import UnclearError
from forecast.reading.tables import columns as cols
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, listed
from forecast.reading.tables.headings import (
    TFR,
    Heading,
    describe,
    is_other,
)
from forecast.reading.tables.labels import (
    TOTAL,
    UNKNOWN,
    parse_age,
    parse_order,
    parse_year,
    special_label,
)
from forecast.reading.tables.meaning.explaining import PARTS
from forecast.reading.tables.meaning.understanding import Columns
from forecast.reading.tables.measures import categories

Labels = dict[str, pd.Categorical]
_UNSAID = {"year": "", "age": "total", "order": "total", "part": ""}


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows of one column, with all that the header and those rows say of them.

    `axes` are the year, age and order that they say, where the table has no column for it.
    """

    column: str
    rows: Array
    headings: tuple[Heading, ...]
    words: str
    axes: dict[str, str]

    def said(self, what: str) -> Any:
        """The measure, year or sex. The text nearest to the numbers has the last word."""
        return next(filter(None, (getattr(h, what) for h in reversed(self.headings))), None)


def long_rows(cells: Cells, labelled: Labels, blocks: list[Block]) -> pd.DataFrame:
    """The rows of a `Measure`, from blocks with their labels. Each population's lie together."""
    said = [
        _UNSAID
        | block.axes
        | {"column": block.column, "sex": block.said("sex") or ""}
        | ({"part": block.column} if PARTS in cells.headers[block.column] else {})
        for block in blocks
    ]
    sizes = [len(block.rows) for block in blocks]
    positions = np.concatenate([block.rows for block in blocks])
    numbers = np.arange(len(blocks), dtype=np.min_scalar_type(len(blocks))).repeat(sizes)
    ranked: Array | slice = slice(None)
    if "population" in labelled:
        ranked = np.argsort(labelled["population"].codes[positions], kind="stable").astype(np.int32)
    positions, numbers, values = (
        positions[ranked],
        numbers[ranked],
        values_of(cells, blocks)[ranked],
    )
    rows = {name: categories(numbers, [one[name] for one in said]) for name in said[0]}
    rows |= {name: labels[positions] for name, labels in labelled.items()}
    lines = cells.table.index.to_numpy(np.int32)[positions]
    return pd.DataFrame(rows | {"value": values, "line": lines}, copy=False)


def values_of(cells: Cells, blocks: list[Block]) -> Array:
    """The numbers of blocks, one after another; infinite where a cell is no number."""
    values = np.empty(sum(len(block.rows) for block in blocks))
    parts = np.split(values, np.cumsum([len(block.rows) for block in blocks]))
    for column in dict.fromkeys(block.column for block in blocks):
        numbers = cells.numbers(column, strict=False)
        for block, part in zip(blocks, parts, strict=False):
            if block.column == column:
                part[:] = numbers[block.rows]
    return values


def find_blocks(columns: Columns, labelled: Labels) -> tuple[list[Block], list[str]]:
    """The table's numbers in blocks, and a note on any rows that are of other things."""
    cells, kinds = columns.cells, columns.kinds
    sexes = [cols.is_sex(cells, column) for column in kinds]
    others = [t for c, sex in zip(kinds, sexes, strict=True) if not sex for t in _others(cells, c)]
    blocks = []
    for texts, rows in _groups(cells, kinds):
        beside = [_sex(t) if sex else describe(t) for t, sex in zip(texts, sexes, strict=True)]
        for column in () if set(texts) & set(others) else columns.values:
            above = cells.headers[column]
            headings = (*map(describe, above), *beside)
            blocks.append(Block(column, rows, headings, " ".join((*above, *texts)), {}))
    levels = _age_levels(cells, blocks, labelled)
    blocks = [replace(block, axes=_header_labels(block, labelled, levels)) for block in blocks]
    return blocks, [f"Rows of {cells.name} that are not used: {listed(others)}."] * bool(others)


def _sex(text: str) -> Heading:
    """Among sexes, "Total" or "1" is no label of an age or an order."""
    heading = replace(describe(text), label=None)
    if special_label(text) == UNKNOWN:
        return replace(heading, sex="unknown")
    # "Women" may be one sex of a population, or the mothers of births.
    return replace(heading, measure=None) if len(text.split()) == 1 and heading.sex else heading


def _others(cells: Cells, column: str) -> list[str]:
    """The labels of rows that hold something else, among those of births, rates or women."""
    headings = {text: describe(text) for text in distinct(cells, column)}
    claimed = {h.measure for h in headings.values() if not h.unread} | {None, TFR}
    unread = [
        text
        for text, h in headings.items()
        if not h.says_something or (h.unread and (h.measure in claimed or is_other(text)))
    ]
    orders = [span for h in headings.values() if h.label and (span := parse_order(h.label))]
    if unread and orders and 0 < max(orders).low == max(orders).high:
        raise UnclearError(
            cells.place(column=column),
            f"the labels {listed(unread)} are not understood, and may be higher birth orders",
            "Explain each with --label, as in --label 'LABEL=births_4plus' or 'LABEL=ignore'.",
        )
    return unread


def _groups(cells: Cells, columns: list[str]) -> Iterator[tuple[tuple[str, ...], Array]]:
    """The rows that have each combination of some columns' cells."""
    group = np.zeros(len(cells.table), np.int32)
    for column in columns:
        codes, texts = cells.coded(column)
        group = pd.factorize(group * len(texts) + codes)[0]
    ranked = np.argsort(group, kind="stable").astype(np.int32)
    for rows in np.split(ranked, np.bincount(group).cumsum()[:-1]):
        yield tuple(cells.table[column].iloc[rows[0]] for column in columns), rows


def row_labels(columns: Columns) -> tuple[Labels, str | None]:
    """Each row's labels, and the Lexis shape if a column of cohorts shows it."""
    labels = {role: categories(*columns.cells.coded(c)) for role, c in columns.roles.items()}
    if "cohort" not in labels:
        return labels, None
    texts = labels.pop("cohort")
    cohort = _as_numbers(texts, parse_year)
    if "age" not in labels:
        if "year" not in labels:
            return labels, None
        age = _as_numbers(labels["year"], parse_year) - cohort
        return labels | {"age": _as_labels(age, texts)}, "VV"
    age = _as_numbers(labels["age"], lambda t: (s.low or s.high) if (s := parse_age(t)) else None)
    if "year" not in labels:
        return labels | {"year": _as_labels(cohort + age.clip(min=0), texts)}, "VH"
    lag = _as_numbers(labels["year"], parse_year) - age - cohort
    if set(np.unique(lag[np.isfinite(lag)])) == {0, 1}:
        part = categories(np.nan_to_num(lag, nan=2).astype(int), ["lower", "upper", ""])
        return labels | {"part": part}, "TR"
    return labels, None


def _as_numbers(labels: pd.Categorical, parse: Callable[[str], int | None]) -> Array:
    return np.array(list(map(parse, labels.categories)), dtype=float)[labels.codes]


def _as_labels(numbers: Array, otherwise: pd.Categorical) -> pd.Categorical:
    codes, found = pd.factorize(numbers)
    texts = [*(str(int(number)) for number in found), *otherwise.categories]
    return categories(np.where(codes < 0, otherwise.codes.astype(int) + len(found), codes), texts)


def _age_levels(cells: Cells, blocks: list[Block], labelled: Labels) -> set[int]:
    """The header rows that hold ages. A table with no ages or no years anywhere is refused."""
    levels = {
        level
        for block in blocks
        for level, heading in enumerate(block.headings)
        if heading.label and (span := parse_age(heading.label)) and span.low >= 15
    }
    has = {"age": bool(levels), "year": any(block.said("year") for block in blocks)}
    for role in (role for role in has if role not in labelled and not has[role]):
        raise (NoTableError if role == "age" else UnclearError)(
            cells.name,
            f"no column is known to hold the {role} (there are {listed(cells.table, 12)})",
            f"Name it with --column {role}=NAME, or add one.",
        )
    return set() if "age" in labelled else levels


def _header_labels(block: Block, labelled: Labels, age_levels: set[int]) -> dict[str, str]:
    """The year, age and order that a block's header gives, where its rows do not."""
    axes = {"year": block.said("year")}
    for level, heading in enumerate(block.headings):
        axis = "age" if level in age_levels else "order"
        if heading.label and not (axes.get(axis) and special_label(heading.label) == TOTAL):
            axes[axis] = heading.label
    return {axis: label for axis, label in axes.items() if label and axis not in labelled}
