import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from forecast.demography.age_groups import split_groups
from tests.strategies import between


@given(st.data(), st.lists(st.sampled_from([1, 2, 5, 10]), min_size=7, max_size=7).map(np.array))
def test_any_groups_keep_their_totals_and_sign(data, widths):
    totals = np.floor(10 ** data.draw(between(-1, 6, (3, 7))))
    single = split_groups(totals, widths, data.draw(between(0, 200, int(widths.sum()))).round())
    np.testing.assert_allclose(np.add.reduceat(single, widths.cumsum() - widths, axis=-1), totals)
    assert single.min() >= 0


def test_smooth_rates_are_recovered_from_uneven_cohorts():
    ages = np.arange(15, 50)
    rates = 0.12 * np.exp(-(((ages - 30) / 5.5) ** 2) / 2)
    exposure = np.random.default_rng(2).uniform(30_000, 70_000, 35)
    single = split_groups((rates * exposure).reshape(7, 5).sum(axis=1), np.full(7, 5), exposure)
    np.testing.assert_allclose(single / exposure, rates, atol=0.001)


def test_years_split_together_come_out_as_each_does_alone():
    rng = np.random.default_rng(3)
    totals, exposure = rng.poisson(rng.lognormal(3, 2, (6, 2, 7))), rng.uniform(1, 9, (6, 1, 35))
    together = split_groups(totals, np.full(7, 5), exposure)
    for year in range(6):
        alone = split_groups(totals[year], np.full(7, 5), exposure[year, 0])
        np.testing.assert_allclose(together[year], alone, rtol=1e-7, atol=1e-12)
