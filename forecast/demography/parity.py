"""Women by parity: rebuilt from births, and moved on by intensities.

Both directions count a woman who changes parity as half a year in each, as the Human Fertility
Database does. They are each other's inverse, so a projection starts without a jump.
"""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, like, ratio
from forecast.data import FertilityData

# No more than this share of those who reached a parity are counted as having left it. Migration
# and rounding can push a cohort's summed rates past the women it has.
MAX_PROGRESSION = 0.99


@dataclass(frozen=True)
class ParityHistory:
    """Shares of women by parity and their intensities, each as (year, age, parity).

    Attributes:
        exposed: Share of the year's woman-years lived at each parity.
        reached: Share at each parity at the end of the year, which starts the next age.
        intensities: Births per woman-year at the parity; 0 where nobody is at it.
        notes: What had to be assumed, in sentences.
    """

    exposed: Array
    reached: Array
    intensities: Array
    notes: tuple[str, ...]


def parity_shares(cumulated: Array) -> Array:
    """Shares of women by parity, (..., parity), from their births so far, (..., order)."""
    shares = np.empty(cumulated.shape)
    at_least = np.ones(cumulated.shape[:-1])
    for parity in range(cumulated.shape[-1] - 1):
        beyond = np.minimum(cumulated[..., parity], MAX_PROGRESSION * at_least)
        shares[..., parity] = at_least - beyond
        at_least = beyond
    shares[..., -1] = at_least
    return shares


def parity_history(data: FertilityData) -> ParityHistory:
    """Women by parity in every year: as given where the data have it, else from the cohorts."""
    rates = filled_rates(data)
    known: Array = np.zeros(len(data.years), dtype=bool)
    given = np.zeros(rates.shape)
    if data.parity_exposure is not None:
        known = np.asarray(~np.isnan(data.parity_exposure).all(axis=(1, 2)))
        counted = np.nan_to_num(data.parity_exposure)
        given = ratio(counted, counted.sum(axis=-1, keepdims=True))
    has_shares = given.sum(axis=-1, keepdims=True) > 0

    cumulated = np.empty(rates.shape)
    earlier = rates_before(rates)
    before = earlier.cumsum(axis=0) - earlier
    for year in range(len(rates)):
        beyond = 1 - given[year].cumsum(axis=-1)
        from_given = np.maximum(beyond + rates[year] / 2, 0)
        cumulated[year] = np.where(has_shares[year], from_given, before + rates[year])
        before = np.concatenate([np.zeros_like(before[:1]), cumulated[year, :-1]])

    reached = parity_shares(cumulated)
    exposed = np.where(has_shares, given, parity_shares(np.maximum(cumulated - rates / 2, 0)))
    return ParityHistory(
        exposed, reached, ratio(data.rates, exposed), _notes(data, known, cumulated)
    )


def filled_rates(data: FertilityData) -> Array:
    """The rates, (year, age, order), with a cell without women at its age's nearest known rate.

    Such a cell is unobserved. Taken as 0, it would look like births that were put off.
    """
    years = np.arange(len(data.years))
    distance = np.abs(np.subtract.outer(years, years))[..., None]
    nearest = np.where(data.exposure > 0, distance, len(years)).argmin(axis=1)
    return data.rates[nearest, np.arange(len(data.ages))]


def rates_before(rates: Array) -> Array:
    """The rates, (age, order), taken for the years before those of `rates`, (year, age, order).

    They are the first year's, scaled down where a boom's would give a cohort too many births.
    """
    earlier = np.array(rates[0], dtype=float)
    ceiling = 1.0
    for order in range(rates.shape[-1] - 1):
        total = earlier[:, order].sum()
        ceiling *= 0.9 if order == 0 else 0.92
        if total > ceiling:
            earlier[:, order] *= ceiling / total
        ceiling = min(ceiling, total)
    return earlier


def _notes(data: FertilityData, known: Array, cumulated: Array) -> tuple[str, ...]:
    notes = []
    first = data.years[0]
    if not known.all():
        years = "" if not known.any() else " in the years without it"
        notes.append(f"Exposure by parity is rebuilt{years} by adding up each cohort's births.")
    if not known[0]:
        notes.append(
            f"Cohorts born before {first - data.ages[0]} were past age {data.ages[0]} when the "
            f"data begin. Their earlier births are taken at the rates of {first}, scaled down "
            "where those would make more than 90% mothers or take more than 92% on to a next birth."
        )
    if empty := int(((data.exposure == 0) & data.births.any(axis=(0, 2))).sum()):
        notes.append(
            f"Cells without women ({empty} of {data.exposure.size}) count as unobserved. In adding "
            "up a cohort's births, each gets its age's rates of the nearest year that has women."
        )
    year, age = np.nonzero(cumulated[..., 0] > MAX_PROGRESSION)
    if year.size:
        cohorts = np.unique(data.years[year] - data.ages[age])
        notes.append(
            f"First births add up to more than {MAX_PROGRESSION} a woman in {cohorts.size} "
            f"cohorts born from {cohorts[0]} to {cohorts[-1]}. Their births are kept, and "
            f"{1 - MAX_PROGRESSION:.0%} of their women are counted as still childless."
        )
    return tuple(notes)


def advance(shares: Array, intensities: Array) -> tuple[Array, Array]:
    """One year of births. Both arguments and both results are (..., parity).

    Returns the births per woman by order and the shares by parity at the year's end. The chance
    of a birth is q = m / (1 + m/2), at most 1; the last parity is open, so nobody leaves it.
    """
    shape = np.broadcast_shapes(shares.shape, intensities.shape)
    births, after = like(intensities, shape), like(intensities, shape)
    arriving: Array = np.zeros(shape[:-1], births.dtype)
    for parity in range(shape[-1]):
        intensity = intensities[..., parity]
        at_risk = shares[..., parity] + arriving / 2
        is_open = parity == shape[-1] - 1
        born = at_risk * (intensity if is_open else np.minimum(intensity / (1 + intensity / 2), 1))
        births[..., parity] = born
        after[..., parity] = shares[..., parity] + arriving - (0 if is_open else born)
        arriving = born
    return births, after


def intensities_of(shares: Array, rates: Array) -> Array:
    """The intensities that give `rates`, (..., year, age, order), in the same shape.

    `shares` is the women by parity, (age, parity), at the end of the year before the first.
    """
    so_far = 1 - shares.cumsum(axis=-1)
    intensities = np.empty(rates.shape)
    for year in range(rates.shape[-3]):
        own = rates[..., year, :, :]
        before = np.zeros(own.shape)
        before[..., 1:, :] = np.maximum(so_far[..., :-1, :], 0)
        so_far = before + own
        intensities[..., year, :, :] = ratio(own, parity_shares((before + so_far) / 2))
    return intensities
