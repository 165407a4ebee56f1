from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.errors import InputError
from forecast.latest.reading import read_latest
from forecast.models.beliefs import starting_priors
from forecast.models.settings import Settings
from tests.handmade import ladder, result_with_rates, result_with_tfr, without_order

SAVED = Path(__file__).parents[1] / "saved"
DATA = forecast.example()


def steady(tfr=1.5, data=DATA, horizon=20):
    """A result of one draw."""
    return result_with_tfr(np.full((1, 1, horizon), tfr), data)


def postponing(pace, level=1.0, *, orders=True):
    """Bell-shaped schedules that move by `pace` a year, with the births that this loses."""
    age, time = DATA.ages[:, None] + 0.5, np.arange(20)[:, None, None]
    bells = np.exp(-0.5 * ((age - (27 + np.arange(5)) - pace * time) / 3) ** 2)
    rates = bells / bells.sum(axis=1, keepdims=True) * [0.8, 0.7, 0.3, 0.1, 0.1]
    rates = level * (1 - pace) * rates[None, None]
    if orders:
        return result_with_rates(rates, DATA)
    return result_with_rates(rates.sum(axis=-1, keepdims=True), without_order(DATA))


def with_settings(result, **settings):
    return replace(result, fit=replace(result.fit, settings=Settings(**settings)))


def inputs(one, other):
    return forecast.compare(one, other).inputs.set_index("what")


@pytest.mark.parametrize("orders", [True, False])
@pytest.mark.parametrize(
    ("pace", "level", "parts"),
    [(0.2, 1, [0, -0.2]), (0.1, 0.8, [-0.36, 0])],
    ids=["timing", "level"],
)
def test_a_pure_change_in_timing_or_in_level_is_recovered(orders, pace, level, parts):
    found = forecast.compare(postponing(0.1), postponing(pace, level, orders=orders))
    after_the_first = found.level_and_timing[["level", "timing"]][1:]
    np.testing.assert_allclose(after_the_first, np.tile(parts, (19, 1)), atol=1e-3)


def test_the_parts_add_up_to_the_difference_of_the_medians():
    found = forecast.compare(ladder(DATA.until(2015), draws=50), postponing(0.15))
    parts = found.level_and_timing.set_index("year")
    expected = np.append(DATA.rates[-9:].sum(axis=(1, 2)), np.full(20, 1.7)) - 1.5
    assert parts.index.tolist() == list(range(2016, 2045))
    np.testing.assert_allclose(parts["level"] + parts["timing"], expected)
    np.testing.assert_allclose(found.differences.query("measure == 'tfr'")["difference"], expected)


def test_the_years_since_are_placed_in_the_earlier_fan():
    tfr = DATA.rates[-3:].sum(axis=(1, 2))
    spread = np.linspace(0, 1, 1000).reshape(2, 500, 1)
    centres = np.append(tfr - [0.5, 0.95, 0.01], 1)
    found = forecast.compare(result_with_tfr(spread + centres, DATA.until(2021)), steady())
    since = found.outcomes.query("measure == 'tfr'")
    np.testing.assert_allclose(since["percentile"], [50, 95, 1], atol=0.2)
    assert since["inside_80"].tolist() == [True, False, False]
    assert since["inside_95"].tolist() == [True, True, False]
    assert "80% interval in 1 of 3 years" in " ".join(repr(found).split())


def test_later_totals_are_outcomes_unless_the_earlier_had_them():
    latest = read_latest(pd.DataFrame({"year": [2025], "tfr": [1.7]}), DATA)
    earlier, later = ladder(draws=50), replace(steady(1.7), latest=latest)
    (row,) = forecast.compare(earlier, later).outcomes.itertuples()
    assert (row.year, row.status, row.percentile) == (2025, "estimated", pytest.approx(70))
    assert forecast.compare(replace(earlier, latest=latest), later).outcomes.empty


def test_one_population_is_told_from_two_by_its_past_and_not_by_its_name():
    earlier = steady(data=DATA.until(2020))
    renamed, other = replace(DATA, name="new_file"), replace(DATA, births=DATA.births * 1.2)
    assert len(forecast.compare(earlier, steady(data=renamed)).outcomes) == 8
    found = forecast.compare(earlier, steady(data=other))
    assert found.outcomes.empty
    assert found.level_and_timing.empty
    assert len(forecast.compare(earlier, steady(data=other), same_population=True).outcomes) == 8


