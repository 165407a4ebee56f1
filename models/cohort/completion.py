"""Cohorts completed at today's pace, which is what the data say about their final ratios."""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.demography.parity import MAX_PROGRESSION, parity_shares
from forecast.models.cohort.cohorts import Cohorts
from forecast.models.future.jump_off import latest_level, recent_trend
from forecast.projection.martinelle import next_births
from forecast.projection.martinelle_tables import MartinelleTables

YEARS = 12  # that today's pace and its trend are taken from
MAX_PACE = 4.0
MIN_RATIO, BEND = 0.005, 0.94
# In a tiny population a cohort can have births of one order and next to none of the one before.
MAX_RATIO, MIN_TOTAL = 20.0, 1e-6
_NEXT_TO_NOTHING = 0.0005  # births per woman-year


@dataclass(frozen=True)
class Completion:
    """Arrays as (cohort, age, order).

    Attributes:
        rates: The observed rates, and then those at today's pace.
        basis: What each order's births come from: the childless, or equation 1 with π = 1.
        pace: Births per unit of `basis`, from the jump-off year on.
    """

    rates: Array
    basis: Array
    pace: Array

    @property
    def ratios(self) -> Array:
        """The final progression ratios that this implies, (cohort, order)."""
        totals = self.rates.sum(axis=1)
        before = np.pad(totals[:, :-1], [(0, 0), (1, 0)], constant_values=1)
        return totals / np.maximum(before, MIN_TOTAL)

    @property
    def possible_ratios(self) -> Array:
        """`ratios`, with those of closed orders bent so as to stay below 1.

        Migration can make a cohort's rates add up to more births than it has women for.
        """
        ratios = np.clip(self.ratios, MIN_RATIO, MAX_RATIO)
        over = np.maximum(ratios[:, :-1] - BEND, 0)
        ratios[:, :-1] -= over**2 / (1 - BEND + over)
        return ratios

    @property
    def excess(self) -> Array:
        """The births over those that `possible_ratios` give, (cohort, order); as a rule, 1."""
        capped = np.minimum(self.ratios, MAX_RATIO)
        return np.maximum(capped / self.possible_ratios, 1).cumprod(axis=-1)


def complete(cohorts: Cohorts, tables: MartinelleTables, persistence: float) -> Completion:
    """First births follow the latest intensities; the others, equation 1 times its latest error.

    Each pace is by age and goes on along its recent trend, of which `persistence` is left a
    year on.
    """
    unseen, rates = cohorts.ahead > 0, cohorts.rates.copy()
    basis, pace = np.empty(rates.shape), np.empty(rates.shape)
    for parity in range(rates.shape[-1]):
        own = rates[..., parity]
        basis[..., parity] = _basis(cohorts, tables, rates, parity)
        if parity == 0:
            pace[..., 0] = np.minimum(_pace(cohorts, own, basis[..., 0], persistence), 1)
            chance = np.where(unseen, pace[..., 0] / (1 + pace[..., 0] / 2), 0)
            waiting = 1 - np.minimum(own.sum(axis=-1, keepdims=True), MAX_PROGRESSION)
            own -= waiting * np.diff(np.cumprod(1 - chance, axis=-1), prepend=1)
        else:
            pace[..., parity] = _pace(cohorts, own, basis[..., parity], persistence)
            own += unseen * basis[..., parity] * pace[..., parity]
    return Completion(rates, basis, pace)


def leaning(
    completion: Completion,
    cohorts: Cohorts,
    tables: MartinelleTables,
    expected: Array,
    weight: float,
) -> Completion:
    """The completion moved by `weight` toward `expected` rates of all orders, (year ahead, age)."""
    ahead = cohorts.ahead
    goal = expected[np.maximum(ahead - 1, 0), np.arange(len(cohorts.ages))]
    apart = (goal + _NEXT_TO_NOTHING) / (completion.rates.sum(axis=-1) + _NEXT_TO_NOTHING)
    factor = np.where(ahead > 0, apart**weight, 1)[..., None]
    rates = completion.rates * factor
    basis = np.stack([_basis(cohorts, tables, rates, one) for one in range(rates.shape[-1])], -1)
    return Completion(rates, basis, completion.pace * factor * ratio(completion.basis, basis, 1))


def _basis(cohorts: Cohorts, tables: MartinelleTables, rates: Array, parity: int) -> Array:
    if parity == 0:
        return _childless(rates[..., 0])
    return next_births(cohorts.ages + 0.5, rates[..., parity - 1], parity, 1, tables=tables)


def _childless(first_births: Array) -> Array:
    so_far = first_births.cumsum(axis=-1) - first_births / 2
    return parity_shares(np.stack([so_far, so_far], axis=-1))[..., 0]


def _pace(cohorts: Cohorts, rates: Array, basis: Array, persistence: float) -> Array:
    births = cohorts.by_year(rates * cohorts.women, YEARS)[..., None]
    at_risk = cohorts.by_year(basis * cohorts.women, YEARS)[..., None]
    level = np.minimum(latest_level(births, at_risk)[1], MAX_PACE)
    fading = persistence ** np.maximum(cohorts.ahead, 0)
    run_on = (1 - fading) * persistence / (1 - persistence)
    return level[:, 0] * np.exp(recent_trend(births, at_risk)[:, 0] * run_on)
