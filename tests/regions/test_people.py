"""The regions' people, forecast from their own past."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import InputError
from forecast.datasets.simulated_county import in_groups, net_rates, simulated_county
from forecast.models.regions.moves import MOBILITY, learn_moves, relative_mortality
from forecast.regions import KnownChange
from forecast.regions.people.past import lined_up
from forecast.summaries import SAMPLE

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ConvergenceWarning")
SAVED = Path(__file__).parents[1] / "saved"


def median(draws):
    return draws.median(SAMPLE)


def test_the_regions_add_up_and_each_balances_in_every_draw(county):
    whole, each = county.total.population, [one.population for one in county.values()]
    np.testing.assert_allclose(sum(one.by_age for one in each), whole.by_age, rtol=1e-5)
    for flow in ("births", "deaths", "net_migration"):
        summed = sum(one.flows[flow] for one in each)
        np.testing.assert_allclose(summed, whole.flows[flow], rtol=1e-5, atol=0.1)
    for one in each:
        change = one.births - one.deaths + one.net_migration
        np.testing.assert_allclose(one.total.diff("year"), change, atol=0.01)
        assert (one.by_age >= 0).all()
    pair = county.group(list(county)[:2]).population
    np.testing.assert_allclose(pair.total, each[0].total + each[1].total, rtol=1e-6)


def test_the_base_is_as_given_and_every_age_is_uncertain_after_it(county, county_people):
    for name in ("North College", "East Valley"):
        people = county[name].population.by_age
        given = county_people.region(name).population.sel(year=2015)
        np.testing.assert_allclose(people[0, 0, 0], given, atol=0.11)
        assert (people.sel(year=2016, age=slice(0, 90)).std(SAMPLE) > 0).all()


def test_births_come_from_a_regions_own_women(county):
    for region in county.values():
        women = region.population.by_age.sel(sex="female", age=region.asfr["age"])
        lived = women.rolling(year=2).mean().shift(year=-1)
        own = (region.asfr * lived).sum("age")
        assert float(np.abs(region.population.births / own - 1).mean()) < 0.015


def test_the_fans_hold_what_the_simulation_went_on_to(county, county_tables):
    actual = county_tables[1].query("year == 2025 and age < 90")
    actual = actual.groupby(["region", actual["age"] // 10])["population"].sum()
    inside, errors = [], []
    for name, region in county.items():
        for decade, count in actual[name].items():
            draws = region.population.aged(10 * decade, 10 * decade + 9).sel(year=2025)
            low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975])
            inside.append(low <= count <= high)
            errors.append(abs(middle / count - 1))
    assert np.mean(inside) > 0.88
    assert np.mean(errors) < 0.07


@pytest.mark.parametrize("grouped", [False, True])
def test_a_college_and_a_suburb_keep_their_ages(county, county_tables, grouped):
    if grouped:
        table = in_groups(county_tables[1])
        county = county.with_population(forecast.read_people(table).until(2014))

    def students(name):
        people = county[name].population
        own = median(people.aged(20, 24) / people.aged(10, 19))
        whole = county.total.population
        return float((own / median(whole.aged(20, 24) / whole.aged(10, 19)))[-1])

    assert min(students("North College"), students("East College")) > 1.3
    assert max(students("North Suburb"), students("East Valley")) < 0.95


def test_known_patterns_are_recovered_and_small_areas_are_steadied():
    births, table = simulated_county(16, seed=3)
    names = table["region"].unique()
    people = table["population"].to_numpy(float).reshape(16, -1, 2, 101)
    born = births.groupby(["region", "year"], sort=False)["births"].sum().to_numpy()
    moves = learn_moves(people, born.reshape(16, -1), np.zeros((16, 2, 101)))
    true = np.array([net_rates(name.split()[1]) for name in names])[:, None, 1:60]
    sizes = people[:, -1, :, 1:60]
    true = true - (true * sizes).sum(axis=0) / sizes.sum(axis=0)
    found = (moves.pattern + moves.level[:, None, None] * MOBILITY)[..., 1:60]
    assert np.polyfit(true.ravel(), found.ravel(), 1)[0] == pytest.approx(1, abs=0.15)
    shares = np.log((people + 0.1) / (people + 0.1).sum(axis=0))
    raw = (shares[:, -10:, :, 1:60] - shares[:, -11:-1, :, :59]).mean(axis=1)
    small = np.argsort(sizes.sum(axis=(1, 2)))[:4]
    assert (found - true)[small].std() < 0.7 * (raw - true)[small].std()


def test_mortality_is_drawn_to_the_wholes_as_far_as_deaths_are_few():
    rng = np.random.default_rng(0)
    expected, true = np.geomspace(3, 30_000, 200), rng.lognormal(0, 0.1, 200)
    deaths = rng.poisson(expected * true)
    found = relative_mortality(deaths, expected)
    assert found[-20:] == pytest.approx(true[-20:], abs=0.04)
    assert np.std((found - true)[:50]) < 0.5 * np.std((deaths / expected - true)[:50])
    assert relative_mortality(0 * deaths, 0 * expected).tolist() == [1] * 200


def test_a_known_change_adds_its_people_and_their_children_from_the_others(county, county_people):
    changes = [
        KnownChange("North Town", 1200, (2016, 2017)),
        KnownChange("East Town", -50, 2015, ages=(70, 79)),
    ]
    changed = county.with_population(county_people, changes=changes)
    xr.testing.assert_identical(changed.total.population.by_age, county.total.population.by_age)

    def gain(name, measure):
        after, before = (measure(one[name].population) for one in (changed, county))
        return (after - before).mean(SAMPLE)

    people = gain("North Town", lambda one: one.total)
    assert people.sel(year=[2016, 2017, 2018]).values == pytest.approx([0, 600, 1200], abs=45)
    assert gain("North Town", lambda one: one.births).sel(year=2020) > 10
    old = gain("East Town", lambda one: one.aged(70, 79))
    assert float(old.sel(year=2016)) == pytest.approx(-50, abs=1)
    assert "1,200 more people move to North Town" in " ".join(changed.total.population.notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("Narnia", 5, 2016), "no such region"),
        (("North Town", 5, 2040), "forecast from 2015 to 2024"),
        (("North Town", -1e6, 2016), "more people than it has"),
        (("North Town", "many", 2016), "not a number"),
        (("North Town", 5, (2018, 2016)), "not years"),
        (("North Town", 5, 2016, (5, 200)), "not ages"),
    ],
)
def test_a_change_that_cannot_be_is_refused(county, county_people, change, words):
    with pytest.raises(InputError, match=words):
        county.with_population(county_people, changes=[KnownChange(*change)])


@pytest.mark.parametrize("years", [[2015], [2005, 2010, 2015], [2010, 2012]])
def test_one_count_censuses_and_an_early_base_serve(county, county_people, years):
    deaths = county_people.deaths.sum("region") if len(years) == 1 else None
    people = replace(county_people, population=county_people.population.sel(year=years))
    results = county.with_population(replace(people, deaths=deaths))
    for name in ("North College", "East Suburb"):
        ours, full = (median(one[name].population.total)[-1] for one in (results, county))
        assert float(ours / full) == pytest.approx(1, abs=0.12)


def test_people_are_matched_to_the_regions(county, county_people):
    names, whole = list(county), county.total.data
    with pytest.raises(InputError, match="nothing for Narnia"):
        lined_up(county_people, [*names, "Narnia"], whole)
    with pytest.raises(InputError, match="which region"):
        lined_up(county_people.region(names[0]), names, whole)
    fewer = lined_up(county_people, names[1:], whole).whole
    assert "The people of North College are not used" in " ".join(fewer.notes)
    counts = county_people.population
    total = counts.sum("region").expand_dims(region=["Total"])
    town = replace(county_people, population=xr.concat([counts[:1], total], "region"), deaths=None)
    found = lined_up(town, [counts["region"].item(0), "Rest of All regions"], whole)
    np.testing.assert_allclose(found.regions.population[1], counts[1:].sum("region"))
    np.testing.assert_allclose(found.whole.population, total[0])
    with pytest.raises(InputError, match="both given and forecast"):
        county.with_population(county_people, mortality="rates.csv")


def test_regions_whose_names_are_mixed_up_get_a_warning(county, county_people):
    names = county_people.population["region"].values
    swapped = county_people.population.assign_coords(region=np.roll(names, 1))
    with pytest.warns(forecast.ForecastWarning, match="names mean the same places"):
        county.with_population(replace(county_people, population=swapped))


def test_an_executor_and_a_saved_file_give_the_same_draws(county, county_people, tmp_path):
    with ThreadPoolExecutor(2) as executor:
        again = county.with_population(county_people, executor=executor)
        again.save(tmp_path / "regions.nc", executor=executor)
    loaded = forecast.regions.load(tmp_path / "regions.nc")
    loaded.save(tmp_path / "again.nc")
    for other in (again, loaded, forecast.regions.load(tmp_path / "again.nc")):
        before, after = (one["East Valley"].population for one in (county, other))
        xr.testing.assert_identical(before.by_age, after.by_age)
        xr.testing.assert_identical(before.flows, after.flows)
        assert before.notes == after.notes


def test_a_dask_cluster_gives_the_same_draws(county, county_people):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with warnings.catch_warnings(), distributed.Client(host="127.0.0.1", **options) as client:
        warnings.simplefilter("ignore")
        executor = client.get_executor()
        there = county.fits.project(10, executor=executor)
        there = there.with_population(county_people, executor=executor)
        table = there.summary("population_total", executor=executor)
    pd.testing.assert_frame_equal(table, county.summary("population_total"), check_exact=True)


def test_a_file_of_format_2_opens_with_the_same_people():
    """The file is never remade: it stands for what users have on their disks."""
    loaded = forecast.regions.load(SAVED / "regions_format_2.nc")
    people = loaded["North Suburb"].population
    found = [one[0, 1, -1].item() for one in (people.total, people.births, people.deaths)]
    assert found == pytest.approx([112708.733, 1193.9913, 1431.4293], rel=1e-5)


def test_a_file_of_format_1_opens_with_the_same_people(tmp_path):
    """The figure is that of the release that saved it."""
    loaded = forecast.regions.load(SAVED / "regions_format_1_people.nc")
    loaded.save(tmp_path / "new.nc")
    for one in (loaded, forecast.regions.load(tmp_path / "new.nc")):
        assert one["Region 2"].population.total[0, 1, -1].item() == pytest.approx(
            576874.0671895, 1e-9
        )
