"""The process that each departure follows, in each region and along each curve.

    trend(t)     = trend_persistence × trend(t - 1) + a shock, with the usual size trend_size
    departure(t) = departure_persistence × departure(t - 1) + trend(t - 1) + departure_shock × ε
    observed(t)  = departure(t) + passing_shock × ε' + sampling error

All of it is normal, so the departures integrate out: a region's observed years are multivariate
normal. `covariance` gives that distribution, and Kalman's filter the same density year by year.
"""

from typing import Any, NamedTuple

import numpy as np

from forecast.arrays import Array
from forecast.models.formulas import namespace
from forecast.models.model import Values


def volatility(size_effect: Any, log_size: Any) -> Any:
    """The factor on a region's shocks, which is 1 for a region of middling size."""
    return namespace(size_effect, log_size).exp(-size_effect * log_size)


def covariance(parameters: Values, inputs: Values, years: int) -> Any:
    """Of the observed departures, (region, component, year, year), for one set of parameters.

    A year that a region does not have is observed as 0, with variance 1 whatever the parameters.
    """
    own = {name: value[:, None, None] for name, value in parameters.items()}
    year, identity = np.arange(years), np.eye(years)
    lag, left = year[:, None] - year, own["departure_persistence"]

    at_start = own["departure_size"] ** 2 * left ** (year[:, None] + year)
    trends = own["trend_size"] ** 2 * own["trend_persistence"] ** abs(lag)
    changes = own["departure_shock"] ** 2 * identity + trends
    carried = left ** abs(lag) * ((lag >= 0) & (year > 0))
    since = carried @ changes @ carried.swapaxes(-1, -2) + own["passing_shock"] ** 2 * identity

    factor = volatility(parameters["size_effect"], inputs["log_size"])[:, None, None, None]
    true = inputs["apart"][:, None, None, None] * (at_start + factor**2 * since)
    seen = inputs["seen"][:, None, :, None]
    noise = seen * inputs["sampling_variance"][..., None] + (1 - seen)
    return true * seen * seen.swapaxes(-1, -2) + noise * identity


class Filtered(NamedTuple):
    """What a region's years say about its last one, each as (draw, component)."""

    departure: Array
    trend: Array
    departure_variance: Array
    covariance: Array
    trend_variance: Array
    log_density: Array


def kalman_filter(parameters: Values, inputs: Values, region: int) -> Filtered:
    """One region's filter, for draws of the parameters as (draw, component)."""
    left, trend_left = parameters["departure_persistence"], parameters["trend_persistence"]
    apart = inputs["apart"][region]
    scale = apart * volatility(parameters["size_effect"], inputs["log_size"][region]) ** 2
    shock, usual_trend, passing = (
        scale * parameters[name] ** 2 for name in ("departure_shock", "trend_size", "passing_shock")
    )
    departure, trend, both, density = np.zeros((4, *left.shape))
    variance, trend_variance = apart * parameters["departure_size"] ** 2, usual_trend
    for year, seen in enumerate(inputs["seen"][region]):
        if year:
            departure, trend = left * departure + trend, trend_left * trend
            variance = left**2 * variance + 2 * left * both + trend_variance + shock
            both = trend_left * (left * both + trend_variance)
            trend_variance = usual_trend + trend_left**2 * (trend_variance - usual_trend)
        if seen:
            total = variance + passing + inputs["sampling_variance"][region, :, year]
            surprise = inputs["observed_departure"][region, :, year] - departure
            density = density - (np.log(total) + surprise**2 / total) / 2
            gain, trend_gain = variance / total, both / total
            departure, trend = departure + gain * surprise, trend + trend_gain * surprise
            trend_variance = trend_variance - trend_gain * both
            variance, both = (1 - gain) * variance, (1 - gain) * both
    constant = len(inputs["seen"][region]) * np.log(2 * np.pi) / 2
    return Filtered(departure, trend, variance, both, trend_variance, density - constant)


def draw_states(filtered: Filtered, rng: np.random.Generator) -> tuple[Array, Array]:
    """The departures and their trends in the last year, each as (draw, component)."""
    first, second = rng.standard_normal((2, *filtered.departure.shape))
    error = np.sqrt(filtered.departure_variance)
    shared = filtered.covariance / error
    own = np.sqrt(np.maximum(filtered.trend_variance - shared**2, 0))
    return filtered.departure + error * first, filtered.trend + shared * first + own * second
