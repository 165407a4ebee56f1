"""The update against rejection sampling, and against what is known to be true."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import forecast
from forecast.data import LaterYears
from forecast.latest.conditioning import condition
from forecast.latest.months import Months, covariance, days_in, given_years
from forecast.latest.reading import read_latest
from forecast.latest.updating import updated
from forecast.latest.women import women_ahead
from tests.handmade import without_order

LEVELS = [0.1, 0.5, 0.9]


def walkers(data, count, *, persistence=0.6, seed=1):
    """Draws of six years, whose log TFR takes steps that repeat each other."""
    steps = np.random.default_rng(seed).normal(0, 0.03, (count, 6))
    for year in range(1, 6):
        steps[:, year] += persistence * steps[:, year - 1]
    rates = np.exp(steps.cumsum(axis=1))[None, ..., None, None] * data.rates[-1]
    dims = ("chain", "draw", "year", "age", "order")
    years = data.years[-1] + np.arange(1, 7)
    return xr.Dataset({"asfr_by_order": (dims, rates.astype(np.float32))}, {"year": years})


def tfr_of(draws):
    return (
        draws["asfr_by_order"].values.sum(axis=(3, 4), dtype=float).reshape(-1, draws.sizes["year"])
    )


def tfr_given(draws, figures, data):
    return tfr_of(updated(draws, read_latest(figures, data), data, np.random.SeedSequence(1)))


@pytest.fixture(scope="module")
def plain(data):
    return without_order(data)


def test_a_fitted_model_agrees_with_rejection_sampling(plain, quick_fit):
    fit = quick_fit(plain, "pooled")
    posterior = fit._groups["posterior"]
    many = replace(
        fit,
        settings=replace(fit.settings, draws=12_000),
        _groups={"posterior": posterior.isel(draw=np.arange(12_000) % posterior.sizes["draw"])},
    )
    draws = many.project(5).draws[["asfr_by_order"]]
    prior = tfr_of(draws)
    seen, error = round(np.quantile(prior[:, 1], 0.15), 4), 0.02
    chance = np.exp(-0.5 * ((prior[:, 1] - seen) / error) ** 2)
    kept = prior[np.random.default_rng(1).random(len(prior)) < chance]
    table = {"year": [2024, 2026], "tfr": [plain.rates[-1].sum(), seen], "error": [0, error]}
    ours = tfr_given(draws.isel(draw=slice(1000)), pd.DataFrame(table), plain)

    exact = np.quantile(kept, LEVELS, axis=0)
    assert len(kept) > 2000
    assert (np.abs(np.quantile(ours, LEVELS, axis=0) - exact) < 0.2 * kept.std(axis=0)).all()
    assert (np.abs(np.median(prior, axis=0) - exact[1]) > 0.7 * kept.std(axis=0)).all()


def test_births_agree_with_rejection_sampling_that_draws_the_women(plain):
    rng, draws = np.random.default_rng(2), walkers(plain, 100_000)
    rates = draws["asfr_by_order"].values[0, :, 1, :, 0]
    women = plain.exposure[-1, np.maximum(np.arange(len(plain.ages)) - 2, 0)]
    unsure = [np.sqrt(women_ahead(plain, None, 2)[1][1, 1]), 0.01]  # and the untied source
    counted = rates @ women * np.exp(rng.standard_t(3, (len(rates), 2)) @ unsure / np.sqrt(3))
    seen = round(np.quantile(counted, 0.2))
    kept = tfr_of(draws)[np.abs(counted / seen - 1) < 0.003]
    table = pd.DataFrame({"year": [2026], "births": [seen]})
    ours = tfr_given(draws.isel(draw=slice(4000)), table, plain)
    gap = np.quantile(ours, LEVELS, axis=0) - np.quantile(kept, LEVELS, axis=0)
    assert (np.abs(gap) < 0.15 * kept.std(axis=0)).all()


@pytest.mark.parametrize("seen", [0.0, 4.0])
def test_heavy_tails_widen_after_a_surprise_and_narrow_without_one(seen):
    rng = np.random.default_rng(1)
    first, later = stats.multivariate_t([0, 0], [[1, 0.6], [0.6, 1]], df=5).rvs(20_000, rng).T
    update = condition(
        100 * first[:, None], rng.standard_normal((20_000, 1)), np.array([100 * seen])
    )
    exact = stats.t(6, 0.6 * seen, np.sqrt((5 + seen**2) / 6 * (1 - 0.6**2)))
    ours = np.quantile(later + update.shift(later), LEVELS)
    np.testing.assert_allclose(ours, exact.ppf(LEVELS), atol=0.1 * exact.std())


@pytest.mark.parametrize("persistence", [0, 0.6])
def test_a_surprise_lasts_as_long_as_the_model_says(plain, persistence):
    today = plain.rates[-1].sum()
    table = pd.DataFrame({"year": [2024, 2025], "tfr": [today, today * np.exp(-0.05)]})
    ours = tfr_given(walkers(plain, 8000, persistence=persistence), table, plain)
    response = np.cumsum(persistence ** np.arange(6))
    np.testing.assert_allclose(np.log(ours / today).mean(axis=0), -0.05 * response, rtol=0.1)


def test_an_overlap_ties_a_source_that_counts_otherwise(plain, months):
    draws, more = walkers(plain, 500), months.assign(births=months["births"] * 1.05)
    same, tied, untied = (tfr_given(draws, one, plain)[:, 0] for one in (months, more, more[12:]))
    assert tied.mean() == pytest.approx(same.mean(), rel=0.012)
    assert untied.mean() > 1.03 * same.mean()


def test_a_provisional_total_and_unknown_women_leave_more_doubt(plain):
    draws, births = walkers(plain, 500), plain.births[-1].sum()
    final = pd.DataFrame({"year": [2024, 2025], "births": [births, 0.97 * births]})
    women = pd.DataFrame({"year": 2025, "age": plain.ages, "exposure": 1.02 * plain.exposure[-1]})
    known, unknown, provisional = (
        tfr_given(draws, one, plain)[:, 0]
        for one in ([final, women], final, final.assign(status=["", "p"]))
    )
    assert known.std() < 0.85 * unknown.std() < 0.3 * provisional.std()
    assert known.mean() == pytest.approx(plain.rates[-1].sum() * 0.97 / 1.02, rel=0.002)


def test_the_season_of_a_part_of_a_year_is_learnt_from_the_years_before():
    years, rng = np.arange(2021, 2025), np.random.default_rng(1)
    season = np.tile(-0.08 * np.sin(np.arange(12) * np.pi / 6), 4)
    births = 300 * days_in(years) * np.exp(season + rng.normal(0, 0.005, 48))
    whole = np.log(births.reshape(4, 12).sum(axis=1))
    values, design, errors = given_years(years, np.eye(48)[:41], births[:41], 1e5, Months())
    weights = np.linalg.solve(errors + 1e-12 * np.eye(41), design)
    found = np.linalg.solve(design.T @ weights, weights.T @ values)
    np.testing.assert_allclose(found[:3], whole[:3], atol=1e-5)
    assert abs(found[3] - whole[3]) < 0.015
    assert abs(np.log(births[36:41].sum() * 366 / 152) - whole[3]) > 0.04


def test_the_intervals_for_a_year_hold_when_months_follow_the_process():
    years, rng = np.arange(2022, 2025), np.random.default_rng(1)
    root, scores = np.linalg.cholesky(covariance(years, 1e5, Months())), []
    for _ in range(200):
        births = 300 * days_in(years) * np.exp(root @ rng.standard_normal(36))
        values, design, errors = given_years(years, np.eye(36)[:30], births[:30], 1e5, Months())
        weights = np.linalg.solve(errors + 1e-12 * np.eye(30), design)
        spread = np.linalg.inv(design.T @ weights)
        error = (spread @ weights.T @ values)[2] - np.log(births[24:].sum())
        scores.append(error / np.sqrt(spread[2, 2]))
    assert 0.85 < np.std(scores) < 1.2


def test_migration_goes_on_and_a_recount_does_not(plain):
    arriving = 1.008 ** np.arange(len(plain.years))[:, None]
    growing = replace(plain, exposure=plain.exposure * arriving)
    women = women_ahead(growing, None, 1)[0]
    assert women[0, 15] / growing.exposure[-1, 14] == pytest.approx(1.008, abs=0.001)
    recounted = replace(
        plain, exposure=plain.exposure * np.where(plain.years == 2024, 0.9, 1)[:, None]
    )
    assert women_ahead(recounted, None, 1)[0][0, 15] / recounted.exposure[-1, 14] > 0.985
    later = LaterYears(np.array([2025]), plain.ages, women * np.nan, women)
    assert np.diag(women_ahead(plain, later, 3)[1]).astype(bool).tolist() == [False, True, True]


def test_a_small_population_may_have_months_without_births(plain):
    small = replace(plain, births=plain.births / 5000, exposure=plain.exposure / 5000)
    table = pd.DataFrame({"year": 2025, "month": range(1, 9), "births": [2, 0, 1, 4, 0, 2, 3, 0]})
    assert np.isfinite(tfr_given(walkers(small, 100), table, small)).all()


def test_too_few_draws_are_refused(plain, months):
    with pytest.raises(forecast.InputError, match="has 5 draws"):
        tfr_given(walkers(plain, 5), months, plain)
