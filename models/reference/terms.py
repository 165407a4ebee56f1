"""What a population's past says about its future: the terms of the two regressions.

A trend is a yearly change in logs, and "trend 3 to 8" is that from eight to three years before
the jump-off. Each term is worked out for every year as a jump-off, from nothing later.
"""

import numpy as np

from forecast.arrays import Array
from forecast.models.reference.history import GROUPS, MIDDLES, WIDTH, History, log_rate, log_tfr

Terms = dict[str, Array]
# These describe a state and not a change, so they are measured from their mean.
STATES = (
    *("log TFR", "mean age", "spread of ages", "share under 20", "share at 40 to 44"),
    *("own share", "slope", "share up to here"),
)
# The yearly changes in log TFR, over one year and over three, whose direction is plain.
_CLEAR_CHANGE, _CLEAR_TREND = 0.03, 0.02
# Roughness is the mean size of the change in those changes. It is measured from a usual one.
_SMOOTH, _ROUGH, _ROUGHNESS_MEMORY = 0.004, 0.018, 0.9


def terms_of(history: History) -> dict[str, Terms]:
    """Each regression's terms, for every year as a jump-off. The TFR alone has no schedule."""
    schedule = {"schedule": schedule_terms(history)} if history.has_ages else {}
    return {"tfr": tfr_terms(history), **schedule}


def tfr_terms(history: History) -> Terms:
    """The terms of the change in log TFR, each as (year, 1).

    A trend does not go on in proportion to its size: falls last longer than rises, its direction
    says more than its steepness, and one year's change says less in a series that is rough.
    """
    level = log_tfr(history.recent)[..., None]
    changes = -np.diff(level, axis=1)
    bends = np.abs(np.diff(changes, axis=1))
    lately = np.average(bends, axis=1, weights=_ROUGHNESS_MEMORY ** np.arange(bends.shape[1]))
    terms = _level_terms(level)
    if history.has_ages:
        terms |= _age_terms(history, _births_missing(history))
        terms["spread of ages"] = _mean_and_spread(history)[1][:, 0]
    return {
        **terms,
        "fall 0 to 2": np.minimum(_trend(level, 0, 2), 0),
        "direction 0 to 1": np.tanh(changes[:, 0] / _CLEAR_CHANGE),
        "direction 0 to 3": np.tanh(_trend(level, 0, 3) / _CLEAR_TREND),
        "TFR trend 0 to 1 times roughness": changes[:, 0] * np.log((lately + _SMOOTH) / _ROUGH),
    }


def schedule_terms(history: History) -> Terms:
    """The terms of the change in each group's log rate, each as (year, group)."""
    shares, missing = _log_shares(history), _births_missing(history)
    common = _level_terms(log_tfr(history.recent)[..., None]) | _age_terms(history, missing)
    now = history.recent[:, 0]
    slope = np.gradient(shares[:, 0], axis=-1)
    mean_age, spread = _mean_and_spread(history)
    terms = {
        **common,
        "mean age": mean_age[:, 0],
        "spread of ages": spread[:, 0],
        "share under 20": shares[:, 0, [0]],
        "share at 40 to 44": shares[:, 0, [5]],
        **{
            f"own trend {a} to {b}": _trend(shares, a, b)
            for a, b in ((0, 1), (1, 3), (3, 6), (6, 12))
        },
        # Recuperation: what the women who are coming up to this age did when they were younger.
        "trend 0 to 5, five years younger": _younger(_trend(shares, 0, 5), 1),
        "trend 5 to 10, five years younger": _younger(_trend(shares, 5, 10), 1),
        "trend 0 to 10, ten years younger": _younger(_trend(shares, 0, 10), 2),
        "trend 0 to 5, five years older": _younger(_trend(shares, 0, 5), -1),
        "births missing": missing[:, 2::WIDTH],
        "births missing, five years younger": _younger(missing[:, 2::WIDTH], 1),
        "births missing, ten years younger": _younger(missing[:, 2::WIDTH], 2),
        # What a shift of the whole schedule does to the rate at one age: Kohler and Ortega's γ.
        "postponement times slope": slope * common["postponement 0 to 5"],
        "slope": slope,
        "own share": shares[:, 0],
        "share up to here": (now.cumsum(axis=-1) - now / 2) / now.sum(axis=-1, keepdims=True),
    }
    return {name: np.broadcast_to(term, now.shape) for name, term in terms.items()}


def _level_terms(level: Array) -> Terms:
    return {
        "constant": np.ones_like(level[:, 0]),
        **{
            f"TFR trend {a} to {b}": _trend(level, a, b)
            for a, b in ((0, 1), (1, 3), (3, 8), (8, 14))
        },
        "log TFR": level[:, 0],
    }


def _age_terms(history: History, missing: Array) -> Terms:
    mean_age, spread = _mean_and_spread(history)
    return {
        "postponement 0 to 5": _trend(mean_age, 0, 5),
        "postponement 5 to 12": _trend(mean_age, 5, 12),
        "widening 0 to 5": _trend(spread, 0, 5),
        "births missing at 30": missing[:, [30 - 15]],
        "births missing at 40": missing[:, [40 - 15]],
    }


def _mean_and_spread(history: History) -> tuple[Array, Array]:
    weights = history.recent / history.recent.sum(axis=-1, keepdims=True)
    mean_age = weights @ MIDDLES[:, None]
    return mean_age, np.sqrt(weights @ MIDDLES[:, None] ** 2 - mean_age**2)


def _log_shares(history: History) -> Array:
    return log_rate(history.recent) - log_tfr(history.recent)[..., None]


def _trend(recent: Array, later: int, earlier: int) -> Array:
    return (recent[:, later] - recent[:, earlier]) / (earlier - later)


def _younger(values: Array, groups: int) -> Array:
    return values[:, np.clip(np.arange(len(GROUPS)) - groups, 0, len(GROUPS) - 1)]


def _births_missing(history: History) -> Array:
    """How far each cohort's births so far fall short of what the year's rates would have given.

    It is a share of the TFR, (year, age from 15). Before the data, the first year's rates hold.
    """
    rates, now = (np.repeat(one, WIDTH, axis=-1) for one in (history.rates, history.recent[:, 0]))
    years, ages = rates.shape
    earlier, so_far = np.pad(rates, [(ages, 0), (0, 0)], "edge"), now.copy()
    for back in range(1, ages):
        so_far[:, back:] += earlier[ages - back : ages - back + years, :-back]
    return (now.cumsum(axis=-1) - so_far) / now.sum(axis=-1, keepdims=True)
