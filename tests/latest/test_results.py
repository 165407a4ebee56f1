"""Later totals through the public interface, and in every output."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import forecast
from forecast.data import LaterYears
from forecast.datasets import example_inputs
from forecast.datasets.simulation import EXAMPLE_FILE, LATEST_FILE, latest_text
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST
from forecast.report.page import draft_page
from forecast.runs.config import configured


@pytest.fixture(scope="module")
def result(small_fit):
    return small_fit.project(8, latest=LATEST_FILE)


def test_the_example_is_what_its_script_makes():
    assert LATEST_FILE.read_text("utf-8") == latest_text()


def test_every_draw_is_kept_and_agrees_with_the_totals(small_fit, result):
    plain = small_fit.project(8)
    xr.testing.assert_equal(result.draws["member"], plain.draws["member"])
    assert len(np.unique(result.tfr[..., -1])) == result.tfr[..., -1].size
    women = result.data.exposure[-1, np.maximum(np.arange(len(result.data.ages)) - 1, 0)]
    total = pd.read_csv(LATEST_FILE, comment="#").query("year == 2025")["births"].sum()
    for member in result.members.values():
        births = member.asfr.sel(year=2025) @ xr.DataArray(women, dims="age")
        np.testing.assert_allclose(np.quantile(births, [0.1, 0.9]), total, rtol=0.002)
    assert (result.tfr.std(("chain", "draw")) < plain.tfr.std(("chain", "draw")))[:5].all()
    assert result.tfr.sel(year=2028).median() < plain.tfr.sel(year=2028).median()
    assert (result.asfr_by_order >= 0).all()
    assert (result.intensities.sel(age=slice(20, 44), parity=[0, 1]) < 1).all()


def test_the_horizon_may_end_before_the_totals_do(small_fit, result):
    short = small_fit.project(1, latest=LATEST_FILE)
    assert short.tfr.median() == pytest.approx(float(result.tfr[..., 0].median()), abs=0.002)
    assert "TFR 2025, estimated" in repr(short)
    assert "1.67 in 2025" in "".join(draft_page(short).texts)


@pytest.mark.parametrize("noise", [True, False])
def test_a_what_if_starts_after_the_totals(small_fit, noise):
    lower = forecast.WhatIf("lower", [forecast.Change("quantum", shift={2030: -0.2})], noise)
    tempo = small_fit.members["tempo"]
    plain, changed = (tempo.project(8, what_if=one, latest=LATEST_FILE) for one in (None, lower))
    ratio = (changed.tfr.mean(("chain", "draw")) / plain.tfr.mean(("chain", "draw"))).values
    np.testing.assert_allclose(ratio[:2], 1, atol=1e-4)
    assert 0.93 < ratio[2] < 0.98
    assert ratio[5] < 0.89
    asked = plain.with_answers(what_ifs=[lower]).answers.scenarios["lower"]
    xr.testing.assert_equal(asked.tfr, changed.tfr)


def test_what_ifs_share_one_plain_simulation(small_fit, monkeypatch):
    tempo, names = small_fit.members["tempo"], ["postponement stops", "postponement continues"]
    apart = {name: tempo.project(4, what_if=name, latest=LATEST_FILE).tfr for name in names}
    plain, under = tempo.project(4, latest=LATEST_FILE), []

    def counted(*arguments, **options):
        under.append(options["what_if"].name)
        return trajectories(*arguments, **options)

    monkeypatch.setattr("forecast.results.projecting.trajectories", counted)
    scenarios = plain.with_answers(what_ifs=names).answers.scenarios
    assert under == [AS_FORECAST.name, *names]
    for name in names:
        xr.testing.assert_equal(scenarios[name].tfr, apart[name])


def test_the_population_has_the_births_of_the_totals(result):
    people = result.with_population(**example_inputs()).population
    months = pd.read_csv(LATEST_FILE, comment="#").groupby("year")["births"].sum()
    np.testing.assert_allclose(people.births.sel(year=2025), months[2025], atol=1)
    assert 1.9 < people.births.sel(year=2026).median() / months[2026] < 2.1
    change = (people.flows.births - people.flows.deaths + people.flows.net_migration).sum("sex")
    np.testing.assert_allclose(people.total.diff("year"), change, atol=1e-3)
    base = pd.read_csv(example_inputs()["base"], comment="#")
    inputs = example_inputs() | {"base": base.assign(population=2 * base["population"])}
    with pytest.raises(forecast.InputError, match="the later totals give"):
        result.with_population(**inputs)


def test_years_by_age_are_kept_exactly_and_split_by_order(small_fit, data, tmp_path):
    women = np.roll(data.exposure[-1:], 1, axis=1)
    births = np.rint(data.rates[-1].sum(axis=-1) * women * np.linspace(0.9, 1.02, len(data.ages)))
    data = replace(data, later=LaterYears(np.array([2025]), data.ages, births, women))
    result = replace(small_fit, data=data).project(4)
    assert np.abs(result.asfr.sel(year=2025) - (births / women)[0]).max() < 1e-7
    assert result.tfr_by_order.sel(year=2025, order=1).std() > 0
    assert result.mean_age.sel(year=2026).median() > small_fit.project(4).mean_age[..., 1].median()
    assert result.summary("tfr")["status"].tolist() == ["observed", *["forecast"] * 3]
    assert result.summary("tfr_by_order")["status"][0] == "estimated"
    assert "2025, observed" in " ".join(draft_page(result).texts).replace("\n", " ")
    result.save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    np.testing.assert_array_equal(loaded.latest.by_age.births, births)
    xr.testing.assert_identical(loaded.fit.project(4).draws, result.draws)


def test_the_saved_result_has_the_totals(result, tmp_path):
    result.save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    pd.testing.assert_frame_equal(loaded.latest.totals, result.latest.totals)
    assert repr(loaded) == repr(result)
    xr.testing.assert_identical(loaded.draws, result.draws)
    with xr.open_dataset(tmp_path / "forecast.nc", group="forecast") as stored:
        assert "births_change" in stored
        assert "other_rates" not in stored


def test_tables_charts_and_report_tell_the_years_apart(result, tmp_path):
    forecast.exports.write_tables(result, tmp_path)
    status = pd.read_csv(tmp_path / "tfr.csv")["status"]
    assert status.tolist() == ["estimated"] * 2 + ["forecast"] * 6
    assert len(pd.read_csv(tmp_path / "latest.csv")) == 30
    tidy = forecast.exports.tidy_quantiles(result).query("measure == 'tfr' and quantile == 0.5")
    assert tidy["status"].tolist() == status.tolist()
    np.testing.assert_allclose(tidy["value"], result.summary("tfr")["q50"])
    ax = forecast.charts.plot_tfr(result, Figure().subplots())
    (rings,) = (line for line in ax.lines if line.get_label() == "Estimated")
    assert list(rings.get_xdata()) == [2025, 2026]
    page = "".join(draft_page(result).texts)
    for words in ("simulated births to June 2026", "2026, estimated", "June 7,447*"):
        assert words in page


def test_the_toml_file_names_them_and_the_option_overrides_it(tmp_path):
    (tmp_path / "run.toml").write_text('latest = ["{population}.csv", "women.csv"]')
    config = configured(tmp_path / "run.toml", None, None, None).for_population("SWE")
    assert config.latest == (tmp_path / "SWE.csv", tmp_path / "women.csv")
    given = configured(tmp_path / "run.toml", None, None, None, latest=LATEST_FILE)
    assert given.latest == (LATEST_FILE,)


def test_the_command_refuses_bad_totals_before_the_fit(command, tmp_path):
    (tmp_path / "latest.csv").write_text("year,births\n2025,91.3\n")
    done = command("run", EXAMPLE_FILE, "--latest", tmp_path / "latest.csv", "--out", tmp_path)
    assert done.status != 0
    assert "another unit" in done.err
    assert "Sampling" not in done.err


def test_old_data_get_a_hint(small_result, capsys, tmp_path):
    from forecast.cli.shared.running import print_summary

    for years, is_hinted in ((-10, True), (50, False)):
        data = replace(small_result.data, years=small_result.data.years + years)
        print_summary(replace(small_result, fit=replace(small_result.fit, data=data)), tmp_path)
        assert ("--latest FILE" in capsys.readouterr().out) == is_hinted


def test_swedens_months_give_its_tfr_of_2023(real_data, quick_fit):
    data = forecast.read(*(real_data / "hfd" / f"SWE{n}.txt" for n in ("asfrRRbo", "exposRR")))
    result = quick_fit(data, "ensemble").project(3, latest=real_data / "monthly.csv")
    assert data.years[-1] == 2022
    assert result.tfr.sel(year=2023).median() == pytest.approx(1.454, abs=0.02)
