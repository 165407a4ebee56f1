"""Future shocks that are particular to a band of ages."""

from collections.abc import Mapping

import numpy as np

from forecast.arrays import Array
from forecast.models.future.jump_off import JumpOff
from forecast.models.parameters import Assumption
from forecast.models.shocks import mirrored_normal

BAND_WIDTH = 3.0  # years of age
# Rates far from the mean age at birth move more: twice as much this many years away.
EDGE = 11.0
AGE_NOISE = {
    "age_shock": Assumption(
        0.005, (0, 0.1), "yearly relative shock that is particular to a band of ages"
    ),
    "age_shock_persistence": Assumption(
        0.7, (0, 0.95), "share of a band of ages' own yearly change that is left a year on"
    ),
    "age_shock_reversion": Assumption(
        0.03, (0, 0.5), "share of a band of ages' own departure that is undone each year"
    ),
}


def age_walk(
    ages: Array,
    shape: tuple[int, int],
    assumed: Mapping[str, float],
    jump_off: JumpOff,
    rng: np.random.Generator,
) -> Array:
    """Log factors, (draw, year, age), that wander smoothly by age."""
    centres = np.arange(ages[0], ages[-1] + BAND_WIDTH, BAND_WIDTH)
    bands = np.exp(-(((ages - centres[:, None]) / BAND_WIDTH) ** 2))
    bands /= np.linalg.norm(bands, axis=0)
    births = (jump_off.smooth * jump_off.exposed).sum(axis=-1)
    bands *= np.minimum(1 + ((ages - np.average(ages, weights=births)) / EDGE) ** 2, 3)

    shocks = assumed["age_shock"] * mirrored_normal((*shape, len(centres)), rng)
    fading = assumed["age_shock_persistence"], assumed["age_shock_reversion"]
    return momentum(shape[1], *fading) @ shocks @ bands


def momentum(years: int, persistence: float, reversion: float = 0) -> Array:
    """A level's response, (year, year of the shock), to shocks whose pace fades.

    The share `reversion` of the level is undone each year.
    """
    lag = np.arange(years)
    response = np.convolve(persistence**lag, (1 - reversion) ** lag)
    return np.tril(response[np.abs(np.subtract.outer(lag, lag))])
