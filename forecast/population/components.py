"""The base population, mortality and migration, checked and lined up for a projection.

Each comes with notes on what had to be assumed.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.demography.age_groups import split_groups
from forecast.errors import ForecastWarning, InputError
from forecast.population import death_rates
from forecast.population.tables import (
    DIMS,
    Source,
    as_death_rates,
    closed,
    deaths_over,
    migrants_at,
    read_role,
    refuse_where,
    within,
)
from forecast.projection.cohort_component import survival_ratios
from forecast.reading.assembly.population import NOMINAL_WOMEN
from forecast.reading.people import MIGRATION_RATES, Counts
from forecast.reading.tables import facts as f
from forecast.reconstruction.standards import labour_peak

_MOST_GAP = 0.2  # in the log of the women, between the base and the fertility data


@dataclass(frozen=True)
class Frame:
    """The cells of a projection, the population's names, and its mean base."""

    names: Sequence[str]
    base: xr.DataArray
    years: Array
    sexes: list[str]
    ages: Array
    simulated: bool


def read_base(
    source: "Source | Sequence[Source]", data: FertilityData, horizon: int
) -> tuple[Array, Frame, list[str]]:
    """People as (draw, sex, age), and the projection's frame."""
    names, first = (data.name, *data.other_names), int(data.years[-1]) + 1
    table = _read(source, "base", names)
    people, start, notes = table.arrays[f.PEOPLE], first, [*table.notes]
    if "age" not in people.dims or f.FEMALE not in people.coords.get("sex", ()):
        raise InputError(
            table.place,
            "it does not say which of the people are female, or how old",
            "Give columns age and sex, or name the counts female and male (or only women).",
        )
    if "year" in people.dims:
        years = [int(year) for year in people["year"].values]
        earlier = [year for year in years if data.years[0] <= year <= first]
        later = [year for year in years if first < year < first + min(horizon, 4)]
        if not (earlier or later):
            raise InputError(
                table.place,
                f"it has no year from {data.years[0]} to {first}",
                f"Give the population on 1 January {first}, the first forecast year.",
            )
        start = earlier[-1] if earlier else later[0]
        people = people.sel(year=start, drop=True)
    if start < first:
        notes.append(f"Births from {start} to {first - 1} follow the observed rates.")
    if start < first - 1:
        _warn(
            f"The base population is that of {start}, and the forecast starts in {first}. "
            "Give a later one if you can."
        )
    notes.insert(0, f"The base population is taken as that of 1 January {start}.")
    oldest = int(people["age"][-1])
    if oldest <= data.ages[-1]:
        raise InputError(
            table.place,
            f"its ages end at {oldest}, within the childbearing ages",
            f"Give ages from 0 to at least {data.ages[-1] + 1}.",
        )
    refuse_where(table.place, people < 0, "the count is negative", "Correct it.")
    if (people["last_age"] > people["age"])[:-1].any():
        notes.append("The base population's age groups are split smoothly, keeping their totals.")
        people = _single_ages(table, people, oldest, smoothly=True)
    people = people.drop_vars("last_age").reindex(age=np.arange(oldest + 1))
    refuse_where(table.place, people.isnull(), "the count is missing", "Give every age from 0.")
    _compare_women(table, people, data, start)
    sexes = [str(sex) for sex in people["sex"].values]
    base = people.mean("draw") if "draw" in people.dims else people
    frame = Frame(
        names, base, np.arange(start, first + horizon), sexes, people["age"].values, table.simulated
    )
    return _with_dims(people).values[:, 0], frame, notes


