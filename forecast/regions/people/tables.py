"""What planners ask of a population projection: how the people of their ages change."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.population.results import AgeGroups, PopulationProjection
from forecast.summaries import QUANTILES, SAMPLE, summarise

EVERYONE = "all ages"


def planned_groups(people: PopulationProjection) -> AgeGroups:
    """Everyone, and the user's own groups; without any, those of school, work and old age."""
    first, last = people.working_ages
    usual: AgeGroups = people.school_ages
    if last < people.by_age["age"][-1]:
        usual = {**usual, "working age": (first, last), "older people": (last + 1, None)}
    return {EVERYONE: (0, None), **(people.age_groups or usual)}


def planning_years(years: Array) -> list[int]:
    """Five and ten years after the first of these, where they go well beyond, and the last."""
    first, last = int(min(years)), int(max(years))
    return [*(year for year in (first + 5, first + 10) if year + 3 <= last), last]


def groups_table(
    people: PopulationProjection, quantiles: Sequence[float] = QUANTILES
) -> pd.DataFrame:
    """`summarise` of the `planned_groups`, with the `base` number and the chance `above_base`."""
    groups = planned_groups(people)
    at_hand = people.by_group if people.age_groups else people.school_age  # already added up

    def count(name: str) -> xr.DataArray:
        if groups[name] == (0, None):
            return people.total
        if name in at_hand["group"]:
            return at_hand.sel(group=name, drop=True)
        return people.aged(*groups[name])

    draws = xr.concat(list(map(count, groups)), "group").assign_coords(group=list(groups))
    base = draws.isel(year=0, drop=True)
    return summarise(draws, quantiles=quantiles).assign(
        base=np.repeat(base.mean(SAMPLE).values, draws.sizes["year"]),
        above_base=(draws > base).mean(SAMPLE).values.ravel(),
    )


def ages_table(people: PopulationProjection) -> pd.DataFrame:
    """The mean number of people, a row a year and a column an age. Means add up, unlike medians."""
    mean = people.by_age.values.mean(axis=(0, 1), dtype=float).sum(axis=1)
    years = pd.Index(people.by_age["year"].values, name="year")
    return pd.DataFrame(mean, years, people.by_age["age"].values).reset_index()
