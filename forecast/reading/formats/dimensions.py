"""Numbers along named dimensions, as PC-Axis and JSON-stat hold them, laid out as a long table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.grids import Grid, as_text

_MOST_DIMENSIONS = 30


@dataclass(frozen=True)
class Dimension:
    """One classification. Its `meaning` is a second name, or "year" if the file says it is time.

    `units` are those of its labels, where each has its own.
    """

    name: str
    meaning: str
    labels: Sequence[str]
    codes: Sequence[str] = ()
    units: Sequence[str] = ()


def check_dimensions(name: str, dimensions: Sequence[Dimension]) -> None:
    """Refuse more dimensions than any real table has."""
    if len(dimensions) > _MOST_DIMENSIONS:
        cause = f"it has {len(dimensions)} variables, and the limit is {_MOST_DIMENSIONS}"
        raise InputError(name, cause, "Export the table with fewer.")


def long_grid(
    name: str,
    dimensions: Sequence[Dimension],
    positions: Array,
    values: Array,
    *,
    titles: Sequence[str],
    footer: Sequence[str],
    notes: tuple[str, ...],
) -> Grid:
    """A row for each value. `positions` count through the dimensions, the last one fastest."""
    indices = np.unravel_index(positions, [len(one.labels) for one in dimensions])
    header, columns = [], []
    for one, index in zip(dimensions, indices, strict=True):
        header.append((one.name, one.meaning))
        columns.append(_texts(one.labels)[index])
        if len(one.codes) == len(one.labels) and list(one.codes) != list(one.labels):
            header.append((f"{one.name} code", f"{one.meaning} code"))
            columns.append(_texts(one.codes)[index])
        if any(one.units):
            header.append((f"{one.name} unit", "unit"))
            columns.append(_texts(one.units)[index])
    return Grid(
        name,
        np.array([*columns, _texts(values)]).T,
        np.arange(len(values)) + 1,
        tuple(filter(None, _texts(titles))),
        notes,
        ".",
        header=as_text(np.array([*header, ("value", "value")], dtype=object)).T,
        footer=tuple(filter(None, _texts(footer))),
        row_word="value",
    )


def _texts(cells: Sequence[object] | Array) -> Array:
    return as_text(np.fromiter(cells, object, len(cells))[:, None])[:, 0]
