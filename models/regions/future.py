"""A region's departures in the years ahead."""

import numpy as np

from forecast.arrays import Array
from forecast.models.model import Values
from forecast.models.regions.likelihood import volatility


def future_departures(
    values: Values, log_size: float, horizon: int, rng: np.random.Generator, *, noise: bool = True
) -> Array:
    """(year, draw, component), from the parameters and the region's `departure` and `trend`.

    Without `noise` there are no further shocks.
    """
    departure, trend = values["departure"], values["trend"]
    left, trend_left = values["departure_persistence"], values["trend_persistence"]
    renewal = values["trend_size"] * np.sqrt(1 - trend_left**2)
    sizes = np.array([values["departure_shock"], renewal, values["passing_shock"]])
    sizes *= volatility(values["size_effect"], log_size) * noise
    paths = np.empty((horizon, *departure.shape), np.float32)
    for year in range(horizon):
        lasting, in_trend, passing = sizes * rng.standard_normal(sizes.shape)
        departure, trend = left * departure + trend + lasting, trend_left * trend + in_trend
        paths[year] = departure + passing
    return paths
