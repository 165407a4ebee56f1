from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.errors import ForecastWarning, InputError
from forecast.evaluation import cases
from tests.handmade import without_order

NORTH = replace(forecast.example(), name="North")
SOUTH = replace(NORTH, name="South", births=NORTH.births * 0.9)
QUICK = {"baselines": ["frozen_rates", "random_walk"], "horizon": 3, "workers": 1}


@pytest.fixture(scope="module")
def both():
    return forecast.backtest([NORTH, SOUTH], None, jump_offs=[2000, 2010], **QUICK)


@pytest.mark.xdist_group("forecast")
@pytest.mark.filterwarnings("ignore::forecast.errors.ConvergenceWarning")
def test_data_after_the_jump_off_change_no_forecast(monkeypatch):
    made = []

    def score_and_keep(rates, data, jump_off, score=cases.score_forecast):
        made.append(rates)
        return score(rates, data, jump_off)

    monkeypatch.setattr(cases, "score_forecast", score_and_keep)
    later, rng = NORTH.years > 2005, np.random.default_rng(1)
    births, exposure = NORTH.births.copy(), NORTH.exposure.copy()
    births[later] *= rng.uniform(0.2, 3, births[later].shape)
    exposure[later] *= rng.uniform(0.5, 2, exposure[later].shape)
    altered = replace(NORTH, births=births, exposure=exposure).until(2020)

    models = ["ensemble", "tempo", "cohort", "pooled"]
    small = {"jump_offs": [2005], "horizon": 10, "chains": 1, "draws": 30, "tune": 50}
    first, second = (forecast.backtest(data, models, **small) for data in (NORTH, altered))
    assert first.methods == (*models, *cases.BASELINES)
    for before, after in zip(made[:10], made[10:], strict=True):
        np.testing.assert_array_equal(before, after)
    assert (first.summary()["error"] != second.summary()["error"]).all()
    assert "ensemble: 0 of 1 fits converged (0%)" in repr(first)
    assert "ensemble by order" in repr(first)
    assert first.hindsight == (2005,)
    assert "NOT IN REAL TIME" in repr(first)


@pytest.mark.parametrize(
    ("options", "years"),
    [
        ({"every": 10}, [2000, 2010]),
        ({"first_jump_off": 1974, "every": 20}, [1994, 2014]),
        ({"every": 10, "min_history": 11, "min_future": 4}, [1990, 2000, 2010, 2020]),
        ({"jump_offs": [2023, 1984]}, [1984, 2023]),
    ],
)
def test_jump_off_years(options, years):
    result = forecast.backtest(NORTH, None, **{**QUICK, "baselines": "frozen_rates"}, **options)
    assert list(result.scores["jump_off"].unique()) == years


def test_the_summary_is_the_mean_error_beside_the_best_baseline(both):
    tfr = [pd.Series(data.rates.sum(axis=(1, 2)), data.years) for data in (NORTH, SOUTH)]
    errors = [abs(one[year + 3] - one[year]) for one in tfr for year in (2000, 2010)]
    rows = both.summary("horizon").query("measure == 'tfr' and horizon == 3").set_index("method")
    assert rows.at["frozen_rates", "error"] == pytest.approx(np.mean(errors))
    assert list(rows["forecasts"]) == [4, 4]
    np.testing.assert_allclose(rows["crps_ratio"], rows["crps"] / rows["crps"].min())
    assert list(both.summary("order")["order"].unique()) == ["total", "1", "2", "3", "4", "5+"]
    with pytest.raises(InputError, match="Use horizon, age"):
        both.summary("region")


def test_scores_depend_on_neither_workers_nor_order_nor_company(both):
    def ordered(result):
        rows = result.scores[result.scores["jump_off"] == 2010]
        return rows.sort_values("population", kind="stable", ignore_index=True)

    other = forecast.backtest([SOUTH, NORTH], None, jump_offs=[2010], **{**QUICK, "workers": 2})
    pd.testing.assert_frame_equal(ordered(other), ordered(both), check_exact=True)


def test_resuming_redoes_only_the_population_that_changed(both, tmp_path):
    lines = []
    options = {"jump_offs": [2000, 2010], "resume": tmp_path, **QUICK}
    forecast.backtest([NORTH, replace(SOUTH, births=NORTH.births)], None, **options)
    again = forecast.backtest([NORTH, SOUTH], None, progress=lines.append, **options)
    assert ["kept" in line for line in lines] == [True, True, False, False]
    pd.testing.assert_frame_equal(again.scores, both.scores, check_exact=True)


def test_failures_are_reported_and_left_out_for_every_method(monkeypatch):
    def fragile(data, horizon, *, seed, walk=cases.BASELINES["random_walk"]):
        return walk(data, horizon, seed=seed) * (np.nan if data.years[-1] == 2000 else 1)

    monkeypatch.setitem(cases.BASELINES, "random_walk", fragile)
    given = {"A": NORTH, "B": NORTH.until(1990), "C": InputError("c.csv", "no ages", "Add them.")}
    with pytest.warns(ForecastWarning, match="having failed"):
        result = forecast.backtest(given, None, every=10, **QUICK)
    assert list(result.failures) == ["B (simulated)", "C", "A (simulated) 2000"]
    assert "missing or negative" in result.failures["A (simulated) 2000"]
    assert set(result.scores["jump_off"]) == {2010}
    with pytest.raises(InputError, match="no case could be scored"):
        forecast.backtest(NORTH, None, jump_offs=[2000], **QUICK)


def test_a_named_year_that_cannot_be_used_is_said():
    with pytest.warns(ForecastWarning, match="not forecast from 2030"):
        forecast.backtest(NORTH, None, jump_offs=[2020, 2030], **QUICK)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("births.csv", {}, r"forecast\.read"),
        ([], {}, "no population"),
        ([NORTH, NORTH], {}, "two populations are called"),
        (NORTH.until(1995), {}, "no jump-off has 15 years"),
        (NORTH, {"model": "arima"}, "Use ensemble"),
        (NORTH, {"baselines": ["naive"]}, "Use frozen_rates"),
        (NORTH, {"baselines": []}, "at least one"),
        (NORTH, {"drawz": 5}, "no such setting"),
        (NORTH, {"model": "tempo", "members": ["pooled"]}, "the tempo model has none"),
        (without_order(NORTH), {"members": ["cohort"]}, "needs birth order"),
        (NORTH, {"real_time": True}, "needs 3 populations or more, and has 1"),
        (NORTH, {"learn_from": [NORTH, SOUTH]}, "needs 3 populations or more, and has 2"),
        (NORTH, {"learn_from": {"A": InputError("a.csv", "no ages", "Add them.")}}, "no ages"),
        (NORTH, {"real_time": True, "reference": forecast.Reference.load()}, "learns its own"),
        (NORTH, {"every": 0}, "from 1 up"),
        (NORTH, {"seed": -1}, "from 0 up"),
        (NORTH, {"jump_offs": [2000], "first_jump_off": 1990}, "only one"),
    ],
)
def test_bad_requests_are_refused_before_any_fit(data, options, message):
    with pytest.raises(InputError, match=message):
        forecast.backtest(data, **options)
