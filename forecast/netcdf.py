"""Named datasets to and from the groups of one NetCDF-4 file, exactly and compactly.

NetCDF-4 is HDF5 with a dimension scale on each axis. It is written here with h5py, which lets the
chunks be compressed on several threads, and spares xarray's 15 ms for each variable.
"""

import io
import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib

from forecast.arrays import THREADS, Array
from forecast.errors import InputError

REGIONS = "regions"  # the group whose many parts are read only when they are asked for

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HELD_AS = "held_as"  # the type in memory of a variable that is stored in a narrower one
_ATTRIBUTES = "attributes"
_COMPRESS_FROM = 1000  # values
_CHUNK = 200_000  # values, at most
_END_BLOCK = isal_zlib.Z_SYNC_FLUSH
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
    """Write a file with `attributes` at its root and each dataset in the group of its name."""
    _write(path, "w", attributes, groups.items())


def add_groups(path: Path, groups: Iterable[tuple[str, xr.Dataset]]) -> None:
    """Add to a file that `write_groups` wrote, with only one dataset in memory at a time."""
    _write(path, "r+", {}, groups)


def _write(
    path: Path, mode: str, attributes: Mapping[str, Any], groups: Iterable[tuple[str, xr.Dataset]]
) -> None:
    """HDF5 can crash the process when a write fails, so it never learns of one.

    It works in a thread of its own, which no interrupt falls in.
    """
    import h5py

    file: Any = None

    def add(name: str, dataset: xr.Dataset) -> None:
        group = file
        for part in name.split("/"):
            group = group[part] if part in group else group.create_group(part, track_order=True)
        _write_dataset(group, dataset, pool)

    def open_file() -> None:
        nonlocal file
        file = h5py.File(disk, mode, track_order=True)
        file.attrs.update(attributes)

    with (
        _Disk(path, "w+" if mode == "w" else mode) as disk,
        ThreadPoolExecutor(THREADS) as pool,
        ThreadPoolExecutor(1) as apart,
    ):
        try:
            apart.submit(open_file).result()
            for name, dataset in groups:
                apart.submit(add, name, dataset).result()
                if disk.failure:
                    break
        finally:
            apart.submit(lambda: file is None or file.close()).result()
    if disk.failure:
        raise disk.failure


class _Disk(io.FileIO):
    """A file that keeps its first `failure` to itself, and what is written after it in memory."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, content: Any, /) -> int:
        start, left = self.tell(), memoryview(content).cast("B")
        end = start + len(left)
        while len(left) and not self.failure:
            try:
                left = left[super().write(left) :]
            except OSError as error:
                self.failure = error.with_traceback(None)
        if len(left):
            self._unwritten.append((end - len(left), bytes(left)))
            self.seek(end)
        return end - start

    def readinto(self, buffer: Any, /) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for place, content in self._unwritten:
            first, end = max(place, start), min(place + len(content), start + len(view))
            if first < end:
                view[first - start : end - start] = content[first - place : end - place]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)
            return size or 0


def read_attributes(path: Path) -> dict[str, Any]:
    """The attributes at a file's root."""
    import h5py

    with h5py.File(path, "r") as file:
        return dict(file.attrs)


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    """Every group outside `REGIONS` that holds anything, as it was given to `write_groups`."""

    def names_in(parent: Any) -> Iterator[str]:
        for group in (
            parent[name] for name in parent.groups if parent.name + name != f"/{REGIONS}"
        ):
            if _ATTRIBUTES in group.attrs:
                yield group.name.strip("/")
            yield from names_in(group)

    with opened(path) as file:
        return {name: read_group(file, name) for name in names_in(file)}


def opened(path: Path) -> Any:
    """A file for `read_group`, to be closed by a `with`."""
    import h5netcdf

    return h5netcdf.File(path, "r", decode_vlen_strings=True)


def read_group(
    file: Any, name: str, part: Callable[[xr.Dataset], xr.Dataset] = lambda whole: whole
) -> xr.Dataset:
    """One group, or a `part` of it, in memory."""
    store = xr.backends.H5NetCDFStore(file[name])
    stored = part(xr.open_dataset(store, decode_times=False, decode_timedelta=False)).load()
    stored.set_close(None)
    return _unpacked(stored)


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
    # ISA-L takes a fifth of zlib's time. A block for each plane gives that codes of its own.
    packer = isal_zlib.compressobj(1)
    blocks = [packer.compress(one.tobytes()) + packer.flush(_END_BLOCK) for one in planes]
    return b"".join(blocks) + packer.flush()


def _unpacked(stored: xr.Dataset) -> xr.Dataset:
    dataset = stored.drop_encoding()
    if _ATTRIBUTES in stored.attrs:
        dataset.attrs = json.loads(stored.attrs[_ATTRIBUTES])
    for name, variable in list(dataset.variables.items()):
        if variable.dtype == object:
            dataset[name] = variable.dims, variable.values.astype(str), variable.attrs
        elif _HELD_AS in variable.attrs:
            dataset[name] = variable.astype(variable.attrs.pop(_HELD_AS))
    return dataset
