"""The regions' log-likelihood and its gradient in Numba, in time linear in regions and years.

Forward runs Kalman's filter. Backward runs the disturbance smoother, whose r and N give the
gradient: in a predicted state's mean it is r, and in its covariance (r r' - N) / 2. See Durbin and
Koopman, Time Series Analysis by State Space Methods. Names end in x for the departure and in d for
its trend.
"""

import math

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.caching import compiled

PARAMETERS = (
    "departure_size",
    "departure_persistence",
    "departure_shock",
    "trend_size",
    "trend_persistence",
    "passing_shock",
    "size_effect",
)
_UNIT = 1000.0  # keeps a product of 30 years' variances far from underflow


@compiled
def log_likelihood(
    theta: Array,
    at: Array,
    observed: Array,
    sampling_variance: Array,
    seen: Array,
    apart: Array,
    log_size: Array,
) -> tuple[float, Array]:
    """The inputs have the regions last: `observed` is (component, year, region)."""
    components, years, regions = observed.shape
    scale = apart * np.exp(-2 * theta[at[6]] * log_size)
    steps, gradient = np.empty((years, 9, regions)), np.zeros(len(theta))
    total = components * (seen.sum() * math.log(_UNIT) - seen.size * math.log(2 * math.pi)) / 2
    for k in range(components):
        size, left, shock = theta[at[0] + k], theta[at[1] + k], theta[at[2] + k]
        trend, trend_left, passing = theta[at[3] + k], theta[at[4] + k], theta[at[5] + k]
        total += _filter(
            observed[k],
            sampling_variance[k],
            seen,
            apart * size**2,
            scale,
            (left, trend_left, shock**2, trend**2, passing**2),
            steps,
        )
        slopes = _smoother(steps, left, trend_left)
        for r in range(regions):
            d_start, d_first_trend, d_shock, d_renewal, d_passing = slopes[:5, r]
            d_trend = d_first_trend + (1 - trend_left**2) * d_renewal
            d_scale = shock**2 * d_shock + trend**2 * d_trend + passing**2 * d_passing
            gradient[at[0] + k] += 2 * size * apart[r] * d_start
            gradient[at[1] + k] += slopes[5, r]
            gradient[at[2] + k] += 2 * shock * scale[r] * d_shock
            gradient[at[3] + k] += 2 * trend * scale[r] * d_trend
            gradient[at[4] + k] += slopes[6, r] - 2 * trend_left * trend**2 * scale[r] * d_renewal
            gradient[at[5] + k] += 2 * passing * scale[r] * d_passing
            gradient[at[6]] -= 2 * log_size[r] * scale[r] * d_scale
    return total, gradient


@compiled
def _filter(
    observed: Array,
    sampling_variance: Array,
    seen: Array,
    at_start: Array,
    scale: Array,
    process: tuple[float, float, float, float, float],
    steps: Array,
) -> float:
    """The log density, short of its constant. It writes what the smoother needs into `steps`."""
    left, trend_left, shock, trend, passing = process
    regions = len(scale)
    state = np.zeros((7, regions))
    state[2], state[4], state[6] = at_start, trend * scale, 1
    for t in range(len(observed)):
        step = steps[t]
        for r in range(regions):
            x, d, p_xx, p_xd, p_dd = state[0, r], state[1, r], state[2, r], state[3, r], state[4, r]
            variance = p_xx + passing * scale[r] + sampling_variance[t, r]
            precision, surprise = seen[t, r] / variance, observed[t, r] - x
            gain_x, gain_d = p_xx * precision, p_xd * precision
            x, d = x + gain_x * surprise, d + gain_d * surprise
            p_xx, p_xd, p_dd = p_xx - gain_x * p_xx, p_xd - gain_x * p_xd, p_dd - gain_d * p_xd
            step[0, r], step[1, r], step[2, r], step[3, r], step[4, r] = x, d, p_xx, p_xd, p_dd
            step[5, r], step[6, r] = gain_x, gain_d
            step[7, r], step[8, r] = precision, precision * surprise
            state[0, r], state[1, r] = left * x + d, trend_left * d
            state[2, r] = left * left * p_xx + 2 * left * p_xd + p_dd + shock * scale[r]
            state[3, r] = trend_left * (left * p_xd + p_dd)
            state[4, r] = trend * scale[r] + trend_left * trend_left * (p_dd - trend * scale[r])
            state[5, r] += precision * surprise * surprise
            state[6, r] *= seen[t, r] * _UNIT * variance + (1 - seen[t, r])
    return -(state[5].sum() + np.log(state[6]).sum()) / 2


@compiled
def _smoother(steps: Array, left: float, trend_left: float) -> Array:
    """Each region's gradient, (7, region).

    It is in the variances of the first departure, the first trend, the lasting shock, the trend's
    shock and the passing shock, and then in the two persistences as they carry a state on.
    """
    regions = steps.shape[2]
    slopes, back = np.zeros((7, regions)), np.zeros((5, regions))
    for t in range(len(steps) - 1, -1, -1):
        step = steps[t]
        for r in range(regions):
            x, d, p_xx, p_xd, p_dd = step[0, r], step[1, r], step[2, r], step[3, r], step[4, r]
            r_x, r_d, n_xx, n_xd, n_dd = back[0, r], back[1, r], back[2, r], back[3, r], back[4, r]
            g_xx, g_xd, g_dd = r_x * r_x - n_xx, r_x * r_d - n_xd, r_d * r_d - n_dd
            slopes[2, r] += g_xx / 2
            slopes[3, r] += g_dd / 2
            slopes[5, r] += r_x * x + g_xx * (left * p_xx + p_xd) + g_xd * trend_left * p_xd
            slopes[6, r] += r_d * d + g_xd * (left * p_xd + p_dd) + g_dd * trend_left * p_dd

            r_x, r_d = left * r_x, r_x + trend_left * r_d
            n_dd = n_xx + 2 * trend_left * n_xd + trend_left * trend_left * n_dd
            n_xx, n_xd = left * left * n_xx, left * (n_xx + trend_left * n_xd)
            gain_x, gain_d = step[5, r], step[6, r]
            m_x, m_d = n_xx * gain_x + n_xd * gain_d, n_xd * gain_x + n_dd * gain_d
            error = step[8, r] - gain_x * r_x - gain_d * r_d
            spread = step[7, r] + gain_x * m_x + gain_d * m_d
            slopes[4, r] += (error * error - spread) / 2
            back[0, r], back[1, r] = r_x + error, r_d
            back[2, r], back[3, r], back[4, r] = n_xx - 2 * m_x + spread, n_xd - m_d, n_dd
    slopes[0], slopes[1] = (back[0] ** 2 - back[2]) / 2, (back[1] ** 2 - back[4]) / 2
    return slopes
