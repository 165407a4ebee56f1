"""Digests of values, files and the package's code, to tell whether a kept result still holds."""

import hashlib
import pickle
import sys
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import metadata, resources
from pathlib import Path

import numpy as np
import xarray as xr

_LIBRARIES = ("numpy", "scipy", "pandas", "pymc", "pytensor", "nutpie", "arviz")


def fingerprint(*values: object) -> str:
    """A digest that is the same in every process for the same values.

    Arrays, datasets, dataclasses and containers count by their content, and a `Path` by its name
    and, if it is a file, its bytes. Anything else counts by its pickle.
    """
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(len(part).to_bytes(8) + part)
    return digest.hexdigest()


@cache
def code_fingerprint() -> str:
    """A digest of the package's files and the versions of Python and the numerical libraries."""
    # In a checkout the second lies outside the first.
    folders = {name: Path(str(resources.files(name))) for name in ("forecast", "forecast.models")}
    files = {
        "/".join((*name.split("."), *path.relative_to(folder).parts)): path
        for name, folder in folders.items()
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    files.pop("forecast/models", None)  # where git has made the link a file
    contents = [(name, files[name].read_bytes()) for name in sorted(files)]
    return fingerprint(contents, sys.version_info[:2], [metadata.version(n) for n in _LIBRARIES])


def _parts(value: object) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if value is None or isinstance(value, str | int | float | np.generic):
        yield ascii(value).encode()
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, np.ndarray):
        yield from _parts((value.shape, value.tolist()))
    elif isinstance(value, xr.DataArray):
        yield from _parts(value.to_dataset(name="values"))
    elif isinstance(value, xr.Dataset):
        variables = {
            name: (one.dims, one.values, one.attrs) for name, one in value.variables.items()
        }
        yield from _parts((sorted(variables.items()), set(value.coords), value.attrs))
    elif isinstance(value, Path):
        yield from _parts((str(value), value.read_bytes() if value.is_file() else None))
    elif is_dataclass(value) and not isinstance(value, type):
        yield from _parts({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, set | frozenset):
        yield from _parts(sorted(map(fingerprint, value)))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    else:
        yield pickle.dumps(value)
