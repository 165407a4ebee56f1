"""The differences between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import atexit
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from forecast.errors import InputError
from forecast.files import check_writable

_HOME_VARIABLES = ("HOME", "USERPROFILE", "XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")


def import_arviz() -> ModuleType:
    """ArviZ, without the notice of its coming rewrite that 0.23 gives on import.

    0.23 also notes the day of that notice in the home folder, and fails where it cannot.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            import arviz
        except OSError:
            with _spare_home():
                import arviz

    return arviz


def import_pymc() -> Any:
    """PyMC, which imports ArviZ, and PyTensor, which needs a folder for what it compiles."""
    import_arviz()
    if "pytensor" in sys.modules or _has_folder_to_compile_in():
        import pymc
    else:
        with _spare_home():
            import pymc

    return pymc


def _has_folder_to_compile_in() -> bool:
    if sys.platform == "win32" or "compiledir" in os.environ.get("PYTENSOR_FLAGS", ""):
        return True
    home = Path(os.path.expanduser("~"))  # noqa: PTH111, as `Path.home` can raise
    try:
        check_writable(home / ".pytensor")
    except InputError:
        return os.path.exists(home / ".pytensorrc")  # noqa: PTH110, which may name another
    return True


@contextmanager
def _spare_home() -> Iterator[None]:
    """Let a temporary folder stand in for a home folder that cannot be written."""
    before = {name: os.environ.get(name) for name in _HOME_VARIABLES}
    os.environ.update(dict.fromkeys(_HOME_VARIABLES, _spare_folder()))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@cache
def _spare_folder() -> str:
    try:
        folder = tempfile.mkdtemp(prefix="forecast-home-")
    except OSError:
        cause = "neither it nor a temporary folder can be written, and the libraries need one"
        mend = "Set the environment variable TMPDIR to a folder that you can write to."
        raise InputError("the home folder", cause, mend) from None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """Groups as the installed ArviZ takes them: an `InferenceData` or a `DataTree`."""
    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def to_groups(idata: Any) -> dict[str, xr.Dataset]:
    """The groups of an `InferenceData` or a `DataTree`."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}
