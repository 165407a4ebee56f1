import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast import ConvergenceWarning, InputError
from forecast.datasets.simulation import simulate_population
from forecast.models.inference.compat import import_arviz, to_groups
from forecast.models.registry import MODELS
from forecast.models.settings import specify
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST

SAMPLE = ("chain", "draw")
EXAMPLE = forecast.example()


@pytest.mark.parametrize("name", [*MODELS, "ensemble"])
def test_arviz_takes_the_fit(small_fit, name):
    fit, arviz = small_fit.members.get(name, small_fit), import_arviz()
    groups = to_groups(fit.idata)
    assert {"prior", "posterior_predictive", "log_likelihood", "observed_data"} <= set(groups)
    assert not any("dim_" in dim for group in groups.values() for dim in group.dims)
    parameters = list(groups["prior"].data_vars)
    assert np.isfinite(arviz.summary(fit.idata, var_names=parameters)["r_hat"].astype(float)).all()
    assert set(groups["log_likelihood"]) == set(groups["observed_data"])


def test_the_ensemble_mixes_members_that_equal_the_models_alone(small_fit, small_result):
    with pytest.warns(ConvergenceWarning, match="NOT CONVERGED.*Raise draws"):
        alone = forecast.fit(small_fit.data, "cohort", seed=1, chains=2, draws=100, tune=200)
    member = small_fit.members["cohort"]
    xr.testing.assert_equal(
        to_groups(alone.idata)["posterior"], to_groups(member.idata)["posterior"]
    )
    assert small_result.asfr.dims == ("chain", "draw", "year", "age")
    assert list(small_fit.members) == list(MODELS)
    for name in ("tempo", "cohort"):
        share = MODELS[name].weight
        assert small_fit.weights[name] == pytest.approx(share)
        drawn = (small_result.draws.member == name).sum("draw")
        assert (abs(drawn - share * small_fit.settings.draws) <= 1).all()
    assert "first_birth_slope" in repr(small_fit)


def test_the_seed_decides_the_result(small_fit, quick_fit):
    fits = [small_fit, *(quick_fit(EXAMPLE, "ensemble", seed=s) for s in (small_fit.seed, 6))]
    first, again, other = (fit.project(3).tfr for fit in fits)
    xr.testing.assert_identical(first, again)
    assert not np.allclose(first, other)


def test_the_number_of_threads_changes_no_draw(small_fit):
    member = small_fit.members["cohort"]
    one, three = (
        trajectories(
            MODELS["cohort"],
            member.data,
            specify(member.settings, MODELS["cohort"]),
            to_groups(member.idata)["posterior"],
            horizon=3,
            seed=np.random.SeedSequence(1),
            what_if=AS_FORECAST,
            block=20,
            threads=threads,
        )
        for threads in (1, 3)
    )
    xr.testing.assert_identical(one, three)


def test_rates_are_possible_and_orders_add_up(small_result):
    assert small_result.asfr_by_order.min() >= 0
    assert small_result.parity_distribution.min() >= 0
    np.testing.assert_allclose(small_result.asfr_by_order.values.sum(axis=-1), small_result.asfr)


@pytest.mark.parametrize("population", ["SWE", "FIN", "USA"])
def test_real_fits_converge_and_start_without_a_jump(real_data, population):
    data = forecast.read(real_data / "panel" / f"{population}.csv")
    fit = forecast.fit(data, seed=1)
    assert fit.convergence.converged
    last, usual = data.rates[-1], np.abs(np.diff(data.rates[-11:], axis=0)).max(axis=0)
    for member in fit.project(30 if population == "SWE" else 1).members.values():
        step = member.asfr_by_order.isel(year=0).median(SAMPLE).values - last
        assert np.all(np.abs(step) <= usual.max(axis=0))
        assert abs(member.tfr.isel(year=0).median() - last.sum()) < 0.06
        if population == "SWE":
            low, high = member.tfr.isel(year=-1).quantile([0.025, 0.975])
            assert 0.5 < low < high < 3.5


@pytest.mark.parametrize("model", MODELS)
def test_200_women_an_age_fit_and_get_wider_intervals(quick_fit, model):
    def forecast_for(women):
        data = simulate_population(np.arange(1990, 2021), gamma=0.1, women=women, seed=3)
        return data, quick_fit(data, model).project(10).tfr

    (few, wide), (_, narrow) = forecast_for(200), forecast_for(200_000)
    assert (few.births == 0).mean() > 0.4
    assert wide.std(SAMPLE)[0] > 1.5 * narrow.std(SAMPLE)[0]
    assert np.all(wide.std(SAMPLE)[:5] > narrow.std(SAMPLE)[:5])
    np.testing.assert_allclose(wide.median(SAMPLE), narrow.median(SAMPLE), atol=0.2)


def test_three_orders_and_three_years(quick_fit):
    data = forecast.example()
    births = np.concatenate([data.births[..., :2], data.births[..., 2:].sum(-1, keepdims=True)], -1)
    short = replace(data, years=data.years[-3:], births=births[-3:], exposure=data.exposure[-3:])
    with pytest.warns(forecast.ForecastWarning, match="short history"):
        result = quick_fit(short, "ensemble").project(5)
    assert list(result.asfr_by_order.order) == [1, 2, 3]
    assert result.completed_fertility.sizes["cohort"] == 0
    for member in result.members.values():
        assert member.tfr[..., 0].median() == pytest.approx(data.rates[-1].sum(), abs=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "kohler"}, "Use ensemble, tempo, cohort"),
        ({"seed": -1}, "whole number from 0"),
        ({"draws": 2}, "too few"),
        ({"target_accept": 95}, "not a probability"),
        ({"priors": {"slope": (0, 1)}}, "no such parameter"),
        ({"priors": "priors.toml"}, "ranges by name"),
        ({"tables": "tables.csv"}, "from_frame"),
        ({"data": replace(EXAMPLE, births=EXAMPLE.births * [1, 0, 0, 0, 0])}, "first births"),
        ({"data": "births.csv"}, "forecast.read"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(InputError, match=message):
        forecast.fit(**{"data": forecast.example()} | options)


def test_the_deterministic_parts_need_no_pymc():
    code = (
        "import sys, forecast; forecast.projection, forecast.measures, forecast.load, forecast.fit;"
        "print(sorted({'pymc', 'pytensor', 'arviz', 'matplotlib', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
