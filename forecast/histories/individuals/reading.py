"""From a table of records to birth histories."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import ForecastWarning, InputError
from forecast.files import FilePath
from forecast.histories.individuals import codes, doubts, weights
from forecast.histories.individuals.columns import Chosen, check_sex, file_notes, name_of
from forecast.histories.individuals.dates import Dates, read_dates
from forecast.histories.individuals.mends import check_columns, sibling_warnings, understood
from forecast.histories.individuals.opening import RecordFile, open_records
from forecast.histories.individuals.people import (
    identifiers,
    number_people,
    odd_identifiers,
    one_sex,
    per_person,
)
from forecast.histories.individuals.records import INSTANT, BirthHistories
from forecast.histories.individuals.roles import (
    NAMES,
    OF_CHILDREN,
    PERSON_DATES,
    Roles,
    find_roles,
    in_words,
    lacking_roles,
)
from forecast.histories.individuals.rules import Records, apply_rules
from forecast.reading import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import says_simulated, snake_case

# Of a Stata or SPSS file with more columns than this, only those that may be needed are loaded.
MANY_COLUMNS = 100


@dataclass(frozen=True)
class Choices:
    """What the user says of the records, as `read` describes it."""

    columns: Chosen | None = None
    missing: Sequence[str | int] = ()
    dates: str = "auto"
    sex: str | None = None
    weighted: bool = True
    strict: bool = False


@dataclass
class _Table:
    """One file's cells and roles, with what there is to say of them so far."""

    file: RecordFile
    cells: Cells
    roles: Roles
    notes: list[str]
    warnings: list[str]
    dates: dict[str, Dates] = field(default_factory=dict)

    @property
    def unused(self) -> list[str]:
        used = {header for headers in self.roles.values() for header in headers}
        return [header for header in self.file.headers if header not in used]


