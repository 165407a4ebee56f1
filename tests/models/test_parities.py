"""Learning how the parities depart from the whole, on simulated populations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forecast
from forecast import InputError, Reference
from forecast.datasets.simulation import simulate_population
from forecast.models.reference.moves import observed_moves
from forecast.models.reference.parities import departures_by_year, learn_parities, terms_of

YEARS = np.arange(1965, 2021)


def population(seed, drift=0.0, shock=0.0):
    """The intensities of second births drift and wander, and the others stay."""
    quantum = np.ones((len(YEARS), 5))
    quantum[:, 1] = np.exp(np.random.default_rng(seed).normal(drift, shock, len(YEARS)).cumsum())
    data = simulate_population(YEARS, gamma=0, quantum=quantum, women=2e7, seed=seed)
    return replace(data, name=f"Land {seed}")


def test_a_known_shift_and_rise_are_read_off():
    on = (YEARS[0] < YEARS)[:, None]
    data = simulate_population(YEARS[:12], gamma=0.1 * on[:12], women=2e8, seed=1)
    changes = observed_moves(data)[1].changes[3:].mean(axis=0)
    np.testing.assert_allclose(changes[0, :2], 0.1, atol=0.015)
    rise = observed_moves(population(1, drift=0.01))[1].changes[:, 2].mean(axis=0)
    np.testing.assert_allclose(rise[:3], [0, 0.01, 0], atol=0.001)


def test_a_paritys_known_drift_is_expected_of_another_population():
    learnt = learn_parities([population(seed, drift=-0.01) for seed in range(5)] * 8)
    whole, own = observed_moves(population(9, drift=-0.01))
    apart, response = departures_by_year(learnt, terms_of(whole, own)[-11], 10)
    expected = apart[-1] + response[-1] @ whole.changes[-10:, :, 0].sum(axis=0)
    np.testing.assert_allclose(expected[2, :2], [0, -0.1], atol=0.02)


def test_the_parity_that_wanders_gets_the_larger_errors():
    learnt = learn_parities([population(seed, shock=0.02) for seed in range(5)])
    errors = learnt["parity_error"].sel(path="quantum", parity_horizon=5)
    assert errors.sel(parity=1) > 1.3 * errors.sel(parity=0)
    assert np.linalg.eigvalsh(learnt["parity_error_correlation"]).min() > 0


def test_by_order_is_learnt_from_named_and_checked():
    ordered = [population(seed) for seed in range(3)]
    totals = [replace(one, births=one.births.sum(-1, keepdims=True)).until(2010) for one in ordered]
    reference = forecast.learn(totals, by_order={"Finer": ordered[0]})
    assert "By birth order: Finer" in repr(reference)
    assert reference.last_year == 2020
    assert "By birth order: none" in repr(forecast.learn(totals))
    with pytest.raises(InputError, match="by_order, Land 0: it has no birth order"):
        forecast.learn(totals, by_order=totals)


def test_a_reference_of_format_1_forecasts_by_order(quick_fit, small_result):
    old = Reference.load(Path(__file__).parents[1] / "saved" / "reference_format_1.nc")
    result = quick_fit(forecast.example(), "ensemble", reference=old).project(5)
    first, usual = (
        one.tfr_by_order[:, :, 0].median(("chain", "draw")) for one in (result, small_result)
    )
    np.testing.assert_allclose(first, usual, atol=0.02)
