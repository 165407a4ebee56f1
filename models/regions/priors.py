"""The default priors of the regions' model."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from forecast.errors import InputError
from forecast.models.parameters import Link, Prior, Range, single
from forecast.models.priors import unknown_name
from forecast.models.regions.curves import COMPONENTS

NAME = "regions"


def _by_component(meaning: str, link: Link, ends: Range) -> Prior:
    return Prior(NAME, meaning, link, (ends,) * len(COMPONENTS), "component")


PRIORS = {
    "departure_size": _by_component(
        "typical departure from the whole in the first year, relative", "log", (0.03, 0.3)
    ),
    "departure_persistence": _by_component(
        "share of a departure that is left a year on", "logit", (0.9, 0.998)
    ),
    "departure_shock": _by_component(
        "typical lasting change in a departure in a year", "log", (0.002, 0.03)
    ),
    "trend_size": _by_component(
        "typical trend in a departure: its steady change a year", "log", (0.0007, 0.01)
    ),
    "trend_persistence": _by_component(
        "share of such a trend that is left a year on", "logit", (0.6, 0.95)
    ),
    "passing_shock": _by_component(
        "typical departure that lasts one year only, beyond chance", "log", (0.002, 0.03)
    ),
    "size_effect": single(
        NAME,
        "how much calmer large regions are: shocks go as size to minus this power",
        "linear",
        (-0.1, 0.4),
    ),
}
_POSSIBLE = {"log": (0, 2), "logit": (0, 1), "linear": (-1, 1)}


def chosen_priors(given: Mapping[str, Any] | None) -> dict[str, Prior]:
    """The priors, with some replaced: by one range, or by a range for each of some components."""
    if not isinstance(given, Mapping | None):
        mend = 'Give ranges by name, such as {"departure_shock": (0.005, 0.02)}.'
        raise InputError("region_priors", f"they are a {type(given).__name__}", mend)
    priors = dict(PRIORS)
    for name, wanted in (given or {}).items():
        if name not in PRIORS:
            raise unknown_name("region_priors", "parameter", name, PRIORS)
        prior, place = PRIORS[name], f"region_priors.{name}"
        ranges = dict(zip(COMPONENTS, prior.ranges, strict=False))
        by_component = prior.dim and isinstance(wanted, Mapping)
        for label, ends in (wanted if by_component else dict.fromkeys(ranges, wanted)).items():
            if label not in ranges:
                raise unknown_name(place, "component", label, COMPONENTS)
            ranges[label] = _checked(place, prior, ends)
        priors[name] = replace(prior, ranges=tuple(ranges.values()))
    return priors


def _checked(place: str, prior: Prior, ends: Any) -> Range:
    least, most = _POSSIBLE[prior.link]
    is_pair = isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2
    if is_pair and all(isinstance(end, Real) for end in ends) and least < ends[0] < ends[1] < most:
        return float(ends[0]), float(ends[1])
    raise InputError(
        place,
        f"{ends!r} is not a range between {least} and {most}",
        f"Give [low, high], such as {list(prior.ranges[0])} ({prior.meaning}).",
    )
