"""What a model assumes, as data: priors, which the data update, and fixed assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit

from forecast.arrays import Array
from forecast.models.formulas import namespace

Range = tuple[float, float]
Link = Literal["linear", "log", "logit"]

PATHS = ("gamma", "delta", "quantum")
LABELS: dict[str | None, tuple[str, ...]] = {
    None: ("",),
    "parity": ("0", "1", "2", "3", "4"),
    "path": PATHS,
    "age_band": ("0-1", "2-9", "10-17", "18-24", "25-34", "35-49", "50-64", "65-79", "80+"),
}
Z95 = 1.959964


@dataclass(frozen=True)
class Prior:
    """A normal distribution on the scale `link`, given by its central 95% range.

    Attributes:
        model: The model that has the parameter.
        meaning: What the parameter is, with its unit.
        link: The scale on which the prior is normal.
        ranges: One range, or one for each label of `dim`.
        dim: "parity", "path", "age_band", or None for a single number.
    """

    model: str
    meaning: str
    link: Link
    ranges: tuple[Range, ...]
    dim: str | None = None

    def normal(self, parities: int) -> tuple[Array, Array]:
        """The mean and standard deviation on the scale `link`."""
        ends = np.array(self.ranges[:parities] if self.dim == "parity" else self.ranges)
        low, high = {"linear": np.array, "log": np.log, "logit": logit}[self.link](ends.T)
        shape = (-1,) if self.dim else ()
        return ((low + high) / 2).reshape(shape), ((high - low) / (2 * Z95)).reshape(shape)

    def median(self, parities: int) -> Array:
        """The middle of the prior."""
        return np.asarray(from_link(self.normal(parities)[0], self.link))


@dataclass(frozen=True)
class Assumption:
    """A fixed number that shapes the forecast, and that one population's data cannot tell.

    Attributes:
        default: Its value unless the user gives another.
        possible: The least and the most that it can be.
        meaning: What it is, with its unit.
    """

    default: float
    possible: Range
    meaning: str


def from_link(linked: Array, link: Link) -> Array:
    """A value in its own unit, from the scale on which its prior is normal."""
    return {"linear": np.asarray, "log": np.exp, "logit": expit}[link](linked)


def to_link(values: Array, link: Link) -> tuple[Array, Array]:
    """The other way, and the slope of that."""
    if link == "linear":
        return values, np.ones_like(values)
    if link == "log":
        return np.log(values), 1 / values
    return logit(values), 1 / (values * (1 - values))


def by_path(values: Mapping[str, Any], name: str, paths: int = 3) -> Any:
    """`gamma_NAME`, `delta_NAME` and `quantum_NAME` as (draw, path, parity)."""
    parts = [values[f"{path}_{name}"] for path in PATHS[:paths]]
    return namespace(*parts).stack(parts, axis=-2)


def single(model: str, meaning: str, link: Link, ends: Range) -> Prior:
    """The prior of one number."""
    return Prior(model, meaning, link, (ends,))


def by_parity(model: str, meaning: str, link: Link, *ranges: Range) -> Prior:
    """The prior of a number for each parity. The last range also serves the higher parities."""
    return Prior(model, meaning, link, (*ranges, *[ranges[-1]] * (5 - len(ranges))), "parity")