def read(
    source: FilePath | pd.DataFrame,
    *,
    people: FilePath | pd.DataFrame | None = None,
    columns: Chosen | None = None,
    missing: Sequence[str | int] = (),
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
    was applied, with the number of records it touched, and its `warnings` what looks wrong.

    Args:
        source: A table, a Stata or SPSS file, or a DataFrame.
        people: A file with a row for each person, where `source` has only the births.
        columns: Headers that differ from the usual ones, by role: `{"born": "dob_mother"}`.
            For a column per child, give `child_born` a list, or the headers without their
            numbers. `id` takes a list too. An empty header leaves a role's usual column unused.
        missing: Codes that stand for no date, such as 9999.
        dates: "decimal", "cmc", "day-first" or "month-first", where the file leaves it open.
        sex: "women" or "men". By default women, unless the people's column is `man` or `father`.
        weighted: Whether to use a column of weights.
        strict: Refuse impossible dates instead of leaving them out.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file, where it cannot be told.
        decimal: The decimal mark, where it cannot be told.
    """
    file = open_records(source, sheet=sheet, encoding=encoding, decimal=decimal)
    everyone = None if people is None else open_records(people, encoding=encoding, decimal=decimal)
    return from_files(file, everyone, Choices(columns, missing, dates, sex, weighted, strict))


def from_files(file: RecordFile, people: RecordFile | None, choices: Choices) -> BirthHistories:
    """`read`, for files that are open."""
    check_sex(choices.sex)
    if people is None:
        births = parents = _load(file, [*NAMES], choices, joined=False)
    else:
        births = _load(file, ["id", *OF_CHILDREN], choices, joined=True)
        parents = _load(people, [r for r in NAMES if r not in OF_CHILDREN], choices, joined=True)
    tables = [parents] if people is None else [parents, births]
    with _explained(tables):
        histories = _histories(parents, births, choices)
    said = [warning for table in tables for warning in table.warnings]
    said += doubts.sample_warnings(histories)
    for warning in said:
        warnings.warn(warning, ForecastWarning, stacklevel=3)
    notes = [note for table in tables for note in table.notes]
    return replace(
        histories,
        name=name_of(births.cells),
        notes=tuple(dict.fromkeys([*notes, *histories.notes])),
        warnings=tuple(said),
        simulated=any(says_simulated(table.cells.titles) for table in tables),
    )


@contextmanager
def _explained(tables: list[_Table]) -> Iterator[None]:
    """Add to a refusal how the columns were understood."""
    try:
        yield
    except InputError as error:
        how = "".join(understood(table.file, table.roles) for table in tables)
        raise InputError(error.place, error.cause, error.mend + how) from None


def _load(file: RecordFile, among: list[str], choices: Choices, *, joined: bool) -> _Table:
    """The columns of the roles `among` those that this file is to give, without missing codes."""
    roles = find_roles(file, choices.columns, among)
    if not choices.weighted:
        roles.pop("weight", None)
    wanted = file.headers
    if len(wanted) > MANY_COLUMNS:
        wanted = [header for headers in roles.values() for header in headers]
        wanted += [h for h in file.headers if snake_case(h) in doubts.DESIGN_COLUMNS]
        wanted += [] if "weight" in roles else weights.named_like_weights(file, file.headers)
    named = [choices.missing] if isinstance(choices.missing, str | int) else choices.missing
    cells, notes, said = codes.without_codes(file, file.load(wanted), roles, [*map(str, named)])
    check_columns(file, cells, roles, lacking_roles(roles, among, joined=joined))
    return _Table(file, cells, roles, [*file_notes(cells), *notes], said)


def _histories(parents: _Table, births: _Table, choices: Choices) -> BirthHistories:
    everyone, roles = parents.cells, parents.roles
    parents.cells, sex, notes = one_sex(parents.file, parents.cells, roles, choices.sex)
    parents.notes += notes
    for table in (parents,) if births is parents else (parents, births):
        _read_dates(table, choices.dates)
    children = births.roles["child_born"]
    one_row_each = len(children) > 1 or births is not parents
    person, labels = number_people(parents.cells, roles.get("id", []), one_row_each=one_row_each)
    parents.notes += odd_identifiers(labels)
    parent = person if births is parents else _parents_of(births, everyone, roles["id"], labels)

    child_born = np.column_stack([births.dates[column].middle for column in children])
    row, slot = np.nonzero(~np.isnan(child_born) & (parent >= 0)[:, None])
    records = Records(
        place=parents.cells.place,
        sex=sex,
        labels=labels,
        lines=parents.cells.table.index.to_numpy()[np.unique(person, return_index=True)[1]],
        people=_values(parents, person),
        parent=parent[row],
        child_born=child_born[row, slot],
        child_lines=births.cells.table.index.to_numpy()[row],
        child_place=births.cells.place,
        has_missing_values=parents.file.is_labelled or bool(choices.missing),
    )
    empty = np.isnan(child_born).all(axis=1)
    if undated := int((empty & pd.Index(parent).duplicated(keep=False) & (parent >= 0)).sum()):
        births.notes.append(
            f"Rows without a child's date, of {sex} who have other rows: {undated:,}. They add no "
            "child. If they are children, give their dates, or later birth orders are too low."
        )
    histories = apply_rules(records, strict=choices.strict)
    births.warnings += sibling_warnings(births.cells, children, births.unused, histories.born)
    _compare_with_file(parents, person, records, choices)
    return histories


def _read_dates(table: _Table, kind: str) -> None:
    table.cells, month_notes = codes.with_months(table.cells, table.roles)
    table.dates, notes = read_dates(table.cells, codes.date_columns(table.roles), kind=kind)
    unused = [f"Columns not used: {listed(table.unused, 20)}."] if table.unused else []
    table.notes[:0] = [f"Columns: {in_words(table.roles)}.", *unused]
    table.notes += month_notes + notes


def _parents_of(births: _Table, everyone: Cells, columns: list[str], labels: Array) -> Array:
    """Each row's parent among `labels`; -1 for a parent of the other sex."""
    own = identifiers(births.cells, births.roles["id"])
    if (strangers := ~own.isin(identifiers(everyone, columns))).any():
        raise InputError(
            births.cells.place(own.index[strangers][0], births.roles["id"][0]),
            f"{own[strangers].iloc[0]!r} is not in {everyone.name} ({strangers.sum():,} of "
            f"{len(own):,} rows)",
            "Give every parent there, with the same identifiers.",
        )
    return pd.Index(labels).get_indexer(own)


def _values(table: _Table, person: Array) -> dict[str, Array]:
    """Each person's dates, weight and all-women factor, by role."""
    cells, header = table.cells, {role: headers[0] for role, headers in table.roles.items()}
    values = {role: table.dates[header[role]].middle for role in PERSON_DATES if role in header}
    values["observed_until"], notes = _end_of_observation(table.dates[header["observed_until"]])
    table.notes += notes
    if "weight" in header:
        values["weight"] = weights.read_weights(cells, header["weight"])
    if "all_women_factor" in header:
        factor = weights.read_factors(cells, header["all_women_factor"])
        if (factor > 1).any():
            values["all_women_factor"] = factor
            table.notes.append(
                "Only ever-married women were interviewed. Each one's years are multiplied by her "
                "all-women factor, and the women so added count as childless and unmarried."
            )
    return {role: per_person(cells, role, header[role], person, v) for role, v in values.items()}


def _compare_with_file(table: _Table, person: Array, records: Records, choices: Choices) -> None:
    """Warn where the file's other columns tell against how it was read."""
    has_factor = "all_women_factor" in records.people
    table.warnings += doubts.design_warnings(table.cells, has_factor=has_factor)
    if choices.weighted and "weight" not in table.roles and "weight" not in (choices.columns or {}):
        table.warnings += weights.unused_weight_warnings(
            table.file, table.cells, table.unused, person
        )
    if "weight" in table.roles and "weight" not in (choices.columns or {}):
        header, given = table.roles["weight"][0], records.people["weight"]
        table.warnings += weights.body_weight_warnings(table.file, header, given)
    for header in table.roles.get("children_ever_born", ()):
        stated = pd.Series(table.cells.numbers(header, strict=False)).groupby(person)
        if (stated.nunique() <= 1).all():  # Otherwise it numbers each birth.
            counted = np.bincount(records.parent, minlength=len(records.labels))
            table.warnings += doubts.total_warnings(header, stated.max().to_numpy(), counted)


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
