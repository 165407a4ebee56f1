"""Assumed paths of the TFR and the mean age, and the draws that are centred on them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, chains_end_to_end, ratio
from forecast.data import FertilityData, require_ages
from forecast.demography.schedules import mean_age_of
from forecast.errors import InputError
from forecast.models.future.splitting import split_like
from forecast.summaries import COUNTED, RATES, SAMPLE

TfrPath: TypeAlias = "float | str | Mapping[int, float] | pd.Series"
Assumed: TypeAlias = "TfrPath | Mapping[str, TfrPath] | Target"

TFR, MEAN_AGE = "tfr", "mean_age"
# Each measure's name in a sentence, the values that can be assumed, and an example.
_MEASURES = {TFR: ("TFR", 0.2, 10, 1.7), MEAN_AGE: ("mean age at birth", 18, 42, 32.5)}
_PERCENTILE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*%\s*")
_FURTHEST_SHIFT, _SHIFTINGS = 8, 4  # years of age; and rounds of correcting the shift
# Beside the rates. The models' paths no longer give those.
_KEPT = ("member", "limited", COUNTED)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Target:
    """The assumption that a result is centred on.

    Attributes:
        path: The assumed `tfr`, `mean_age` or both, by year. It leaves out the known years.
        own: The package's own draws of the same, (chain, draw, year).
        is_variant: Whether the result is one future that follows the path, and not a fan around it.
    """

    path: xr.Dataset
    own: xr.Dataset
    is_variant: bool = False

    @property
    def description(self) -> str:
        """Such as "an assumed TFR of 1.70 from 2040"."""
        parts = []
        for name, path in self.path.items():
            steady = np.isclose(path, path[-1])[::-1].cumprod().sum()
            when = f"{'from' if steady > 1 else 'in'} {int(path['year'][-steady])}"
            value = f"{float(path[-1]):.{2 if name == TFR else 1}f}"
            parts.append(f"{_MEASURES[str(name)][0]} of {value} {when}")
        return f"an assumed {' and '.join(parts)}"

    def to_frame(self) -> pd.DataFrame:
        """A row a measure and year: `assumed`, our `own_median`, and the `share_below` the path."""
        own = self.own.sel(year=self.path["year"])
        columns = {
            "assumed": self.path,
            "own_median": own.median(SAMPLE),
            "share_below": (own < self.path).mean(SAMPLE),
        }
        table = xr.Dataset({name: one.to_dataarray("measure") for name, one in columns.items()})
        return table.to_dataframe(["measure", "year"]).reset_index()

    def __repr__(self) -> str:
        return f"{'One future with' if self.is_variant else 'Centred on'} {self.description}"


def target_of(
    given: Assumed, own: xr.Dataset, data: FertilityData, known_until: int, place: str = "target"
) -> Target:
    """Read an assumption, for a forecast whose `own` draws of the two measures are these.

    A path starts from the last known year, is interpolated, and keeps its last value.
    """
    years = own["year"].values
    if not (ahead := years[years > known_until]).size:
        cause = f"the later figures reach {known_until}, and the forecast ends in {years[-1]}"
        raise InputError(place, cause, "Forecast further ahead.")
    today = {TFR: float(data.tfr[-1])}
    if MEAN_AGE in (asked := _by_measure(given, place)):
        require_ages(data, "an assumed mean age")
        today[MEAN_AGE] = float(mean_age_of(data.rates[-1].sum(axis=-1), data.ages))
    if known_until >= years[0]:
        today = {name: float(own[name].sel(year=known_until).median()) for name in today}
    paths = {}
    for name, path in asked.items():
        keys, values = points_of(path, own[name].sel(year=ahead), f"{place}, {name}")
        word, least, most, example = _MEASURES[name]
        if keys[-1] <= known_until:
            cause = f"it ends in {keys[-1]}, and the years to {known_until} are known"
            raise InputError(f"{place}, {name}", cause, f"Name years from {ahead[0]} on.")
        if not least <= values.min() <= values.max() <= most:
            cause = f"no population has a {word} outside {least} to {most}"
            raise InputError(f"{place}, {name}", cause, f"Give values such as {example}.")
        if keys[0] > known_until:
            keys, values = np.append(known_until, keys), np.append(today[name], values)
        paths[name] = ("year", np.interp(ahead, keys, values))
    return Target(path=xr.Dataset(paths, {"year": ahead}), own=own[list(paths)])


def _by_measure(given: Any, place: str) -> Mapping[str, Any]:
    if isinstance(given, Target):
        return {str(name): path.to_series() for name, path in given.path.items()}
    if not (isinstance(given, Mapping) and any(key in _MEASURES for key in given)):
        return {TFR: given}
    if unknown := [key for key in given if key not in _MEASURES]:
        mend = 'Give {2040: 1.7}, or {"tfr": {2040: 1.7}, "mean_age": {2040: 32.5}}.'
        raise InputError(place, f"{unknown[0]!r} is neither tfr nor mean_age", mend)
    return {name: given[name] for name in _MEASURES if name in given}


def points_of(path: TfrPath, draws: xr.DataArray, place: str) -> tuple[Array, Array]:
    """A path's years in order, and its values. A number holds in all the years of the `draws`."""
    years = draws["year"].values
    if isinstance(path, str):
        return years, _at_percentile(path, chains_end_to_end(draws.values), place)
    items = list(
        path.items() if isinstance(path, Mapping | pd.Series) else [(y, path) for y in years]
    )
    keys, (word, _, _, example) = [year for year, _ in items], _MEASURES[str(draws.name)]
    if not keys or len(set(keys)) < len(keys) or not all(isinstance(k, Integral) for k in keys):
        mend = f"Use {{2030: {example - 0.2:g}, 2050: {example}}}."
        raise InputError(place, "it is not keyed by distinct years", mend)
    for _, value in items:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and 0 <= float(value) <= (15 if draws.name == TFR else 60)):
            raise InputError(place, f"{value!r} is not a {word}", f"Give one such as {example}.")
    return np.sort(keys), np.array([value for _, value in sorted(items)], float)


