"""The tempo model's filter: what each year's changes should have been, given the years before.

Each change is a slow trend, plus a swing that fades faster, plus a surprise. Arrays are
(draw, path, parity), where the paths are γ, δ and the quantum; PyMC's tensors have no draws.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.formulas import accumulate, namespace, year_before
from forecast.models.model import Evidence, Values
from forecast.models.parameters import PATHS
from forecast.models.shocks import Shocks

# The pull toward the long-run quantum grows no further once the log distance is about this.
MAX_PULL = 0.6
# γ and δ level off toward these, so that the tempo effect stays well below 1.
MAX_TREND = np.array([[0.7], [0.05]])
_QUANTUM = ("quantum_long_run", "quantum_reversion", "quantum_drift")
_IS_QUANTUM = np.array([[0.0], [0.0], [1.0]])


@dataclass(frozen=True)
class Filtered:
    """The filter's states.

    Attributes:
        trends: γ and δ once each year has been seen, (draw, year, 2, parity).
        expected: What was expected of each year's changes, (draw, year, path, parity).
        swing: The pace of the swings after the last year, (draw, path, parity).
    """

    trends: Array
    expected: Array
    swing: Array


def by_path(values: Values, name: str, paths: int = 3) -> Array:
    """`gamma_NAME`, `delta_NAME` and `quantum_NAME` as (draw, path, parity)."""
    parts = [values[f"{path}_{name}"] for path in PATHS[:paths]]
    return namespace(*parts).stack(parts, axis=-2)


def levelled(trends: Array) -> Array:
    """γ and δ, (..., 2, parity), bent smoothly so as to stay within `MAX_TREND`."""
    return trends / np.sqrt(np.sqrt(1 + (trends / MAX_TREND) ** 4))


def log_tempo_factor(gamma: Array) -> Array:
    """log(1 - γ) to third order, which is finite wherever the sampler strays."""
    return -gamma * (1 + gamma * (1 / 2 + gamma / 3))


def distance(values: Values, log_patfr: Any, per_child: Any, gamma: Array) -> Array:
    """How far the adjusted log intensities lie below their long-run level."""
    long_run = values["quantum_long_run"]
    observed = per_child * (namespace(long_run).log(long_run) - log_patfr)
    return observed + log_tempo_factor(gamma)


def quantum_trend(values: Values, gap: Array) -> Array:
    """The yearly change in log quantum from its drift and the pull that `distance` gives."""
    pull = values["quantum_reversion"] * MAX_PULL * namespace(gap).tanh(gap / MAX_PULL)
    return values["quantum_drift"] + pull


def run_filter(values: Values, inputs: Values) -> Filtered:
    """Go through the observed years. Both filters are linear, so each is one `accumulate`."""
    xp, changes = namespace(values["gamma_shock"]), inputs["yearly_change"]
    long_run, persistence = (
        by_path(values, name, 2)[..., None, :, :] for name in ("long_run", "persistence")
    )
    gain = inputs["trend_gain"]
    away = accumulate(persistence * (1 - gain), gain * (changes[:, :2] - long_run))
    trends, slow = long_run + away, long_run + persistence * year_before(away)

    # The level of the intensities also moves with γ and δ, and with their tempo effect.
    before = (long_run + year_before(away))[..., 0, :]
    yearly = {name: values[name][..., None, :] for name in _QUANTUM}
    level = (inputs["leverage"] * trends).sum(axis=-2)
    level += log_tempo_factor(trends[..., 0, :]) - log_tempo_factor(before)
    level += quantum_trend(
        yearly, distance(yearly, inputs["log_patfr_before"][:, None], inputs["per_child"], before)
    )
    slow = xp.concatenate([slow, level[..., None, :]], axis=-2)

    left = values["swing_persistence"][..., None, :, None]
    gain = values["swing_gain"][..., None, :, None] * inputs["reliability"]
    swings = accumulate(left * (1 - gain), gain * (changes - slow))
    return Filtered(trends, slow + left * year_before(swings), swings[..., -1, :, :])


def yearly_change(values: Values, inputs: Values) -> Shocks:
    """A year's surprises are Student-t, widened by the sampling noise of its births."""
    xp, mean = namespace(values["gamma_shock"]), run_filter(values, inputs).expected
    scale = xp.sqrt(by_path(values, "shock")[..., None, :, :] ** 2 + inputs["noise"])
    postponed = ((inputs["yearly_change"] - mean) / scale)[..., :1, :]
    response = (values["quantum_response"] * values["quantum_shock"])[..., None, None, :]
    mean = mean + _IS_QUANTUM * response * postponed
    return Shocks(mean, scale, values["parity_correlation"][..., None, :, None], axes=2)


def states(values: Values, evidence: Evidence, rng: np.random.Generator) -> xr.Dataset:
    """γ and δ in each fitted year."""
    labels = evidence.inputs
    trends = levelled(run_filter(values, evidence.arrays).trends)
    dims = ("sample", "year", "parity")
    return xr.Dataset(
        {"gamma": (dims, trends[:, :, 0]), "delta": (dims, trends[:, :, 1])},
        {"year": labels["year"], "parity": labels["parity"]},
    )
