"""Future shocks that are particular to a band of ages."""

import numpy as np

from forecast.arrays import Array
from forecast.models.future.jump_off import JumpOff
from forecast.models.parameters import Assumption

BAND_WIDTH = 3.0  # years of age
# Rates far from the mean age at birth move more: twice as much this many years away.
EDGE = 11.0
AGE_NOISE = {
    "age_shock_persistence": Assumption(
        0.7, (0, 0.95), "share of a band of ages' own yearly change that is left a year on"
    )
}


def age_walk(
    ages: Array, shock: Array, persistence: float, jump_off: JumpOff, rng: np.random.Generator
) -> Array:
    """Log factors, (draw, year, age), that wander smoothly by age. `shock` is (draw, year)."""
    centres = np.arange(ages[0], ages[-1] + BAND_WIDTH, BAND_WIDTH)
    bands = np.exp(-(((ages - centres[:, None]) / BAND_WIDTH) ** 2))
    bands /= np.linalg.norm(bands, axis=0)
    births = (jump_off.smooth * jump_off.exposed).sum(axis=-1)
    bands *= np.minimum(1 + ((ages - np.average(ages, weights=births)) / EDGE) ** 2, 3)

    shocks = shock[..., None] * rng.standard_normal((*shock.shape, len(centres)))
    return momentum(shock.shape[1], persistence) @ shocks @ bands


def momentum(years: int, persistence: float, reversion: float = 0) -> Array:
    """A level's response, (year, year of the shock), to shocks whose pace fades.

    The share `reversion` of the level is undone each year.
    """
    lag = np.arange(years)
    response = np.convolve(persistence**lag, (1 - reversion) ** lag)
    return np.tril(response[np.abs(np.subtract.outer(lag, lag))])
