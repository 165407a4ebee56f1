"""Forecasts that are centred on an assumed path, and variants."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import Change, InputError, WhatIf, exports
from forecast.datasets import example_inputs
from forecast.datasets.simulation import EXAMPLE_FILE, LATEST_FILE
from tests.handmade import ladder, without_order

SAMPLE = ("chain", "draw")
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def plain(small_fit):
    return small_fit.project(to=2060)


@pytest.fixture(scope="module")
def centred(small_fit):
    return small_fit.project(to=2060, target={2040: 1.70})


def relative_width(result):
    low, middle, high = result.tfr.quantile([0.1, 0.5, 0.9], SAMPLE)
    return (high - low) / middle


def test_the_median_follows_the_target_and_the_fan_keeps_its_relative_width(plain, centred):
    middle, today = centred.tfr.median(SAMPLE), plain.data.rates[-1].sum()
    np.testing.assert_allclose(middle.sel(year=[2040, 2060]), 1.7, atol=0.001)
    assert float(middle.sel(year=2032)) == pytest.approx((today + 1.7) / 2, abs=0.001)
    np.testing.assert_allclose(relative_width(centred), relative_width(plain), rtol=0.01)


@pytest.mark.parametrize("tfr", [0.8, 3.0])
def test_cohorts_stay_possible_and_childlessness_moves_against_the_tfr(small_fit, plain, tfr):
    result = small_fit.project(to=2060, target={2030: tfr})
    totals = result.completed_fertility_by_order.sel(order=slice(4))
    assert totals.max() < 1.01
    assert totals.diff("order").max() < 0.01
    change = (result.childlessness - plain.childlessness).sel(cohort=2010).median()
    assert np.sign(change) == np.sign(1.6 - tfr)


def test_a_target_for_the_mean_age_leaves_the_tfr(small_fit, plain):
    result = small_fit.project(to=2060, target={"mean_age": {2040: 31.0}})
    np.testing.assert_allclose(result.mean_age.sel(year=[2040, 2060]).median(SAMPLE), 31, atol=0.01)
    np.testing.assert_allclose(result.tfr, plain.tfr, atol=0.001)


def test_years_with_later_totals_stay_and_the_path_starts_from_them(small_fit):
    plain, result = (small_fit.project(6, latest=LATEST_FILE, target=t) for t in (None, {2028: 2}))
    xr.testing.assert_equal(result.asfr_by_order[:, :, :2], plain.asfr_by_order[:, :, :2])
    middle = result.tfr.median(SAMPLE).values
    assert middle[2] == pytest.approx((middle[1] + 2) / 2, abs=0.001)


def test_a_what_if_departs_from_the_centred_forecast(centred):
    lower = WhatIf("lower", [Change("quantum", shift=-0.1, start=2040)])
    tfr = centred.with_answers(what_ifs=[lower]).answers.scenarios["lower"].tfr
    np.testing.assert_allclose(tfr.sel(year=slice(2039)), centred.tfr.sel(year=slice(2039)))
    assert float(tfr.sel(year=2040).median()) == pytest.approx(0.9 * 1.7, abs=0.02)


def test_the_target_is_placed_in_the_packages_own_forecast(plain, centred):
    row = centred.target.to_frame().set_index("year").loc[2050]
    assert row["share_below"] == (plain.tfr.sel(year=2050) < 1.7).mean()
    assert row["own_median"] == plain.tfr.sel(year=2050).median()


def test_every_output_says_that_it_is_centred_and_a_saved_one_too(centred, tmp_path):
    words = "an assumed TFR of 1.70 from 2040"
    centred.with_population(**example_inputs()).save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    xr.testing.assert_identical(loaded.draws, centred.draws)
    again = loaded.fit.project(to=2060, target=loaded.target)
    xr.testing.assert_identical(again.draws, centred.draws)
    assert words in repr(loaded)
    assert words in forecast.charts.plot_tfr(loaded).get_title("left").replace("\n", " ")
    paths = [
        *exports.write_tables(loaded, tmp_path),
        *exports.write_quantiles(loaded, tmp_path),
        *exports.write_trajectories(loaded, tmp_path, count=2),
    ]
    assert [path.name for path in paths if words not in path.read_text("utf-8")] == ["target.csv"]
    forecast.report.write_report(loaded, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert words in page
    assert "Chance of a lower one" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": {2040: 17}}, "17 is not a TFR"),
        ({"target": {2040: 0}}, "no population has a TFR outside"),
        ({"target": {2020: 1.7}}, "it ends in 2020, and the years to 2024 are known"),
        ({"target": {"2040": 1.7}}, "not keyed by distinct years"),
        ({"target": {"tfr": 1.7, "age": 30}}, "'age' is neither tfr nor mean_age"),
        ({"target": {"mean_age": 19}}, "over 8 years from the forecast's own"),
        ({"target": "high"}, "'high' is not a path"),
        ({"target": 1.7, "horizon": 1, "latest": LATEST_FILE}, "Forecast further ahead"),
        ({"to": 2024}, "Give a year from 2025 to 2174"),
        ({"to": 30}, "data that end in 2024"),
        ({"to": 2060, "horizon": 5}, "a horizon is given too"),
    ],
)
def test_what_is_impossible_is_named(small_fit, options, message):
    with pytest.raises(InputError, match=message):
        small_fit.project(**options if "to" in options else {"horizon": 2} | options)


def test_a_variant_is_one_whole_future(plain, tmp_path):
    peopled = plain.with_population(**example_inputs())
    peopled.save(tmp_path / "forecast.nc")
    low = forecast.load(tmp_path / "forecast.nc").variant({2030: 1.3})
    assert low.asfr_by_order.shape[:2] == (1, 1)
    np.testing.assert_allclose(low.tfr.sel(year=slice(2030, None)), 1.3, rtol=1e-5)
    assert low.completed_fertility.sel(cohort=2011).item() == pytest.approx(1.3, abs=0.08)
    assert low.childlessness.sel(cohort=2011).item() > plain.childlessness.sel(cohort=2011).median()
    afresh = low.with_population(**example_inputs()).population
    np.testing.assert_allclose(low.population.by_age, afresh.by_age)

    low.save(tmp_path / "low.nc")
    loaded = forecast.load(tmp_path / "low.nc")
    xr.testing.assert_equal(loaded.asfr_by_order, low.asfr_by_order)
    assert "One future with an assumed TFR of 1.30 from 2030" in repr(loaded)
    forecast.report.write_report(loaded, tmp_path / "report.html")
    assert "one future with" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("percentile", [10, 50, 90])
def test_a_variant_from_the_forecast_has_its_percentile_of_the_average(plain, percentile):
    average = plain.variant(f"{percentile}%").tfr.mean().item()
    assert average == pytest.approx(np.percentile(plain.tfr.mean("year"), percentile), abs=1e-4)
    steady = ladder(without_order(plain.data)).variant(f"{percentile}%")
    np.testing.assert_allclose(steady.tfr, 1 + percentile / 100, atol=0.002)


def test_an_earlier_releases_people_are_said_to_be_missing_from_a_variant():
    loaded = forecast.load(ROOT / "tests" / "saved" / "format_2.nc")
    with pytest.warns(forecast.ForecastWarning, match="have no people here"):
        assert loaded.variant(1.5).population is None


def test_the_offices_page_gives_the_tables_that_it_names(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "office.md").read_text("utf-8")
    settings = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    settings = settings.replace("forecast-demo/inputs", EXAMPLE_FILE.parent.as_posix())
    Path("office.toml").write_text(f"{settings}[sampler]\nchains = 2\ndraws = 50\ntune = 100")
    assert command("run", EXAMPLE_FILE, "--config", "office.toml", "--out", "out").status == 0
    for name in re.findall(r"(\w+\.csv)`", page):
        assert Path("out", name).is_file(), name
    rates = pd.read_csv("out/variants_asfr.csv").query("year == 2060")
    assert rates.groupby("variant")["value"].sum().to_dict() == pytest.approx(
        {"low": 1.4, "medium": 1.7, "high": 2.0}, abs=0.001
    )
    assert "The variants side by side" in Path("out/report.html").read_text("utf-8")
