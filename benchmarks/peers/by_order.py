"""Forecasts by birth order: the peers, and what is scored.

Rates are (year, age, order) at ages 15 to 44, for first, second, third and all later births.
Draws are (draw, horizon, age, order).
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from by_age import DRAWS
from scipy.ndimage import gaussian_filter1d
from tables import AGES

from forecast.arrays import Array

ORDERS = 4


def in_four(rates: Array) -> Array:
    """With the fourth and all later births as one order."""
    return np.concatenate([rates[..., :3], rates[..., 3:].sum(axis=-1, keepdims=True)], axis=-1)


def by_order(table: pd.DataFrame) -> Array:
    cells = table[table["age"].isin(AGES)].sort_values(["year", "age"])
    rates = cells.filter(like="births").div(cells["exposure"], axis=0).to_numpy()
    return in_four(rates.reshape(-1, len(AGES), rates.shape[1]))


def each_order(peer: Callable, rates: Array, horizon: int) -> Array:
    """A method of by_age.py, on each order's rates by themselves."""
    return np.stack([peer(rates[..., order], None, horizon) for order in range(ORDERS)], axis=-1)


def at_risk(so_far: Array) -> Array:
    """The share of a cohort that can have each order, from its births so far."""
    had = np.concatenate([np.ones_like(so_far[..., :1]), so_far[..., :-1]], axis=-1)
    return np.maximum(had - so_far * (np.arange(ORDERS) < ORDERS - 1), 0.005)


def aged(so_far: Array) -> Array:
    return np.concatenate([np.zeros_like(so_far[..., :1, :]), so_far[..., :-1, :]], axis=-2)


def chances(rates: Array) -> tuple[Array, Array]:
    """Each year's births per woman at risk, and the cohorts' births so far after the last year."""
    so_far, found = aged(rates[0].cumsum(axis=0)), []
    for year in rates:
        found.append(year / at_risk(so_far + year / 2))
        so_far = aged(so_far + year)
    return np.array(found), so_far


def follow(chance: Array, so_far: Array) -> Array:
    """The rates of cohorts that meet (draw, horizon, age, order) chances."""
    rates, so_far = np.zeros_like(chance), np.broadcast_to(so_far, chance[:, 0].shape)
    for ahead in range(chance.shape[1]):
        for _ in range(5):
            rates[:, ahead] += chance[:, ahead] * at_risk(so_far + rates[:, ahead] / 2)
            rates[:, ahead] /= 2
        rates[:, ahead] = chance[:, ahead] * at_risk(so_far + rates[:, ahead] / 2)
        so_far = aged(so_far + rates[:, ahead])
    return rates


def fertility_table(rates: Array, horizon: int) -> Array:
    """Hold the last year's chances by age and parity."""
    past, so_far = chances(rates)
    return follow(np.tile(past[-1], (1, horizon, 1, 1)), so_far)


def table_walk(rates: Array, horizon: int) -> Array:
    """The same, with whole years of past relative changes, demeaned and resampled."""
    past, so_far = chances(rates)
    changes = np.diff(np.log(gaussian_filter1d(past[-31:], 1.5, axis=1) + 0.005), axis=0)
    picks = np.random.default_rng(0).integers(len(changes), size=(DRAWS, horizon))
    steps = (changes - changes.mean(axis=0))[picks].cumsum(axis=1)
    return follow(np.minimum(past[-1] * np.exp(steps), 1), so_far)


def targets(rates: Array, known: int) -> Iterator[tuple[str, Array]]:
    """Births of each order still to come before exact age 40, and the mean ages at birth.

    The first births to come give a cohort's childlessness.
    """
    births = {"first": rates[..., 0], "second": rates[..., 1], "later": rates[..., 2:].sum(axis=-1)}
    for age in (20, 25, 30, 35):
        if 39 - age <= known:
            step = np.arange(39 - age)
            for name, own in births.items():
                yield f"{name} from {age}", own[:, step, age - 14 + step].sum(axis=1, keepdims=True)
    for ahead in (5, 10, 20):
        if ahead <= known:
            for name, own in {"all": rates.sum(axis=-1), "first": births["first"]}.items():
                own = own[:, ahead - 1]
                yield f"age {name} +{ahead:02}", (own @ AGES / own.sum(axis=1))[:, None]
