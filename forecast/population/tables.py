"""A table of people, deaths or migrants as labelled arrays by draw, year, sex and age."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.errors import InputError
from forecast.files import FilePath
from forecast.population.results import SEXES
from forecast.reading.tables.cells import Cells, read_cells
from forecast.reading.tables.columns import listed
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
# For each dimension, what reads its labels, and the mend for one that it cannot read.
Parsers: TypeAlias = Mapping[str, tuple[Callable[[str], Any], str]]

DIMS = ("draw", "year", "sex", "age")
MAX_AGE = 130
KEYS = {
    "draw": ("draw", "trajectory", "sample"),
    "year": ("year", "time", "period"),
    "sex": ("sex", "gender"),
    "age": ("age", "age_x", "agegrp", "age_group"),
}
_PLACES = ("location", "country", "country_or_area", "region_subregion_country_or_area", "name")
BY_SEX = {"female": ("female", "females", "women"), "male": ("male", "males", "men")}


@dataclass(frozen=True)
class Table:
    """What one source holds.

    Attributes:
        place: The source, as messages name it.
        values: A variable for each quantity found, with `age` and any of the other `DIMS`.
            A cell that the source does not give is NaN.
        simulated: Whether its title says that it is made up.
        notes: What was assumed in reading it.
        first_year: Where the years are the middles of periods, the year in which the first begins.
    """

    place: str
    values: xr.Dataset
    simulated: bool = False
    notes: tuple[str, ...] = ()
    first_year: int | None = None

    def refuse_where(self, bad: xr.DataArray, cause: str, mend: str) -> None:
        """Raise for the first cell that is `bad`, if there is one."""
        if bad.any():
            at = np.argwhere(bad.values)[0]
            cell = [f"{dim} {bad[dim].values[i]}" for dim, i in zip(bad.dims, at, strict=True)]
            raise InputError(", ".join([self.place, *cell]), cause, mend)


def read_table(
    source: Source, role: str, quantities: Mapping[str, Sequence[str]], population: str
) -> Table:
    """Read the `quantities`, each known by any of its column names, that a source has.

    A single quantity may also come in one column for each sex. Rows of totals are left out, and
    of several countries, all but the `population`.
    """
    if isinstance(source, xr.DataArray):
        return _from_array(source, role, quantities)
    if isinstance(source, pd.Series):
        source = source.to_frame(source.name or _only(role, quantities))
    cells = read_cells(source)
    place = f"the {role} table" if isinstance(source, pd.DataFrame) else cells.name
    return from_cells(cells, place, quantities, population, PARSERS)


def from_cells(
    cells: Cells,
    place: str,
    quantities: Mapping[str, Sequence[str]],
    population: str,
    parsers: Parsers,
) -> Table:
    """`read_table` for text cells, whose labels these `parsers` read."""
    cells, notes = _one_population(cells, population)
    keys, found = find_columns(cells, KEYS), find_columns(cells, quantities)
    by_sex = find_columns(cells, BY_SEX) if len(quantities) == 1 else {}
    if "age" not in keys or not (found or by_sex):
        raise InputError(
            place,
            f"the columns are {', '.join(map(repr, cells.table))}",
            f"Give a column age, and one of: {'; '.join(quantities)}; female and male.",
        )
    if "year" in keys:
        # Where its territory changed, the Human Mortality Database has a year before and after.
        year = cells.table[keys["year"]]
        after = cells.table.assign(**{keys["year"]: year.str.removesuffix("+")})
        cells = replace(cells, table=after[~year.str.fullmatch(r"\d{4}-")])
    rows = pd.DataFrame({dim: _labels(cells, dim, column, parsers) for dim, column in keys.items()})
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
    rows = rows.dropna(subset=dims)
    rows = rows.astype({d: int for d in ("year", "age") if d in rows and not (rows[d] % 1).any()})
    if rows.empty:
        raise InputError(place, "there are only totals", "Give single ages, for each sex apart.")
    if (repeats := rows.duplicated(dims)).any():
        raise InputError(
            cells.place(rows.index[repeats][0]),
            f"an earlier row has the same {' and '.join(dims)}",
            "Keep one population and one row a cell, or add a column year, sex or draw.",
        )
    values = rows.set_index(dims).to_xarray().sortby(dims)
    return Table(place, values, says_simulated(cells.titles), notes)


def _one_population(cells: Cells, population: str) -> tuple[Cells, tuple[str, ...]]:
    """The rows of the forecast's population, where a column names several."""
    for column in (column for column in cells.table if snake_case(column) in _PLACES):
        names = cells.table[column].unique()
        if len(names) == 1:
            continue
        if not (own := [name for name in names if snake_case(name) == snake_case(population)]):
            raise InputError(
                cells.place(column=column),
                f"there are several populations ({listed(names, 5)}), and none is {population!r}",
                "Keep the rows of one, or give the forecast's population the name of one.",
            )
        rows = cells.table[cells.table[column].isin(own)]
        note = f"Of {PurePath(cells.name).name}, only {own[0]!r} is used."
        return replace(cells, table=rows), (note,)
    return cells, ()


def find_columns(cells: Cells, wanted: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The header of each of those wanted that the table has, by any of its spellings."""
    found: dict[str, str] = {}
    plainly = {snake_case(column) for column in cells.table} & KEYS.keys()
    for column in cells.table:
        for name, spellings in wanted.items():
            if snake_case(column) in ((name,) if name in plainly else spellings):
                if name in found:
                    cause = f"both {found[name]!r} and {column!r} could be the {name}"
                    raise InputError(cells.name, cause, "Rename or remove one of them.")
                found[name] = column
    return found


def _labels(cells: Cells, dim: str, column: str, parsers: Parsers) -> pd.Series:
    """Each row's label; None for a total."""
    texts = cells.table[column]
    parse, mend = parsers[dim]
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


PARSERS: Parsers = {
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
