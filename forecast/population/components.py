"""The base population, mortality and migration, checked and lined up for a projection.

Each function adds what it had to assume to `notes`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.population import death_rates
from forecast.population.mortality import MORTALITY, read_mortality
from forecast.population.tables import DIMS, Source, Table, read_table
from forecast.projection.cohort_component import death_rates_of, survival_ratios

_PEOPLE = {"population": ("population", "people", "count", "value")}
_MIGRANTS = {"net_migration": ("net_migration", "migration", "net_migrants", "value")}


@dataclass(frozen=True)
class Frame:
    """The cells of a projection, and the assumptions made so far."""

    population: str
    years: Array
    sexes: list[str]
    ages: Array
    notes: list[str] = field(default_factory=list)


def read_base(source: Source, data: FertilityData, horizon: int) -> tuple[Array, Frame, bool]:
    """People as (draw, sex, age), the projection's frame, and whether they are simulated."""
    table = read_table(source, "base population", _PEOPLE, data.name)
    people, start, notes = table.values["population"], int(data.years[-1]) + 1, [*table.notes]
    if "sex" not in people.dims or "female" not in people["sex"]:
        raise InputError(
            table.place,
            "it does not say which of the people are female",
            "Add a column sex, or name the counts female and male (or only women).",
        )
    if "year" in people.dims:
        usable = [int(year) for year in people["year"].values if data.years[0] <= year <= start]
        if not usable:
            raise InputError(
                table.place,
                f"it has no year from {data.years[0]} to {start}",
                f"Give the population on 1 January {start}, the first forecast year.",
            )
        if usable[-1] < start:
            notes.append(f"Births from {usable[-1]} to {start - 1} follow the observed rates.")
        people, start = people.sel(year=usable[-1], drop=True), usable[-1]
    notes.insert(0, f"The base population is taken as that of 1 January {start}.")
    oldest = int(people["age"][-1])
    if oldest <= data.ages[-1]:
        raise InputError(
            table.place,
            f"its ages end at {oldest}, within the childbearing ages",
            f"Give single ages from 0 to at least {data.ages[-1] + 1}.",
        )
    people = people.reindex(age=np.arange(oldest + 1))
    table.refuse_where(people.isnull(), "the count is missing", "Give every single age from 0.")
    table.refuse_where(people < 0, "the count is negative", "Correct it.")
    years = np.arange(start, data.years[-1] + horizon + 1)
    sexes = [str(sex) for sex in people["sex"].values]
    frame = Frame(data.name, years, sexes, people["age"].values, notes)
    return _values(people)[:, 0], frame, table.simulated


def read_survival(source: "Source | Sequence[Source]", frame: Frame) -> Array:
    """Survival ratios as (draw, year, sex, 1 + age), those of the year's births first."""
    table = read_mortality(source, frame.population)
    frame.notes.extend(table.notes)
    names = [name for name in MORTALITY if name in table.values]
    if "sex" not in table.values.dims and len(frame.sexes) > 1:
        frame.notes.append("Mortality is the same for both sexes.")
    given = _in_years(table, _of_sexes(table, frame), frame, "Mortality")
    oldest = int(given["age"][-1])
    if oldest < min(frame.ages[-1], 80):
        raise InputError(table.place, f"its ages end at {oldest}", "Give mortality up to old age.")
    if oldest < frame.ages[-1]:
        frame.notes.append(f"Mortality above age {oldest} is that of age {oldest}.")
    if not death_rates.is_abridged(given["age"].values):
        given = given.reindex(age=np.arange(oldest + 1))
    elif not (names := [name for name in names if name != "survival_ratio"]):
        cause = "its survival ratios are for groups of ages"
        raise InputError(table.place, cause, "Give the table's death rates, mx.")
    if names[0] != "survival_ratio":
        frame.notes.append(f"Survival is from the life table of the column {names[0]}.")
        rates = _extended(_single_death_rates(table, given[names[0]], frame), frame)
        if not (rates[..., -1] > 0).all():
            cause = f"nobody dies at the last age, {oldest}"
            raise InputError(table.place, cause, "End the table with an open age that has deaths.")
        return _each_year(survival_ratios(rates, ages=len(frame.ages)), given, frame)
    if oldest > frame.ages[-1]:
        raise InputError(
            table.place,
            f"its survival ratios end at age {oldest}, and the base population at {frame.ages[-1]}",
            "Give both the same open age, or give death rates.",
        )
    ratios = _extended(_checked(table, given["survival_ratio"], 1), frame)
    if len(names) > 1:
        frame.notes.append(f"Survival is from survival_ratio, and for births from {names[1]}.")
        infants = given[names[1]].isel(age=slice(3))
        newborn = survival_ratios(_death_rates(table, infants))[..., :1]
    else:
        frame.notes.append("Births survive to the end of their year as those aged 0 do.")
        newborn = ratios[..., :1]
    return _each_year(np.concatenate([newborn, ratios], axis=-1), given, frame)


