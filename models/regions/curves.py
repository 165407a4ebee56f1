"""The curves over age along which a region's log rates depart from the whole's."""

import numpy as np

from forecast.arrays import Array, ratio

COMPONENTS = ("level", "timing", "spread", "skew", "tails")
# Standardised ages level off toward this, so that no curve explodes where births are rare.
_FARTHEST = 2.5
_TRACE = 1e-4  # of the schedule, spread over all ages, so that the curves always exist


def curves_of(schedule: Array, components: int = len(COMPONENTS)) -> Array:
    """Polynomials in standardised age, (..., age, component), for rates by age, (..., age).

    They are orthonormal with the schedule as weights. So a departure of 0.1 along any of them
    changes the rate of a typical birth by 10%, and only the first changes the TFR by that order.
    Age is measured from the schedule's mean, so the curves move along as births are postponed.
    """
    ages = np.arange(schedule.shape[-1])
    weights = ratio(schedule, schedule.sum(axis=-1, keepdims=True)) + _TRACE / len(ages)
    weights /= weights.sum(axis=-1, keepdims=True)
    distance = ages - (weights @ ages)[..., None]
    standard = distance / np.sqrt((weights * distance**2).sum(axis=-1, keepdims=True))
    powers = np.tanh(standard / _FARTHEST)[..., None] ** np.arange(components)
    triangle = np.linalg.qr(np.sqrt(weights)[..., None] * powers, mode="r")
    triangle *= np.sign(np.diagonal(triangle, axis1=-2, axis2=-1))[..., None]
    return powers @ np.linalg.inv(triangle)
