"""Codes that stand for no date, and dates whose year and month have a column each."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.histories.individuals.dates import FIRST_YEAR, LAST_YEAR, MISSING, MONTHS
from forecast.histories.individuals.opening import RecordFile
from forecast.histories.individuals.roles import PERSON_DATES, Roles
from forecast.reading import Cells

# 0, negative numbers, 97, 998, 8888, 999999, and the days that databases put for no date.
_CODE = re.compile(
    r"(0+|-\d+|9+[4-9]|8{2,}|7{2,}|6{3,}|(999[789]|8888|000[01])([-/.]\d\d){1,2}"
    r"|(\d\d[-/.]){1,2}(999[789]|8888|0000))(\.0+)?"
)
_UNKNOWN = re.compile(
    r"know|\bdk\b|refus|missing|inconsist|not (stated|ascertained)|no (answer|response|sabe)"
    r"|sait pas|\bnsp\b|manquant",
    re.IGNORECASE,
)
# Undated children above this share of all lower the rates enough for a warning.
MANY_UNDATED = 0.01
# 999 is also March 1983. It is a code if it is this many times as common as any month near it.
HEAPED = 4


def date_columns(roles: Roles) -> list[list[str]]:
    """The headers of each role that is a date."""
    return [roles[role] for role in (*PERSON_DATES, "child_born") if role in roles]


def without_codes(
    file: RecordFile, cells: Cells, roles: Roles, missing: Collection[str]
) -> tuple[Cells, list[str], list[str]]:
    """The cells with every missing value empty, and the notes and warnings on them.

    Missing are the values that the file declares so, codes that it labels among dates, and the
    dates that the user names in `missing`.
    """
    table, counts, undated = cells.table.copy(deep=False), Counter[str](), 0
    unlabelled = Counter[str]()
    dates = [header for headers in date_columns(roles) for header in headers]
    named = {role: _named_codes(cells, roles, role, missing) for role in roles}
    for role, headers in roles.items() if missing or file.is_labelled else ():
        for header in headers if role != "id" else ():
            labels, codes = file.value_labels.get(header, {}), []
            for text, count in table[header].value_counts().items():
                is_code = _bare(text) in named[role] or (text in labels and _CODE.fullmatch(text))
                if not (file.declares_missing(header, text) or (is_code and header in dates)):
                    continue
                codes.append(text)
                counts[f"{text} ({labels[text]})" if text in labels else text] += count
                if role != "child_born":
                    continue
                is_explained = text in labels or _bare(text) in named[role]
                if _UNKNOWN.search(labels.get(text, "")):
                    undated += count
                elif not is_explained and _may_be_a_child(cells, headers, header, text):
                    unlabelled[text] += count
            table[header] = table[header].mask(table[header].isin(codes), "")
    found = "; ".join(f"{code or 'empty'}, {count:,}" for code, count in counts.items())
    notes = [f"Missing codes, and the cells taken as empty for each: {found}."] if counts else []
    warnings = [
        f"{count:,} dates of children are the missing code {code}, which has no label. If it "
        "stands for an unknown date, those children are not counted, and the rates are too "
        f"low. If it stands for no child, say so with --missing {code}."
        for code, count in unlabelled.items()
    ]
    if undated:
        dated = int((table[roles["child_born"]] != "").to_numpy().sum())
        said = (
            f"{undated:,} of {undated + dated:,} children have an unknown date of birth. They are "
            "not counted, so rates and later birth orders are too low. Use imputed dates if the "
            "survey has them."
        )
        (warnings if undated > MANY_UNDATED * dated else notes).append(said)
    return replace(cells, table=table), notes, warnings


def _may_be_a_child(cells: Cells, children: list[str], header: str, code: str) -> bool:
    """Beside empty cells, or before a later child, a code does not stand for "no child"."""
    own, later = cells.table[header], cells.table[children[children.index(header) + 1 :]]
    return bool((own == "").any() or not np.isin(later[own == code], ["", code]).all())


def _named_codes(cells: Cells, roles: Roles, role: str, missing: Collection[str]) -> set[str]:
    """The user's codes for a role. 999 for no child leaves parents born in March 1983 alone."""
    named = {_bare(code) for code in missing}
    for code in [code for code in named if re.fullmatch(r"[1-9]\d\d", code)]:
        heaped = [each for each in date_columns(roles) if code in unexplained_codes(cells, each)]
        if heaped and roles[role] not in heaped:
            named.remove(code)
    return named


def unexplained_codes(cells: Cells, columns: Sequence[str]) -> dict[str, tuple[str, int]]:
    """What looks like a code for no date in these columns: its first place, and its count."""
    written = pd.concat([cells.table[column] for column in columns]).value_counts()
    bare = written.index.map(_bare)
    counts = written.groupby(bare, sort=False).sum()
    codes = [text for text in counts.index if _CODE.fullmatch(text)]
    if not codes or all(re.fullmatch(r"\d?", text) for text in counts.index):
        return {}
    found = {}
    for code in codes:
        if re.fullmatch(r"[1-9]\d\d", code):
            around = [counts.get(str(int(code) + step), 0) for step in range(-12, 13) if step]
            # Interviews or a register's closing date can all fall in one month.
            if len(counts) <= 12 or counts[code] <= HEAPED * (2 + max(around)):
                continue
        is_code = cells.table[list(columns)].isin(written.index[bare == code])
        row, column = np.argwhere(is_code.to_numpy())[0]
        found[code] = (cells.place(cells.table.index[row], columns[column]), int(counts[code]))
    return found


def with_months(cells: Cells, roles: Roles) -> tuple[Cells, list[str]]:
    """The cells with each column of months joined to its years, as 198403."""
    table, unknown = cells.table.copy(deep=False), 0
    for role in (role for role in (*PERSON_DATES, "child_born") if f"{role}_month" in roles):
        years, months = roles.get(role, []), roles[f"{role}_month"]
        if len(years) != len(months):
            cause = f"{role} has {len(years)} columns, and {role}_month has {len(months)}"
            raise InputError(cells.name, cause, "Give a column of months for each one of years.")
        for of_years, of_months in zip(years, months, strict=True):
            year = table[of_years].str.removesuffix(".0")
            is_year = pd.to_numeric(year, errors="coerce").between(FIRST_YEAR, LAST_YEAR)
            if (bad := ~is_year & ~year.str.lower().isin(MISSING)).any():
                raise InputError(
                    cells.place(year.index[bad][0], of_years),
                    f"{year[bad].iloc[0]!r} is not a year, and {of_months!r} gives the month",
                    f"Write years in full. If these are whole dates, add --column {role}_month=",
                )
            month = table[of_months].map(_months(table[of_months].unique()))
            unknown += int((is_year & (month == "")).sum())
            table[of_years] = year.mask(is_year, year + month)
    note = f"Dates whose month is not one of the twelve, taken by their year alone: {unknown:,}."
    return replace(cells, table=table), [note] if unknown else []


def _months(texts: Collection[str]) -> Mapping[str, str]:
    """Each text as a month of two digits; empty for a season or a code."""
    known = {
        name: f"{number:02}"
        for number, word in enumerate(MONTHS, start=1)
        for name in (word, str(number), f"{number:02}")
    }
    return {text: known.get(_bare(text).lower()[:3], "") for text in texts}


def _bare(text: str) -> str:
    return re.sub(r"(?<=\d)\.0+$", "", text.strip())