def test_what_differs_is_listed_and_nothing_else():
    assert inputs(steady(), steady()).empty
    births = DATA.births * np.where(DATA.years == 2019, 1.01, 1)[:, None, None]
    later = with_settings(
        replace(steady(data=replace(DATA, births=births)), what_if="low", condition="a dip"),
        priors=forecast.Priors(tfr_long_run=(1.1, 1.4)),
        assumptions={"slump_chance": 0.125},
    )
    found = inputs(steady(), later)["later"].to_dict()
    assert found.pop("Forecast of").endswith("given a dip")
    assert found == {
        "What-if": "low",
        "Condition": "a dip",
        "Past data, revised in 2019": f"TFR {1.01 * DATA.rates[-6].sum():.3f} in 2019",
        "Prior tfr_long_run": "1.1 to 1.4",
        "Assumption slump_chance": "0.125",
    }


def test_default_priors_that_follow_the_data_share_a_row():
    both = [
        with_settings(steady(data=data), priors=starting_priors(data, Settings()))
        for data in (DATA.until(2010), DATA)
    ]
    found = inputs(*both)
    assert set(found.filter(like="Prior ", axis=0).index) <= {"Prior tfr_long_run"}
    assert len(found.filter(like="Default priors", axis=0)) == 1


def test_other_ages_orders_and_horizons_leave_what_both_have():
    fewer = without_order(DATA)
    cut = {name: getattr(fewer, name)[:, 1:-2] for name in ("births", "exposure")}
    fewer = replace(fewer, ages=fewer.ages[1:-2], **cut)
    found = forecast.compare(steady(), steady(1.6, fewer, horizon=1))
    assert set(found.differences["measure"]) == {"tfr", "mean_age", "completed_fertility"}
    assert found.inputs["what"].tolist() == ["Ages", "Birth orders", "Forecast years"]
    assert found.level_and_timing["difference"].tolist() == [pytest.approx(0.1)]


def test_single_draws_are_written_with_names_as_text_and_no_file_is_lost(tmp_path):
    data = replace(DATA, name="=<script>$_{</script>")
    (tmp_path / "report.html").write_text("mine")
    found = forecast.compare(steady(data=data.until(2020)), steady(data=replace(data, name="B")))
    assert found.outcomes["percentile"].isna().all()
    page, *tables = found.write(tmp_path)
    assert "<script" not in page.read_text("utf-8")
    assert "The data are simulated" in page.read_text("utf-8")
    assert (tmp_path / "previous" / "report.1.html").read_text("utf-8") == "mine"
    for path in tables:
        assert pd.read_csv(path)["later_forecast"].str.contains("B (simulated)", regex=False).all()
    assert pd.read_csv(tables[-1])["earlier"][0].startswith("'=<script>")


@pytest.mark.parametrize("earlier", ["format_1.nc", "format_1_fitted.nc"])
def test_the_command_compares_files_of_older_formats(command, tmp_path, earlier):
    paths = SAVED / earlier, SAVED / "format_2.nc"
    assert command("compare", *paths, "--out", tmp_path).status == 0
    table = pd.read_csv(tmp_path / "differences.csv").query("year == 2026").set_index("measure")
    before, after = (forecast.load(path).population.total.sel(year=2026).median() for path in paths)
    assert table["difference"]["population"] == pytest.approx(float(after - before), abs=1)


def test_regions_need_one_to_be_named(command, tmp_path):
    regions = SAVED / "regions_format_1.nc"
    refused = command("compare", regions, regions, "--out", tmp_path)
    assert refused.status == 2
    assert "holds regions" in refused.err
    assert not list(tmp_path.iterdir())
    name = next(iter(forecast.regions.load(regions)))
    assert name in command("compare", regions, regions, "--region", name, "--out", tmp_path).out
    assert not pd.read_csv(tmp_path / "differences.csv")["difference"].any()


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(InputError, match=r"no year in common.*2011-2015.*to 2025 or beyond"):
        forecast.compare(steady(data=DATA.until(2010), horizon=5), steady())
    with pytest.raises(InputError, match=r"later: a Fit .*fit\.project"):
        forecast.compare(steady(), steady().fit)
    with pytest.raises(InputError, match=r"reference_format_1\.nc"):
        forecast.compare(SAVED / "reference_format_1.nc", steady())
