"""A file of records, opened: any table, or a Stata or SPSS file with its labels and codes."""

import datetime
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.files import FilePath
from forecast.reading import Cells, read_cells
from forecast.reading.formats.sources import unpack
from forecast.reading.tables.columns import listed

# Before version 13, a Stata file starts with its release, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_SPSS = re.compile(rb"\$FL[23]")
_STATA_START, _SPSS_START = datetime.datetime(1960, 1, 1), datetime.datetime(1582, 10, 14)
_STATA_MISSING = re.compile(r"\.[a-z]")


@dataclass(frozen=True)
class RecordFile:
    """A table whose columns are loaded when they are wanted, as a survey has thousands.

    Attributes:
        name: The file, as messages name it.
        headers: Every column's name.
        load: Gives cells with at least these columns.
        descriptions: The variables' labels, by header.
        value_labels: By header, the label of each value that has one, by its text.
        missing_ranges: By header, the lowest and highest of each run of SPSS's missing values.
        is_labelled: Whether it is a Stata or SPSS file, in which an empty cell is a missing value.
    """

    name: str
    headers: list[str]
    load: Callable[[Collection[str]], Cells]
    descriptions: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    missing_ranges: dict[str, list[tuple[Any, Any]]] = field(default_factory=dict)
    is_labelled: bool = False

    def declares_missing(self, header: str, text: str) -> bool:
        """Whether the file itself says that this cell of this column is a missing value."""
        if self.is_labelled and _STATA_MISSING.fullmatch(text):
            return True
        return _is_within(text, self.missing_ranges.get(header, []))


def open_records(
    source: FilePath | pd.DataFrame,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> RecordFile:
    """Open a table, or the one Stata or SPSS file that a path or an archive holds."""
    if isinstance(source, str | PathLike):
        found = {
            name: content
            for name, content in unpack(source)
            if _STATA.match(content) or _SPSS.match(content)
        }
        if len(found) > 1:
            names = listed(name.removeprefix(f"{source}/") for name in found)
            mend = "Unpack it. Give the file of births, and that of the women with --people."
            raise InputError(str(source), f"there are several data files ({names})", mend)
        if found:
            return _labelled_file(*found.popitem(), encoding)
    cells = read_cells(source, sheet=sheet, encoding=encoding, decimal=decimal)
    return RecordFile(cells.name, list(cells.table.columns), lambda _: cells)


def _labelled_file(name: str, content: bytes, encoding: str | None) -> RecordFile:
    read = partial(_read_labelled, name, content, encoding)
    about = read(metadataonly=True)[1]
    ranges = {
        header: [(each["lo"], each["hi"]) for each in spans]
        for header, spans in about.missing_ranges.items()
    }

    def load(headers: Collection[str]) -> Cells:
        table = read(usecols=list(dict.fromkeys(headers)) or about.column_names[:1])[0]
        if table.empty:
            raise InputError(name, "there are no records", "Give a file with records.")
        texts = {}
        for header in table:
            codes, values = pd.factorize(table[header])
            form = about.original_variable_types.get(header) or ""
            is_text = about.readstat_variable_types[header] == "string"
            written = [v if is_text else _text(v, form, ranges.get(header, [])) for v in values]
            texts[header] = np.array([*written, ""], dtype=object)[codes]
        cells = read_cells(pd.DataFrame(texts), decimal="point")
        return replace(cells, name=name, table=cells.table.set_axis(cells.table.index + 1))

    labels = {
        header: {_text(value, "", []): str(label) for value, label in labelled.items()}
        for header, labelled in about.variable_value_labels.items()
    }
    descriptions = {header: text for header, text in about.column_names_to_labels.items() if text}
    return RecordFile(name, about.column_names, load, descriptions, labels, ranges, True)


def _read_labelled(name: str, content: bytes, encoding: str | None, **options: Any) -> Any:
    import pyreadstat

    read: Any = pyreadstat.read_dta if _STATA.match(content) else pyreadstat.read_sav
    options |= {"encoding": encoding, "user_missing": True, "disable_datetime_conversion": True}
    try:
        return read(io.BytesIO(content), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        mend = "If it is whole, give the encoding of its labels, such as --encoding latin1."
        raise InputError(name, f"the file cannot be read ({error})", mend) from error


def _text(value: Any, form: str, missing: list[tuple[Any, Any]]) -> str:
    """A number as text: a date if its display format is one, and `.a` for Stata's missing a."""
    if isinstance(value, str):
        return f".{value}"
    number = str(float(value)).removesuffix(".0")
    if _is_within(number, missing):
        return number
    try:
        if re.match(r"%-?tm", form):
            year, month = divmod(int(value), 12)
            return f"{_STATA_START.year + year}-{month + 1:02}"
        if coarse := re.match(r"%-?t([qh])", form):  # It stands as its middle day.
            year, part = divmod(int(value), parts := {"q": 4, "h": 2}[coarse[1]])
            return _middle(_STATA_START.year + year, part, parts)
        if re.match(r"%-?tw", form):
            year, week = divmod(int(value), 52)
            return _middle(_STATA_START.year + year, week, 52)
        if form.startswith("QYR"):
            start = _SPSS_START + datetime.timedelta(seconds=float(value))
            return _middle(start.year, (start.month - 1) // 3, 4)
        if re.match(r"%-?t?d", form):
            return (_STATA_START + datetime.timedelta(days=float(value))).isoformat()[:10]
        if re.match(r"%-?t[cC]", form):
            return (_STATA_START + datetime.timedelta(milliseconds=float(value))).isoformat()[:10]
        if re.match(r"[AEJS]?DATE|YMDHMS|MOYR|WKYR", form):
            day = (_SPSS_START + datetime.timedelta(seconds=float(value))).isoformat()
            return day[: 7 if form.startswith("MOYR") else 10]
    except (OverflowError, ValueError):
        pass  # It stays a number, and is refused if it is used as a date.
    return number


def _middle(year: int, part: int, parts: int) -> str:
    day = datetime.date(year, 1, 1) + datetime.timedelta(365 * (part + 0.5) // parts)
    return day.isoformat()


def _is_within(text: str, ranges: list[tuple[Any, Any]]) -> bool:
    for low, high in ranges:
        if isinstance(low, str):
            if text == low.strip():
                return True
        elif re.fullmatch(r"-?\d+(\.\d+)?", text) and low <= float(text) <= high:
            return True
    return False
