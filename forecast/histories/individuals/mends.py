"""What is wrong with a file's columns, all at once, with the options that mend it."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import as_typed
from forecast.histories.individuals.codes import date_columns, unexplained_codes
from forecast.histories.individuals.dates import read_dates
from forecast.histories.individuals.opening import RecordFile
from forecast.histories.individuals.roles import (
    REQUIRED,
    Roles,
    has_row_per_person,
    in_words,
)
from forecast.histories.individuals.rules import OLDEST_PARENT, OLDEST_PERSON, YOUNGEST_PARENT
from forecast.reading import Cells
from forecast.reading.tables.columns import listed

SAMPLE_ROWS = 3000
MOST = 0.95
_MEANINGS = {**REQUIRED, "married": "the date of marriage"}
_NOT_BIRTHS = re.compile(r"mar|union|wed|partner|spouse|death|die|sep|div|preg|end|job", re.I)


class OptionsNeededError(InputError):
    """A refusal that these further options of the command line would mend."""

    options: Sequence[str] = ()
    advice = ""


def understood(file: RecordFile, roles: Roles) -> str:
    """Lines that say how each column was taken."""
    used = {header for headers in roles.values() for header in headers}
    others = [header for header in file.headers if header not in used]
    return f"\nUnderstood: {in_words(roles) or 'no column'}." + (
        f"\nNot understood: {listed(others)}." if others else ""
    )


def check_columns(file: RecordFile, cells: Cells, roles: Roles, lacking: list[str]) -> None:
    """Refuse roles without a column and codes without a meaning, all at once."""
    guessed = _guess(cells, roles, lacking) if lacking else {}
    if "id" not in guessed and has_row_per_person(guessed):
        lacking = [role for role in lacking if role != "id"]
    codes: dict[str, tuple[str, int]] = {}
    for columns in date_columns(roles | guessed):
        for code, (place, count) in unexplained_codes(cells, columns).items():
            first, earlier = codes.get(code, (place, 0))
            codes[code] = first, earlier + count
    if not lacking and not codes:
        return
    causes = [f"no column gives {_MEANINGS[role]}" for role in lacking]
    causes += [
        f"{code!r} is not a century-month code or any other date of these people, but looks like "
        f"a code for no date ({count:,} {'cells' if count > 1 else 'cell'})"
        for code, (_, count) in codes.items()
    ]
    options = [f"--column={role}={h}" for role in lacking for h in guessed.get(role, ["HEADER"])]
    options += [f"--missing={code}" for code in codes]
    words = [word for option in options for word in option.split("=", 1)]
    advice = ["Check these options against the file's codebook."]
    if any(role not in guessed for role in lacking):
        advice = ["Put the column's name for HEADER."]
    if codes:
        advice.append("A child whose date is a missing code is not counted.")
    said = " ".join(advice) + understood(file, roles)
    place = file.name if lacking else next(iter(codes.values()))[0]
    error = OptionsNeededError(place, "; ".join(causes), f"{said}\nAdd: {as_typed(words)}")
    error.options, error.advice = words, said
    raise error


def sibling_warnings(
    cells: Cells, children: list[str], unused: list[str], born: Array
) -> list[str]:
    """A warning of columns that are named like the children's and have dates, but are not used."""
    families = {_family(header) for header in children}
    first, last = np.nanmin(born) + YOUNGEST_PARENT, np.nanmax(born) + OLDEST_PARENT["men"]
    like = []
    for header in (h for h in unused if h in cells.table and _family(h) in families):
        dates = _as_dates(cells, cells.table[header].iloc[:SAMPLE_ROWS])
        if dates is not None and first <= np.nanmin(dates) and np.nanmax(dates) <= last:
            like.append(header)
    if not like:
        return []
    options = " ".join(f"--column child_born={header}" for header in [*children, *like])
    return [f"More columns look like children's dates. If they are, give all: {options}"]


def _family(header: str) -> str:
    return re.sub(r"\d+", "#", header)


