"""Which columns of a table label its rows, and which rows are wanted."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from forecast.errors import InputError
from forecast.reading.formats.numbers import parse_number
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import Options, each
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.headings import EXPOSURE, WOMEN, describe, role_of
from forecast.reading.tables.labels import OPEN, parse_age, parse_order, parse_year, plain

_SAMPLE = 200
_MAX_KINDS = 40


def listed(items: Iterable[object], most: int = 40) -> str:
    """Choices for a message, quoted."""
    shown = [repr(str(item)) for item in items]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def find_column(cells: Cells, wanted: str) -> str | None:
    """The column that a user means, in any case."""
    names = sorted(cells.table, key=lambda name: name != wanted)
    return next((name for name in names if plain(name) == plain(wanted)), None)


def distinct(cells: Cells, column: str) -> list[str]:
    """A column's different cells, without the empty one."""
    return [text for text in cells.table[column].unique() if text]


def is_numeric(cells: Cells, column: str) -> bool:
    """Whether most of what a column holds is numbers, or it holds nothing."""
    values = [parse_number(text) for text in distinct(cells, column)[:_SAMPLE]]
    words = values.count(None)
    return words <= sum(value is not None and not math.isnan(value) for value in values)


def apply_names(cells: Cells, options: Options) -> tuple[Cells, dict[str, str]]:
    """The table with the meanings that the user gave, and the label columns among them."""
    headers, roles = dict(cells.headers), {}
    for meaning, names in each(options.columns).items():
        role, heading = role_of(meaning), describe(meaning)
        if not role and meaning != "ignore" and (not heading.measure or heading.unread):
            raise InputError(
                "column",
                f"{meaning!r} is not something that a column can hold",
                "Choose from year, age, order, cohort, population, births, rates, exposure, "
                "women and ignore, or add an order, as in births_1 or births_4plus.",
            )
        for column in filter(None, (find_column(cells, name) for name in names)):
            if role:
                roles[role] = column
            else:
                rivals = [c for c in headers if describe(c) == heading and c not in names]
                headers |= dict.fromkeys(rivals, ())
            headers[column] = () if meaning == "ignore" else (meaning,)
    headers = {name: parts for name, parts in headers.items() if parts}
    return replace(cells, table=cells.table[list(headers)], headers=headers), roles


def find_roles(cells: Cells, named: dict[str, str]) -> tuple[dict[str, str], set[str]]:
    """The column of each label (year, age, ...), and all columns that hold labels."""
    candidates: dict[str, list[str]] = {}
    for column, parts in cells.headers.items():
        role = next(filter(None, map(role_of, reversed(parts))), None)
        # "Birth order" may stand above "First child", and "Age" above "15-19".
        is_span = any(describe(part).label or describe(part).year for part in parts[1:])
        if role and not is_span and distinct(cells, column) and not _counts_women(cells, column):
            candidates.setdefault(role, []).append(column)
    taken = {column for columns in candidates.values() for column in columns}
    for column in cells.table:
        if column not in taken and (role := _role_by_content(cells, column)):
            candidates.setdefault(role, [column])
    roles = {
        role: named.get(role) or _choose(cells, role, columns)
        for role, columns in candidates.items()
    }
    return roles, taken | set(roles.values())


def _counts_women(cells: Cells, column: str) -> bool:
    """Whether a column such as "population" holds counts, and not names or codes."""
    if describe(column).measure != WOMEN or not is_numeric(cells, column):
        return False
    others = {describe(name).measure for name in cells.table if name != column}
    return not others & {EXPOSURE, WOMEN} or len(distinct(cells, column)) > len(cells.table) / 6


def _role_by_content(cells: Cells, column: str) -> str | None:
    labels = distinct(cells, column)
    unnamed = not any(cells.headers[column])
    if not labels or len(labels) > _SAMPLE:
        return None
    if is_numeric(cells, column):
        if not unnamed or any(parse_number(text) is None for text in labels):
            return None
        if all(map(parse_year, labels)):
            return "year"
        is_ages = all(text.isdecimal() and 10 <= int(text) <= 60 for text in labels)
        return "age" if is_ages and column == cells.table.columns[0] else None
    for role, parse, reach in (
        ("age", parse_age, range(15, 130)),
        ("order", parse_order, range(1, 15)),
    ):
        spans = [span for span in map(parse, labels) if span]
        if len(spans) > max(0.8 * len(labels), 1) and max(spans).low in reach:
            return role
    return None


def _choose(cells: Cells, role: str, columns: list[str]) -> str:
    """One of several columns for a label. Exports often give both a code and its words."""
    if role == "population":
        few = [c for c in columns if len(distinct(cells, c)) <= len(cells.table) / 2] or columns
        return max(few, key=lambda c: (len(distinct(cells, c)), plain(c) == "population"))
    exact = [column for column in columns if plain(column) == role]
    first = (exact or columns)[0]
    parse = {"age": parse_age, "order": parse_order}.get(role, parse_year)
    meanings = cells.table[columns].drop_duplicates().map(parse).dropna()
    if len(exact) != 1 and (meanings.nunique(axis=1) > 1).any():
        cause = f"the {role} could be in any of the columns {listed(columns)}"
        raise InputError(cells.name, cause, f"Name one, as in --column '{role}={first}'.")
    return first


