"""People by single age in every year, from counts in groups of ages and in some years.

People are (..., sex, age), `starts` is each group's first age, and survival is as in
`survival_ratios`.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from forecast.arrays import Array, ratio
from forecast.projection.cohort_component import a_year_older
from forecast.reconstruction.standards import AGES, OLDEST

_GROWTH_OF_THE_OLD = 0.025  # a year: how much larger each cohort is than the one before it


def to_oldest(values: Array, starts: Array) -> tuple[Array, Array]:
    """Counts and their `starts`, with the ages from `OLDEST` on in the last group."""
    kept = starts[starts <= OLDEST]
    return np.add.reduceat(values, np.arange(len(kept)), axis=-1), kept


def group_of(starts: Array) -> Array:
    """The group that each age is in."""
    return np.searchsorted(starts, AGES, side="right") - 1


def in_single_ages(counts: Array, starts: Array, years: Array, survival: Array) -> Array:
    """(year, sex, group) counts by single age. Every group keeps its number.

    The open group is shared out as the survivors of the year before are, or without those as a
    slowly growing population is. The others follow a monotone curve through the running sum.
    """
    if len(starts) == len(AGES):
        return counts
    first, people = starts[-1], np.empty((*counts.shape[:-1], len(AGES)))
    stable = survival[..., :-1].cumprod(axis=-1) * np.exp(-_GROWTH_OF_THE_OLD * AGES)
    stable[..., -1] /= 1 - survival[..., -1] * np.exp(-_GROWTH_OF_THE_OLD)
    edges = np.concatenate([starts, AGES[first + 1 :], [OLDEST + 1]])
    for row, own in enumerate(counts):
        shape = stable[row, :, first:]
        if row and years[row] == years[row - 1] + 1:
            survivors = a_year_older(people[row - 1] * survival[row - 1, :, 1:])[:, first:]
            shape = np.where(survivors.any(axis=-1, keepdims=True), survivors, shape)
        old = own[:, -1:] * shape / shape.sum(axis=-1, keepdims=True)
        running = np.hstack([0 * own[:, :1], own[:, :-1], old]).cumsum(axis=-1)
        curve = PchipInterpolator(edges, running, axis=-1)
        people[row] = np.maximum(np.diff(curve(np.arange(OLDEST + 2))), 0)
    return people


def along_cohorts(first: Array, last: Array, survival: Array) -> Array:
    """People in the years between two counts, with each cohort's gain or loss spread evenly.

    `survival` is that of the years from the first count to the last.
    """
    gap = len(survival)
    forward, backward = [first], [last]
    for early, late in zip(survival[:-1], survival[:0:-1], strict=True):
        forward.append(a_year_older(forward[-1] * early[:, 1:]))
        younger = ratio(backward[-1][:, 1:], late[:, 1:-1])
        backward.append(np.pad(younger, [(0, 0), (0, 1)]))
    passed = np.arange(1, gap)[:, None, None]
    # Those born since are in the last count alone, and few of the oldest live to see it.
    weight = np.where(passed > AGES, 1, np.where(AGES + gap - passed < 95, passed / gap, 0))
    return (1 - weight) * np.array(forward[1:]) + weight * np.array(backward[:0:-1])
