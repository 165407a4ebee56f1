"""A population projection as labelled draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from forecast.arrays import ratio
from forecast.errors import InputError
from forecast.models.series.fitting import ComponentFit

SEXES = ("female", "male")
# First and last age. The school groups follow the usual ages of the ISCED levels 0 to 3.
SCHOOL_AGES = {
    "pre-school": (3, 5),
    "primary": (6, 11),
    "lower secondary": (12, 14),
    "upper secondary": (15, 17),
}
WORKING_AGES = (15, 64)
SEX_RATIO_AT_BIRTH = 1.05
# Those that get a table.
POPULATION_MEASURES = ("total", "by_age", "births", "deaths", "school_age", "dependency_ratios")
FURTHER_MEASURES = ("net_migration", "by_group", "median_age", "peak_year")
OF_FORECAST_MORTALITY = ("life_expectancy", "deaths_by_age")
AgeGroups: TypeAlias = Mapping[str, tuple[int, int | None]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PopulationProjection:
    """A cohort-component projection. Every measure is an xarray that starts with (chain, draw).

    People are counted on 1 January, from the base year on. Births, deaths and migration are
    those during a year, so they end a year sooner. The last age includes all higher ones.

    Attributes:
        by_age: People, (chain, draw, year, sex, age). `sex` is "female" and "male", or only
            "female"; in that case every measure, births too, counts females only.
        flows: `births`, `deaths` and `net_migration`, each (chain, draw, year, sex).
        school_ages: The first and last age of each school-age group.
        working_ages: The first and last working age, for the dependency ratios.
        uncertainty: A sentence on which uncertainty the draws include, and which they do not.
        notes: Every assumption made, in sentences.
        simulated: Whether the base population or the fertility data are made up.
        age_groups: The first and last age of each of the user's own groups; None leaves it open.
        warnings: What looks wrong, in sentences.
        fits: The models of "mortality" and "migration", where those are forecast.
        past: There, the past `total`, `deaths`, `net_migration` and `life_expectancy` by year.
        uncertainty_shares: There, the share of the uncertainty that comes from fertility,
            mortality and migration, (measure, year, source), for "total" and "old_age_ratio".
    """

    by_age: xr.DataArray
    flows: xr.Dataset
    school_ages: dict[str, tuple[int, int]]
    working_ages: tuple[int, int]
    uncertainty: str
    notes: tuple[str, ...] = ()
    simulated: bool = False
    age_groups: dict[str, tuple[int, int | None]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    fits: Mapping[str, ComponentFit] = field(default_factory=dict)
    past: xr.Dataset | None = None
    uncertainty_shares: xr.DataArray | None = None
    _components: xr.Dataset | None = None  # all but fertility, to project with other rates
    _futures: xr.Dataset | None = None  # each draw's mortality and migration, if they are forecast
    _deaths_by_age: xr.DataArray | None = None

    @property
    def women_only(self) -> bool:
        """Whether only females are projected."""
        return self.by_age.sizes["sex"] == 1

    @property
    def _measures(self) -> tuple[str, ...]:
        """The names of the measures that it has."""
        own = () if self._futures is None else OF_FORECAST_MORTALITY
        return (*POPULATION_MEASURES, *FURTHER_MEASURES, *own)

    @cached_property
    def total(self) -> xr.DataArray:
        """People of all ages, (chain, draw, year)."""
        return self.aged(0).rename("total")

    @property
    def births(self) -> xr.DataArray:
        """Births during each year, (chain, draw, year)."""
        return self.flows["births"].sum("sex")

    @property
    def deaths(self) -> xr.DataArray:
        """Deaths during each year, (chain, draw, year)."""
        return self.flows["deaths"].sum("sex")

    @property
    def net_migration(self) -> xr.DataArray:
        """Net migration during each year, (chain, draw, year)."""
        return self.flows["net_migration"].sum("sex")

    @property
    def life_expectancy(self) -> xr.DataArray:
        """At birth, (chain, draw, year, sex), where mortality is forecast."""
        return _forecast(self._futures, "life_expectancy")["life_expectancy"]

    @property
    def deaths_by_age(self) -> xr.DataArray:
        """Deaths at ages 0, 1-4, 5-9 and so on, (chain, draw, year, sex, age), likewise."""
        return _forecast(self._deaths_by_age, "deaths_by_age")

    @cached_property
    def median_age(self) -> xr.DataArray:
        """The age that half of the people are under, (chain, draw, year)."""
        found = np.empty(self.total.shape)
        for year in range(found.shape[-1]):
            people = self.by_age.values[:, :, year].sum(axis=2, dtype=float)
            under = people.cumsum(axis=-1) - people
            half = self.total.values[:, :, year, None] / 2
            found[..., year] = np.clip(ratio(half - under, people + 1e-12), 0, 1).sum(axis=-1)
        return self.total.copy(data=found).rename("median_age")

    @property
    def peak_year(self) -> xr.DataArray:
        """The year with the most people, (chain, draw). The last means that it may yet come."""
        years = self.total["year"].values[self.total.values.argmax(axis=-1)]
        return self.total.isel(year=0, drop=True).copy(data=years).rename("peak_year")

    @cached_property
    def by_group(self) -> xr.DataArray:
        """People in each of the `age_groups`, (chain, draw, year, group)."""
        if not self.age_groups:
            return self.total.expand_dims(group=np.array([], str), axis=-1).rename("by_group")
        groups = {name: self.aged(*ages) for name, ages in self.age_groups.items()}
        return _stacked(groups, "group").rename("by_group")

    def aged(self, first: int, last: int | None = None) -> xr.DataArray:
        """People from age `first` to `last` inclusive, or from `first` up; (chain, draw, year)."""
        oldest = int(self.by_age["age"][-1])
        if not (0 <= first <= oldest and (last is None or first <= last < oldest)):
            raise InputError(
                f"ages {first} to {'the oldest' if last is None else last}",
                f"the projection has the ages 0 to {oldest - 1}, and {oldest} or more",
                "Choose ages among these, the lower first.",
            )
        return self.by_age.sel(age=slice(first, last)).sum(
            ("sex", "age"), skipna=False, dtype=float
        )

    @cached_property
    def school_age(self) -> xr.DataArray:
        """People in each school-age group, (chain, draw, year, group)."""
        groups = {name: self.aged(*ages) for name, ages in self.school_ages.items()}
        return _stacked(groups, "group").rename("school_age")

    @cached_property
    def dependency_ratios(self) -> xr.DataArray:
        """People outside working age per person in it, (chain, draw, year, ratio).

        `ratio` is "young", "old" and "total". It is empty where the ages end within working age.
        """
        first, last = self.working_ages
        if last >= self.by_age["age"][-1]:
            return self.total.expand_dims(ratio=np.array([], str), axis=-1).rename(_RATIOS)
        working = self.aged(first, last)
        working = working.where(working > 0)
        young, old = self.aged(0, first - 1) / working, self.aged(last + 1) / working
        return _stacked({"young": young, "old": old, "total": young + old}, "ratio").rename(_RATIOS)

    def _select(self, choose: Callable[[Any], Any]) -> Self:
        """Some of the draws. The shares of the uncertainty were those of all."""
        names = ("by_age", "flows", "_futures", "_deaths_by_age")
        chosen = {name: choose(one) for name in names if (one := getattr(self, name)) is not None}
        return replace(self, **chosen, uncertainty_shares=None)

    def __repr__(self) -> str:
        years = self.by_age["year"].values
        low, middle, high = np.quantile(self.total[..., -1], [0.1, 0.5, 0.9])
        who = "Females" if self.women_only else "Population"
        return (
            f"{who}{' (simulated)' if self.simulated else ''} on 1 January: "
            f"{float(self.total[..., 0].median()):,.0f} in {years[0]}, {middle:,.0f} in "
            f"{years[-1]} (80%: {low:,.0f} to {high:,.0f})\n{self.uncertainty}"
        )


_RATIOS = "dependency_ratios"


def _forecast(found: Any, measure: str) -> Any:
    if found is None:
        mend = "Give past people and deaths, as in with_population(forecast.read_people(file))."
        raise InputError(measure, "this projection's mortality is given, and not forecast", mend)
    return found


def _stacked(parts: dict[str, xr.DataArray], dim: str) -> xr.DataArray:
    return (
        xr.concat(list(parts.values()), dim).assign_coords({dim: list(parts)}).transpose(..., dim)
    )
