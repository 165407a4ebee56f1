from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast.datasets import PEOPLE_FILE, example_inputs
from forecast.datasets.example_population import example_texts
from forecast.scenarios import Event
from tests.handmade import ladder, result_with_rates


@pytest.fixture(scope="module")
def result():
    return ladder(horizon=10, draws=5)


@pytest.fixture
def tables():
    return {name: pd.read_csv(path, comment="#") for name, path in example_inputs().items()}


@pytest.fixture(scope="module")
def projected(result):
    return result.with_population(**example_inputs())


def test_the_example_files_are_what_their_script_makes():
    paths = (*example_inputs().values(), PEOPLE_FILE)
    assert example_texts() == {path: path.read_text("utf-8") for path in paths}


def test_measures_add_up(projected, tables):
    people = projected.population
    assert people.simulated
    assert (people.total.sel(year=2025) == tables["base"]["population"].sum()).all()
    change = people.births - people.deaths + people.net_migration
    np.testing.assert_allclose(people.total.diff("year"), change, atol=1e-6)
    np.testing.assert_allclose(people.school_age.sum("group"), people.aged(3, 17))
    total = people.dependency_ratios.sel(ratio="total")
    np.testing.assert_allclose(total, people.total / people.aged(15, 64) - 1)
    per_child = people.births / projected.tfr  # no forecast child is yet a mother
    np.testing.assert_allclose(per_child, per_child[0, 0].broadcast_like(per_child))
    assert "uncertainty of fertility only" in repr(people)


def test_events_and_conditions_reach_the_population(projected):
    event = Event("births", above=float(projected.population.births[..., 5].median()), year=2030)
    assert projected.probability(event).value == 0.5
    with pytest.warns(forecast.ForecastWarning, match="Only 5"):
        given = projected.given(event)
    assert (given.population.births[..., 5] > event.above).all()
    assert (given.tfr > 1.5).all()
    with pytest.warns(forecast.ForecastWarning, match="earlier population projection"):
        again = projected.with_answers(events=[event]).with_population(**example_inputs())
    assert not again.answers


def test_layouts_give_the_same_projection(result, projected, tables, tmp_path):
    wide = tables["base"].pivot(index="age", columns="sex", values="population")
    wide = wide.rename(index={100: "100+"}, columns={"female": "Women", "male": "Men"})
    wide.loc["Total"] = wide.sum()
    wide.to_csv(tmp_path / "base.csv", sep=";")
    found = result.with_population(
        tmp_path / "base.csv",
        mortality=tables["mortality"].set_index(["age", "year", "sex"])["death_rate"].to_xarray(),
        migration=tables["migration"].sample(frac=1, random_state=1),
    )
    xr.testing.assert_allclose(found.population.by_age, projected.population.by_age)


def test_women_only(result, projected, tables):
    women = tables["base"].query("sex == 'female'").set_index("age")["population"].rename("women")
    found = result.with_population(**{**tables, "base": women}).population
    assert found.women_only
    xr.testing.assert_allclose(found.by_age, projected.population.by_age.sel(sex=["female"]))


def test_years_are_interpolated_and_then_held(result, tables):
    one = tables["migration"]
    migration = pd.concat([one.assign(year=2024, net_migration=0), one.assign(year=2028)])
    found = result.with_population(**{**tables, "migration": migration}).population
    shares = found.net_migration[0, 0] / one["net_migration"].sum()
    np.testing.assert_allclose(shares, [0.25, 0.5, 0.75] + [1] * 7)
    assert "Net migration stays as in 2028 from then on." in found.notes


@pytest.mark.parametrize("count", [2, 10, 25])
def test_draws_of_migration_are_paired_and_stated(result, tables, count):
    migration = pd.concat(tables["migration"].assign(draw=n, net_migration=n) for n in range(count))
    found = result.with_population(**{**tables, "migration": migration}).population
    used = found.net_migration[..., 0].values.ravel() / 202
    assert len(set(used)) == min(count, 10)
    assert count != 10 or used.tolist() == list(range(10))
    assert "uncertainty of fertility and migration only" in found.uncertainty


