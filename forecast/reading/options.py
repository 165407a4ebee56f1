"""What a user can say about the files when their content does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from forecast.errors import InputError

Choices = Mapping[str, Any]
RATE_UNITS = {"per-woman": 1, "per-1000": 1000, "per-100": 100, "per-10000": 10_000}
_ALLOWED: dict[str, tuple[object, ...]] = {
    "unit": ("count", *RATE_UNITS, "components"),
    "age_definition": ("completed", "reached"),
    "counted": ("mid-year", "january", "december"),
    "first_order": (0, 1),
    "missing": ("zero",),
}


class UnclearError(InputError):
    """A refusal that options can mend. `options` are those that do, where there is no doubt."""

    def __init__(self, place: str, cause: str, mend: str, options: Choices | None = None) -> None:
        super().__init__(place, cause, mend)
        self.options = options or {}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `read`, which describes them. None leaves it to the content."""

    population: str | None = None
    name: str | None = None
    since: int | None = None
    until: int | None = None
    columns: Choices | None = None
    labels: Choices | None = None
    where: Choices | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    unit: str | None = None
    age_definition: str | None = None
    counted: str | None = None
    first_order: int | None = None
    missing: str | None = None
    women: float | None = None
    layout: Any = None

    @property
    def layouts(self) -> list[Any]:
        """The layouts, or their files."""
        given = self.layout
        return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            if (value := getattr(self, name)) is not None and value not in allowed:
                mend = f"Choose from {', '.join(map(str, allowed))}."
                raise InputError(name.replace("_", " "), f"{value!r} is not a choice", mend)
        for name in ("columns", "labels", "where"):
            if not isinstance(pairs := getattr(self, name), Mapping | None):
                raise InputError(name, f"{pairs!r} is not a mapping", "Give it as {key: value}.")
        for name, year in (("since", self.since), ("until", self.until)):
            if year is not None and not isinstance(year, Integral):
                raise InputError(name, f"{year!r} is not a year", "Give a whole number.")
        if self.since is not None and self.until is not None and self.since > self.until:
            cause = f"{self.since} is later than until, {self.until}"
            raise InputError("since", cause, "Give the earlier year as --since.")
        if self.women is not None and not 0 < self.women < float("inf"):
            cause = f"{self.women} is not a positive number"
            raise InputError("women", cause, "Give the number of women at each single age.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Options from keyword arguments. An unknown one is refused with the known ones."""
        known = [one.name for one in fields(cls)]
        for name in given.keys() - known:
            raise InputError(name, "there is no such option", f"Choose from {', '.join(known)}.")
        return cls(**given)

    def wants(self, year: int, *, before: int = 0, after: int = 0) -> bool:
        """Whether a year is among those asked for, or within a margin of them."""
        too_early = self.since is not None and year < self.since - before
        return not too_early and (self.until is None or year <= self.until + after)


def each(choices: Choices | None) -> dict[str, list[str]]:
    """`columns`, `labels` or `where` with every value as a list of texts."""
    return {
        str(key): [str(v) for v in value]
        if isinstance(value, Sequence | set) and not isinstance(value, str)
        else [str(value)]
        for key, value in (choices or {}).items()
    }