def _at_percentile(text: str, draws: Array, place: str) -> Array:
    """The typical path of the (draw, year) draws whose average is at a percentile."""
    if not (found := _PERCENTILE.fullmatch(text)) or not 1 <= float(found[1]) <= 99:
        mend = 'Give a number, years with numbers, or a percentile from "1%" to "99%".'
        raise InputError(place, f"{text!r} is not a path", mend)
    average, middle = draws.mean(axis=1, dtype=float), np.median(draws, axis=0)
    apart = average - average.mean()
    slope = ratio(apart @ (draws - draws.mean(axis=0)), apart @ apart, 1)
    return middle + slope * (np.percentile(average, float(found[1])) - middle.mean())


def centred(
    draws: xr.Dataset,
    plain: xr.Dataset,
    target: Target,
    data: FertilityData,
    rng: np.random.Generator | None,
) -> xr.Dataset:
    """The `draws`, moved as the `plain` ones must be for their medians to follow the target.

    All draws of a year are shifted by the same years of age and scaled by the same factor, so the
    fan keeps its relative width. With a generator, the births are whole numbers again.
    """
    kept = draws[[name for name in _KEPT if name in draws]]
    if not data.has_ages:
        return kept.assign({TFR: draws[TFR] * target.path[TFR] / plain[TFR].median(SAMPLE)})
    before, shape = chains_end_to_end(draws[RATES].values), draws[RATES].shape
    usual, rates = (chains_end_to_end(one[RATES].values).sum(axis=-1) for one in (plain, draws))
    known = draws.sizes["year"] - target.path.sizes["year"]
    if MEAN_AGE in target.path:
        shift = _shift_for(target.path[MEAN_AGE].values, usual[:, known:], data.ages)
        rates[:, known:] = _shifted(rates[:, known:], shift)
    if TFR in target.path:
        middle = np.median(usual[:, known:].sum(axis=-1), axis=0)
        if not middle.all():
            cause = "most draws have a year without births, so there is nothing to scale"
            raise InputError("target", cause, "Forecast a larger population.")
        rates[:, known:] *= (target.path[TFR].values / middle)[:, None]
    whole = np.full(rates.shape[1], rng is not None)
    after = split_like(before, rates, data, whole, rng or np.random.default_rng(0))
    after[:, :known] = before[:, :known]
    moved = draws[RATES].copy(data=after.reshape(shape))
    return kept.assign({RATES: moved})


def _shift_for(wanted: Array, rates: Array, ages: Array) -> Array:
    """The years of age, (year,), that bring (draw, year, age) rates to that median mean age."""
    shift = np.zeros(len(wanted))
    for _ in range(_SHIFTINGS):
        shift += wanted - np.nanmedian(mean_age_of(_shifted(rates, shift), ages), axis=0)
        if not np.abs(shift).max() <= _FURTHEST_SHIFT:
            cause = f"it lies over {_FURTHEST_SHIFT} years from the forecast's own mean age"
            raise InputError(f"target, {MEAN_AGE}", cause, "Give a path nearer to that.")
    return shift


def _shifted(rates: Array, shift: Array) -> Array:
    """(draw, year, age) rates, later by each year's `shift`, and with the same TFR."""
    ages = np.arange(rates.shape[-1])
    weights = np.maximum(1 - np.abs(ages[:, None] + shift[:, None, None] - ages), 0)
    moved = np.swapaxes(np.swapaxes(rates, 0, 1) @ weights.astype(rates.dtype), 0, 1)
    return moved * ratio(rates.sum(axis=-1), moved.sum(axis=-1))[..., None]


def mean_future(draws: xr.Dataset) -> xr.Dataset:
    """The mean of the draws' rates and later births, as one draw."""
    names = [name for name in (RATES, TFR, COUNTED) if name in draws]
    mean = xr.Dataset({name: draws[name].mean(SAMPLE, skipna=False, dtype=float) for name in names})
    return mean.assign(member="variant").expand_dims(chain=[0], draw=[0]).copy(deep=True)


def with_target(table: pd.DataFrame, target: Target | None) -> pd.DataFrame:
    """A table, with a last column that names the assumption behind it if there is one."""
    return table if target is None else table.assign(centred_on=target.description)
