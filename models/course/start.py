"""A population at its jump-off, as the course sees it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.demography.parity import parity_history
from forecast.models.future.jump_off import JumpOff, jump_off, latest_level
from forecast.models.reference.history import History, history_of
from forecast.models.reference.moves import Moves, observed_moves
from forecast.models.reference.parities import terms_of

PAST_YEARS = 30
# The share of a year's move in mean age or spread that goes into γ or δ. It is small, because the
# factor 1 - r needs their trend and not the yearly noise.
TREND_GAIN = 0.1
# How far a parity's γ and δ lie from those of all births, and those from 0, before any data.
_USUAL_TREND = np.array([[0.12], [0.007]])


@dataclass(frozen=True, eq=False)
class Start:
    """Without birth order all women are at one open parity, whose intensities are the rates.

    Attributes:
        ages: Completed ages.
        history: The rates in the reference's age groups.
        smooth: The last year's graduated rates of all orders together, (age,).
        rates: Those, moved back toward the observed ones where births are many.
        level_error: The standard error of their log level.
        jump_off: The last year by parity.
        whole: How the rates of all orders together moved in the last `PAST_YEARS`.
        moves: How each parity's intensities did.
        terms: The terms of the parities' regression before each of those years, and after the last.
        trends: γ and δ in those years, (year, 2, parity). No prior changes them.
        trend_error: Their standard errors, likewise.
    """

    ages: Array
    history: History
    smooth: Array
    rates: Array
    level_error: float
    jump_off: JumpOff
    whole: Moves
    moves: Moves
    terms: Array
    trends: Array
    trend_error: Array

    @property
    def year(self) -> int:
        """The jump-off year."""
        return int(self.history.years[-1])

    @property
    def birth_shares(self) -> Array:
        """The jump-off's births by order, as shares."""
        births = (self.jump_off.smooth * self.jump_off.exposed).sum(axis=0)
        return births / births.sum()


@lru_cache(maxsize=2)
def start_of(data: FertilityData) -> Start:
    """Every model starts from it, so the last are kept."""
    smooth, rates, error = latest_level(
        data.births.sum(-1, keepdims=True), data.exposure[..., None]
    )
    whole, moves = observed_moves(data, PAST_YEARS)
    trends, trend_error = _trends(whole, 0)
    if data.has_orders:
        trends, trend_error = _trends(moves, trends)
    return Start(
        ages=data.ages,
        history=history_of(data),
        smooth=smooth[:, 0],
        rates=rates[:, 0],
        level_error=float(error[0]),
        jump_off=jump_off(data, parity_history(data)),
        whole=whole,
        moves=moves,
        terms=terms_of(whole, moves),
        trends=trends,
        trend_error=trend_error,
    )


def smoothing(years: int) -> Array:
    """The weight of each year's move in each year's trend, (year, year of the move)."""
    lag = np.subtract.outer(np.arange(years), np.arange(years))
    return np.tril(TREND_GAIN * (1 - TREND_GAIN) ** np.abs(lag))


def _trends(moves: Moves, usual: Array | float) -> tuple[Array, Array]:
    """Smoothed moves, shrunk toward `usual` where births are few, and their standard errors.

    A year's noise enters one move and leaves the next, so little more than the last year's stays.
    """
    weights = smoothing(len(moves.changes))
    weights /= weights.sum(axis=1, keepdims=True)
    variance = np.diag(weights)[:, None, None] ** 2 * moves.noise[:, :2] / 2
    kept = _USUAL_TREND**2 / (_USUAL_TREND**2 + variance)
    smooth = np.tensordot(weights, moves.changes[:, :2], 1)
    return usual + kept * (smooth - usual), np.sqrt(kept * variance)
