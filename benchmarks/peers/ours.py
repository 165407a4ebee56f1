"""The package's default forecast in real time, as arrays with the draws first."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from by_people import Forecast, up_to
from tables import AGES, cut, is_grouped, once_each, populations

import forecast
from forecast.arrays import Array


@dataclass(frozen=True)
class Ours:
    """Sees a table cut off at the jump-off, and a reference learnt from nothing later."""

    data: Path
    references: Path  # where each jump-off's reference is kept
    draws: int

    def one(self, past: pd.DataFrame, horizon: int, **latest: pd.DataFrame) -> Array:
        fit = forecast.fit(forecast.read(past), **self._settings(past))
        return _draws(fit.project(horizon=horizon, **latest), past)

    def by_order(self, past: pd.DataFrame, horizon: int) -> Array:
        """As (draw, horizon, age, order)."""
        result = forecast.fit(forecast.read(past), **self._settings(past)).project(horizon=horizon)
        rates = result.asfr_by_order.sel(age=AGES).stack(sample=["chain", "draw"])
        return rates.transpose("sample", "year", "age", "order").to_numpy()

    def people(self, past: pd.DataFrame, people: pd.DataFrame, horizon: int) -> Forecast:
        result = forecast.fit(forecast.read(past), **self._settings(past)).project(horizon=horizon)
        return _people(result.with_population(forecast.read_people(people)), past)

    def regions_people(
        self, past: pd.DataFrame, people: pd.DataFrame, horizon: int
    ) -> dict[str, Forecast]:
        regions = forecast.read_populations(past.rename(columns={"region": "population"}))
        results = forecast.fit_regions(regions, **self._settings(past)).project(horizon=horizon)
        results = results.with_population(forecast.read_people(people))
        return {name: _people(results[name], past, life=False) for name in past["region"].unique()}

    def tfr_alone(self, past: pd.DataFrame, horizon: int) -> Array:
        """The TFR as (draw, horizon), from a table of `year,tfr` alone."""
        result = forecast.fit(forecast.read(past), **self._settings(past)).project(horizon=horizon)
        tfr = result.tfr.sel(year=slice(past["year"].max() + 1, None))
        return tfr.stack(sample=["chain", "draw"]).transpose("sample", "year").to_numpy()

    def _settings(self, past: pd.DataFrame) -> dict[str, Any]:
        year = int(past["year"].max()) // 5 * 5
        reference = _reference(self.data, year, self.references / f"{year}.nc")
        return {"seed": 1, "draws": self.draws, "reference": reference}


@cache
def _reference(data: Path, year: int, kept: Path) -> forecast.Reference:
    if kept.exists():
        return forecast.Reference.load(kept)

    def known(tables: dict[str, pd.DataFrame]) -> dict[str, forecast.FertilityData]:
        return {name: forecast.read(table, name=name) for name, table in cut(tables, year).items()}

    people = cut(once_each(data / "people", data / "world_people"), year + 1)
    reference = forecast.learn(
        known(once_each(data / "countries", data / "world")),
        by_order=known(populations(data / "panel")),
        people={name: forecast.read_people(up_to(table, year)) for name, table in people.items()},
        seed=1,
    )
    reference.save(kept)
    return reference


def _draws(result: forecast.Result, past: pd.DataFrame) -> Array:
    ages = list(range(15, 50)) if is_grouped(past) else AGES
    asfr = result.asfr.sel(age=ages).stack(sample=["chain", "draw"])
    draws = asfr.transpose("sample", "year", "age").to_numpy()
    if asfr["year"][0] != past["year"].max() + 1:
        raise ValueError("the forecast does not start in the year after the jump-off")
    if not np.isfinite(draws).all() or (draws < 0).any():
        raise ValueError("the forecast holds missing or negative rates")
    return draws.reshape(*draws.shape[:2], -1, 5).mean(axis=-1) if is_grouped(past) else draws


def _people(result: forecast.Result, past: pd.DataFrame, *, life: bool = True) -> Forecast:
    def draws(values: Any, first: int, *others: str) -> Array:
        values = values.sel(year=slice(first, None), sex=["female", "male"])
        return (
            values.stack(sample=["chain", "draw"])
            .transpose("sample", "year", "sex", *others)
            .to_numpy()
        )

    base = past["year"].max() + 1
    people = draws(result.population.by_age, base + 1, "age")
    if not np.isfinite(people).all() or (people < 0).any():
        raise ValueError("the forecast holds missing or negative numbers of people")
    unknown = np.full(people.shape[:3], np.nan)
    return Forecast(people, draws(result.population.life_expectancy, base) if life else unknown)
