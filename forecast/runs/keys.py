"""The keys that each table of the TOML file may have, and their types."""

import difflib
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from forecast.errors import InputError
from forecast.limits import HORIZON
from forecast.models.ensemble import ENSEMBLE


class _Table(BaseModel):
    """A TOML table whose keys are all known."""

    model_config = ConfigDict(extra="forbid", strict=True)

    @classmethod
    def of(cls, content: Any) -> Self:
        """The table, or an `InputError` at the key that is wrong."""
        if not isinstance(content, dict):
            raise InputError("", f"{content!r} is not a table", f"Give {cls._keys()}.")
        for key in content:
            if key not in cls.model_fields:
                close = difflib.get_close_matches(key, list(cls.model_fields), n=1)
                hint = f"Did you mean {close[0]}? " if close else ""
                raise InputError(key, "there is no such key", f"{hint}Here they are {cls._keys()}.")
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            fault = error.errors()[0]
            key = str(fault["loc"][0])
            if fault["type"] == "missing":
                raise InputError(key, "it is missing", "Add it.") from None
            mend = fault["msg"].replace("Input should be", "Give").replace("a valid", "a")
            mend = mend.replace("a integer", "a whole number").replace("dictionary", "table")
            raise InputError(key, f"{fault['input']!r} cannot be used", f"{mend}.") from None

    @classmethod
    def _keys(cls) -> str:
        return ", ".join(cls.model_fields)

    def stated(self) -> dict[str, Any]:
        """The keys that the file has."""
        return self.model_dump(exclude_unset=True)


class File(_Table):
    """The top level."""

    model: str = ENSEMBLE
    horizon: int = HORIZON
    to: int | None = None
    target: Any = None
    seed: Annotated[int, Field(ge=0)] | None = None
    tables: str | None = None
    reference: str | None = None
    members: Any = None
    latest: str | list[str] | None = None
    sampler: dict[str, Any] = {}
    priors: dict[str, Any] = {}
    assumptions: dict[str, Any] = {}
    events: dict[str, Any] = {}
    what_if: dict[str, Any] = {}
    given: dict[str, Any] = {}
    tfr_paths: dict[str, Any] = {}
    population: dict[str, Any] | None = None
    reading: dict[str, Any] = {}


class Reading(_Table):
    """The table `[reading]`."""

    population: str | None = None
    name: str | None = None
    since: int | None = None
    until: int | None = None
    columns: dict[str, str | int | list[str | int]] = {}
    labels: dict[str, str | int] = {}
    where: dict[str, str | int | list[str | int]] = {}
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    unit: str | None = None
    age_definition: str | None = None
    counted: str | None = None
    first_order: int | None = None
    missing: str | None = None
    women: float | None = None
    layout: str | list[str] | None = None


class Sampler(_Table):
    """The table `[sampler]`."""

    chains: int | None = None
    draws: int | None = None
    tune: int | None = None
    target_accept: float | None = None


class Population(_Table):
    """The table `[population]`."""

    people: str | list[str] | None = None
    base: str | list[str] | None = None
    mortality: str | list[str] | None = None
    migration: str | list[str] | bool | None = None
    sex_ratio_at_birth: float | None = None
    school_ages: dict[str, list[int]] | None = None
    working_ages: list[int] | None = None
    age_groups: dict[str, list[int]] | None = None
    life_expectancy: Any = None
    net_migration: Any = None
    priors: dict[str, Any] | None = None


class Event(_Table):
    """One of `[events]` or of `[given]`."""

    measure: str
    below: float | None = None
    above: float | None = None
    year: int | list[int] | None = None
    until: int | None = None
    cohort: int | list[int] | None = None
    when: str | None = None
    age: int | None = None
    order: int | None = None
    parity: int | None = None
    group: str | None = None
    ratio: str | None = None
    sex: str | None = None


class Change(_Table):
    """One change of a what-if."""

    fix: float | str | dict[str, float] | None = None
    shift: float | dict[str, float] | None = None
    parities: list[int] | None = None
    start: int | None = None


class WhatIf(_Table):
    """One of `[what_if]`."""

    gamma: Any = None
    delta: Any = None
    quantum: Any = None
    progression_ratio: Any = None
    noise: bool = True
