from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from forecast import charts
from forecast.charts.parts.diagnostics import coverage, densities
from forecast.charts.parts.series import group, series
from forecast.datasets import example_inputs
from forecast.errors import InputError
from forecast.projection.martinelle import first_birth_probability

pytestmark = pytest.mark.xdist_group("forecast")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def peopled(small_result):
    return small_result.with_population(**example_inputs())


def line(ax, label):
    return next(one.get_xydata() for one in ax.lines if one.get_label() == label)


def band_at(band, x):
    corners = band.get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == x, 1])


def test_the_tfr_fan_starts_at_the_last_observation_and_has_the_quantiles(small_result, ax):
    assert charts.plot_tfr(small_result, ax) is ax
    data, last = small_result.data, small_result.tfr[..., -1]
    assert_allclose(line(ax, "Observed")[:, 1], data.rates.sum(axis=(1, 2)))
    assert_allclose(line(ax, "Median")[0], line(ax, "Observed")[-1])
    assert_allclose(line(ax, "Median")[1:, 1], np.median(small_result.tfr, (0, 1)), rtol=1e-5)
    for band, ends in zip(ax.collections, ([0.025, 0.975], [0.1, 0.9]), strict=True):
        assert_allclose(band_at(band, int(last["year"])), np.quantile(last, ends), rtol=1e-5)
    assert "simulated" in ax.get_title("left").lower()


def test_rates_and_schedules_show_the_chosen_age_year_and_order(small_result):
    data, (left, right) = small_result.data, Figure().subplots(2)
    year = int(data.years[-1])
    draws = small_result.asfr_by_order.sel(order=2)
    charts.plot_rates(small_result, left, ages=30, order=2)
    assert_allclose(line(left, "Observed")[:, 1], data.rates[:, 30 - data.ages[0], 1])
    assert_allclose(line(left, "Median")[1:, 1], np.median(draws.sel(age=30), (0, 1)), rtol=1e-5)
    charts.plot_age_schedule(small_result, right, years=[year, year + 5], order=2)
    assert_allclose(line(right, str(year))[:, 1], data.rates[-1, :, 1])
    expected = np.median(draws.sel(year=year + 5), (0, 1))
    assert_allclose(line(right, str(year + 5))[:, 1], expected, rtol=1e-5)


def test_only_cohorts_seen_to_the_last_age_count_as_observed(small_result, ax):
    data = small_result.data
    charts.plot_completed_fertility(small_result, ax)
    cohort, children = line(ax, "Observed")[-1]
    assert cohort == data.years[-1] - data.ages[-1]
    assert children == pytest.approx(np.trace(data.rates.sum(axis=-1)[-len(data.ages) :]))
    assert (line(ax, "So far")[:, 1] <= line(ax, "Median")[:, 1] + 1e-9).all()


def test_a_cohorts_rates_run_along_its_diagonal(small_result, ax):
    data = small_result.data
    charts.plot_cohort_rates(small_result, ax)
    assert_allclose(line(ax, "Order 1")[-1], [32, data.rates[-1, 32 - data.ages[0], 0]])
    ahead = small_result.asfr_by_order.sel(year=data.years[-1] + 3, age=35, order=1)
    assert_allclose(ax.lines[1].get_xydata()[3], [35, np.median(ahead)], rtol=1e-5)


def test_equation_1_is_drawn_close_to_the_observed_second_births(small_result, ax):
    charts.plot_cohort_fit(small_result, ax)
    observed, predicted = (one.get_ydata() for one in ax.lines[2:4])
    assert np.isnan(ax.lines[1].get_ydata()).all()
    assert np.nansum(predicted) == pytest.approx(np.nansum(observed), rel=0.1)


def test_first_births_are_drawn_per_childless_woman(small_result, ax):
    data = small_result.data
    cohort = data.years[0] - data.ages[0]
    rates = np.diagonal(data.rates[..., 0])
    mothers, chance = line(
        charts.plot_first_births(small_result, ax, cohorts=cohort), str(cohort)
    ).T
    assert_allclose(mothers[1:], rates.cumsum()[:-1])
    assert_allclose(chance, first_birth_probability(rates, 1.0))


def test_each_model_has_its_own_median(small_result, ax):
    charts.plot_models(small_result, ax)
    for name, member in small_result.members.items():
        drawn = line(ax, f"{name.capitalize()} model")[1:, 1]
        assert_allclose(drawn, np.median(member.tfr, (0, 1)), rtol=1e-5)


def test_a_what_if_is_compared_with_the_forecast(small_result, ax):
    asked = small_result.with_answers(what_ifs=["postponement stops"])
    charts.plot_scenario(asked, ax, name="postponement stops")
    assert_allclose(line(ax, "Forecast")[1:, 1], np.median(small_result.tfr, (0, 1)), rtol=1e-5)
    assert line(ax, "Scenario")[5, 1] > line(ax, "Forecast")[5, 1]


