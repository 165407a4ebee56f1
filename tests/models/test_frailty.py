from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from forecast import histories
from forecast.histories.kravdal import hazards
from forecast.histories.kravdal.segments import at_risk, blocks
from forecast.models.histories.laplace import Mode, pymc_model


def regression_of(model, women=150):
    records = histories.simulate(women, seed=8)
    layout = hazards.plan(records, histories.Nodes(year=(1995,)), 2000)[0]
    weight = np.random.default_rng(0).uniform(0.5, 2, women)
    rows = tuple(blocks(layout, at_risk(records, layout), weight))
    regression = hazards.build(layout, rows, model, points=15, prior_scale=1)[1]
    noise = np.random.default_rng(1).normal(0, 0.05, len(regression.prior_mean))
    return regression, regression.prior_mean + noise


@pytest.mark.parametrize("model", hazards.MODELS)
def test_derivatives_agree_with_finite_differences(model):
    regression, at = regression_of(model)
    likelihood = regression.likelihood
    gradient, hessian = likelihood.derivatives(at)
    for direction in np.random.default_rng(2).normal(0, 1e-6, (3, len(at))):
        rise = (likelihood.pointwise(at + direction) - likelihood.pointwise(at - direction)).sum()
        assert rise / 2 == pytest.approx(gradient @ direction, rel=1e-5)
        bend = likelihood.derivatives(at + direction)[0] - likelihood.derivatives(at - direction)[0]
        np.testing.assert_allclose(bend / 2, hessian @ direction, rtol=1e-4, atol=1e-10)


def test_quadrature_agrees_with_simpsons_rule():
    regression, at = regression_of("joint", women=30)
    joint = regression.likelihood
    separate, weight = replace(joint, points=1), joint.blocks[0].weight
    layout = hazards.plan(histories.simulate(30, seed=8), histories.Nodes(year=(1995,)), 2000)[0]
    constants = np.array([c.term == "constant" for c in layout.coefficients(control=False)[0]])

    def given(delta):
        likelihoods = np.exp(separate.pointwise(at[:-1] + delta * constants) / weight)
        return likelihoods * stats.norm.pdf(delta, 0, np.exp(at[-1]))

    grid = np.linspace(-5, 5, 201)
    expected = np.log(integrate.simpson([given(delta) for delta in grid], x=grid, axis=0))
    np.testing.assert_allclose(joint.pointwise(at) / weight, expected, atol=1e-3)


@pytest.mark.parametrize("model", ["joint", "control"])
def test_pymc_has_the_same_likelihood(model):
    import pytensor

    regression, at = regression_of(model, women=30)
    with pytensor.config.change_flags(cxx=""):
        built = pymc_model(regression, Mode(np.zeros(len(at)), np.eye(len(at))))
        terms = built.logp(built.observed_RVs, sum=False)[0]
        found = pytensor.function(built.value_vars, terms, mode="FAST_COMPILE")(at)
    np.testing.assert_allclose(found, regression.likelihood.pointwise(at), atol=1e-12)
