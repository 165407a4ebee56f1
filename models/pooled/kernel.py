"""The pooled model's log-likelihood and gradient: `likelihood.py`, in Numba."""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled
from forecast.models.inference.kernel import shock_constant, shock_density

PARAMETERS = ("tfr_long_run", "tfr_volatility", "schedule_volatility")


@compiled
def log_likelihood(
    theta: Array, at: Array, tfr: Array, rates: Array, log_tfr_before: Array, constants: Array
) -> tuple[float, Array]:
    """`tfr` and `rates` are each the surprises, their usual size and their noise, by year."""
    freedom, usual, reversion, pace = constants[0], constants[1], constants[2], constants[3]
    long_run, d_theta = theta[at[0]], np.zeros(len(theta))
    total = len(log_tfr_before) * (
        shock_constant(tfr.shape[2], freedom) + shock_constant(rates.shape[2], freedom)
    )
    for t in range(len(log_tfr_before)):
        own = math.tanh(reversion * (log_tfr_before[t, 0] - math.log(long_run)) / pace)
        common = math.tanh(reversion * (log_tfr_before[t, 0] - math.log(usual)) / pace)
        value, d_mean, d_volatility = _year(tfr, t, pace * (common - own), theta[at[1]], freedom)
        d_theta[at[0]] += d_mean * reversion * (1 - own**2) / long_run
        d_theta[at[1]] += d_volatility
        total += value
        value, _, d_volatility = _year(rates, t, 0.0, theta[at[2]], freedom)
        d_theta[at[2]] += d_volatility
        total += value
    return total, d_theta


@compiled
def _year(
    series: Array, t: int, mean: float, volatility: float, freedom: float
) -> tuple[float, float, float]:
    """One year's `shock_density`, and its slopes in the mean and the volatility."""
    count = series.shape[2]
    surprise, scale, d_surprise, d_scale = np.empty((4, 1, count))
    none, unused = np.zeros((2, 1))
    for k in range(count):
        surprise[0, k] = series[0, t, k] - mean
        scale[0, k] = math.sqrt((volatility * series[1, t, k]) ** 2 + series[2, t, k])
    value = shock_density(surprise, scale, none, freedom, d_surprise, d_scale, unused)
    d_mean, d_volatility = 0.0, 0.0
    for k in range(count):
        d_mean -= d_surprise[0, k]
        d_volatility += d_scale[0, k] * volatility * series[1, t, k] ** 2 / scale[0, k]
    return value, d_mean, d_volatility
