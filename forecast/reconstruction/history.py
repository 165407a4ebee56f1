"""A population's past in every year and single age: its people, death rates and net migration.

Net migration is what the user gives, or else what births and deaths leave unexplained. In the
terms of `cohort_component`, M(x + 1, t) = P(x + 1, t + 1) - P(x, t) s(x, t).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from forecast.arrays import Array, knot_weights, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.people import PeopleData
from forecast.projection.cohort_component import a_year_older, life_expectancy, survival_ratios
from forecast.reconstruction.counts import along_cohorts, group_of, in_single_ages, to_oldest
from forecast.reconstruction.deaths import graduated, level_of, level_without_deaths
from forecast.reconstruction.standards import AGES, OLDEST, Standards

LONGEST = 75  # years of the past that are used
_LEAST_OPEN_AGE = 50
_USUAL_GAIN = 0.2  # in life expectancy a year, for the years before and after those with deaths
_AS_IF_AMONG = 1e7  # people: given rates are followed as closely as the deaths of so many would be


@dataclass(frozen=True, eq=False)
class PeopleHistory:
    """Arrays are (year, sex, age), at ages 0 to `OLDEST`, which is open.

    Attributes:
        years: Those of the flows. The base year follows the last.
        people: On 1 January of each year, and of the base year.
        death_rates: Smooth over age, and filled in where the year has none.
        net_migration: By age at the end of the year; 0 where it is not known.
        is_counted: Whether the people of each of those days were counted, and not filled in.
        has_deaths: Whether each year's mortality is known, (year,).
        has_migration: Whether its net migration is.
        has_migrants_ages: Whether the ages of that are.
        is_yearly: Whether it is that year's own, and not an average between two counts.
        notes: What was assumed, in sentences.
    """

    years: Array
    people: Array
    death_rates: Array
    net_migration: Array
    is_counted: Array
    has_deaths: Array
    has_migration: Array
    has_migrants_ages: Array
    is_yearly: Array
    notes: tuple[str, ...] = ()

    @property
    def exposure(self) -> Array:
        """The years lived."""
        return (self.people[1:] + self.people[:-1]) / 2

    @property
    def life_expectancy(self) -> Array:
        """At birth, (year, sex)."""
        return life_expectancy(self.death_rates)


def history_of(
    people: PeopleData, standards: Standards, fertility: FertilityData | None = None
) -> PeopleHistory:
    """Fill in all that `people` leave open, up to their last count.

    With `fertility`, the infants who came or went are known too.
    """
    _check(people)
    standards = standards.of_sexes(people.population.sizes["sex"])
    base = int(people.population["year"][-1])
    given = _flows_until(people, base)
    first = min(int(one["year"][0]) for one in (people.population, *given.values()))
    years = np.arange(max(min(first, base - 1), base - LONGEST), base)
    counted = people.population.sel(year=slice(years[0], None))
    counts, starts = to_oldest(counted.values.astype(float), counted["age"].values)
    rows = counted["year"].values - years[0]

    rates = np.exp(standards.at(np.full(len(years), 75.0)))
    is_whole = len(starts) == len(AGES) and len(rows) == len(years) + 1
    for _ in range(1 if is_whole else 5):  # the people's ages and their death rates need each other
        survival = survival_ratios(rates)
        single = in_single_ages(counts, starts, rows, survival[np.minimum(rows, len(years) - 1)])
        everyone = _every_year(single, rows, survival)
        rates, has_deaths = _death_rates(given, everyone, years, rows, standards, people.name)

    net = _left_over(everyone, rates, years, fertility)
    derived = np.arange(len(years)) >= rows[0]
    net[~derived] = 0
    has_migration, has_ages = derived.copy(), derived.copy()
    is_yearly = np.isin(np.arange(len(years)), rows[:-1][np.diff(rows) == 1])
    if (stated := given.get("net_migration")) is not None:
        stated = stated.sel(year=slice(years[0], None))
        at = stated["year"].values - years[0]
        net[at] = _as_stated(stated, net[at], everyone[at] * standards.mobility)
        has_migration[at] = is_yearly[at] = True
        has_ages[at] |= "age" in stated.dims
    return PeopleHistory(
        years=years,
        people=everyone,
        death_rates=rates,
        net_migration=net,
        is_counted=np.isin(np.arange(len(everyone)), rows),
        has_deaths=has_deaths,
        has_migration=has_migration,
        has_migrants_ages=has_ages,
        is_yearly=is_yearly,
        notes=_notes(people, given, years, has_deaths, derived),
    )


def _check(people: PeopleData) -> None:
    if people.regions:
        mend = f"Give one of them, as in people.region({people.regions[0]!r})."
        raise InputError(people.name, f"the people are of {len(people.regions)} regions", mend)
    ages, totals = people.population["age"].values, people.population.sum(("sex", "age"))
    if ages[0] > 0 or ages[-1] < _LEAST_OPEN_AGE:
        raise InputError(
            f"{people.name}, population",
            f"its ages run from {ages[0]} to {ages[-1]}",
            f"Give all ages from 0, with an open group that starts at {_LEAST_OPEN_AGE} or later.",
        )
    if not (totals > 0).all():
        year = int(totals["year"][np.argmin(totals.values > 0)])
        raise InputError(f"{people.name}, year {year}", "there are no people", "Leave it out.")


def _flows_until(people: PeopleData, base: int) -> dict[str, xr.DataArray]:
    """The flows before the base year. One that starts later stands for the year before it."""
    found = {}
    for name in ("deaths", "death_rates", "net_migration"):
        if (flow := getattr(people, name)) is None:
            continue
        if "sex" in flow.dims:
            sexes = people.population["sex"].values
            if not np.isin(sexes, flow["sex"]).all():
                mend = "Give each sex that the population has."
                raise InputError(f"{people.name}, {name}", "there is nothing for males", mend)
            flow = flow.sel(sex=sexes)
        if "age" in flow.dims and flow["age"][0] > 0:
            cause = f"its ages start at {int(flow['age'][0])}"
            raise InputError(f"{people.name}, {name}", cause, "Give all ages from 0.")
        found[name] = flow.sel(year=slice(None, base - 1))
        if not found[name].size:
            found[name] = flow.isel(year=[0]).assign_coords(year=[base - 1])
    return found


def _every_year(counts: Array, rows: Array, survival: Array) -> Array:
    """People in the years before the first count are taken to be as at it."""
    people = np.repeat(counts[:1], len(survival) + 1, axis=0)
    people[rows] = counts
    for start, end in pairwise(rows):
        if end > start + 1:
            people[start + 1 : end] = along_cohorts(people[start], people[end], survival[start:end])
    return people


def _death_rates(
    given: Mapping[str, xr.DataArray],
    people: Array,
    years: Array,
    rows: Array,
    standards: Standards,
    name: str,
) -> tuple[Array, Array]:
    """Rates for every year, and whether each year has its own."""
    exposure = (people[1:] + people[:-1]) / 2
    log_rates, known = np.zeros(exposure.shape), np.zeros(len(years), bool)
    # Deaths say nothing of a year whose people are unknown. What is by age comes last, and wins.
    usable = {"deaths": years[0] + max(rows[0] - 1, 0), "death_rates": years[0]}
    for key in sorted(usable.keys() & given.keys(), key=lambda key: (given[key].ndim, key)):
        if (flow := given[key].sel(year=slice(usable[key], None))).size:
            at = flow["year"].values - years[0]
            log_rates[at], known[at] = np.log(_fitted(flow, key, exposure[at], standards)), True
    if known.any():
        lives = life_expectancy(np.exp(log_rates[known])).mean(axis=-1)
        weights = knot_weights(years, years[known])
        nearest, beyond = weights @ lives, years - np.clip(years, *years[known][[0, -1]])
        moved = standards.at(nearest + _USUAL_GAIN * beyond) - standards.at(nearest)
        return np.exp(np.tensordot(weights, log_rates[known], 1) + moved), known
    if len(rows) < 2:
        mend = "Add that year's deaths or death rates, or the people of an earlier year."
        cause = f"nothing tells the mortality of the people of {years[-1] + 1}"
        raise InputError(name, cause, mend)
    middles = years[0] + (rows[1:] + rows[:-1] - 1) / 2
    lives = level_without_deaths(people[rows], rows, standards) - _USUAL_GAIN * middles
    level = np.median(lives[middles >= middles[-1] - 10]) + _USUAL_GAIN * years
    return np.exp(standards.at(level)), known


def _fitted(flow: xr.DataArray, key: str, exposure: Array, standards: Standards) -> Array:
    """Smooth rates by single age, from deaths or rates in any groups."""
    flow = flow.expand_dims([dim for dim in ("sex", "age") if dim not in flow.dims])
    values, starts = flow.transpose("year", "sex", "age").values, flow["age"].values
    if key == "deaths":
        deaths, starts = to_oldest(values, starts)
    else:
        exposure = exposure * _AS_IF_AMONG / exposure.sum(axis=(1, 2), keepdims=True) + 1
        values, starts = values[..., starts <= OLDEST], starts[starts <= OLDEST]
        deaths = values * np.add.reduceat(exposure, starts, axis=-1)
    standard = standards.at(level_of(deaths.sum(axis=(1, 2)), exposure, standards))
    if deaths.shape[1] < exposure.shape[1]:
        expected = np.add.reduceat(exposure * np.exp(standard), starts, axis=-1)
        deaths = deaths * ratio(expected, expected.sum(axis=1, keepdims=True))
    return graduated(deaths, starts, exposure, standard)


def _left_over(people: Array, rates: Array, years: Array, fertility: FertilityData | None) -> Array:
    survival = survival_ratios(rates)
    net = people[1:] - a_year_older(people[:-1] * survival[..., 1:])
    net[..., 0] = net[..., 1] / 2  # infants have had half a year to move in
    if fertility is not None:
        at = np.isin(years, fertility.years)
        women = ((people[1:] + people[:-1]) / 2)[at, 0][:, fertility.ages]
        born = (women * fertility.rates.sum(axis=-1)[np.isin(fertility.years, years)]).sum(axis=-1)
        shares = np.array([1, boys_per_girl(people)])
        alive = born[:, None] * (shares / shares.sum())[: people.shape[1]] * survival[at, :, 0]
        net[at, :, 0] = people[1:][at, :, 0] - alive
    return net


def boys_per_girl(people: Array) -> float:
    """The sex ratio at birth that the last years' infants show; nearer 1.05 if they are few."""
    if people.shape[1] < 2:
        return 1.05
    girls, boys = people[-5:, :, 0].sum(axis=0)
    return float(np.clip((boys + 1.05 * 20_000) / (girls + 20_000), 1, 1.2))


