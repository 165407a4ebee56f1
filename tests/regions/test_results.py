import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import Event, InputError, WhatIf
from forecast.datasets import example_inputs
from forecast.datasets.simulated_regions import departing_region, simulated_regions
from forecast.models.future.jump_off import future_women
from forecast.regions.territory.sums import add_up, narrowed


def births(results, name):
    return results[name].draws["asfr_by_order"] * results.women.sel(region=name, drop=True)


def assert_adds_up(results):
    whole = results.total.draws["asfr_by_order"]
    whole = whole * future_women(results.total.data, whole.sizes["year"])[..., None]
    summed = sum(births(results, name) for name in results)
    if summed.sizes["order"] == 1:
        whole = whole.sum("order", keepdims=True)
    np.testing.assert_allclose(summed, whole, rtol=1e-5, atol=1e-9)


def test_births_add_up_in_every_draw_year_and_age(results):
    assert_adds_up(results)


def test_births_add_up_by_order_and_each_region_has_the_parity_measures(by_order):
    assert_adds_up(by_order)
    largest = max(by_order.values(), key=lambda one: one.data.births.sum())
    assert largest.parity_distribution.sum("parity").values == pytest.approx(1)
    first_year = largest.tfr_by_order.isel(year=0).mean(("chain", "draw"))
    assert first_year.values == pytest.approx(largest.data.rates[-1].sum(axis=0), abs=0.04)


def test_the_total_is_the_wholes_ordinary_forecast(results):
    xr.testing.assert_identical(results.total.draws, results.fits.total.project(6).draws)


def test_regions_share_the_wholes_future_and_small_ones_are_less_certain(results):
    by_size = sorted(results, key=lambda name: results.fits.regions[name].births.sum())
    last = results.tfr.isel(year=-1)
    assert xr.corr(last.sel(region=by_size[-1]), results.total.tfr.isel(year=-1)) > 0.8
    relative = (last / results.total.tfr.isel(year=-1)).std(("chain", "draw"))
    assert relative.sel(region=by_size[0]) > 3 * relative.sel(region=by_size[-1])


def test_known_departures_are_recovered_and_a_small_region_is_drawn_toward_the_whole(fit_quickly):
    rng, country = np.random.default_rng(4), narrowed(forecast.example(), 15, 49, 1)
    country = add_up([country], "Country", since=2010)
    truth = rng.normal([1, 0, 1], [0.1, 0.8, 0.04], (24, 3))
    sizes = np.repeat([1000, 20], 12)
    regions = {
        str(number): departing_region(country, size, level=a, timing=b, spread=c, rng=rng)
        for number, (size, (a, b, c)) in enumerate(zip(sizes, truth, strict=True))
    }
    table = fit_quickly(regions, whole=country).departures.iloc[: truth.size]
    median, low, high, alone = (
        table[name].to_numpy().reshape(truth.shape) for name in ("q50", "q025", "q975", "observed")
    )
    assert (abs(median - truth)[:12].max(axis=0) < [0.04, 0.2, 0.025]).all()
    assert ((low < truth) & (truth < high)).mean() > 0.88
    assert (
        abs(median - truth)[12:].mean(axis=0) < 0.5 * abs(alone - truth)[12:].mean(axis=0)
    ).all()


def test_a_longer_whole_by_birth_order_serves_regions_without_with_zeros_and_a_late_start(
    fit_quickly,
):
    rng, country = np.random.default_rng(1), forecast.example()
    plain = add_up([narrowed(country, 15, 49, 1)], "", since=2015)
    hamlet = departing_region(plain, 0.5, rng=rng)
    gaps = hamlet.exposure * (np.arange(35) % 7 > 0)
    regions = {
        "City": departing_region(plain, 5000, level=0.8, timing=2, rng=rng),
        "New": add_up([departing_region(plain, 300, rng=rng)], "", since=2024),
        "Hamlet": replace(hamlet, births=0 * hamlet.births, exposure=gaps),
    }
    results = fit_quickly(regions, whole=country).project(5)
    assert list(results) == [*regions, "Rest of Simulated population"]
    assert results.total.data.has_orders
    assert not results["City"].data.has_orders
    assert_adds_up(results)
    ratio = (results.tfr / results.total.tfr).mean(("chain", "draw", "year"))
    assert ratio.sel(region="City") == pytest.approx(0.8, abs=0.05)
    assert 0.4 < ratio.sel(region="Hamlet") < 1.05


