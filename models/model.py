"""What a forecasting model consists of."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.parameters import Assumption, Prior
from forecast.models.reference.parities import with_parities
from forecast.models.reference.reference import Reference, shipped
from forecast.models.shocks import Shocks
from forecast.models.what_if import WhatIf
from forecast.projection.martinelle_tables import PRINTED_TABLES, MartinelleTables

# Arrays or tensors by name. A parameter is (..., label), or (..., 1) for a single number. The
# leading axis is that of the draws; a PyMC model's tensors have none.
Values = Mapping[str, Any]
# From all the parameters end to end, the log-likelihood and its gradient.
Likelihood = Callable[[Array], tuple[float, Array]]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Kernel:
    """A `Likelihood` that is a compiled `function(theta, *arguments)`, of arrays and numbers."""

    function: Any
    arguments: tuple[Any, ...]

    def __call__(self, theta: Array) -> tuple[float, Array]:
        return self.function(theta, *self.arguments)


@dataclass(frozen=True, eq=False, kw_only=True)
class Specification:
    """What a model is given beside the data.

    `priors` are those of the parameters that it estimates, and `beliefs` those of every model.
    `stated` has the places of the ranges that are not the defaults. Two that say the same are
    equal, so that what follows from one can be kept for the other.
    """

    priors: Mapping[str, Prior]
    beliefs: Mapping[str, Prior] = field(default_factory=dict)
    stated: Mapping[str, list[int]] = field(default_factory=dict)
    assumed: Mapping[str, float] = field(default_factory=dict)
    tables: MartinelleTables = PRINTED_TABLES
    reference: Reference = field(default_factory=shipped)

    @cached_property
    def learnt(self) -> xr.Dataset:
        """The reference's parameters."""
        return with_parities(self.reference.parameters)

    @cached_property
    def _key(self) -> tuple[Hashable, ...]:
        said = repr((self.priors, self.beliefs, self.stated, self.assumed))
        return said, id(self.tables), id(self.reference)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Specification) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


@dataclass(frozen=True)
class Evidence:
    """What a model has taken from the data.

    Attributes:
        inputs: The observed variables and all else that the likelihood takes. Its coordinates
            label the priors too. An observed variable's first dimension is that of its rows.
        specification: What the model was given.
        extras: Whatever else its forecast needs.
    """

    inputs: xr.Dataset
    specification: Specification
    extras: Any = None
    _remembered: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _lock: Any = field(default_factory=Lock, init=False, repr=False)

    def remember(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """What every block of draws needs alike, worked out once."""
        with self._lock:
            if key not in self._remembered:
                self._remembered[key] = compute()
        return self._remembered[key]

    @cached_property
    def arrays(self) -> dict[str, Array]:
        """The inputs without their labels."""
        return {str(name): np.array(one, float, order="C") for name, one in self.inputs.items()}

    @property
    def assumed(self) -> Mapping[str, float]:
        """The model's assumptions."""
        return self.specification.assumed

    def normal(self, name: str) -> tuple[Array, Array]:
        """The mean and standard deviation of a prior, on the scale where it is normal."""
        return self.specification.priors[name].normal(self.inputs.sizes.get("parity", 1))


@dataclass(frozen=True, kw_only=True)
class Estimated:
    """What the sampler needs of a model, be it of fertility, mortality or migration.

    Attributes:
        name: What it is called, and its priors' `model`.
        priors: The default prior of every parameter.
        pymc_model: Makes the `pm.Model`, whose free variables are the priors.
        observed: Each observed variable's distribution, from the parameters and the inputs.
        states: Further variables for the posterior, each starting with the dimension `sample`.
        largest: For some priors, the size beyond which a range must be a slip.
        kernel: A faster way to the likelihood than the PyMC model's, from each parameter's
            place among them all and the inputs.
    """

    name: str
    priors: Mapping[str, Prior]
    pymc_model: Callable[[Evidence], Any]
    observed: Mapping[str, Callable[[Values, Values], Shocks]]
    states: Callable[[Values, Evidence, np.random.Generator], xr.Dataset] | None = None
    largest: Mapping[str, float] = field(default_factory=dict)
    kernel: Callable[[Mapping[str, int], Values], Kernel] | None = None


@dataclass(frozen=True, kw_only=True)
class Model(Estimated):
    """A model that forecasts fertility.

    Attributes:
        description: For the report: what follows "The ... model" in a sentence or two.
        weight: Its share of an ensemble, chosen on real-time scores.
        prepare: Takes the evidence from the data.
        simulate: Future rates, (draw, year, age, order), and the labelled paths behind them,
            from parameters and states, the evidence, the horizon, a generator and a what-if.
        assumptions: The fixed numbers that shape its forecast.
        unsuitable: Why it cannot describe some data, in a sentence; nothing where it can.
        borrows: By model, the parameters and states of others that its forecast obeys too.
    """

    description: str
    weight: float
    prepare: Callable[[FertilityData, Specification], Evidence]
    simulate: Callable[
        [Values, Evidence, int, np.random.Generator, WhatIf], tuple[Array, xr.Dataset]
    ]
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)
    unsuitable: Callable[[FertilityData], str] = lambda data: ""
    borrows: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