@pytest.mark.parametrize(
    ("column", "value"),
    [("mx", -np.log(0.99)), ("qx", 0.01), ("px", 0.99), ("Sx", 0.99)],
)
def test_every_form_of_mortality_thins_a_cohort_alike(result, tables, column, value):
    mortality = pd.DataFrame({"age": range(101), column: value})
    people = result.with_population(tables["base"], mortality=mortality).population.by_age
    survival = people.sel(year=2035, age=40) / people.sel(year=2025, age=30)
    np.testing.assert_allclose(survival, 0.99**10)


def test_draws_of_mortality_and_of_the_base_stay_together(result, tables):
    base = pd.concat(tables["base"].assign(draw=n, population=1000 * n) for n in (1, 2))
    ages = pd.DataFrame({"age": range(101)})
    mortality = pd.concat(ages.assign(draw=n, survival_ratio=1 - n / 10) for n in (1, 2))
    found = result.with_population(base, mortality=mortality).population
    assert set(found.by_age.sel(year=2026, age=31).values.round(6).flat) == {900, 1600}
    assert "of fertility, the base population and mortality only" in found.uncertainty


def test_a_base_that_says_it_is_not_simulated_is_real(tables, tmp_path):
    result = ladder(replace(forecast.example(), simulated=False), horizon=1, draws=1)
    (tmp_path / "base.csv").write_text("# Not simulated\n" + tables["base"].to_csv(index=False))
    found = result.with_population(tmp_path / "base.csv", mortality=tables["mortality"])
    assert not found.population.simulated


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("base", lambda t: t[t.age != 40], "sex female, age 40: the count is missing"),
        ("base", lambda t: t[t.age < 45], "within the childbearing ages"),
        ("base", lambda t: t.assign(year=2030), "1 January 2025"),
        ("base", lambda t: t.assign(population=-1), "negative"),
        ("base", lambda t: pd.concat([t, t]), "duplicate people for year 2025, sex female"),
        ("base", lambda t: t[t.sex == "male"].drop(columns="sex"), "which of the people are"),
        ("mortality", lambda t: t.assign(death_rate=t.death_rate * 1000), "per 1,000"),
        ("mortality", lambda t: t.rename(columns={"death_rate": "deaths"}), "no mortality by age"),
        ("mortality", lambda t: t[t.sex == "female"], "nothing for males"),
        ("mortality", lambda t: t[t.year > 2025], "starts in 2075"),
        ("migration", lambda t: t.assign(net_migration=-9000), "more people leave than there are"),
        ("migration", lambda t: t[t.age != 30], "age 30: the count is missing"),
        ("migration", lambda t: t[t.sex == "male"].drop(columns="sex"), "not given by sex"),
        ("sex_ratio_at_birth", lambda _: 105, "boys per girl"),
        ("school_ages", lambda _: {"all": (12, 6)}, "not a span"),
    ],
)
def test_bad_inputs_are_refused(result, tables, name, spoil, message):
    with pytest.raises(forecast.InputError, match=message):
        result.with_population(**{**tables, name: spoil(tables.get(name))})


def test_swedish_girls_are_reproduced_from_2000(real_data):
    table = pd.read_csv(real_data / "population" / "sweden_women.csv")
    cells = table.set_index(["year", "age"]).to_xarray()
    women = cells["women"].sel(year=slice(2000, 2018))
    survivors = (women * cells["survival_ratio"]).values[:-1]
    migrants = women[1:].assign_coords(year=women["year"].values[:-1]).copy()
    migrants.values[:, 1:] -= survivors[:, :-1]
    migrants.values[:, -1] -= survivors[:, -1]
    migrants.values[:, 0] = 0
    data = forecast.read(real_data / "hfd/SWEasfrRRbo.txt", real_data / "hfd/SWEexposRR.txt")
    observed = data.rates[(data.years > 2004) & (data.years < 2018)]
    result = result_with_rates(observed[None, None], data.until(2004)).with_population(
        table[table.year == 2000],
        mortality=table[table.year < 2018],
        migration=migrants.rename("net_migration"),
    )
    girls = result.population.by_age.sel(age=0, sex="female")[0, 0]
    assert girls["year"].values.tolist() == list(range(2000, 2019))
    assert float(abs(girls / women.sel(age=0) - 1).max()) < 0.03
