"""The regions' results in one NetCDF file. docs/saved-format.md describes the layout.

The file is the whole's saved result, with a group `regions` added. That group has a version of its
own. A file must open whole in every later release, so it holds each region's births and people as
they were drawn, and does not count on the same random numbers coming again.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forecast import netcdf
from forecast.arrays import Array, chains_end_to_end
from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.files import FilePath, writing
from forecast.latest.totals import Latest, as_totals
from forecast.models.inference.convergence import Convergence
from forecast.population.results import PopulationProjection
from forecast.regions.fitted import FittedRegions
from forecast.regions.latest import RegionsLatest, own_figures
from forecast.regions.people.given import inputs_of_format_1
from forecast.regions.people.sharing import Kept, OwnPeople, Parts, SharedPeople
from forecast.results.result import Result, load
from forecast.results.storage import Record, get_priors, put_priors
from forecast.summaries import RATE_DIMS

VERSION = 2

_ROOT = netcdf.REGIONS
_PARTS = {
    "people": ("draw", "day", "sex", "age"),
    "births": ("draw", "year", "both"),
    "deaths": ("draw", "year", "sex"),
}
_ARRAYS = ("births", "exposure", "parity_exposure")
_DESCRIBED = ("age_groups", "name", "notes", "warnings", "source", "simulated")
_OF_PEOPLE = ("school_ages", "working_ages", "age_groups", "uncertainty", "notes", "simulated")
_SHARED, _GIVEN = "shared", "given"
_MEND = "Give the regions.nc that `forecast regions` or `RegionResults.save` wrote."

People = Callable[[str], OwnPeople]
# A region's own births, and its shares or the projection itself if it has people.
Own = tuple[Array, xr.Dataset | PopulationProjection | None]


@dataclass(frozen=True)
class Contents:
    """What a file holds. `summed` is the sum of the regions' own births."""

    fits: FittedRegions
    total: Result
    groups: Mapping[str, tuple[str, ...]]
    summed: Array
    people: People | None


def save(contents: Contents, regions: Iterable[Own], parts: Parts, path: FilePath) -> None:
    """Write the regions one by one. The file appears whole or not at all.

    `parts` is the sum of their own parts in any forecast people, by the time that all have come.
    """
    with writing(path) as temporary:
        try:
            contents.total.save(temporary)
        except InputError as error:  # it would name the temporary file
            raise error.__cause__ if isinstance(error.__cause__, OSError) else error from None
        netcdf.add_groups(temporary, _groups(contents, regions, parts))


def _groups(
    contents: Contents, regions: Iterable[Own], parts: Parts
) -> Iterator[tuple[str, xr.Dataset]]:
    fits, people = contents.fits, contents.people
    record = {
        "format_version": VERSION,
        "digest": _digest(contents),
        "regions": [_data_record(data) for data in fits.regions.values()],
        "notes": fits.notes,
        "priors": put_priors(fits.priors),
        "convergence": asdict(fits._convergence),
        "arviz_groups": list(fits._groups),
        "groups": dict(contents.groups),
        "people": people and (_SHARED if isinstance(people, SharedPeople) else _GIVEN),
        "latest": {k: _put_latest(one) for k, one in own_figures(contents.total.latest).items()},
    }
    yield _ROOT, xr.Dataset(attrs=json.loads(json.dumps(record, default=lambda x: x.tolist())))
    yield f"{_ROOT}/data", _data_arrays(fits.regions)
    # A user's names need not be NetCDF's, so they are in the record, and regions are numbered.
    for name, group in fits._groups.items():
        yield f"{_ROOT}/{name}", group.drop_vars("region", errors="ignore")

    def by_chain(name: str, births: Array) -> xr.Dataset:
        shape = (*contents.total.draws["member"].shape, *births.shape[1:])
        return xr.Dataset({name: (RATE_DIMS, births.reshape(shape))})

    yield f"{_ROOT}/forecast", by_chain("summed_births", contents.summed)
    for place, (births, own) in enumerate(regions):
        yield _own(place, "forecast"), by_chain("own_births", births)
        if isinstance(own, PopulationProjection):
            described = {name: getattr(own, name) for name in _OF_PEOPLE}
            yield _own(place, "people"), xr.Dataset({"by_age": own.by_age}, attrs=described)
            yield _own(place, "flows"), own.flows
        elif own is not None:
            yield _own(place, "shares"), own
    if isinstance(people, SharedPeople):
        yield f"{_ROOT}/shares", xr.Dataset({k: (_PARTS[k], one) for k, one in parts.items()})
        yield f"{_ROOT}/past", people.past.drop_vars("region").to_dataset(name="people")


