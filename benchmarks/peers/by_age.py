"""Other methods of forecasting rates by age, written from their papers' formulas.

Each takes all-order rates and exposure as (year, age) arrays and returns draws as
(draw, horizon, age). A point method returns a single draw; a cell that a method
does not forecast is NaN. Schmertmann's needs single ages 15 to 44.
"""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import cho_solve, cholesky, pinvh, solve_triangular
from tables import surfaces

from forecast.arrays import Array

AGES = 30
COHORTS = 40
DRAWS = 1000


def freeze(rates: Array, exposure: Array, horizon: int) -> Array:
    """Hold the last year's rates."""
    return np.broadcast_to(rates[-1], (1, horizon, rates.shape[1]))


def five_year_trend(rates: Array, exposure: Array, horizon: int) -> Array:
    """Myrskylä, Goldstein and Cheng (2013): follow the trend five years, then hold."""
    steps = np.minimum(np.arange(1, horizon + 1), 5)[:, None]
    return np.maximum(rates[-1] + steps * (rates[-1] - rates[-5]) / 4, 0)[None]


def random_walk(rates: Array, exposure: Array, horizon: int) -> Array:
    """Add up whole years of past changes, demeaned and resampled."""
    changes = np.diff(rates[-31:], axis=0)
    changes -= changes.mean(axis=0)
    picks = np.random.default_rng(0).integers(len(changes), size=(DRAWS, horizon))
    return np.maximum(rates[-1] + changes[picks].cumsum(axis=1), 0)


def drift(rates: Array, exposure: Array, horizon: int) -> Array:
    """Add up whole years of the last 15 relative changes, resampled, with their mean fading."""
    changes = np.diff(np.log(rates[-16:] + 1e-3), axis=0)
    mean = changes.mean(axis=0)
    picks = np.random.default_rng(0).integers(len(changes), size=(DRAWS, horizon))
    steps = changes[picks] - mean * (1 - 0.95 ** np.arange(1, horizon + 1))[:, None]
    return np.maximum((rates[-1] + 1e-3) * np.exp(steps.cumsum(axis=1)) - 1e-3, 0)


@cache
def _prior_precision(cohorts: Path) -> Array:
    """Shape and smoothness penalties, weighted so that each matches history."""
    table = pd.read_csv(cohorts, index_col=[0, 1])
    history = table.to_numpy()
    basis = np.linalg.svd(history.T, full_matrices=False)[0][:, :3]
    off_shape = np.eye(AGES) - basis @ basis.T
    spread, axes = np.linalg.eigh(off_shape @ history.T @ history @ off_shape / len(history))
    whiten = (axes[:, 3:] / np.sqrt(spread[3:])).T

    blocks = [np.kron(np.eye(COHORTS)[[c]], whiten) for c in range(10, COHORTS)]
    for lags in ([1, -1], np.array([30, -40, 1, 2, 3, 4]) / 30):
        residuals = sum(w * table.groupby(level=0).shift(k) for k, w in enumerate(lags))
        scale = np.sqrt((residuals**2).mean()).to_numpy()
        across = sum(w * np.eye(COHORTS, k=-k) for k, w in enumerate(lags))[10:]
        blocks += [np.kron(across, np.eye(AGES)[[a]]) / scale[a] for a in range(AGES)]

    sizes = np.array([len(block) for block in blocks])
    rows = np.vstack(blocks)
    weights = np.ones(len(blocks))
    for _ in range(30):
        precision = rows.T * np.repeat(weights, sizes) @ rows
        expected = np.einsum("ij,ij->i", rows @ pinvh(precision), rows)
        weights *= np.add.reduceat(expected, sizes.cumsum() - sizes) / sizes
    return rows.T * np.repeat(weights, sizes) @ rows


def schmertmann(rates: Array, exposure: Array, horizon: int, *, cohorts: Path) -> Array:
    """Schmertmann, Zagheni, Goldstein and Myrskylä (2014), for cohorts already aged 15."""
    cohort, age = np.divmod(np.arange(COHORTS * AGES), AGES)
    ahead = cohort + age - (COHORTS - 1)
    seen = (ahead <= 0) & (ahead > -len(rates))
    observed = np.zeros(len(age))
    weight = np.full(len(age), 1.0)  # a vague prior on cells older than the data
    observed[seen] = rates[ahead[seen] - 1, age[seen]]
    weight[seen] = exposure[ahead[seen] - 1, age[seen]] / np.maximum(observed[seen], 1e-5)
    weight[ahead > 0] = 0

    root = cholesky(_prior_precision(cohorts) + np.diag(weight))
    noise = np.random.default_rng(0).standard_normal((len(age), DRAWS))
    surface = cho_solve((root, False), weight * observed)[:, None] + solve_triangular(root, noise)

    future = (ahead > 0) & (ahead <= horizon)
    draws = np.full((DRAWS, horizon, AGES), np.nan)
    draws[:, ahead[future] - 1, age[future]] = surface[future].T
    return draws


def scaled_to_births(past: pd.DataFrame, months: pd.DataFrame, horizon: int) -> Array:
    """The last rates, scaled as later months' births are to those of the jump-off year."""
    rates = surfaces(past)[0][-1]
    women = past[past["year"] == past["year"].max()].set_index("age")["exposure"]
    monthly = months.pivot(index="year", columns="month", values="births")
    ages, levels = np.arange(15, 45), []
    for ahead in range(1, len(monthly)):
        births = monthly.iloc[ahead].dropna()
        growth = rates @ women[np.maximum(ages - ahead, 14)] / (rates @ women[ages])
        levels.append(births.sum() / monthly.iloc[0][births.index].sum() / growth)
    return (np.pad(levels, (0, horizon - len(levels)), "edge")[:, None] * rates)[None]
