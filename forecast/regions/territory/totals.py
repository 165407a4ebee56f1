"""Finding the rows of a file that are sums of other rows."""

from collections.abc import Mapping

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError

# A country's figures and the sum of its regions differ by rounding and by unknown addresses.
TOLERANCE = 0.02
_EXACT = 0.001
_YEARS = 5  # the latest that are compared
_NAMES = {
    *("total", "all", "all regions", "whole country", "nationwide", "national"),
    *(
        "insgesamt",
        "totaal",
        "totale",
        "totalt",
        "riket",
        "i alt",
        "koko maa",
        "전국",
        "계",
        "全国",
    ),
}


def is_called_total(name: str) -> bool:
    """Whether a name is one that offices give to all regions together."""
    return name.strip().casefold() in _NAMES


def find_total(populations: Mapping[str, FertilityData]) -> str | None:
    """The population that is called a total, or whose births and women are those of the others."""
    for name in populations:
        if is_called_total(name):
            return name
    if len(populations) < 3:
        return None
    counts = _counts(populations)
    largest = int(counts.sum(axis=1).argmax())
    others = counts.sum(axis=0) - counts[largest]
    return list(populations)[largest] if _agree(others, counts[largest], TOLERANCE) else None


def check_no_subtotals(regions: Mapping[str, FertilityData]) -> None:
    """Refuse a region that is the sum of several just before or after it, as in a nested table."""
    names, counts = list(regions), _counts(regions)
    for place, name in enumerate(names):
        for run in (slice(place + 1, None), slice(place - 1, None, -1) if place else slice(0)):
            matches = _agree(counts[run].cumsum(axis=0)[1:], counts[place], _EXACT)
            if matches.any():
                parts = names[run][: matches.argmax() + 2]
                raise InputError(
                    name,
                    f"it is the sum of the {len(parts)} regions from {parts[0]} to {parts[-1]}, "
                    "whose births would count twice",
                    "Leave out either it or them (--leave-out). Groups can be added up afterwards.",
                )


def _counts(populations: Mapping[str, FertilityData]) -> Array:
    """Births and women in the latest years that all of them have, (population, figure)."""
    last = min(data.years[-1] for data in populations.values())
    years = np.arange(last - _YEARS + 1, last + 1)
    counts = np.zeros((len(populations), 2, _YEARS))
    for own, data in zip(counts, populations.values(), strict=True):
        figures = np.array([data.births.sum(axis=(1, 2)), data.exposure.sum(axis=1)])
        own[:, np.isin(years, data.years)] = figures[:, np.isin(data.years, years)]
    first = max(data.years[0] for data in populations.values())
    return counts[..., years >= min(first, last)].reshape(len(counts), -1)


def _agree(sums: Array, counts: Array, tolerance: float) -> Array:
    return np.asarray((abs(sums - counts) <= tolerance * counts).all(axis=-1))
