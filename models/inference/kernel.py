"""What the models' kernels share. A kernel is a log-likelihood with its gradient, in Numba.

It is an optional fast path: the PyMC model defines a forecasting model, and a test holds the two
equal. A kernel takes `theta`, all parameters in one vector; `at`, where each of its own starts
there; and its inputs.
"""

import math

import numba
import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled


@compiled
def from_standard(standard: Array, priors: Array) -> tuple[Array, Array]:
    """The parameters in their own units, and their slopes in the standard normal values.

    The rows of `priors` are the means, the standard deviations and the links: 0 for linear,
    1 for log and 2 for logit.
    """
    theta, slope = np.empty(len(standard)), np.empty(len(standard))
    for at in range(len(standard)):
        theta[at], slope[at] = priors[0, at] + priors[1, at] * standard[at], priors[1, at]
        if priors[2, at] == 1:
            theta[at] = math.exp(theta[at])
            slope[at] *= theta[at]
        elif priors[2, at] == 2:
            theta[at] = 1 / (1 + math.exp(-theta[at]))
            slope[at] *= theta[at] * (1 - theta[at])
    return theta, slope


@compiled
def with_prior(standard: Array, value: float, gradient: Array, slope: Array) -> tuple[float, Array]:
    """The log posterior and its gradient in the standard normal values, from the likelihood's."""
    for at in range(len(standard)):
        value -= standard[at] ** 2 / 2
        slope[at] = slope[at] * gradient[at] - standard[at]
    return value, slope


# Its callers' caches hold it. Two processes that kept it for different arrays could mix them up.
@numba.njit(error_model="numpy")
def shock_density(
    surprise: Array,
    scale: Array,
    correlation: Array,
    freedom: float,
    d_surprise: Array,
    d_scale: Array,
    d_correlation: Array,
) -> float:
    """`Shocks.log_density` of one (series, parity) row, less its `shock_constant`.

    It writes the gradient into `d_surprise` and `d_scale`, and adds to `d_correlation`.
    """
    series, parities = surprise.shape
    distance, volume = 0.0, 1.0
    for k in range(series):
        apart, together = 1 - correlation[k], 1 + (parities - 1) * correlation[k]
        shared = 0.0
        for p in range(parities):
            shared += surprise[k, p] / scale[k, p] / parities
        for p in range(parities):
            standard = surprise[k, p] / scale[k, p]
            d_surprise[k, p] = (standard - shared) / apart + shared / together
            distance += standard * d_surprise[k, p]
            volume *= scale[k, p]
        volume *= math.sqrt(apart ** (parities - 1) * together)

    power = (freedom + series * parities) / 2
    weight = 2 * power / (freedom + distance)
    for k in range(series):
        apart, together = 1 - correlation[k], 1 + (parities - 1) * correlation[k]
        total, squares = 0.0, 0.0
        for p in range(parities):
            total += d_surprise[k, p]
            squares += d_surprise[k, p] ** 2
            d_surprise[k, p] *= -weight / scale[k, p]
            d_scale[k, p] = -(1 + d_surprise[k, p] * surprise[k, p]) / scale[k, p]
        d_correlation[k] += weight * (total**2 - squares) / 2
        d_correlation[k] += (parities - 1) * (1 / apart - 1 / together) / 2

    return -np.log(volume) - power * math.log1p(distance / freedom)


@compiled
def shock_constant(count: int, freedom: float) -> float:
    """The part of the log density that all rows of `count` values share."""
    constant = math.lgamma((freedom + count) / 2) - math.lgamma(freedom / 2)
    return constant - count / 2 * math.log(freedom * math.pi)
