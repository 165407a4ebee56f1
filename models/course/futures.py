"""From a block of draws to the intensities of the course, with its beliefs and what-ifs."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import imul

import numpy as np
import xarray as xr

from forecast.arrays import Array, single
from forecast.models.course.changes import changed_paths, changed_ratios
from forecast.models.course.cohorts import believed_ratios, cohort_effects
from forecast.models.course.outlook import Outlook
from forecast.models.model import Values
from forecast.models.parameters import PATHS
from forecast.models.what_if import WhatIf

LIMITED = "limited"
# What each limit does in a draw in which it binds.
LIMITS = {
    "mean age": "the mean age at birth is held back by over half a year, as it nears "
    "latest_mean_age or earliest_mean_age. State those priors to give it more room.",
    "late births": "over 5% of the last year's births are moved from late ages, where rates can "
    "rise only by tempo_late_rise. State that prior to give them more room.",
    "ratios": "the prior progression_ratio is out of reach, so the forecast falls short of it.",
}
_YEARS_HELD_BACK, _SHARE_MOVED = 0.5, 0.05


@dataclass(frozen=True)
class Futures:
    """A block of draws.

    Attributes:
        plain: The forecast's intensities, (draw, year, age, parity).
        changed: Those under the what-if. They are `plain` itself where it changes nothing.
        level: The forecast's quantum over the expected one, (draw, year, parity).
        paths: γ, δ and the quantum behind `changed`, in the forecast's years; the expected TFR;
            and 1 where one of the `LIMITS` binds by then.
    """

    plain: Array
    changed: Array
    level: Array
    paths: xr.Dataset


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
        detail = single((last.intensities / last.smooth).T ** fading[:, None, None])
        details.append(np.swapaxes(detail, 1, 2))
        if len(start.birth_shares) > 1:
            details.append(cohort_effects(values, outlook, drift))

    plain, lost = outlook.intensities(values, paths)
    plain = reduce(imul, details, plain)
    believed, out_of_reach = believed_ratios(values, outlook, plain)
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
    more = {LIMITED: limited, "expected_tfr": (("sample", "year"), paths.expected_tfr[:, :horizon])}
    departure = before.quantum / outlook.expected.quantum
    return Futures(plain, changed, departure, xr.Dataset({**variables, **more}, coords))
