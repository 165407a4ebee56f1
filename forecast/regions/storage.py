"""The regions' results in one NetCDF file. docs/regions.md describes the layout.

The file is the whole's saved result, with a group `regions` added. That group has a version of its
own. A file must open whole in every later release, so it holds each region's births as they were
drawn, and does not count on the same random numbers coming again.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import FilePath, writing
from forecast.models.inference.convergence import Convergence
from forecast.models.parameters import Prior
from forecast.regions.fitted import FittedRegions
from forecast.regions.people import File, Held, PopulationInputs
from forecast.results.result import Result, load
from forecast.summaries import SAMPLE

VERSION = 1

_ROOT = "regions"
_DIMS = (*SAMPLE, "year", "age", "order")
_ARRAYS = ("births", "exposure", "parity_exposure")
_DESCRIBED = ("age_groups", "name", "notes", "warnings", "source", "simulated")
_PACKED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_MEND = "Give the regions.nc that `forecast regions` or `RegionResults.save` wrote."

Record = dict[str, Any]


@dataclass(frozen=True)
class Contents:
    """What a file holds beside each region's own births. `summed` is the sum of those."""

    fits: FittedRegions
    total: Result
    groups: Mapping[str, tuple[str, ...]]
    summed: Array
    inputs: Mapping[str, PopulationInputs]


def save(contents: Contents, births: Iterable[Array], path: FilePath) -> None:
    """Write the regions' births one by one. The file appears whole or not at all."""
    import h5netcdf

    fits, datasets = contents.fits, {"data": _data_arrays(contents.fits.regions)}
    # A user's names need not be NetCDF's, so they are in the record, and regions are numbered.
    for name, group in fits._groups.items():
        datasets[name] = group.drop_vars("region", errors="ignore")
    record = {
        "regions": [_data_record(data) for data in fits.regions.values()],
        "notes": fits.notes,
        "priors": {name: asdict(prior) for name, prior in fits.priors.items()},
        "convergence": asdict(fits._convergence),
        "arviz_groups": list(fits._groups),
        "groups": dict(contents.groups),
        "inputs": _put_inputs(contents.inputs, datasets),
    }
    summed = contents.summed
    kind = np.float32 if summed.dtype.kind == "f" else np.min_scalar_type(summed.max())
    shape = (*contents.total.draws["member"].shape, *summed.shape[1:])
    chunk = (1, min(shape[1], 250), *shape[2:])
    with writing(path) as temporary:
        contents.total.save(temporary)
        for name, dataset in datasets.items():
            dataset.drop_encoding().to_netcdf(
                temporary, "a", group=f"{_ROOT}/{name}", engine="h5netcdf"
            )
        with h5netcdf.File(temporary, "a") as file:
            root = file[_ROOT]
            root.attrs["format_version"], root.attrs["digest"] = VERSION, _digest(summed)
            root.attrs["record"] = json.dumps(record, default=lambda value: value.tolist())
            group = root.create_group("forecast")
            group.dimensions = {"region": len(fits.regions), **dict(zip(_DIMS, shape, strict=True))}
            sums = summed.reshape(shape).astype(summed.dtype if kind == np.float32 else kind)
            group.create_variable("summed_births", _DIMS, data=sums, chunks=chunk, **_PACKED)
            stored = group.create_variable(
                "own_births", ("region", *_DIMS), kind, chunks=(1, *chunk), **_PACKED
            )
            for place, own in enumerate(births):
                stored[place] = own.reshape(shape).astype(kind)


def read(path: FilePath, fits_type: type[FittedRegions]) -> Contents:
    """What `save` wrote, but for each region's own births."""
    path = Path(path).absolute()
    total = load(path)
    with _opened(path) as root:
        if (version := int(root.attrs["format_version"])) > VERSION:
            cause = f"its regions were saved by a newer release, in format {version}"
            raise InputError(str(path), cause, "Upgrade fertility-forecast.")
        record = json.loads(root.attrs["record"])
        summed = root["forecast/summed_births"][...]

        def dataset(name: str) -> xr.Dataset:
            return xr.load_dataset(path, group=f"{_ROOT}/{name}", engine="h5netcdf")

        regions = _get_data(record["regions"], dataset("data"))
        groups = {name: _labelled(dataset(name), list(regions)) for name in record["arviz_groups"]}
        fits = fits_type(
            total=total.fit,
            regions=regions,
            notes=tuple(record["notes"]),
            priors={
                name: Prior(**{**prior, "ranges": tuple(map(tuple, prior["ranges"]))})
                for name, prior in record["priors"].items()
            },
            _convergence=Convergence(**record["convergence"]),
            _groups=groups,
        )
        inputs = _get_inputs(record["inputs"], dataset)
        named = {name: tuple(members) for name, members in record["groups"].items()}
    return Contents(fits, total, named, _flat(summed), inputs)


