"""Backtests of data without birth order, and of data in age groups."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import InputError
from forecast.errors import ForecastWarning
from forecast.evaluation.cases import Methods
from forecast.evaluation.scores import score_forecast
from forecast.evaluation.suitability import suited
from forecast.projection import baselines
from tests.handmade import without_order

ORDERED = forecast.example()
PLAIN = replace(without_order(ORDERED), name="Plain")
GROUPED = replace(PLAIN, age_groups=(PLAIN.ages[0], 20, 25, 30, 35, 40, 45))
JUMP_OFF = int(PLAIN.years[-11])


def backtest(data, model=None, **options):
    return forecast.backtest(data, model, jump_offs=[JUMP_OFF], workers=1, **options)


def test_the_totals_score_as_they_do_with_order():
    result = backtest([ORDERED, PLAIN])
    assert list(result.left_out) == ["frozen_intensities"]
    assert "need birth order. It does not suit Plain" in repr(result)
    assert "frozen_intensities" not in set(result.scores["method"])
    scores = result.scores.query("method == 'frozen_rates'")
    plain = scores[scores["population"] == PLAIN.title]
    ordered = scores[(scores["population"] == ORDERED.title) & (scores["order"] == "total")]
    assert set(plain["order"]) == {"total"}
    np.testing.assert_allclose(plain["crps"], ordered["crps"])


def test_a_model_that_needs_order_is_left_out_or_refused():
    asked = Methods(
        models=("cohort", "tempo"), baselines=("frozen_rates",), horizon=5, settings=None
    )
    with pytest.warns(ForecastWarning, match="Left out of the backtest: cohort"):
        assert suited(asked, {"Plain": PLAIN})[0].models == ("tempo",)
    with pytest.raises(InputError, match="needs birth order"):
        backtest(PLAIN, "cohort")
    with pytest.raises(InputError, match="no birth order"):
        baselines.frozen_intensities(PLAIN)


def test_groups_are_scored_on_their_own_rates():
    frozen = baselines.frozen_rates(GROUPED.until(JUMP_OFF), 1).values[None]
    scores = score_forecast(frozen, GROUPED, JUMP_OFF).set_index("measure")
    women, error = GROUPED.exposure[-10], 0
    for first in range(15, 45, 5):
        group = (GROUPED.ages < first + 5) & (GROUPED.ages >= first * (first > 15))
        missed = frozen[0, 0, group, 0] @ women[group] - GROUPED.births[-10, group].sum()
        error += 5 * abs(missed) / women[group].sum()
    assert scores.at["asfr", "error"] == pytest.approx(error)


def test_the_detail_within_groups_changes_no_score():
    walks = baselines.random_walk(GROUPED.until(JUMP_OFF), 10, draws=50, seed=1).values
    births, within = GROUPED.births.copy(), (GROUPED.ages >= 30) & (GROUPED.ages < 35)
    births[-10:, within] = births[-10:, within][:, ::-1]

    def both(data):
        return (
            score_forecast(walks, one, JUMP_OFF) for one in (data, replace(data, births=births))
        )

    pd.testing.assert_frame_equal(*both(GROUPED))
    assert not np.allclose(*(scores["crps"] for scores in both(PLAIN)))
