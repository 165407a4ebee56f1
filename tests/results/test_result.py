from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast.scenarios import Event
from forecast.summaries import summarise
from tests.handmade import ladder, result_with_tfr


def test_a_summary_equals_numpys_quantiles():
    values = np.random.default_rng(1).normal(size=(2, 51, 3, 2))
    values[0, :9, 1, 0] = np.nan
    coords = {"year": [2030, 2031, 2032], "order": [1, 2]}
    table = summarise(xr.DataArray(values, coords, ["chain", "draw", *coords]))
    assert list(table) == ["year", "order", "mean", "q025", "q10", "q50", "q90", "q975"]
    assert table["order"].tolist() == [1, 2] * 3
    expected = np.nanquantile(values, [0.025, 0.1, 0.5, 0.9, 0.975], axis=(0, 1))
    np.testing.assert_allclose(table.iloc[:, 3:].T, expected.reshape(5, -1))
    np.testing.assert_allclose(table["mean"], np.nanmean(values, axis=(0, 1)).ravel())


def test_summaries_refuse_what_does_not_exist():
    result = ladder(horizon=2, draws=2)
    assert list(result.summary(quantiles=[0.05, 0.999])) == ["year", "mean", "q05", "q999"]
    with pytest.raises(forecast.InputError, match="Use tfr, "):
        result.summary("data")
    with pytest.raises(forecast.InputError, match="between 0 and 1"):
        result.summary(quantiles=[95])


def test_completed_fertility_joins_the_observed_and_the_forecast_rates():
    result = ladder(horizon=20, draws=2)
    data = result.data
    rates = np.vstack([data.rates.sum(axis=-1), result.asfr[1, 1]])
    cohorts = result.completed_fertility["cohort"].values
    assert (cohorts[0], cohorts[-1]) == (1980 - 15, 2044 - 49)
    expected = [np.trace(rates, offset=1965 - cohort) for cohort in cohorts]
    np.testing.assert_allclose(result.completed_fertility[1, 1], expected)
    np.testing.assert_allclose(result.parity_distribution.sum("parity"), 1)


def test_a_short_forecast_has_no_cohorts_and_still_prints_and_saves(tmp_path):
    data = forecast.example().until(1984)
    result_with_tfr(np.full((1, 1, 1), 1.5), data).save(tmp_path / "short.nc")
    result = forecast.load(tmp_path / "short.nc")
    assert result.summary("completed_fertility").empty
    assert "TFR 1985" in repr(result)


def test_printing_gives_the_main_figures_and_keeps_names_as_text():
    result = ladder(replace(forecast.example(), name="<script>"), horizon=3, draws=50)
    result = result.with_answers(events={"<i>": Event("tfr", below=1.3, year=2026)})
    lines = [" ".join(line.split()) for line in repr(result).splitlines()]
    assert lines[0] == "<script> (simulated): forecast for 2025-2027"
    assert "TFR 2027 1.50 1.10 to 1.90 1.03 to 1.97" in lines
    assert lines[-1].startswith("<i>: 30.0% ±")
    assert "<script>" not in result._repr_html_()
    assert "&lt;i&gt;" in result._repr_html_()
    assert not result.members["tempo"].answers


def test_a_projection_that_needs_too_much_memory_is_refused_at_once(small_fit, monkeypatch):
    monkeypatch.setattr("forecast.limits.machine_memory", lambda: 500_000_000)
    assert small_fit.project(1).horizon == 1
    with pytest.raises(forecast.InputError, match=r"200 draws over 150 years.*GB of memory"):
        small_fit.project(150)


def test_a_what_if_names_the_member_that_the_ensemble_lacks(small_fit):
    fit = replace(
        small_fit,
        members={"pooled": small_fit.members["pooled"]},
        settings=replace(small_fit.settings, members=["pooled"]),
    )
    with pytest.raises(forecast.InputError, match="Name tempo among the members"):
        fit.project(2, what_if="postponement stops")
