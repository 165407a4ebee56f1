"""Cohorts completed in Martinelle's way: first births from the course, the rest by equation 1."""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.models.cohort.cohorts import Cohorts
from forecast.models.future.jump_off import latest_level, recent_trend
from forecast.projection.martinelle import next_births
from forecast.projection.martinelle_tables import MartinelleTables

YEARS = 12  # that today's pace and its trend are taken from
MAX_PACE = 4.0
MIN_TOTAL = 1e-6  # in a tiny population, a cohort can have next to no births of an order
_NEXT_TO_NOTHING = 0.0005  # births per woman-year


@dataclass(frozen=True)
class Completion:
    """Arrays as (cohort, age, order).

    Attributes:
        rates: The observed rates, and then the expected ones.
        basis: What equation 1 makes of the order before, with π = 1; for first births, 1.
        pace: Births per unit of `basis`, from the jump-off year on.
    """

    rates: Array
    basis: Array
    pace: Array

    @property
    def ratios(self) -> Array:
        """The final progression ratios that this implies, (cohort, order)."""
        return ratios_of(self.rates.sum(axis=1))


def ratios_of(totals: Array) -> Array:
    """From (..., order) births per woman."""
    before = np.concatenate([np.ones_like(totals[..., :1]), totals[..., :-1]], axis=-1)
    return totals / np.maximum(before, MIN_TOTAL)


def complete(
    cohorts: Cohorts, expected: Array, tables: MartinelleTables, persistence: float, weight: float
) -> Completion:
    """Later births follow equation 1 times its latest error at each age.

    That error goes on along its recent trend, of which `persistence` is left a year on. The births
    of each year and age are then moved by `weight` toward the course's, which are `expected` as
    (cohort, age, order). So the course sets their number, and the birth intervals their orders.
    """
    unseen, rates = cohorts.ahead > 0, cohorts.rates + expected
    basis, pace = np.ones(rates.shape), np.ones(rates.shape)
    for parity in range(1, rates.shape[-1]):
        basis[..., parity] = _basis(cohorts, tables, rates, parity)
        pace[..., parity] = _pace(cohorts, rates[..., parity], basis[..., parity], persistence)
        np.copyto(rates[..., parity], basis[..., parity] * pace[..., parity], where=unseen)

    own, goal = (one[..., 1:].sum(axis=-1) + _NEXT_TO_NOTHING for one in (rates, expected))
    factor = np.where(unseen, (goal / own) ** weight, 1)
    for parity in range(1, rates.shape[-1]):
        rates[..., parity] *= factor
        moved = _basis(cohorts, tables, rates, parity)
        pace[..., parity] *= factor * ratio(basis[..., parity], moved, 1)
        basis[..., parity] = moved
    return Completion(rates, basis, pace)


def _basis(cohorts: Cohorts, tables: MartinelleTables, rates: Array, parity: int) -> Array:
    return next_births(cohorts.ages + 0.5, rates[..., parity - 1], parity, 1, tables=tables)


def _pace(cohorts: Cohorts, rates: Array, basis: Array, persistence: float) -> Array:
    births = cohorts.by_year(rates * cohorts.women, YEARS)[..., None]
    at_risk = cohorts.by_year(basis * cohorts.women, YEARS)[..., None]
    level = np.minimum(latest_level(births, at_risk)[1], MAX_PACE)
    fading = persistence ** np.maximum(cohorts.ahead, 0)
    run_on = (1 - fading) * persistence / (1 - persistence)
    return level[:, 0] * np.exp(recent_trend(births, at_risk)[:, 0] * run_on)