def _as_stated(stated: xr.DataArray, derived: Array, movers: Array) -> Array:
    """The `derived` migrants, moved to the stated sums. `movers` share out the differences."""
    stated = stated.expand_dims([dim for dim in ("sex", "age") if dim not in stated.dims])
    sums, starts = to_oldest(stated.transpose("year", "sex", "age").values, stated["age"].values)

    def summed(values: Array) -> Array:
        values = np.add.reduceat(values, starts, axis=-1)
        return values if sums.shape[1] == values.shape[1] else values.sum(axis=1, keepdims=True)

    movers = movers + 1e-9
    return derived + movers * ((sums - summed(derived)) / summed(movers))[..., group_of(starts)]


def _notes(
    people: PeopleData,
    given: Mapping[str, xr.DataArray],
    years: Array,
    has_deaths: Array,
    derived: Array,
) -> tuple[str, ...]:
    ages, counted = people.population["age"].values, people.population["year"].values
    late = [key for key in given if getattr(people, key)["year"][0] > years[-1]]
    stated = given.get("net_migration")
    possible = {
        "The people's groups of ages are split smoothly, and keep their numbers.": (
            np.diff(ages) > 1
        ).any(),
        f"Those aged {ages[-1]} and over are shared out to age {OLDEST} by their survival.": (
            ages[-1] < OLDEST
        ),
        "Between the counts, each cohort's gain or loss is spread evenly over the years.": (
            np.diff(counted) > 1
        ).any(),
        "No deaths are given. Mortality is that of other populations whose old people survive as "
        "well from one count to the next, so life expectancy is rough.": not has_deaths.any(),
        f"Mortality is known in {has_deaths.sum()} of the {len(years)} years to {years[-1]}, and "
        "filled in for the others.": 0 < has_deaths.sum() < len(years),
        "Deaths are not given by age, so they have the ages that other populations' have.": (
            "deaths" in given and "age" not in given["deaths"].dims and "death_rates" not in given
        ),
        "Net migration is as given, in the years that have it.": stated is not None,
        f"{'Past' if stated is None else 'Other'} net migration is what births and deaths leave "
        "unexplained of each cohort's change, so it includes any correction of the counts.": (
            derived.any() and (stated is None or stated.size < derived.sum() * len(ages))
        ),
        "No migration is given or can be derived, so it is expected to be as in other populations "
        "of a like life expectancy.": stated is None and not derived.any(),
        **{
            f"The first year of the {key.replace('_', ' ')} is taken for {years[-1]}.": True
            for key in late
        },
    }
    return tuple(note for note, holds in possible.items() if holds)
