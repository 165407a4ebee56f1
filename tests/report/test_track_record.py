"""What the report says of past accuracy, and of what the forecast borrows."""

from dataclasses import replace
from pathlib import Path

import pytest

import forecast
from forecast.models.priors import Priors
from forecast.report.borrowing import borrowed
from forecast.report.track_record import past_accuracy, track_record
from forecast.scenarios.events import Event
from tests.handmade import without_order
from tests.report.test_page import with_fit

pytestmark = pytest.mark.xdist_group("forecast")

ROOT = Path(__file__).parents[2]


def with_settings(result, **changes):
    return with_fit(result, settings=replace(result.fit.settings, **changes))


def errors_of(case, horizon):
    rows = past_accuracy().query("case == @case and years_ahead <= @horizon")
    return [f"{error:.2f}" for error in rows["mean_error"]]


def test_the_default_forecast_has_the_record_within_its_horizon(small_fit, small_result, tmp_path):
    small_result.save(tmp_path / "forecast.nc")
    record = track_record(forecast.load(tmp_path / "forecast.nc"))
    assert [row[2] for row in record.table.rows] == errors_of("low, by order", 30)
    assert (
        f"After 10 years, the median missed the TFR by {record.table.rows[2][2]}"
        in (record.paragraphs[1])
    )
    assert "nothing of years after 2054" in track_record(small_fit.project(31)).paragraphs[2]

    short = track_record(small_fit.project(7))
    assert [row[0] for row in short.table.rows] == ["1 year", "5 years"]
    assert "After 5 years" in short.paragraphs[1]
    assert "The record ends" not in short.paragraphs[2]


@pytest.mark.parametrize(("times", "case"), [(1, "low"), (1.7, "middle"), (3, "high")])
def test_the_record_is_that_of_the_level_of_fertility(quick_fit, times, case):
    data = without_order(forecast.example())
    result = quick_fit(replace(data, births=times * data.births), "ensemble").project(20)
    assert [row[2] for row in track_record(result).table.rows] == errors_of(case, 20)


def test_the_manual_gives_the_same_record_as_the_report():
    page = (ROOT / "docs" / "accuracy.md").read_text("utf-8")
    for row in past_accuracy().itertuples():
        errors = f"{row.mean_error:.2f} | {row.no_change_error:.2f}"
        assert f"| {row.years_ahead} | {row.forecasts} | {errors} |" in page


def test_no_other_forecast_claims_the_defaults_record(small_result):
    settings = small_result.fit.settings
    learnt = settings.reference.parameters
    others = {
        "in its models,": small_result.members["pooled"],
        "its models,": with_fit(small_result, weights=dict.fromkeys(small_result.members, 1 / 3)),
        "its priors,": with_settings(
            small_result, priors=Priors(**settings.priors.to_dict() | {"tfr_long_run": (1, 1.3)})
        ),
        "its fixed assumptions,": with_settings(small_result, assumptions={"slump_chance": 0.1}),
        "its reference,": with_settings(
            small_result, reference=forecast.Reference(learnt.isel(population=slice(50)))
        ),
        "is a scenario": small_result.given(Event("tfr", above=0, year=2030)),
        "is a part of Ruritania": with_fit(small_result, _part_of="Ruritania"),
        "its reference": forecast.load(ROOT / "tests" / "saved" / "format_1_fitted.nc"),
    }
    for why, result in others.items():
        record = track_record(result)
        assert record.table is None, why
        assert why in " ".join(record.paragraphs)


def test_only_what_these_models_borrow_is_said(small_result):
    reference = small_result.fit.settings.reference
    said = " ".join(borrowed(small_result))
    assert f"comes with the package. It was learnt from {reference.description}" in said
    assert f"The pooled model ({small_result.fit.weights['pooled']:.0%} of the futures)" in said
    assert "That range is learnt from the reference" in said
    assert "hindsight" not in said
    assert "reference" not in " ".join(borrowed(small_result.members["tempo"]))

    later = forecast.Reference(
        reference.parameters.assign(last_year=reference.parameters["last_year"] + 9)
    )
    said = " ".join(borrowed(with_settings(small_result, reference=later)))
    assert "was given for this forecast" in said
    assert "these data end in 2024. So the forecast has some hindsight" in said
