"""New rates of all orders together, split by birth order as the draws' own were."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from forecast.arrays import THREADS, Array
from forecast.data import FertilityData
from forecast.demography.parity import intensities_of, parity_history
from forecast.models.future.jump_off import future_women
from forecast.projection.kohler_ortega import follow_rates

_BLOCK = 100  # draws


def split_like(
    before: Array, rates: Array, data: FertilityData, whole: Array, rng: np.random.Generator
) -> Array:
    """(draw, year, age) `rates` by order, with the intensities of the rates by order `before`.

    Each draw's cohorts move on through the parities, so orders and cohorts stay consistent. In the
    `whole` years, (year,), the births are whole numbers again, as the models' are.
    """
    shares, women = parity_history(data).reached[-1], future_women(data, rates.shape[1])
    after, offsets = np.empty(before.shape, np.float32), rng.random((*rates.shape[:2], 1))

    def split(first: int) -> None:
        some = slice(first, first + _BLOCK)
        own = rates[some, ..., None].copy()
        if data.has_orders:
            own = follow_rates(shares, intensities_of(shares, before[some]), rates[some]).rates
        after[some] = np.where(whole[:, None, None], _counted(own, women, offsets[some]), own)

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(split, range(0, len(rates), _BLOCK)))
    return after


def _counted(rates: Array, women: Array, offsets: Array) -> Array:
    """The rates of whole births. Each cell keeps its mean, and each year its sum to within one."""
    births = (rates * women[..., None]).reshape(*rates.shape[:2], -1)
    counts = np.diff(np.floor(births.cumsum(axis=-1) + offsets), prepend=0)
    return counts.reshape(rates.shape) / women[..., None]
