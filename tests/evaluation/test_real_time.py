"""Backtests that learn their reference at each jump-off."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast.errors import ForecastWarning
from forecast.evaluation import cases
from tests.handmade import wanderers, without_order

pytestmark = pytest.mark.filterwarnings("ignore::forecast.errors.ConvergenceWarning")

ALL = wanderers("ABCD", range(1950, 2021))
QUICK = {"baselines": "frozen_rates", "workers": 1, "chains": 1, "draws": 20, "tune": 30}


def altered(data, after):
    """Other births and women after a year, and a series that ends sooner."""
    later, rng = data.years > after, np.random.default_rng(1)
    births, exposure = data.births.copy(), data.exposure.copy()
    births[later] *= rng.uniform(0.2, 3, births[later].shape)
    exposure[later] *= rng.uniform(0.5, 2, exposure[later].shape)
    return replace(data, births=births, exposure=exposure).until(2000)


def test_no_populations_later_data_change_a_forecast(monkeypatch):
    made = []

    def score_and_keep(rates, data, jump_off, score=cases.score_forecast):
        made.append(rates)
        return score(rates, data, jump_off)

    def forecasts(populations):
        made.clear()
        tested, *further = populations
        options = {"jump_offs": [1975], "horizon": 10, "learn_from": further, **QUICK}
        forecast.backtest(tested, ["ensemble", "pooled", "tempo", "cohort"], **options)
        return np.array(made[:4])

    monkeypatch.setattr(cases, "score_forecast", score_and_keep)
    first = forecasts(ALL.values())
    newcomer = wanderers(["Later"], range(1970, 2021))["Later"]
    changed = [altered(ALL[name], after=1975) for name in "ADCB"]
    np.testing.assert_array_equal(forecasts([*changed, newcomer]), first)
    # The jump-off year itself does count, also that of a population that is only learnt from.
    sooner = forecasts([ALL["A"], ALL["B"], ALL["C"], altered(ALL["D"], after=1974)])
    assert not np.array_equal(sooner[1], first[1])


def test_each_reference_is_learnt_once_and_resumed(tmp_path):
    def backtest(populations):
        lines = []
        options = {"jump_offs": [1975, 1980], "horizon": 40, "resume": tmp_path, **QUICK}
        result = forecast.backtest(
            populations, "pooled", real_time=True, progress=lines.append, **options
        )
        return result, ["kept" in line for line in lines if "Reference for" in line]

    three = {name: without_order(ALL[name]) for name in "ABC"}
    result, kept = backtest(three)
    assert kept == [False, False]
    assert result.hindsight == ()
    assert "In real time: the reference, of 3 populations" in repr(result)
    assert "tfr, year 30 (6 cases)" in repr(result)
    assert "tfr, year 40 (6 cases)" in repr(result)
    assert (result.fits["reference_last_year"] == result.fits["jump_off"]).all()
    direct = forecast.learn({data.title: data.until(1980) for data in three.values()}).parameters
    xr.testing.assert_identical(result.references[1980].parameters, direct)
    assert result.references[1980].parameters.dtypes == direct.dtypes

    assert backtest(three | {"C": altered(three["C"], after=1977)})[1] == [True, False]


def test_a_year_with_too_few_populations_fails_alone():
    further = wanderers("BC", range(1965, 1995))
    with pytest.warns(ForecastWarning, match="having failed"):
        result = forecast.backtest(
            ALL["A"], "pooled", jump_offs=[1975, 2000], learn_from=further, **QUICK
        )
    assert list(result.references) == [2000]
    assert "had 15 years of data by 1975" in result.failures["A (simulated) 1975"]


def test_a_given_reference_is_in_real_time_only_from_its_last_year():
    reference = forecast.learn([data.until(1980) for data in ALL.values()])
    options = {"jump_offs": [1975, 1980], "horizon": 2, "reference": reference, **QUICK}
    result = forecast.backtest(ALL["A"], "pooled", **options)
    assert result.hindsight == (1975,)
    assert "has seen years after the jump-offs up to 1975" in " ".join(repr(result).split())
