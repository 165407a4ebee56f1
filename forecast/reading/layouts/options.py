"""The reading options as the part of a layout that they state."""

from collections.abc import Sequence
from dataclasses import replace

from forecast.errors import InputError
from forecast.reading.formats.grids import tidy
from forecast.reading.formats.numbers import is_number
from forecast.reading.layouts.layout import HEADER, PARTS, ROLES, Layout
from forecast.reading.options import RATE_UNITS, Options, each
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, find_column, is_numeric, listed
from forecast.reading.tables.headings import describe, role_of


def with_options(layout: Layout, cells: Cells, options: Options) -> Layout:
    """A stated layout with what the options say of this table, which has the last word."""
    columns = {**layout.columns, **_columns(cells, options)}
    labels = {column: dict(own) for column, own in layout.labels.items()}
    added = [column for column, meaning in columns.items() if ", part " in meaning]
    notes = [f"The columns {listed(added)} of {cells.name} are added up."] if added else []
    for key, (meaning, *others) in each(options.labels).items():
        if set(others) - {meaning}:
            cause = f"{key!r} is given as each of {listed((meaning, *others))}"
            raise InputError("label", cause, "Give it once, or for each column as COLUMN:LABEL.")
        found = _find_label(cells, key, columns)
        if is_number(key) and len(found) > 1:
            cause = f"the label {key} is in each of the columns {listed(found)}"
            mend = f"Say which is meant, as in --label 'COLUMN:{key}={meaning}'."
            raise InputError(cells.name, cause, mend)
        for column, texts in found.items():
            labels.setdefault(column, {}).update(dict.fromkeys(texts, meaning))
        if found:
            done = "is left out" if meaning == f.IGNORE else f"is read as {meaning}"
            notes.append(f"{key!r} in {cells.name} {done}.")
    where = {find_column(cells, name): tuple(kept) for name, kept in each(options.where).items()}
    terms = (
        layout.every,
        f"per {RATE_UNITS[options.unit]}" if options.unit in RATE_UNITS else options.unit,
        options.age_definition,
        options.counted,
        "previous children" if options.first_order == 0 else None,
        "empty is zero" if options.missing else None,
    )
    every = {key: one for term in terms for key, one in (f.facts_of(term or "") or {}).items()}
    return replace(
        layout,
        decimal=options.decimal or layout.decimal,
        encoding=options.encoding or layout.encoding,
        every=f.in_terms(every) if every else "",
        columns=columns,
        labels=labels,
        keep={**layout.keep, **{column: kept for column, kept in where.items() if column}},
        notes=tuple(notes),
    )


def check_names_exist(tables: Sequence[Cells], options: Options) -> None:
    """Refuse an option about a column or a label that none of the tables has."""
    place = " and ".join(cells.name for cells in tables)
    named = [name for names in each(options.columns).values() for name in names]
    for name in (*named, *each(options.where)) if tables else ():
        if not any(find_column(cells, name) for cells in tables):
            present = dict.fromkeys(column for cells in tables for column in cells.table)
            mend = f"Choose from {listed(present)}."
            raise InputError(place, f"there is no column {name!r}", mend)
    for label in each(options.labels) if tables else ():
        if not any(_find_label(cells, label, _columns(cells, options)) for cells in tables):
            raise InputError(place, f"there is no label {label!r}", "Copy it from the table.")


def _columns(cells: Cells, options: Options) -> dict[str, str]:
    rivals: dict[str, str] = {}
    named: dict[str, str] = {}
    for text, names in each(options.columns).items():
        role = text if text in (*ROLES, f.IGNORE) else role_of(text)
        if not (role or f.facts_of(text) or "quantity" in describe(text).facts):
            raise InputError(
                "column",
                f"{text!r} is not something that a column can hold",
                "Choose from year, age, order, cohort, population, sex, births, rates, exposure, "
                "women, people, deaths, tfr, parts and ignore, or add an order, as in births_1.",
            )
        columns = list(dict.fromkeys(filter(None, (find_column(cells, name) for name in names))))
        if role not in (None, f.IGNORE, PARTS) and len(columns) > 1:
            cause = f"the {role} is said to be in each of {listed(columns)}"
            raise InputError(cells.name, cause, f"Give --column {role}=NAME once for this table.")
        for number, column in enumerate(columns, start=1):
            if column in named:
                cause = f"it is said to hold both {named[column]} and {text}"
                raise InputError(cells.place(column=column), cause, "Leave one of the two out.")
            named[column] = role or (f"{text}, part {number}" if len(columns) > 1 else text)
            rivals |= {
                c: f.IGNORE for c in cells.table if not role and describe(c) == describe(text)
            }
    return rivals | named


def _find_label(cells: Cells, key: str, said: dict[str, str]) -> dict[str, list[str]]:
    """By column or `HEADER`, the texts that LABEL or COLUMN:LABEL means, in any case."""

    def matching(texts: Sequence[str], label: str) -> list[str]:
        return [text for text in texts if text.casefold() == tidy(label).casefold()]

    def may_hold(column: str) -> bool:  # A label such as 99 must not change a count of 99 births.
        roles = {said.get(column), *map(role_of, cells.headers[column])} & set(ROLES)
        return not (is_number(key) and is_numeric(cells, column)) or bool(roles - {"population"})

    name, colon, label = key.partition(":")
    column = find_column(cells, name) if colon else None
    if column and (texts := matching(distinct(cells, column), label)):
        return {column: texts}
    found = {
        c: own for c in cells.table if may_hold(c) and (own := matching(distinct(cells, c), key))
    }
    texts = matching([text for texts in cells.headers.values() for text in texts], key)
    return found | {HEADER: texts} if texts and not (found and is_number(key)) else found
