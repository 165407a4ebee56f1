"""Text files, worksheets and DataFrames as one kind of thing: a grid of trimmed text."""

import datetime
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.numbers import AMBIGUOUS

_MAX_CELLS = 200_000_000
_FEW_CELLS, _CELLS_A_BYTE = 1_000_000, 50  # what a file of any size may have, and each byte more
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff]")


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as (row, column) with each row's line number.

    `header` is (row, column) too, where the format itself names the columns. Otherwise it is
    still to be looked for among the cells. `row_word` is what a message calls a row.
    """

    name: str
    cells: Array
    lines: Array
    titles: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    header: Array | None = None
    footer: tuple[str, ...] = ()
    row_word: str = "line"


def check_size(name: str, rows: int, columns: int, size: int) -> None:
    """Refuse a grid that is too large, or far larger than its file's `size`, before it is made."""
    if rows * columns > min(_MAX_CELLS, _FEW_CELLS + _CELLS_A_BYTE * size):
        cause = f"{rows:,} lines of up to {columns:,} cells are too many for a file of this size"
        raise InputError(name, cause, "Export only the rows and columns that you need.")


def as_text(cells: Array) -> Array:
    """Cells of any type as trimmed text, (row, column). Each distinct cell is handled once."""
    text = np.empty(cells.shape, dtype=object, order="F")
    for column in range(cells.shape[1]):
        codes, distinct = pd.factorize(cells[:, column])
        texts = distinct if _are_tidy(distinct) else list(map(_cell_text, distinct))
        text[:, column] = np.array([*texts, ""], dtype=object)[codes]
    return text


def _are_tidy(cells: Array) -> bool:
    """Whether all are text with nothing to trim, as a column of numbers in a file usually is."""
    if pd.api.types.infer_dtype(cells) != "string":
        return False
    joined = "".join(cells)
    return joined.isascii() and joined.isprintable() and " " not in joined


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
