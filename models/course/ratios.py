"""Final progression ratios: what intensities give, and the intensities that give chosen ones.

A ratio is held as log odds. The open order's is births per woman who enters it, so odds already.
"""

import numpy as np
from scipy.special import expit, logit

from forecast.arrays import Array
from forecast.models.course.start import Start

YOUNGEST = 15  # the age at the jump-off of the cohort whose ratios the priors are about
_EDGE = 1e-5  # that a share keeps from 0 and 1
_ROUNDS, _NEAR, _LONGEST_STEP = 12, 0.003, 1.5


def youngest_cohort(start: Start) -> int:
    """The year of birth of that cohort."""
    return start.year - max(YOUNGEST, int(start.ages[0]))


def cohorts_within(start: Start, horizon: int) -> Array:
    """The years of birth of the women who can have births in the forecast years."""
    return np.arange(start.year - start.ages[-1] + 1, start.year + horizon - start.ages[0] + 1)


def years_ahead(start: Start, born: Array) -> Array:
    """After the jump-off, (cohort, age); 0 or less in the past."""
    return born[:, None] + start.ages - start.year


def by_cohort(start: Start, born: Array, values: Array) -> Array:
    """(..., year, age, parity) values as (..., cohort, age, parity), with 0 in the past."""
    ahead = years_ahead(start, born)
    # Stored by age, then parity: the order in which cohorts are taken through them.
    cells = np.moveaxis(values, (-2, -1, -3), (0, 1, 2))
    picked = np.stack(
        [one[:, np.maximum(at - 1, 0)] for one, at in zip(cells, ahead.T, strict=True)]
    )
    picked = np.moveaxis(picked, (0, 1, 2), (-2, -1, -3))
    picked[..., ahead <= 0, :] = 0
    return picked


def by_year(start: Start, born: Array, values: Array, horizon: int) -> Array:
    """The other way."""
    cohort = start.year + np.arange(1, horizon + 1)[:, None] - start.ages - born[0]
    return values[..., cohort, np.arange(len(start.ages)), :]


def parities_today(start: Start, born: Array) -> Array:
    """The cohorts' women by parity at the jump-off, (cohort, parity)."""
    shares = start.jump_off.shares
    entering = np.vstack([np.eye(shares.shape[-1])[0], shares])
    return entering[np.maximum(start.year - born - start.ages[0] + 1, 0)]


def births_to_come(shares: Array, intensities: Array) -> Array:
    """Of cohorts with (cohort, parity) `shares` who meet (..., cohort, age, parity) intensities.

    This is `advance` through all ages, a parity at a time.
    """
    by_age = np.moveaxis(intensities, (-1, -2), (0, 1))
    births = np.empty(by_age.shape, np.result_type(intensities, np.float32))
    arriving = np.zeros_like(births[0])
    for parity, own in enumerate(by_age):
        is_open = parity == len(by_age) - 1
        chance = own if is_open else np.minimum(own / (1 + own / 2), 1 - _EDGE)
        staying = np.ones(len(own), births.dtype) if is_open else 1 - chance
        # Those who arrive in a year are at risk for half of it.
        at_risk = np.divide(arriving, 2, out=births[parity])
        left = shares[:, parity].astype(births.dtype)
        for now, half, stays in zip(at_risk, arriving / 2, staying, strict=True):
            now += left
            left = now * stays + half
        arriving = np.multiply(at_risk, chance, out=at_risk)
    return np.moveaxis(births, (0, 1), (-1, -2))


def final_births(shares: Array, births: Array) -> Array:
    """Per woman of cohorts with those `shares` and those births to come, (..., cohort, order)."""
    return np.maximum(1 - shares.cumsum(axis=-1), 0) + births.sum(axis=-2)


def final_log_odds(shares: Array, births: Array) -> Array:
    """The ratios of those `final_births`, (..., cohort, parity)."""
    return to_log_odds(final_births(shares, births))


def to_log_odds(totals: Array) -> Array:
    """From (..., order) births per woman."""
    before = np.concatenate([np.ones_like(totals[..., :1]), totals[..., :-1]], axis=-1)
    ratios = np.maximum(totals / (before + 1e-12), _EDGE)
    return np.concatenate(
        [logit(np.minimum(ratios[..., :-1], 1 - _EDGE)), np.log(ratios[..., -1:])], axis=-1
    )


def sensitivity(log_odds: Array) -> Array:
    """The change in (..., parity) log odds for one in the log of all the parity's intensities."""
    slope = np.logaddexp(0, log_odds) / expit(log_odds)
    slope[..., -1] = 1
    return slope


def scaling_for(
    wanted: Array, shares: Array, intensities: Array, ramp: Array, most: float
) -> Array:
    """The s at which intensities × exp(s × ramp) end at the `wanted` log odds, by Newton's method.

    `wanted` and s are (..., cohort, parity), and s is 0 where `wanted` is NaN. `intensities` and
    `ramp` are (..., cohort, age, parity). A ratio that is out of reach leaves s at ±`most`.
    """
    scaling = np.zeros(intensities[..., 0, :].shape)
    for _ in range(_ROUNDS):
        births = births_to_come(shares, intensities * np.exp(scaling[..., None, :] * ramp))
        found = final_log_odds(shares, births)
        # On the scale of the log cumulated intensity, the answer is nearly linear in s.
        gap = np.nan_to_num(_log_hazard(wanted) - _log_hazard(found))
        total = final_births(shares, births)
        movable = (births * ramp).sum(axis=-2) / (total + 1e-12)
        closed = found[..., :-1]
        movable[..., :-1] = np.log1p(movable[..., :-1] * np.exp(closed)) / np.logaddexp(0, closed)
        step = np.clip(gap / np.maximum(movable, 0.02), -_LONGEST_STEP, _LONGEST_STEP)
        before, scaling = scaling, np.clip(scaling + step, -most, most)
        if np.abs((scaling - before) * movable).max() < _NEAR:
            break
    return scaling


def _log_hazard(log_odds: Array) -> Array:
    with np.errstate(invalid="ignore"):
        closed = np.log(np.logaddexp(0, log_odds[..., :-1]))
    return np.concatenate([closed, log_odds[..., -1:]], axis=-1)
