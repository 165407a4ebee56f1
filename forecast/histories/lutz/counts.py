"""Lutz's cross-classification: people by their clocks on 1 January, and who had a birth."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals import columns as headers
from forecast.histories.individuals.dates import MISSING
from forecast.histories.individuals.records import (
    INSTANT,
    BirthHistories,
    completed_years,
    count_up,
    effective_weights,
    last_full_year,
    spells_of,
    weight_notes,
    with_never_married,
)
from forecast.histories.output import marked
from forecast.reading import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import says_simulated, snake_case

DIMENSIONS = ("age", "marital_duration", "interval")
# The last category of each duration takes in all longer ones, as in Lutz's Table 1.
OPEN_FROM = {"marital_duration": 20, "interval": 15}
AGES = {"women": (15, 49), "men": (15, 59)}
POOLED_YEARS = 5
NAMES = {
    "age": ("age",),
    "marital_duration": ("marital_duration", "marriage_duration", "duration"),
    "interval": ("interval", "birth_interval", "years_since_birth", "years_since_last_birth"),
    "parity": ("parity",),
    "year": ("year",),
    "sex": ("sex", "gender"),
    "exposed": ("exposed", "women", "men", "persons", "people", "population", "exposure"),
    "births": ("births",),
}
_CATEGORY = re.compile(r"(\d+)(?:[.,]0+)? ?(\+|[-–] ?\d+)?")


@dataclass(frozen=True)
class Counts:
    """People exposed and their births, by the dimensions that the source has.

    Attributes:
        table: The dimensions, perhaps `parity`, then `exposed` and `births`. Marital duration is
            NaN for the unmarried, and the interval for the childless.
        title: The population's name.
        simulated: Whether the people are made up.
        sex: "women" or "men".
        notes: The rules and assumptions, in sentences.
        open_parity: The parity that takes in all higher ones, if there is one.
    """

    table: pd.DataFrame
    title: str
    simulated: bool
    sex: str
    notes: tuple[str, ...]
    open_parity: int | None = None


def count_histories(histories: BirthHistories, since: int | None, until: int | None) -> Counts:
    """Count each person once in each calendar year that they are observed throughout."""
    until = last_full_year(histories) if until is None else until
    since = until - POOLED_YEARS + 1 if since is None else since
    histories = with_never_married(histories)
    spells = spells_of(histories)
    # A spell holds the New Years after its start and up to its end.
    first = np.maximum(completed_years(spells.start) + 1, since)
    spell, year = count_up(first, np.minimum(completed_years(spells.end), until) + 1)
    person = spells.person[spell]
    weight, parity = effective_weights(histories)[person], spells.parity[spell]
    table = pd.DataFrame({"age": completed_years(year - histories.born[person])})
    if histories.married is not None:
        wedding = histories.married[person]
        married = wedding < year
        if histories.marriage_ended is not None:
            married &= ~(histories.marriage_ended[person] < year)
        table["marital_duration"] = np.where(married, np.floor(year - wedding + INSTANT), np.nan)
    table["interval"] = np.where(parity > 0, completed_years(year - spells.start[spell]), np.nan)
    table["parity"] = parity
    table["exposed"] = weight
    table["births"] = weight * (
        spells.gave_birth[spell] & (completed_years(spells.end[spell]) == year)
    )

    low, high = AGES[histories.sex]
    of_age = table["age"].between(low, high).to_numpy()
    whole = of_age & (histories.observed_until[person] >= year + 1 - INSTANT)
    if not whole.any():
        raise InputError(
            histories.name,
            f"nobody is observed through a whole year from {since} to {until}",
            f"Choose years up to {last_full_year(histories)}, the earlier one first.",
        )
    notes = [
        f"People aged {low} to {high} are classified on 1 January of each year from "
        f"{year[whole].min()} to {year[whole].max()}: {whole.sum():,} person-years. "
        "The event is a delivery during the year, so twins count once.",
        *weight_notes(histories),
    ]
    if cut_short := (of_age & ~whole).sum():
        notes.append(f"Person-years that are not observed to their end, left out: {cut_short:,}.")
    if histories.married is not None:
        notes.append("Only the one marriage in the records counts; after it, people are unmarried.")
    return Counts(
        _cap(table[whole]),
        histories.title,
        histories.simulated,
        histories.sex,
        (*marked(histories.warnings), *histories.notes, *notes),
    )


def holds_counts(columns_of_file: list[str], columns: headers.Chosen | None) -> bool:
    """Whether a table has counts, and not a row for each child or person."""
    names = {snake_case(header) for header in (*columns_of_file, *(columns or {}))}
    return "births" in names and "born" not in names


def read_counts(
    cells: Cells,
    *,
    columns: headers.Chosen | None,
    sex: str | None,
    since: int | None,
    until: int | None,
) -> Counts:
    """A table with the columns `exposed`, `births` and one or more dimensions."""
    headers.check_sex(sex)
    found = headers.find_columns(cells, NAMES, columns)
    headers.require(cells, found, "births", "the births in the year")
    headers.require(cells, found, "exposed", "the people on 1 January")
    if not set(DIMENSIONS) & set(found):
        headers.require(cells, found, "age", "the age, marital duration or interval")
    by_header = snake_case(found["exposed"])
    if by_header in headers.SEXES and sex not in (None, by_header):
        raise InputError(
            cells.place(column=found["exposed"]),
            f"these are counts of {by_header}",
            "Leave out --sex, or name another column with --column exposed=HEADER.",
        )
    sex = by_header if by_header in headers.SEXES else sex or "women"
    cells, notes = _chosen_rows(cells, found, sex, since, until)

    table, open_from = pd.DataFrame(index=cells.table.index), {}
    for role in (role for role in (*DIMENSIONS, "parity") if role in found):
        table[role], marks = _categories(cells, found[role], optional=role in OPEN_FROM)
        if (is_open := marks == "+").any():
            open_from[role] = int(table[role][is_open].min())
        if (~is_open & (marks != "")).any():
            notes.append(f"Each group in column {found[role]!r} is named by its first year.")
    table["exposed"], table["births"] = (cells.numbers(found[r]) for r in ("exposed", "births"))
    if (bad := ~((table["births"] >= 0) & (table["births"] <= table["exposed"]))).any():
        line = table.index[bad][0]
        raise InputError(
            cells.place(line, found["births"]),
            "there are {births:g} births to {exposed:g} people".format(**table.loc[line]),
            "Give the people on 1 January, and from 0 up to that many births.",
        )
    if unused := [header for header in cells.table.columns if header not in found.values()]:
        notes.append(f"Rows are added up over the columns not used: {listed(unused)}.")
    simulated = says_simulated(cells.titles)
    title = headers.name_of(cells) + (" (simulated)" if simulated else "")
    return Counts(_cap(table), title, simulated, sex, tuple(notes), open_from.get("parity"))


def _chosen_rows(
    cells: Cells, found: dict[str, str], sex: str, since: int | None, until: int | None
) -> tuple[Cells, list[str]]:
    rows, notes = np.ones(len(cells.table), dtype=bool), headers.file_notes(cells)
    if "sex" in found:
        rows &= headers.rows_of_sex(cells, found["sex"], sex)
    if since is not None or until is not None:
        headers.require(cells, found, "year", "the year")
    if "year" in found:
        year = _categories(cells, found["year"], optional=False)[0]
        rows &= (year >= (since or 0)) & (year <= (until or np.inf))
        if rows.any():
            notes.append(f"The years {year[rows].min():.0f} to {year[rows].max():.0f} are pooled.")
    if not rows.any():
        raise InputError(cells.name, "there are no rows to use", "Check the file and the years.")
    if not rows.all():
        notes.append(f"Rows of another sex or year, left out: {(~rows).sum():,}.")
    return replace(cells, table=cells.table[rows]), notes


def _categories(cells: Cells, column: str, *, optional: bool) -> tuple[Array, Array]:
    """The first whole year of each cell such as 3, 20+ or 15-19, and what follows that number."""
    text = cells.table[column]
    parts = text.str.extract(f"^{_CATEGORY.pattern}$")
    blank = text.str.lower().isin(MISSING) & optional
    if (bad := parts[0].isna() & ~blank).any():
        line = text.index[bad][0]
        raise InputError(
            cells.place(line, column),
            f"{text[line]!r} is not a whole number",
            "Write 3, 15-19 or 20+, and remove rows of totals. Only durations may be blank.",
        )
    return parts[0].astype(float).to_numpy(), parts[1].fillna("").to_numpy(object)


def _cap(table: pd.DataFrame) -> pd.DataFrame:
    """Close the durations with their open categories, and add up equal cells."""
    capped = {name: table[name].clip(upper=top) for name, top in OPEN_FROM.items() if name in table}
    keys = [name for name in (*DIMENSIONS, "parity") if name in table]
    return add_up(table.assign(**capped), keys)


def add_up(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The people and births in each cell of `keys` that has anybody in it."""
    sums = table.groupby(keys, dropna=False)[["exposed", "births"]].sum().reset_index()
    return sums[sums["exposed"] > 0].reset_index(drop=True)


def at_parity(counts: Counts, parity: int | str | None) -> Counts:
    """The cells at one parity, such as 2, or from it on, such as "2+"; all of them for None."""
    table, title = counts.table, counts.title
    if parity is not None:
        if not (match := re.fullmatch(r"(\d+)(\+?)", str(parity))):
            raise InputError("parity", f"{parity!r} is not a parity", "Give one such as 1 or 3+.")
        if "parity" not in table:
            raise InputError(title, "no column gives the parity", "Add a column parity.")
        number, top = int(match[1]), counts.open_parity
        if top is not None and number >= top and (number, match[2]) != (top, "+"):
            raise InputError(
                title, f"parities from {top} are counted together", f"Ask for parity {top}+."
            )
        table = table[table["parity"] >= number if match[2] else table["parity"] == number]
        title = f"{title}, parity {parity}"
    keys = [name for name in DIMENSIONS if name in table]
    return replace(counts, table=add_up(table, keys), title=title)