def read_survival(source: "Source | Sequence[Source]", frame: Frame) -> tuple[Array, list[str]]:
    """Survival ratios as (draw, year, sex, 1 + age), those of the year's births first."""
    table = _read(source, "mortality", frame.names)
    notes = [*table.notes]
    arrays = {kind: table.arrays[kind] for kind in f.MORTALITY if kind in table.arrays}
    if not arrays and (from_deaths := deaths_over(table, (f.EXPOSURE, f.PEOPLE))) is not None:
        arrays[f.DEATH_RATES] = from_deaths
    if not arrays or any("age" not in array.dims for array in arrays.values()):
        mend = "Give death rates, chances of dying, survival ratios, or deaths with their exposure."
        raise InputError(table.place, "there is no mortality by age", mend)
    measures = xr.Dataset({kind: one.drop_vars("last_age") for kind, one in arrays.items()})
    if "sex" not in measures.dims and len(frame.sexes) > 1:
        notes.append("Mortality is the same for both sexes.")
    given, of_years = _in_years(table, _of_sexes(table, measures, frame), frame, "Mortality")
    names, notes = list(arrays), notes + of_years
    oldest = int(given["age"][-1])
    if oldest < min(frame.ages[-1], 80):
        raise InputError(table.place, f"its ages end at {oldest}", "Give mortality up to old age.")
    if oldest < frame.ages[-1]:
        notes.append(f"Mortality above age {oldest} is that of age {oldest}.")
    if not death_rates.is_abridged(given["age"].values):
        given = given.reindex(age=np.arange(oldest + 1))
    elif not (names := [name for name in names if name != f.SURVIVAL_RATIOS]):
        cause = "its survival ratios are for groups of ages"
        raise InputError(table.place, cause, "Give the table's death rates, mx.")
    if names[0] != f.SURVIVAL_RATIOS:
        notes.append(f"Survival is from the life table of the {names[0]}.")
        rates, of_ages = _single_death_rates(table, given[names[0]])
        if not (rates[..., -1] > 0).all():
            cause = f"nobody dies at the last age, {oldest}"
            raise InputError(table.place, cause, "End the table with an open age that has deaths.")
        ratios = survival_ratios(_extended(rates, frame), ages=len(frame.ages))
        return _each_year(ratios, given, frame), notes + of_ages
    if oldest > frame.ages[-1]:
        raise InputError(
            table.place,
            f"its survival ratios end at age {oldest}, and the base population at {frame.ages[-1]}",
            "Give both the same open age, or give death rates.",
        )
    within(table.place, given[names[0]], 1)
    ratios = _extended(_with_dims(given[names[0]]).values, frame)
    if len(names) > 1:
        notes.append(f"Survival is from the survival ratios, and for births from the {names[1]}.")
        infants = _with_dims(given[names[1]].isel(age=slice(3)))
        newborn = survival_ratios(as_death_rates(table.place, infants))[..., :1]
    else:
        notes.append("Births survive to the end of their year as those aged 0 do.")
        newborn = ratios[..., :1]
    return _each_year(np.concatenate([newborn, ratios], axis=-1), given, frame), notes


def read_migration(
    source: "Source | Sequence[Source] | None", frame: Frame
) -> tuple[Array, list[str]]:
    """Net migrants as (draw, year, sex, age), by age at the end of the year."""
    if source is None:
        return np.zeros((1, 1, 1, 1)), ["There is no migration."]
    table, oldest = _read(source, "migration", frame.names), int(frame.ages[-1])
    notes = [*table.notes]
    if (migrants := table.arrays.get(f.NET_MIGRATION)) is None:
        migrants = migrants_at(table.arrays[MIGRATION_RATES], frame.base)
        _warn(
            "Migration is given as rates, such as per 1,000 people. They are applied to the base "
            "population, so the numbers of migrants do not grow or shrink with it."
        )
    if "age" not in migrants.dims:
        migrants = migrants * _usual_ages(frame.ages)
        notes.append(
            "Net migrants are given without ages, and get a usual pattern, with most aged 18 to 35."
        )
    # Migrants by age but not by sex are taken for women where only women are projected.
    lacks_ages = "age" not in next(iter(table.arrays.values())).dims
    if "sex" not in migrants.dims and (lacks_ages or len(frame.sexes) > 1):
        if table.arrays.keys() == {f.NET_MIGRATION} and not lacks_ages:
            mend = "Add a column sex, or name the counts female and male."
            raise InputError(table.place, "the migrants are not given by sex", mend)
        parts = len(frame.sexes) if MIGRATION_RATES in table.arrays else 2
        migrants = (migrants / parts).expand_dims(sex=frame.sexes)
        notes.append("Half of the net migrants are taken to be female.")
    refuse_where(
        table.place, migrants.isnull(), "the count is missing", "Give 0 where there are none."
    )
    if (migrants["last_age"] > migrants["age"])[:-1].any():
        notes.append("Net migrants are spread evenly within their age groups.")
        end = int(migrants["last_age"][-1])
        migrants = _single_ages(
            table, migrants, end if end < 130 else int(migrants["age"][-1]) + 4, smoothly=False
        )
    by_sex = _of_sexes(table, migrants.to_dataset(name="net"), frame)
    given, of_years = _in_years(table, by_sex, frame, "Net migration")
    notes += of_years
    migrants, ages = given["net"], given["age"].values
    if (gaps := np.flatnonzero(np.diff(ages) > 1)).size:
        cause = f"the ages jump from {ages[gaps[0]]} to {ages[gaps[0] + 1]}"
        raise InputError(table.place, cause, "Give single ages, with 0 where there are none.")
    notes.append("Net migrants are counted by their age at the end of the year.")
    if ages[0] > 0 or ages[-1] < oldest:
        notes.append(f"There is no migration outside ages {ages[0]} to {ages[-1]}.")
    counts = _with_dims(migrants.reindex(age=frame.ages, fill_value=0.0)).values.copy()
    counts[..., -1] += _with_dims(migrants.sel(age=ages > oldest)).values.sum(axis=-1)
    return _each_year(counts, given, frame), notes


def _warn(message: str) -> None:
    warnings.warn(message, ForecastWarning, stacklevel=5)


def _read(source: "Source | Sequence[Source]", role: str, names: Sequence[str]) -> Counts:
    table = read_role(source, role, names)
    for warning in table.warnings:
        _warn(warning)
    return table


