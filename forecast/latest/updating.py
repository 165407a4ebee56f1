"""One model's draws, brought up to date. It needs nothing of the model but the draws."""

import numpy as np
import xarray as xr
from scipy import special

from forecast.arrays import Array, chains_end_to_end, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.latest import indicators as place
from forecast.latest.conditioning import Update, condition
from forecast.latest.indicators import bands_of, indicators
from forecast.latest.likelihood import Likelihood, likelihood, rates_by_age
from forecast.latest.totals import BIRTHS, OBSERVED, TFR, Latest
from forecast.models.future.jump_off import future_women
from forecast.models.future.splitting import split_like
from forecast.summaries import COUNTED, RATES, SAMPLE

FEWEST_DRAWS = 20


def years_needed(latest: Latest) -> int:
    """The horizon that draws need for an update. The last months bear on the next year too."""
    return latest.last_year + 1 - latest.jump_off


def updated(
    plain: xr.Dataset,
    latest: Latest,
    data: FertilityData,
    seed: np.random.SeedSequence,
    *,
    what_if: xr.Dataset | None = None,
    noise: bool = True,
) -> xr.Dataset:
    """A model's draws given the later figures, with `latest_births` where those count births.

    Args:
        plain: The forecast's rates and paths, as `trajectories` gives them.
        latest: The figures.
        data: What the model was fitted to.
        seed: For the figures' errors.
        what_if: The same draws under a what-if, to update instead. It cannot change what has
            happened, so the years with figures are the forecast's, and so are the surprises.
        noise: Whether the what-if has future shocks. Without them it moves as the mean draw does.
    """
    rng, figures = np.random.default_rng(seed), likelihood(latest, data)
    women = future_women(data, plain.sizes["year"])
    weighed = np.concatenate([figures.women, women[len(figures.women) :]])
    rates = _all_orders(plain)
    if len(rates) < FEWEST_DRAWS:
        cause = f"a model has {len(rates)} draws, too few to tell how long a surprise lasts"
        raise InputError("latest", cause, f"Fit with enough draws to give each {FEWEST_DRAWS}.")
    found = indicators(rates, weighed, data.ages)
    update = condition(figures.predicted(found), figures.errors(len(found), rng), figures.values)
    shift, passed = update.shift(found), latest.last_year - latest.jump_off
    rates = _with_ages(_moved(rates, shift, weighed, latest, data.ages), latest, figures)
    counted = figures.births(indicators(rates, weighed, data.ages), rng)[:, :passed]

    draws = plain if what_if is None else what_if
    if what_if is not None:
        own, happened = _all_orders(what_if), rates[:, :passed]
        shift = update.shift(indicators(own, weighed, data.ages)) if noise else shift.mean(axis=0)
        rates = _moved(own, shift, weighed, latest, data.ages)
        rates[:, :passed] = happened if noise else happened.mean(axis=0)
    years = plain["year"].values
    whole = np.array([noise and latest.status(year) != OBSERVED for year in years])
    flat = {str(name): chains_end_to_end(one.values) for name, one in draws.items()}
    changed = {RATES: split_like(flat.pop(RATES), rates, data, whole, rng)}
    changed |= {name: _path(one, update) for name, one in flat.items()}
    result = draws.copy(
        data={name: one.reshape(draws[name].shape) for name, one in changed.items()}
    )
    if (with_births := np.isin(years[:passed], _years_with(latest, BIRTHS))).any():
        births = np.full((len(rates), len(years)), np.nan)
        births[:, np.flatnonzero(with_births)] = counted[:, with_births]
        result[COUNTED] = (*SAMPLE, "year"), births.reshape(draws[RATES].shape[:3])
    return result


def _all_orders(draws: xr.Dataset) -> Array:
    return chains_end_to_end(draws[RATES].values) @ np.ones(draws.sizes["order"], np.float32)


def _years_with(latest: Latest, measure: str) -> Array:
    return latest.totals["year"][latest.totals["measure"] == measure].to_numpy()


def _moved(rates: Array, shift: Array, women: Array, latest: Latest, ages: Array) -> Array:
    """Rates, (draw, year, age), times a factor that is smooth by age and shifts the indicators."""
    bands = bands_of(ages)
    weights = bands * (rates.mean(axis=0)[:, None] + 1e-9)
    overlap = weights / weights.sum(axis=-1, keepdims=True) @ bands.T
    moved = rates * np.exp(
        (np.linalg.inv(overlap) @ shift[..., place.AT_BANDS, None])[..., 0] @ bands
    )
    # The level is set exactly: by the births where the figures are of births, else by the TFR.
    years = latest.jump_off + 1 + np.arange(len(women))
    by_births = (years <= latest.last_year) & ~np.isin(years, _years_with(latest, TFR))
    weights = np.where(by_births[:, None], women, 1)
    rise = np.exp(np.where(by_births, shift[..., place.AT_BIRTHS], shift[..., place.AT_TFR]))
    level = rise * ratio((rates * weights).sum(axis=-1), (moved * weights).sum(axis=-1))
    return moved * level[..., None]


def _with_ages(rates: Array, latest: Latest, figures: Likelihood) -> Array:
    """With the schedules that were observed. Their level is unsure only where the women are."""
    seen = rates_by_age(latest, figures.women)
    for year in latest.years_by_age:
        row = year - latest.jump_off - 1
        births = rates[:, row] @ figures.women[row]
        level = ratio(births, seen[row] @ figures.women[row])[:, None]
        rates[:, row] = seen[row] * (1 if latest.status(year) == OBSERVED else level)
    return rates


def _path(draws: Array, update: Update) -> Array:
    """A model's path, moved on a scale that keeps a share a share and a factor positive."""
    if draws.size and draws.min() > 0 and draws.max() < 1:
        odds = special.logit(draws)
        return special.expit(odds + update.shift(odds)).astype(np.float32)
    if draws.size and draws.min() > 0:
        return (draws * np.exp(update.shift(np.log(draws)))).astype(np.float32)
    return (draws + update.shift(draws)).astype(np.float32)
