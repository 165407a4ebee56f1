"""All the columns of a table, sorted by what they are understood to hold."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forecast.arrays import Array
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import Options, UnclearError
from forecast.reading.tables import columns as cols
from forecast.reading.tables.cells import DECIMAL_MARKS, Cells
from forecast.reading.tables.columns import distinct, is_numeric, listed
from forecast.reading.tables.headings import AGE_REACHED, TFR, describe, is_other
from forecast.reading.tables.labels import OPEN, parse_order, parse_year, plain, special_label
from forecast.reading.tables.meaning.explaining import PARTS, apply_labels, apply_names, filter_rows
from forecast.reading.tables.meaning.roles import (
    are_twins,
    fill_labels,
    find_roles,
    read_phrases,
)
from forecast.reading.tables.meaning.schedules import Schedule, middle_age, schedule

_HINTS_OF_ORDER = r"\d|births?\b|child|order|higher|later|more|other|^(th|f)\w+(rd|th)\b"


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's columns by what they hold.

    Attributes:
        cells: The rows wanted, with the user's explanations and every label filled in.
        roles: The column of the year, age, order, cohort and population, where there is one.
        repeats: Columns that say again what another says, with that other.
        kinds: Those that say what each row's numbers are: births or women, male or female.
        parts: Those whose rows the user wants added up.
        texts: The other columns of text.
        values: The columns of numbers that are understood.
        unknown: Those that are not.
    """

    cells: Cells
    roles: dict[str, str]
    repeats: dict[str, str]
    kinds: list[str]
    parts: list[str]
    texts: list[str]
    values: list[str]
    unknown: list[str]

    @cached_property
    def ages(self) -> Array:
        """The age of each row, as a number; NaN where it has none."""
        if "age" not in self.roles:
            return np.full(len(self.cells.table), np.nan)
        codes, labels = self.cells.coded(self.roles["age"])
        return np.array(list(map(middle_age, labels)), np.float32)[codes]

    def schedule(self, column: str) -> Schedule:
        """How a column of numbers runs over the ages of the rows."""
        return schedule(self.ages, self.cells.numbers(column, strict=False))


def understand(cells: Cells, options: Options) -> Columns:
    """Sort the columns. What is not understood is listed, and not yet refused."""
    if options.decimal and not cells.decimal:
        cells = replace(cells, decimal=DECIMAL_MARKS[options.decimal])
    cells, named = apply_names(cells, options)
    roles, labels = find_roles(cells, named)
    cells = filter_rows(fill_labels(cells, set(labels)), options)
    if options.labels:
        roles, labels = find_roles(cells := apply_labels(cells, options), named)
    cells = _in_completed_years(read_phrases(cells, roles), options)
    repeats = {c: roles[role] for c, role in labels.items() if c != roles[role]}
    parts = [column for column, header in cells.headers.items() if header == (PARTS,)]
    rest = [c for c in cells.table if c not in labels and c not in parts]
    texts = [c for c in rest if not is_numeric(cells, c) or _has_sex_codes(cells, c)]
    for column in rest:
        worded = (*roles.values(), *parts, *texts)
        for other in (o for o in worded if plain(column) in (f"{plain(o)} code", plain(o))):
            is_second = other != column and other not in repeats and column not in repeats.values()
            if is_second and are_twins(cells, column, other) and _says_less(cells, column, other):
                repeats[column] = other
    texts = [column for column in texts if column not in repeats]
    kinds = [column for column in texts if cols.tells_kinds(cells, column)]
    if "order" in roles and cols.names_women(cells, roles["order"]):
        kinds.append(roles.pop("order"))
    values, unknown = _value_columns(cells, [c for c in rest if c not in (*texts, *repeats)])
    texts = [column for column in texts if column not in kinds]
    return Columns(cells, roles, repeats, kinds, parts, texts, values, unknown)


def _has_sex_codes(cells: Cells, column: str) -> bool:
    return cols.is_named_sex(cells, column) and 0 < len(distinct(cells, column)) <= 4


