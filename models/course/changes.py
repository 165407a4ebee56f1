"""What a what-if does to the course. Nothing before a change's first year is touched."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.models.course import ratios
from forecast.models.course.expected import levelled
from forecast.models.course.paths import Paths
from forecast.models.course.start import Start
from forecast.models.parameters import PATHS
from forecast.models.what_if import JUMP_OFF, Change, WhatIf, first_year, parities_of, points_of

_SETTING_IN = 3  # years over which a change of the ratios reaches a cohort's intensities
_FURTHEST = 12.0  # that a what-if scales log intensities


def changed_paths(paths: Paths, what_if: WhatIf, start: Start) -> tuple[Paths, Array]:
    """The paths under a what-if, or the same object where it changes none of them.

    Beside them comes the place among the years from which each parity's γ is fixed.
    """
    years = start.year + np.arange(1, paths.quantum.shape[1] + 1)
    after = replace(
        paths, trends=paths.trends.copy(), swings=paths.swings.copy(), quantum=paths.quantum.copy()
    )
    held = np.full(paths.quantum.shape[-1], len(years))
    for change in what_if.changes:
        if change.path not in PATHS:
            continue
        if (first := first_year(change, years[0]) - years[0]) >= len(years):
            continue
        chosen, at = parities_of(change, len(held)), PATHS.index(change.path)
        is_level = change.path == "quantum"
        path = after.quantum if is_level else after.trends[:, :, at]
        today = np.ones((1, len(held))) if is_level else levelled(start.trends[-1])[[at]]
        last = (path[:, first - 1] if first else today)[:, None, chosen]
        path[:, first:, chosen] = _moved(change, years[first:], path[:, first:, chosen], last)
        if change.fix is not None and not is_level:
            after.swings[:, first:, at, chosen] = 0
            if change.path == "gamma":
                held[chosen] = np.minimum(held[chosen], first)
    same = all(np.array_equal(one, getattr(paths, name)) for name, one in vars(after).items())
    return paths if same else after, held


def _moved(change: Change, years: Array, path: Array, last: Array) -> Array:
    """A path, (draw, year, parity), fixed or shifted. `last` is its value before these years."""
    if change.fix == JUMP_OFF:
        return last
    keys, targets = points_of(change, years[0])
    target = np.interp(years, keys, targets)[:, None]
    arrived = np.interp(years, [years[0] - 1, keys[0]], [0, 1])[:, None]
    if change.fix is not None:
        return (1 - arrived) * last + arrived * target
    return path * (1 + arrived * target) if change.path == "quantum" else path + arrived * target


def changed_ratios(intensities: Array, what_if: WhatIf, start: Start, horizon: int) -> Array:
    """(draw, year, age, parity) intensities, scaled cohort by cohort to a what-if's ratios."""
    changes = [change for change in what_if.changes if change.path == "progression_ratio"]
    if not changes:
        return intensities
    born = ratios.cohorts_within(start, horizon)
    shares, ahead = ratios.parities_today(start, born), ratios.years_ahead(start, born)
    met = ratios.by_cohort(start, born, intensities)
    births = ratios.births_to_come(shares, met)
    own = expit(ratios.final_log_odds(shares, births))
    totals = ratios.final_births(shares, births)

    wanted, ramp = own.copy(), np.zeros(met.shape[1:])
    for change in changes:
        since = ahead - (first_year(change, start.year + 1) - start.year - 1)
        own_ramp = np.clip(since / _SETTING_IN, 0, 1)[..., None]
        to_come = ratio((births * own_ramp).sum(axis=-2), totals).mean(axis=0)
        youngest = ratios.youngest_cohort(start) + int((ahead - since)[0, 0])
        chosen = _set(change, wanted, born, to_come, youngest)
        ramp[..., chosen] = np.maximum(ramp[..., chosen], own_ramp)
    if np.array_equal(wanted, own):
        return intensities
    # The other parities keep their ratios, although other women now reach them.
    ramp = np.where(ramp.any(axis=(0, 1)), ramp, ramp.max(axis=-1, keepdims=True))
    log_odds = logit(np.clip(wanted, 1e-9, 1 - 1e-9))
    scaling = ratios.scaling_for(log_odds, shares, met, ramp, _FURTHEST)
    factor = np.ones(
        (len(met), len(born) + intensities.shape[1] - horizon, *met.shape[2:]), met.dtype
    )
    scaling[scaling <= -_FURTHEST] *= 10  # a cohort that is past its ratio has no more
    factor[:, : len(born)] = np.exp(scaling[:, :, None] * ramp)
    return intensities * ratios.by_year(start, born, factor, intensities.shape[1])


def _set(change: Change, shares: Array, born: Array, to_come: Array, youngest: int) -> list[int]:
    """Fix or shift ratios in place. Older cohorts follow as far as they have births to come."""
    chosen = parities_of(change, shares.shape[-1])
    keys, targets = points_of(change, youngest)
    if keys[0] < born[0]:
        raise InputError(
            "what-if change of progression_ratio",
            f"the cohort of {keys[0]} has finished its childbearing",
            f"Name cohorts from {born[0]} on.",
        )
    target, own = np.interp(born, keys, targets)[:, None], shares[..., chosen]
    first = min(keys[0] - born[0], len(born) - 1)
    arrived = np.minimum(ratio(to_come, to_come[first], 1), 1)[:, chosen]
    if keys[0] > youngest:  # there is time for the change to set in evenly, among those to come
        arrived = np.interp(born, [youngest, keys[0]], [0, 1])[:, None]
    if change.fix is None:
        moved = own + arrived * target
    else:
        gap = arrived * (target - own[:, [first]])
        moved = np.where((born >= keys[0])[:, None], target, own + gap)
    shares[..., chosen] = np.clip(moved, 0, 1)
    return chosen