def test_a_group_is_added_up_from_counts(results):
    names = ["Region 1", "Region 4", "Region 9"]
    group = results.group(names, name="North")
    women = results.women.sel(region=names).sum("region")
    expected = sum(births(results, name) for name in names) / women
    np.testing.assert_allclose(group.draws["asfr_by_order"], expected, rtol=1e-5)
    assert group.data.births.sum() == sum(results[name].data.births.sum() for name in names)
    np.testing.assert_allclose(results.group(list(results)).tfr, results.total.tfr, rtol=1e-5)
    table = results.with_groups({"North": names}).summary().groupby("population", sort=False)
    assert list(table.groups)[-1] == "North (simulated)"
    assert table["q50"].last().iloc[-1] == pytest.approx(float(group.tfr[..., -1].median()))


def test_the_probability_that_one_region_stays_above_another(results):
    above = results["Region 1"].tfr > results["Region 2"].tfr
    found = results.probability_above("Region 1", "Region 2")
    assert found.value == above.all("year").mean()
    assert found.event.endswith("Region 2 (simulated) in every year from 2025 to 2030")
    ranked = results.ranking(2027).set_index("population")
    against_total = results.probability_above("Region 1", results.total, year=2027)
    assert against_total.value == ranked.loc["Region 1 (simulated)", "above_total"]
    assert ranked["q50"].is_monotonic_decreasing
    assert ranked["rank_q50"].iloc[0] < ranked["rank_q50"].iloc[-1]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda results: results["Atlantis"], "no such region"),
        (lambda results: results.group("Region 1"), "not a list of regions"),
        (lambda results: results.group(["Region 1", "Region 1"]), "twice"),
        (lambda results: results.with_groups({"Region 1": ["Region 2"]}), "name is taken"),
        (lambda results: results.ranking(1900), "not a forecast year"),
        (lambda results: results.summary("childlessness"), "no such measure"),
        (lambda results: results.probability_above("Region 1", "Region 2", year=1999), "1999"),
        (lambda results: results.fits.project(3, workers=0), "workers"),
        (lambda results: results["Region 1"].fit.pymc_model(), "no model of its own"),
    ],
)
def test_slips_are_refused(results, ask, words):
    with pytest.raises(InputError, match=words):
        ask(results)


def test_a_region_answers_events_and_what_ifs_and_is_exported(by_order, tmp_path):
    region = by_order["Region 1"].with_answers(
        events=[Event("tfr", below=1.7, year=2030)], what_ifs=["postponement stops"]
    )
    stopped = by_order.fits.project(20, what_if="postponement stops")
    assert_adds_up(stopped)
    (scenario,) = region.answers.scenarios.values()
    assert (scenario.tfr == stopped["Region 1"].tfr).all()
    forecast.exports.write_tables(region, tmp_path)
    assert len(pd.read_csv(tmp_path / "probabilities.csv")) == 1


def test_without_noise_the_regions_have_no_chance_either(results):
    calm = results.fits.project(6, what_if=WhatIf("calm", noise=False))
    assert_adds_up(calm)
    assert abs(calm.tfr.diff("year")).max() < 0.4 * abs(results.tfr.diff("year")).max()


def test_no_draw_depends_on_who_does_the_work(results):
    with ThreadPoolExecutor(3) as executor:
        threaded = results.fits.project(6, executor=executor)
        pd.testing.assert_frame_equal(threaded.summary(executor=executor), results.summary())
    xr.testing.assert_identical(results.fits.project(6, workers=2).tfr, results.tfr)


def test_dask_gives_the_same_draws(results):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "n_workers": 2, "dashboard_address": None, "protocol": "inproc"}
    with distributed.Client(**local) as client:
        executor = client.get_executor(pure=False)
        table = results.fits.project(6, executor=executor).summary(executor=executor)
    pd.testing.assert_frame_equal(table, results.summary())


def test_memory_does_not_hold_every_regions_rates(fit_quickly):
    fits, peaks = [fit_quickly(simulated_regions(count, years=15)) for count in (8, 48)], []
    for one in fits:
        tracemalloc.start()
        results = one.project(30)
        results.summary()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.25 * 40 * results.total.asfr.nbytes


@pytest.fixture(scope="module")
def peopled(by_order):
    inputs = example_inputs()
    base = pd.read_csv(inputs["base"], comment="#")
    shares = by_order.women.isel(year=0).sum("age") / forecast.example().exposure[-1].sum()
    bases = pd.concat(
        base.assign(region=name, population=base["population"] * float(shares.sel(region=name)))
        for name in by_order
    )
    return by_order.with_population(bases, mortality=inputs["mortality"]), bases


