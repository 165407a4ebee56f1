"""Tables of mortality as the Human Mortality Database and the United Nations give them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd
import xarray as xr

from forecast.errors import InputError
from forecast.population import tables
from forecast.population.tables import Source, Table, find_columns
from forecast.reading.tables.cells import Cells, read_cells
from forecast.reading.tables.labels import OPEN, parse_age, parse_sex, parse_year, snake_case

MORTALITY = {
    "survival_ratio": ("survival_ratio", "survival_ratios", "sx"),
    "death_rate": ("death_rate", "death_rates", "mx", "nmx", "central_death_rate_m_x_n"),
    "death_probability": (
        *("death_probability", "death_probabilities", "qx", "nqx", "probability_of_dying_q_x_n"),
    ),
    "survival_probability": ("survival_probability", "survival_probabilities", "px"),
}
_INDICATORS = {
    "death_probability": r"probability of dying|\bn?qx\b",
    "death_rate": r"(death|mortality) rates?|\bn?mx\b",
}
_PERIOD = re.compile(r"(\d{4}) ?[-–/] ?(\d{4})")
_SEX_IN_NAME = {"female": r"fltper|\bmxF\b", "male": r"mltper|\bmxM\b"}


def read_mortality(source: "Source | Sequence[Source]", population: str) -> Table:
    """One table of mortality, or one for each sex. A period's year is its middle."""
    sources = source if isinstance(source, list | tuple) else [source]
    parts = [_read_one(each, population) for each in sources]
    if len(parts) == 1:
        return parts[0]
    place = " and ".join(part.place for part in parts) or "mortality"
    sexes = [
        sex for part in parts if "sex" in part.values.dims for sex in part.values["sex"].values
    ]
    if len(parts) != 2 or sorted(sexes) != ["female", "male"]:
        mend = "Give one table, or one of females and one of males, each with a column sex."
        raise InputError(place, "the tables are not one for each sex", mend)
    try:
        values = xr.concat([part.values for part in parts], "sex", join="exact")
    except ValueError:
        cause = "the tables differ in their years, ages or draws"
        raise InputError(place, cause, "Give both sexes the same ones.") from None
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(parts[0], place=place, values=values, notes=notes)


def _read_one(source: Source, population: str) -> Table:
    if isinstance(source, xr.DataArray | pd.Series):
        return tables.read_table(source, "mortality", MORTALITY, population)
    cells = read_cells(source)
    place = "the mortality table" if isinstance(source, pd.DataFrame) else cells.name
    if re.search(r"\(cohort \d+x\d+\)", " ".join(cells.titles)):
        raise InputError(place, "its years are cohorts", "Give the period table, such as Mx_1x1.")
    cells = _with_values_named(cells)
    is_named = bool(find_columns(cells, MORTALITY))
    cells, quantities, notes = _quantities(cells)
    cells = _with_sex(cells, notes)
    table = tables.from_cells(cells, place, quantities, population, _PARSERS)
    keys = find_columns(cells, tables.KEYS)
    _check_groups(cells, keys["age"])
    if not is_named and "death_rate" in quantities:
        young = table.values["death_rate"].sel(age=slice(1, 50))
        cause = "the table does not say what it holds, and these are no death rates"
        table.refuse_where(young > 0.5, cause, f"Name its column one of: {'; '.join(MORTALITY)}.")
    labels = cells.table[keys["year"]].unique() if "year" in keys else ()
    starts = [int(period[1]) for label in labels if (period := _PERIOD.fullmatch(label))]
    notes += ["The mortality of a period is taken as that of its middle."] * bool(starts)
    first = min([*starts, int(table.values["year"][0])]) if starts else None
    return replace(table, notes=(*table.notes, *notes), first_year=first)


def _with_values_named(cells: Cells) -> Cells:
    """A data portal's column Value under the name of the one indicator that is beside it."""
    found = find_columns(cells, {"value": ("value", "obs_value")})
    if not found or find_columns(cells, MORTALITY):
        return cells
    texts = (cells.coded(column)[1] for column in cells.table)
    said = " ".join([*cells.titles, *(one[0] for one in texts if len(one) == 1)])
    for name, form in _INDICATORS.items():
        if re.search(form, said, re.IGNORECASE):
            return replace(cells, table=cells.table.rename(columns={found["value"]: name}))
    return cells


def _quantities(cells: Cells) -> tuple[Cells, dict[str, tuple[str, ...]], list[str]]:
    """The measures to look for. A column for each sex or period holds one that it does not name."""
    if found := find_columns(cells, MORTALITY):
        if "death_rate" in found and {"tx", "ex"} & {snake_case(column) for column in cells.table}:
            # A printed life table's survival ratios start with that of births, a row too early.
            return cells, {"death_rate": MORTALITY["death_rate"]}, []
        return cells, MORTALITY, []
    years = [column for column in cells.table if _year(column) is not None]
    if not years and not find_columns(cells, tables.BY_SEX):
        return cells, MORTALITY, []
    said = " ".join([Path(cells.name).name, *cells.titles])
    name = "death_probability" if re.search(r"probabilit|(\b|_)qx", said, re.I) else "death_rate"
    if years:
        others = [column for column in cells.table if column not in years]
        rows = cells.table.melt(others, years, "year", name, ignore_index=False)
        cells = replace(cells, table=rows)
    note = f"The numbers in the table of mortality are taken as {name}."
    return cells, {name: MORTALITY[name]}, [note]


def _with_sex(cells: Cells, notes: list[str]) -> Cells:
    """The cells with a column for the one sex that only their title or file name gives."""
    if "sex" in find_columns(cells, tables.KEYS) or find_columns(cells, tables.BY_SEX):
        return cells
    name, title = Path(cells.name).name, " ".join(cells.titles)
    named = [sex for sex, form in _SEX_IN_NAME.items() if re.search(form, name)]
    if sex := parse_sex(title) or next(iter(named), None) or parse_sex(Path(name).stem):
        notes.append(f"By its title or name, {name} is of {sex}s.")
        return replace(cells, table=cells.table.assign(sex=sex))
    return cells


def _check_groups(cells: Cells, column: str) -> None:
    """Refuse groups of ages that leave a gap or overlap."""
    texts = cells.table[column]
    spans = {span: text for text in texts.unique() if (span := parse_age(text)) and span.low >= 0}
    if any(span.high not in (span.low, OPEN) for span in spans):
        for younger, older in pairwise(sorted(spans)):
            if younger.high + 1 != older.low:
                raise InputError(
                    cells.place(texts.index[texts == spans[older]][0], column),
                    f"{spans[older]!r} does not follow on from {spans[younger]!r}",
                    "Give every age once.",
                )


def _year(text: str) -> float | None:
    """A year, or a period's middle: 2022.5 for the UN's 2020-2025, which runs from July to July."""
    period = _PERIOD.fullmatch(text)
    return (int(period[1]) + int(period[2])) / 2 if period else parse_year(text)


def _first_age(text: str) -> int | None:
    span = parse_age(text)
    return span.low if span and 0 <= span.low <= tables.MAX_AGE else None


_PARSERS = {
    **tables.PARSERS,
    "year": (_year, "Give calendar years, or periods such as 2020-2025."),
    "age": (_first_age, "Give single ages from 0, or the groups 0, 1-4, 5-9 and so on."),
}
