"""The log-likelihood of two series and its gradient: `observing.distribution`, in Numba."""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled
from forecast.models.inference.kernel import shock_constant, shock_density


@compiled
def log_likelihood(
    theta: Array, at: Array, first: Array, second: Array, freedom: float
) -> tuple[float, Array]:
    """Each series is the surprises, their usual size and their noise, by year and column.

    A row of `at` has the place of its first volatility, and that of its drift or else -1.
    """
    d_theta = np.zeros(len(theta))
    total = _series(theta, at[0], first, freedom, d_theta)
    return total + _series(theta, at[1], second, freedom, d_theta), d_theta


@compiled
def _series(theta: Array, at: Array, series: Array, freedom: float, d_theta: Array) -> float:
    _, years, count = series.shape
    surprise, scale, d_surprise, d_scale = np.empty((4, 1, count))
    none, unused = np.zeros((2, 1))
    total, drift = years * shock_constant(count, freedom), theta[at[1]] if at[1] >= 0 else 0.0
    for t in range(years):
        for k in range(count):
            surprise[0, k] = series[0, t, k] - drift
            scale[0, k] = math.sqrt((theta[at[0] + k] * series[1, t, k]) ** 2 + series[2, t, k])
        total += shock_density(surprise, scale, none, freedom, d_surprise, d_scale, unused)
        for k in range(count):
            slope = theta[at[0] + k] * series[1, t, k] ** 2 / scale[0, k]
            d_theta[at[0] + k] += d_scale[0, k] * slope
            if at[1] >= 0:
                d_theta[at[1]] -= d_surprise[0, k]
    return total
