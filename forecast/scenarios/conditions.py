"""Combining events with and, or and not."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import xarray as xr

from forecast.errors import InputError
from forecast.scenarios.draws import Draws


class Condition(ABC):
    """An event, or events combined with `&` (and), `|` (or) and `~` (not)."""

    @abstractmethod
    def happens(self, result: Draws) -> xr.DataArray:
        """Whether it happens in each draw, (chain, draw)."""

    @property
    @abstractmethod
    def needs_population(self) -> bool:
        """Whether it is about the population projection."""

    def __and__(self, other: "Condition") -> "Condition":
        return _Joined("and", self, checked(other))

    def __or__(self, other: "Condition") -> "Condition":
        return _Joined("or", self, checked(other))

    def __invert__(self) -> "Condition":
        return _Not(self)

    def __bool__(self) -> bool:
        raise TypeError("Combine events with &, | and ~, not with `and`, `or` and `not`.")


def checked(event: object) -> Condition:
    """`event` itself, if it is one."""
    if not isinstance(event, Condition):
        mend = 'Write it as Event("tfr", below=1.3, year=2035).'
        raise InputError("event", f"a {type(event).__name__} is not an event", mend)
    return event


@dataclass(frozen=True, repr=False)
class _Joined(Condition):
    word: str
    left: Condition
    right: Condition

    @property
    def needs_population(self) -> bool:
        return self.left.needs_population or self.right.needs_population

    def happens(self, result: Draws) -> xr.DataArray:
        left, right = self.left.happens(result), self.right.happens(result)
        return left & right if self.word == "and" else left | right

    def __repr__(self) -> str:
        return f" {self.word} ".join(
            f"({part})" if isinstance(part, _Joined) and part.word != self.word else str(part)
            for part in (self.left, self.right)
        )


@dataclass(frozen=True, repr=False)
class _Not(Condition):
    event: Condition

    @property
    def needs_population(self) -> bool:
        return self.event.needs_population

    def happens(self, result: Draws) -> xr.DataArray:
        return ~self.event.happens(result)

    def __repr__(self) -> str:
        return f"not ({self.event})"
