"""Years after the regions' last. They bring the whole up to date, and the regions through it."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from forecast.data import FertilityData
from forecast.errors import ForecastWarning
from forecast.reading.assembly.later import joined, later_of
from forecast.regions.territory.names import listed


def last_with_births(data: FertilityData) -> int:
    """The last year whose births are known by age, with or without their order."""
    if data.later is None:
        return int(data.years[-1])
    known = data.later.years[np.isfinite(data.later.births).all(axis=1)]
    return int(max([data.years[-1], *known]))


def ending_in(last: int, whole: FertilityData) -> FertilityData:
    """The whole up to a year, with all that is known after it as its `later`."""
    if whole.years[-1] == last:
        return whole
    past = whole.until(last)
    return replace(past, later=joined(past, [later_of(whole, past), whole.later]))


def notes_on_later(regions: Mapping[str, FertilityData], whole: FertilityData) -> list[str]:
    """What becomes of the regions' own later years, if they have any."""
    last = whole.years[-1]
    if not (newer := [name for name, data in regions.items() if last_with_births(data) > last]):
        return []
    used = last_with_births(whole) > last
    use = f"count only through those of {whole.name}" if used else "are not used"
    note = f"The births after {last} of {listed(newer)} have no birth order, and {use}."
    if not used:
        warnings.warn(note, ForecastWarning, stacklevel=4)
    return [note]
