"""Each model as users open it in PyMC, against the kernel and the formulas that fits use."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import approx_fprime

import forecast
from forecast.models.inference.compat import import_arviz, import_pymc, to_groups
from forecast.models.inference.posterior import log_posterior, named, parameters_of
from forecast.models.registry import MODELS
from forecast.models.settings import Settings, specify

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")
EACH = [pytest.param(name, marks=pytest.mark.xdist_group(f"graph {name}")) for name in MODELS]


def evidence_of(name, until=2024, orders=5):
    data = forecast.example().until(until)
    data = replace(data, births=data.births[..., :orders])
    return MODELS[name].prepare(data, specify(Settings(), MODELS[name]))


@pytest.mark.parametrize(("until", "orders"), [(2024, 5), (1987, 3)])
@pytest.mark.parametrize("name", MODELS)
def test_the_kernel_equals_the_formulas_in_value_and_gradient(name, until, orders):
    evidence = evidence_of(name, until, orders)
    density, size = log_posterior(MODELS[name], evidence)

    def formulas(standard):
        values = parameters_of(named(standard[None, None], evidence))
        return -standard @ standard / 2 + sum(
            one(values, evidence.arrays).log_density(evidence.arrays[key]).sum()
            for key, one in MODELS[name].observed.items()
        )

    point = np.random.default_rng(until).standard_normal(size)
    value, gradient = density(point)
    assert value == pytest.approx(formulas(point), rel=1e-9)
    np.testing.assert_allclose(gradient, approx_fprime(point, formulas), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", EACH)
def test_without_its_kernel_a_model_has_the_same_density_from_its_graph(name):
    evidence = evidence_of(name)
    fast, size = log_posterior(MODELS[name], evidence)
    plain, _ = log_posterior(replace(MODELS[name], kernel=None), evidence)
    for point in np.random.default_rng(0).standard_normal((3, size)):
        for ours, theirs in zip(fast(point), plain(point), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("name", EACH)
def test_pymc_draws_samples_and_predicts_as_the_fit_does(name):
    pm, arviz = import_pymc(), import_arviz()
    fit = forecast.fit(forecast.example().until(1995), name, seed=1, chains=2, draws=500)
    model, parameters = fit.pymc_model(), list(fit.priors.of(name))
    assert [one.name for one in model.free_RVs] == parameters
    assert model is not fit.pymc_model()
    drawing = pm.model_to_graphviz(model).source
    assert all(one in drawing for one in [*parameters, *MODELS[name].observed])

    with model:
        idata = pm.sample(400, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
        before = pm.sample_prior_predictive(400, random_seed=1)
        after = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    ours, theirs = to_groups(fit.idata), to_groups(idata)["posterior"][parameters]
    mine = ours["posterior"][parameters]
    error = np.sqrt(sum(xr.Dataset(dict(arviz.mcse(one))) ** 2 for one in (mine, theirs)))
    apart = abs(mine.mean(("chain", "draw")) - theirs.mean(("chain", "draw"))) / error
    assert max(float(one.max()) for one in apart.values()) < 4.5

    for key in parameters:
        drawn, expected = to_groups(before)["prior"][key], ours["prior"][key]
        assert drawn.dims == expected.dims
        spread = expected.std(("chain", "draw"))
        assert (abs(drawn.median("draw") - expected.median("draw")) < 0.35 * spread).all()
    for key, expected in ours["posterior_predictive"].items():
        assert to_groups(before)["prior_predictive"][key].dims == expected.dims
        drawn = to_groups(after)["posterior_predictive"][key]
        (low, high), (lower, upper) = (
            np.quantile(one, [0.25, 0.75], axis=(0, 1)) for one in (drawn, expected)
        )
        assert np.mean((high - low) / (upper - lower)) == pytest.approx(1, abs=0.1)
        assert np.mean(abs(high - upper) / (upper - lower)) < 0.12

    own = fit.with_posterior(idata)
    assert own.settings.draws == 400
    medians = [float(one.project(5).tfr[..., -1].median()) for one in (own, fit)]
    assert medians[0] == pytest.approx(medians[1], abs=0.04)


@pytest.mark.parametrize("name", MODELS)
def test_a_sampler_cannot_step_outside_a_priors_range(name):
    evidence = evidence_of(name, 1987, 3)
    model = MODELS[name].pymc_model(evidence)
    for one in model.free_RVs:
        is_bounded = evidence.specification.priors[one.name].link != "linear"
        assert (model.rvs_to_transforms[one] is not None) == is_bounded, one.name


def test_an_ensemble_sends_users_to_its_members(small_fit):
    with pytest.raises(forecast.InputError, match=r'members\["tempo"\]\.pymc_model'):
        small_fit.pymc_model()


def test_draws_of_another_model_are_refused(small_fit):
    with pytest.raises(forecast.InputError, match="has no gamma_long_run"):
        small_fit.members["tempo"].with_posterior(small_fit.members["pooled"].idata)
    with pytest.raises(forecast.InputError, match="a dict has no posterior"):
        small_fit.members["tempo"].with_posterior({})