def _compare_women(table: Counts, people: xr.DataArray, data: FertilityData, year: int) -> None:
    """Warn where the base's women are not those whom the fertility data have."""
    exposure = data.exposure[min(year - data.years[0], len(data.years) - 1)]
    women = float(people.sel(sex=f.FEMALE, age=data.ages).sum("age").mean())
    if (
        not np.isin(exposure, (0, NOMINAL_WOMEN)).all()
        and np.ptp(exposure)
        and abs(np.log((women + 1) / (exposure.sum() + 1))) > _MOST_GAP
    ):
        of = f", which is of {table.names[0]}," if table.names else ""
        _warn(
            f"The women aged {data.ages[0]} to {data.ages[-1]} in {table.place}{of} are "
            f"{women / exposure.sum():.3g} times those of the fertility data. Unless you mean to "
            "apply these rates to other people, check the population and the unit."
        )


def _usual_ages(ages: Array) -> xr.DataArray:
    """Rogers and Castro's (1981) standard schedule of migration, as shares that add up to 1."""
    shares = labour_peak(ages + 0.5, middle=20, ascent=0.4)
    return xr.DataArray(shares / shares.sum(), {"age": ages, "last_age": ("age", ages)}, ["age"])


def _single_ages(
    table: Counts, counts: xr.DataArray, oldest: int, *, smoothly: bool
) -> xr.DataArray:
    refuse_where(table.place, counts.isnull(), "the count is missing", "Give every age.")
    counts, starts = counts.transpose(..., "age"), counts["age"].values
    widths, ages = np.diff(starts, append=oldest + 1), np.arange(starts[0], oldest + 1)
    single = (counts.values / widths).repeat(widths, axis=-1)
    if smoothly:  # The last age is open, and so is no part of the curve.
        single[..., :-1] = split_groups(counts.values[..., :-1], widths[:-1])
    return (
        counts.drop_vars("last_age")
        .reindex(age=ages)
        .copy(data=single)
        .assign_coords(last_age=("age", ages))
    )


def _of_sexes(table: Counts, given: xr.Dataset, frame: Frame) -> xr.Dataset:
    if "sex" not in given.dims:
        return given
    for sex in frame.sexes:
        if sex not in given["sex"]:
            mend = "Give each sex that the base population has, in one file or a file for each."
            raise InputError(table.place, f"there is nothing for {sex}s", mend)
    return given.sel(sex=frame.sexes)


def _in_years(
    table: Counts, given: xr.Dataset, frame: Frame, subject: str
) -> tuple[xr.Dataset, list[str]]:
    """Only the years that the projection draws on."""
    if "year" not in given.dims:
        return given, [f"{subject} is the same in every year."]
    years, first, last = given["year"].values, frame.years[0], frame.years[-1]
    if (start := table.first_year or years[0]) > first:
        cause = f"it starts in {start}, after the projection does"
        raise InputError(table.place, cause, f"Give {first}, or an earlier year.")
    kept = years[
        (years >= max(years[years <= first], default=years[0]))
        & (years <= min(years[years >= last], default=years[-1]))
    ]
    notes = []
    if (np.diff(kept) > 1).any():
        notes.append(f"{subject} is interpolated between the years given.")
    if kept[-1] < last:
        notes.append(f"{subject} stays as in {int(kept[-1])} from then on.")
    return given.sel(year=kept), notes


def _each_year(values: Array, given: xr.Dataset, frame: Frame) -> Array:
    """Interpolate (draw, year, sex, age) to the projection's years, holding the last."""
    if values.shape[1] == 1:
        return values
    position = np.interp(frame.years, given["year"].values, np.arange(values.shape[1]))
    before, after = np.floor(position).astype(int), np.ceil(position).astype(int)
    part = (position - before)[:, None, None]
    return (1 - part) * values[:, before] + part * values[:, after]


def _with_dims(array: xr.DataArray) -> xr.DataArray:
    """As (draw, year, sex, age), with length 1 for what it does not vary by."""
    return array.expand_dims([dim for dim in DIMS if dim not in array.dims]).transpose(*DIMS)


def _single_death_rates(table: Counts, values: xr.DataArray) -> tuple[Array, list[str]]:
    starts, values = values["age"].values, values.transpose(*DIMS, missing_dims="ignore")
    rates = _with_dims(values.copy(data=as_death_rates(table.place, values))).values
    young = values.sel(age=slice(1, 50))
    cause, mend = "these are no death rates", "Name the column px or Sx if they are of survival."
    refuse_where(table.place, (young > 0.5) & (values.name == f.DEATH_RATES), cause, mend)
    rates, notes = closed(rates, starts)
    if death_rates.is_abridged(starts):
        notes = [*notes, "Mortality in age groups is split smoothly, keeping each group's level."]
        rates = death_rates.single_ages(rates, starts, are_hazards=values.name != f.DEATH_RATES)
    return rates, notes


def _extended(values: Array, frame: Frame) -> Array:
    more = max(len(frame.ages) - values.shape[-1], 0)
    return np.pad(values, [(0, 0)] * 3 + [(0, more)], mode="edge")
