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
    *("quantum_long_run", "quantum_reversion", "quantum_response"),
    *("swing_persistence", "swing_gain", "parity_correlation"),
)


@compiled
def log_likelihood(
    theta: Array,
    at: Array,
    changes: Array,
    noise: Array,
    leverage: Array,
    log_patfr_before: Array,
    trend_gain: Array,
    reliability: Array,
    constants: Array,
) -> tuple[float, Array]:
    """`at` follows `PARAMETERS`. A name starting `d_` is the gradient in that value."""
    long_run, persistence, shock = at[0:3], at[3:5], at[5:8]
    level, reversion, response, fading, gain, correlation = at[8:14]
    freedom, per_child, max_pull = constants[0], constants[1], constants[2]
    years, _, parities = changes.shape
    d_theta = np.zeros(len(theta))

    # Forward. Row t of `away` and `swing` is the state before year t.
    away, swing = np.zeros((years + 1, 2, parities)), np.zeros((years + 1, 3, parities))
    surprise, d_surprise = np.zeros((years, 3, parities)), np.zeros((years, 3, parities))
    pulled = np.zeros((years, parities))
    scale, own, d_scale = np.empty((3, parities)), np.empty((3, parities)), np.empty((3, parities))
    total, log_level = years * shock_constant(3 * parities, freedom), math.log(theta[level])
    for t in range(years):
        for p in range(parities):
            for k in range(3):
                slow = theta[long_run[k] + p]
                if k < 2:
                    pace = theta[persistence[k]] * away[t, k, p]
                    slow += pace
                    away[t + 1, k, p] = pace + trend_gain[k, p] * (changes[t, k, p] - slow)
                else:
                    gamma = theta[long_run[0] + p] + away[t + 1, 0, p]
                    delta = theta[long_run[1] + p] + away[t + 1, 1, p]
                    before = _log_factor(theta[long_run[0] + p] + away[t, 0, p])
                    gap = per_child * (log_level - log_patfr_before[t]) + before
                    pulled[t, p] = math.tanh(gap / max_pull)
                    slow += leverage[t, 0, p] * gamma + leverage[t, 1, p] * delta
                    slow += _log_factor(gamma) - before + theta[reversion] * max_pull * pulled[t, p]
                pace = theta[fading + k] * swing[t, k, p]
                surprise[t, k, p] = own[k, p] = changes[t, k, p] - slow - pace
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

    # Backward, through the filters.
    d_away, d_swing, d_slow = np.zeros((2, parities)), np.zeros((3, parities)), np.empty(3)
    for t in range(years - 1, -1, -1):
        for p in range(parities):
            for k in range(3):
                learnt = d_swing[k, p] * reliability[k, p]
                d_theta[gain + k] += learnt * surprise[t, k, p]
                d_slow[k] = -d_surprise[t, k, p] - learnt * theta[gain + k]
                d_pace = d_swing[k, p] + d_slow[k]
                d_theta[fading + k] += d_pace * swing[t, k, p]
                d_swing[k, p] = d_pace * theta[fading + k]
            d_theta[long_run[2] + p] += d_slow[2]
            d_theta[reversion] += d_slow[2] * max_pull * pulled[t, p]
            d_gap = d_slow[2] * theta[reversion] * (1 - pulled[t, p] ** 2)
            d_theta[level] += d_gap * per_child / theta[level]
            for k in range(2):
                base = theta[long_run[k] + p]
                d_trend, d_before = d_slow[2] * leverage[t, k, p], 0.0
                if k == 0:
                    d_trend += d_slow[2] * _log_factor_slope(base + away[t + 1, 0, p])
                    d_before = (d_gap - d_slow[2]) * _log_factor_slope(base + away[t, 0, p])
                d_after = d_away[k, p] + d_trend
                d_expected = d_slow[k] - trend_gain[k, p] * d_after
                d_theta[long_run[k] + p] += d_trend + d_expected + d_before
                d_theta[persistence[k]] += (d_after + d_expected) * away[t, k, p]
                d_away[k, p] = (d_after + d_expected) * theta[persistence[k]] + d_before
    return total, d_theta


@compiled
def _log_factor(gamma: float) -> float:
    return -gamma * (1 + gamma * (1 / 2 + gamma / 3))


@compiled
def _log_factor_slope(gamma: float) -> float:
    return -(1 + gamma * (1 + gamma))