def test_the_pyramid_has_males_on_the_left(peopled, ax):
    charts.plot_pyramid(peopled.population, ax)
    steps = [patch.get_data().values for patch in ax.patches]
    medians = peopled.population.by_age.isel(year=-1).median(("chain", "draw"))
    for sex, side in (("female", 1), ("male", -1)):
        assert any(np.allclose(one, side * medians.sel(sex=sex), rtol=1e-5) for one in steps)
    assert not any("−" in tick.get_text() for tick in ax.get_xticklabels())
    assert "simulated" in ax.get_title("left")


def test_the_densities_are_those_of_the_prior_and_the_draws(small_fit):
    for model, fit in small_fit.members.items():
        for name, prior in fit.priors.of(model).items():
            labels, (x, before), (y, after) = densities(fit, name)[-1]
            below = np.cumsum(np.diff(x) * (before[1:] + before[:-1]))
            ends = np.interp(prior.ranges[len(densities(fit, name)) - 1], x[1:], below / below[-1])
            assert_allclose(ends, [0.025, 0.975], atol=0.005)
            draws = group(fit, "posterior")[name].sel(labels).values
            assert abs(np.average(y, weights=after) - draws.mean()) < 0.1 * draws.std()


def test_a_chain_that_is_stuck_shows_in_the_rank_plot(small_fit, ax):
    fit = small_fit.members["tempo"]
    name = next(iter(fit.priors.of("tempo")))
    posterior = group(fit, "posterior").copy(deep=True)
    posterior[name][0] -= 100
    charts.plot_ranks(replace(fit, _groups={"posterior": posterior}), ax, parameter=name)
    first = ax.patches[0].get_data().values
    assert (first[:10] > 0).all()
    assert (first[10:] == 0).all()


def test_coverage_counts_the_observations_inside_the_intervals(small_fit):
    for fit in small_fit.members.values():
        for name, seen in group(fit, "observed_data").items():
            replicated = group(fit, "posterior_predictive")[name]
            low = np.quantile(replicated, 0.1, (0, 1), method="lower")
            high = np.quantile(replicated, 0.9, (0, 1), method="higher")
            inside = ((low <= seen) & (seen <= high)).mean()
            assert coverage(fit, name, 0.8) == pytest.approx(float(inside))


def test_a_chart_without_axes_gets_a_figure_and_leaves_the_style_alone(small_result):
    with mpl.rc_context({"font.size": 17}):
        before = dict(mpl.rcParams)
        ax = charts.plot_parity_share(small_result, parity=1)
        assert {**mpl.rcParams, "backend": None} == {**before, "backend": None}
    assert pyplot.fignum_exists(ax.figure.number)
    pyplot.close(ax.figure)


def test_quantiles_are_computed_once(small_result):
    assert series(small_result, "tfr", order=2) is series(small_result, "tfr", order=2)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (charts.plot_tfr, {"order": 6}, "order 6.*Choose from 1, 2, 3, 4, 5"),
        (charts.plot_rates, {"ages": [30, 70]}, "age 70.*Choose from"),
        (charts.plot_rates, {"ages": []}, "at least one age"),
        (charts.plot_age_schedule, {"years": 2500}, "year 2500"),
        (charts.plot_progression_ratio, {"parity": 4}, "Choose from 0, 1, 2, 3"),
        (charts.plot_cohort_rates, {"cohort": 1800}, "cohort 1800"),
        (charts.plot_tempo_path, {"path": "beta"}, "gamma, delta, quantum"),
        (charts.plot_scenario, {"name": "boom"}, "no scenario at all"),
        (charts.plot_paths, {}, "no TFR paths"),
        (charts.plot_pyramid, {}, "no population projection"),
    ],
)
def test_what_cannot_be_drawn_is_refused_before_a_figure_is_made(
    small_result, plot, options, message
):
    figures = pyplot.get_fignums()
    with pytest.raises(InputError, match=message):
        plot(small_result, **options)
    assert pyplot.get_fignums() == figures


def test_charts_of_a_model_that_is_not_there_are_refused(small_result, ax):
    cohort = small_result.members["cohort"]
    with pytest.raises(InputError, match="cohort model alone"):
        charts.plot_models(cohort, ax)
    with pytest.raises(InputError, match="no draws of the tempo model"):
        charts.plot_tempo_path(cohort, ax)
    with pytest.raises(InputError, match=r"parameter gama.*Choose from"):
        charts.plot_prior_posterior(cohort.fit, ax, parameter="gama")
