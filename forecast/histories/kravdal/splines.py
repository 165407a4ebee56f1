"""Kravdal's five birth transitions, and the linear splines of their log hazards."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError

# Standard deviations of the priors, which are normal. All but the constant's are centred on 0.
PRIOR_SD = {"constant": 3.0, "age": 0.5, "year": 0.2, "duration": 2.0, "relative_parity": 1.0}
PRIOR_CONSTANT = -2.5
REFERENCE_DURATION = 3.0


@dataclass(frozen=True, kw_only=True)
class Nodes:
    """Where the log hazards bend. The defaults are Kravdal's (2002, section 3).

    Attributes:
        ages: The exact ages between which people are followed.
        split: The age that divides first births into two models.
        first_age: Nodes in age for first births; each belongs to the model it falls in.
        later_age: Nodes in age for second to fourth births.
        duration: Nodes in years since the last birth.
        year: Nodes in calendar time. By default, the multiples of `year_step` that the data span.
        year_step: The years between default nodes.
    """

    ages: tuple[float, float] = (15, 40)
    split: float = 30
    first_age: Sequence[float] = (20, 25, 35)
    later_age: Sequence[float] = (35,)
    duration: Sequence[float] = (2, 4, 6, 8)
    year: Sequence[float] | None = None
    year_step: float = 2.5

    def __post_init__(self) -> None:
        if len(self.ages) != 2 or not 0 < self.ages[0] < self.split < self.ages[1] < 100:
            raise InputError(
                "ages",
                f"{tuple(self.ages)} with a split at {self.split:g} are not in rising order",
                "Give a first age, a last age under 100, and a split between them.",
            )
        if not 0.5 <= self.year_step < np.inf:
            raise InputError("year_step", f"{self.year_step} is unusable", "Give 0.5 or more.")
        check_inside("first_age", self.first_age, *self.ages)
        check_inside("later_age", self.later_age, *self.ages)
        check_inside("duration", self.duration, 0, self.ages[1])


def check_inside(name: str, nodes: Sequence[float], low: float, high: float) -> None:
    """Refuse nodes that do not rise strictly from `low` to `high`."""
    if not (np.diff([low, *nodes, high]) > 0).all():
        raise InputError(
            f"{name} nodes",
            f"{', '.join(f'{node:g}' for node in nodes)} do not rise between {low:g} and {high:g}",
            "Give each node once, in rising order, inside that range.",
        )


@dataclass(frozen=True)
class Spline:
    """A continuous function of one clock: straight between `knots`, and 0 at `zero`."""

    knots: Array
    zero: float

    @property
    def pieces(self) -> list[str]:
        """A label for each straight piece."""
        return [f"{low:g}-{high:g}" for low, high in pairwise(self.knots)]

    def basis(self, at: Array) -> Array:
        """The years spent in each piece from `zero` to `at`, (at, piece): what slopes multiply."""
        low, high = self.knots[:-1], self.knots[1:]
        return np.clip(at[:, None], low, high) - np.clip(self.zero, low, high)

    def neighbours(self, at: Array) -> tuple[Array, Array, Array]:
        """The two knots around each point, their shares in its value, and in its slope."""
        piece = np.clip(np.searchsorted(self.knots, at) - 1, 0, len(self.knots) - 2)
        width = np.diff(self.knots)[piece, None]
        along = (at - self.knots[piece])[:, None] / width
        return piece[:, None] + [0, 1], np.hstack([1 - along, along]), [-1, 1] / width


@dataclass(frozen=True)
class Transition:
    """One hazard model: the births to those of one `parity` and range of ages."""

    name: str
    parity: int
    splines: dict[str, Spline]

    @property
    def ages(self) -> Array:
        """The exact ages at which it starts and ends."""
        return self.splines["age"].knots[[0, -1]]


@dataclass(frozen=True)
class Coefficient:
    """What one coefficient is: its term, its transition, and its piece if it is a slope."""

    term: str
    transition: str
    piece: str = ""


@dataclass(frozen=True)
class Layout:
    """The transitions, and the places of their nodes and coefficients in one vector each."""

    transitions: tuple[Transition, ...]

    @classmethod
    def of(cls, nodes: Nodes, year_knots: Array, reference: float) -> "Layout":
        """Kravdal's models, with period effects measured from the moment `reference`."""
        year = Spline(year_knots, reference)
        duration = Spline(np.array([0, *nodes.duration, nodes.ages[1]], float), REFERENCE_DURATION)

        def age(low: float, high: float, inner: Sequence[float]) -> Spline:
            knots = [low, *(node for node in inner if low < node < high), high]
            return Spline(np.array(knots, float), (low + high) / 2)

        first = [
            Transition(
                f"first {low:g}-{high:g}", 0, {"age": age(low, high, nodes.first_age), "year": year}
            )
            for low, high in pairwise([nodes.ages[0], nodes.split, nodes.ages[1]])
        ]
        splines = {"age": age(*nodes.ages, nodes.later_age), "year": year, "duration": duration}
        names = ("second", "third", "fourth")
        return cls((*first, *(Transition(n, p, splines) for p, n in enumerate(names, start=1))))

    @cached_property
    def nodes(self) -> dict[tuple[str, str], slice]:
        """The places of the node values, by transition and term."""
        places, start = {}, 0
        for transition in self.transitions:
            sizes = {clock: len(spline.knots) for clock, spline in transition.splines.items()}
            for term, size in (
                sizes | ({"relative_parity": 1} if transition.parity else {})
            ).items():
                places[transition.name, term] = slice(start, start + size)
                start += size
        return places

    def coefficients(self, *, control: bool) -> tuple[list[Coefficient], Array]:
        """The coefficients, and the matrix (node, coefficient) that makes node values of them."""
        size = max(place.stop for place in self.nodes.values())
        labels, columns = [], []

        def add(label: Coefficient, term: str, values: Array | float) -> None:
            labels.append(label)
            columns.append(np.zeros(size))
            columns[-1][self.nodes[label.transition, term]] = values

        for transition in self.transitions:
            add(Coefficient("constant", transition.name), "age", 1.0)
            for clock, spline in transition.splines.items():
                for piece, values in zip(spline.pieces, spline.basis(spline.knots).T, strict=True):
                    add(Coefficient(clock, transition.name, piece), clock, values)
            if control and transition.parity:
                add(Coefficient("relative_parity", transition.name), "relative_parity", 1.0)
        return labels, np.column_stack(columns)
