"""`infer`: a table's whole layout, from its cells and whatever part of it is stated."""

import re
from dataclasses import replace

from forecast.errors import InputError
from forecast.reading.formats.numbers import is_ambiguous
from forecast.reading.formats.sources import NoTableError
from forecast.reading.inference.axes import drop_what_divides_nothing, read_axes
from forecast.reading.inference.divisions import settle_divisions
from forecast.reading.inference.fields import LEFT_ASIDE, LEFT_OPEN, Purpose, Sheet, covered
from forecast.reading.inference.labelling import header_fields, row_field
from forecast.reading.inference.quantities import find_quantities
from forecast.reading.inference.roles import NUMBERS, printed_once, sort_columns, with_codes
from forecast.reading.inference.titles import add_the_rest, add_units, names_of, take_titles
from forecast.reading.layouts.layout import (
    LABELS,
    NAMES,
    OTHER_NAME,
    PARTS,
    POPULATION,
    Layout,
    kept_rows,
)
from forecast.reading.options import UnclearError
from forecast.reading.tables import facts as f
from forecast.reading.tables import hfd
from forecast.reading.tables.cells import DECIMAL_MARKS, Cells
from forecast.reading.tables.columns import are_twins, distinct, listed
from forecast.reading.tables.headings import describe, units
from forecast.reading.tables.labels import TOTAL, plain, special_label
from forecast.reading.tables.words import FATHER

_PROJECTED = re.compile(r"\b(projec|forecast|prognos|proyec)")


def infer(cells: Cells, said: Layout, purpose: Purpose) -> Layout:
    """The layout of a table. What `said` states holds, and what cannot be told is left as "?"."""
    for name in (*said.columns, *said.labels, *said.keep):
        if name and "#" not in name and name not in cells.headers:
            mend = f"Correct the layout, with one of {listed(cells.table)}."
            raise InputError(cells.name, f"there is no column {name!r}", mend)
    may_be_hfd = purpose.is_fertility and not said.columns and "Month" not in cells.table
    if may_be_hfd and hfd.is_hfd(cells):
        name = f", population {hfd.country(cells)}" if hfd.country(cells) else ""
        said = replace(said, columns=hfd.meanings(cells), every=(said.every or f.NOTHING) + name)
    roles = sort_columns(cells, said, by_month=purpose.by_month)
    filled = {c: {"": f.AS_ABOVE, **said.labels.get(c, {})} for c in printed_once(cells, roles)}
    said = replace(said, labels={**said.labels, **filled})
    cells = kept_rows(cells, said)
    sheet = _sheet(cells, with_codes(cells, roles, said), said, purpose)

    read_axes(sheet)
    take_titles(sheet)
    _choose_rows(sheet, said)
    drop_what_divides_nothing(sheet)
    is_in_doubt = not said.decimal and _guess_decimal_mark(sheet)
    add_units(sheet)
    find_quantities(
        sheet, [*sheet.titles, *(re.sub(r"[\W_]+", " ", name) for name in names_of(sheet))]
    )
    settle_divisions(sheet)
    add_the_rest(sheet)
    if is_in_doubt:  # Again, now that the quantities are known.
        said = replace(said, decimal=_guess_decimal_mark(sheet))
        sheet.notes.append(f"Numbers such as 1.234 in {cells.name} have a decimal {said.decimal}.")
    for column in (column for column, role in roles.items() if role == PARTS):
        _check_parts(sheet, column)
    if filled:
        sheet.notes.append(
            f"Empty cells in {listed(filled)} of {cells.name} repeat the label above."
        )
    return _written(sheet, said)


def _sheet(cells: Cells, roles: dict[str, str], said: Layout, purpose: Purpose) -> Sheet:
    if not (columns := [column for column, role in roles.items() if role == NUMBERS]):
        cause = f"none of the columns ({listed(cells.table, 12)}) holds numbers to read"
        raise NoTableError(cells.name, cause, "Name one, as in --column births=NAME.")
    labelling = {column: role for column, role in roles.items() if role not in (NUMBERS, f.IGNORE)}
    fields = [row_field(cells, column, role, said) for column, role in labelling.items()]
    fields += header_fields(cells, columns, said)
    return Sheet(cells, purpose, columns, fields, dict(f.facts_of(said.every) or {}))


