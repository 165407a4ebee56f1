"""The priors that a fit starts from: the user's, and for the rest what the reference has learnt."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import ForecastWarning
from forecast.models.course.outlook import outlook_of
from forecast.models.course.start import start_of
from forecast.models.course.surprises import usual_surprises
from forecast.models.former import LONG_RUN, OTHER_LONG_RUNS
from forecast.models.parameters import LABELS, PATHS, Z95, Range
from forecast.models.pooled.priors import learnt_ranges
from forecast.models.priors import DEFAULTS, Priors, stated_places
from forecast.models.reference.history import history_of
from forecast.models.reference.parities import with_parities
from forecast.models.reference.reference import shipped
from forecast.models.settings import Settings, specify
from forecast.models.tempo import TEMPO

# Each of the pooled model's priors sets these of the other models, unless they are stated.
PASSED_ON = {
    "tfr_volatility": ("quantum_shock",),
    "schedule_volatility": ("gamma_shock", "delta_shock"),
    "pooled_late_rise": ("tempo_late_rise", "cohort_late_rise"),
}


def starting_priors(data: FertilityData, settings: Settings) -> Priors:
    """The settings' priors, with those that are left at their defaults set for this fit."""
    given, reference = settings.priors, settings.reference or shipped()
    ranges: dict[str, Any] = given.to_dict()
    ranges |= {
        name: ends
        for name, ends in learnt_ranges(reference, history_of(data)).items()
        if given[name] == DEFAULTS[name]
    }
    ranges |= dict.fromkeys([LONG_RUN, *OTHER_LONG_RUNS], _long_run(given) or ranges[LONG_RUN])
    if not data.has_ages:
        return Priors(**ranges)

    start = start_of(data)
    surprises = usual_surprises(start, with_parities(reference.parameters))
    usual = {f"{path}_shock": one for path, one in zip(PATHS, surprises, strict=True)}
    for source, names in PASSED_ON.items():
        for name in names:
            if name in usual:  # a volatility is a multiple of the usual shock
                ends = np.outer(usual[name], ranges[source])
                ends *= np.minimum(TEMPO.largest[name] * 0.99 / ends[:, 1:], 1)
                ranges[name] = _unless_stated(name, given, ends)
            elif not stated_places(name, given):
                ranges[name] = ranges[source]
    if data.has_orders:
        so_far = specify(replace(settings, priors=Priors(**ranges)), TEMPO)
        centre = outlook_of(start, so_far, 0).youngest_ratios[0]
        spread = Z95 * DEFAULTS["progression_ratio"].normal(len(centre))[1]
        ends = expit(centre[:, None] + np.outer(spread, [-1, 1]))
        ranges["progression_ratio"] = _unless_stated("progression_ratio", given, ends)
    return Priors(**ranges)


def _long_run(given: Priors) -> Range | None:
    """The belief about the long run, under whichever of its names it is stated.

    A fit's own priors have it under all three, so one that differs from the others is the edit.
    """
    beliefs = {
        n: given[n].ranges[0] for n in (LONG_RUN, *OTHER_LONG_RUNS) if stated_places(n, given)
    }
    if len(set(beliefs.values())) < 2:
        return next(iter(beliefs.values()), None)
    ranges = list(beliefs.values())
    alone = [one for one in ranges if ranges.count(one) == 1]
    if len(alone) == 1:
        return alone[0]
    low, high = _rounded(np.exp(np.log(ranges).mean(axis=0)))
    warnings.warn(
        f"{' and '.join(beliefs)} are names of the one long run, and have different ranges. Their "
        f"mean is used: {low:g} to {high:g}. State {LONG_RUN} alone.",
        ForecastWarning,
        stacklevel=4,
    )
    return low, high


def _unless_stated(name: str, given: Priors, ends: Array) -> dict[str, Range]:
    """A prior's ranges by parity, with (parity, 2) `ends` for those that are not stated."""
    stated = stated_places(name, given)
    return {
        label: own if place in stated or place >= len(ends) else _rounded(ends[place])
        for place, (label, own) in enumerate(zip(LABELS["parity"], given[name].ranges, strict=True))
    }


def _rounded(ends: Array) -> Range:
    """To three significant digits, where that leaves the range much as it is."""
    low, high = (float(f"{end:.3g}") for end in ends)
    return (low, high) if low < high and not 0.99 < high <= 1 else (float(ends[0]), float(ends[1]))
