"""Smooth death rates by single age, from deaths in any groups of ages.

The log rates are a standard schedule plus a smooth departure d, and a group's deaths are Poisson:

    deaths(group) ~ Poisson(Σ exposure(x) × exp(standard(x) + d(x)))

This is the penalised composite link model of Rizzi, Gampe and Eilers (2015), with a standard as in
de Beer's (2012) TOPALS. It splits groups, extends an open age and steadies small numbers at once.
"""

import numpy as np

from forecast.arrays import Array, knot_weights
from forecast.projection.cohort_component import a_year_older, survival_ratios
from forecast.reconstruction.standards import AGES, Standards

HIGHEST_RATE = 1.2
_KNOTS = np.array([0, 1, 2, 4, 7, 10, 13, 16, 18, 20, 23, 26, *range(30, 101, 5)])
_STEP = 0.08  # the prior's standard deviation of d's change over a year of age
_ROUNDS = 10
_SELDOM_MOVE = 60  # the age from which a cohort's losses are nearly all deaths


def level_of(deaths: Array, exposure: Array, standards: Standards) -> Array:
    """The life expectancy at which the standard gives each year's (year,) deaths."""
    expected = np.einsum("ysa,lsa->yl", exposure, np.exp(standards.log_rates))
    pairs = zip(deaths, expected, strict=True)
    return np.array([np.interp(-own, -usual, standards.lives) for own, usual in pairs])


def level_without_deaths(people: Array, years: Array, standards: Standards) -> Array:
    """The life expectancy at which the standard gives the old's survival between the counts."""
    survival, found = survival_ratios(np.exp(standards.log_rates))[..., 1:], []
    for first, last, gap in zip(people, people[1:], np.diff(years), strict=False):
        alive = first
        for _ in range(gap):
            alive = a_year_older(alive * survival)
        old = slice(min(_SELDOM_MOVE + gap, AGES[-1]), None)
        expected = alive[..., old].sum(axis=(1, 2))
        found.append(np.interp(last[:, old].sum(), expected, standards.lives))
    return np.array(found)


def graduated(deaths: Array, starts: Array, exposure: Array, standard: Array) -> Array:
    """Death rates, (..., age), from (..., group) deaths and the standard's log rates."""
    basis = knot_weights(AGES, _KNOTS)
    steps = np.diff(np.eye(len(_KNOTS)), axis=0) / (_STEP * np.sqrt(np.diff(_KNOTS))[:, None])
    steps[:3] /= 4  # the first years of life differ most between populations
    penalty = steps.T @ steps + 0.01 * np.eye(len(_KNOTS))
    departure = np.zeros((*deaths.shape[:-1], len(_KNOTS)))
    for _ in range(_ROUNDS):
        by_age = exposure * np.exp(standard + departure @ basis.T)
        slopes = np.add.reduceat(by_age[..., None] * basis, starts, axis=-2)
        expected = slopes.sum(axis=-1)
        weighted = np.swapaxes(slopes / (expected[..., None] + 1e-9), -1, -2)
        gradient = weighted @ (deaths - expected)[..., None] - (departure @ penalty)[..., None]
        departure += np.clip(np.linalg.solve(weighted @ slopes + penalty, gradient)[..., 0], -1, 1)
    return np.minimum(np.exp(standard + departure @ basis.T), HIGHEST_RATE)
