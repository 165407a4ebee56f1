"""The regions' population projections: each one's inputs, and their sum."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.population.projecting import project_population
from forecast.population.results import PopulationProjection
from forecast.population.tables import Source
from forecast.reading.tables.cells import Cells, read_cells
from forecast.reading.tables.labels import says_simulated, snake_case
from forecast.regions.territory.names import listed

ByRegion: TypeAlias = "Source | Sequence[Source] | Mapping[str, Source | Sequence[Source]]"

REGION = "region"
_IN_FILE_NAME = "{population}"
_SIMULATED = "simulated"


class File(NamedTuple):
    """A file as it came. Its name and its titles can say what it holds."""

    name: str
    content: bytes


# A source in memory, so that it can go to a worker and into the saved file.
Held: TypeAlias = File | pd.DataFrame | xr.DataArray


@dataclass(frozen=True)
class PopulationInputs:
    """What one region's population is projected from.

    Attributes:
        tables: Those of `base`, `mortality` and any `migration`. Only mortality may have two.
        options: The other arguments of `project_population`.
    """

    tables: Mapping[str, Sequence[Held]]
    options: Mapping[str, Any]

    def project(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None = None
    ) -> PopulationProjection:
        """The projection for each draw of the region's rates, and of its part in later totals."""
        arguments = {**self.options, "births": births}
        with tempfile.TemporaryDirectory() as folder:
            for role, held in self.tables.items():
                sources = [_as_source(one, Path(folder, role)) for one in held]
                arguments[role] = sources if len(sources) > 1 else sources[0]
            try:
                people = project_population(asfr, data, **arguments)
            except InputError as error:
                place = error.place.replace(folder + os.sep, "")
                raise InputError(f"{data.name}, {place}", error.cause, error.mend) from None
        tables = (one for held in self.tables.values() for one in held)
        made_up = any(getattr(one, "attrs", {}).get(_SIMULATED) for one in tables)
        return replace(people, simulated=people.simulated or made_up)


def inputs_by_region(
    names: Sequence[str], sources: Mapping[str, "ByRegion | None"], options: Mapping[str, Any]
) -> dict[str, PopulationInputs]:
    """Each region's own `base`, `mortality` and `migration`. Only mortality can be shared."""
    found = {role: _split(role, one, names) for role, one in sources.items() if one is not None}
    return {
        name: PopulationInputs({role: tables[name] for role, tables in found.items()}, options)
        for name in names
    }


def add_people(parts: Iterable[PopulationProjection | None]) -> PopulationProjection | None:
    """The sum of projections, draw by draw, with the notes that they all have."""
    total = None
    for part in parts:
        if total is None or part is None:
            total = part
            continue
        if not total.by_age.coords.equals(part.by_age.coords):
            raise InputError(
                "base population",
                "the regions differ in its year, its sexes or its ages, so they cannot be added up",
                "Give every region the same ones.",
            )
        total = replace(
            total,
            by_age=total.by_age + part.by_age,
            flows=total.flows + part.flows,
            notes=tuple(note for note in total.notes if note in part.notes),
            simulated=total.simulated or part.simulated,
            _components=None,
        )
    return total


def _split(role: str, source: ByRegion, names: Sequence[str]) -> dict[str, list[Held]]:
    if isinstance(source, str | PathLike) and _IN_FILE_NAME in (path := os.fspath(source)):
        source = {name: path.replace(_IN_FILE_NAME, re.sub(r"[/\\]", "_", name)) for name in names}
    found: dict[str, list[Held]] = {}
    if isinstance(source, Mapping):
        found = {name: _each_held(role, source[name]) for name in names if name in source}
    elif not isinstance(source, list | tuple):
        found = {name: [table] for name, table in _by_region(source).items()}
    if not found and not isinstance(source, Mapping):
        if role != "mortality":
            raise InputError(
                role,
                "it does not say which region the people are in",
                f"Add a column {REGION}, put {_IN_FILE_NAME} in the file's name, or give a mapping "
                "from regions to tables.",
            )
        found = dict.fromkeys(names, _each_held(role, source))
    if missing := [name for name in names if name not in found]:
        mend = "Give every region, under the name that its births have."
        raise InputError(role, f"there is nothing for {listed(missing)}", mend)
    return found


def _by_region(source: Any) -> dict[str, Held]:
    """The parts of a table that has a column or a dimension `region`; otherwise nothing."""
    if isinstance(source, xr.DataArray):
        names = source[REGION].values if REGION in source.dims else ()
        return {str(name): source.sel({REGION: name}, drop=True) for name in names}
    cells = read_cells(source.to_frame() if isinstance(source, pd.Series) else source)
    column = next((one for one in cells.table if snake_case(one) == REGION), None)
    if column is None:
        return {}
    others = cells.table.drop(columns=column)
    table = others.assign(**{one: _numbers_or_text(cells, one) for one in others})
    table.attrs[_SIMULATED] = says_simulated(cells.titles)
    parts = table.groupby(cells.table[column])
    return {str(name): rows.reset_index(drop=True) for name, rows in parts}


def _each_held(role: str, given: Any) -> list[Held]:
    held: list[Held] = []
    for source in given if role == "mortality" and isinstance(given, list | tuple) else [given]:
        if isinstance(source, xr.DataArray):
            held.append(source)
            continue
        cells = read_cells(source.to_frame() if isinstance(source, pd.Series) else source)
        if isinstance(source, str | PathLike):
            path = Path(source).expanduser()
            held.append(File(path.name, path.read_bytes()))
        else:
            held.append(cells.table)
    return held


def _as_source(held: Held, folder: Path) -> Source:
    if not isinstance(held, File):
        return held
    folder.mkdir(exist_ok=True)
    path = folder / Path(held.name).name
    path.write_bytes(held.content)
    return path


def _numbers_or_text(cells: Cells, column: str) -> Any:
    """Numbers are read now, while the whole file can tell its decimal mark."""
    numbers = cells.numbers(column, strict=False)
    return numbers if np.isfinite(numbers).all() else cells.table[column]
