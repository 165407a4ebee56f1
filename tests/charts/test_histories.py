import numpy as np
import pytest
from matplotlib.figure import Figure

from forecast import histories
from forecast.charts.dimensions import plot_contour_map, plot_dimension
from forecast.charts.frailty import plot_model_comparison, plot_period_effects
from forecast.errors import InputError


@pytest.fixture(scope="module")
def records():
    return histories.simulate(1500)


def test_period_charts_draw_the_fitted_medians(records):
    fit = histories.frailty(
        records, models="separate", nodes=histories.Nodes(year=(2000,)), draws=50
    )
    medians = fit.period_effects().query("transition == 'third'")["q50"]
    lines = plot_period_effects(fit, Figure().subplots()).get_lines()
    assert lines[3].get_label() == "Third births"
    np.testing.assert_allclose(lines[3].get_ydata(), medians)
    ax = plot_model_comparison(fit, Figure().subplots(), transition="third")
    np.testing.assert_allclose(ax.get_lines()[0].get_ydata(), medians)
    with pytest.raises(InputError, match="Choose from separate"):
        plot_period_effects(fit, ax, model="joint")


def test_dimension_charts_draw_the_fitted_chances(records):
    fit = histories.dimensions(records, draws=50)
    cells = fit.probabilities("age+interval").query("exposed >= 3")
    ax = plot_contour_map(fit, Figure().subplots(), y="interval", fitted=True)
    shaded = ax.collections[0].get_array().compressed()
    np.testing.assert_allclose(np.sort(shaded), np.sort(cells["q50"]))
    ax = plot_dimension(fit, Figure().subplots(), along="interval", holding="age")
    (line,) = (line for line in ax.get_lines() if line.get_label() == "30")
    np.testing.assert_allclose(line.get_ydata(), cells.query("age == 30")["q50"])
