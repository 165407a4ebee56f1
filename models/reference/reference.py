"""A reference, and its file."""

import textwrap
from dataclasses import dataclass
from functools import cache
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from forecast import netcdf
from forecast.errors import InputError
from forecast.files import FilePath, writing
from forecast.models.parameters import Z95
from forecast.version import software

FORMAT = "fertility-forecast reference"
VERSION = 2
SHIPPED = Path(__file__).with_name("reference.nc")
_ALONE, _SHARED = "alone_", {"horizon", "level", "population", "normal_score"}
_LONG_RUN = ["long_run_tfr", "long_run_spread", "reversion", "transition_pace", "tfr_range"]
_KIND = netcdf.Kind(
    FORMAT, VERSION, "reference", "Give the file that `forecast learn` or `Reference.save` wrote."
)


@dataclass(frozen=True, eq=False, repr=False)
class Reference:
    """What many populations have in common. Get one from `forecast.learn`, and print it.

    Attributes:
        parameters: All that was learnt, with labels. docs/saved-format.md describes each variable.
            It holds none of the populations' rates.
    """

    parameters: xr.Dataset

    @property
    def populations(self) -> pd.DataFrame:
        """Those that it was learnt from: their years, and their volatility in the last of them."""
        learnt = self.parameters
        table = learnt[["first_year", "last_year"]].to_dataframe()
        return table.join(learnt["volatility"].to_pandas().T.add_suffix("_volatility"))

    @property
    def last_year(self) -> int:
        """The last year that it has seen. A forecast from an earlier one has had hindsight."""
        others = (self.parameters.attrs.get(kind, {}).values() for kind in ("by_order", "people"))
        return max([int(self.parameters["last_year"].max()), *chain(*others)])

    @property
    def description(self) -> str:
        """What it was learnt from, such as "102 populations in 1950-2023"."""
        learnt = self.parameters
        kind = "populations, some or all simulated," if learnt.attrs["simulated"] else "populations"
        years = f"{int(learnt['first_year'].min())}-{self.last_year}"
        return f"{learnt.sizes['population']} {kind} in {years}"

    def save(self, path: FilePath) -> None:
        """Write it to one NetCDF file, which appears whole or not at all."""
        attributes = {"format": FORMAT, "format_version": VERSION, "software": software()}
        with writing(path) as temporary:
            netcdf.write_groups(temporary, attributes, {"parameters": self.parameters})

    @classmethod
    def load(cls, path: FilePath | None = None) -> Self:
        """The reference that `save` wrote; without a path, the one that comes with the package."""
        with netcdf.reading(Path(SHIPPED if path is None else path), _KIND) as (_, groups):
            loaded = cls(groups["parameters"])
            repr(loaded)  # a file that lacks something is refused here, and not in a fit
            return loaded

    def __repr__(self) -> str:
        learnt = self.parameters
        low, high = learnt["tfr_range"].values
        times = np.exp(Z95 * float(learnt["volatility_spread"].sel(kind="tfr")))
        lines = [
            f"Reference learnt from {self.description}, with TFRs from {low:.2f} to {high:.2f}",
            f"Regressions up to {int(learnt['horizon'][-1])} years ahead. In the long run, high "
            f"fertility falls by {float(learnt['transition_pace']):.1%} a year, toward a TFR of "
            f"{float(learnt['long_run_tfr']):.2f}.",
            f"In 95% of populations the TFR's volatility is {1 / times:.2f} to {times:.1f} times "
            "the usual.",
            f"Populations: {', '.join(map(str, learnt['population'].values))}",
            f"By birth order: {', '.join(learnt.attrs.get('by_order', ())) or 'none'}",
            f"Mortality and migration: {', '.join(learnt.attrs.get('people', ())) or 'none'}",
            *(f"Data: {source}" for source in learnt.attrs["sources"]),
        ]
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


@cache
def shipped() -> Reference:
    """The reference that comes with the package."""
    return Reference.load()


def named_apart(learnt: xr.Dataset) -> xr.Dataset:
    """What was learnt of the TFR alone, under names that let it stand beside the rest."""
    names = {*learnt.variables, *learnt.dims} - _SHARED
    return learnt.rename({name: f"{_ALONE}{name}" for name in names})


def of_tfr_alone(learnt: xr.Dataset) -> xr.Dataset:
    """A reference's parameters as they are for a TFR series alone, under their usual names.

    A reference of format 1 has learnt nothing of that, and takes the shipped one's.
    """
    source = learnt if f"{_ALONE}tfr_coefficients" in learnt else shipped().parameters
    own = source[[name for name in map(str, source) if name.startswith(_ALONE)]]
    names = {*own.variables, *own.dims} - _SHARED
    own = own.rename({name: str(name).removeprefix(_ALONE) for name in names})
    return own.assign(learnt[_LONG_RUN]).assign_coords(series=["TFR"], kind=["tfr"])


def as_reference(given: Reference | FilePath | None) -> Reference | None:
    """A reference, from itself or from its file."""
    if isinstance(given, str | PathLike):
        return Reference.load(given)
    if not isinstance(given, Reference | None):
        mend = "Give what forecast.learn returns, or the path of its file."
        raise InputError("reference", f"it is a {type(given).__name__}", mend)
    return given
