"""From a block of draws to the intensities of the course, with its beliefs and what-ifs."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import imul

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logit

from forecast.arrays import Array, single
from forecast.models.course import ratios
from forecast.models.course.changes import changed_paths, changed_ratios
from forecast.models.course.outlook import Outlook
from forecast.models.future.age_noise import momentum
from forecast.models.model import Values
from forecast.models.parameters import PATHS
from forecast.models.shocks import mirrored_normal, shared_normal
from forecast.models.what_if import WhatIf

LIMITED = "limited"
# What each limit does in a draw in which it binds.
LIMITS = {
    "mean age": "the mean age at birth is held back by over half a year, as it nears "
    "latest_mean_age or earliest_mean_age. State those priors to give it more room.",
    "late births": "over 5% of the last year's births are moved from late ages, where rates can "
    "rise only by tempo_late_rise. State that prior to give them more room.",
    "ratios": "no likely intensities reach the prior progression_ratio, so the forecast falls short.",
}
_YEARS_HELD_BACK, _SHARE_MOVED, _MOST_SCALING = 0.5, 0.05, 3.0
RATIO_CENTRE, RATIO_SPREAD = "ratio_centre", "ratio_spread"
_DRIFT_REVERSION = 0.2  # the share of a cohort's own departure that the next does not share
_CHILDLESS_ERROR, _MOST_UNSURE = 0.02, 0.6  # in their share; and in the log of their first births
_SETTLED = 25  # years, after which the youngest cohort has had nearly all its births


@dataclass(frozen=True)
class Futures:
    """A block of draws.

    Attributes:
        plain: The forecast's intensities, (draw, year, age, parity).
        changed: Those under the what-if. They are `plain` itself where it changes nothing.
        level: The forecast's quantum over the expected one, (draw, year, parity).
        paths: γ, δ and the quantum behind `changed`, in the forecast's years; and 1 where
            one of the `LIMITS` binds by then.
    """

    plain: Array
    changed: Array
    level: Array
    paths: xr.Dataset


def with_ratio_moments(values: Values) -> dict[str, Array]:
    """A whole posterior's draws, each with the mean and spread of all their ratios' log odds."""
    if "progression_ratio" not in values:
        return dict(values)
    log_odds = logit(values["progression_ratio"])
    moments = {RATIO_CENTRE: log_odds.mean(axis=0), RATIO_SPREAD: log_odds.std(axis=0)}
    return dict(values) | {k: np.broadcast_to(one, log_odds.shape) for k, one in moments.items()}


def years_needed(ages: Array, horizon: int, what_if: WhatIf) -> int:
    """A change to the ratios is a change to whole cohorts, which outlive the forecast."""
    of_cohorts = any(change.path == "progression_ratio" for change in what_if.changes)
    return horizon + len(ages) * of_cohorts


def futures_of(
    values: Values, outlook: Outlook, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> Futures:
    """The course of each draw. A what-if meets the same errors as the forecast."""
    start, last = outlook.start, outlook.start.jump_off
    values = outlook.with_medians(values, len(next(iter(values.values()))))
    errors, drift = rng.spawn(2)
    paths = outlook.paths(values, errors if what_if.noise else None)
    years = start.year + np.arange(1, paths.quantum.shape[1] + 1)

    details = []
    if what_if.noise:
        fading = outlook.specification.assumed["detail_memory"] ** (years - start.year)
        details.append(np.swapaxes(single((last.intensities / last.smooth).T ** fading[:, None, None]), 1, 2))
        if len(start.birth_shares) > 1:
            details.append(_cohort_effects(values, outlook, drift))

    plain, lost = outlook.intensities(values, paths)
    plain = reduce(imul, details, plain)
    believed, out_of_reach = _believed_ratios(values, outlook, plain)
    plain *= single(believed)[:, :, None]

    before = replace(paths, quantum=paths.quantum * believed)
    after, held = changed_paths(before, what_if, start)
    changed = plain
    if after is not before:
        # The limit on late births is the forecast's, whatever the level.
        level = after.quantum / before.quantum * believed
        changed, lost = outlook.intensities(values, replace(after, quantum=paths.quantum), held)
        changed = reduce(imul, [*details, single(level)[:, :, None]], changed)
    changed = changed_ratios(changed, what_if, start, horizon)

    named = dict(zip(PATHS, (*np.moveaxis(after.trends, 2, 0), after.quantum), strict=True))
    variables = {k: (("sample", "year", "parity"), one[:, :horizon]) for k, one in named.items()}
    coords = {"year": years[:horizon], "parity": np.arange(len(start.birth_shares))}
    held_back = (paths.slowed[:, horizon - 1] > _YEARS_HELD_BACK) & (held >= horizon).all()
    binds = np.column_stack([held_back, lost[:, horizon - 1] > _SHARE_MOVED, out_of_reach])
    limited = xr.DataArray(binds.astype(float), {"limit": list(LIMITS)}, ["sample", "limit"])
    departure = before.quantum / outlook.expected.quantum
    return Futures(plain, changed, departure, xr.Dataset(variables, coords).assign({LIMITED: limited}))


def _believed_ratios(values: Values, outlook: Outlook, intensities: Array) -> tuple[Array, Array]:
    """The factor on the quantum, (draw, year, parity), that gives the ratios their posterior.

    A draw whose youngest cohort lies z of the course's standard deviations from its mean is moved
    to z of the posterior's. The factor sets in evenly, until that cohort's mean age at the birth.
    Beside it comes whether a draw's ratios were out of reach.
    """
    start, (count, years, _, parities) = outlook.start, intensities.shape
    if RATIO_CENTRE not in values:
        return np.ones((count, years, parities)), np.zeros(count, bool)
    born = np.array([ratios.youngest_cohort(start)])
    shares, met = ratios.parities_today(start, born), ratios.by_cohort(start, born, intensities)
    mean, spread = outlook.youngest_ratios
    own = ratios.final_log_odds(shares, ratios.births_to_come(shares, met))
    wanted = (values[RATIO_CENTRE] + values[RATIO_SPREAD] * (own[:, 0] - mean) / spread)[:, None]

    ahead, births = np.arange(1, years + 1)[:, None], outlook.expected.rates
    births = ratios.by_cohort(start, born, births)[0] + 1e-12
    peak = ratios.years_ahead(start, born)[0] @ births / births.sum(axis=0)
    ramp = np.sin(np.pi / 2 * np.minimum(ahead / (1.3 * np.maximum(peak, 1)), 1))
    # A firm belief about the long run takes over once that cohort has finished.
    learnt, (_, sd) = outlook.specification.learnt, outlook.specification.beliefs["tfr_long_run"].normal(1)
    lasting = min(float(sd / learnt["long_run_spread"]), 1)
    ramp *= lasting + (1 - lasting) * (1 - float(learnt["reversion"])) ** np.maximum(ahead - _SETTLED, 0)
    along = ratios.by_cohort(start, born, np.broadcast_to(ramp[:, None], intensities.shape[1:]))
    scaling = ratios.scaling_for(wanted, shares, met, along, _MOST_SCALING)
    return np.exp(scaling * ramp), (np.abs(scaling) >= _MOST_SCALING).any(axis=(1, 2))


def _cohort_effects(values: Values, outlook: Outlook, rng: np.random.Generator) -> Array:
    """Each cohort's own factor on its births to come, (draw, year, age, parity). It sets in slowly."""
    start, assumed = outlook.start, outlook.specification.assumed
    years, drift = len(outlook.expected.quantum), values["ratio_drift"]
    born = ratios.cohorts_within(start, years)
    if "drift_floor" in assumed:
        drift = np.maximum(drift, np.quantile(drift, assumed["drift_floor"], axis=0))
    shape = (len(drift), len(born), drift.shape[-1])
    own, childless = rng.spawn(2)
    steps = shared_normal(shape, assumed["ratio_correlation"], own, mirrored=True) * drift[:, None]
    walk = momentum(len(born), 0, _DRIFT_REVERSION) @ steps
    walk *= assumed.get("young_cohort_steps", 3) / 3
    if limit := assumed.get("ratio_walk_limit"):
        walk = limit * np.tanh(walk / limit)
    walk /= ratios.sensitivity(outlook.youngest_ratios[0])
    # Where few of a cohort are still childless, a small error in their number is a large one.
    unsure = np.minimum(_CHILDLESS_ERROR / (ratios.parities_today(start, born)[:, 0] + 1e-9), _MOST_UNSURE)
    walk[..., 0] += unsure * mirrored_normal(shape[:2], childless)
    factor = np.exp(walk)
    # Each year's cohorts are a window of them all, from the youngest to the oldest.
    windows = sliding_window_view(single(np.swapaxes(factor, 1, 2)[..., ::-1]), len(start.ages), axis=-1)
    arrived = single(1 - (1 - _DRIFT_REVERSION) ** np.arange(1, years + 1))[:, None]
    return np.moveaxis(1 + arrived * (windows[:, :, ::-1] - 1), 1, -1)
