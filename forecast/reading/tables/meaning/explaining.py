"""A table with what the user has said of its columns, labels and rows."""

from dataclasses import replace

from forecast.errors import InputError
from forecast.reading.formats.grids import tidy
from forecast.reading.formats.numbers import is_number
from forecast.reading.options import Options, each
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, find_column, is_named_sex, is_numeric, listed
from forecast.reading.tables.headings import describe, role_of

IGNORE, PARTS, SEX = "ignore", "parts", "sex"


def apply_names(cells: Cells, options: Options) -> tuple[Cells, dict[str, str]]:
    """The table with the meanings that the user gave, and the label columns among them."""
    headers, roles = dict(cells.headers), {}
    named: dict[str, str] = {}
    for meaning, names in each(options.columns).items():
        role, heading = role_of(meaning), describe(meaning)
        is_known = role or meaning in (IGNORE, PARTS, SEX)
        if not is_known and (not heading.measure or heading.unread):
            raise InputError(
                "column",
                f"{meaning!r} is not something that a column can hold",
                "Choose from year, age, order, cohort, population, sex, births, rates, exposure, "
                "women, tfr, parts and ignore, or add an order, as in births_1 or births_4plus.",
            )
        columns = list(dict.fromkeys(filter(None, (find_column(cells, name) for name in names))))
        if role and len(columns) > 1:
            cause = f"the {role} is said to be in each of {listed(columns)}"
            raise InputError(cells.name, cause, f"Give --column {role}=NAME once for this table.")
        for column in columns:
            if named.setdefault(column, meaning) != meaning:
                cause = f"it is said to hold both {named[column]} and {meaning}"
                raise InputError(cells.place(column=column), cause, "Leave one of the two out.")
            if role:
                roles[role] = column
            elif heading.measure:
                rivals = [c for c in headers if describe(c) == heading and c not in named]
                headers |= dict.fromkeys(rivals, ())
            headers[column] = () if meaning == IGNORE else (meaning,)
        if heading.measure and len(columns) > 1:
            headers |= dict.fromkeys(columns, (PARTS, meaning))
            cells = cells.noting(f"The columns {listed(columns)} of {cells.name} are added up.")
    return cells.with_headers({name: parts for name, parts in headers.items() if parts}), roles


def apply_labels(cells: Cells, options: Options) -> Cells:
    """The table with the user's meanings in place of labels, in its cells and its headers."""
    for key, (meaning, *others) in each(options.labels).items():
        heading = describe(meaning)
        if set(others) - {meaning}:
            cause = f"{key!r} is given as each of {listed((meaning, *others))}"
            raise InputError("label", cause, "Give it once, or for each column as COLUMN:LABEL.")
        if meaning != IGNORE and (heading.unread or not heading.says_something):
            raise InputError(
                "label",
                f"{meaning!r} is not something that a label can mean",
                "Give an order (1, 4+), an age (23, 15-19, under 15), a year, total, unknown, "
                "female, male, births, rates, exposure, women, tfr or ignore.",
            )
        in_cells, in_headers = find_label(cells, key)
        if is_number(key) and len(in_cells) > 1:
            cause = f"the label {key} is in each of the columns {listed(in_cells)}"
            mend = f"Say which is meant, as in --label 'COLUMN:{key}={meaning}'."
            raise InputError(cells.name, cause, mend)
        for column, texts in in_cells.items():
            if meaning == IGNORE:
                cells = replace(cells, table=cells.table[~cells.table[column].isin(texts)])
            else:
                cells = cells.relabelled(column, dict.fromkeys(texts, meaning))
        headers = {
            name: tuple(meaning if part in in_headers else part for part in parts)
            for name, parts in cells.headers.items()
            if meaning != IGNORE or not in_headers & set(parts)
        }
        if cells.table.empty:
            raise InputError(cells.name, f"every row has {key!r}", "Do not ignore that label.")
        if in_cells or in_headers:
            done = "is left out" if meaning == IGNORE else f"is read as {meaning}"
            cells = cells.with_headers(headers).noting(f"{key!r} in {cells.name} {done}.")
    return cells


def find_label(cells: Cells, key: str) -> tuple[dict[str, list[str]], set[str]]:
    """The cells, by column, and the headers that LABEL or COLUMN:LABEL means, in any case."""
    name, colon, label = key.partition(":")
    column = find_column(cells, name) if colon else None
    if column and (texts := _matching(distinct(cells, column), label)):
        return {column: texts}, set()
    in_cells = {
        column: texts
        for column in cells.table
        if _may_hold(cells, column, key) and (texts := _matching(distinct(cells, column), key))
    }
    parts = [part for parts in cells.headers.values() for part in parts]
    return in_cells, set() if in_cells and is_number(key) else set(_matching(parts, key))


def _matching(texts: list[str], label: str) -> list[str]:
    wanted = tidy(label).casefold()
    return [text for text in texts if text.casefold() == wanted]


def _may_hold(cells: Cells, column: str, label: str) -> bool:
    """A label such as 99 must not change a count of 99 births."""
    parts = cells.headers[column]
    if not is_number(label) or not is_numeric(cells, column):
        return True
    is_label = any(role_of(part) not in (None, "population") for part in parts)
    return is_label or is_named_sex(cells, column)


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
    return cells if table is cells.table else replace(cells, table=table, notes=tuple(notes))
