"""From a table of records to birth histories."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.histories.individuals import columns as headers
from forecast.histories.individuals.dates import MISSING, Dates, read_dates
from forecast.histories.individuals.records import INSTANT, BirthHistories
from forecast.histories.individuals.rules import Records, apply_rules
from forecast.reading import Cells, read_cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import says_simulated, snake_case

WOMEN = ("woman", "woman_id", "mother", "mother_id")
MEN = ("man", "man_id", "father", "father_id")
NAMES = {
    "id": (*WOMEN, *MEN, "person", "person_id", "caseid", "id"),
    "born": ("born", "woman_born", "mother_born", "birth_date", "date_of_birth", "dob", "v011"),
    "observed_until": ("observed_until", "interview", "interview_date", "censored", "v008"),
    "child_born": ("child_born", "child_birth_date", "child_dob", "b3"),
    "married": ("married", "marriage_date", "date_of_marriage", "v509"),
    "marriage_ended": ("marriage_ended", "marriage_end"),
    "weight": ("weight", "weights", "sample_weight", "v005"),
    "sex": ("sex", "gender"),
}
CHILD_STEMS = (*NAMES["child_born"], "child", "birth")
PERSON_DATES = ("born", "observed_until", "married", "marriage_ended")


def read(
    source: FilePath | pd.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    dates: str = "auto",
    sex: str | None = None,
    weighted: bool = True,
    strict: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> BirthHistories:
    """Read birth histories: a row per child, or a row per person with a column per child.

    The columns are `woman` (or `man`, or `id`), `born`, `observed_until` and `child_born` (or
    `child_1`, `child_2`, ...), and optionally `married`, `marriage_ended`, `weight` and `sex`.
    A childless person has one row without a child. The result's `notes` state every rule that
    was applied, with the number of records it touched.

    Args:
        source: A file or a DataFrame.
        columns: Headers that differ from the usual ones, by role: `{"born": "dob_mother"}`.
            For a column per child, give `child_born` the headers without their numbers.
        dates: "decimal", "cmc", "day-first" or "month-first", where the file leaves it open.
        sex: "women" or "men". By default women, unless the people's column is `man` or `father`.
        weighted: Whether to use a column of weights.
        strict: Refuse impossible dates instead of leaving them out.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file, where it cannot be told.
        decimal: The decimal mark, where it cannot be told.
    """
    cells = read_cells(source, sheet=sheet, encoding=encoding, decimal=decimal)
    return from_cells(
        cells, columns=columns, dates=dates, sex=sex, weighted=weighted, strict=strict
    )


def from_cells(
    cells: Cells,
    *,
    columns: Mapping[str, str] | None,
    dates: str,
    sex: str | None,
    weighted: bool,
    strict: bool,
) -> BirthHistories:
    """`read`, for a table that is already text cells."""
    headers.check_sex(sex)
    found, children = _find_columns(cells, dict(columns or {}))
    if not weighted:
        found.pop("weight", None)
    cells, sex, notes = _one_sex(cells, found, sex)
    if unused := [c for c in cells.table.columns if c not in (*found.values(), *children)]:
        notes.append(f"Columns not used: {listed(unused)}.")

    dated = {role: found[role] for role in PERSON_DATES if role in found}
    parsed, date_notes = read_dates(cells, [*dated.values(), *children], kind=dates)
    values = {role: parsed[column].middle for role, column in dated.items()}
    values["observed_until"], end_notes = _end_of_observation(parsed[found["observed_until"]])
    if "weight" in found:
        values["weight"] = _weights(cells, found["weight"])

    person, labels = _people(cells, found.get("id"), one_row_each=len(children) > 1)
    child_born = np.column_stack([parsed[column].middle for column in children])
    row, slot = np.nonzero(~np.isnan(child_born))
    lines = cells.table.index.to_numpy()
    records = Records(
        place=cells.place,
        sex=sex,
        labels=labels,
        lines=lines[np.unique(person, return_index=True)[1]],
        people={role: _per_person(cells, found[role], person, v) for role, v in values.items()},
        parent=person[row],
        child_born=child_born[row, slot],
        child_lines=lines[row],
    )
    notes += date_notes + end_notes + _odd_identifiers(labels)
    if undated := int((np.isnan(child_born).all(axis=1) & (np.bincount(person)[person] > 1)).sum()):
        notes.append(
            f"Rows without a child's date, of {sex} who have other rows: {undated:,}. They add no "
            "child. If they are children, give their dates, or later birth orders are too low."
        )
    histories = apply_rules(records, strict=strict)
    return replace(
        histories,
        name=headers.name_of(cells),
        notes=(*headers.file_notes(cells), *notes, *histories.notes),
        simulated=says_simulated(cells.titles),
    )


def _find_columns(cells: Cells, chosen: dict[str, str]) -> tuple[dict[str, str], list[str]]:
    """The headers by role, and the one or more headers of the children's dates."""
    stems = [snake_case(chosen["child_born"])] if "child_born" in chosen else CHILD_STEMS
    pattern = re.compile(rf"(?:{'|'.join(map(re.escape, stems))})_?(\d+)(?:_born)?")
    numbered = {
        header: int(match[1])
        for header in cells.table.columns
        if (match := pattern.fullmatch(snake_case(header)))
    }
    if numbered:
        chosen.pop("child_born", None)
    found = headers.find_columns(cells, NAMES, chosen)
    headers.require(cells, found, "born", "the parent's own date of birth")
    headers.require(cells, found, "observed_until", "the date of the interview or last observation")
    if "marriage_ended" in found:
        headers.require(cells, found, "married", "the date of marriage")
    if numbered:
        found.pop("child_born", None)
        return found, sorted(numbered, key=numbered.__getitem__)
    headers.require(cells, found, "child_born", "the children's dates of birth")
    headers.require(cells, found, "id", "the woman or man whose child it is")
    return found, [found["child_born"]]