def read_migration(source: "Source | None", frame: Frame) -> Array:
    """Net migrants as (draw, year, sex, age), by age at the end of the year."""
    if source is None:
        frame.notes.append("There is no migration.")
        return np.zeros((1, 1, 1, 1))
    table = read_table(source, "migration", _MIGRANTS, frame.population)
    frame.notes.extend(table.notes)
    if "sex" not in table.values.dims and len(frame.sexes) > 1:
        mend = "Add a column sex, or name the counts female and male."
        raise InputError(table.place, "the migrants are not given by sex", mend)
    given = _in_years(table, _of_sexes(table, frame), frame, "Net migration")
    migrants, oldest = given["net_migration"], frame.ages[-1]
    table.refuse_where(migrants.isnull(), "the count is missing", "Give 0 where there are none.")
    ages = migrants["age"].values
    if (gaps := np.flatnonzero(np.diff(ages) > 1)).size:
        cause = f"the ages jump from {ages[gaps[0]]} to {ages[gaps[0] + 1]}"
        raise InputError(table.place, cause, "Give single ages, with 0 where there are none.")
    frame.notes.append("Net migrants are counted by their age at the end of the year.")
    if ages[0] > 0 or ages[-1] < oldest:
        frame.notes.append(f"There is no migration outside ages {ages[0]} to {ages[-1]}.")
    counts = _values(migrants.reindex(age=frame.ages, fill_value=0.0)).copy()
    counts[..., -1] += _values(migrants.sel(age=ages > oldest)).sum(axis=-1)
    return _each_year(counts, given, frame)


def _of_sexes(table: Table, frame: Frame) -> xr.Dataset:
    if "sex" not in table.values.dims:
        return table.values
    for sex in frame.sexes:
        if sex not in table.values["sex"]:
            mend = "Give each sex that the base population has. Mortality may have a file for each."
            raise InputError(table.place, f"there is nothing for {sex}s", mend)
    return table.values.sel(sex=frame.sexes)


def _in_years(table: Table, given: xr.Dataset, frame: Frame, subject: str) -> xr.Dataset:
    """Only the years that the projection draws on."""
    if "year" not in given.dims:
        frame.notes.append(f"{subject} is the same in every year.")
        return given
    years, first, last = given["year"].values, frame.years[0], frame.years[-1]
    if (start := table.first_year or years[0]) > first:
        cause = f"it starts in {start}, after the projection does"
        raise InputError(table.place, cause, f"Give {first}, or an earlier year.")
    kept = years[
        (years >= max(years[years <= first], default=years[0]))
        & (years <= min(years[years >= last], default=years[-1]))
    ]
    if (np.diff(kept) > 1).any():
        frame.notes.append(f"{subject} is interpolated between the years given.")
    if kept[-1] < last:
        frame.notes.append(f"{subject} stays as in {int(kept[-1])} from then on.")
    return given.sel(year=kept)


def _each_year(values: Array, given: xr.Dataset, frame: Frame) -> Array:
    """Interpolate (draw, year, sex, age) to the projection's years, holding the last."""
    if values.shape[1] == 1:
        return values
    position = np.interp(frame.years, given["year"].values, np.arange(values.shape[1]))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    part = (position - before)[:, None, None]
    return (1 - part) * values[:, before] + part * values[:, after]


def _values(array: xr.DataArray) -> Array:
    """As (draw, year, sex, age), with length 1 for what it does not vary by."""
    return array.expand_dims([dim for dim in DIMS if dim not in array.dims]).transpose(*DIMS).values


def _checked(table: Table, values: xr.DataArray, most: float) -> Array:
    table.refuse_where(values.isnull(), f"{values.name} is missing", "Give every age from 0.")
    table.refuse_where(
        (values < 0) | (values > most),
        f"{values.name} is not from 0 to {most:g}",
        "Give it per person, not per 100 or per 1,000.",
    )
    return _values(values)


def _death_rates(table: Table, values: xr.DataArray) -> Array:
    """Death rates from any measure of mortality. Those of the very old may be unsound."""
    starts, is_rate = values["age"].values, values.name == "death_rate"
    old = values["age"] >= death_rates.FEW_ALIVE_FROM
    _checked(table, values.where(~old, 0), death_rates.MAX_DEATH_RATE if is_rate else 1)
    _checked(table, values.fillna(0), np.inf if is_rate else 1)
    if is_rate:
        return _values(values)
    dying = _values(values if values.name == "death_probability" else 1 - values)
    rates = death_rates_of(dying)
    if starts[1] > 1:  # The first group is not that of infants.
        rates[..., 0] = -np.log1p(-dying[..., 0])
    return rates / death_rates.widths(starts)


def _single_death_rates(table: Table, values: xr.DataArray, frame: Frame) -> Array:
    starts, rates = values["age"].values, _death_rates(table, values)
    if (unsound := death_rates.unsound_ages(rates, starts)).any():
        first = starts[unsound.argmax(axis=-1)[unsound.any(axis=-1)]]
        at = f"{first.min()}" + f" to {first.max()}, by year and sex" * int(np.ptp(first) > 0)
        frame.notes.append(
            f"The table is closed at age {at}, where its death rates first are 0, missing or "
            "impossible. From there on they follow a logistic curve through the younger old ages."
        )
        rates = death_rates.closed(rates, starts)
    if not death_rates.is_abridged(starts):
        return rates
    frame.notes.append("Mortality in age groups is split smoothly, keeping each group's level.")
    return death_rates.single_ages(rates, starts, are_hazards=values.name != "death_rate")


def _extended(values: Array, frame: Frame) -> Array:
    more = max(len(frame.ages) - values.shape[-1], 0)
    return np.pad(values, [(0, 0)] * 3 + [(0, more)], mode="edge")
