"""What if: paths fixed or shifted in a forecast, with the rest left uncertain."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Literal

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError

JUMP_OFF = "jump-off"
MODEL_OF_PATH = {
    "gamma": "tempo",
    "delta": "tempo",
    "quantum": "tempo",
    "progression_ratio": "cohort",
}
# The values that a path can be fixed at, the shifts it can take, and their unit.
_POSSIBLE = {
    "gamma": ((-0.9, 0.9), (-0.9, 0.9), "years of postponement a year, such as 0.1"),
    "delta": ((-0.1, 0.1), (-0.1, 0.1), "relative widening a year, such as 0.005"),
    "quantum": ((0, 5), (-1, 4), "a factor to fix (1 is the jump-off), or a shift such as -0.1"),
    "progression_ratio": ((0, 1), (-1, 1), "a share, such as 0.75"),
}


@dataclass(frozen=True)
class Change:
    """One path, fixed or shifted.

    A value is a number, or a mapping from years to numbers (for `progression_ratio`, from
    cohorts). A mapping is approached gradually from the start, is interpolated between its
    keys, and keeps its last value.

    Attributes:
        path: "gamma", "delta", "quantum" or "progression_ratio". The quantum is a factor on the
            jump-off's adjusted intensities.
        fix: The path's value. "jump-off" holds a tempo path where it is at the start.
        shift: What to add to every draw. For the quantum, -0.1 is 10% lower.
        parities: The parities to change; by default all. `progression_ratio` has none for the
            last, which is open.
        start: The first year that changes; by default the first of the forecast.
    """

    path: str
    fix: float | Mapping[int, float] | Literal["jump-off"] | None = None
    shift: float | Mapping[int, float] | None = None
    parities: Sequence[int] | None = None
    start: int | None = None

    def __post_init__(self) -> None:
        place = f"what-if change of {self.path}"
        if self.path not in MODEL_OF_PATH:
            raise InputError(place, "there is no such path", f"Use {', '.join(MODEL_OF_PATH)}.")
        if (self.fix is None) == (self.shift is None):
            raise InputError(place, "it needs either `fix` or `shift`", "Give exactly one of them.")
        listed = self.parities if isinstance(self.parities, Iterable) else [None]
        if self.parities is not None and not all(isinstance(one, Integral) for one in listed):
            raise InputError(
                place,
                f"parities={self.parities!r} is no list of whole numbers",
                "Give [0, 1], say.",
            )
        if isinstance(self.start, bool) or not isinstance(self.start, Integral | None):
            raise InputError(place, f"start={self.start!r} is not a year", "Give 2030, say.")
        if self.fix == JUMP_OFF and MODEL_OF_PATH[self.path] == "tempo":
            return
        fixes, shifts, unit = _POSSIBLE[self.path]
        given, (least, most) = (self.shift, shifts) if self.fix is None else (self.fix, fixes)
        points = given if isinstance(given, Mapping) else {0: given}
        if not points or not all(isinstance(key, Integral) for key in points):
            raise InputError(place, f"{given!r} is not keyed by years", "Use {2030: 0.1}, say.")
        by_year = isinstance(given, Mapping) and self.path != "progression_ratio"
        if by_year and self.start is not None and min(points) < self.start:
            cause = f"it has a value for {min(points)}, and starts in {self.start}"
            raise InputError(place, cause, "Start earlier, or leave that year out.")
        for value in points.values():
            if not (isinstance(value, Real) and math.isfinite(value) and least <= value <= most):
                raise InputError(
                    place, f"{value!r} is not a number from {least} to {most}", f"Give {unit}."
                )


def first_year(change: Change, first: int) -> int:
    """The year in which a change sets in, in a forecast that starts in `first`."""
    named = [] if change.start is None else [change.start]
    if change.path != "progression_ratio" and change.fix != JUMP_OFF:
        named.append(points_of(change, first)[0][0])
    if named and min(named) < first:
        place, mend = f"what-if change of {change.path}", f"Name years from {first} on."
        raise InputError(place, f"{min(named)} is not a forecast year", mend)
    return first if change.start is None else int(change.start)


def parities_of(change: Change, parities: int) -> list[int]:
    """The parities to change, among the first `parities`."""
    if change.path == "progression_ratio":
        parities -= 1  # the open parity has no ratio: its women go on to any number of births
    wanted = list(range(parities) if change.parities is None else change.parities)
    if not wanted or not set(wanted) <= set(range(parities)):
        raise InputError(
            f"what-if change of {change.path}",
            f"it names the parities {wanted}",
            f"For these data, choose from 0 to {parities - 1}.",
        )
    return wanted


def points_of(change: Change, first: int) -> tuple[Array, Array]:
    """The keys in order and their values. A single number holds from `first`."""
    given = change.shift if change.fix is None else change.fix
    points = sorted((given if isinstance(given, Mapping) else {first: given}).items())
    return np.array([key for key, _ in points]), np.array([value for _, value in points])


@dataclass(frozen=True)
class WhatIf:
    """A named set of changes to the forecast's paths.

    Attributes:
        name: What charts and tables call it.
        changes: Applied in order.
        noise: Without it there are no future shocks and no chance in the births. The parameters
            stay uncertain.
    """

    name: str
    changes: Sequence[Change] = ()
    noise: bool = True

    def __post_init__(self) -> None:
        changes = tuple(self.changes) if isinstance(self.changes, Iterable) else (None,)
        if not all(isinstance(change, Change) for change in changes):
            mend = 'Give a list, such as [Change("gamma", fix=0)].'
            raise InputError(f"what-if {self.name!r}", "its changes are no list of Change", mend)
        object.__setattr__(self, "changes", changes)

    @property
    def model(self) -> str | None:
        """The model whose paths it changes: "cohort" if any are its; None without changes."""
        return min((MODEL_OF_PATH[change.path] for change in self.changes), default=None)


AS_FORECAST = WhatIf("as forecast")
BUILT_IN = {
    what_if.name: what_if
    for what_if in (
        WhatIf("postponement stops", [Change("gamma", fix=0), Change("delta", fix=0)]),
        WhatIf(
            "postponement continues",
            [Change("gamma", fix="jump-off"), Change("delta", fix="jump-off")],
        ),
    )
}


def deferred(what_if: WhatIf, year: int) -> WhatIf:
    """The what-if, with no change before `year`."""
    try:
        changes = [replace(one, start=first_year(one, year)) for one in what_if.changes]
    except InputError as error:
        raise InputError(f"what-if {what_if.name!r}", error.cause, error.mend) from None
    return replace(what_if, changes=changes)


def chosen_what_if(given: WhatIf | str | None) -> WhatIf:
    """The what-if itself, from its name if it is built in. None is the plain forecast."""
    if given is None or isinstance(given, WhatIf):
        return given or AS_FORECAST
    if not isinstance(given, str) or given not in BUILT_IN:
        raise InputError(
            f"what-if {given!r}",
            "none is built in by that name",
            f"Use {' or '.join(map(repr, BUILT_IN))}, or make a WhatIf.",
        )
    return BUILT_IN[given]
