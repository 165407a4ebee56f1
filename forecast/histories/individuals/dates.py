"""Dates in text, decimal years or century-month codes, as decimal years."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import as_typed
from forecast.reading import Cells

DATE_KINDS = ("auto", "decimal", "cmc", "day-first", "month-first")
MISSING = frozenset({"", ".", "..", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>"})
FIRST_YEAR, LAST_YEAR = 1500, 2200
# Whole numbers below this are century-month codes (up to 2041), and years from here on.
CODES_END = 1700

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[T ]\d{1,2}:\d\d.*$")
_NUMBER = re.compile(r"[+-]?[\d,' \u00a0\u202f]*[.,]?\d+(e[+-]?\d+)?", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?\d{4}")
_MEND = "Write dates as 1984-03-21, 1984-03, 1984.22 or a century-month code (1011)."


@dataclass(frozen=True)
class Dates:
    """One column of dates.

    Attributes:
        middle: The middle of each day, month or year, in decimal years; NaN where missing.
        length: The length of that day, month or year; 0 for a decimal year.
    """

    middle: Array
    length: Array


def read_dates(
    cells: Cells, groups: Sequence[Sequence[str]], *, kind: str = "auto"
) -> tuple[dict[str, Dates], list[str]]:
    """Columns of dates, and notes on how they were taken. The columns settle the kind together.

    Only whether numbers are century-month codes is settled for each group of columns apart.
    Each month is a twelfth of a year, so birthdays fall at the same fraction in every year.
    """
    if kind not in DATE_KINDS:
        raise InputError("dates", f"{kind!r} is not known", f"Choose from {', '.join(DATE_KINDS)}.")
    columns = [column for group in groups for column in group]
    distinct = {column: pd.factorize(cells.table[column]) for column in columns}
    given = {
        column: [text for text in texts.tolist() if text.lower() not in MISSING]
        for column, (_, texts) in distinct.items()
    }
    numeric = [column for column in columns if _mostly_numbers(given[column])]
    numbers = {column: cells.numbers(column) for column in numeric}
    coded = [
        c for group in groups if _are_codes(numbers, group, kind) for c in group if c in numbers
    ]
    found, notes = _from_numbers(cells, {c: numbers[c] for c in numeric if c not in coded}, kind)
    for column in coded:
        found[column] = _from_codes(cells, column, numbers[column])
    if coded:
        notes.append("Dates are read as century-month codes: 1 is January 1900.")

    written = [column for column in columns if column not in numeric]
    day_first = _is_day_first(cells, {column: given[column] for column in written}, kind)
    for column in written:
        codes, texts = distinct[column]
        parts = np.array([_split(text, day_first) for text in texts.tolist()]).reshape(-1, 3)[codes]
        found[column] = _from_calendar(cells, column, *parts.T)
    by_month = any((dates.length == 1 / 12).any() for dates in found.values())
    if by_month:
        notes.append("A date given by its month is taken at the middle of that month.")
    if any((dates.length == 1).any() for dates in found.values()):
        notes.append(
            "A date given by its year alone is taken at mid-year, so ages are differences of "
            "years, and children born in one year count as one delivery."
        )
    return found, notes


def _mostly_numbers(texts: list[str]) -> bool:
    """Whether a column holds numbers. Years alone among written dates do not make it so."""
    sample = texts[:1000]
    numbers = [t for t in sample if _NUMBER.fullmatch(t) and not re.fullmatch(r"\d\d?\.\d{4}", t)]
    return len(numbers) > len(sample) / 2


def _are_codes(numbers: dict[str, Array], group: Sequence[str], kind: str) -> bool:
    """Whether a group's typical value is a century-month code. Stray values have no say."""
    pooled = np.concatenate([np.empty(0), *(numbers[c] for c in group if c in numbers)])
    pooled = np.sort(pooled[~np.isnan(pooled)])
    if kind in ("cmc", "decimal") or not pooled.size:
        return kind == "cmc"
    return bool(pooled[(pooled.size - 1) // 2] < CODES_END)


def _from_codes(cells: Cells, column: str, values: Array) -> Dates:
    _refuse_first(cells, column, (values % 1 > 0) | (values >= 2400), "century-month code")
    year, month = np.divmod(values - 1, 12)
    return _from_calendar(cells, column, 1900 + year, month + 1, np.zeros(len(values)))


def _from_numbers(
    cells: Cells, numbers: dict[str, Array], kind: str
) -> tuple[dict[str, Dates], list[str]]:
    pooled = np.concatenate([np.empty(0), *(v[~np.isnan(v)] for v in numbers.values())])
    if not pooled.size:
        return {c: Dates(values, np.zeros(len(values))) for c, values in numbers.items()}, []
    whole = bool((pooled % 1 == 0).all())
    months = np.round(pooled % 1 * 100, 6)
    if kind != "decimal" and len(set(months)) > 2 and np.isin(months, np.arange(1, 13)).all():
        raise InputError(
            cells.name,
            f"dates such as {pooled[0]:.2f} may be decimal years, or a year and a month",
            "Write months as 1984-03, or confirm decimal years with --dates decimal.",
        )
    found = {}
    for column, values in numbers.items():
        zero = np.zeros(len(values))
        if kind == "decimal" or not whole:
            _refuse_first(cells, column, (values < FIRST_YEAR) | (values > LAST_YEAR), "year")
            found[column] = Dates(values, zero)
        else:
            # 1984, 198403 and 19840321 all become the last of these.
            digits = values * np.select([values < 1e4, values < 1e6], [1e4, 1e2], 1)
            parts = digits // 10000, digits // 100 % 100, digits % 100
            found[column] = _from_calendar(cells, column, *parts)
    if kind == "decimal" or not whole:
        return found, ["Dates are read as decimal years: 1984.0 is the start of 1 January 1984."]
    return found, []


def _is_day_first(cells: Cells, given: dict[str, list[str]], kind: str) -> bool:
    """Whether 03/04/1984 is in April. Dots, or a number above 12 anywhere, settle it."""
    if kind in ("day-first", "month-first"):
        return kind == "day-first"
    doubtful = None
    for column, texts in given.items():
        for text in texts:
            if match := _YEAR_LAST.match(text):
                first, second = int(match[1]), int(match[3])
                if first > 12 or second > 12 or match[2] == ".":
                    return second <= 12
                if first != second and doubtful is None:
                    doubtful = column, text
    if doubtful:
        column, text = doubtful
        raise InputError(
            cells.place(cells.table.index[cells.table[column] == text][0], column),
            f"{text!r} may have the day or the month first",
            "Say which, with --dates day-first or --dates month-first.",
        )
    return True


def _split(text: str, day_first: bool) -> tuple[float, float, float]:
    """Year, month and day, with 0 for a part not given. The year is -1 where it is no date."""
    if text.lower() in MISSING:
        return np.nan, 0, 0
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _TIME.sub("", text)))
    words = [word for word in words if word.lower() != "m"]  # Stata's 1984m3
    years = [word for word in words if word.isdecimal() and len(word) == 4]
    named = [word for word in words if word[:3].lower() in MONTHS]
    rest = [word for word in words if word not in years + named]
    if len(years) != 1 or len(named) > 1 or len(words) > 3 or not all(map(str.isdecimal, rest)):
        return -1, 0, 0
    parts = [MONTHS.index(word[:3].lower()) + 1 for word in named] + [int(word) for word in rest]
    if len(rest) == 2 and words[-1] == years[0] and day_first:
        parts.reverse()
    month, day = [*parts, 0, 0][:2]
    return (-1 if 0 in parts else int(years[0])), month, day


