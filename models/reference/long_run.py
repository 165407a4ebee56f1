"""Where the TFR heads beyond the horizons that the regressions have examples for.

With x the log of the TFR over its long-run level,

    dx/dt = -pace × tanh(reversion × x / pace)

So high fertility falls by the share `pace` a year, which is the transition; and near the long-run
level, the share `reversion` of the distance is closed a year.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares

from forecast.arrays import Array
from forecast.models.formulas import namespace

# Medians of the long-run TFR, the reversion and the pace, and the spread of their logs, before any
# data. They decide only where few populations have yet reached low fertility.
_BEFORE, _UNSURE = np.array([1.7, 0.03, 0.018]), np.array([0.2, 0.4, 0.4])
_USUAL_ERROR = 0.15  # of a change in log TFR over a decade or more
_USUAL_SPREAD = 0.15  # of the long-run log TFR between populations


def yearly_pull(distance: Any, reversion: Any, pace: Any) -> Any:
    """dx/dt, of arrays or tensors."""
    return -pace * namespace(distance).tanh(reversion * distance / pace)


def distance_after(distance: Array, years: Array, reversion: float, pace: float) -> Array:
    """x after so many years: the equation's exact solution."""
    bend = reversion / pace
    return np.arcsinh(np.sinh(bend * distance) * np.exp(-reversion * years)) / bend


def learn_long_run(start: Array, years: Array, end: Array, weights: Array) -> Array:
    """The likeliest long-run TFR, reversion and pace, from log TFRs so many years apart."""

    def residuals(standard: Array) -> Array:
        level, reversion, pace = _BEFORE * np.exp(_UNSURE * standard)
        expected = np.log(level) + distance_after(start - np.log(level), years, reversion, pace)
        return np.append(np.sqrt(weights) * np.arcsinh((end - expected) / _USUAL_ERROR), standard)

    return _BEFORE * np.exp(_UNSURE * least_squares(residuals, np.zeros(3)).x)


def spread_between(settled: Array) -> float:
    """The spread of the long-run log TFR, from that of populations past the transition."""
    squares = np.sum((settled - settled.mean()) ** 2) if settled.size else 0
    return float(np.sqrt((squares + 5 * _USUAL_SPREAD**2) / (max(settled.size - 1, 0) + 5)))
