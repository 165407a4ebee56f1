"""The models of mortality and migration, and what a reference learns for them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import forecast
from forecast.models.inference.compat import import_arviz, import_pymc
from forecast.models.inference.posterior import log_posterior, named, parameters_of
from forecast.models.migration import MIGRATION
from forecast.models.migration import graph as migration
from forecast.models.model import Evidence, Specification
from forecast.models.mortality import MORTALITY
from forecast.models.mortality import graph as mortality
from forecast.models.mortality.future import LifeTables
from forecast.models.reference.people.learning import standards_of
from forecast.models.reference.people.series import Past, Series, errors, expected, learn_series
from forecast.models.reference.reference import shipped
from forecast.models.series.fitting import fit_component
from forecast.models.series.observing import with_learnt_spread
from forecast.reconstruction.history import history_of
from tests.handmade import wanderers
from tests.simulated_people import death_rates, wandering_people

SAMPLER = {"chains": 2, "draws": 400, "tune": 300}
EACH = pytest.mark.parametrize(
    ("model", "graph"),
    [(MORTALITY, mortality), (MIGRATION, migration)],
    ids=["mortality", "migration"],
)


def inputs_of(graph):
    learnt = shipped().parameters
    return graph.inputs(history_of(wandering_people("A")["A"], standards_of(learnt)), learnt)


@EACH
def test_the_default_priors_are_about_the_shipped_references(model, graph):
    for name, prior in with_learnt_spread(model.priors, shipped().parameters).items():
        np.testing.assert_allclose(prior.ranges, model.priors[name].ranges, rtol=0.3)


@EACH
def test_the_kernel_equals_the_formulas_and_the_pymc_model(model, graph):
    evidence = Evidence(inputs_of(graph), Specification(priors=model.priors))
    density, size = log_posterior(model, evidence)

    def formulas(standard):
        values = parameters_of(named(standard[None, None], evidence))
        return -standard @ standard / 2 + sum(
            one(values, evidence.arrays).log_density(evidence.arrays[key]).sum()
            for key, one in model.observed.items()
        )

    point = np.random.default_rng(0).standard_normal(size)
    value, gradient = density(point)
    assert value == pytest.approx(formulas(point), rel=1e-9)
    np.testing.assert_allclose(gradient, approx_fprime(point, formulas), rtol=1e-3, atol=1e-3)
    assert log_posterior(replace(model, kernel=None), evidence)[0](point)[0] == pytest.approx(value)


@EACH
def test_known_parameters_are_recovered(model, graph):
    rng, inputs = np.random.default_rng(1), inputs_of(graph)
    inputs = inputs.isel({f"{name}_year": np.zeros(400, int) for name in model.observed})
    truth = {name: rng.uniform(1.5, 3, len(one.ranges)) for name, one in model.priors.items()}
    drift, wide = next(iter(model.priors)), (-2, 2)
    truth[drift] = np.array([0.4])
    for name in model.observed:
        inputs[f"{name}_year"] = np.arange(400)
        scale = np.sqrt(
            (truth[f"{name}_volatility"] * inputs[f"{name}_usual"]) ** 2 + inputs[f"{name}_noise"]
        )
        shocks = rng.standard_normal(scale.shape) / np.sqrt(rng.chisquare(5, (400, 1)) / 5)
        inputs[name] = inputs[f"{name}_expected"] + truth.get(f"{name}_drift", 0) + scale * shocks
    priors = {**model.priors, drift: replace(model.priors[drift], ranges=(wide,))}
    fit = fit_component(model, inputs, priors, SAMPLER, rng)
    for name, value in truth.items():
        draws = fit.idata.posterior[name].values.reshape(800, -1)
        assert (np.abs(draws.mean(axis=0) - value) < 3.5 * draws.std(axis=0)).all(), name
        assert (draws.std(axis=0) < 0.25).all()  # far narrower than the priors
    assert set(import_arviz().rhat(fit.idata).data_vars) == set(model.priors)
    assert [one.name for one in fit.pymc_model().free_RVs] == list(model.priors)
    assert import_pymc().draw(fit.pymc_model()[name.split("_")[0]], random_seed=1).shape[0] == 400


def test_a_series_course_and_errors_are_learnt_from_an_autoregression():
    rng, series = np.random.default_rng(0), Series("y", (("one", 1), ("last", 0.8)), 1, 1e-3)

    def past():
        values = np.zeros((61, 1))
        for year in range(1, 61):
            values[year] = 0.8 * values[year - 1] + rng.standard_normal()
        terms = {"one": np.ones(1), "last": values}
        return Past(np.arange(60), 2 + values[1:], np.ones(60, bool), np.zeros((60, 1)), terms, {})

    pasts = [past() for _ in range(150)]
    learnt = learn_series(series, pasts)
    np.testing.assert_allclose(learnt["y_coefficients"], [2, 0.8], atol=0.15)
    course = expected(series, learnt, pasts[0], 10)[:, 0]
    np.testing.assert_allclose(
        course, 2 + pasts[0].terms["last"][-1] * 0.8 ** np.arange(1, 11), atol=0.4
    )
    sums = errors(series, learnt, pasts[0], np.ones((4000, 1)), 10, rng).sum(axis=1)
    true_size = np.sqrt((np.cumsum(0.8 ** np.arange(10)) ** 2).sum())
    assert np.quantile(sums, 0.9) == pytest.approx(1.2816 * true_size, rel=0.15)


def test_the_life_tables_have_the_life_expectancy_that_is_asked_of_them():
    schedule = np.log(death_rates([2000]))
    lives = np.array([[[45, 60.5]], [[83.3, 95]]])
    survival = LifeTables(schedule, np.full(schedule.shape, 0.015)).survival(lives)
    stationary = survival[..., :-1].cumprod(axis=-1)
    stationary[..., -1] /= 1 - survival[..., -1]
    np.testing.assert_allclose(stationary.sum(axis=-1), lives, atol=0.03)


def test_a_reference_of_format_2_opens_and_serves_the_models():
    """The file is never remade: it stands for what users have on their disks."""
    saved = forecast.Reference.load(Path(__file__).parents[1] / "saved" / "reference_format_2.nc")
    learnt = saved.parameters
    np.testing.assert_allclose(
        learnt["life_coefficients"], [0.128727, 0, 0.327442, 0.331381], atol=1e-6
    )
    history = history_of(wandering_people("A")["A"], standards_of(learnt))
    assert mortality.inputs(history, learnt)["life_expected"].mean().item() == pytest.approx(
        0.1, abs=0.05
    )
    assert np.isfinite(migration.inputs(history, learnt)["pattern_expected"]).all()


def test_a_reference_learns_people_and_keeps_them_in_its_file(tmp_path):
    people = wandering_people("ABCD")
    learnt = forecast.learn(wanderers("ABC"), people=people)
    learnt.save(tmp_path / "reference.nc")
    assert forecast.Reference.load(tmp_path / "reference.nc").parameters.identical(
        learnt.parameters
    )
    assert "Mortality and migration: A, B, C, D" in repr(learnt)
    decline = learnt.parameters["death_rate_decline"].sel(life_level=80, age=slice(50, 80))
    np.testing.assert_allclose(decline, 0.0145, atol=0.004)
    assert 22 < learnt.parameters["mobility"].sel(sex="male").idxmax() < 32
    for given, cause in [
        ({"A": people["A"]}, "too few"),
        (people | {"A": people["A"].until(1990)}, "for 10 years"),
        (["A"], "by name"),
    ]:
        with pytest.raises(forecast.InputError, match=cause):
            forecast.learn(wanderers("ABC"), people=given)
