"""The regions' population projections with given mortality and migration: each one's inputs."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import POPULATION, for_population, with_home
from forecast.people import REGION
from forecast.population.projecting import project_population
from forecast.population.results import PopulationProjection
from forecast.population.tables import Source
from forecast.reading.tables.cells import Cells, read_cells
from forecast.reading.tables.labels import says_simulated, snake_case
from forecast.regions.territory.names import listed
from forecast.results.people import check_all_given

ByRegion: TypeAlias = "Source | Sequence[Source] | Mapping[str, Source | Sequence[Source]]"

_SIMULATED = "simulated"


class File(NamedTuple):
    """A file as it came. Its name and its titles can say what it holds."""

    name: str
    content: bytes


# A source in memory, so that it can go to a worker.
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
    names: Sequence[str], sources: Mapping[str, Any], options: Mapping[str, Any]
) -> dict[str, PopulationInputs]:
    """Each region's own `base`, `mortality` and `migration`. Only mortality can be shared."""
    options = {**options, "changes": options.get("changes") or None}
    options = {key: one for key, one in options.items() if one is not None}
    check_all_given(sources["base"], sources["migration"], options)
    given = {role: one for role, one in sources.items() if one is not None and one is not False}
    found = {role: _split(role, one, names) for role, one in given.items()}
    return {
        name: PopulationInputs({role: tables[name] for role, tables in found.items()}, options)
        for name in names
    }


def inputs_of_format_1(
    record: Mapping[str, Any], dataset: Callable[[str], xr.Dataset]
) -> dict[str, PopulationInputs]:
    """Files of that format hold these inputs in place of the projections."""
    tables: list[Held] = []
    for number, one in enumerate(record["tables"]):
        if "columns" in one:
            table = pd.DataFrame(one["columns"])
            table.attrs.update(one["attrs"])
            tables.append(table)
        elif "file" in one:
            tables.append(File(one["file"], dataset(f"input_{number}")["values"].values.tobytes()))
        else:
            tables.append(dataset(f"input_{number}")["values"].rename(one["name"]))
    return {
        name: PopulationInputs(
            {role: [tables[at] for at in some] for role, some in own["tables"].items()},
            own["options"],
        )
        for name, own in record["regions"].items()
    }


def _split(role: str, source: ByRegion, names: Sequence[str]) -> dict[str, list[Held]]:
    if isinstance(source, str | PathLike) and POPULATION in os.fspath(source):
        source = {name: for_population(source, name) for name in names}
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
                f"Add a column {REGION}, put {POPULATION} in the file's name, or give a mapping "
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
            path = with_home(source)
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
