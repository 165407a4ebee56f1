"""One case of a backtest: one population's forecasts from one jump-off year."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.evaluation.people import (
    can_be_scored,
    forecast_course,
    frozen_course,
    score_people,
    what_happened,
)
from forecast.evaluation.scores import score_forecast
from forecast.models.ensemble import ENSEMBLE
from forecast.models.reference.reference import shipped
from forecast.models.settings import Settings
from forecast.people import PeopleData
from forecast.projection import baselines
from forecast.results.fitting import fit
from forecast.results.result import Fit, Result
from forecast.summaries import RATES

BASELINES: dict[str, Callable[..., xr.DataArray]] = {
    method.__name__: method
    for method in (
        baselines.frozen_rates,
        baselines.five_year_trend,
        baselines.random_walk,
        baselines.frozen_intensities,
        baselines.postponement_stops,
        baselines.postponement_continues,
    )
}


@dataclass(frozen=True, kw_only=True)
class Methods:
    """The forecasts to make in every case."""

    models: tuple[str, ...]
    baselines: tuple[str, ...]
    horizon: int
    settings: Settings


def forecasts(
    past: FertilityData, methods: Methods, seed: int
) -> Iterator[tuple[str, Array, Result | None]]:
    """Each method's name, its rates as (draw, year, age, order), and a model's result."""
    settings = vars(methods.settings)
    alone: dict[str, Any] = settings | {"members": None}
    fits: dict[str, Fit] = {}
    if ENSEMBLE in methods.models:
        # A member is the same as its model fitted alone, so one fit serves them all.
        fits[ENSEMBLE] = fit(past, ENSEMBLE, seed=seed, **settings)
        fits.update(fits[ENSEMBLE].members)
    for name in methods.models:
        fitted = fits.get(name) or fit(past, name, seed=seed, **alone)
        result = fitted.project(methods.horizon)
        yield name, as_draws(result.draws[RATES]), result
    for name in methods.baselines:
        seeded = {"seed": seed} if name == "random_walk" else {}
        yield name, as_draws(BASELINES[name](past, methods.horizon, **seeded)), None


def run_case(
    data: FertilityData,
    jump_off: int,
    methods: Methods,
    seed: int,
    people: PeopleData | None = None,
) -> dict[str, Any]:
    """Forecast from the data up to the jump-off, and score on the rest. The result suits JSON."""
    scores, fits, past = {}, {}, data.until(jump_off)
    later = what_happened(people) if people and can_be_scored(people, data, jump_off) else None
    for name, rates, result in forecasts(past, methods, seed):
        if not (np.isfinite(rates) & (rates >= 0)).all():
            cause = "the forecast holds missing or negative rates"
            raise InputError(name, cause, "Look at the years up to the jump-off: forecast check.")
        parts = [score_forecast(rates, data, jump_off)]
        if people and later:
            course = (
                forecast_course(result, people)
                if result
                else frozen_course(rates.sum(axis=-1), past, people)
            )
            parts.append(score_people(course, later, jump_off))
        scores[name] = pd.concat(parts).to_dict("list")
        if result is not None:
            fits[name] = described(result.fit)
    return {"scores": scores, "fits": fits}


def described(fitted: Fit) -> dict[str, Any]:
    """A fit's row in the table of fits."""
    return {
        "seed": fitted.seed,
        "converged": fitted.convergence.converged,
        **asdict(fitted.convergence),
        "members": " ".join(fitted.members),
        "reference_last_year": (fitted.settings.reference or shipped()).last_year,
    }


def as_draws(rates: xr.DataArray) -> Array:
    """Labelled rates as (draw, year, age, order)."""
    values = rates.transpose(..., "year", "age", "order").values
    return values.reshape(-1, *values.shape[-3:])
