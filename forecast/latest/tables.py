"""A table of totals, long or wide, as a row for each number."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.latest.periods import Period, parse_periods, unit_of
from forecast.latest.totals import BIRTHS, COLUMNS, PROVISIONAL_ERROR, TFR
from forecast.reading.formats.numbers import decimal_marks, is_ambiguous, parse_number
from forecast.reading.formats.sources import NoTableError
from forecast.reading.populations import is_country, is_same_population
from forecast.reading.tables import headings
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, is_numeric, listed
from forecast.reading.tables.headings import THOUSANDS, describe, is_other, role_of
from forecast.reading.tables.labels import TOTAL, UNKNOWN, parse_age, plain, special_label

_GIVE = "Give the columns year, month and births; year and births; or year and tfr."
_MEASURES = {headings.BIRTHS: BIRTHS, headings.TFR: TFR}
_STATUS = re.compile(r"(obs(ervation)? )?(status|flags?).*|(is )?(provisional|preliminary)|notes?")
_ERROR = re.compile(r"(standard )?error|se|sd")
_PROVISIONAL = re.compile(r"[bdr]?[pe]|.*\b(prov|prel|estim|vorl|voorl|forel|ennakko).*")
_YES, _NO = re.compile(r"y|yes|true|1|x"), re.compile(r"|n|no|false|0|final|nan")
_MARKED = re.compile(r"\*|[\d ]\(?[pe]\)?$|prov|prel", re.IGNORECASE)
_MOST_TFR = 12


@dataclass
class _Columns:
    """What a table's columns hold. `values` has the period that each one's header gives."""

    time: dict[str, dict[str, Period | None]] = field(default_factory=dict)
    values: dict[str, list[Period]] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)
    status: list[str] = field(default_factory=list)
    error: str | None = None
    unused: list[str] = field(default_factory=list)


def is_by_age(cells: Cells) -> bool:
    """Whether a table is of years and ages, and so is one for `forecast.read`."""
    columns = _columns(cells)
    periods = [*columns.values.values(), *(found.values() for found in columns.time.values())]
    if any(one and one.months not in (None, (1, 12)) for some in periods for one in some):
        return False
    labels = [distinct(cells, name) for name in cells.table if role_of(name) == "age"]
    headers = [describe(text).label or "" for texts in cells.headers.values() for text in texts]
    ages = ([parse_age(text) for text in texts] for texts in (*labels, headers))
    return any(sum(bool(span and span.low >= 15) for span in some) > 3 for some in ages)


def read_totals(cells: Cells, population: str, notes: list[str]) -> pd.DataFrame:
    """The columns of `Latest.totals`, with each number's `place` and the `labels` beside it."""
    columns = _columns(cells)
    if not columns.values or not (columns.time or any(columns.values.values())):
        lacking = "births or the TFR" if not columns.values else "the year"
        cause = f"no column is known to hold {lacking} (there are {listed(cells.table, 12)})"
        raise NoTableError(cells.name, cause, _GIVE)
    if columns.unused:
        notes.append(f"Columns of {cells.name} that are not used: {listed(columns.unused)}.")
    if any(
        describe(name).measure in (headings.WOMEN, headings.EXPOSURE) for name in columns.unused
    ):
        notes.append("Women are of use only by age, in a table with year, age and women.")
    table = cells.table.copy()
    for name, periods in columns.time.items():
        if len(columns.time) > 1 and all(one and not one.months for one in periods.values()):
            table[name] = table[name].mask(table[name] == "").ffill().fillna("")  # said once
    for name in columns.labels:
        table = table[table[name].isin(_wanted(cells, table, name, population, notes))]
    rows = pd.DataFrame(_rows(cells, table, columns, notes), columns=[*COLUMNS, "place", "labels"])
    if rows.empty:
        raise NoTableError(cells.name, "there are no births and no TFR", _GIVE)
    return rows


