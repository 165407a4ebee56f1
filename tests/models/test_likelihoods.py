"""The formulas that the models share, against SciPy."""

import numpy as np
from scipy import signal, stats
from scipy.linalg import block_diag

from forecast.models.formulas import accumulate
from forecast.models.shocks import Shocks


def test_shocks_are_a_multivariate_student_t():
    rng = np.random.default_rng(0)
    mean, scale, shared = rng.normal(size=(1, 2, 3)), rng.uniform(1, 2, (1, 2, 3)), [0.2, 0.7]
    shocks = Shocks(mean, scale, np.reshape(shared, (1, 2, 1)), axes=2)
    shape = block_diag(*(r + (1 - r) * np.eye(3) for r in shared)) * np.outer(scale, scale)
    drawn = shocks.draw((50_000, 2, 3), rng)
    expected = stats.multivariate_t(mean.ravel(), shape, df=5).logpdf(drawn[:9].reshape(9, 6))
    np.testing.assert_allclose(shocks.log_density(drawn[:9]), expected)
    np.testing.assert_allclose(np.cov(drawn.reshape(-1, 6).T), shape * 5 / 3, atol=0.3)


def test_accumulating_is_a_linear_filter():
    added = np.random.default_rng(0).normal(size=(9, 2, 3))
    totals = accumulate(np.full((1, 2, 3), 0.7), added)
    np.testing.assert_allclose(totals, signal.lfilter([1], [1, -0.7], added, axis=0))
