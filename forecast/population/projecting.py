"""From a fertility forecast and the other components to a population projection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.population.components import read_base, read_migration, read_survival
from forecast.population.futures import accounts_of, mean_of
from forecast.population.results import (
    SCHOOL_AGES,
    SEX_RATIO_AT_BIRTH,
    WORKING_AGES,
    AgeGroups,
    PopulationProjection,
)
from forecast.population.tables import Source
from forecast.projection.cohort_component import project_cohort_component
from forecast.summaries import SAMPLE

_COMPONENTS, _FLOWS = ("base", "survival", "migrants"), ("births", "deaths", "net_migration")
ONE_FUTURE = "This is one future, and shows none of the uncertainty."
_ROUNDING = 1e-6  # of a person
_MOST_GAP = 0.2  # between later totals of births and those of the projection's own women


def project_population(
    asfr: xr.DataArray,
    data: FertilityData,
    base: Source,
    *,
    seed: int,
    births: xr.DataArray | None = None,
    mortality: "Source | Sequence[Source]",
    migration: "Source | None" = None,
    sex_ratio_at_birth: float = SEX_RATIO_AT_BIRTH,
    school_ages: Mapping[str, tuple[int, int]] = SCHOOL_AGES,
    working_ages: tuple[int, int] = WORKING_AGES,
    age_groups: AgeGroups | None = None,
) -> PopulationProjection:
    """One cohort-component projection for each draw of `asfr`, (chain, draw, year, age).

    `births`, (chain, draw, year), are those of later totals, and NaN in the other years.
    `Result.with_population` describes the other arguments.
    """
    check_sex_ratio(sex_ratio_at_birth)
    people, frame, notes = read_base(base, data, asfr.sizes["year"])
    groups = checked_ages(int(frame.ages[-1]), school_ages, working_ages, age_groups)
    survival, of_mortality = read_survival(mortality, frame)
    migrants, of_migration = read_migration(migration, frame)
    notes += of_mortality + of_migration
    components = {"the base population": people, "mortality": survival, "migration": migrants}
    arrays = {
        key: ([f"{key}_{axis}" for axis in range(values.ndim)], values)
        for key, values in zip(_COMPONENTS, components.values(), strict=True)
    }
    notes.extend(
        _pairing(name, len(values), asfr.shape[0] * asfr.shape[1])
        for name, values in components.items()
        if len(values) > 1
    )
    labels = {"year": frame.years, "sex": frame.sexes, "age": frame.ages}
    given = xr.Dataset({**arrays, "sex_ratio_at_birth": sex_ratio_at_birth}, labels)
    rates, known = from_base_year(asfr, data, frame.years, births)
    by_age, flows = _accounts(given, asfr, rates, known, seed)
    if known is not None:
        women = by_age.values[..., 0, data.ages]
        notes.extend(compare_births(known, rates, women, frame.years))
    notes.append(f"{sex_ratio_at_birth:g} boys are born for each girl.")
    return PopulationProjection(
        by_age=by_age,
        flows=flows,
        **groups,
        uncertainty=_uncertainty({name: len(values) > 1 for name, values in components.items()}),
        notes=tuple(notes),
        simulated=frame.simulated or data.simulated,
        _components=given,
    )


def with_other_rates(
    projection: PopulationProjection | None,
    asfr: xr.DataArray,
    data: FertilityData,
    *,
    seed: int,
    births: xr.DataArray | None = None,
) -> PopulationProjection | None:
    """The projection again with other fertility, if it has kept its other components.

    One draw of the rates meets the mean of theirs.
    """
    if projection is None or (given := projection._components) is None:
        return None
    rates, known = from_base_year(asfr, data, given["year"].values, births)
    if is_one := asfr[..., 0, 0].size == 1:
        projection = replace(projection, uncertainty=ONE_FUTURE)
    if (futures := projection._futures) is not None:
        futures = mean_of(futures, asfr) if is_one else futures
        by_age, flows, deaths = accounts_of(futures, given, rates, known)
        return replace(
            projection,
            by_age=by_age,
            flows=flows,
            uncertainty_shares=None,
            _futures=futures,
            _deaths_by_age=deaths,
        )
    if is_one:
        means = {key: given[key].mean(f"{key}_0", keepdims=True) for key in _COMPONENTS}
        given = given.drop_vars(_COMPONENTS).assign(means)
    by_age, flows = _accounts(given, asfr, rates, known, seed)
    return replace(projection, by_age=by_age, flows=flows, _components=given)


def from_base_year(
    asfr: xr.DataArray, data: FertilityData, years: Array, births: xr.DataArray | None
) -> tuple[Array, Array | None]:
    """The fertility rates in these years, the observed ones first, and any known births."""
    observed = data.rates.sum(axis=-1)[data.years >= years[0]]
    earlier = np.broadcast_to(observed, asfr.shape[:2] + observed.shape)
    later = asfr.sel(year=slice(years[0], None)).values
    rates = np.concatenate([earlier, later], axis=2) if len(observed) else later
    return rates, None if births is None else births.reindex(year=years).values


def check_sex_ratio(boys: float) -> None:
    """Refuse a sex ratio at birth that no population has."""
    if not (isinstance(boys, Real) and 0.8 <= boys <= 1.4):
        cause = f"{boys!r} is not from 0.8 to 1.4"
        raise InputError("sex ratio at birth", cause, "Give boys per girl, such as 1.05.")


def checked_ages(
    oldest: int,
    school_ages: Mapping[str, tuple[int, int]],
    working_ages: tuple[int, int],
    age_groups: AgeGroups | None,
) -> dict[str, Any]:
    """These as the fields of a projection whose open age is `oldest`."""
    if not (isinstance(school_ages, Mapping) and school_ages):
        mend = 'Give one such as {"primary": (6, 11)}, or leave them out.'
        raise InputError("school ages", "there is no group with a name", mend)
    if not isinstance(age_groups, Mapping | None):
        mend = 'Give ages by name, such as {"pensioners": (65, None)}.'
        raise InputError("age groups", f"they are a {type(age_groups).__name__}", mend)

    def group(name: str, ages: Any) -> tuple[int, int | None]:
        if (
            isinstance(ages, tuple | list)
            and len(ages) in (1, 2)
            and list(ages[1:]) in ([], [None])
        ):
            return _ages(f"age group {name!r}", (ages[0], ages[0]), 0, oldest + 1)[0], None
        return _ages(f"age group {name!r}", ages, 0, oldest)

    return {
        "school_ages": {
            name: _ages(f"school ages {name!r}", ages, 0, oldest)
            for name, ages in school_ages.items()
        },
        "working_ages": _ages("working ages", working_ages, 1, 100),
        "age_groups": {str(name): group(name, ages) for name, ages in (age_groups or {}).items()},
    }


def _accounts(
    given: xr.Dataset, asfr: xr.DataArray, rates: Array, known: Array | None, seed: int
) -> tuple[xr.DataArray, xr.Dataset]:
    """People by age and their flows, from what `from_base_year` gives."""
    shape, years = asfr.shape[:2], given["year"].values
    people, survival, migrants = (_paired(given[key].values, shape, seed) for key in _COMPONENTS)
    accounts = project_cohort_component(
        people,
        rates,
        survival,
        first_age=int(asfr["age"][0]),
        migration=migrants,
        sex_ratio_at_birth=float(given["sex_ratio_at_birth"]),
        known_births=known,
    )
    _check_not_negative(accounts.people, given)
    coords = {**{dim: asfr[dim] for dim in SAMPLE}, "year": years, "sex": given["sex"].values}
    stocks = {**coords, "year": np.append(years, years[-1] + 1), "age": given["age"].values}
    flows = {name: (list(coords), getattr(accounts, name)) for name in _FLOWS}
    by_age = xr.DataArray(accounts.people, stocks, list(stocks), name="by_age")
    return by_age, xr.Dataset(flows, coords)


def _ages(place: str, ages: tuple[int, int], least: int, beyond: int) -> tuple[int, int]:
    is_pair = np.shape(ages) == (2,) and all(isinstance(age, Integral) for age in ages)
    if not (is_pair and least <= ages[0] <= ages[1] < beyond):
        mend = f"Give the first and the last age, from {least} to {beyond - 1}."
        raise InputError(place, f"{ages!r} is not a span of ages", mend)
    return int(ages[0]), int(ages[1])


def _paired(values: Array, shape: tuple[int, ...], seed: int) -> Array:
    """A component's draw for each (chain, draw). Components with equally many stay together."""
    count, wanted = len(values), shape[0] * shape[1]
    if count == 1:
        return values[0]
    if count == wanted:
        return values.reshape(*shape, *values.shape[1:])
    chosen = np.random.default_rng(seed).permutation(max(count, wanted))[:wanted] % count
    return values[chosen.reshape(shape)]


