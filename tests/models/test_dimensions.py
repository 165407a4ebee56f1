import numpy as np
from scipy import stats
from scipy.special import expit

from forecast.models.histories.dimensions import LogitLikelihood
from forecast.models.histories.laplace import Mode, Regression, pymc_model

DESIGN = np.column_stack([np.ones(4), np.arange(4)])
LIKELIHOOD = LogitLikelihood(DESIGN, np.array([10.0, 20, 30, 5]), np.array([0.0, 4, 9, 5]))
AT = np.array([-1.0, 0.3])


def test_the_likelihood_is_binomial():
    expected = stats.binom.logpmf(LIKELIHOOD.births, LIKELIHOOD.exposed, expit(DESIGN @ AT))
    np.testing.assert_allclose(LIKELIHOOD.pointwise(AT), expected)


def test_pymc_has_the_same_posterior_in_standardised_coordinates():
    import pytensor

    regression = Regression(LIKELIHOOD, np.zeros(2), np.array([3.0, 0.5]))
    mode = Mode(AT, np.array([[0.5, 0.0], [-0.1, 0.2]]))
    with pytensor.config.change_flags(cxx=""):
        model = pymc_model(regression, mode)
        density = pytensor.function(model.value_vars, model.logp(), mode="FAST_COMPILE")
    away = np.array([1.0, -2.0])
    expected = regression.log_density(AT + mode.root @ away) - regression.log_density(AT)
    np.testing.assert_allclose(density(away) - density(np.zeros(2)), expected)