def _columns(cells: Cells) -> _Columns:
    found, spare = _Columns(), []
    texts = list(dict.fromkeys(text for texts in cells.headers.values() for text in texts if text))
    is_counted = {"1", "2", "3", "4", "5"} <= {text.lstrip("0") for text in texts}
    in_header = parse_periods(texts, 1 if is_counted else None)
    for place, (name, header) in enumerate(cells.headers.items()):
        words, labels, said = plain(name), distinct(cells, name), _measure(header)
        periods = [period for text in header if (period := in_header.get(text))]
        is_named = bool(unit_of(name)) or "year" in map(role_of, header)
        numeric = is_numeric(cells, name)
        # A label that all rows share is no month, though CZE and MAR look like one.
        varies = len(labels) > 1 or any(map(str.isdecimal, "".join(labels)))
        may_be_time = is_named or (varies and role_of(name) is None and not (place and numeric))
        if _STATUS.fullmatch(words):
            found.status.append(name)
        elif _ERROR.fullmatch(words):
            found.error = name
        elif (periods or (said and not is_named)) and (numeric or not _are_words(labels)):
            found.values[name] = periods
        elif may_be_time and (own := _time(name, labels, is_named)):
            found.time[name] = own
        elif numeric and labels and role_of(name) is None:
            spare.append(name)
        elif labels:
            found.labels.append(name)
    plain_names = [name for name in spare if not describe(name).measure and not is_other(name)]
    whole = [n for n in plain_names if describe(n).is_value or special_label(n) == TOTAL]
    if not any(found.values.values()) and found.values:
        whole = []
    elif not found.values and len(plain_names) == 1:
        whole = plain_names
    found.values |= {name: [] for name in whole}
    found.unused = [name for name in spare if name not in whole]
    return found


def _are_words(labels: list[str]) -> bool:
    return not any(re.match(r"\d", label) for label in labels)


def _time(name: str, labels: list[str], is_named: bool) -> dict[str, Period | None]:
    """The periods of a column that holds them."""
    periods = parse_periods(labels, unit_of(name))
    return periods if is_named or 2 * sum(map(bool, periods.values())) > len(labels) else {}


def _measure(texts: tuple[str, ...] | list[str]) -> str | None:
    """Births or the TFR, where the text nearest to the numbers names one."""
    for text in reversed(texts):
        heading = describe(text)
        if heading.measure and not re.search(r"still|\bdeaths?\b", plain(text)):
            is_part = heading.sex or (heading.label and special_label(heading.label) != TOTAL)
            return None if is_part else _MEASURES.get(heading.measure)
    return None


def _wanted(
    cells: Cells, table: pd.DataFrame, name: str, population: str, notes: list[str]
) -> list[str]:
    """The labels of a column whose rows are to be read."""
    labels = list(table[name].unique())
    own = [label for label in labels if is_same_population(label, population)]
    countries = [label for label in (*labels, population) if is_country(label)]
    if not own and len(labels) == 1 and len(countries) == 2:
        cause = f"the totals are of {labels[0]}, and the data of {population}"
        raise InputError(cells.place(column=name), cause, f"Give the totals of {population}.")
    if len(labels) < 2:
        return labels
    totals = [label for label in labels if special_label(label) == TOTAL]
    chosen = own or [label for label in labels if _measure([label])] or totals
    if chosen and (others := [label for label in labels if label not in chosen]):
        notes.append(f"Rows of {cells.name} that are not used: {listed(others, 5)}.")
    if not chosen and role_of(name) == "population":
        raise InputError(
            cells.place(column=name),
            f"none of the populations ({listed(labels, 30)}) is {population}",
            "Keep only this population's rows, or give the data their name with --name.",
        )
    return chosen or labels


