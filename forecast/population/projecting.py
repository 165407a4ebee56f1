"""From a fertility forecast and the other components to a population projection."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.population.components import Frame, read_base, read_migration, read_survival
from forecast.population.results import (
    SCHOOL_AGES,
    SEX_RATIO_AT_BIRTH,
    WORKING_AGES,
    PopulationProjection,
)
from forecast.population.tables import Source
from forecast.projection.cohort_component import project_cohort_component
from forecast.summaries import SAMPLE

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
) -> PopulationProjection:
    """One cohort-component projection for each draw of `asfr`, (chain, draw, year, age).

    `births`, (chain, draw, year), are those of later totals, and NaN in the other years.
    `Result.with_population` describes the other arguments.
    """
    if not (isinstance(sex_ratio_at_birth, Real) and 0.8 <= sex_ratio_at_birth <= 1.4):
        cause = f"{sex_ratio_at_birth!r} is not from 0.8 to 1.4"
        raise InputError("sex ratio at birth", cause, "Give boys per girl, such as 1.05.")
    people, frame, simulated = read_base(base, data, asfr.sizes["year"])
    if not (isinstance(school_ages, Mapping) and school_ages):
        mend = 'Give one such as {"primary": (6, 11)}, or leave them out.'
        raise InputError("school ages", "there is no group with a name", mend)
    oldest = int(frame.ages[-1])
    groups = {name: _ages(f"school ages {name!r}", a, 0, oldest) for name, a in school_ages.items()}
    components = {
        "the base population": people,
        "mortality": read_survival(mortality, frame),
        "migration": read_migration(migration, frame),
    }
    shape = asfr.shape[:2]
    people, survival, migrants = (
        _paired(values, shape, seed, name, frame) for name, values in components.items()
    )
    observed = data.rates.sum(axis=-1)[data.years >= frame.years[0]]
    fertility = [np.broadcast_to(observed, shape + observed.shape), asfr.values]
    rates = np.concatenate(fertility, axis=2)
    known = None if births is None else births.reindex(year=frame.years).values
    accounts = project_cohort_component(
        people,
        rates,
        survival,
        first_age=int(data.ages[0]),
        migration=migrants,
        sex_ratio_at_birth=sex_ratio_at_birth,
        known_births=known,
    )
    if known is not None:
        _compare_births(known, rates, accounts.people[..., 0, data.ages], frame)
    _check_not_negative(accounts.people, frame)
    frame.notes.append(f"{sex_ratio_at_birth:g} boys are born for each girl.")
    coords = {**{dim: asfr[dim] for dim in SAMPLE}, "year": frame.years, "sex": frame.sexes}
    names = ("births", "deaths", "net_migration")
    stocks = {**coords, "year": np.append(frame.years, frame.years[-1] + 1), "age": frame.ages}
    return PopulationProjection(
        by_age=xr.DataArray(accounts.people, stocks, list(stocks), name="by_age"),
        flows=xr.Dataset({name: (list(coords), getattr(accounts, name)) for name in names}, coords),
        school_ages=groups,
        working_ages=_ages("working ages", working_ages, 1, 100),
        uncertainty=_uncertainty({name: len(values) > 1 for name, values in components.items()}),
        notes=tuple(frame.notes),
        simulated=simulated or data.simulated,
    )


def _ages(place: str, ages: tuple[int, int], least: int, beyond: int) -> tuple[int, int]:
    is_pair = np.shape(ages) == (2,) and all(isinstance(age, Integral) for age in ages)
    if not (is_pair and least <= ages[0] <= ages[1] < beyond):
        mend = f"Give the first and the last age, from {least} to {beyond - 1}."
        raise InputError(place, f"{ages!r} is not a span of ages", mend)
    return int(ages[0]), int(ages[1])


def _paired(values: Array, shape: tuple[int, ...], seed: int, name: str, frame: Frame) -> Array:
    """A component's draw for each (chain, draw). Components with equally many stay together."""
    count, wanted = len(values), shape[0] * shape[1]
    if count == 1:
        return values[0]
    if count == wanted:
        frame.notes.append(f"The draws of {name} are paired in order with those of fertility.")
        return values.reshape(*shape, *values.shape[1:])
    frame.notes.append(
        f"The {count:,} draws of {name} are paired at random with the {wanted:,} of fertility."
    )
    chosen = np.random.default_rng(seed).permutation(max(count, wanted))[:wanted] % count
    return values[chosen.reshape(shape)]


def _compare_births(known: Array, rates: Array, women: Array, frame: Frame) -> None:
    """Say how far the rates and the projection's own `women` are from the `known` births."""
    for row in np.flatnonzero(np.isfinite(known).all(axis=(0, 1))):
        own = (rates[:, :, row] * women[:, :, row : row + 2].mean(axis=2)).sum(axis=-1).mean()
        given, year = known[..., row].mean(), frame.years[row]
        if abs(own - given) > _MOST_GAP * given + 3 * np.sqrt(given + 1):
            raise InputError(
                f"base population, year {year}",
                f"its women would have {own:,.0f} births, and the later totals give {given:,.0f}",
                "Give the same population as the totals are of, in persons.",
            )
        frame.notes.append(
            f"The births of {year} follow the later totals, about {given:,.0f}. The rates and "
            f"this projection's women would give {own:,.0f}."
        )


def _check_not_negative(people: Array, frame: Frame) -> None:
    lowest = people.min(axis=(0, 1))
    if (lowest < -_ROUNDING).any():
        year, sex, age = np.argwhere(lowest < -_ROUNDING)[0]
        raise InputError(
            f"migration, year {frame.years[year - 1]}, sex {frame.sexes[sex]}, age {age}",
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