def _says_less(cells: Cells, code: str, words: str) -> bool:
    """Whether a column can be left out beside its twin: MEASURE beside Measure."""
    if is_numeric(cells, code):
        return True
    return plain(code) != plain(words) and (
        cols.tells_kinds(cells, words) or not cols.tells_kinds(cells, code)
    )


def _in_completed_years(cells: Cells, options: Options) -> Cells:
    """Of a table by both definitions of age, the rows of one: completed, unless otherwise asked."""
    for column in cells.table:
        if len(labels := distinct(cells, column)) == 2:
            reached = [t for t in labels if AGE_REACHED.search(plain(t)) or plain(t) == "reach"]
            completed = [t for t in labels if re.search(r"complet|^acy$", plain(t))]
            if len(reached) == len(completed) == 1:
                kept = reached if options.age_definition == "reached" else completed
                return filter_rows(cells, replace(options, where={column: kept}))
    return cells


def _value_columns(cells: Cells, numeric: list[str]) -> tuple[list[str], list[str]]:
    said = {c: [describe(part) for part in cells.headers[c] if part] for c in numeric}
    labelled = [c for c in numeric if any(h.label or h.year for h in said[c])]
    numeric = [c for c in numeric if c in labelled or distinct(cells, c)]
    sure = [
        c
        for c in numeric
        if c in labelled or any(h.says_something and not h.unread for h in said[c][-2:])
    ]
    claimed = {h.measure for c in sure for h in said[c]} | {None, TFR}
    values = [
        c
        for c in numeric
        if c in sure or (any(h.measure not in claimed for h in said[c]) and not _is_other(cells, c))
    ]
    return values, [c for c in numeric if c not in values]


def _is_other(cells: Cells, column: str) -> bool:
    """Whether a column that speaks of births or rates is of something else: "Year of birth"."""
    if is_other(column):
        return True
    return "year" in plain(column).split() and all(map(parse_year, distinct(cells, column)))


def check_understood(columns: Columns) -> None:
    """Refuse a table with no numbers to read, or with unknown columns that may hold births."""
    cells = columns.cells
    headings = {c: list(map(describe, cells.headers[c])) for c in columns.values}
    if all(any(h.measure == TFR for h in said) for said in headings.values()) and not (
        columns.values and "age" in columns.roles
    ):
        raise NoTableError(
            cells.name,
            f"none of the columns ({listed(cells.table)}) is known to hold births, rates or women",
            "Name them, as in --column births=NAME --column exposure=NAME.",
        )
    labels = {column: h.label for column, said in headings.items() for h in said if h.label}
    if labels or any(h.year for said in headings.values() for h in said):
        named = [column for column in columns.unknown if any(cells.headers[column])]
        if suspects := [column for column in named if _may_hold_births(columns, column, labels)]:
            place = cells.place(column=suspects[0]) if len(suspects) == 1 else cells.name
            names = "name is" if len(suspects) == 1 else f"names {listed(suspects)} are"
            raise UnclearError(
                place,
                f"the {names} not understood as a birth order, an age or a year",
                "Say what such a column holds with --column 'births_ORDER=NAME' or "
                "--label 'NAME=MEANING', or give --column 'ignore=NAME'.",
            )


def _may_hold_births(columns: Columns, column: str, labels: dict[str, str]) -> bool:
    """Whether an unknown column of a wide table looks like one more year, age or order."""
    if sum(special_label(label) is None for label in labels.values()) < 2:
        return re.search(r"\d{3}", column) is not None
    last = max(labels, key=lambda name: parse_order(labels[name]) or (0, 0))
    span, names = parse_order(labels[last]), list(columns.cells.table)
    own = columns.schedule(column)
    if own.is_level and not columns.schedule(last).is_level:
        return False
    if _is_other(columns.cells, column):
        return False
    is_next = abs(names.index(column) - names.index(last)) == 1
    if span and span.high != OPEN and 0 < span.low < 5 and (is_next or own.is_of_births):
        return True
    return re.search(_HINTS_OF_ORDER, plain(column)) is not None
