"""The cohort-component method, by single year and age, for any leading draw axes.

With P the people on 1 January, s the survival ratios, M the net migrants by their age at the end
of the year, f the fertility rates and W the women:

    P(x + 1, t + 1) = P(x, t) s(x, t) + M(x + 1, t)
    B(t)            = Σ f(x, t) [W(x, t) + W(x, t + 1)] / 2
    P(0, t + 1)     = B(t) × the sex's share of births × s(birth, t) + M(0, t)

The last age is open, and also keeps its own survivors. The first sex is female.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio

INFANT_YEARS_LIVED = 0.1  # by those who die in their first year


@dataclass(frozen=True)
class Accounts:
    """A projection. Each year's change in `people` is births - deaths + net migration.

    Attributes:
        people: On 1 January, from the base year on, (..., year + 1, sex, age).
        births: During each year, (..., year, sex).
        deaths: During each year, (..., year, sex).
        net_migration: During each year, (..., year, sex).
    """

    people: Array
    births: Array
    deaths: Array
    net_migration: Array


def project_cohort_component(
    base: Array,
    fertility: Array,
    survival: Array,
    *,
    first_age: int,
    migration: Array | float | Callable[[int, Array], Array] = 0.0,
    sex_ratio_at_birth: float = 1.05,
    known_births: Array | None = None,
) -> Accounts:
    """Move a population on, a year at a time. Leading axes broadcast, and so does `year`.

    Nothing is clipped: more emigrants than people give a negative count.

    Args:
        base: People on 1 January, (..., sex, age), from age 0. One sex is females only.
        fertility: Births of both sexes per woman-year, (..., year, age), from `first_age`.
        survival: The share alive at the end of the year, (..., year, sex, 1 + age): first of the
            year's births, then of those at each age on 1 January.
        first_age: The first age of `fertility`; at least 1.
        migration: Net migrants by age at the end of the year, (..., year, sex, age). Or a function
            that gives a year's, from its place and the people who would be there without them.
        sex_ratio_at_birth: Boys per girl.
        known_births: Of both sexes, (..., year), to take in place of B(t) where they are not NaN.
    """
    years, (sexes, ages) = fertility.shape[-2], base.shape[-2:]
    survival = np.broadcast_to(survival, np.broadcast_shapes(survival.shape, (years, 1, 1)))
    given = np.zeros(()) if callable(migration) else np.asarray(migration)
    given = np.broadcast_to(given, np.broadcast_shapes(given.shape, (years, sexes, ages)))
    draws = np.broadcast_shapes(
        base.shape[:-2], fertility.shape[:-2], survival.shape[:-3], given.shape[:-3]
    )
    people = np.empty((*draws, years + 1, sexes, ages))
    births, deaths, moved = np.empty((3, *draws, years, sexes))
    shares = np.array([1, sex_ratio_at_birth][:sexes]) / (1 + sex_ratio_at_birth)
    fertile = slice(first_age, first_age + fertility.shape[-1])

    def born_in(year: int) -> Array:
        women = people[..., year : year + 2, 0, fertile].mean(axis=-2)
        born = (women * fertility[..., year, :]).sum(axis=-1, keepdims=True)
        if known_births is not None:
            known = known_births[..., year, None]
            born = np.where(np.isnan(known), born, known)
        return born * shares

    people[..., 0, :, :] = base
    for year in range(years):
        start, end = people[..., year, :, :], people[..., year + 1, :, :]
        newborn, survivors = survival[..., year, :, 0], start * survival[..., year, :, 1:]
        end[...], migrants = a_year_older(survivors), given[..., year, :, :]
        if callable(migration):
            end[..., 0] = born_in(year) * newborn
            migrants = migration(year, end)
            end[..., 0] = 0
        end += migrants
        births[..., year, :] = born = born_in(year)
        end[..., 0] += born * newborn
        deaths[..., year, :] = (start - survivors).sum(axis=-1) + born * (1 - newborn)
        moved[..., year, :] = migrants.sum(axis=-1)
    return Accounts(people, births, deaths, moved)


def a_year_older(people: Array) -> Array:
    """(..., age) people at their next age, with none at the first. The last age is open."""
    older = np.zeros_like(people)
    older[..., 1:] = people[..., :-1]
    older[..., -1] += people[..., -1]
    return older


def life_expectancy(death_rates: Array) -> Array:
    """At birth, from the life table of (..., age) death rates that `survival_ratios` describes."""
    return _years_lived(death_rates).sum(axis=-1)


def survival_ratios(death_rates: Array, *, ages: int | None = None) -> Array:
    """Survival ratios, (..., 1 + age), from the life table of death rates, (..., age).

    With L the years lived at each age and T those from it on, they are L(0) for births, then
    L(x + 1) / L(x), and T(ω) / T(ω - 1) for the last two ages. The force of mortality is constant
    within each age but the first. The last rate is that of an open age, and must be above 0.
    `ages` gives the ratios for a population with fewer ages than the rates have.
    """
    ages = ages or death_rates.shape[-1]
    lived = _years_lived(death_rates)
    beyond = lived[..., ages - 1 :].sum(axis=-1, keepdims=True)
    oldest = ratio(beyond, beyond + lived[..., ages - 2 : ages - 1])
    closed = ratio(lived[..., 1 : ages - 1], lived[..., : ages - 2])
    return np.minimum(np.concatenate([lived[..., :1], closed, oldest, oldest], axis=-1), 1)


def _years_lived(death_rates: Array) -> Array:
    dying = -np.expm1(-death_rates)
    infant = death_rates[..., 0]
    dying[..., 0] = np.minimum(infant / (1 + (1 - INFANT_YEARS_LIVED) * infant), 1)
    dying[..., -1] = 1
    lived = ratio(dying, death_rates, 1.0)
    lived[..., 1:] *= np.cumprod(1 - dying[..., :-1], axis=-1)
    return lived


def death_rates_of(death_probabilities: Array) -> Array:
    """The death rates, (..., age), that give these chances of dying before the next birthday.

    A chance of 1 at the last age only closes a life table, so that age takes the rate before it.
    """
    rates = -np.log(np.maximum(1 - death_probabilities, np.finfo(float).tiny))
    infant = death_probabilities[..., 0]
    rates[..., 0] = infant / (1 - (1 - INFANT_YEARS_LIVED) * infant)
    rates[..., -1] = np.where(death_probabilities[..., -1] == 1, rates[..., -2], rates[..., -1])
    return rates
