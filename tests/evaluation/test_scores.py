from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import forecast
from forecast.evaluation.scores import LEVELS, score_cells, score_forecast


def test_scores_of_a_normal_forecast_match_the_closed_forms():
    draws = np.random.default_rng(1).permutation(norm.ppf((np.arange(4000) + 0.5) / 4000))
    y = np.array([0.0, 1.5, -3.0])
    scores = score_cells(np.tile(draws, (3, 1)), y)
    exact = y * (2 * norm.cdf(y) - 1) + 2 * norm.pdf(y) - 1 / np.sqrt(np.pi)
    np.testing.assert_allclose(scores["crps"], exact, atol=1e-3)
    np.testing.assert_allclose(scores["bias"], -y, atol=1e-9)
    np.testing.assert_allclose(scores["q10"], np.quantile(draws, 0.1))
    np.testing.assert_allclose(scores["width95"], 2 * 1.96, atol=0.01)
    assert list(scores["coverage80"]) == [True, False, False]
    assert list(scores["coverage95"]) == [True, True, False]


def test_the_crps_of_few_draws_is_that_of_all_pairs_of_them():
    draws, y = np.random.default_rng(1).gamma(2, size=(3, 7)), np.array([0.0, 2, 9])
    pairs = np.abs(draws[:, None] - draws[..., None]).sum(axis=(1, 2)) / (7 * 6)
    expected = np.abs(draws - y[:, None]).mean(axis=1) - pairs / 2
    np.testing.assert_allclose(score_cells(draws, y)["crps"], expected)


def test_a_calibrated_forecast_has_its_nominal_coverage():
    rng = np.random.default_rng(2)
    scores = score_cells(rng.gamma(2, size=(3000, 400)), rng.gamma(2, size=3000))
    for level in LEVELS:
        assert scores[f"coverage{level}"].mean() == pytest.approx(level / 100, abs=0.025)


def test_one_wrong_cell_shows_in_just_its_own_rows():
    data = forecast.example()
    rates = data.rates[data.years > 2000][None, :20].copy()
    rates[0, 2, list(data.ages).index(28), 1] += 0.01  # second births in 2003, to those 25 in 2000
    scores = score_forecast(rates, data, 2000)
    wrong = scores[scores["error"] > 1e-12]
    is_age = wrong["measure"] == "mean_age"
    assert wrong.loc[is_age, ["horizon", "order"]].to_numpy().tolist() == [[3, "total"]]
    wrong = wrong[~is_age]
    assert set(zip(wrong["measure"], wrong["horizon"], wrong["order"], strict=True)) == {
        (measure, horizon, order)
        for measure, horizon in (("tfr", 3), ("asfr", 3), ("births_to_come", 14))
        for order in ("total", "2")
    }
    assert set(wrong["age"].dropna()) == {25}
    np.testing.assert_allclose(wrong[["bias", "error", "crps"]], 0.01)
    assert scores["coverage80"].isna().all()


@pytest.mark.filterwarnings("error")
def test_scoring_gives_no_warning():
    scores = score_forecast(np.zeros((2, 3, 35, 5)), forecast.example(), 2021)
    np.testing.assert_allclose(scores["crps"], scores["error"])


def test_only_what_has_happened_is_scored():
    data = forecast.example()
    scores = score_forecast(np.zeros((1, 20, 35, 5)), data, 2021).query("order == 'total'")
    assert scores["horizon"].max() == 3
    cohorts = scores.dropna(subset="age").set_index("age")["observed"]
    assert list(cohorts.index) == [36, 37, 38]
    total = data.rates.sum(axis=-1)
    assert cohorts[37] == pytest.approx(total[-3, 38 - 15] + total[-2, 39 - 15])


def test_a_cell_without_women_is_no_error():
    data = forecast.example()
    births, exposure = data.births.copy(), data.exposure.copy()
    births[-1, 20], exposure[-1, 20] = 0, 0
    emptied = replace(data, births=births, exposure=exposure)
    assert score_forecast(data.rates[None, -6:], emptied, 2018)["error"].max() < 1e-12


def test_the_mean_age_is_scored_in_years_for_all_births_and_first_births():
    data = forecast.example()
    rates = np.zeros((1, 2, 35, 5))
    rates[:, :, 25 - 15, 0], rates[:, :, 33 - 15, 1] = 0.9, 0.3
    scores = score_forecast(rates, data, 2020).query("measure == 'mean_age' and horizon == 2")
    assert dict(zip(scores["order"], scores["q50"], strict=True)) == pytest.approx(
        {"total": 27.5, "1": 25.5}
    )
    outcome = data.rates[list(data.years).index(2022)]
    np.testing.assert_allclose(
        scores["observed"],
        [np.average(data.ages + 0.5, weights=own) for own in (outcome.sum(axis=1), outcome[:, 0])],
    )


def test_no_births_give_no_mean_age():
    data = forecast.example()
    births = data.births.copy()
    births[-1, :, 0] = 0
    rates = np.zeros((3, 2, 35, 5))
    rates[0, :, 25 - 15, 0] = 0.9
    scores = score_forecast(rates, replace(data, births=births), 2022)
    first = scores.query("measure == 'mean_age' and order == '1'")
    assert list(first["horizon"]) == [1]
    np.testing.assert_allclose(first[["q025", "q975"]], 25.5)
