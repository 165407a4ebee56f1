"""Named datasets to and from the groups of one NetCDF-4 file, exactly and compactly.

NetCDF-4 is HDF5 with a dimension scale on each axis. It is written here with h5py, which lets the
chunks be compressed on several threads, and spares xarray's 15 ms for each variable.
"""

import itertools
import json
import math
import uuid
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import THREADS, Array
from forecast.errors import InputError

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HELD_AS = "held_as"  # the type in memory of a variable that is stored in a narrower one
_ATTRIBUTES = "attributes"
_COMPRESS_FROM = 1000  # values
_CHUNK = 200_000  # values, at most
_NO_LABELS = "This is a netCDF dimension but not a netCDF variable."  # NetCDF's own mark


@dataclass(frozen=True)
class Kind:
    """A kind of saved file: its `format`, its newest `version`, what it `holds`, and the `mend`."""

    format: str
    version: int
    holds: str
    mend: str


@contextmanager
def reading(path: Path, kind: Kind) -> Iterator[tuple[dict[str, Any], dict[str, xr.Dataset]]]:
    """A file's attributes and groups. What the block fails to find in them counts as damage."""
    _check_signature(path, kind)
    try:
        attributes = read_attributes(path)
        if str(attributes.get("format")) != kind.format:
            cause = f"this NetCDF or HDF5 file is not a saved {kind.holds}"
            raise InputError(str(path), cause, kind.mend)
        if (version := int(attributes["format_version"].item())) > kind.version:
            raise InputError(
                str(path),
                f"it was saved by a newer release, in format {version}; this one reads up to "
                f"{kind.version}",
                "Upgrade fertility-forecast.",
            )
        yield attributes, read_groups(path)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise _damaged(path, kind, "truncated" in str(error)) from error


def _check_signature(path: Path, kind: Kind) -> None:
    try:
        with path.open("rb") as file:
            start = file.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        cause = "this is a folder" if path.is_dir() else f"it cannot be read ({error.strerror})"
        raise InputError(str(path), cause, kind.mend) from error
    if not _HDF5_SIGNATURE.startswith(start):
        raise InputError(str(path), f"this is not a saved {kind.holds}", kind.mend)
    if start != _HDF5_SIGNATURE:
        raise _damaged(path, kind, truncated=True)


def _damaged(path: Path, kind: Kind, truncated: bool) -> InputError:
    cause = "truncated, as by a copy that was cut short" if truncated else "damaged or incomplete"
    mend = f"Copy it again, or make the {kind.holds} again."
    return InputError(str(path), f"the file is {cause}", mend)


def write_groups(
    path: Path, attributes: Mapping[str, Any], groups: Mapping[str, xr.Dataset]
) -> None:
    """Write a file with `attributes` at its root and each dataset in the group of its name.

    It is put together in memory, since HDF5 can crash the process when a disk is full.
    """
    import h5py

    in_memory = {"driver": "core", "backing_store": False, "block_size": 2**22}
    with (
        h5py.File(uuid.uuid4().hex, "w", track_order=True, **in_memory) as file,
        ThreadPoolExecutor(THREADS) as pool,
    ):
        file.attrs.update(attributes)
        for name, dataset in groups.items():
            group = file
            for part in name.split("/"):
                group = group[part] if part in group else group.create_group(part, track_order=True)
            _write_dataset(group, dataset, pool)
        file.flush()
        content = file.id.get_file_image()
    path.write_bytes(content)


