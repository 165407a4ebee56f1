import numpy as np
import pytest

from forecast.models.future.slumps import slumps


def test_slumps_are_rare_falls_of_the_stated_depth():
    assumed = {"slump_chance": 0.03, "slump_depth": 0.3, "slump_years": 4.5}
    falls = slumps(50_000, 10, assumed, np.random.default_rng(0))
    assert falls.max() == 0
    assert (falls == 0).all(axis=1).mean() == pytest.approx((1 - 0.03) ** 10, abs=0.01)
    assert falls[:, 5:].mean() == pytest.approx(-0.03 * 0.3, rel=0.05)