def _one_sex(cells: Cells, found: dict[str, str], sex: str | None) -> tuple[Cells, str, list[str]]:
    """The rows of one sex. Beside a column `woman` or `man`, a column `sex` is the child's."""
    people = snake_case(found.get("id", ""))
    if people in WOMEN + MEN:
        named = "women" if people in WOMEN else "men"
        if sex not in (None, named):
            raise InputError(
                cells.place(column=found["id"]),
                f"these are the histories of {named}",
                f"Leave out --sex, or give a file of {sex}.",
            )
        found.pop("sex", None)
        return cells, named, []
    sex = sex or "women"
    if "sex" not in found:
        return cells, sex, [f"No column gives the sex, so all are taken to be {sex}."]
    rows = headers.rows_of_sex(cells, found["sex"], sex)
    if "id" in found:
        person = pd.factorize(cells.table[found["id"]])[0]
        _per_person(cells, found["sex"], person, rows.astype(float))
    notes = [f"Rows of the other sex, left out: {(~rows).sum():,}."] if not rows.all() else []
    return replace(cells, table=cells.table[rows]), sex, notes


def _end_of_observation(until: Dates) -> tuple[Array, list[str]]:
    """The end of a day or year, the middle of a month, and the end of a register's December."""
    end = until.middle + until.length / 2
    by_month = until.length == 1 / 12
    december = by_month & (np.abs(end - np.round(end)) < INSTANT)
    closing = december & (end == np.nanmax(end, initial=0))
    notes = []
    if closing.mean() > 0.5:
        by_month &= ~closing
        notes.append(
            f"Most histories end in December {end[closing][0] - 1:.0f}. That is taken as a "
            "register's closing date, 31 December."
        )
    if (until.length == 1).any():
        notes.append("Observation until a year is taken to last to 31 December of that year.")
    return np.where(by_month, until.middle, end), notes


def _weights(cells: Cells, column: str) -> Array:
    weight = cells.numbers(column)
    if (bad := (weight < 0) | np.isinf(weight)).any():
        raise InputError(
            cells.place(cells.table.index[np.argmax(bad)], column),
            f"the weight is {weight[bad][0]:g}",
            "Give a weight of 0 or more.",
        )
    return weight


def _people(cells: Cells, column: str | None, *, one_row_each: bool) -> tuple[Array, Array]:
    """Each row's person, numbered in order of appearance, and each person's identifier."""
    if column is None:
        return np.arange(len(cells.table)), np.array([f"line {n}" for n in cells.table.index])
    person, labels = pd.factorize(cells.table[column].str.normalize("NFKC"))
    missing = labels.str.lower().isin(MISSING) | labels.str.fullmatch(r"#[A-Z/0]+[!?]")
    faults = [(missing[person], "the identifier is missing", "Give it on every row.")]
    if one_row_each:
        mend = "With a column per child, give each person one row."
        faults.append((pd.Index(person).duplicated(), "this person has a row already", mend))
    for bad, cause, mend in faults:
        if bad.any():
            raise InputError(cells.place(cells.table.index[np.argmax(bad)], column), cause, mend)
    return person, np.asarray(labels, dtype=object)


def _odd_identifiers(labels: Array) -> list[str]:
    """A mistyped identifier splits one person in two, so text among numbers is pointed out."""
    odd = [label for label in labels if not label.isdecimal()]
    if not 0 < len(odd) <= len(labels) / 20:
        return []
    return [f"Identifiers that are not numbers like the rest, each a person: {listed(odd, 5)}."]


def _per_person(cells: Cells, column: str, person: Array, values: Array) -> Array:
    """Each person's value. Their rows may leave it blank, but may not disagree."""
    given = np.flatnonzero(~np.isnan(values))
    who, first = np.unique(person[given], return_index=True)
    result = np.full(person.max() + 1, np.nan)
    result[who] = values[given[first]]
    if (differs := given[values[given] != result[person[given]]]).size:
        text = cells.table[column]
        row = differs[0]
        other = given[first[np.searchsorted(who, person[row])]]
        raise InputError(
            cells.place(text.index[row], column),
            f"{text.iloc[row]!r} differs from {text.iloc[other]!r} on line {text.index[other]}, "
            "which is the same person's",
            "Correct one of them, or give different people different identifiers.",
        )
    return result
