from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import forecast
from forecast.models.reference.people.learning import standards_of
from forecast.models.reference.reference import shipped
from forecast.people import PeopleData
from forecast.projection.cohort_component import life_expectancy
from forecast.reconstruction.history import history_of
from tests.simulated_people import ARRIVALS, death_rates, in_groups, labelled, people_of

YEARS = np.arange(1995, 2025)
FIVES = np.arange(0, 90, 5)
PEOPLE = people_of(YEARS)
TRUE_LIVES = life_expectancy(death_rates(YEARS))


def history(people):
    return history_of(people, standards_of(shipped().parameters))


def test_life_expectancy_is_the_integral_of_the_survival_curve():
    def alive(age):  # Gompertz's law
        return np.exp(-3e-5 / 0.1 * np.expm1(0.1 * age))

    rates = 3e-5 * np.exp(0.1 * (np.arange(111) + 0.5))
    assert life_expectancy(rates) == pytest.approx(quad(alive, 0, 130)[0], abs=0.02)


def test_life_expectancy_is_as_statistics_sweden_published_it(real_data):
    found = history(forecast.read_people(real_data / "people" / "SWE.csv.gz"))
    lives = found.life_expectancy[found.years == 2019][0]
    np.testing.assert_allclose(lives, [84.73, 81.34], atol=0.08)


def test_known_death_rates_and_migrants_are_found_again():
    found = history(PEOPLE)
    np.testing.assert_allclose(found.life_expectancy, TRUE_LIVES, atol=0.03)
    np.testing.assert_allclose(found.net_migration.sum(axis=(1, 2)), 20_000, rtol=0.02)
    np.testing.assert_allclose(found.net_migration[-1, 0, 5:60], 20_000 * ARRIVALS[5:60], atol=5)


def test_groups_of_ages_keep_their_numbers_and_an_open_85_is_extended():
    grouped = PeopleData(in_groups(PEOPLE.population, FIVES), in_groups(PEOPLE.deaths, FIVES))
    found = history(grouped)
    np.testing.assert_allclose(np.add.reduceat(found.people, FIVES, axis=-1), grouped.population)
    np.testing.assert_allclose(found.people[-1, :, :90], PEOPLE.population[-1, :, :90], rtol=0.1)
    assert found.people[-1, :, 90:].sum() == pytest.approx(
        PEOPLE.population[-1, :, 90:].values.sum(), rel=0.05
    )
    np.testing.assert_allclose(found.life_expectancy, TRUE_LIVES, atol=0.2)
    np.testing.assert_allclose(found.net_migration[5:].sum(axis=(1, 2)), 20_000, rtol=0.05)


@pytest.mark.parametrize(
    ("changes", "within", "said"),
    [
        ({"deaths": PEOPLE.deaths.sel(year=[1995, 2005, 2023])}, 0.1, "known in 3 of the 30"),
        ({"deaths": None, "death_rates": labelled(death_rates(YEARS), YEARS)}, 0.03, "unexplained"),
        ({"deaths": PEOPLE.deaths.sum(("sex", "age"))}, 1.5, "not given by age"),
        ({"deaths": None}, 2.5, "No deaths are given"),
        ({"population": PEOPLE.population[::10]}, 0.1, "spread evenly"),
    ],
)
def test_what_is_missing_is_filled_in_and_said(changes, within, said):
    found = history(replace(PEOPLE, **changes))
    np.testing.assert_allclose(found.life_expectancy[-1].mean(), TRUE_LIVES[-1].mean(), atol=within)
    assert found.net_migration[-10:].sum() / 10 == pytest.approx(20_000, rel=0.2)
    assert said in " ".join(found.notes)


def test_a_few_deaths_give_smooth_rates():
    small = people_of(YEARS, born=40, migrants=0, seed=1)
    found = history(small)
    assert (small.deaths[-1] == 0).mean() > 0.5
    assert (np.diff(found.death_rates[-1, :, 40:90]) > 0).all()
    assert (found.life_expectancy - TRUE_LIVES).mean() == pytest.approx(0, abs=0.7)


@pytest.mark.parametrize("summed", [(), ("age",), ("sex", "age")])
def test_stated_migration_takes_the_place_of_the_derived(summed):
    stated = in_groups(labelled(np.tile(-3000 * ARRIVALS, (2, 2, 1)), [2023, 2024]), FIVES)
    found = history(replace(PEOPLE, net_migration=stated.sum(summed)))
    np.testing.assert_allclose(found.net_migration[-3:].sum((1, 2)), [2e4, -3e3, -3e3], rtol=0.02)
    if not summed:
        np.testing.assert_allclose(
            np.add.reduceat(found.net_migration[-2:], FIVES, -1), stated, atol=1e-6
        )


@pytest.mark.parametrize(
    ("people", "cause"),
    [
        (PeopleData(PEOPLE.population[-1:]), "nothing tells the mortality"),
        (PeopleData(PEOPLE.population[..., 15:50]), "ages run from 15 to 49"),
        (replace(PEOPLE, deaths=PEOPLE.deaths[:, :1]), "nothing for males"),
        (replace(PEOPLE, deaths=PEOPLE.deaths[..., 1:]), "ages start at 1"),
        (PeopleData(0 * PEOPLE.population), "no people"),
        (PeopleData(PEOPLE.population.expand_dims(region=["A", "B"])), "2 regions"),
    ],
)
def test_what_cannot_be_filled_in_is_refused(people, cause):
    with pytest.raises(forecast.InputError, match=cause):
        history(people)
