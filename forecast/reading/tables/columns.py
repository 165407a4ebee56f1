"""Finding a column, and what it holds."""

import math
from collections.abc import Iterable

import numpy as np

from forecast.reading.formats.numbers import parse_number
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.labels import plain

SAMPLE = 200


def listed(items: Iterable[object], most: int = 40) -> str:
    """Choices for a message, quoted."""
    shown = [repr(str(item)) for item in items]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def find_column(cells: Cells, wanted: str) -> str | None:
    """The column that a user means, in any case, by its name or by a header that it alone has."""
    if wanted in cells.headers:
        return wanted
    names = list(cells.table)
    under = [
        name for name in names if plain(wanted) in map(plain, filter(None, cells.headers[name]))
    ]
    alone = under[0] if len(under) == 1 else None
    return next((name for name in names if plain(name) == plain(wanted)), alone)


def distinct(cells: Cells, column: str) -> list[str]:
    """A column's different cells, without the empty one."""
    texts = cells.coded(column)[1]
    return texts[texts != ""].tolist()


def is_numeric(cells: Cells, column: str) -> bool:
    """Whether most of what a column holds is numbers, or it holds nothing."""
    texts = cells.coded(column)[1][:SAMPLE]
    values = [parse_number(text.removesuffix("%")) for text in texts if text]
    words = values.count(None)
    return words <= sum(value is not None and not math.isnan(value) for value in values)


def follows(cells: Cells, one: str, other: str) -> bool:
    """Whether the `other` column settles what is in `one`, as a name settles its code."""
    (first, _), (second, texts) = cells.coded(one), cells.coded(other)
    partner = np.zeros(len(texts), first.dtype)
    partner[second] = first
    return bool((partner[second] == first).all())


def are_twins(cells: Cells, one: str, other: str) -> bool:
    """Whether two columns divide the rows alike, as a code and its words do."""
    return len(cells.coded(one)[1]) == len(cells.coded(other)[1]) and follows(cells, one, other)
