"""Text files, worksheets and DataFrames as one kind of thing: a grid of trimmed text."""

import datetime
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.decoding import decode
from forecast.reading.formats.numbers import AMBIGUOUS, is_number
from forecast.reading.formats.sources import check_is_text

_SPACES = " "
_SAMPLE_LINES = 300
_MAX_CELLS = 200_000_000
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as (row, column) with each row's line number, before a header is looked for."""

    name: str
    cells: Array
    lines: Array
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    decimal: str | None = None


def text_grid(name: str, content: bytes, encoding: str | None) -> Grid:
    """The grid of a file whose cells are parted by commas, semicolons, tabs, bars or spaces."""
    check_is_text(name, content)
    text, notes = decode(name, content, encoding)
    lines = text.split("\n")
    separator, width = _separator(lines)
    start = _count_titles(lines, separator, width)
    if start and lines[start - 1].startswith("#") and _is_bare(lines[start], separator):
        # NumPy writes the header as a comment.
        start -= 1
        lines[start] = lines[start].lstrip("# ")
    titles = tuple(filter(None, (tidy(line).strip('",;') for line in lines[:start])))
    lines = lines[start:]
    if separator == "\t" and re.match(r"[\w,]+,\w+\\\w+\t", lines[0]):
        # Eurostat's bulk files join all the labels of a row with commas.
        lines = [re.sub(r"\\\w+", "", line).replace(",", "\t") for line in lines]
    cells = _split(name, lines, separator)
    numbers = np.arange(len(cells)) + start + 1
    if len(cells) < len(lines) - (lines[-1] == ""):
        breaks = np.array(["".join(row).count("\n") for row in cells])
        numbers += breaks.cumsum() - breaks
    return Grid(name, as_text(cells), numbers, titles, notes, "." if separator == "," else None)


def sheet_grids(name: str, content: bytes, sheet: str | None) -> Iterator[Grid]:
    """The grid of the sheet named (or numbered from 1), or of every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_find_sheet(name, workbook.sheet_names, str(sheet))]
        for title in names:
            rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            place = f"{name}, sheet {title!r}" if len(workbook.sheet_names) > 1 else name
            cells = np.array(rows or [[""]], dtype=object)
            yield Grid(place, as_text(cells), np.arange(len(cells)) + 1)
    except CalamineError as error:
        mend = "Save it again as .xlsx or CSV, without a password."
        raise InputError(name, f"the workbook cannot be read ({error})", mend) from error


def as_text(cells: Array) -> Array:
    """Cells of any type as trimmed text, (row, column). Each distinct cell is handled once."""
    text = np.empty(cells.shape, dtype=object, order="F")
    for column in range(cells.shape[1]):
        codes, distinct = pd.factorize(cells[:, column])
        text[:, column] = np.array([*map(_cell_text, distinct), ""], dtype=object)[codes]
    return text


def tidy(text: str) -> str:
    """Text with single spaces, composed accents and nothing invisible."""
    if text.isascii() and text.isprintable() and " " not in text:
        return text
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        # A stored number is never in doubt, so it must not look like 1.234 for a thousand.
        return f"{text}0" if AMBIGUOUS.fullmatch(text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return tidy(str(value))


def _find_sheet(name: str, sheets: list[str], wanted: str) -> str:
    choices = {str(number): title for number, title in enumerate(sheets, start=1)}
    choices |= {title.casefold(): title for title in sheets}
    if wanted.casefold() not in choices:
        mend = f"Choose from {', '.join(map(repr, sheets))}."
        raise InputError(name, f"there is no sheet {wanted!r}", mend)
    return choices[wanted.casefold()]


def _count_fields(line: str, separator: str) -> int:
    bare = re.sub(r'"[^"]*"', "x", line)
    return len(bare.split(None if separator == _SPACES else separator))


def _separator(lines: list[str]) -> tuple[str, int]:
    """The separator that gives most lines the same number of cells, and that number."""
    sample = [line for line in lines[:_SAMPLE_LINES] if line.strip() and line[0] != "#"]
    best, best_width, best_score = ",", 1, 0
    for separator in ("\t", ";", "|", ",", _SPACES):
        widths = Counter(_count_fields(line, separator) for line in sample)
        del widths[1]
        for width, score in widths.most_common(1):
            if score > 2 * best_score or (score > best_score and width >= best_width):
                best, best_width, best_score = separator, width, score
    return best, best_width


def _count_titles(lines: list[str], separator: str, width: int) -> int:
    """The lines at the top that are prose, and must not be cut into cells."""
    start = next((n for n, line in enumerate(lines) if not _is_title(line, separator, width)), 0)
    if separator == _SPACES:
        # A title can have as many words as the table has columns.
        fitting = [n for n, line in enumerate(lines[:20]) if not _is_title(line, separator, width)]
        wordy = takewhile(lambda n: not any(map(is_number, lines[n].split())), fitting)
        return max(wordy, default=start)
    return start


def _is_bare(line: str, separator: str) -> bool:
    return all(map(is_number, line.split(None if separator == _SPACES else separator)))


def _is_title(line: str, separator: str, width: int) -> bool:
    if not line.strip() or line.startswith(("#", '"# ', "```", "sep=")):
        return True
    fields = _count_fields(line, separator)
    if separator == _SPACES:
        return fields != width or ": " in line
    return fields < width - 1 and not line.startswith(separator) and line.count('"') % 2 == 0


def _split(name: str, lines: list[str], separator: str) -> Array:
    if separator == _SPACES:
        width = max(len(line.split()) for line in lines)
    else:
        width = 1 + max(line.count(separator) for line in lines)
    if width * len(lines) > _MAX_CELLS:
        cause = f"{len(lines):,} lines of up to {width:,} cells are too many"
        raise InputError(name, cause, "Export only the rows and columns that you need.")
    try:
        table = pd.read_csv(
            io.BytesIO("\n".join(lines).encode()),
            sep=r"\s+" if separator == _SPACES else separator,
            names=range(max(width, 1)),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except pd.errors.ParserError as error:
        odd = next((line for line in lines if line.count('"') % 2), "")
        cause = f"a quotation mark is never closed, perhaps in {odd[:60]!r}"
        raise InputError(name, cause, "Close or remove it.") from error
    return table.to_numpy()