def read_attributes(path: Path) -> dict[str, Any]:
    """The attributes at a file's root."""
    import h5py

    with h5py.File(path, "r") as file:
        return dict(file.attrs)


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    """Every group that holds anything, in memory, as it was given to `write_groups`."""
    opened = xr.open_groups(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
    try:
        return {
            name.strip("/"): _unpacked(group.load())
            for name, group in opened.items()
            if _ATTRIBUTES in group.attrs
        }
    finally:
        for group in opened.values():
            group.close()


def _write_dataset(group: Any, dataset: xr.Dataset, pool: Executor) -> None:
    group.attrs[_ATTRIBUTES] = json.dumps(dataset.attrs, default=str)
    if others := [str(name) for name in dataset.coords if name not in dataset.dims]:
        group.attrs["coordinates"] = " ".join(others)
    scales = {}
    for dim, size in dataset.sizes.items():
        if dim in dataset.variables:
            scales[dim] = _write_variable(group, str(dim), dataset.variables[dim], pool)
            scales[dim].make_scale(dim)
        else:
            scales[dim] = group.create_dataset(dim, (size,), "f4")
            scales[dim].make_scale(f"{_NO_LABELS}{size:10}")
    for name, variable in dataset.variables.items():
        if name not in scales:
            stored = _write_variable(group, str(name), variable, pool)
            for axis, dim in zip(stored.dims, variable.dims, strict=True):
                axis.attach_scale(scales[dim])


def _write_variable(group: Any, name: str, variable: xr.Variable, pool: Executor) -> Any:
    import h5py

    values, attributes = variable.values, dict(variable.attrs)
    is_large = values.size >= _COMPRESS_FROM and values.dtype.kind in "fiub"
    if values.dtype.kind in "UO":
        values = values.astype(h5py.string_dtype())
    elif values.dtype == bool:
        values, attributes["dtype"] = values.astype(np.int8), "bool"
    elif is_large and values.dtype == np.float64 and _fits_single(values):
        values, attributes[_HELD_AS] = values.astype(np.float32), "float64"
    if is_large:
        chunk = _chunk(variable)
        filters = {"shuffle": True, "compression": "gzip", "compression_opts": 1}
        stored = group.create_dataset(name, values.shape, values.dtype, chunks=chunk, **filters)
        corners = list(itertools.product(*map(partial(range, 0), values.shape, chunk)))
        packed = pool.map(partial(_compressed, values, chunk), corners)
        for corner, content in zip(corners, packed, strict=True):
            stored.id.write_direct_chunk(corner, content)
    else:
        stored = group.create_dataset(name, data=values)
    stored.attrs.update(attributes)
    return stored


def _fits_single(values: Array) -> bool:
    """Whether single precision changes no value. As a rule, the first few settle it."""
    with np.errstate(over="ignore"):
        parts = (values.flat[:_COMPRESS_FROM], values)
        return all(np.array_equal(part.astype(np.float32), part, equal_nan=True) for part in parts)


def _chunk(variable: xr.Variable) -> tuple[int, ...]:
    """The shape of a chunk. With many draws in it, what is the same in all packs to nothing."""
    chunk = list(variable.shape)
    for axis in sorted(range(variable.ndim), key=lambda axis: variable.dims[axis] == "draw"):
        pieces = math.ceil(math.prod(chunk) / _CHUNK)
        chunk[axis] = math.ceil(chunk[axis] / pieces)
        if chunk[axis] > 1:
            break
    return tuple(chunk)


def _compressed(values: Array, chunk: tuple[int, ...], corner: tuple[int, ...]) -> bytes:
    """One chunk as HDF5's shuffle and deflate filters would leave it."""
    part = values[tuple(map(slice, corner, np.add(corner, chunk)))]
    if part.shape != chunk:
        part = np.pad(part, [(0, lack) for lack in np.subtract(chunk, part.shape)])
    planes = np.ascontiguousarray(part).view(np.uint8).reshape(-1, values.itemsize).T
    # Counts and rounded draws are noise with runs of equal bytes: seeking more only costs time.
    strategy = zlib.Z_RLE if values.itemsize < 8 else zlib.Z_DEFAULT_STRATEGY
    packer = zlib.compressobj(1, strategy=strategy)
    return packer.compress(np.ascontiguousarray(planes).data) + packer.flush()


def _unpacked(stored: xr.Dataset) -> xr.Dataset:
    dataset = stored.drop_encoding()
    dataset.attrs = json.loads(stored.attrs[_ATTRIBUTES])
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object:
            dataset[name] = variable.dims, variable.values.astype(str), variable.attrs
        elif _HELD_AS in variable.attrs:
            dataset[name] = variable.astype(variable.attrs.pop(_HELD_AS))
    return dataset