def holds_regions(path: FilePath) -> bool:
    """Whether a file can be opened and has regions. Loading it says what else is wrong."""
    try:
        with _opened(Path(path)):
            return True
    except InputError:
        return False


def births_in(path: FilePath, regions: Sequence[str], summed: Array) -> Callable[[str], Array]:
    """A function that reads one region's own births, while the file holds those of that sum."""
    file, digest = Path(path).absolute(), _digest(summed)

    def births(name: str) -> Array:
        with _opened(file) as root:
            if root.attrs["digest"] != digest:
                cause = "the file has been replaced since it was loaded"
                raise InputError(str(file), cause, "Load it again.")
            own = _flat(root["forecast/own_births"][regions.index(name)])
        return own if own.dtype.kind == "f" else own.astype(np.min_scalar_type(own.max()))

    return births


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            if _ROOT not in file.groups:
                cause = "it holds one population's forecast, and no regions"
                raise InputError(str(path), cause, f"Use forecast.load. Or: {_MEND}")
            yield file[_ROOT]
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        cause = "the file is damaged or incomplete" if path.exists() else "the file has gone"
        raise InputError(str(path), cause, _MEND) from error


def _digest(summed: Array) -> str:
    return hashlib.sha256(summed.astype(np.float32).tobytes()).hexdigest()


def _flat(draws: Array) -> Array:
    return draws.reshape(-1, *draws.shape[2:])


def _labelled(group: xr.Dataset, names: list[str]) -> xr.Dataset:
    labels = {"region": names} if "region" in group.dims else {}
    if "component" in group.dims:
        labels["component"] = group["component"].values.tolist()
    return group.drop_encoding().assign_coords(labels)


def _data_record(data: FertilityData) -> Record:
    described = {name: getattr(data, name) for name in _DESCRIBED}
    return {"first_year": data.years[0], "by_parity": data.parity_exposure is not None, **described}


def _data_arrays(regions: Mapping[str, FertilityData]) -> xr.Dataset:
    """The counts of all regions, NaN before a region starts."""
    longest = max(regions.values(), key=lambda data: len(data.years))
    dataset = xr.Dataset(coords={"year": longest.years, "age": longest.ages})
    for name, last in zip(_ARRAYS, (["order"], [], ["parity"]), strict=True):
        for place, data in enumerate(regions.values()):
            if (values := getattr(data, name)) is None:
                continue
            if name not in dataset:
                empty = np.full((len(regions), len(longest.years), *values.shape[1:]), np.nan)
                dataset[name] = ("region", "year", "age", *last), empty
            dataset[name].values[place, -len(values) :] = values
    return dataset


def _get_data(records: list[Record], arrays: xr.Dataset) -> dict[str, FertilityData]:
    regions = {}
    for place, record in enumerate(records):
        own = arrays.isel(region=place).sel(year=slice(record.pop("first_year"), None))
        names = ("year", "age", *_ARRAYS[: 2 + record.pop("by_parity")])
        regions[record["name"]] = FertilityData(*(own[name].values for name in names), **record)
    return regions


def _put_inputs(inputs: Mapping[str, PopulationInputs], datasets: dict[str, xr.Dataset]) -> Record:
    """A table goes into the record, and an array or a file into a group; each only once."""
    roles = (role for own in inputs.values() for role in own.tables.values())
    held = {id(table): table for role in roles for table in role}
    tables: list[Record] = []
    for number, table in enumerate(held.values()):
        if isinstance(table, xr.DataArray):
            datasets[f"input_{number}"] = table.drop_attrs().to_dataset(name="values")
            tables.append({"name": table.name})
        elif isinstance(table, File):
            content = np.frombuffer(table.content, np.uint8)
            datasets[f"input_{number}"] = xr.Dataset({"values": ("byte", content)})
            tables.append({"file": table.name})
        else:
            tables.append({"columns": table.to_dict("list"), "attrs": table.attrs})
    numbers = {key: number for number, key in enumerate(held)}
    regions = {
        name: {
            "tables": {
                role: [numbers[id(one)] for one in some] for role, some in own.tables.items()
            },
            "options": dict(own.options),
        }
        for name, own in inputs.items()
    }
    return {"tables": tables, "regions": regions}


def _get_inputs(
    record: Record, dataset: Callable[[str], xr.Dataset]
) -> dict[str, PopulationInputs]:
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
