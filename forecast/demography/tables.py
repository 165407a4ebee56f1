"""Multiplicative fertility tables: a cohort led through the parities by intensities.

There are three ways from a year's intensities m to its births b, with D the women at a parity on
their birthday and q their chance of a birth:

    hfd            q = m / (1 + m/2)    b = m L, with L = D - D q/2 + (D q of the parity below)/2
    midyear        q = m / (1 + m/2)    b = q (D + (b of the parity below)/2)
    ortega-kohler  q = 1 - exp(-m)      b = q D

The first is the Human Fertility Database's. The second is `parity.advance`, by which parity
exposure is rebuilt and forecasts are made. The third is Ortega and Kohler's (2002) equations 6
to 8. Nobody leaves the open last parity, so its births follow from m itself. Its q is m too,
but under "hfd", where it is m / (1 + m/2) as in the database's tables.
"""

from typing import Literal, get_args

import numpy as np

from forecast.arrays import Array
from forecast.demography.parity import advance
from forecast.errors import InputError

Convention = Literal["hfd", "midyear", "ortega-kohler"]


def check_convention(convention: str) -> None:
    """Refuse a way from rates to probabilities that is not one of the three."""
    if convention not in get_args(Convention):
        choices = ", ".join(get_args(Convention))
        raise InputError("convention", f"{convention!r} is not known", f"Choose one of {choices}.")


def birth_probabilities(intensities: Array, convention: Convention) -> Array:
    """The chance q of a birth within a year of age, (..., parity) both ways."""
    if convention == "ortega-kohler":
        chance = -np.expm1(-intensities)
    else:
        chance = np.minimum(intensities / (1 + intensities / 2), 1)
    if convention != "hfd":
        chance[..., -1] = intensities[..., -1]
    return chance


def follow_table(intensities: Array, parity: int, convention: Convention) -> tuple[Array, Array]:
    """Follow one woman who is at `parity` at the first age of `intensities`, (..., age, parity).

    Returns her chances of being at each parity on each birthday, (..., age + 1, parity), and her
    births, (..., age, order).
    """
    *leading, ages, parities = intensities.shape
    women, births = np.zeros((*leading, ages + 1, parities)), np.empty(intensities.shape)
    women[..., 0, parity] = 1
    for age in range(ages):
        born = births[..., age, :] = _births(
            women[..., age, :], intensities[..., age, :], convention
        )
        women[..., age + 1, :] = women[..., age, :]
        women[..., age + 1, :-1] -= born[..., :-1]
        women[..., age + 1, 1:] += born[..., :-1]
    return women, births


def _births(women: Array, intensities: Array, convention: Convention) -> Array:
    if convention == "midyear":
        return advance(women, intensities)[0]
    births = women * birth_probabilities(intensities, convention)
    if convention == "hfd":
        births[..., -1] = women[..., -1] * intensities[..., -1]
        # At m = 2 everyone who arrives goes on within the year, and no more than that can.
        onward = intensities[..., 1:] / 2
        onward[..., :-1] = np.minimum(onward[..., :-1], 1)
        births[..., 1:] += onward * births[..., :-1]
    return births


def lifetime_chance(probabilities: Array) -> Array:
    """The chance of another birth from each birthday on, (..., age, parity) both ways.

    One minus the product of 1 - q over the ages left. Ortega and Kohler (2002), equation 5.
    """
    return 1 - np.flip(np.flip(1 - np.minimum(probabilities, 1), -2).cumprod(axis=-2), -2)
