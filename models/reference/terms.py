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


def tfr_terms(history: History) -> Terms:
    """The terms of the change in log TFR, each as (year, 1)."""
    shares, missing = _log_shares(history), _births_missing(history)
    return {
        **_common_terms(history, missing),
        **{f"trend of share at {GROUPS[at]}": _trend(shares, 0, 5)[:, [at]] for at in range(5)},
    }


def schedule_terms(history: History) -> Terms:
    """The terms of the change in each group's log rate, each as (year, group)."""
    shares, missing = _log_shares(history), _births_missing(history)
    common, now = _common_terms(history, missing), history.recent[:, 0]
    slope = np.gradient(shares[:, 0], axis=-1)
    terms = {
        **common,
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


def _common_terms(history: History, missing: Array) -> Terms:
    level, shares = log_tfr(history.recent)[..., None], _log_shares(history)
    weights = history.recent / history.recent.sum(axis=-1, keepdims=True)
    mean_age = weights @ MIDDLES[:, None]
    spread = np.sqrt(weights @ MIDDLES[:, None] ** 2 - mean_age**2)
    return {
        "constant": np.ones_like(level[:, 0]),
        **{
            f"TFR trend {a} to {b}": _trend(level, a, b)
            for a, b in ((0, 1), (1, 3), (3, 8), (8, 14))
        },
        "log TFR": level[:, 0],
        "mean age": mean_age[:, 0],
        "postponement 0 to 5": _trend(mean_age, 0, 5),
        "postponement 5 to 12": _trend(mean_age, 5, 12),
        "spread of ages": spread[:, 0],
        "widening 0 to 5": _trend(spread, 0, 5),
        "births missing at 30": missing[:, [30 - 15]],
        "births missing at 40": missing[:, [40 - 15]],
        "share under 20": shares[:, 0, [0]],
        "share at 40 to 44": shares[:, 0, [5]],
    }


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
