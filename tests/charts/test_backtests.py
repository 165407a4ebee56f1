import numpy as np
import pytest

import forecast
from forecast.charts import backtests as charts
from forecast.charts.parts.style import new_figure
from forecast.errors import InputError


@pytest.fixture(scope="module")
def backtest():
    chosen = ["frozen_rates", "random_walk"]
    return forecast.backtest(
        forecast.example(), None, baselines=chosen, jump_offs=[2000, 2010], horizon=4, workers=1
    )


@pytest.fixture
def ax():
    return new_figure().subplots()


def test_fans_start_from_the_observed_tfr(backtest, ax):
    first, second, observed = charts.plot_past_fans(backtest, ax, order="1").lines
    data = forecast.example()
    tfr = data.rates[..., 0].sum(axis=1)
    np.testing.assert_allclose(observed.get_ydata(), tfr)
    assert list(first.get_xdata()) == list(range(2000, 2005))
    assert second.get_ydata()[0] == pytest.approx(tfr[data.years == 2010][0])
    assert len(ax.collections) == 4


def test_calibration_leaves_out_point_forecasts(backtest, ax):
    _, walk = charts.plot_calibration(backtest, ax, measure="asfr").lines
    row = backtest.summary().query("measure == 'asfr' and method == 'random_walk'")
    assert dict(walk.get_xydata())[0.8] == row["coverage80"].item()


def test_cohorts_are_drawn_by_age(backtest, ax):
    charts.plot_backtest_scores(backtest, ax, measure="births_to_come")
    assert [list(line.get_xdata()) for line in ax.lines] == [[35, 36, 37, 38]] * 2


def test_an_unknown_choice_lists_the_known(backtest, ax):
    with pytest.raises(InputError, match="Choose from 2000, 2010"):
        charts.plot_past_fans(backtest, ax, jump_offs=[2005])
