import numpy as np

from forecast.demography.age_groups import split_groups


def test_any_groups_keep_their_totals_and_sign():
    rng = np.random.default_rng(1)
    for _ in range(20):
        widths = rng.choice([1, 2, 5, 10], 7)
        totals = rng.poisson(rng.lognormal(0, 4, (5, 7))).astype(float)
        single = split_groups(totals, widths, rng.integers(0, 200, widths.sum()))
        sums = np.add.reduceat(single, widths.cumsum() - widths, axis=-1)
        np.testing.assert_allclose(sums, totals)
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
