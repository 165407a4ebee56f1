"""The regions' population projections: each one's inputs, and their sum."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike, fspath
from typing import Any, TypeAlias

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
from forecast.regions.assembly import listed

ByRegion: TypeAlias = "Source | Mapping[str, Source]"
Held: TypeAlias = pd.DataFrame | xr.DataArray

REGION = "region"
_IN_FILE_NAME = "{population}"
_SIMULATED = "simulated"


@dataclass(frozen=True)
class PopulationInputs:
    """What one region's population is projected from.

    Attributes:
        tables: `base`, `mortality` and any `migration`, in memory.
        options: The other arguments of `project_population`.
    """

    tables: Mapping[str, Held]
    options: Mapping[str, Any]

    def project(self, asfr: xr.DataArray, data: FertilityData) -> PopulationProjection:
        """The projection for each draw of the region's rates."""
        arguments: dict[str, Any] = {**self.tables, **self.options}
        try:
            people = project_population(asfr, data, **arguments)
        except InputError as error:
            raise InputError(f"{data.name}, {error.place}", error.cause, error.mend) from None
        made_up = any(table.attrs.get(_SIMULATED) for table in self.tables.values())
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
        )
    return total


def _split(role: str, source: ByRegion, names: Sequence[str]) -> dict[str, Held]:
    if isinstance(source, str | PathLike) and _IN_FILE_NAME in fspath(source):
        source = {name: fspath(source).replace(_IN_FILE_NAME, name) for name in names}
    if isinstance(source, Mapping):
        found = {name: _held(source[name]) for name in names if name in source}
    elif isinstance(whole := _held(source), xr.DataArray) and REGION in whole.dims:
        found = {str(name): whole.sel({REGION: name}, drop=True) for name in whole[REGION].values}
    elif isinstance(whole, pd.DataFrame) and REGION in whole:
        found = {str(name): rows.drop(columns=REGION) for name, rows in whole.groupby(REGION)}
    elif role == "mortality":
        found = dict.fromkeys(names, whole)
    else:
        raise InputError(
            role,
            "it does not say which region the people are in",
            f"Add a column {REGION}, put {_IN_FILE_NAME} in the file's name, or give a mapping "
            "from regions to tables.",
        )
    if missing := [name for name in names if name not in found]:
        mend = "Give every region, under the name that its births have."
        raise InputError(role, f"there is nothing for {listed(missing)}", mend)
    return found


def _held(source: Source) -> Held:
    """A source in memory, so that it can go to a worker and into the saved file."""
    if isinstance(source, xr.DataArray):
        return source
    cells = read_cells(source.to_frame() if isinstance(source, pd.Series) else source)
    table = pd.DataFrame(index=cells.table.index)
    for column in cells.table:
        if snake_case(column) == REGION:
            table[REGION] = cells.table[column]
        else:
            table[column] = _numbers_or_text(cells, column)
    table = table.reset_index(drop=True)
    table.attrs[_SIMULATED] = says_simulated(cells.titles)
    return table


def _numbers_or_text(cells: Cells, column: str) -> Any:
    """Numbers are read now, while the whole file can tell its decimal mark."""
    numbers = cells.numbers(column, strict=False)
    return numbers if np.isfinite(numbers).all() else cells.table[column]
