from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import exports
from forecast.datasets import example_inputs
from forecast.results.exports import TABLES
from forecast.scenarios import Event
from tests.handmade import ladder, result_with_tfr


@pytest.fixture(scope="module")
def result():
    return ladder(replace(forecast.example(), name="=1+1"), horizon=3, draws=120)


def test_tables_cover_measures_answers_and_population(result, tmp_path):
    events = {"=cmd": Event("tfr", above=1.1, year=2026)}
    result = result.with_population(**example_inputs())
    result = result.with_answers(events=events, given=events, paths={"low": 1.25})
    tables = {path.stem: pd.read_csv(path) for path in exports.write_tables(result, tmp_path)}
    of_people = ("life_expectancy", "deaths_by_age", "uncertainty", "by_group")
    assert set(TABLES) ^ set(tables) == {
        "latest",
        "target",
        *(f"population_{name}" for name in of_people),
    }  # which need those
    figures = ["mean", "q025", "q10", "q50", "q90", "q975"]
    assert list(tables["tfr"]) == ["year", *figures]
    assert list(tables["asfr"]) == ["year", "age", *figures]
    assert list(tables["completed_fertility"]) == ["cohort", *figures]
    assert tables["probabilities"].loc[0, ["name", "probability"]].tolist() == ["'=cmd", 0.9]
    np.testing.assert_allclose(tables["scenarios_tfr"]["mean"], 1.55)
    np.testing.assert_allclose(tables["tfr_paths"]["share_below"], 0.25)


def test_tidy_quantiles(result, tmp_path):
    table = pd.read_csv(exports.write_quantiles(result, tmp_path, quantiles=[0.05, 0.5])[0])
    assert set(table["population"]) == {"'=1+1 (simulated)"}
    assert not table.drop(columns="value").duplicated().any()
    cell = table.query("measure == 'asfr' and year == 2026 and age == 30")
    expected = np.quantile(result.asfr.sel(year=2026, age=30), cell["quantile"])
    np.testing.assert_allclose(cell["value"], expected)


def test_trajectories_are_every_draw_once(result, tmp_path):
    asfr, tfr, _ = map(pd.read_csv, exports.write_trajectories(result, tmp_path))
    assert list(asfr) == ["trajectory", "year", "age", "asfr"]
    written = asfr["asfr"].to_numpy().reshape(240, -1)
    drawn = result.asfr.values.reshape(240, -1)
    np.testing.assert_allclose(*(one[one.sum(axis=1).argsort()] for one in (written, drawn)))
    np.testing.assert_allclose(asfr.groupby(["trajectory", "year"])["asfr"].sum(), tfr["tfr"])


@pytest.mark.parametrize("members", [[0, 1], [0, 1, 2, 2, 2], np.repeat([0, 1, 2], 400)])
def test_any_regular_subset_is_a_fair_sample(members, tmp_path):
    levels = 1.0 + np.resize(members, 1200)
    result = result_with_tfr(levels.reshape(2, 600, 1))
    tfr = pd.read_csv(exports.write_bayespop(result, tmp_path, location=1)[0]).query("Year == 2025")
    written = tfr["TF"].to_numpy()
    np.testing.assert_allclose(np.sort(written), np.sort(levels))
    stepped = [written[first::step] for step in range(2, 11) for first in range(step)]
    for subset in [*stepped, *np.split(written, 6)]:
        assert abs(subset.mean() - levels.mean()) < 4 * levels.std() / np.sqrt(len(subset))
    first = pd.read_csv(exports.write_trajectories(result, tmp_path, count=50)[1])
    np.testing.assert_allclose(first["tfr"], written[:50])


def test_bayespop_files_give_the_rates_back(result, tmp_path):
    first, second = exports.write_bayespop(result, tmp_path, location=752, count=10)
    tfr, pasfr = pd.read_csv(first), pd.read_csv(second, sep="\t")
    assert list(tfr) == ["LocID", "Year", "Trajectory", "TF"]
    assert list(pasfr) == ["country_code", "age", *map(str, range(1980, 2028))]
    assert pasfr["age"].tolist() == list(range(10, 55))
    np.testing.assert_allclose(pasfr.iloc[:, 2:].sum(), 100)
    wide = tfr.pivot(index="Trajectory", columns="Year", values="TF")
    assert wide.index.tolist() == list(range(1, 11))
    rates = pasfr.set_index("age").loc[15:49, "2000"] / 100 * wide.loc[7, 2000]
    np.testing.assert_allclose(rates, result.data.rates[20].sum(axis=-1), rtol=1e-6)
    own = pd.read_csv(exports.write_trajectories(result, tmp_path, count=10)[1])
    np.testing.assert_allclose(wide.loc[:, 2025:].values.ravel(), own["tfr"])


def test_bayespop_keeps_births_past_54(tmp_path):
    data = forecast.example()
    result = ladder(replace(data, ages=data.ages + 10), horizon=1, draws=1)
    pasfr = pd.read_csv(exports.write_bayespop(result, tmp_path, location=1)[1], sep="\t")
    rates = data.rates[-1].sum(axis=-1)
    assert pasfr["2025"].iloc[-1] == pytest.approx(100 * rates[-6:].sum() / rates.sum())
