"""The differences between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import xarray as xr


def import_arviz() -> ModuleType:
    """ArviZ, without the notice of its coming rewrite that 0.23 gives on import."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def import_pymc() -> Any:
    """PyMC, which imports ArviZ."""
    import_arviz()
    import pymc

    return pymc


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
