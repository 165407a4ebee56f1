"""Where both models start from, and the chance in a finite number of births."""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.graduation import graduate
from forecast.demography.parity import ParityHistory
from forecast.models.future.poisson import poisson_quantile
from forecast.models.parameters import Assumption
from forecast.models.reference.moves import MAX_INTENSITY

# How far a year's true level moves from the last. With few births, earlier years then count too.
YEARLY_MOVE = 0.05
# How far true rates lie from their graduation. With many births, the observed rate is kept.
DETAIL = 0.03
# A recent trend: the weight of each earlier year, the ages it is smoothed over, its usual size.
TREND_MEMORY, TREND_AGES, TREND_SIZE = 0.6, 1.5, 0.04
DETAIL_MEMORY = {
    "detail_memory": Assumption(
        0.7, (0, 1), "share of the departures from a smooth schedule that is left a year on"
    )
}


@dataclass(frozen=True)
class JumpOff:
    """The last year, smoothed only as far as its counts are small. Arrays are (age, parity).

    Attributes:
        smooth: The graduated intensities.
        intensities: Those, moved back toward the observed ones where births are many.
        exposed: The share of the year's woman-years at each parity.
        shares: Women by parity at the end of the year.
        level_error: The standard error of each parity's log level, (parity,).
    """

    smooth: Array
    intensities: Array
    exposed: Array
    shares: Array
    level_error: Array


def jump_off(data: FertilityData, history: ParityHistory) -> JumpOff:
    """The last year's intensities and women by parity."""
    at_risk = history.exposed * data.exposure[..., None]
    smooth, detailed, level_error = latest_level(data.births, at_risk)
    kept = np.minimum(MAX_INTENSITY / smooth, 1)
    return JumpOff(
        smooth * kept, detailed * kept, history.exposed[-1], history.reached[-1], level_error
    )


def latest_level(births: Array, at_risk: Array) -> tuple[Array, Array, Array]:
    """The last year's rates, from (year, age, parity) counts.

    Years are pooled as a local-level filter would, and graduated over age. Returns the graduated
    rates, those with the detail that the counts bear out, and the error of each log level.
    """
    signal = YEARLY_MOVE**2 * np.maximum(births[-3:].sum(axis=1).mean(axis=0), 1)
    gain = (np.sqrt(signal**2 + 4 * signal) - signal) / 2
    weight = (1 - gain) ** np.arange(len(births))[::-1, None, None]
    pooled, women = (weight * births).sum(axis=0), (weight * at_risk).sum(axis=0)
    smooth = graduate(pooled.T, women.T).T
    detail = (pooled + DETAIL**-2) / (women * smooth + DETAIL**-2)
    return smooth, smooth * detail, 1 / np.sqrt(pooled.sum(axis=0) + 4)


def recent_trend(births: Array, at_risk: Array) -> Array:
    """The yearly change in log rates, (age, parity), from (year, age, parity) counts.

    It is averaged over the last years and neighbouring ages, and shrunk to 0 where births are few.
    """
    log_rate = np.log((births + 0.5) / (at_risk + 0.5))
    weight = ratio(births[1:] * births[:-1], births[1:] + births[:-1])
    weight /= 1 + weight * YEARLY_MOVE**2
    weight *= TREND_MEMORY ** np.arange(len(weight))[::-1, None, None]
    ages = np.arange(births.shape[1])
    nearby = np.exp(-0.5 * (np.subtract.outer(ages, ages) / TREND_AGES) ** 2)
    change = nearby @ (weight * np.diff(log_rate, axis=0)).sum(axis=0)
    return change / (nearby @ weight.sum(axis=0) + TREND_SIZE**-2)


def future_women(data: FertilityData, horizon: int) -> Array:
    """Woman-years ahead, (year, age): cohorts keep their size, and new ones match the youngest."""
    last = data.exposure[-1]
    sizes = np.interp(data.ages, data.ages[last > 0], last[last > 0])
    return sizes[np.maximum(np.arange(len(sizes)) - np.arange(1, horizon + 1)[:, None], 0)]


def with_chance(rates: Array, women: Array, rng: np.random.Generator) -> Array:
    """Rates, (..., year, age, order), as they come out when births are Poisson counts.

    Each cell has one uniform number, so a change in some rates leaves the others' births as they
    were, and a what-if meets the luck of the forecast beside it.
    """
    by_year, women = np.moveaxis(rates, -3, 0), np.repeat(women[..., None], rates.shape[-1], -1)
    found = np.empty(by_year.shape, np.result_type(rates, np.float32))
    for year, own in enumerate(by_year):
        mean = np.multiply(own, women[year], dtype=np.float32, order="C")
        found[year] = ratio(poisson_quantile(rng.random(mean.shape, np.float32), mean), women[year])
    return np.moveaxis(found, 0, -3)