def read(path: FilePath, fits_type: type[FittedRegions]) -> Contents:
    """What `save` wrote, in this format or format 1, but for each region's own births."""
    path = Path(path).absolute()
    total = load(path)
    with _opened(path) as (record, dataset):
        if (version := record["format_version"]) > VERSION:
            cause = f"its regions were saved by a newer release, in format {version}"
            raise InputError(str(path), cause, "Upgrade fertility-forecast.")
        regions = _get_data(record["regions"], dataset("data"))
        groups = {name: _labelled(dataset(name), list(regions)) for name in record["arviz_groups"]}
        if own := {name: _get_latest(one) for name, one in record.get("latest", {}).items()}:
            assert total.latest is not None
            total = replace(total, latest=RegionsLatest.of(total.latest, own))
        fits = fits_type(
            total=total.fit,
            regions=regions,
            notes=tuple(record["notes"]),
            priors=get_priors(record["priors"]),
            _convergence=Convergence(**record["convergence"]),
            _groups=groups,
        )
        named = {name: tuple(members) for name, members in record["groups"].items()}
        summed = dataset("forecast", lambda one: one[["summed_births"]])["summed_births"].values
        contents = Contents(fits, total, named, chains_end_to_end(summed), None)
        if version == 1:
            inputs = inputs_of_format_1(record["inputs"], dataset)
            return replace(contents, people=inputs.__getitem__ if inputs else None)
        reader = Reader(path, list(regions), record["digest"])
        if record["people"] == _SHARED:
            assert total.population is not None
            past = dataset("past")["people"].assign_coords(region=list(regions))
            parts = {str(name): one.values for name, one in dataset("shares").items()}
            return replace(
                contents, people=SharedPeople(reader.shares, past, total.population, parts)
            )
        return replace(contents, people=reader.people if record["people"] else None)


def holds_regions(path: FilePath) -> bool:
    """Whether a file can be opened and has regions. Loading it says what else is wrong."""
    try:
        with _opened(Path(path)):
            return True
    except InputError:
        return False


@dataclass(frozen=True)
class Reader:
    """Reads one region at a time, while the file is the one with this `digest`."""

    path: Path
    regions: list[str]
    digest: str

    @classmethod
    def of(cls, path: FilePath, regions: Iterable[str]) -> "Reader":
        """For the file that is there now."""
        with _opened(file := Path(path).absolute()) as (record, _):
            return cls(file, list(regions), record["digest"])

    def births(self, name: str) -> Array:
        """Its own births."""
        with self._still_there() as (record, dataset):
            if record["format_version"] > 1:
                return chains_end_to_end(dataset(self._of(name, "forecast"))["own_births"].values)
            place = self.regions.index(name)
            stored = dataset("forecast", lambda one: one[["own_births"]].isel(region=place))
        own = chains_end_to_end(stored["own_births"].values)
        return own if own.dtype.kind == "f" else own.astype(np.min_scalar_type(own.max()))

    def shares(self, name: str) -> xr.Dataset:
        """Its part in the whole's forecast people."""
        with self._still_there() as (_, dataset):
            return dataset(self._of(name, "shares"))

    def people(self, name: str) -> Kept:
        """Its projection with given mortality and migration."""
        with self._still_there() as (_, dataset):
            people, flows = dataset(self._of(name, "people")), dataset(self._of(name, "flows"))
        described = {key: _with_tuples(value) for key, value in people.attrs.items()}
        return Kept(PopulationProjection(by_age=people["by_age"], flows=flows, **described))

    def _of(self, name: str, part: str) -> str:
        return _own(self.regions.index(name), part).removeprefix(f"{_ROOT}/")

    @contextmanager
    def _still_there(self) -> Iterator[tuple[Record, Callable[..., xr.Dataset]]]:
        with _opened(self.path) as (record, dataset):
            if record["digest"] != self.digest:
                cause = "the file has been replaced since it was loaded"
                raise InputError(str(self.path), cause, "Load it again.")
            yield record, dataset


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Record, Callable[..., xr.Dataset]]]:
    """The record, and what reads a group under `regions`."""
    try:
        with netcdf.opened(path) as file:
            if _ROOT not in file.groups:
                cause = "it holds one population's forecast, and no regions"
                raise InputError(str(path), cause, f"Use forecast.load. Or: {_MEND}")
            if "record" in (plain := file[_ROOT].attrs):  # as in format 1
                version, digest = int(plain["format_version"]), plain["digest"]
                record = json.loads(plain["record"]) | {"format_version": version, "digest": digest}
            else:
                record = netcdf.read_group(file, _ROOT).attrs
            yield record, lambda name, *part: netcdf.read_group(file, f"{_ROOT}/{name}", *part)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        cause = "the file is damaged or incomplete" if path.exists() else "the file has gone"
        raise InputError(str(path), cause, _MEND) from error


def _own(place: int, part: str) -> str:
    return f"{_ROOT}/each/region_{place}/{part}"


def _digest(contents: Contents) -> str:
    found = hashlib.sha256(contents.summed.astype(np.float32).tobytes())
    if (people := contents.total.population) is not None:
        found.update(people.total.values.tobytes() + json.dumps(people.notes).encode())
    if isinstance(contents.people, SharedPeople):
        found.update(contents.people.past.values.tobytes())
    return found.hexdigest()


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(one) for key, one in value.items()}
    return tuple(value) if isinstance(value, list) else value


def _put_latest(latest: Latest) -> Record:
    by_age = latest.by_age and [getattr(latest.by_age, k) for k in ("years", "ages", *_ARRAYS[:2])]
    return {"jump_off": latest.jump_off, "totals": latest.totals.to_dict("list"), "by_age": by_age}


def _get_latest(record: Record) -> Latest:
    by_age = record["by_age"] and LaterYears(*map(np.array, record["by_age"]))
    return Latest(jump_off=record["jump_off"], totals=as_totals(record["totals"]), by_age=by_age)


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