def _choose_rows(sheet: Sheet, said: Layout) -> None:
    """Leave out projections beside estimates, fathers, and of both definitions of age, one."""
    for one in (one for one in sheet.fields if one.role not in NAMES and len(one.labels) < 200):
        is_chosen = one.role == "sex" and one.name in said.keep and len(one.labels) == 1
        if is_chosen and one.labels[0].rest:
            # Whoever chooses one sex to go with births means the women.
            one.labels[0].mean({"sex": f.FEMALE} if sheet.purpose.is_fertility else LEFT_OPEN)
        words = {label: plain(label.text) for label in one.live if not label.is_given}
        medium = "medium" if "estimates" in words.values() else None
        out = [label for label, text in words.items() if _PROJECTED.search(text) or text == medium]
        if sheet.purpose.default not in (None, f.PEOPLE) or len(out) == len(one.live):
            out = []
        out += [label for label, text in words.items() if re.fullmatch(f"({FATHER})s?", text)]
        completed = [label for label, text in words.items() if re.search(r"complet|^acy$", text)]
        if len(one.labels) == 2 and len(completed) == 1 and one.says("reached"):
            out = [x for x in one.labels if (x in completed) == bool(sheet.every.get("reached"))]
        for label in out:
            label.mean(LEFT_ASIDE)


def _guess_decimal_mark(sheet: Sheet) -> str | None:
    """The mark where only numbers such as 1.234 have one: counts are whole, unless in thousands."""
    cells, votes = sheet.cells, set()
    if cells.decimal or (sheet.purpose.by_month and cells.usual_decimal):
        cells = replace(cells, decimal=None, usual_decimal=None)
    for column in sheet.columns:
        try:
            cells.numbers(column, strict=False)
        except UnclearError:
            texts, named = distinct(cells, column), describe(column).facts.get("quantity")
            kinds = {named} if named else set(sheet.says("quantity"))
            is_scaled = sheet.says("times") or "times" in units(" ".join(sheet.titles))
            are_counts = bool(kinds) and kinds <= set(f.COUNTS) and not is_scaled
            are_whole = are_counts or sum(map(str.isdecimal, texts)) > len(texts) / 10
            marks = {"." in text for text in texts if is_ambiguous(text)}
            votes |= {"comma" if is_point == are_whole else "point" for is_point in marks}
    if len(votes) != 1:
        return None
    sheet.cells = replace(cells, decimal=DECIMAL_MARKS[mark := votes.pop()])
    return mark


def _check_parts(sheet: Sheet, column: str) -> None:
    """Refuse to add up what cannot be."""
    place, labels = sheet.cells.place(column=column), distinct(sheet.cells, column)
    if {f.RATES, f.INTENSITIES} & set(sheet.says("quantity")):
        cause = "rates of different groups of women do not add up"
        raise InputError(place, cause, "Give births and women.")
    for total in (text for text in labels if special_label(text) == TOTAL):
        mend = f"Give --where '{column}={total}' in place of --column 'parts={column}'."
        raise InputError(place, "it has a total of its own", mend)
    sheet.notes.append(
        f"Rows of {sheet.cells.name} are added up over {column}: {listed(labels, 8)}."
    )


def _written(sheet: Sheet, said: Layout) -> Layout:
    cells, notes = sheet.cells, [*sheet.cells.notes, *said.notes, *sheet.notes]
    columns, labels = dict.fromkeys(cells.table, f.IGNORE), {}
    above: dict[str, f.Facts] = {column: {} for column in sheet.columns}
    for one in (one for one in sheet.fields if not one.name):
        for facts, code in zip(above.values(), one.codes[0], strict=True):
            facts |= one.labels[code].facts
    ages = covered([x["age"] for x in above.values() if "age" in x and f.IGNORE not in x])
    for column, facts in above.items():
        # A column is not left aside if no other has its ages.
        is_lost = ages and "age" in facts and not covered([facts["age"]]) & ages
        is_lost = is_lost and f.IGNORE in facts and not said.columns and not said.labels.get("")
        columns[column] = f.UNCLEAR if is_lost and facts["age"].low >= 0 else f.in_terms(facts)
    if unused := [c for c in sheet.columns if columns[c] == f.IGNORE and c not in said.columns]:
        notes.append(f"Columns of {cells.name} that are not used: {listed(unused)}.")
    for one in (one for one in sheet.fields if one.name):
        stated = said.labels.get(one.name, {})
        meanings = {label.text: f.in_terms(label.facts) for label in one.labels if label.facts}
        meanings |= {text: own for text, own in stated.items() if own == f.AS_ABOVE}
        if one.role or meanings:
            columns[one.name], labels[one.name] = one.role or LABELS, meanings
        if left := [
            text for text, own in meanings.items() if own == f.IGNORE and text not in stated
        ]:
            notes.append(f"Rows of {cells.name} that are not used: {listed(left, 12)}.")
    for main in (x for x in sheet.fields if x.role == POPULATION and len(x.labels) > 1):
        spare = (c for c in columns if columns[c] == f.IGNORE and c not in said.columns)
        columns |= {column: OTHER_NAME for column in spare if are_twins(cells, column, main.name)}
    for column in said.keep:
        notes.append(
            f"Only rows of {cells.name} with {column} = {listed(distinct(cells, column))} are read."
        )
    every = f.in_terms(sheet.every) if sheet.every else ""
    whole = replace(said, every=every, columns=columns, labels=labels)
    return replace(whole, notes=tuple(dict.fromkeys(notes)), warnings=tuple(sheet.warnings))
