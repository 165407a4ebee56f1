"""A Bayesian regression whose coefficients change smoothly with age and the level of fertility.

For one horizon, with g the age group and z the standardised terms,

    change(g) = Σ_term z(term, g) Σ_level w(level) β(term, g, level) + period(g) + error

where w interpolates between `LEVELS` of the TFR. Each term's β is a Gaussian process over group and
level, whose size is learnt by maximising the marginal likelihood (MacKay 1992). So a term that
does not help is shrunk to nothing, and a level with few examples borrows from those beside it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from forecast.arrays import Array, knot_weights

LEVELS = np.array([1.3, 2.1, 3.5, 6.5])
# Terms level off toward this many standard deviations, so that no outlier is taken at its word.
_LARGEST_TERM = 4.0
_FIRST_SIZE = 0.1  # of each term's coefficients, in standard deviations of the change
_SHARED = 0.3  # the part of a coefficient's prior variance that is the same at all ages or levels
_GROUPS_APART, _LEVELS_APART = 1.5, 1.2  # over which the rest of it changes


@dataclass(frozen=True, kw_only=True)
class Design:
    """How one regression weighs its evidence. The values are chosen on real-time scores.

    Attributes:
        overlap: Examples that count as one independent one. Successive jump-offs share most of
            their future, and neighbouring populations much of theirs.
        period_effect: The prior size of what all populations at a level share in one decade, in
            standard deviations of the change. It is not taken for the work of the terms.
        rounds: Of learning the terms' sizes, and of weighing outliers down.
        firmness: The weight of the first guess at a term's size, in well-determined coefficients.
        half_life: The years after which an example counts half.
    """

    overlap: float
    period_effect: float
    rounds: int
    firmness: float
    half_life: float

    def at(self, horizon: int) -> "Design":
        """For one horizon. The futures of successive jump-offs overlap less in the first years."""
        return replace(self, overlap=min(self.overlap, 2 + 1.5 * horizon))


@dataclass(frozen=True)
class Posterior:
    """One horizon's coefficients. A column is a level and a term, with the level outermost.

    Attributes:
        mean: (group, column).
        covariance: Within each group, (group, column, column).
        sizes: The learnt prior standard deviation of each term's coefficients, (term,).
    """

    mean: Array
    covariance: Array
    sizes: Array


def level_weights(log_tfr: Array) -> Array:
    """The weights, (..., level), that interpolate between `LEVELS`."""
    return knot_weights(log_tfr, np.log(LEVELS))


def columns(terms: Array, centre: Array, spread: Array, log_tfr: Array) -> Array:
    """The regression's (group, example, column), from (example, group, term)."""
    standard = _LARGEST_TERM * np.tanh((terms - centre) / spread / _LARGEST_TERM)
    both = level_weights(log_tfr)[:, :, None] * np.swapaxes(standard, 0, 1)[:, :, None]
    return both.reshape(*both.shape[:2], -1)


def regress(
    x: Array, y: Array, weights: Array, periods: Array, sizes: Array | None, design: Design
) -> Posterior:
    """The posterior of one horizon's coefficients.

    Args:
        x: From `columns`.
        y: The changes, (group, example).
        weights: Of each change, (group, example).
        periods: Each example's share in each period effect, (example, effect).
        sizes: The terms' sizes to start from, such as the horizon before has.
        design: How the evidence is weighed.
    """
    groups, _, width = x.shape
    terms = width // len(LEVELS)
    smooth = np.linalg.inv(
        np.kron(_kernel(groups, _GROUPS_APART), _kernel(len(LEVELS), _LEVELS_APART))
    )
    sizes = np.full(terms, _FIRST_SIZE) if sizes is None else sizes
    unit = _spread(y, weights)
    y, weight = y / unit, weights
    for done in range(1, design.rounds + 1):
        precision, score = np.kron(smooth, np.diag(sizes**-2.0)), np.empty((groups, width))
        for group in range(groups):
            own = slice(group * width, (group + 1) * width)
            counted = weight[group] / design.overlap
            moments = _moments(x[group], y[group], counted, periods, design.period_effect)
            precision[own, own] += moments[:-1, :-1]
            score[group] = moments[:-1, -1]
        covariance = cho_solve(cho_factor(precision), np.eye(len(precision)))
        mean = (covariance @ score.ravel()).reshape(groups, width)
        if done == design.rounds:
            break
        by_term = mean.reshape(-1, terms)
        blocks = covariance.reshape(len(smooth), terms, len(smooth), terms)
        determined = len(smooth) - np.einsum("ajbj,ab->j", blocks, smooth) / sizes**2
        found = np.einsum("aj,ab,bj->j", by_term, smooth, by_term)
        sizes = np.sqrt((found + design.firmness * _FIRST_SIZE**2) / (determined + design.firmness))
        # Heavy tails: a war or a ban on abortion says little about the usual course.
        errors = y - (x @ mean[..., None])[..., 0]
        calm = 1 / np.sqrt(1 + (errors / _spread(errors, weights)) ** 2)
        weight = weights * calm / np.average(calm, weights=weights)
    within = np.einsum("gigj->gij", covariance.reshape(groups, width, groups, width))
    return Posterior(mean * unit, within * unit[..., None] ** 2, sizes)


def _moments(x: Array, y: Array, weight: Array, periods: Array, period_effect: float) -> Array:
    """Weighted cross-products of the columns and then y, with the period effects integrated out."""
    root = np.sqrt(weight)[:, None]
    both = np.column_stack([x, y]) * root
    moments = both.T @ both
    if period_effect:
        shared = periods * root
        across = shared.T @ both
        within = shared.T @ shared + np.eye(shared.shape[1]) / period_effect**2
        moments -= across.T @ np.linalg.solve(within, across)
    return moments


def _spread(values: Array, weights: Array) -> Array:
    return np.sqrt(np.average(values**2, weights=weights, axis=1, keepdims=True)) + 1e-4


def _kernel(count: int, apart: float) -> Array:
    distance = np.subtract.outer(np.arange(count), np.arange(count)) / apart
    return _SHARED + (1 - _SHARED) * np.exp(-(distance**2) / 2) + 0.01 * np.eye(count)
