"""A series' last years, each beside what the reference expected of it a year before.

    value ~ Student-t(expected + drift, √((volatility × usual surprise)² + noise))

The parameters of a series are called `NAME_volatility` and, if it has one, `NAME_drift`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.formulas import namespace
from forecast.models.inference.graph import data_of, observe, parameters_in
from forecast.models.model import Evidence, Kernel, Values
from forecast.models.parameters import LABELS, Z95, Prior
from forecast.models.reference.people.series import (
    VOLATILITY_YEARS,
    Past,
    Series,
    a_year_ahead,
    errors,
    expected,
)
from forecast.models.shocks import DEGREES_OF_FREEDOM, Shocks

_PARTS = ("expected", "usual", "noise")


def inputs_of(series: Series, learnt: xr.Dataset, past: Past, column: str) -> xr.Dataset:
    """The observed variable, under the series' name, and what its distribution takes."""
    rows = np.flatnonzero(past.known)[-VOLATILITY_YEARS:]
    parts = {
        "": past.values,
        "_expected": a_year_ahead(series, learnt, past),
        "_usual": np.broadcast_to(learnt[f"{series.name}_surprise"], past.values.shape),
        "_noise": past.noise + series.least**2,
    }
    cells = {f"{series.name}_year": past.years[rows], column: list(LABELS.get(column, ["all"]))}
    return xr.Dataset({series.name + k: (list(cells), v[rows]) for k, v in parts.items()}, cells)


def distribution(name: str, values: Values, inputs: Values) -> Shocks:
    """That of the named series."""
    own = values[f"{name}_volatility"][..., None, :] * inputs[f"{name}_usual"]
    drift = values[f"{name}_drift"][..., None, :] if f"{name}_drift" in values else 0
    scale = namespace(own).sqrt(own**2 + inputs[f"{name}_noise"])
    return Shocks(inputs[f"{name}_expected"] + drift, scale)


def observe_series(name: str, model: Any, evidence: Evidence) -> None:
    """Add the named series to the PyMC model in context, if any of its years are known."""
    if evidence.inputs[name].size:
        data = data_of(evidence, *(f"{name}_{part}" for part in _PARTS))
        observe(name, distribution(name, parameters_in(model), data), evidence)


def fast_likelihood(names: Sequence[str], starts: Mapping[str, int], inputs: Values) -> Kernel:
    """The likelihood of a model's two series, from its kernel."""
    from forecast.models.series.kernel import log_likelihood

    at = [[starts[f"{name}_volatility"], starts.get(f"{name}_drift", -1)] for name in names]
    arrays = (
        np.stack([inputs[n] - inputs[f"{n}_expected"], inputs[f"{n}_usual"], inputs[f"{n}_noise"]])
        for n in names
    )
    return Kernel(log_likelihood, (np.array(at), *arrays, DEGREES_OF_FREEDOM))


def with_learnt_spread(priors: Mapping[str, Prior], learnt: xr.Dataset) -> dict[str, Prior]:
    """The priors, with each volatility's as wide as the reference's populations differ."""
    found = dict(priors)
    for name, prior in priors.items():
        if (spread := learnt.get(f"{name}_spread")) is not None:
            low, high = (round(float(np.exp(side * Z95 * spread)), 2) for side in (-1, 1))
            ranges = ((low, high),) * len(prior.ranges)
            found[name] = Prior(prior.model, prior.meaning, prior.link, ranges, prior.dim)
    return found


def future(
    series: Series,
    learnt: xr.Dataset,
    past: Past,
    values: Values,
    horizon: int,
    rng: np.random.Generator,
) -> Array:
    """The series' coming years, (draw, horizon, column), for each draw of the parameters."""
    surprises = errors(series, learnt, past, values[f"{series.name}_volatility"], horizon, rng)
    drift = values.get(f"{series.name}_drift", np.zeros((1, 1)))[:, None]
    return expected(series, learnt, past, horizon) + drift + surprises
