import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import histories
from forecast.charts.parts.series import series


@pytest.fixture
def records(command, tmp_path):
    path = tmp_path / "$a^$ register.csv"
    assert command("histories", "simulate", "--women", 3000, "--out", path).status == 0
    return path


def test_a_simulated_file_reads_back_and_stays_labelled(records):
    read, made = histories.read(records), histories.simulate(3000)
    assert read.title == "$a^$ register (simulated)"
    np.testing.assert_allclose(read.born, made.born, atol=1e-4)
    np.testing.assert_array_equal(read.parent, made.parent)


def test_tabulate_writes_a_panel_for_the_forecast(command, records, tmp_path):
    outcome = command("histories", "tabulate", records, "--ages", "15,44", "--out", tmp_path)
    assert outcome.status == 0
    assert "miss the older ages" in outcome.out
    data = forecast.read(tmp_path / "panel.csv")
    assert (data.years[-1], data.ages[-1], data.simulated) == (2019, 44, True)


def test_a_tabulated_panel_is_forecast_and_its_partial_years_are_not_drawn(
    command, records, tmp_path
):
    command("histories", "tabulate", records, "--out", tmp_path)
    config = tmp_path / "quick.toml"
    config.write_text('tables = "martinelle_tables.csv"\n[sampler]\nchains = 2\ndraws = 50')
    options = "--config", config, "--horizon", 5, "--seed", 1, "--out", tmp_path / "run"
    assert command("run", tmp_path / "panel.csv", *options).status == 0
    result = forecast.load(tmp_path / "run" / "forecast.nc")
    tfr = result.data.rates.sum(axis=(1, 2))
    assert float(result.tfr[..., 0].median()) == pytest.approx(tfr[-5:].mean(), abs=0.2)
    drawn = series(result, "tfr").observed
    assert tfr[0] < 0.5
    assert np.isnan(drawn.iloc[0])
    np.testing.assert_allclose(drawn.iloc[-5:], tfr[-5:])


def test_frailty_writes_its_summary_and_charts(command, records, tmp_path):
    options = "--year-nodes", "1990,2010", "--model", "joint", "--model", "separate"
    outcome = command("histories", "frailty", records, *options, "--draws", 100, "--out", tmp_path)
    assert outcome.status == 0
    sigma = pd.read_csv(tmp_path / "summary.csv", index_col=0).loc["sigma"]
    assert sigma["q025"] < 0.893 < sigma["q975"]
    assert f"sigma {sigma['mean']:.3f}" in outcome.out
    assert set(pd.read_csv(tmp_path / "period_effects.csv")["model"]) == {"joint", "separate"}
    assert {path.stem for path in tmp_path.glob("*.png")} == {"period_effects", "model_comparison"}


def test_dimensions_takes_a_table_of_counts(command, tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        "Alter;interval;men;births\n30;1;900;90\n30;2;800;160\n31;1;700;60\n31;2;600;99"
    )
    outcome = command("histories", "dimensions", path, "--column", "age=Alter", "--out", tmp_path)
    assert outcome.status == 0
    assert "age+interval, all fathers" in outcome.out
    fitted = pd.read_csv(tmp_path / "probabilities.csv").query("model == 'age+interval'")
    assert fitted["observed"].between(fitted["q025"], fitted["q975"]).all()
    assert {path.stem for path in tmp_path.glob("*.png")} == {"curves", "contour_maps"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("frailty", "--duration-nodes", "2,x"), "--duration-nodes: '2,x' is no list of numbers"),
        (("frailty", "--ages", "15,25"), "with a split at 30"),
        (("tabulate", "--ages", "15"), "not two whole ages"),
        (("tabulate", "--column", "born"), "Write it as --column born=HEADER"),
        (("tabulate", "--column", "birthday=born"), "Choose from id, born"),
        (("dimensions", "--parity", "two"), "Give one such as 1 or 3+"),
        (("dimensions", "--sex", "men"), "these are the histories of women"),
    ],
)
def test_bad_options_exit_with_status_2(command, tmp_path, arguments, message):
    path = tmp_path / "one.csv"
    path.write_text("woman,born,observed_until,child_born\n1,1980-02,2010-06,2007-01\n")
    outcome = command("histories", arguments[0], path, *arguments[1:], "--out", tmp_path / "out")
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "out").exists()
