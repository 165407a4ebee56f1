"""The tempo model's future: each draw's course, through Kohler and Ortega's projection."""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.course.futures import futures_of, years_needed
from forecast.models.course.outlook import outlook_of
from forecast.models.course.start import Start
from forecast.models.model import Evidence, Values
from forecast.models.what_if import WhatIf
from forecast.projection.kohler_ortega import follow_cohorts


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """Rates as (draw, year, age, order), and the paths of γ, δ and quantum behind them."""
    start: Start = evidence.extras
    years = years_needed(start.ages, horizon, what_if)
    outlook = evidence.remember(years, lambda: outlook_of(start, evidence.specification, years))
    futures = futures_of(values, outlook, horizon, rng, what_if)
    return follow_cohorts(start.jump_off.shares, futures.changed[:, :horizon]).rates, futures.paths
