"""What one column holds: numbers, sexes, or the kind of each row's numbers."""

import math
import re
from collections.abc import Iterable

from forecast.reading.formats.numbers import parse_number
from forecast.reading.tables import words as known
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.headings import EXPOSURE, WOMEN, describe
from forecast.reading.tables.labels import plain

SAMPLE = 200
_MAX_KINDS = 40


def listed(items: Iterable[object], most: int = 40) -> str:
    """Choices for a message, quoted."""
    shown = [repr(str(item)) for item in items]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def find_column(cells: Cells, wanted: str) -> str | None:
    """The column that a user means, in any case, by its name or by a header that it alone has."""
    names = sorted(cells.table, key=lambda name: name != wanted)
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
    values = [parse_number(text) for text in cells.coded(column)[1][:SAMPLE] if text]
    words = values.count(None)
    return words <= sum(value is not None and not math.isnan(value) for value in values)


def counts_from_zero(cells: Cells, column: str) -> bool:
    """Whether the name of the column of orders says that it counts earlier children."""
    words = plain(" ".join((column, *cells.headers[column])))
    return re.search(r"previous|prior|earlier", words) is not None


def is_named_sex(cells: Cells, column: str) -> bool:
    """Whether a column's name says that it holds sexes."""
    names = map(plain, (column, *cells.headers[column]))
    return any(re.fullmatch(rf"(by )?({known.SEX})( (?!ratio).*)?", name) for name in names)


def is_sex(cells: Cells, column: str) -> bool:
    """Whether a column holds sexes, by its name or its cells."""
    headings = [describe(text) for text in distinct(cells, column)[:_MAX_KINDS]]
    sexes = {h.sex for h in headings if not h.unread}
    return is_named_sex(cells, column) or sexes >= {"male", "female"}


def tells_kinds(cells: Cells, column: str) -> bool:
    """Whether a column says what each row's numbers are: births or women, male or female."""
    if len(labels := distinct(cells, column)) > _MAX_KINDS:
        return False
    return is_sex(cells, column) or any(h.measure and not h.unread for h in map(describe, labels))


def names_women(cells: Cells, column: str) -> bool:
    """Whether some of a column's cells say that their rows are of women."""
    return any(describe(text).measure in (EXPOSURE, WOMEN) for text in distinct(cells, column))
