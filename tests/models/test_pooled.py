from dataclasses import replace

import numpy as np
import pytest

import forecast
from forecast import InputError
from forecast.demography.parity import parity_history
from forecast.models.ensemble import as_weights, take_turns

SAMPLE = ("chain", "draw")


def without_order(data):
    return replace(data, births=data.births.sum(axis=-1, keepdims=True))


def test_a_calm_population_gets_narrower_bands_than_a_stormy_one(quick_fit):
    data = without_order(forecast.example())
    steady = np.broadcast_to(data.rates[-1] * 1e7, data.births.shape)
    moves = np.random.default_rng(0).standard_normal(len(data.years)).cumsum()
    widths = []
    for shock in (0.006, 0.06):
        births = steady * np.exp(shock * (moves - moves[-1]))[:, None, None]
        own = replace(data, births=births, exposure=np.full(data.exposure.shape, 1e7))
        tfr = quick_fit(own, "pooled").project(5).tfr[..., [0, -1]]
        widths.append(np.diff(tfr.quantile([0.1, 0.9], SAMPLE), axis=0)[0])
    assert (widths[1] > [3, 1.5] * widths[0]).all()


def test_birth_order_splits_the_same_forecast_and_keeps_parity_shares_valid(small_fit, quick_fit):
    calm = forecast.WhatIf("calm", noise=False)
    by_order = small_fit.members["pooled"].project(40, what_if=calm)
    whole = quick_fit(without_order(small_fit.data), "pooled").project(40, what_if=calm)
    np.testing.assert_allclose(by_order.asfr, whole.asfr, rtol=1e-5)

    result = small_fit.members["pooled"].project(40)
    shares = result.parity_distribution
    assert float(shares.min()) > -0.01  # chance in the births can overdraw a small parity
    np.testing.assert_allclose(shares.sum("parity"), 1, atol=1e-5)
    first = result.tfr_by_order[:, :, 0].median(SAMPLE)
    np.testing.assert_allclose(first, small_fit.data.rates[-1].sum(axis=0), rtol=0.06, atol=0.003)
    childless = parity_history(small_fit.data).reached[-1, -1, 0]
    assert float(result.childlessness.sel(cohort=1980).median()) == pytest.approx(
        childless, abs=0.03
    )


def test_detail_within_age_groups_is_no_evidence(quick_fit):
    data = without_order(forecast.example())
    data = replace(data, exposure=np.full(data.exposure.shape, 55_000.0))
    grouped = data.births.reshape(len(data.years), 7, 5)
    moved = np.random.default_rng(0).permuted(grouped, axis=-1).reshape(data.births.shape)
    plain, shuffled = (
        quick_fit(replace(data, births=births), "pooled").idata.observed_data
        for births in (data.births, moved)
    )
    for name in ("tfr_change", "rate_change"):
        np.testing.assert_allclose(plain[name], shuffled[name], atol=1e-9)


def test_by_default_the_pooled_model_is_fitted_and_gives_no_draws(small_fit, small_result):
    assert small_fit.weights["pooled"] == 0
    assert list(small_result.members) == ["tempo", "cohort"]
    alone = small_fit.members["pooled"].project(small_result.horizon)
    np.testing.assert_array_equal(small_result.members["pooled"].tfr, alone.tfr)


def test_the_models_answer_to_their_authors_names(quick_fit, small_fit):
    assert small_fit.members["martinelle"] is small_fit.members["cohort"]
    named = quick_fit(small_fit.data, "kohler-ortega")
    assert named.model == "tempo"
    np.testing.assert_array_equal(named.project(2).tfr, small_fit.members["tempo"].project(2).tfr)
    assert as_weights({"martinelle": 1, "kohler-ortega": 2}) == {"tempo": 2, "cohort": 1}


@pytest.mark.parametrize("seed", range(5))
def test_any_stretch_of_a_chain_is_close_to_the_weights(seed):
    weights = dict(zip("abc", np.random.default_rng(seed).dirichlet([3] * 3), strict=True))
    turns = take_turns(weights, 200)
    for name, weight in weights.items():
        assert abs(np.cumsum(turns == name) - weight * np.arange(1, 201)).max() < 1.5


def test_users_choose_the_members(quick_fit):
    fit = quick_fit(forecast.example(), "ensemble", members={"pooled": 3, "tempo": 1})
    assert fit.weights == {"tempo": 0.25, "pooled": 0.75}
    assert list(fit.project(2).members) == ["tempo", "pooled"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": []}, "there are none"),
        ({"members": ["poled"]}, "no model 'poled'"),
        ({"members": {"tempo": 0}}, "not a weight above 0"),
        ({"members": ["cohort"]}, "needs birth order"),
        ({"members": ["tempo"], "model": "pooled"}, "the pooled model has none"),
        ({"reference": 2020}, "it is a int"),
    ],
)
def test_bad_choices_are_named(options, message):
    with pytest.raises(InputError, match=message):
        forecast.fit(without_order(forecast.example()), **options)
