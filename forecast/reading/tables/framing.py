"""Where the table lies in a grid: titles above, header rows, body, and footer below."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.grids import Grid
from forecast.reading.formats.numbers import is_number, parse_number
from forecast.reading.formats.sources import NoTableError
from forecast.reading.tables.headings import TFR, describe
from forecast.reading.tables.labels import TOTAL, parse_year, special_label

_SAMPLE_ROWS = 300
_MAX_HEADER_ROWS = 5
_PROSE = re.compile(r"[#©*_`]|\w\) |\(\w\) |[^\W\d][\w ]*:|(sources?|notes?)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Frame:
    """The parts of a grid. `header` and `body` are (row, column); `lines` numbers the body."""

    titles: tuple[str, ...]
    header: Array
    body: Array
    lines: Array
    footer: tuple[str, ...]


def find_table(grid: Grid) -> Frame:
    """Tell the parts of a grid apart by the columns that hold numbers."""
    if grid.header is not None:
        if not len(grid.cells):
            raise NoTableError(grid.name, "there are no rows of data", "Export the table again.")
        return Frame(grid.titles, grid.header, grid.cells, grid.lines, grid.footer)
    filled = grid.cells != ""
    rows, columns = _index(filled.any(axis=1)), _index(filled.any(axis=0))
    cells, lines = grid.cells[rows][:, columns], grid.lines[rows]
    if len(cells) < 2 or cells.shape[1] < 2:
        cause = "there is no table with a header and rows of data"
        raise NoTableError(grid.name, cause, "Export or download the table again.")

    numeric = _numeric_columns(cells[:_SAMPLE_ROWS])
    main = _main_header(grid.name, cells, lines, numeric)
    top, start = main, main + 1
    while top and lines[top - 1] == lines[top] - 1 and _is_upper_header(cells[top - 1]):
        top -= 1
    while start < min(len(cells), main + _MAX_HEADER_ROWS) and _is_lower_header(
        cells[start], cells[start - 1], numeric
    ):
        start += 1
    end = len(cells)
    while end > start and _is_footer(cells[end - 1], numeric):
        end -= 1
    if end - start > 1 and _is_grand_total(cells[start:end, 0]):
        end -= 1
    if end == start:
        raise NoTableError(grid.name, "there are no rows of data", "Export the table again.")

    header, body = cells[top:start], cells[start:end]
    _check_widths(grid.name, header, body, lines[start:end])
    used = _index((header != "").any(axis=0) | filled[rows][start:end, columns].any(axis=0))
    titles = (*grid.titles, *map(_as_line, cells[:top]))
    footer = tuple(map(_as_line, cells[end:]))
    return Frame(titles, header[:, used], body[:, used], lines[start:end], footer)


def _index(kept: Array) -> Array | slice:
    """What is kept, as a slice if it can be, so that a large grid is not copied."""
    found = np.flatnonzero(kept)
    is_run = found.size and found[-1] - found[0] + 1 == found.size
    return slice(found[0], found[-1] + 1) if is_run else kept


def _as_line(row: Array) -> str:
    return ", ".join(filter(None, row))


def _is_value(text: str) -> bool:
    return text != "" and parse_number(text) is not None


def _numeric_columns(sample: Array) -> Array:
    """The columns that hold numbers in most rows that hold any; failing that, digits."""
    for test in (_is_value, lambda text: re.search(r"\d", text) is not None, bool):
        values = np.vectorize(test, otypes=[bool])(sample)
        rows = values.any(axis=1) & ((sample != "").sum(axis=1) > 1)
        if rows.any() and (numeric := np.flatnonzero(values[rows].mean(axis=0) > 0.4)).size:
            return numeric
    return np.arange(sample.shape[1])


def _main_header(name: str, cells: Array, lines: Array, numeric: Array) -> int:
    """The first row that has something over most columns of numbers."""
    for index, row in enumerate(cells[:_SAMPLE_ROWS]):
        over = row[numeric] != ""
        is_detail = not any(row[2:]) and (len(row) > 2 or _PROSE.match(row[0]))
        if over.mean() > 0.5 and not (is_detail and row[0]):
            if all(map(is_number, row[row != ""])) and row[0]:
                mend = "Put the names of the columns in a row above the data."
                raise NoTableError(f"{name}, line {lines[index]}", "there is no header", mend)
            return index
    raise NoTableError(name, "no row names the columns", "Put a header above the data.")


def _is_upper_header(row: Array) -> bool:
    """A row of names that each span several columns."""
    return (not row[0] or any(row[2:])) and not _PROSE.match(row[0])


def _is_lower_header(row: Array, above: Array, numeric: Array) -> bool:
    """A row of units, or the names within each span of the row above."""
    has_digits = re.search(r"\d", re.sub(r"1[,. ]?000|'000", "", " ".join(row)))
    if not has_digits:
        return not any(map(_is_value, row[numeric]))
    names = above[numeric]
    spanned = len(set(names[names != ""])) < len(names)
    if not spanned or is_number(row[0]):
        return False
    numbers = [text for text in row if is_number(text)]
    if not numbers:
        return not any(map(_is_value, row[numeric]))
    if len(numbers) < 2 or not all(text.isdecimal() for text in numbers):
        return False
    # Years, ages or orders: they rise, and start again in each span.
    steps = {int(b) - int(a) for a, b in itertools.pairwise(numbers)}
    repeats = len(set(numbers)) < len(numbers) or all(map(parse_year, numbers))
    return repeats and len(steps) <= 2 and max(steps) in (1, 5)


def _is_footer(row: Array, numeric: Array) -> bool:
    values = sum(map(_is_value, row[numeric]))
    if _PROSE.match(row[0]):
        return values < max(len(numeric) / 2, 2) and not all(row)
    if values == 0:
        return (row != "").sum() < max(len(row) / 2, 2) or not re.search(r"\d", "".join(row))
    return numeric[0] == 0 and len(row[0].split()) > 3


def _is_grand_total(first_column: Array) -> bool:
    last = first_column[-1]
    is_total = special_label(last) == TOTAL and describe(last).measure != TFR
    return is_total and last not in first_column[:-1]


def _check_widths(name: str, header: Array, body: Array, lines: Array) -> None:
    """Refuse numbers to the right of the header: their row has slipped."""
    width = np.flatnonzero((header != "").any(axis=0))[-1] + 1
    for row in np.flatnonzero((body[:, width:] != "").any(axis=1)):
        if any(map(is_number, body[row, width:])):
            raise InputError(
                f"{name}, line {lines[row]}",
                "the row has more cells than the header",
                "Name every column, and put quotes round any cell that holds the separator.",
            )
