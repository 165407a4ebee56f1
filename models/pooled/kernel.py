"""The pooled model's log-likelihood and gradient: `likelihood.py`, in Numba."""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled
from forecast.models.inference.kernel import shock_constant, shock_density

PARAMETERS = ("tfr_volatility", "schedule_volatility")


@compiled
def log_likelihood(
    theta: Array, at: Array, tfr: Array, rates: Array, freedom: float
) -> tuple[float, Array]:
    """`tfr` and `rates` are each the surprises, their usual size and their noise, by year."""
    d_theta = np.zeros(len(theta))
    of_rates, d_theta[at[1]] = _series(rates, theta[at[1]], freedom)  # 0 where there are none
    of_tfr, d_theta[at[0]] = _series(tfr, theta[at[0]], freedom)
    return of_tfr + of_rates, d_theta


@compiled
def _series(series: Array, volatility: float, freedom: float) -> tuple[float, float]:
    """The years' `shock_density`, and its slope in the volatility."""
    _, years, count = series.shape
    scale, d_surprise, d_scale = np.empty((3, 1, count))
    none, unused = np.zeros((2, 1))
    total, slope = years * shock_constant(count, freedom), 0.0
    for t in range(years):
        for k in range(count):
            scale[0, k] = math.sqrt((volatility * series[1, t, k]) ** 2 + series[2, t, k])
        total += shock_density(
            series[0, t : t + 1], scale, none, freedom, d_surprise, d_scale, unused
        )
        for k in range(count):
            slope += d_scale[0, k] * volatility * series[1, t, k] ** 2 / scale[0, k]
    return total, slope
