"""How schedules move from year to year: in mean age, in spread and in level.

The change in log intensity is regressed on what a shift and a stretch would do, with the births as
weights. Plain moments would be swamped by noise at the young ages of high parities. The level is
the weighted mean change, so it is nearly independent of the other two.
"""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.graduation import graduate
from forecast.demography.parity import parity_history
from forecast.demography.schedules import moments

MAX_INTENSITY = 1.0


@dataclass(frozen=True)
class Moves:
    """Arrays start with the later year of each pair. The paths are mean age, log spread, log level.

    Attributes:
        changes: (year, path, parity).
        noise: Their sampling variances, likewise.
        reading: What turns changes in log intensity into them, (year, path, parity, age).
        effects: What a unit change of each does to the log intensities, likewise.
        leverage: What a pure shift and a pure stretch do to the level, (year, 2, parity).
    """

    changes: Array
    noise: Array
    reading: Array
    effects: Array
    leverage: Array


def moves_of(ages: Array, intensities: Array, women: Array) -> Moves:
    """From smooth intensities and the women at risk of them, both as (year, age, parity)."""
    age, log = ages + 0.5, np.log(np.swapaxes(intensities, 1, 2) + 1e-12)
    slope = np.gradient((log[1:] + log[:-1]) / 2, axis=-1)
    mean_age = moments(age, intensities[1:] + 1e-12)[0][..., None]
    effects = np.stack([-slope, -1 - (age - mean_age) * slope], axis=1)

    births = np.swapaxes(intensities * women, 1, 2)
    precision = ratio(births[1:] * births[:-1], births[1:] + births[:-1]) + 1e-6
    weight = (precision / precision.sum(axis=-1, keepdims=True))[:, None]
    leverage = (weight * effects).sum(axis=-1)
    effects -= leverage[..., None]
    information = np.einsum("tjpa,tkpa->tpjk", weight * effects, effects)
    inverse = np.linalg.inv(information + np.diag([1e-5, 1e-3]))
    reading = np.hstack([np.einsum("tpjk,tkpa->tjpa", inverse, weight * effects), weight])
    return Moves(
        changes=(reading * np.diff(log, axis=0)[:, None]).sum(axis=-1),
        noise=(reading**2 / precision[:, None]).sum(axis=-1),
        reading=reading,
        effects=np.hstack([effects, np.ones_like(weight)]),
        leverage=leverage,
    )


def observed_moves(data: FertilityData, years: int | None = None) -> tuple[Moves, Moves]:
    """In the last `years`: of the rates of all orders together, and of each parity's intensities.

    Without birth order the two are the same. Cohorts count alike, whatever their sizes.
    """
    recent = slice(None if years is None else -years - 1, None)
    women = data.exposure[recent, :, None]
    alike = (women > 0) * ratio(women.sum(axis=1), (women > 0).sum(axis=1))[:, None]

    def of(births: Array, exposed: Array | float) -> Moves:
        smooth = graduate(np.swapaxes(births, 1, 2), np.swapaxes(exposed * women, 1, 2))
        smooth = np.minimum(np.swapaxes(smooth, 1, 2), MAX_INTENSITY)
        return moves_of(data.ages, smooth, exposed * alike)

    whole = of(data.births[recent].sum(axis=-1, keepdims=True), 1)
    if not data.has_orders:
        return whole, whole
    return whole, of(data.births[recent], parity_history(data).exposed[recent])
