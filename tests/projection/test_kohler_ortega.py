import numpy as np
import pytest
from hypothesis import given

import forecast
from forecast import InputError, measures
from forecast.datasets import sweden_1998
from forecast.demography.parity import parity_history
from forecast.demography.schedules import moments
from forecast.projection import project_kohler_ortega
from forecast.projection.kohler_ortega import follow_cohorts, follow_rates
from tests.strategies import between

AGES = np.arange(10, 75)
BELL = np.exp(-0.5 * ((AGES[:, None] + 0.5 - [27, 29, 30]) / 4) ** 2) * [0.17, 0.25, 0.06]
CHILDLESS = np.tile([1.0, 0, 0], (len(AGES), 1))


def held(value, years, parities=3):
    return np.zeros((years, parities)) + value


def test_without_tempo_it_converges_to_the_fertility_table():
    adjusted = sweden_1998().adjusted_intensities
    shares = np.random.default_rng(0).dirichlet(np.ones(4), len(adjusted))
    still = held(0, 40, 4)
    rates = project_kohler_ortega(
        adjusted.age.values, adjusted.values, shares, gamma=still, delta=still
    ).rates
    table = measures.fertility_table(adjusted, convention="midyear")
    np.testing.assert_allclose(rates[-1].sum(axis=0), table.patfr, atol=1e-10)
    # The database's table is computed another way, and comes to nearly the same.
    assert rates[-1].sum() == pytest.approx(
        float(measures.fertility_table(adjusted).patfr.sum()), abs=0.005
    )
    assert abs(rates[0].sum() - rates[-1].sum()) > 0.05


@pytest.mark.parametrize("gamma", [-0.1, 0.1, 0.25])
def test_under_constant_gamma_a_cohort_has_the_adjusted_period_quantum(gamma):
    years = len(AGES)
    projection = project_kohler_ortega(
        AGES, BELL, CHILDLESS, gamma=held(gamma, years), delta=held(0, years)
    )
    quantum = BELL[:, 0].sum()
    # Reading the schedule off between whole ages costs about 0.1%.
    assert np.trace(projection.intensities[..., 0]) == pytest.approx(quantum, rel=2e-3)
    assert np.trace(projection.rates[..., 0]) == pytest.approx(1 - np.exp(-quantum), abs=1e-3)
    assert projection.intensities[5, :, 0].sum() == pytest.approx((1 - gamma) * quantum, rel=1e-3)


def test_mean_and_variance_follow_equation_16():
    gamma, delta = held([0.2, 0.1, -0.05], 10), held([0.01, -0.01, 0], 10)
    last = project_kohler_ortega(AGES, BELL, CHILDLESS, gamma=gamma, delta=delta).intensities[-1]
    mean, variance = moments(AGES + 0.5, BELL)
    mean, variance = mean + 10 * gamma[0], variance * np.exp(20 * delta[0])
    adjusted = last / (1 - gamma[0] - delta[0] * (AGES[:, None] + 0.5 - mean))
    np.testing.assert_allclose(moments(AGES + 0.5, adjusted)[0], mean, atol=0.01)
    np.testing.assert_allclose(moments(AGES + 0.5, adjusted)[1], variance, rtol=0.02)
    np.testing.assert_allclose(adjusted.sum(axis=0), BELL.sum(axis=0), rtol=2e-3)


def test_a_swing_moves_the_schedule_without_a_tempo_effect():
    still = held(0, 2)
    moved = project_kohler_ortega(AGES, BELL, CHILDLESS, gamma=still, delta=still, shift=0.5)
    np.testing.assert_allclose(moved.intensities[1, 1:], BELL[:-1], atol=1e-12)


@given(
    gamma=between(-2, 2, (2, 12, 3)),
    delta=between(-0.15, 0.15, (2, 12, 3)),
    quantum=between(0, 50, (2, 12, 3)),
    women=between(0, 1, (len(AGES), 3)),
)
def test_wild_paths_keep_the_accounts(gamma, delta, quantum, women):
    women = women + CHILDLESS * (women.sum(axis=-1, keepdims=True) == 0)
    shares = women / women.sum(axis=-1, keepdims=True)
    paths = {"gamma": gamma, "delta": delta, "quantum": quantum}
    many = project_kohler_ortega(AGES, BELL, shares, **paths)
    assert many.rates.min() >= 0
    assert many.shares.min() >= -1e-15
    np.testing.assert_allclose(many.shares.sum(axis=-1), 1)
    # In a cohort, those with at most so many children fall by the births of the next order.
    at_most = many.shares.cumsum(axis=-1)[..., :-1]
    fewer = at_most[:, :-1, :-1] - at_most[:, 1:, 1:]
    np.testing.assert_allclose(fewer, many.rates[:, 1:, 1:, :-1], atol=1e-12)
    one = project_kohler_ortega(AGES, BELL, shares, **{k: v[1] for k, v in paths.items()})
    np.testing.assert_allclose(many.rates[1], one.rates, atol=1e-14)


def test_bad_arguments_are_named():
    still = held(0, 5)
    with pytest.raises(InputError, match=r"paths as \(\.\.\., year, parity\)"):
        project_kohler_ortega(AGES, BELL, CHILDLESS, gamma=np.zeros(5), delta=np.zeros(5))
    with pytest.raises(InputError, match="`adjusted` holds negative or missing"):
        project_kohler_ortega(AGES, BELL * np.nan, CHILDLESS, gamma=still, delta=still)
    with pytest.raises(InputError, match="gamma or delta"):
        project_kohler_ortega(AGES, BELL, CHILDLESS, gamma=still * np.nan, delta=still)


def test_following_rates_recovers_the_orders_that_made_them():
    history = parity_history(forecast.example())
    intensities = np.tile(history.intensities[-1], (25, 1, 1))
    factors = np.exp(np.random.default_rng(0).normal(0, 0.3, (7, 25, intensities.shape[1], 1)))
    truth = follow_cohorts(history.reached[-1], intensities * factors)
    found = follow_rates(history.reached[-1], intensities, truth.rates.sum(axis=-1))
    np.testing.assert_allclose(found.rates.sum(axis=-1), truth.rates.sum(axis=-1), rtol=1e-12)
    np.testing.assert_allclose(found.rates, truth.rates, atol=2e-4)
    np.testing.assert_allclose(found.shares, truth.shares, atol=2e-4)
