"""How wrong the regressions have been, and how populations differ in that.

There are eight series of errors: that of the log TFR, and that of each age group's log rate once
the TFR is known. A typical error is a mean absolute one, apart from the chance in few births.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logsumexp, ndtr, softmax

from forecast.arrays import Array
from forecast.models.shocks import Shocks

VOLATILITY_YEARS = 15  # the last years, whose surprises tell a population's volatility
SERIES_OF = {"tfr": slice(0, 1), "schedule": slice(1, None)}
NORMAL_SCORES = np.linspace(-2.5, 2.5, 21)
_LOG_VOLATILITIES = np.linspace(-3, 3, 41)
_MEAN_ABSOLUTE = np.sqrt(2 / np.pi)  # of a standard normal value


def typical_errors(errors: Array, noise: Array, weights: Array, x: Array) -> Array:
    """The coefficients of a regression of the log typical error on (example, column) `x`.

    The last column of `x` is the log volatility, and the others interpolate between levels.
    """
    overall = np.log(np.average(np.abs(errors), weights=weights) + 1e-4)
    prior = np.append(np.full(x.shape[1] - 1, overall), 0.3)
    firmness, found = np.diag(np.append(np.full(x.shape[1] - 1, 5.0), 20)), prior
    for _ in range(20):  # Fisher's scoring, for Laplace errors
        own = np.exp(2 * x @ found)
        variance = own + _MEAN_ABSOLUTE**2 * noise
        slope = x * (own / variance)[:, None]
        score = (weights * (np.abs(errors) / np.sqrt(variance) - 1)) @ slope
        step = np.linalg.solve(
            slope.T * weights @ slope + firmness, score - firmness @ (found - prior)
        )
        found = found + np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-3:
            break
    return found


def volatility_evidence(surprises: Array, typical: Array, noise: Array) -> Array:
    """Each year's log-likelihood of a grid of volatilities, (year, grid), from (year, series)."""
    scale = np.sqrt((np.exp(_LOG_VOLATILITIES)[:, None, None] * typical) ** 2 + noise)
    return np.nan_to_num(Shocks(np.zeros(1), scale).log_density(surprises).T)


def learn_volatility(evidence: list[Array]) -> tuple[Array, list[Array]]:
    """The mean and spread of log volatility, and each population's as each year could know it.

    `evidence` has `volatility_evidence` of each population, where a row is a jump-off and tells
    of the year after it. A last row for the year after the data is added to each result.
    """
    windows = [
        sliding_window_view(np.pad(one, [(VOLATILITY_YEARS, 0), (0, 0)]), VOLATILITY_YEARS, 0).sum(
            -1
        )
        for one in evidence
    ]
    apart = np.concatenate([one[:0:-VOLATILITY_YEARS] for one in windows])
    mean, spread = 0.0, 0.5
    for _ in range(50):  # expectation and maximisation, with one population's worth of prior
        chances = softmax(apart + _log_prior(mean, spread), axis=1).sum(axis=0)
        mean = chances @ _LOG_VOLATILITIES / (len(apart) + 1)
        spread = np.sqrt((chances @ (_LOG_VOLATILITIES - mean) ** 2 + 0.25) / (len(apart) + 1))
    prior = _log_prior(mean, spread)
    return np.array([mean, spread]), [
        softmax(one + prior, axis=1) @ _LOG_VOLATILITIES for one in windows
    ]


def error_quantiles(standard: Array, weights: Array) -> Array:
    """Errors over their typical size at `NORMAL_SCORES`, from their median.

    They keep the errors' heavy tails and skew. Few errors are helped out by normal ones.
    """
    found = np.quantile(standard, ndtr(NORMAL_SCORES), weights=weights, method="inverted_cdf")
    share = weights.sum() / (weights.sum() + 200)
    return share * (found - found[len(found) // 2]) + (1 - share) * NORMAL_SCORES / _MEAN_ABSOLUTE


def correlation_of(standard: Array, weights: Array) -> Array:
    """The correlation between the columns of (example, series) errors over their typical size."""
    tamed = np.arcsinh(standard)
    products = tamed.T * weights @ tamed + 5 * np.eye(standard.shape[1])
    return products / np.sqrt(np.outer(np.diag(products), np.diag(products)))


def _log_prior(mean: float, spread: float) -> Array:
    density = -(((_LOG_VOLATILITIES - mean) / spread) ** 2) / 2
    return density - logsumexp(density)
