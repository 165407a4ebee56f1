"""What Kohler and Ortega's account of tempo expects at low fertility, whatever the examples say.

Past jump-offs hold few whole episodes of postponement, so a regression alone learns them late. At
low fertility the course therefore also leans on three things. A run of changes in the TFR fades.
The pace of postponement γ returns to a usual one, which ends as births near the end of their room.
And while γ is above that pace, the TFR is low by the tempo effect, which it later makes up.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.reference.history import MIDDLES, History, log_tfr

_WEIGHT, _AGE_WEIGHT = 0.5, 0.75  # beside the regressions at low fertility: TFR and mean age
LOW_TFR, HIGH_TFR = 2.1, 3.5  # between these TFRs the weight falls to 0
_RUN_LEFT, _RUN_GAIN = 0.5, 0.65  # of a run, a year on; and of a surprise, that joins it
_PACE_LEFT, _PACE_GAIN = 0.87, 0.7
# The usual pace before any data, and the examples that this counts as. Slower is no postponement.
_FIRST_PACE, _FIRST_EXAMPLES, _SLOWEST = 0.12, 300, 0.03
_LATEST_MEAN_AGE, _SLOWING = 35.5, 2.5  # the usual pace slows over these years before that age
_USUAL_YEARS = 35  # after which it has halved in any case


@dataclass(frozen=True)
class Postponement:
    """Arrays are (year,), from the jump-off on.

    Attributes:
        weight: Of this account, beside the regressions, in the TFR.
        age_weight: Likewise, in the mean age.
        run: The change in log TFR that carries the last years' on.
        tempo_effect: What γ's distance from its usual pace does to the log TFR.
        mean_age: The mean age at birth.
    """

    weight: float
    age_weight: float
    run: Array
    tempo_effect: Array
    mean_age: Array


def mean_age_of(rates: Array) -> Array:
    """Of (..., group) rates."""
    return rates @ MIDDLES / rates.sum(axis=-1)


def lowness(history: History) -> float:
    """1 where fertility is low at the jump-off, and 0 where it is high."""
    return float(np.interp(np.exp(log_tfr(history.recent[-1, 0])), [LOW_TFR, HIGH_TFR], [1, 0]))


def learn_pace(levels: Array, paces: Array, weights: Array) -> float:
    """The usual pace of postponement, from examples' log TFRs and yearly rises in the mean age."""
    weights = weights * (levels < np.log(LOW_TFR)) * (paces > _SLOWEST)
    total = weights @ paces + _FIRST_EXAMPLES * _FIRST_PACE
    return float(total / (weights.sum() + _FIRST_EXAMPLES))


def postponement_of(learnt: xr.Dataset, history: History, horizon: int) -> Postponement:
    """From the last year's smoothed past."""
    levels, low = log_tfr(history.recent[-1]), lowness(history)
    back, ahead = np.arange(len(levels) - 1), np.arange(horizon + 1)
    run = -np.diff(levels) @ (_RUN_GAIN * (_RUN_LEFT * (1 - _RUN_GAIN)) ** back)
    if not history.has_ages:
        return Postponement(_WEIGHT * low, 0, run * _RUN_LEFT**ahead, 0 * ahead, np.nan * ahead)
    ages = mean_age_of(history.recent[-1])
    pace = np.average(-np.diff(ages), weights=(1 - _PACE_GAIN) ** back)
    usual_pace = float(learnt.get("postponement_pace", _FIRST_PACE))

    def usual(age: float, year: int) -> float:
        room = np.tanh(max(_LATEST_MEAN_AGE - age, 0) / _SLOWING)
        return float(usual_pace * room * 0.5 ** ((year / _USUAL_YEARS) ** 2))

    unusual = np.clip(pace - usual(ages[0], 0), -0.4, 0.4) * _PACE_LEFT**ahead
    mean_age = [float(ages[0])]
    for year in ahead[1:]:
        mean_age.append(mean_age[-1] + usual(mean_age[-1], year) + unusual[year])
    return Postponement(
        _WEIGHT * low,
        _AGE_WEIGHT * low,
        run * _RUN_LEFT**ahead,
        np.log1p(-low * unusual),
        np.array(mean_age),
    )


def at_mean_age(rates: Array, mean_age: Array) -> Array:
    """(year, group) rates, tilted over age until they have these mean ages."""
    for _ in range(3):
        apart = MIDDLES - mean_age_of(rates)[:, None]
        variance = (rates * apart**2).sum(axis=-1) / rates.sum(axis=-1)
        rates = rates * np.exp(apart * ((mean_age - mean_age_of(rates)) / (variance + 1))[:, None])
    return rates
