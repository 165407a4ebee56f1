"""The cohort-component method, by single year and age, for any leading draw axes.

With P the people on 1 January, s the survival ratios, M the net migrants by their age at the end
of the year, f the fertility rates and W the women:

    P(x + 1, t + 1) = P(x, t) s(x, t) + M(x + 1, t)
    B(t)            = Σ f(x, t) [W(x, t) + W(x, t + 1)] / 2
    P(0, t + 1)     = B(t) × the sex's share of births × s(birth, t) + M(0, t)

The last age is open, and also keeps its own survivors. The first sex is female.
"""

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
    migration: Array | float = 0.0,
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
        migration: Net migrants by age at the end of the year, (..., year, sex, age).
        sex_ratio_at_birth: Boys per girl.
        known_births: Of both sexes, (..., year), to take in place of B(t) where they are not NaN.
    """
    years, (sexes, ages) = fertility.shape[-2], base.shape[-2:]
    survival = np.broadcast_to(survival, np.broadcast_shapes(survival.shape, (years, 1, 1)))
    migrants = np.broadcast_to(
        migration, np.broadcast_shapes(np.shape(migration), (years, sexes, ages))
    )
    draws = np.broadcast_shapes(
        base.shape[:-2], fertility.shape[:-2], survival.shape[:-3], migrants.shape[:-3]
    )
    people = np.empty((*draws, years + 1, sexes, ages))
    births, deaths = np.empty((2, *draws, years, sexes))
    shares = np.array([1, sex_ratio_at_birth][:sexes]) / (1 + sex_ratio_at_birth)
    fertile = slice(first_age, first_age + fertility.shape[-1])
    people[..., 0, :, :] = base
    for year in range(years):
        start, end = people[..., year, :, :], people[..., year + 1, :, :]
        newborn, living = survival[..., year, :, 0], survival[..., year, :, 1:]
        survivors = start * living
        end[...] = migrants[..., year, :, :]
        end[..., 1:] += survivors[..., :-1]
        end[..., -1] += survivors[..., -1]
        women = (start[..., 0, fertile] + end[..., 0, fertile]) / 2
        born = (women * fertility[..., year, :]).sum(axis=-1, keepdims=True)
        if known_births is not None:
            known = known_births[..., year, None]
            born = np.where(np.isnan(known), born, known)
        born = born * shares
        end[..., 0] += born * newborn
        births[..., year, :] = born
        deaths[..., year, :] = (start - survivors).sum(axis=-1) + born * (1 - newborn)
    return Accounts(people, births, deaths, np.broadcast_to(migrants.sum(-1), births.shape).copy())


def survival_ratios(death_rates: Array, *, ages: int | None = None) -> Array:
    """Survival ratios, (..., 1 + age), from the life table of death rates, (..., age).

    With L the years lived at each age and T those from it on, they are L(0) for births, then
    L(x + 1) / L(x), and T(ω) / T(ω - 1) for the last two ages. The force of mortality is constant
    within each age but the first. The last rate is that of an open age, and must be above 0.
    `ages` gives the ratios for a population with fewer ages than the rates have.
    """
    ages = ages or death_rates.shape[-1]
    dying = -np.expm1(-death_rates)
    infant = death_rates[..., 0]
    dying[..., 0] = np.minimum(infant / (1 + (1 - INFANT_YEARS_LIVED) * infant), 1)
    dying[..., -1] = 1
    lived = ratio(dying, death_rates, 1.0)
    lived[..., 1:] *= np.cumprod(1 - dying[..., :-1], axis=-1)
    beyond = lived[..., ages - 1 :].sum(axis=-1, keepdims=True)
    oldest = ratio(beyond, beyond + lived[..., ages - 2 : ages - 1])
    closed = ratio(lived[..., 1 : ages - 1], lived[..., : ages - 2])
    return np.minimum(np.concatenate([lived[..., :1], closed, oldest, oldest], axis=-1), 1)


def death_rates_of(death_probabilities: Array) -> Array:
    """The death rates, (..., age), that give these chances of dying before the next birthday.

    A chance of 1 at the last age only closes a life table, so that age takes the rate before it.
    """
    rates = -np.log(np.maximum(1 - death_probabilities, np.finfo(float).tiny))
    infant = death_probabilities[..., 0]
    rates[..., 0] = infant / (1 - (1 - INFANT_YEARS_LIVED) * infant)
    rates[..., -1] = np.where(death_probabilities[..., -1] == 1, rates[..., -2], rates[..., -1])
    return rates
