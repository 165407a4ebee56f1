"""The priors that a fit starts from: the user's, and for the rest what the reference has learnt."""

from typing import Any

import numpy as np
from scipy.special import expit, ndtri
from scipy.stats import qmc

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.cohort import COHORT
from forecast.models.cohort.evidence import youngest_ratios
from forecast.models.cohort.ratios import children
from forecast.models.parameters import Z95, Prior, Range
from forecast.models.pooled.priors import learnt_ranges
from forecast.models.priors import DEFAULTS, Priors
from forecast.models.reference.reference import shipped
from forecast.models.settings import Settings, specify

# Each model's long-run level over the TFR's. Postponement at its usual long-run pace keeps the TFR
# this far below the tempo-adjusted level, and below completed fertility.
LONG_RUNS = {"tfr_long_run": 1.0, "quantum_long_run": 1.06, "cohort_long_run": 1.06}


def starting_priors(data: FertilityData, settings: Settings) -> Priors:
    """The settings' priors, with those that are left at their defaults set for this fit.

    The reference gives what it has learnt, and a belief about the long run that is stated for one
    model is passed on to the others.
    """
    given, learnt = settings.priors, learnt_ranges(settings.reference or shipped())
    stated = {name for name in given if given[name] != DEFAULTS[name]}
    ranges: dict[str, Any] = given.to_dict()
    ranges |= {name: ends for name, ends in learnt.items() if name not in stated}

    beliefs = [np.divide(ranges[name], LONG_RUNS[name]) for name in LONG_RUNS if name in stated]
    if data.has_orders:
        centre = youngest_ratios(data, specify(settings, COHORT))
        ranges["progression_ratio"] = _around(centre, given["progression_ratio"])
    if "progression_ratio" in stated:
        own = Priors(progression_ratio=ranges["progression_ratio"])["progression_ratio"]
        parities = len(data.orders) if data.has_orders else len(own.ranges)
        beliefs.append(_children_within(own, parities) / LONG_RUNS["cohort_long_run"])
        if "cohort_long_run" not in stated:
            ranges["cohort_long_run"] = _rounded(beliefs[-1] * LONG_RUNS["cohort_long_run"])
            stated.add("cohort_long_run")

    level = np.exp(np.log(beliefs).mean(axis=0)) if beliefs else np.array(learnt["tfr_long_run"])
    for name in LONG_RUNS.keys() - stated:
        if beliefs or name != "quantum_long_run":
            ranges[name] = _rounded(level * LONG_RUNS[name])
    return Priors(**ranges)


def _around(centre: Array, prior: Prior) -> dict[int, Range]:
    """The ratios' ranges, with those that are not stated moved to these log odds."""
    default = DEFAULTS["progression_ratio"]
    spread = Z95 * default.normal(len(centre))[1][:, None] * [-1, 1]
    moved = expit(centre[:, None] + spread)
    return {
        parity: _rounded(moved[parity])
        if parity < len(centre) and ends == default.ranges[parity]
        else ends
        for parity, ends in enumerate(prior.ranges)
    }


def _children_within(prior: Prior, parities: int) -> Array:
    """The 95% range of completed fertility that a prior of the progression ratios implies."""
    mean, sd = prior.normal(parities)
    standard = ndtri(qmc.Halton(parities, scramble=False).random(501)[1:])
    return np.quantile(children(expit(mean + sd * standard)), [0.025, 0.975])


def _rounded(ends: Array) -> Range:
    """To three significant digits, where that leaves a range."""
    low, high = (float(f"{end:.3g}") for end in ends)
    return (low, high) if low < high != 1 else (float(ends[0]), float(ends[1]))
