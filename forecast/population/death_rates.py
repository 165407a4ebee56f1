"""Death rates made fit for a life table by single age: closed at old ages, and split from groups.

Rates are (..., age), and `starts` is the first age of each age or group. The last is open.
"""

import numpy as np
from scipy.special import expit, logit

from forecast.arrays import Array, knot_weights, ratio

MAX_DEATH_RATE = 6  # the Human Mortality Database's rates reach this at the very oldest ages
# From this age, a rate that is 0 or missing means that hardly anyone was alive.
FEW_ALIVE_FROM = 90
FITTED_AGES = (70, 99)
GROUP_WIDTH = 5
_ROUNDS = 20


def is_abridged(starts: Array) -> bool:
    """Whether the ages are those of an abridged table: 0, perhaps 1, then 5, 10 and so on."""
    later = starts[starts >= GROUP_WIDTH]
    return starts[0] == 0 and np.array_equal(later, GROUP_WIDTH * np.arange(1, len(later) + 1))


def unsound_ages(rates: Array, starts: Array) -> Array:
    """Which rates are at or past the first old age whose rate is 0, missing or impossible."""
    sound = (rates > 0) & (rates <= MAX_DEATH_RATE)
    return np.logical_or.accumulate(~sound & (starts >= FEW_ALIVE_FROM), axis=-1)


def closed(rates: Array, starts: Array) -> Array:
    """The rates, with those at unsound ages from Kannisto's model, logit m(x) = a + b x.

    Each schedule has its own line, by least squares on its sound rates at the `FITTED_AGES`.
    """
    unsound, age = unsound_ages(rates, starts), _middles(starts)
    used = ~unsound & (rates > 0) & (rates < 1)
    used &= (starts >= FITTED_AGES[0]) & (starts <= FITTED_AGES[1])
    logits = logit(np.where(used, rates, 0.5))

    def mean(values: Array) -> Array:
        return ratio((used * values).sum(-1, keepdims=True), used.sum(-1, keepdims=True), np.nan)

    centred = age - mean(age)
    slope = np.maximum(ratio(mean(centred * logits), mean(centred**2)), 0)
    return np.where(unsound, expit(mean(logits) + slope * centred), rates)


def single_ages(rates: Array, starts: Array, *, are_hazards: bool) -> Array:
    """Rates for each age up to the open one, which give back every group's own rate.

    The log of the rate is interpolated between the groups' middles, and then scaled within each
    group. A group's rate is the mean of its ages' rates, weighted by the years lived at them; if
    the rates `are_hazards`, from chances of dying, it is their plain mean.
    """
    ages = np.arange(starts[-1] + 1)
    group = np.searchsorted(starts, ages, side="right") - 1
    between = knot_weights(ages + 0.5, _middles(starts), axis=0)
    single = np.exp(np.log(np.maximum(rates, 1e-6)) @ between)
    for _ in range(_ROUNDS):
        lived = np.ones_like(single)
        if not are_hazards:
            alive = np.exp(single - single.cumsum(axis=-1))
            lived = alive * ratio(-np.expm1(-single), single, 1.0)
        deaths, years = (np.add.reduceat(each, starts, axis=-1) for each in (single * lived, lived))
        single = single * ratio(rates * years, deaths, 1.0)[..., group]
    return single


def widths(starts: Array) -> Array:
    """The years in each group. The open one counts as wide as that before it."""
    return np.append(np.diff(starts), starts[-1] - starts[-2])


def _middles(starts: Array) -> Array:
    return starts + widths(starts) / 2
