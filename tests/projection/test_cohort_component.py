import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecast.projection.cohort_component import (
    death_rates_of,
    project_cohort_component,
    survival_ratios,
)
from tests.strategies import between

AGES, FIRST = 60, 15


def leslie_matrix(fertility, survival, sex_ratio):
    """Preston, Heuveline and Guillot's matrix, for females then males."""
    rates = np.zeros(AGES + 1)
    rates[FIRST : FIRST + len(fertility)] = fertility
    matrix = np.zeros((2 * AGES, 2 * AGES))
    for sex, share in enumerate([1 / (1 + sex_ratio), sex_ratio / (1 + sex_ratio)]):
        for age in range(AGES):
            older = min(age + 1, AGES - 1)
            matrix[sex * AGES + older, sex * AGES + age] = survival[sex, age + 1]
            mean_rate = (rates[age] + survival[0, age + 1] * rates[age + 1]) / 2
            matrix[sex * AGES, age] = share * survival[sex, 0] * mean_rate
    return matrix


INPUTS = st.tuples(
    between(0, 10_000, (2, AGES)), between(0, 0.4, (2, 20, 35)), between(0, 1, (2, 20, 2, AGES + 1))
)


@given(INPUTS, st.floats(0.9, 1.3))
def test_it_agrees_with_leslie_matrices(inputs, boys):
    base, fertility, survival = inputs
    found = project_cohort_component(*inputs, first_age=FIRST, sex_ratio_at_birth=boys).people
    for draw in range(2):
        people = base.ravel()
        for year in range(20):
            people = leslie_matrix(fertility[draw, year], survival[draw, year], boys) @ people
            np.testing.assert_allclose(found[draw, year + 1].ravel(), people, rtol=1e-12)


@given(INPUTS, between(-500, 500, (2, 20, 2, AGES)))
def test_accounts_balance_in_every_draw(inputs, migration):
    found = project_cohort_component(*inputs, first_age=FIRST, migration=migration)
    change = np.diff(found.people.sum(axis=-1), axis=-2)
    np.testing.assert_allclose(change, found.births - found.deaths + found.net_migration, atol=1e-7)


@given(INPUTS)
def test_women_alone_are_the_women_of_two_sexes(inputs):
    base, fertility, survival = inputs
    both = project_cohort_component(*inputs, first_age=FIRST)
    women = project_cohort_component(base[:1], fertility, survival[..., :1, :], first_age=FIRST)
    np.testing.assert_allclose(women.people, both.people[..., :1, :])


def test_migrant_women_bear_children_for_half_their_first_year():
    migration = np.zeros((1, AGES))
    migration[0, 30] = 1000
    found = project_cohort_component(
        np.zeros((1, AGES)),
        np.full((1, 35), 0.1),
        np.ones((1, AGES + 1)),
        first_age=FIRST,
        migration=migration,
        sex_ratio_at_birth=1,
    )
    assert found.births.item() == pytest.approx(25)


@pytest.mark.parametrize("ages", [111, 86])
def test_a_constant_death_rate_gives_its_exponential(ages):
    ratios = survival_ratios(np.full(111, 0.02), ages=ages)
    assert ratios.shape == (ages + 1,)
    np.testing.assert_allclose(ratios[2:], np.exp(-0.02))


@given(between(0, 3, 30), st.integers(3, 30))
def test_any_death_rates_give_shares_that_survive(rates, ages):
    ratios = survival_ratios(np.append(rates, 0.5), ages=ages)
    assert ((ratios >= 0) & (ratios <= 1)).all()


def test_probabilities_and_rates_give_one_life_table():
    chances = np.array([0.05, 0.01, 0, 0.2, 1])
    rates = death_rates_of(chances)
    np.testing.assert_allclose(1 - np.exp(-rates[1:]), [0.01, 0, 0.2, 0.2])
    lived = survival_ratios(rates).cumprod()
    assert lived[0] == pytest.approx(0.95 + 0.1 * 0.05)
    assert lived[2] == pytest.approx(0.95 * 0.99)