def _guess(cells: Cells, roles: Roles, lacking: list[str]) -> Roles:
    """The columns whose values can play a role, where no others can."""
    table = cells.table.iloc[:SAMPLE_ROWS]
    used = {header for headers in roles.values() for header in headers}
    dates = {h: d for h in table if (d := _as_dates(cells, table[h])) is not None}
    whole = [h for h in dates if np.isfinite(dates[h]).mean() > MOST]
    free = [h for h in whole if h not in used]
    pairs = [
        (born, until)
        for born in roles.get("born", free)
        for until in roles.get("observed_until", free)
        if born in dates and until in dates and _is_lifetime(dates[born], dates[until])
    ]
    # Of the dates that everyone has, the interview is the last.
    last = max((np.nanmedian(dates[until]) for _, until in pairs), default=0)
    pairs = [(born, until) for born, until in pairs if np.nanmedian(dates[until]) == last]
    first = min((np.nanmedian(dates[born]) for born, _ in pairs), default=0)
    pairs = [(born, until) for born, until in pairs if np.nanmedian(dates[born]) < first + 10]
    if len(pairs) != 1:
        return {}
    born, until = pairs[0]
    guessed = {"born": [born], "observed_until": [until]}
    others = [h for h in table if h not in used and h not in (born, until)]
    identifiers = [h for h in others if _identifies(table[h], table[born])]
    if len(identifiers) == 1:
        guessed["id"] = identifiers
    families: dict[str, list[str]] = {}
    for header in (h for h in others if h in dates and not _NOT_BIRTHS.search(h)):
        if _is_childbearing(dates[header], dates[born], dates[until]):
            families.setdefault(_family(header), []).append(header)
    if len(families) == 1:
        family, children = families.popitem()
        # A late child's column may have no date in the rows that were looked at.
        later = [h for h in others if _family(h) == family and h not in dates]
        later = [h for h in later if _is_unfilled(table[h]) and len(children) > 1]
        person = (roles | guessed).get("id")
        if len(children) > 1 or (person and table.duplicated(person).any()):
            guessed["child_born"] = [h for h in others if h in children or h in later]
    return {role: headers for role, headers in guessed.items() if role in lacking}


def _as_dates(cells: Cells, column: pd.Series) -> Array | None:
    """A column in decimal years, if it reads as dates."""
    one = Cells(cells.name, column.to_frame(), {}, decimal=cells.decimal)
    codes = unexplained_codes(one, [column.name])
    is_code = column.str.removesuffix(".0").isin(codes)
    one = Cells(cells.name, column.mask(is_code, "").to_frame(), {}, decimal=one.decimal)
    try:
        dates = read_dates(one, [[column.name]])[0][column.name].middle
    except InputError:
        return None
    return dates if np.isfinite(dates).any() else None


def _is_unfilled(column: pd.Series) -> bool:
    return bool(column.str.fullmatch(r"|\.|NA|[6-9]{4,}").all())


def _is_lifetime(born: Array, until: Array) -> bool:
    """Whether these can be births over some years, and interviews of adults close together."""
    age = until - born
    low, high = np.nanquantile([born, until], [0.25, 0.75], axis=1)
    plausible = np.mean((age >= YOUNGEST_PARENT) & (age <= OLDEST_PERSON)) > MOST
    return bool(plausible and np.nanmedian(age) < 70 and (high - low)[1] < (high - low)[0] / 3)


def _is_childbearing(date: Array, born: Array, until: Array) -> bool:
    age, given = date - born, np.isfinite(date)
    possible = (age >= YOUNGEST_PARENT) & (age < OLDEST_PARENT["women"]) & (date <= until + 1)
    return bool(possible[given].mean() > MOST)


def _identifies(column: pd.Series, born: pd.Series) -> bool:
    """Whether a column repeats, always with the same date of birth, and tells more people apart."""
    if (column == "").any() or column.is_unique or column.nunique() < born.nunique():
        return False
    return bool(born.groupby(column).nunique().max() == 1) and not column.str.contains(r"\.").any()
