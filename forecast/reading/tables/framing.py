"""Where the table lies in a grid: titles above, header rows, body, and footer below."""

import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.grids import Grid
from forecast.reading.formats.numbers import is_number, parse_number
from forecast.reading.formats.sources import NoTableError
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
    header_lines: tuple[int, ...] = ()


class Lines(NamedTuple):
    """Where a table is said to lie: the first and last line of its header, and of its rows.

    The header may have none, and the rows only their first.
    """

    header: tuple[int, ...]
    rows: tuple[int, ...]


def find_table(grid: Grid, said: Lines | None = None) -> Frame:
    """Tell the parts of a grid apart by the columns that hold numbers, unless they are `said`."""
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
    if said:
        first, last = (said.header[0], said.header[-1] + 1) if said.header else said.rows[:1] * 2
        top, below, start = map(int, np.searchsorted(lines, [first, last, said.rows[0]]))
    else:
        top, start = _header_rows(grid.name, cells, lines, numeric)
        # One text under the first of many columns, such as a unit, is about them all.
        (filled_at,) = np.nonzero(cells[start - 1] != "")
        is_caption = len(filled_at) == 1 and 0 < filled_at[0] < min(4, cells.shape[1] - 3)
        below = start - bool(start - top > 1 and is_caption)
    end = len(cells)
    while end > start and _is_footer(cells[end - 1], numeric):
        end -= 1
    label = cells[end - 1, 0]
    if (
        special_label(label) == TOTAL
        and "fert" not in label.lower()
        and label not in cells[start : end - 1, 0]
    ):
        end -= end - start > 1  # a last row of totals
    if said and len(said.rows) > 1:
        end = int(np.searchsorted(lines, said.rows[1], side="right"))
    if end <= start:
        raise NoTableError(grid.name, "there are no rows of data", "Export the table again.")

    header, body = cells[top:below], cells[start:end]
    if len(header):
        _check_widths(grid.name, header, body, lines[start:end])
    header = _unwrapped(header) if len(header) else np.full((1, body.shape[1]), "", object)
    used = _index((header != "").any(axis=0) | filled[rows][start:end, columns].any(axis=0))
    titles = (*grid.titles, *map(_as_line, cells[:top]), *map(_as_line, cells[below:start]))
    footer = tuple(map(_as_line, cells[end : end + _SAMPLE_ROWS]))
    ends = (int(lines[top]), int(lines[below - 1])) if below > top else ()
    return Frame(titles, header[:, used], body[:, used], lines[start:end], footer, ends)


def _header_rows(name: str, cells: Array, lines: Array, numeric: Array) -> tuple[int, int]:
    """The header's first row, and the row after its last."""
    main = _main_header(name, cells, numeric)
    if _is_data(cells[main], numeric):
        return main, main
    top, start = main, main + 1
    while top and lines[top - 1] == lines[top] - 1 and _is_upper_header(cells[top - 1]):
        top -= 1
    while start < min(len(cells), main + _MAX_HEADER_ROWS) and _is_lower_header(
        cells[start], cells[start - 1], numeric
    ):
        start += 1
    # A cell alone in the last row may be the first of the headings that part the rows.
    alone = (cells[start - 1 :] != "").sum(axis=1) == 1
    is_heading = start > main + 1 and alone[0] and (alone[1:-1] & ~alone[2:]).any()
    return top, start - bool(is_heading)


def _is_data(row: Array, numeric: Array) -> bool:
    """Whether a row starts with a label and has numbers that are no run of years or ages."""
    if not (re.search(r"\d", row[0]) and len(row[0]) < 25 and all(map(is_number, row[numeric]))):
        return False
    return not _is_run([text for text in row[1:] if is_number(text)]) or is_number(row[0])


def _unwrapped(header: Array) -> Array:
    """The header without a last row that only goes on with a few of the names above it."""
    if len(header) < 2 or header.shape[1] < 5 or header[-1, 0] or not all(header[-2, 1:]):
        return header
    above, last = header[-2:, 1:]
    if len(set(above)) < len(above) or not 1 < (last != "").sum() <= len(last) / 2:
        return header
    joined = [" ".join(filter(None, parts)) for parts in header[-2:].T]
    return np.vstack([header[:-2], np.array([joined], dtype=object)])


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


def _main_header(name: str, cells: Array, numeric: Array) -> int:
    """The first row that has something over most columns of numbers."""
    for index, row in enumerate(cells[:_SAMPLE_ROWS]):
        over = row[numeric] != ""
        is_detail = not any(row[2:]) and (len(row) > 2 or _PROSE.match(row[0]))
        if over.mean() > 0.5 and not (is_detail and row[0]):
            return index
    raise NoTableError(name, "no row names the columns", "Put a header above the data.")


def _is_upper_header(row: Array) -> bool:
    """A row of names that each span several columns."""
    return (not row[0] or any(row[2:])) and not _PROSE.match(row[0])


def _is_lower_header(row: Array, above: Array, numeric: Array) -> bool:
    """A row of units, or the names within each span of the row above."""
    has_digits = re.search(r"\d", re.sub(r"1[,. ]?000|'000", "", " ".join(row)))
    is_unlabelled = not (row[0] or any(map(_is_value, row)) or re.search(r"\d{4}", " ".join(row)))
    if not has_digits or is_unlabelled:
        has_words = any(
            re.search(r"[^\W\d]{3}", text) and not _is_value(text) for text in row[numeric]
        )
        return not any(map(is_number if has_words else _is_value, row[numeric]))
    names = above[numeric]
    spanned = len(set(names[names != ""])) < len(names)
    if not spanned or is_number(row[0]):
        return False
    numbers = [text for text in row if is_number(text)]
    if not numbers:
        return not any(map(_is_value, row[numeric]))
    # Years, ages or orders start again in each span. Those of a single span have no label beside.
    is_lower = len(set(numbers)) < len(numbers) or all(map(parse_year, numbers))
    return (is_lower or (not re.search(r"\d", row[0]) and len(numbers) > 5)) and _is_run(numbers)


def _is_run(numbers: list[str]) -> bool:
    """Whether they rise as years, ages or orders do."""
    if len(numbers) < 2 or not all(text.isdecimal() and len(text) < 5 for text in numbers):
        return False
    steps = {int(b) - int(a) for a, b in itertools.pairwise(numbers)}
    return len(steps) <= 2 and max(steps) in (1, 5)


def _is_footer(row: Array, numeric: Array) -> bool:
    values = sum(map(_is_value, row[numeric]))
    if _PROSE.match(row[0]):
        return values < max(len(numeric) / 2, 2) and not all(row)
    if values == 0:
        return (row != "").sum() < max(len(row) / 2, 2) or not re.search(r"\d", "".join(row))
    return numeric[0] == 0 and len(row[0].split()) > 3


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
