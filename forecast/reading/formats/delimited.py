"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import io
import re
from collections import Counter
from itertools import islice, repeat, takewhile

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.grids import Grid, as_text, check_size, tidy
from forecast.reading.formats.numbers import is_number

_SPACES = " "
_SAMPLE_LINES, _TOP_LINES = 300, 5000
_CELLS_AT_ONCE = 500_000
_HINT = re.compile(r'"?sep ?= ?([^\w"])', re.IGNORECASE)  # Excel's first line


def text_grid(name: str, content: bytes, notes: tuple[str, ...], first: int | None = None) -> Grid:
    """The grid of UTF-8 text with plain line ends, whose table may be said to start at `first`."""
    top = list(islice(io.BytesIO(content), _TOP_LINES))
    lines = [line.decode().removesuffix("\n") for line in top]
    start = min(first or 1, len(lines)) - 1
    separator, width = _separator(lines[start:])
    start = start if first else _count_titles(lines, separator, width)
    is_commented = start and lines[start - 1].startswith("#") and _is_bare(lines[start], separator)
    start -= bool(is_commented)
    prose = (line for line in lines[:start] if not _HINT.match(line))
    titles = tuple(filter(None, (tidy(line).strip('",;') for line in prose)))
    content = content[sum(map(len, top[:start])) :]
    if is_commented:  # NumPy writes the header as a comment.
        content = content.lstrip(b"# ")
    if separator == "\t" and re.match(r"\w+(,\w+)+\\\w+\t", lines[start]):
        # Eurostat's bulk files join all the labels of a row with commas.
        content = re.sub(rb"\\\w+", b"", content, count=1).replace(b",", b"\t")
    count = content.count(b"\n") + (not content.endswith(b"\n"))
    cells, breaks = _split(name, content, separator, count)
    numbers = np.arange(len(cells)) + start + 1 + breaks.cumsum() - breaks
    return Grid(name, cells, numbers, titles, notes, "." if separator == "," else None)


def _count_fields(line: str, separator: str) -> int:
    bare = re.sub(r'"[^"]*"', "x", line)
    return len(bare.split(None if separator == _SPACES else separator))


def _separator(lines: list[str]) -> tuple[str, int]:
    """The separator that gives most lines the same number of cells, and that number."""
    sample = [line for line in lines[:_SAMPLE_LINES] if line.strip() and line[0] != "#"]
    hinted = [hint[1]] if (hint := _HINT.match(lines[0])) and hint[1].isascii() else []
    if not any(mark in line for mark in hinted for line in sample[1:]):
        hinted = []
    best, best_width, best_score = ",", 1, 0
    for separator in hinted or ("\t", ";", "|", ",", _SPACES):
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
    if not line.strip() or line.startswith(("#", '"# ', "```")) or _HINT.match(line):
        return True
    fields = _count_fields(line, separator)
    if separator == _SPACES:
        return fields != width or ": " in line
    return fields < width - 1 and not line.startswith(separator) and line.count('"') % 2 == 0


def _split(name: str, content: bytes, separator: str, lines: int) -> tuple[Array, Array]:
    """The cells, and the line breaks within each row's cells."""
    mark = separator.encode()
    if separator == _SPACES:
        width = max(len(line.split()) for line in io.BytesIO(content))
    else:
        width = 1 + max(map(bytes.count, io.BytesIO(content), repeat(mark)))
    check_size(name, lines, width, len(content))
    cells, breaks, end = np.empty((lines, width), object, order="F"), np.zeros(lines, np.int32), 0
    has_quotes = b'"' in content
    try:
        for part in pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if separator == _SPACES else separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
            chunksize=_CELLS_AT_ONCE // width + 1,
        ):
            raw, rows = part.to_numpy(), slice(end, end + len(part))
            cells[rows], end = as_text(raw), rows.stop
            if has_quotes and "\n" in "".join(raw.ravel("K")):
                breaks[rows] = ["".join(row).count("\n") for row in raw]
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        odd = next((line for line in io.BytesIO(content) if line.count(b'"') % 2), b"")
        cause = f"a quotation mark is never closed, perhaps in {odd.decode().strip()[:60]!r}"
        raise InputError(name, cause, "Close or remove it.") from error
    return cells[:end], breaks[:end]
