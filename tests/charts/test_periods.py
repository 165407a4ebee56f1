import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import forecast
from forecast import measures
from forecast.charts import periods as charts
from forecast.datasets import sweden_1998
from forecast.errors import InputError


@pytest.fixture(scope="module")
def data():
    return forecast.example().until(1995)


@pytest.fixture(scope="module")
def table(data):
    return measures.period_measures(data)


@pytest.fixture
def ax():
    return Figure().subplots()


def drawn(ax, label):
    return next(line.get_ydata() for line in ax.lines if line.get_label() == label)


def test_figure_1_has_both_schedules_of_each_parity(ax):
    charts.plot_intensity_schedules(sweden_1998(), ax)
    assert len(ax.lines) == 8
    assert drawn(ax, "Parity 1").max() == pytest.approx(0.2505)


def test_figure_2_reads_a_sum_as_a_chance(ax):
    charts.plot_cumulated_intensities(sweden_1998().adjusted_intensities, ax)
    assert drawn(ax, "Parity 0")[0] == pytest.approx(1.84, abs=0.005)
    scale = ax.child_axes[0]
    ticks = {label.get_text(): label.get_position()[1] for label in scale.get_yticklabels()}
    assert ticks["50%"] == pytest.approx(np.log(2))


def test_figure_3_stacks_up_to_all_women(ax):
    charts.plot_stable_parities(measures.fertility_table(sweden_1998().intensities), ax)
    assert [area.get_label() for area in ax.collections][-1] == "Parity 3+"
    assert ax.collections[-1].get_paths()[0].vertices[:, 1].max() == pytest.approx(1)


def test_adjusted_tfr_of_one_order(data, table, ax):
    charts.plot_adjusted_tfr(table, ax, order=1)
    assert_allclose(drawn(ax, "TFR"), data.rates[..., 0].sum(axis=1))
    with pytest.raises(InputError, match=r"1, 2, 3, 4, 5\+, total"):
        charts.plot_adjusted_tfr(table, ax, order=7)


def test_the_drawn_parts_multiply_to_the_drawn_births(table):
    sizes, indexes, effects = charts.plot_decomposition(table, Figure().subplots(3))
    product = drawn(sizes, "Mean generation size") * drawn(indexes, "Period fertility index")
    product *= (1 + drawn(effects, "Tempo (−r)")) * (1 + drawn(effects, "Parity composition (d)"))
    assert_allclose(product, drawn(sizes, "Births"))


def test_the_lexis_surface_has_years_across_and_keeps_its_label_as_text(data, ax):
    rates = measures.incidence_rates(data)
    with pytest.raises(InputError, match="'order' too"):
        charts.plot_lexis_surface(rates, ax)
    charts.plot_lexis_surface(rates.sel(order=1), ax, label=r"$\unknown$")
    ax.figure.draw_without_rendering()
    assert_allclose(ax.collections[0].get_array(), data.rates[..., 0].T)
    assert ax.get_xlim() == (1980, 1996)