def _pairing(name: str, count: int, wanted: int) -> str:
    if count == wanted:
        return f"The draws of {name} are paired in order with those of fertility."
    return f"The {count:,} draws of {name} are paired at random with the {wanted:,} of fertility."


def compare_births(known: Array, rates: Array, women: Array, years: Array) -> list[str]:
    """Notes on how far the rates and the projection's own `women` are from the `known` births."""
    notes = []
    for row in np.flatnonzero(np.isfinite(known).all(axis=(0, 1))):
        own = (rates[:, :, row] * women[:, :, row : row + 2].mean(axis=2)).sum(axis=-1).mean()
        given, year = known[..., row].mean(), years[row]
        if abs(own - given) > _MOST_GAP * given + 3 * np.sqrt(given + 1):
            raise InputError(
                f"base population, year {year}",
                f"its women would have {own:,.0f} births, and the later totals give {given:,.0f}",
                "Give the same population as the totals are of, in persons.",
            )
        notes.append(
            f"The births of {year} follow the later totals, about {given:,.0f}. The rates and "
            f"this projection's women would give {own:,.0f}."
        )
    return notes


def _check_not_negative(people: Array, given: xr.Dataset) -> None:
    lowest = people.min(axis=(0, 1))
    if (lowest < -_ROUNDING).any():
        years, sexes = given["year"].values, given["sex"].values
        year, sex, age = np.argwhere(lowest < -_ROUNDING)[0]
        raise InputError(
            f"migration, year {years[year - 1]}, sex {sexes[sex]}, age {age}",
            f"more people leave than there are, by up to {-lowest[year, sex, age]:,.1f}",
            "Lower the emigration at that age, or shorten the horizon.",
        )


def _uncertainty(is_drawn: Mapping[str, bool]) -> str:
    drawn = ["fertility", *(name for name in is_drawn if is_drawn[name])]
    known = [*(name for name in is_drawn if not is_drawn[name]), "the sex ratio at birth"]
    return (
        f"The intervals include the uncertainty of {_listed(drawn)} only. They take "
        f"{_listed(known)} as known and leave out chance in deaths, so the true uncertainty is "
        "greater."
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