def fill_labels(cells: Cells, labels: set[str]) -> Cells:
    """Repeat labels that are printed only once above their rows, and drop repeated headers."""
    table = cells.table
    table = table[~(table.to_numpy() == table.columns.to_numpy(object)).all(axis=1)].copy()
    last = max((n for n, column in enumerate(table) if column in labels), default=0)
    blank_so_far, filled = pd.Series(True, index=table.index), []
    for column in table.columns[:last]:
        if (column in labels or not is_numeric(cells, column)) and distinct(cells, column):
            blank_so_far &= table[column] == ""
            if blank_so_far.any():
                above = pd.Series(range(len(table)), table.index).mask(blank_so_far).ffill()
                table[column] = table[column].to_numpy()[above.fillna(0).to_numpy(int)]
                filled.append(column)
    note = f"Empty cells in {listed(filled)} of {cells.name} repeat the label above them."
    return replace(cells, table=table, notes=(*cells.notes, *[note][: len(filled)]))


def filter_rows(cells: Cells, options: Options) -> Cells:
    """The rows that `where` asks for, by those of its columns that the table has."""
    table, notes = cells.table, list(cells.notes)
    for name, values in each(options.where).items():
        if column := find_column(cells, name):
            wanted = {value.casefold().strip() for value in values}
            present = table[column].unique()
            kept = [text for text in present if text.casefold() in wanted]
            if not kept:
                cause = f"no row has {listed(values)}"
                mend = f"Choose from {listed(present)}."
                raise InputError(cells.place(column=column), cause, mend)
            table = table[table[column].isin(kept)]
            notes.append(f"Only rows of {cells.name} with {column} = {listed(kept)} are read.")
    return replace(cells, table=table, notes=tuple(notes))


def counts_from_zero(cells: Cells, column: str) -> bool:
    """Whether the name of the column of orders says that it counts earlier children."""
    words = plain(" ".join((column, *cells.headers[column])))
    return re.search(r"previous|prior|earlier", words) is not None


def is_sex(cells: Cells, column: str) -> bool:
    if re.fullmatch(r"(by )?(sex|gender|geschlecht|sexe|sexo)( .*)?", plain(column)):
        return True
    headings = [describe(text) for text in distinct(cells, column)[:_MAX_KINDS]]
    return {h.sex for h in headings if not h.unread} >= {"male", "female"}


def tells_kinds(cells: Cells, column: str) -> bool:
    """Whether a column says what each row's numbers are: births or women, male or female."""
    if len(labels := distinct(cells, column)) > _MAX_KINDS:
        return False
    headings = [describe(text) for text in labels]
    measures = {h.measure for h in headings if h.measure and not h.unread}
    return is_sex(cells, column) or (bool(measures) and all(h.says_something for h in headings))


def names_women(cells: Cells, column: str) -> bool:
    return any(describe(text).measure in (EXPOSURE, WOMEN) for text in distinct(cells, column))


def value_columns(cells: Cells, numeric: list[str]) -> tuple[list[str], list[str]]:
    """The columns of numbers that are understood, and those that are not."""
    said = {c: [describe(part) for part in cells.headers[c] if part] for c in numeric}
    labelled = [c for c in numeric if any(h.label or h.year for h in said[c])]
    numeric = [c for c in numeric if c in labelled or distinct(cells, c)]
    sure = [
        c
        for c in numeric
        if c in labelled or any(h.says_something and not h.unread for h in said[c][-2:])
    ]
    claimed = {h.measure for c in sure for h in said[c]} | {None}
    values = [c for c in numeric if c in sure or any(h.measure not in claimed for h in said[c])]
    ignored = [c for c in numeric if c not in values]
    labels = {c: h.label for c in values for h in said[c] if h.label}
    for column in ignored if labelled else ():
        if any(cells.headers[column]) and _may_hold_births(cells, column, labels):
            raise InputError(
                cells.place(column=column),
                "the name is not understood as a birth order, an age or a year",
                f"Say what it holds, as in --column 'births_4plus={column}', "
                f"or give --column 'ignore={column}'.",
            )
    if not values:
        raise NoTableError(
            cells.name,
            f"none of the columns ({listed(cells.table)}) is known to hold births, rates or women",
            "Name them, as in --column births=NAME --column exposure=NAME.",
        )
    return values, ignored


def _may_hold_births(cells: Cells, column: str, labels: dict[str, str]) -> bool:
    """Whether an unknown column of a wide table looks like one more year, age or order."""
    if len(labels) < 2:
        return re.search(r"\d{3}", column) is not None
    last = max(labels, key=lambda name: parse_order(labels[name]) or (0, 0))
    span, names = parse_order(labels[last]), list(cells.table)
    is_next = abs(names.index(column) - names.index(last)) == 1
    if span and span.high != OPEN and span.low < 5 and is_next:
        return True
    hints = r"\d|births?\b|child|order|higher|later|more|other|^(th|f)\w+(rd|th)\b"
    return re.search(hints, plain(column)) is not None
