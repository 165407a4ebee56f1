"""A population projection as labelled draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from forecast.errors import InputError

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
    """

    by_age: xr.DataArray
    flows: xr.Dataset
    school_ages: dict[str, tuple[int, int]]
    working_ages: tuple[int, int]
    uncertainty: str
    notes: tuple[str, ...] = ()
    simulated: bool = False
    _components: xr.Dataset | None = None  # all but fertility, to project with other rates

    @property
    def women_only(self) -> bool:
        """Whether only females are projected."""
        return self.by_age.sizes["sex"] == 1

    @cached_property
    def total(self) -> xr.DataArray:
        """People of all ages, (chain, draw, year)."""
        return self.by_age.sum(("sex", "age"), skipna=False).rename("total")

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

    def aged(self, first: int, last: int | None = None) -> xr.DataArray:
        """People from age `first` to `last` inclusive, or from `first` up; (chain, draw, year)."""
        oldest = int(self.by_age["age"][-1])
        if not (0 <= first <= oldest and (last is None or first <= last < oldest)):
            raise InputError(
                f"ages {first} to {'the oldest' if last is None else last}",
                f"the projection has the ages 0 to {oldest - 1}, and {oldest} or more",
                "Choose ages among these, the lower first.",
            )
        return self.by_age.sel(age=slice(first, last)).sum(("sex", "age"), skipna=False)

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


def _stacked(parts: dict[str, xr.DataArray], dim: str) -> xr.DataArray:
    return (
        xr.concat(list(parts.values()), dim).assign_coords({dim: list(parts)}).transpose(..., dim)
    )
