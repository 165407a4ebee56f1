"""From rows to people: their identifiers, their sex, and the values that all their rows share."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals.columns import rows_of_sex
from forecast.histories.individuals.dates import MISSING
from forecast.histories.individuals.opening import RecordFile
from forecast.histories.individuals.roles import MEN, WOMEN, Roles
from forecast.reading import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import parse_sex, snake_case


def identifiers(cells: Cells, columns: list[str]) -> pd.Series:
    """Each row's person, as text. Several columns are joined, as 12/3/2."""
    parts = [cells.table[column].str.normalize("NFKC") for column in columns]
    for column, part in zip(columns, parts, strict=True):
        codes, texts = pd.factorize(part)
        missing = texts.str.lower().isin(MISSING) | texts.str.fullmatch(r"#[A-Z/0]+[!?]")
        if missing.any():
            place = cells.place(part.index[missing[codes]][0], column)
            raise InputError(place, "the identifier is missing", "Give it on every row.")
    return parts[0].str.cat(parts[1:], sep="/") if parts[1:] else parts[0]


def number_people(cells: Cells, columns: list[str], *, one_row_each: bool) -> tuple[Array, Array]:
    """Each row's person, numbered in order of appearance, and each person's identifier."""
    if not columns:
        return np.arange(len(cells.table)), np.array([f"line {n}" for n in cells.table.index])
    person, labels = pd.factorize(identifiers(cells, columns))
    if one_row_each and (again := pd.Index(person).duplicated()).any():
        raise InputError(
            cells.place(cells.table.index[again][0], columns[0]),
            "this person has a row already",
            "Give each person one row. If it takes several columns to tell people apart, give "
            "each with --column id=HEADER.",
        )
    return person, np.asarray(labels, dtype=object)


def one_sex(
    file: RecordFile, cells: Cells, roles: Roles, sex: str | None
) -> tuple[Cells, str, list[str]]:
    """The rows of one sex. Beside a column `woman` or `man`, a column `sex` is the child's."""
    people = snake_case(roles.get("id", [""])[0])
    if people in WOMEN + MEN:
        named = "women" if people in WOMEN else "men"
        if sex not in (None, named):
            raise InputError(
                cells.place(column=roles["id"][0]),
                f"these are the histories of {named}",
                f"Leave out --sex, or give a file of {sex}.",
            )
        roles.pop("sex", None)
        return cells, named, []
    sex = sex or "women"
    if "sex" not in roles:
        return cells, sex, [f"No column gives the sex, so all are taken to be {sex}."]
    column = roles["sex"][0]
    labels = {code: parse_sex(text) for code, text in file.value_labels.get(column, {}).items()}
    text = cells.table[column].replace({code: said for code, said in labels.items() if said})
    cells = replace(cells, table=cells.table.assign(**{column: text}))
    rows = rows_of_sex(cells, column, sex)
    if "id" in roles:
        person = pd.factorize(identifiers(cells, roles["id"]))[0]
        per_person(cells, "sex", column, person, rows.astype(float))
    notes = [f"Rows of the other sex, left out: {(~rows).sum():,}."] if not rows.all() else []
    return replace(cells, table=cells.table[rows]), sex, notes


def odd_identifiers(labels: Array) -> list[str]:
    """A mistyped identifier splits one person in two, so text among numbers is pointed out."""
    odd = [label for label in labels if not label.isdecimal()]
    if not 0 < len(odd) <= len(labels) / 20:
        return []
    return [f"Identifiers that are not numbers like the rest, each a person: {listed(odd, 5)}."]


def per_person(cells: Cells, role: str, column: str, person: Array, values: Array) -> Array:
    """Each person's value. Their rows may leave it blank, but may not disagree."""
    given = np.flatnonzero(~np.isnan(values))
    who, first = np.unique(person[given], return_index=True)
    result = np.full(person.max() + 1, np.nan)
    result[who] = values[given[first]]
    if (differs := given[values[given] != result[person[given]]]).size:
        text = cells.table[column]
        row, of_child = differs[0], role in ("sex", "weight")
        other = given[first[np.searchsorted(who, person[row])]]
        raise InputError(
            cells.place(text.index[row], column),
            f"{text.iloc[row]!r} differs from {text.iloc[other]!r} on line {text.index[other]}, "
            "which is the same person's",
            "Correct one of them, or give different people different identifiers."
            + f" If the column is the child's, leave it out with --column {role}=" * of_child,
        )
    return result
