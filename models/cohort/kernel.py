"""The cohort model's log-likelihoods and gradients. `likelihood.py` has the same formulas."""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled
from forecast.models.inference.kernel import shock_constant, shock_density

PARAMETERS = (
    *("progression_ratio", "ratio_drift"),
    *("first_birth_slope", "first_birth_ceiling", "first_birth_scatter"),
    *("error_autocorrelation", "error_shock", "error_correlation"),
)
INPUTS = (
    *("ratio_contrast", "contrast_level", "contrast_walk"),
    *("first_births", "first_births_noise"),
    *("yearly_error", "error_noise", "error_before"),
)


@compiled
def log_likelihood(
    theta: Array,
    at: Array,
    contrasts: Array,
    level: Array,
    walk: Array,
    first: Array,
    first_noise: Array,
    errors: Array,
    error_noise: Array,
    before: Array,
    normal: float,
    freedom: float,
) -> tuple[float, Array]:
    """`at` follows `PARAMETERS`, and the arrays `INPUTS`. Each part adds to the gradient."""
    d_theta = np.zeros(len(theta))
    total = _ratio_contrast(theta, at[:2], contrasts, level, walk, normal, d_theta)
    total += _first_births(theta, at[2:5], first, first_noise, freedom, d_theta)
    total += _yearly_error(theta, at[5:], errors, error_noise, before, freedom, d_theta)
    return total, d_theta


@compiled
def _ratio_contrast(
    theta: Array,
    at: Array,
    values: Array,
    level: Array,
    walk: Array,
    freedom: float,
    d_theta: Array,
) -> float:
    """`at` holds the progression ratios and their drifts."""
    parities = values.shape[-1]
    surprise, scale, d_surprise, d_scale = np.empty((4, 1, parities))
    total, none, unused = len(values) * shock_constant(parities, freedom), np.zeros(1), np.zeros(1)
    shares = theta[at[0] : at[0] + parities]
    logit = np.log(shares / (1 - shares))
    for row in range(len(values)):
        for p in range(parities):
            surprise[0, p] = values[row, p] - logit[p] * level[row, p]
            scale[0, p] = math.sqrt(1 + theta[at[1] + p] ** 2 * walk[row, p])
        total += shock_density(surprise, scale, none, freedom, d_surprise, d_scale, unused)
        for p in range(parities):
            share, drift = theta[at[0] + p], theta[at[1] + p]
            d_theta[at[0] + p] -= d_surprise[0, p] * level[row, p] / (share * (1 - share))
            d_theta[at[1] + p] += d_scale[0, p] * drift * walk[row, p] / scale[0, p]
    return total


@compiled
def _first_births(
    theta: Array, at: Array, values: Array, noise: Array, freedom: float, d_theta: Array
) -> float:
    """`at` holds the slope, the ceiling and their scatter."""
    surprise, scale, d_surprise, d_scale = np.empty((4, 2, 1))
    total, none, unused = len(values) * shock_constant(2, freedom), np.zeros(2), np.zeros(2)
    for row in range(len(values)):
        for k in range(2):
            surprise[k, 0] = values[row, k] - math.log(theta[at[k]])
            scale[k, 0] = math.sqrt(theta[at[2]] ** 2 + noise[row, k])
        total += shock_density(surprise, scale, none, freedom, d_surprise, d_scale, unused)
        for k in range(2):
            d_theta[at[k]] -= d_surprise[k, 0] / theta[at[k]]
            d_theta[at[2]] += d_scale[k, 0] * theta[at[2]] / scale[k, 0]
    return total


@compiled
def _yearly_error(
    theta: Array,
    at: Array,
    values: Array,
    noise: Array,
    before: Array,
    freedom: float,
    d_theta: Array,
) -> float:
    """`at` holds the errors' autocorrelation, their shock and its correlation between orders."""
    orders = values.shape[-1]
    surprise, scale, d_surprise, d_scale = np.empty((4, 1, orders))
    total = len(values) * shock_constant(orders, freedom)
    shared, d_shared = theta[at[2] :], d_theta[at[2] :]
    for row in range(len(values)):
        for p in range(orders):
            surprise[0, p] = values[row, p] - theta[at[0]] * before[row, p]
            scale[0, p] = math.sqrt(theta[at[1]] ** 2 + noise[row, p])
        total += shock_density(surprise, scale, shared, freedom, d_surprise, d_scale, d_shared)
        for p in range(orders):
            d_theta[at[0]] -= d_surprise[0, p] * before[row, p]
            d_theta[at[1]] += d_scale[0, p] * theta[at[1]] / scale[0, p]
    return total
