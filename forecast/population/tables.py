"""A table of people, deaths or migrants as labelled arrays by draw, year, sex and age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.errors import InputError
from forecast.files import FilePath
from forecast.population.results import SEXES
from forecast.reading.tables.cells import Cells, read_cells
from forecast.reading.tables.labels import (
    OPEN,
    TOTAL,
    parse_age,
    parse_sex,
    parse_year,
    says_simulated,
    snake_case,
    special_label,
)

Source: TypeAlias = "FilePath | pd.DataFrame | pd.Series | xr.DataArray"

DIMS = ("draw", "year", "sex", "age")
MAX_AGE = 130
_KEYS = {
    "draw": ("draw", "trajectory", "sample"),
    "year": ("year",),
    "sex": ("sex", "gender"),
    "age": ("age",),
}
_BY_SEX = {"female": ("female", "females", "women"), "male": ("male", "males", "men")}


@dataclass(frozen=True)
class Table:
    """What one source holds.

    Attributes:
        place: The source, as messages name it.
        values: A variable for each quantity found, with `age` and any of the other `DIMS`.
            A cell that the source does not give is NaN.
        simulated: Whether its title says that it is made up.
    """

    place: str
    values: xr.Dataset
    simulated: bool = False

    def refuse_where(self, bad: xr.DataArray, cause: str, mend: str) -> None:
        """Raise for the first cell that is `bad`, if there is one."""
        if bad.any():
            at = np.argwhere(bad.values)[0]
            cell = [f"{dim} {bad[dim].values[i]}" for dim, i in zip(bad.dims, at, strict=True)]
            raise InputError(", ".join([self.place, *cell]), cause, mend)


def read_table(source: Source, role: str, quantities: Mapping[str, Sequence[str]]) -> Table:
    """Read the `quantities`, each known by any of its column names, that a source has.

    A single quantity may also come in one column for each sex. Rows of totals are left out.
    """
    if isinstance(source, xr.DataArray):
        return _from_array(source, role, quantities)
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or _only(role, quantities))
    cells = read_cells(source)
    place = f"the {role} table" if isinstance(source, pd.DataFrame) else cells.name
    keys, found = _columns(cells, _KEYS), _columns(cells, quantities)
    by_sex = _columns(cells, _BY_SEX) if len(quantities) == 1 else {}
    if "age" not in keys or not (found or by_sex):
        wanted = [*quantities, *(["female and male"] if len(quantities) == 1 else [])]
        raise InputError(
            place,
            f"the columns are {', '.join(map(repr, cells.table))}",
            f"Give a column age, and one of: {'; '.join(wanted)}.",
        )
    rows = pd.DataFrame({dim: _labels(cells, dim, column) for dim, column in keys.items()})
    if by_sex and "sex" not in keys:
        parts = [
            rows.assign(sex=sex, **{name: cells.numbers(column) for name in quantities})
            for sex, column in by_sex.items()
        ]
        rows = pd.concat(parts)
    else:
        columns = found or dict.fromkeys(quantities, next(iter(by_sex.values())))
        rows = rows.assign(**{name: cells.numbers(column) for name, column in columns.items()})
    dims = [dim for dim in DIMS if dim in rows]
    rows = rows.dropna(subset=dims).astype({dim: int for dim in ("year", "age") if dim in rows})
    if rows.empty:
        raise InputError(place, "there are only totals", "Give single ages, for each sex apart.")
    if (repeats := rows.duplicated(dims)).any():
        raise InputError(
            cells.place(rows.index[repeats][0]),
            f"an earlier row has the same {' and '.join(dims)}",
            "Keep one population and one row a cell, or add a column year, sex or draw.",
        )
    values = rows.set_index(dims).to_xarray().sortby(dims)
    return Table(place, values, says_simulated(cells.titles))


def _columns(cells: Cells, wanted: Mapping[str, Sequence[str]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for column in cells.table:
        for name, spellings in wanted.items():
            if snake_case(column) in spellings:
                if name in found:
                    cause = f"both {found[name]!r} and {column!r} could be the {name}"
                    raise InputError(cells.name, cause, "Rename or remove one of them.")
                found[name] = column
    return found


def _labels(cells: Cells, dim: str, column: str) -> pd.Series:
    """Each row's label; None for a total."""
    texts = cells.table[column]
    parse, mend = _PARSERS[dim]
    labels = {}
    for text in texts.unique():
        is_total = dim in ("age", "sex") and special_label(text) == TOTAL
        labels[text] = None if is_total else parse(text)
        if labels[text] is None and not is_total:
            line = texts.index[texts == text][0]
            raise InputError(cells.place(line, column), f"{text!r} is not a single {dim}", mend)
    return texts.map(labels)


def _age(text: str) -> int | None:
    span = parse_age(text)
    is_single = span is not None and span.high in (span.low, OPEN) and 0 <= span.low <= MAX_AGE
    return span.low if span and is_single else None


def _draw(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() else None


_PARSERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "draw": (_draw, "Number the draws 1, 2, 3 and so on."),
    "year": (parse_year, "Give calendar years."),
    "sex": (parse_sex, "Write female or male."),
    "age": (_age, "Give single years of age from 0. The last may be open, as 100+."),
}


def _only(role: str, quantities: Mapping[str, Sequence[str]]) -> str:
    if len(quantities) > 1:
        raise InputError(
            role, "its name does not say what it holds", f"Name it {', '.join(quantities)}."
        )
    return next(iter(quantities))


def _from_array(array: xr.DataArray, role: str, quantities: Mapping[str, Sequence[str]]) -> Table:
    named = [name for name, spellings in quantities.items() if snake_case(array.name) in spellings]
    if "chain" in array.dims and "draw" in array.dims:
        array = array.stack(sample=("chain", "draw"), create_index=False)
        array = array.drop_vars(["chain", "draw"], errors="ignore").rename(sample="draw")
    if "draw" in array.dims:
        array = array.assign_coords(draw=np.arange(array.sizes["draw"]))
    if "sex" in array.coords and "sex" not in array.dims:
        array = array.expand_dims("sex")
    if "year" in array.coords and "year" not in array.dims:
        array = array.expand_dims("year")
    is_sound = "age" in array.dims and all(
        dim in DIMS
        and dim in array.indexes
        and array.indexes[dim].is_unique
        and (
            set(array[dim].values) <= set(SEXES) if dim == "sex" else array[dim].dtype.kind in "iu"
        )
        for dim in array.dims
    )
    if not is_sound:
        raise InputError(
            role,
            f"the array's dimensions {array.dims} are not all known and labelled",
            "Give `age`, and any of `draw`, `year` and `sex`; label ages and years with whole "
            'numbers, and the sexes "female" and "male".',
        )
    dims = [dim for dim in DIMS if dim in array.dims]
    values = array.reset_coords(drop=True).astype(float).transpose(*dims).sortby(dims)
    table = Table(
        f"the {role} array", values.to_dataset(name=(named or [_only(role, quantities)])[0])
    )
    table.refuse_where(
        values.copy(data=np.isinf(values.values)), "the value is infinite", "Correct it."
    )
    return table
