import numpy as np
import pytest
from scipy.stats import poisson

from forecast.models.future.jump_off import with_chance
from forecast.models.future.poisson import poisson_quantile


@pytest.mark.parametrize("mean", [0, 1e-4, 0.3, 2, 5.9, 6, 8, 20, 300, 1e6])
def test_counts_have_scipys_poisson_distribution(mean):
    chance = ((np.arange(200_000) + 0.5) / 200_000).astype(np.float32)
    counts = poisson_quantile(chance, np.full(chance.shape, mean, np.float32)).astype(float)
    values, times = np.unique(counts, return_counts=True)
    assert np.abs(times.cumsum() / len(counts) - poisson.cdf(values, mean)).max() < 0.001
    assert counts.mean() == pytest.approx(mean, rel=1e-3)
    assert counts.var() == pytest.approx(mean, rel=2e-3)


def test_the_highest_chance_gives_a_count_that_is_possible():
    means = np.linspace(0, 12, 500, dtype=np.float32)
    counts = poisson_quantile(np.full(500, 1 - 2**-24, np.float32), means)
    assert counts[0] == 0
    assert (poisson.sf(counts - 1, means) > 1e-14).all()


def test_a_change_in_one_rate_leaves_the_other_births_as_they_were():
    rates, women = np.full((50, 4, 6, 2), 0.01), np.full((4, 6), 500.0)
    changed = rates.copy()
    changed[:, 0, 0, 0] *= 3
    before, after = (with_chance(one, women, np.random.default_rng(1)) for one in (rates, changed))
    assert (after[:, 0, 0, 0] > before[:, 0, 0, 0]).all()
    assert np.array_equal(after[rates == changed], before[rates == changed])
