"""Simple forecasts that a model has to beat. None needs PyMC.

Each takes a population's data and gives births per woman-year for the `horizon` years after its
last, as an xarray (year, age, order). The random walk has a leading `draw`. Without birth order the
two scenarios of postponement act on the rates by age, as in Kohler and Philipov (2001).
"""

import warnings

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.adjustment import adjust_tempo
from forecast.demography.orders import require_orders
from forecast.demography.parity import parity_history
from forecast.demography.schedules import moments
from forecast.errors import ForecastWarning, InputError
from forecast.limits import MIN_YEARS, check_draws, check_horizon, check_seed
from forecast.projection.kohler_ortega import follow_cohorts, project_kohler_ortega

__all__ = [
    "five_year_trend",
    "frozen_intensities",
    "frozen_rates",
    "postponement_continues",
    "postponement_stops",
    "random_walk",
]

TREND_YEARS = 5
RESAMPLED_YEARS = 30


def frozen_rates(data: FertilityData, horizon: int = 30) -> xr.DataArray:
    """The last year's rates in every year: f(T + h) = f(T)."""
    _check(data, horizon, years=1)
    return _labelled(data, np.tile(data.rates[-1], (horizon, 1, 1)))


def five_year_trend(data: FertilityData, horizon: int = 30) -> xr.DataArray:
    """Each age's trend over the last five years, followed for five more and then held.

        f(T + h) = f(T) + min(h, 5) (f(T) - f(T - 4)) / 4

    A rate stops at 0. After Myrskylä, Goldstein and Cheng (2013).
    """
    _check(data, horizon, years=TREND_YEARS)
    rates = data.rates
    slope = (rates[-1] - rates[-TREND_YEARS]) / (TREND_YEARS - 1)
    followed = np.minimum(np.arange(1, horizon + 1), TREND_YEARS)
    return _labelled(data, _not_negative(rates[-1] + followed[:, None, None] * slope))


def random_walk(
    data: FertilityData, horizon: int = 30, *, draws: int = 1000, seed: int | None = None
) -> xr.DataArray:
    """A walk without drift from the last year's rates, as (draw, year, age, order).

    Each step is one of the last 30 yearly changes less their mean, at all ages and orders at once,
    so that these move together as they have done. A rate stops at 0.
    """
    _check(data, horizon, years=MIN_YEARS)
    check_draws(1, draws, 1)
    check_seed(seed)
    rates = data.rates
    changes = np.diff(rates, axis=0)[-RESAMPLED_YEARS:]
    steps = np.random.default_rng(seed).choice(changes - changes.mean(axis=0), (horizon, draws))
    return _labelled(data, _not_negative(rates[-1] + steps.cumsum(axis=0)).swapaxes(0, 1))


def frozen_intensities(data: FertilityData, horizon: int = 30) -> xr.DataArray:
    """The last year's parity intensities in every year, from the cohorts' actual parities.

    The rates still change, as the numbers of women at each parity do. It needs birth order.
    """
    _check(data, horizon, years=1)
    require_orders(data, "frozen intensities", "Use `frozen_rates`.")
    history = parity_history(data)
    intensities = np.tile(history.intensities[-1], (horizon, 1, 1))
    return _labelled(data, follow_cohorts(history.reached[-1], intensities).rates)


def postponement_stops(data: FertilityData, horizon: int = 30) -> xr.DataArray:
    """The last year's tempo-adjusted intensities in every year: γ = δ = 0 from then on.

    Ortega and Kohler (2002), equation 16.
    """
    return _kohler_ortega(data, horizon, continues=False)


def postponement_continues(data: FertilityData, horizon: int = 30) -> xr.DataArray:
    """The adjusted schedules go on moving and widening at the last year's γ and δ.

    Ortega and Kohler (2002), equation 16.
    """
    return _kohler_ortega(data, horizon, continues=True)


def _kohler_ortega(data: FertilityData, horizon: int, *, continues: bool) -> xr.DataArray:
    _check(data, horizon, years=MIN_YEARS)
    history, age = parity_history(data), data.ages + 0.5
    exposure = history.exposed * data.exposure[..., None]
    tempo = adjust_tempo(age, history.intensities, exposure=exposure)
    undefined = np.isnan(tempo.adjusted[-1])
    if undefined.any():
        warnings.warn(
            f"{data.title}: the tempo effect of {data.years[-1]} reaches 1 in {undefined.sum()} "
            "cells, so the scenarios of postponement start from the unadjusted schedule there.",
            ForecastWarning,
            stacklevel=3,
        )
    adjusted = np.where(undefined, history.intensities[-1], tempo.adjusted[-1])
    # γ is the pace at the mean age. The estimate leaves thin ages out of that mean, and the
    # projection does not, so γ is restated at the projection's mean for the same r(a).
    between = np.nan_to_num(moments(age, adjusted)[0] - tempo.mean_age[-1])
    held = np.full((horizon, 1), float(continues))
    gamma, delta = held * (tempo.gamma[-1] + tempo.delta[-1] * between), held * tempo.delta[-1]
    future = project_kohler_ortega(
        data.ages, adjusted, history.reached[-1], gamma=gamma, delta=delta
    )
    return _labelled(data, future.rates)


def _not_negative(rates: Array) -> Array:
    """Stop each order at 0, keeping the sum of all orders as it is until that too reaches 0."""
    positive = np.maximum(rates, 0)
    total = np.maximum(rates.sum(axis=-1, keepdims=True), 0)
    return positive * ratio(total, positive.sum(axis=-1, keepdims=True))


def _labelled(data: FertilityData, rates: Array) -> xr.DataArray:
    years = data.years[-1] + np.arange(1, rates.shape[-3] + 1)
    coords = {"year": years, "age": data.ages, "order": data.orders}
    if rates.ndim > len(coords):
        coords = {"draw": np.arange(len(rates)), **coords}
    return xr.DataArray(rates, coords, list(coords), name="asfr_by_order")


def _check(data: FertilityData, horizon: int, *, years: int) -> None:
    if not isinstance(data, FertilityData):
        cause = f"the data are a {type(data).__name__}"
        raise InputError("baseline", cause, "Pass them through forecast.read first.")
    check_horizon(horizon)
    if len(data.years) < years:
        cause = f"the years {data.years[0]}-{data.years[-1]} are too few for this baseline"
        raise InputError(data.title, cause, f"Give at least {years}.")
