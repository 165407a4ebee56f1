"""A population's past as a reference sees it: rates in seven five-year groups of age.

Only the groups' rates are used, so the detail that splitting invents is never evidence. A TFR
series alone is one group, and has only the first of the eight series of noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.parity import filled_rates

WIDTH = 5
AGES = np.arange(15, 50)
MIDDLES = AGES[::WIDTH] + WIDTH / 2
GROUPS = tuple(f"{age}-{age + WIDTH - 1}" for age in AGES[::WIDTH])
YEARS_BACK = 15  # the years, up to and including a jump-off, that its trends are taken from
# Added to a rate before its logarithm is taken, so that changes in next to nothing count little.
OFFSET = 0.002
# Outside the data's ages, each further year of age has this share of the rate beside it.
_TAPER = 0.65
# How much a large population's log rates move in a year, and how much that move changes.
# Whatever moves more than this and can be put down to few births is smoothed away.
_USUAL_STEP, _USUAL_BEND = 0.08, 0.04
_UNKNOWN = 1.0  # the sampling variance of a log TFR that is not known
_CHANCE_YEARS = 25  # the last, which tell how much of a TFR series alone is chance


@dataclass(frozen=True)
class History:
    """Arrays start with the year.

    Attributes:
        years: Calendar years.
        rates: Births per woman-year, (year, group).
        noise: The sampling variance of the log TFR and of each group's `log_rate`, (year, 8).
            It is large where there were no women.
        recent: For each year as a jump-off, the rates of that year and of those before it, latest
            first, without the noise of few births, (year, years back, group).
    """

    years: Array
    rates: Array
    noise: Array
    recent: Array

    @property
    def has_ages(self) -> bool:
        """Whether more than the TFR is known."""
        return self.rates.shape[-1] > 1


def history_of(data: FertilityData) -> History:
    """Group a population's rates, and smooth them as each year could have at the time."""
    if not data.has_ages:
        return _of_series(data.years, data.tfr)
    rates = in_groups(at_all_ages(filled_rates(data).sum(axis=-1), data.ages))
    women = np.zeros((len(data.years), len(AGES)))
    women[:, np.isin(AGES, data.ages)] = data.exposure[:, np.isin(data.ages, AGES)]
    women = WIDTH * in_groups(women)

    # From the years so far, as one year's rate can be 0 by chance.
    usual = np.stack([rates[max(at - 4, 0) : at + 1].mean(axis=0) for at in range(len(rates))])
    variance = ratio(usual + ratio(np.full(1, 0.5), women), women, empty=usual.max(initial=1))
    variance = np.minimum(variance, (usual + OFFSET) ** 2 * 4)
    # Ages that the data never have do not make the TFR uncertain, as they follow the others.
    counted = in_groups(np.isin(AGES, data.ages)) > 0
    of_total = variance @ counted / (usual @ counted + OFFSET) ** 2
    noise = np.column_stack([of_total, variance / (usual + OFFSET) ** 2]) + 1e-8

    level = log_tfr(rates)[:, None]
    smooth = _smoothed(np.hstack([level, log_rate(rates) - level]), noise)
    recent = np.maximum(np.exp(smooth[..., 1:] + smooth[..., :1]) - OFFSET, OFFSET / 1000)
    recent *= np.exp(smooth[..., 0] - log_tfr(recent))[..., None]
    return History(data.years, rates, noise, recent)


def without_ages(history: History) -> History:
    """The same past, for one who knows only its TFR."""
    rates, recent = (one.sum(axis=-1, keepdims=True) for one in (history.rates, history.recent))
    return History(history.years, rates, history.noise[:, :1], recent)


def _of_series(years: Array, tfr: Array) -> History:
    """A gap is filled from the years around it, and counts for next to nothing."""
    known = np.isfinite(tfr)
    level = np.interp(years, years[known], np.log(tfr[known]))[:, None]
    decimals = next((n for n in (1, 2) if np.allclose(tfr[known], tfr[known].round(n))), 8)
    rounding = 10.0 ** (-2 * decimals) / 12 / np.exp(2 * level)
    # Chance in few births is undone a year on, which a real change is not.
    changes = np.diff(np.log(tfr[-_CHANCE_YEARS:]))
    undone = (changes[1:] * changes[:-1])[np.isfinite(changes[1:] * changes[:-1])]
    chance = -undone.sum() / (len(undone) + 1) * (np.sign(undone).sum() < 0)
    noise = np.where(known[:, None], np.maximum(rounding, chance) + 1e-8, _UNKNOWN)
    return History(years, np.exp(level) / WIDTH, noise, np.exp(_smoothed(level, noise)) / WIDTH)


def at_all_ages(rates: Array, ages: Array) -> Array:
    """Rates at `ages`, (..., age), as rates at the ages 15 to 49."""
    nearest = np.clip(AGES, ages[0], ages[-1])
    return rates[..., nearest - ages[0]] * _TAPER ** np.abs(AGES - nearest)


def in_groups(values: Array) -> Array:
    """The mean of each five of the ages 15 to 49, which are the last axis."""
    return values.reshape(*values.shape[:-1], len(GROUPS), WIDTH).mean(axis=-1)


def log_rate(rates: Array) -> Array:
    """The scale on which a group's rate is forecast."""
    return np.log(rates + OFFSET)


def log_tfr(rates: Array) -> Array:
    """Of (..., group) rates. A year without births counts as a TFR of 0.01."""
    return np.log(np.maximum(WIDTH * rates.sum(axis=-1), 0.01))


def _smoothed(values: Array, noise: Array) -> Array:
    """Whittaker's smoothing of each year's last `YEARS_BACK`, (year, years back, series)."""
    before = [(YEARS_BACK - 1, 0), (0, 0)]
    seen = sliding_window_view(np.pad(values, before, "edge"), YEARS_BACK, axis=0)
    weight = sliding_window_view(np.pad(1 / noise, before), YEARS_BACK, axis=0)
    steps, bends = (np.diff(np.eye(YEARS_BACK), order, axis=0) for order in (1, 2))
    penalty = steps.T @ steps / _USUAL_STEP**2 + bends.T @ bends / _USUAL_BEND**2
    precision = penalty + weight[..., None] * np.eye(YEARS_BACK)
    smooth = np.linalg.solve(precision, (weight * seen)[..., None])[..., 0]
    return np.swapaxes(smooth, 1, 2)[:, ::-1]
