"""An office's own paths of life expectancy and of net migration, to centre a forecast on.

As with the TFR, a path starts from the last known year, is interpolated, and keeps its last value.
"""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.models.mortality.future import LIVES

Path: TypeAlias = "float | Mapping[int, float] | pd.Series"
LifePath: TypeAlias = "Path | Mapping[str, Path]"


def centred_lives(lives: Array, given: LifePath, years: Array, today: pd.Series) -> Array:
    """(draw, year, sex) life expectancies, shifted so that their medians follow the path.

    One path is of the sexes' mean. `today` has each sex's last known value, by name.
    """
    middle, place = np.median(lives, axis=0), "life_expectancy"
    if not (isinstance(given, Mapping) and any(isinstance(key, str) for key in given)):
        path = yearly(given, years, today.mean(), place, LIVES)
        return lives + (path - middle.mean(axis=1))[:, None]
    if set(given) != set(today.index):
        mend = f"Give one path, or one each for {' and '.join(today.index)}."
        raise InputError(place, f"it has paths for {', '.join(map(repr, given))}", mend)
    paths = [yearly(given[sex], years, today[sex], f"{place}, {sex}", LIVES) for sex in today.index]
    return lives + np.column_stack(paths) - middle


def yearly(
    given: Any, years: Array, today: float, place: str, bounds: tuple[float, float]
) -> Array:
    """A path's value in each of the years. A number holds in all of them."""
    points = list(given.items() if isinstance(given, Mapping | pd.Series) else [(years[0], given)])
    keys, example = [year for year, _ in points], f"{{{years[-1]}: {round(today):_}}}"
    if not keys or len(set(keys)) < len(keys) or not all(isinstance(k, Integral) for k in keys):
        raise InputError(place, "it is not keyed by distinct years", f"Use {example}.")
    for _, value in points:
        is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        if not (is_number and bounds[0] <= value <= bounds[1]):
            cause = f"{value!r} is not a number from {bounds[0]:,.0f} to {bounds[1]:,.0f}"
            raise InputError(place, cause, f"Give a path such as {example}.")
    if max(keys) < years[0]:
        cause = f"it ends in {max(keys)}, before the forecast"
        raise InputError(place, cause, f"Name years from {years[0]} on.")
    if min(keys) >= years[0]:
        points.append((years[0] - 1, today))
    return np.interp(years, *np.array(sorted(points), float).T)