def _from_calendar(cells: Cells, column: str, year: Array, month: Array, day: Array) -> Dates:
    given = ~np.isnan(year)
    month, day = np.where(given, month, 0), np.where(given, day, 0)
    # February has 29 days in every year, which keeps anniversaries exact.
    days = np.array([calendar.monthrange(2000, number)[1] for number in range(1, 13)])
    days = days[np.clip(month, 1, 12).astype(int) - 1]
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    no_day = (day > days - ((month == 2) & ~leap)) | ((day > 0) & (month == 0))
    _refuse_first(cells, column, (year < FIRST_YEAR) | (year > LAST_YEAR) | (month > 12) | no_day)
    length = np.select([day > 0, month > 0], [1 / 12 / days, 1 / 12], 1.0)
    start = year + np.maximum(month - 1, 0) / 12 + np.maximum(day - 1, 0) / 12 / days
    return Dates(start + length / 2, np.where(given, length, 0))


def _refuse_first(cells: Cells, column: str, bad: Array, expected: str = "date") -> None:
    if bad.any():
        line, text = next(cells.table[column][bad].items())
        raise InputError(
            cells.place(line, column),
            f"{text!r} is not a {expected}",
            f"{_MEND} If it stands for no date, add --missing {as_typed([text])}.",
        )
