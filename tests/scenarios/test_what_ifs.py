"""What-ifs change the default forecast's own draws."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast import Change, Event, WhatIf
from forecast.datasets import example_inputs
from forecast.datasets.simulation import LATEST_FILE
from tests.handmade import result_with_tfr

SAMPLE = ("chain", "draw")
LOWER = WhatIf("lower", [Change("quantum", shift=-0.1, start=2035)])


def assert_same_until(year, first, second):
    same = (first.asfr_by_order == second.asfr_by_order).all((*SAMPLE, "age", "order"))
    assert same.sel(year=slice(year)).all()
    assert not same.sel(year=year + 1)


@pytest.mark.parametrize("latest", [None, LATEST_FILE])
def test_a_lower_quantum_from_2035_changes_nothing_before_and_lowers_the_draws(small_fit, latest):
    plain, lower = (small_fit.project(25, what_if=one, latest=latest) for one in (None, LOWER))
    assert_same_until(2034, plain, lower)
    factor = (lower.tfr / plain.tfr).sel(year=[2035, 2045])
    assert (factor.sel(year=2045) < 1).mean() >= 0.97
    assert float(factor.sel(year=2035).median()) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("path", ["gamma", "delta", "quantum", "progression_ratio"])
def test_a_what_if_that_changes_nothing_gives_the_forecast_back(small_fit, small_result, path):
    same = small_fit.project(30, what_if=WhatIf("same", [Change(path, shift=0)]))
    xr.testing.assert_identical(same.asfr_by_order, small_result.asfr_by_order)


def test_postponement_can_stop_in_a_given_year(small_fit, small_result):
    stops = small_fit.project(30, what_if=WhatIf("stops", [Change("gamma", fix=0, start=2030)]))
    assert_same_until(2029, small_result, stops)
    assert (stops.draws.gamma.sel(year=slice(2030, None)) == 0).all()
    lost = small_result.draws.gamma.sel(year=2030, parity=[0, 1]).median()
    rise = (stops.tfr / small_result.tfr).sel(year=2030).median()
    assert float(rise) == pytest.approx(1 / (1 - float(lost)), abs=0.03)


def test_gamma_and_a_ratio_change_together(small_fit):
    changes = [
        Change("gamma", fix=0, start=2028),
        Change("progression_ratio", fix=0.6, parities=[0], start=2030),
    ]
    plain, both = (small_fit.project(42, what_if=one) for one in (None, WhatIf("both", changes)))
    assert_same_until(2027, plain, both)
    np.testing.assert_allclose(both.childlessness.sel(cohort=2016), 0.4, atol=0.02)
    assert (
        both.mean_age_by_order[..., -1, 0].median() < plain.mean_age_by_order[..., -1, 0].median()
    )


def test_people_follow_a_what_if_also_after_loading(small_fit, tmp_path):
    plain = small_fit.project(15).with_population(**example_inputs())
    plain.save(tmp_path / "forecast.nc")
    asked = forecast.load(tmp_path / "forecast.nc").with_answers(what_ifs=[LOWER])
    asked.save(tmp_path / "asked.nc")
    people = forecast.load(tmp_path / "asked.nc").answers.scenarios["lower"].population
    alone = small_fit.project(15, what_if=LOWER).with_population(**example_inputs())
    np.testing.assert_allclose(people, alone.population.total)
    assert (people[..., -1] < plain.population.total[..., -1]).all()


@pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")
def test_regions_follow_a_what_if_and_a_target():
    regions = dict(list(forecast.datasets.example_regions().items())[:3])
    fits, name = forecast.fit_regions(regions, seed=1, chains=2, draws=50, tune=100), "Region 1"
    year = int(fits.total.data.years[-1])
    what_if = WhatIf("lower", [Change("quantum", shift=-0.2, start=year + 4)])
    plain, lower = (fits.project(6, what_if=one)[name].tfr for one in (None, what_if))
    np.testing.assert_array_equal(plain[..., :3], lower[..., :3])
    assert float((lower / plain)[..., 3].median()) == pytest.approx(0.8, abs=0.03)
    centred = fits.project(to=year + 6, target=2.5)
    moved = 2.5 / float(fits.total.project(6).tfr[..., -1].median())
    assert float((centred[name].tfr / plain)[..., -1].median()) == pytest.approx(moved, rel=0.03)
    assert "centred_on" in centred.summary("tfr")


def test_an_earlier_releases_fit_takes_a_dated_what_if():
    fit = forecast.load(Path(__file__).parents[1] / "saved" / "format_2.nc").fit
    plain, lower = (fit.project(12, what_if=one) for one in (None, LOWER))
    assert_same_until(2034, plain, lower)
    assert float((lower.tfr / plain.tfr).sel(year=2035).median()) == pytest.approx(0.9, abs=0.01)


def test_the_range_of_members_that_differ_is_given(tmp_path):
    event = Event("tfr", below=1.5, year=2025)
    chance = np.resize([0.2, 0.7], (2, 500))  # the members take turns
    tfr = 2 - (np.random.default_rng(1).random(chance.shape) < chance)[..., None]
    result = result_with_tfr(tfr).with_answers(events={"low": event})
    result.save(tmp_path / "forecast.nc")
    found = forecast.load(tmp_path / "forecast.nc").answers.probabilities["low"]
    assert found.member_range == pytest.approx((0.2, 0.7), abs=0.05)
    assert "by model" in found.text
    assert (
        result_with_tfr(np.repeat(tfr[:, ::2], 2, axis=1)).probability(event).member_range is None
    )


def test_pooled_draws_stay_in_their_places_and_follow_a_what_if(quick_fit):
    fit = quick_fit(forecast.example(), "ensemble", members={"tempo": 1, "pooled": 1})
    plain, lower = (fit.project(25, what_if=one) for one in (None, LOWER))
    assert_same_until(2034, plain, lower)
    factor = lower.members["pooled"].tfr / plain.members["pooled"].tfr
    np.testing.assert_allclose(factor.sel(year=2035), 0.9, atol=0.01)
