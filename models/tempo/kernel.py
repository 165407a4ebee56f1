"""The tempo model's log-likelihood and gradient: `likelihood.py`, forward and then backward."""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled
from forecast.models.inference.kernel import shock_constant, shock_density

PARAMETERS = (
    *("gamma_long_run", "delta_long_run", "quantum_drift"),
    *("gamma_persistence", "delta_persistence"),
    *("gamma_shock", "delta_shock", "quantum_shock"),
    *("quantum_response", "swing_persistence", "swing_gain", "parity_correlation"),
)


@compiled
def log_likelihood(
    theta: Array,
    at: Array,
    changes: Array,
    expected: Array,
    noise: Array,
    reliability: Array,
    freedom: float,
) -> tuple[float, Array]:
    """`at` follows `PARAMETERS`. A name starting `d_` is the gradient in that value."""
    long_run, persistence, shock = at[0:3], at[3:5], at[5:8]
    response, fading, gain, correlation = at[8:12]
    years, _, parities = changes.shape
    d_theta = np.zeros(len(theta))

    # Forward. Row t of `swing` is the state before year t.
    swing = np.zeros((years + 1, 3, parities))
    surprise, d_surprise = np.zeros((years, 3, parities)), np.zeros((years, 3, parities))
    scale, own, d_scale = np.empty((3, parities)), np.empty((3, parities)), np.empty((3, parities))
    total = years * shock_constant(3 * parities, freedom)
    for t in range(years):
        for p in range(parities):
            for k in range(3):
                pull = theta[long_run[k] + p] * (1 - theta[persistence[k]] if k < 2 else 1.0)
                pace = theta[fading + k] * swing[t, k, p]
                surprise[t, k, p] = own[k, p] = changes[t, k, p] - expected[t, k, p] - pull - pace
                swing[t + 1, k, p] = pace + theta[gain + k] * reliability[k, p] * own[k, p]
                scale[k, p] = math.sqrt(theta[shock[k] + p] ** 2 + noise[t, k, p])
            own[2, p] -= theta[response] * theta[shock[2] + p] * own[0, p] / scale[0, p]

        shared, d_shared = theta[correlation:], d_theta[correlation:]
        total += shock_density(own, scale, shared, freedom, d_surprise[t], d_scale, d_shared)
        for p in range(parities):
            postponed, d_own = own[0, p] / scale[0, p], d_surprise[t, 2, p]
            d_theta[response] -= d_own * theta[shock[2] + p] * postponed
            d_theta[shock[2] + p] -= d_own * theta[response] * postponed
            d_postponed = -d_own * theta[response] * theta[shock[2] + p]
            d_surprise[t, 0, p] += d_postponed / scale[0, p]
            d_scale[0, p] -= d_postponed * postponed / scale[0, p]
            for k in range(3):
                d_theta[shock[k] + p] += d_scale[k, p] * theta[shock[k] + p] / scale[k, p]

    # Backward, through the filter.
    for p in range(parities):
        for k in range(3):
            d_swing, d_pull = 0.0, 0.0
            for t in range(years - 1, -1, -1):
                learnt = d_swing * reliability[k, p]
                d_theta[gain + k] += learnt * surprise[t, k, p]
                d_slow = -d_surprise[t, k, p] - learnt * theta[gain + k]
                d_pull += d_slow
                d_theta[fading + k] += (d_swing + d_slow) * swing[t, k, p]
                d_swing = (d_swing + d_slow) * theta[fading + k]
            d_theta[long_run[k] + p] += d_pull * (1 - theta[persistence[k]] if k < 2 else 1.0)
            if k < 2:
                d_theta[persistence[k]] -= d_pull * theta[long_run[k] + p]
    return total, d_theta