def _rows(
    cells: Cells, table: pd.DataFrame, columns: _Columns, notes: list[str]
) -> Iterator[tuple[object, ...]]:
    marks = decimal_marks(text for name in columns.values for text in distinct(cells, name))
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        labels = [row[name] for name in columns.labels]
        times = [row[name] for name in columns.time]
        if UNKNOWN in map(special_label, times):
            notes.append(f"Births of unknown month in {cells.name} are not used.")
            continue
        for name, in_header in columns.values.items():
            text, place, header = row[name], cells.place(line, name), cells.headers[name]
            if (number := parse_number(text)) is None:
                raise cells.not_a_number(line, name)
            if np.isnan(number):
                continue
            year, months = _when(cells, line, row, columns, in_header)
            about = plain(" ".join((*cells.titles, *labels, *header)))
            measure = _measure([*cells.titles, *labels]) if not _measure(header) else None
            measure = _measure(header) or measure or _by_size(text, months, about)
            unit = 1000 if measure == BIRTHS and THOUSANDS.search(about) else 1
            if unit > 1:
                notes.append(f"The births in {cells.name} are in thousands.")
            is_count = measure == BIRTHS and unit == 1
            value = unit * _number(text, marks, is_count=is_count)
            marked = any(map(_MARKED.search, (text, *times, *(header if in_header else ()))))
            marked |= any(_is_provisional(cells, line, one, row[one]) for one in columns.status)
            error = PROVISIONAL_ERROR * value * marked
            if columns.error and (given := row[columns.error]):
                stated = _number(given.removesuffix("%").strip(), marks, is_count=is_count)
                if stated < 0:
                    cause = f"{given!r} is no standard error"
                    mend = "Give one in the total's unit, or in percent, as 2%."
                    raise InputError(cells.place(line, columns.error), cause, mend)
                scale = value / 100 if given.endswith("%") else unit
                error = error if np.isnan(stated) else stated * scale
            yield measure, year, *months, value, error, place, ", ".join(labels)


def _by_size(text: str, months: tuple[int, int], about: str) -> str:
    """What a number measures where nothing says so."""
    mark = "," if "," in text else "."
    is_small = 0 < (parse_number(text, mark) or 0) < _MOST_TFR and mark in text
    return TFR if is_small and months == (1, 12) and not THOUSANDS.search(about) else BIRTHS


def _number(text: str, marks: set[str], *, is_count: bool) -> float:
    """A cell's number; -1 if it is none. Unless others say otherwise, 8.917 births are 8917."""
    mark = "."
    if is_ambiguous(text):
        mark = "," if ("," in text) != is_count else "."
        mark = next(iter(marks)) if len(marks) == 1 and is_count else mark
    return -1 if (value := parse_number(text, mark)) is None else value


def _when(
    cells: Cells, line: int, row: dict[str, str], columns: _Columns, in_header: list[Period]
) -> tuple[int, tuple[int, int]]:
    """The year, and the shortest span of months, that a number's row and header give."""
    periods = list(in_header)
    for name, known in columns.time.items():
        if period := known.get(row[name]):
            periods.append(period)
        elif row[name] and special_label(row[name]) != TOTAL:
            cause = f"{row[name]!r} is not understood as a year, a quarter or a month"
            mend = "Write it as 2024, 2024-Q1 or 2024-03, or give year and month a column each."
            raise InputError(cells.place(line, name), cause, mend)
    years = sorted({period.year for period in periods if period.year})
    if len(years) != 1:
        cause = f"it is of both {years[0]} and {years[1]}" if years else "it has no year"
        raise InputError(cells.place(line), cause, "Give each number one year.")
    spans = [period.months for period in periods if period.months]
    return years[0], min(spans, key=lambda span: span[1] - span[0], default=(1, 12))


def _is_provisional(cells: Cells, line: int, column: str, text: str) -> bool:
    words = plain(text)
    if "*" in text or _PROVISIONAL.fullmatch(words):
        return True
    if not _PROVISIONAL.fullmatch(plain(column)):
        return False
    if not (_YES.fullmatch(words) or _NO.fullmatch(words)):
        raise InputError(cells.place(line, column), f"{text!r} is unclear", "Write yes or no.")
    return bool(_YES.fullmatch(words))
