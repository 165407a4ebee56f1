"""What the package raises and warns with."""

import copy
from typing import Self


class InputError(ValueError):
    """Input that cannot be used. The message gives the place, the cause and the mend."""

    def __init__(self, place: str, cause: str, mend: str) -> None:
        super().__init__(place, cause, mend)
        self.place, self.cause, self.mend = place, cause, mend

    def __str__(self) -> str:
        return f"{self.place}: {self.cause.rstrip('.')}. {self.mend}"

    def with_mend(self, mend: str, place: str | None = None) -> Self:
        """The same kind of error with another mend, and perhaps another place."""
        other = copy.copy(self)
        InputError.__init__(other, place or self.place, self.cause, mend)
        return other


class ForecastWarning(UserWarning):
    """A result rests on little: a short history, or few draws. Or a fit is slower than usual."""


class ConvergenceWarning(ForecastWarning):
    """The sampler has not converged, so the intervals cannot be trusted yet."""