def test_projected_populations_add_up(peopled, by_order):
    results, bases = peopled
    people = {name: one.population for name, one in results.items()}
    whole = results.total.population
    xr.testing.assert_allclose(sum(one.by_age for one in people.values()), whole.by_age)
    xr.testing.assert_allclose(sum(one.births for one in people.values()), whole.births)
    assert float(whole.total[0, 0, 0]) == pytest.approx(bases["population"].sum())
    pair = results.group(["Region 1", "Region 3"]).population
    xr.testing.assert_allclose(pair.total, whole.total - people["Region 2"].total)
    own = bases[bases["region"] == "Region 2"].drop(columns="region")
    alone = by_order["Region 2"].with_population(own, mortality=example_inputs()["mortality"])
    xr.testing.assert_allclose(alone.population.by_age, people["Region 2"].by_age)


def test_populations_are_saved_and_exported(peopled, tmp_path):
    peopled[0].save(tmp_path / "regions.nc")
    loaded = forecast.regions.load(tmp_path / "regions.nc")
    before, after = (one["Region 3"].population.by_age for one in (peopled[0], loaded))
    xr.testing.assert_identical(before, after)
    assert loaded.summary("population_births")["population"].nunique() == 4


def test_later_totals_of_the_whole_reach_the_regions_their_people_and_what_ifs(peopled, by_order):
    last = by_order.total.data.births[-1].sum()
    totals = pd.DataFrame({"year": [2024, 2025], "births": [last, round(0.93 * last)]})
    results = by_order.fits.project(4, latest=totals)
    assert_adds_up(results)
    fall = results.tfr[..., 0].mean(("chain", "draw")) / by_order.tfr[..., 0].mean(
        ("chain", "draw")
    )
    assert fall.values == pytest.approx(0.93, abs=0.05)

    results = results.with_population(peopled[1], mortality=example_inputs()["mortality"])
    born = sum(one.population.births.sel(year=2025) for one in results.values())
    assert born.values == pytest.approx(totals["births"][1], rel=1e-4)

    region = results["Region 1"].with_answers(what_ifs=["postponement stops"])
    (scenario,) = region.answers.scenarios.values()
    stopped = by_order.fits.project(4, what_if="postponement stops", latest=totals)
    assert (scenario.tfr == stopped["Region 1"].tfr).all()


def test_a_year_that_only_the_whole_has_is_observed_there_and_estimated_in_a_region(fit_quickly):
    regions = simulated_regions(3)
    whole = add_up(list(regions.values()), "Country", since=2005)
    past = {name: data.until(2023) for name, data in regions.items()}
    results = fit_quickly(past, whole=whole).project(2)
    assert_adds_up(results)
    assert results.total.tfr[..., 0].values == pytest.approx(whole.rates[-1].sum())
    status = results.summary().groupby("population", sort=False)["status"].first()
    assert list(status) == ["observed", "estimated", "estimated", "estimated"]
    region = results["Region 1"]
    assert region.summary()["status"][0] == "estimated"
    assert (region.fit.project(2, latest=region.latest).tfr == region.tfr).all()


def test_options_that_are_none_are_left_out(peopled, by_order):
    results, bases = peopled
    unset = dict.fromkeys(["life_expectancy", "net_migration", "priors", "sex_ratio_at_birth"])
    again = by_order.with_population(bases, mortality=example_inputs()["mortality"], **unset)
    xr.testing.assert_equal(again.total.population.by_age, results.total.population.by_age)


def test_a_base_population_must_name_every_region(peopled, by_order):
    bases, mortality = peopled[1], example_inputs()["mortality"]
    with pytest.raises(InputError, match="nothing for Region 2"):
        by_order.with_population(bases[bases["region"] != "Region 2"], mortality=mortality)
    with pytest.raises(InputError, match="which region"):
        by_order.with_population(example_inputs()["base"], mortality=mortality)


def test_arviz_has_its_groups(results):
    idata = results.fits.idata
    assert idata.posterior["departure"].dims == ("chain", "draw", "region", "component")
    assert idata.log_likelihood["observed_departure"].shape == (2, 50, 10)
    replicated = idata.posterior_predictive["observed_departure"]
    seen = idata.observed_data["observed_departure"]
    assert float(replicated.std()) == pytest.approx(float(seen.std()), rel=0.3)
    assert set(idata.prior.data_vars) == set(results.fits.priors)
