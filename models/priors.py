"""Priors as data: each is a range that holds the parameter with 95% probability."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.models.former import LONG_RUN, OTHER_LONG_RUNS
from forecast.models.parameters import LABELS, Prior, Range
from forecast.models.registry import MODELS

DEFAULTS = {name: prior for model in MODELS.values() for name, prior in model.priors.items()}
DEFAULTS |= OTHER_LONG_RUNS
_LARGEST = {name: most for model in MODELS.values() for name, most in model.largest.items()}
_LARGEST |= dict.fromkeys(OTHER_LONG_RUNS, _LARGEST[LONG_RUN])
_BOUNDS = {"linear": (-np.inf, np.inf), "log": (0, np.inf), "logit": (0, 1)}


class Priors(Mapping[str, Prior]):
    """The default priors, with any of them replaced by a range of your own.

    A parameter that has a value for each parity or path takes one range for all, or a mapping
    with a range for some.

    >>> priors = Priors(tfr_long_run=(1.2, 1.7), gamma_long_run={0: (0.1, 0.2)})
    >>> priors["tfr_long_run"].ranges
    ((1.2, 1.7),)
    """

    def __init__(self, /, **ranges: Any) -> None:
        self._priors = dict(DEFAULTS)
        for name, given in ranges.items():
            if name not in DEFAULTS:
                raise unknown_name("priors", "parameter", name, DEFAULTS)
            self._priors[name] = replaced(name, DEFAULTS[name], given, _LARGEST.get(name, np.inf))

    def __getitem__(self, name: str) -> Prior:
        return self._priors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._priors)

    def __len__(self) -> int:
        return len(self._priors)

    def __repr__(self) -> str:
        return self.to_frame().to_string(index=False)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)

    def of(self, model: str) -> dict[str, Prior]:
        """One model's priors."""
        return {name: prior for name, prior in self.items() if prior.model == model}

    def to_dict(self) -> dict[str, Any]:
        """Every range, in the form that `Priors(**ranges)` and the TOML file take."""
        return {
            name: dict(zip(LABELS[prior.dim], map(list, prior.ranges), strict=True))
            if prior.dim
            else list(prior.ranges[0])
            for name, prior in self.items()
        }

    def to_frame(self) -> pd.DataFrame:
        """A row a range: `model, parameter, low, high, meaning`."""
        rows = []
        for name, prior in self.items():
            if len(set(prior.ranges)) == 1:
                rows.append((prior.model, name, *prior.ranges[0], prior.meaning))
            else:
                for label, ends in zip(LABELS[prior.dim], prior.ranges, strict=True):
                    rows.append((prior.model, f"{name}[{label}]", *ends, prior.meaning))
        return pd.DataFrame(rows, columns=["model", "parameter", "low", "high", "meaning"])


def as_priors(given: Priors | Mapping[str, Any] | None) -> Priors:
    """Priors from ranges by name, or the defaults from None."""
    if not isinstance(given, Mapping | None):
        mend = 'Give ranges by name, such as {"tfr_long_run": (1.2, 1.7)}.'
        raise InputError("priors", f"they are a {type(given).__name__}", mend)
    return given if isinstance(given, Priors) else Priors(**(given or {}))


def stated_places(name: str, priors: Mapping[str, Prior]) -> list[int]:
    """The places of a prior's ranges that are not the defaults."""
    pairs = zip(priors.get(name, DEFAULTS[name]).ranges, DEFAULTS[name].ranges, strict=True)
    return [place for place, (own, usual) in enumerate(pairs) if own != usual]


def unknown_name(table: str, kind: str, name: str, known: Collection[str]) -> InputError:
    """The error for a name that is none of the `known`, with the nearest of them."""
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f"Did you mean {close[0]}? " if close else ""
    mend = f"{hint}The {kind}s are {', '.join(known)}."
    return InputError(f"{table}.{name}", f"there is no such {kind}", mend)


def replaced(name: str, prior: Prior, given: Any, largest: float) -> Prior:
    """A prior with a user's range, or ranges by label, none of which may exceed `largest`."""
    labels = LABELS[prior.dim]
    if not (prior.dim and isinstance(given, Mapping)):
        return replace(
            prior, ranges=(_checked(f"priors.{name}", prior, given, largest),) * len(labels)
        )
    ranges = dict(zip(labels, prior.ranges, strict=True))
    for label, ends in given.items():
        place = f"priors.{name}.{label}"
        if str(label) not in labels:
            raise InputError(place, f"there is no such {prior.dim}", f"Use {', '.join(labels)}.")
        ranges[str(label)] = _checked(place, prior, ends, largest)
    return replace(prior, ranges=tuple(ranges.values()))


def _checked(place: str, prior: Prior, ends: Any, largest: float) -> Range:
    example = f"such as {list(prior.ranges[0])} ({prior.meaning})"
    is_pair = isinstance(ends, Sequence | np.ndarray) and len(ends) == 2
    if not is_pair or not all(isinstance(end, Real) and not isinstance(end, bool) for end in ends):
        raise InputError(place, f"{ends!r} is not a range", f"Give [low, high], {example}.")
    least, most = _BOUNDS[prior.link]
    if not least < ends[0] < ends[1] < most:
        limits = {"linear": "finite", "log": "above 0", "logit": "between 0 and 1"}[prior.link]
        raise InputError(
            place,
            f"the range {ends[0]} to {ends[1]} is not possible",
            f"Give low before high, both {limits}, {example}.",
        )
    if max(map(abs, ends)) > largest:
        raise InputError(
            place,
            f"the range {ends[0]} to {ends[1]} is far beyond any population's",
            f"Stay within {largest:g}, and write 5% as 0.05: {example}.",
        )
    return float(ends[0]), float(ends[1])
