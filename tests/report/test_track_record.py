"""What the report says of past accuracy, and of what the forecast borrows."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.models.priors import Priors
from forecast.report.borrowing import borrowed
from forecast.report.likeness import Kind, Likeness, past_accuracy, rows_for
from forecast.report.record_text import LEVELS, MEASURES, part
from forecast.report.track_record import track_record
from forecast.scenarios.events import Event
from tests.handmade import without_order
from tests.report.test_page import with_fit

pytestmark = pytest.mark.xdist_group("forecast")

ROOT = Path(__file__).parents[2]
STEADY = Kind("low", "steady", True)  # the example's
SCORES = {
    "populations": 12,
    "forecasts": 40,
    "first_jump_off": 1975,
    "last_jump_off": 2010,
    "lowest_tfr": 1.35,
    "highest_tfr": 2.05,
    "mean_error": 0.2,
    "no_change_error": 0.3,
    "bias": 0.0,
    "width_80": 0.6,
    "within_80": 0.8,
    "within_95": 0.95,
    "populations_so_far": 13,
    "worst_95": 0.9,
    "badly_missed": 0,
}


def with_settings(result, **changes):
    return with_fit(result, settings=replace(result.fit.settings, **changes))


def past(measure="tfr", kind=STEADY, years=(1, 5, 10, 20), **scores):
    keys = {"measure": measure, **kind._asdict()}
    return pd.DataFrame([keys | {"years_ahead": ahead} | SCORES | scores for ahead in years])


def joined(*tables):
    return pd.concat(tables, ignore_index=True)


def said_of(table, *, is_beyond=False):
    rows = rows_for(table, "tfr", Likeness(1.7, 0, by_order=True))
    return part("tfr", rows, STEADY, is_beyond=is_beyond)


def ending_in(tfrs):
    """The example, with these TFRs in its last years."""
    data = forecast.example()
    times = np.ones(len(data.years))
    times[-len(tfrs) :] = tfrs / data.rates[-len(tfrs) :].sum(axis=(1, 2))
    return replace(data, births=data.births * times[:, None, None])


@pytest.mark.parametrize(
    ("tfrs", "level", "pace"),
    [
        ([1.2] * 6, "very low", "steady"),
        ([1.2, 1.1, 1.0, 0.9, 0.8, 0.7], "very low", "fast"),
        ([1.6, 1.6, 1.9, 1.6, 1.6, 1.6], "low", "fast"),
        ([3.0, 1.7, 1.7, 1.7, 1.6, 1.6, 1.6], "low", "steady"),
        ([2.0, 2.1, 2.2, 2.3, 2.4, 2.5], "middle", "fast"),
        ([5.0] * 6, "high", "steady"),
    ],
)
def test_the_class_is_that_of_the_level_and_the_last_five_years(tfrs, level, pace):
    data = ending_in(tfrs)
    assert Likeness.of(data).kinds[0] == (level, pace, True)
    assert Likeness.of(without_order(data)).kinds[0] == (level, pace, False)


def test_the_closest_class_with_a_record_of_ten_years_is_quoted():
    own = Likeness(1.1, 0.2, by_order=True)
    closest, wider = Kind("very low", "any", False), Kind("any low", "any", True)
    table = joined(
        past(kind=wider, years=(1, 10, 20)),
        past(kind=Kind("very low", "fast", True), years=(1,)),
        past(kind=Kind("very low", "steady", True)),
        past(kind=closest, years=(1, 10)),
    )
    assert rows_for(table, "tfr", own)["kind"].to_dict() == {1: closest, 10: closest, 20: wider}
    assert list(rows_for(table, "tfr", replace(own, by_order=False)).index) == [1, 10]
    assert rows_for(table, "tfr", replace(own, tfr=2.5)).empty
    assert rows_for(table, "mean_age", own).empty


def test_a_row_from_a_wider_class_is_marked():
    table = said_of(joined(past(years=(1, 10)), past(kind=Kind("any low", "any", False)))).table
    assert [row[0] for row in table.rows] == ["1 year", "5 years*", "10 years", "20 years*"]
    assert "from populations whose TFR was up to 2.1, forecast without birth order." in table.note


@pytest.mark.parametrize(
    ("within_80", "within_95", "verdict"),
    [
        (0.8, 0.95, "which is about as it should be."),
        (0.95, 1.0, "which is more than needed."),
        (0.6, 0.8, "both were too narrow."),
        (0.6, 0.95, "the 80% interval was too narrow."),
        (0.8, 0.85, "large misses were more common than the 95% interval allows."),
        (0.88, 0.88, "large misses were more common than the 95% interval allows."),
    ],
)
def test_the_verdict_judges_both_intervals(within_80, within_95, verdict):
    assert verdict in said_of(past(within_80=within_80, within_95=within_95)).text


def test_a_good_average_does_not_hide_what_was_badly_missed():
    text = said_of(past(worst_95=0.25, badly_missed=2)).text
    assert "about as it should be on average, but not everywhere" in text
    assert "held 25% of the outcomes in the population where it did worst" in text
    assert "under 75% in 2 of 13 populations" in text

    at_any_pace = past(kind=Kind("low", "any", True), worst_95=0.3, badly_missed=1)
    text = said_of(joined(past(), at_any_pace)).text
    assert "on average, but not everywhere" in text
    assert "however it had moved, one population had only 30%" in text

    far = past(years=(30,), within_80=0.3, within_95=0.5)
    assert "After 30 years, the two intervals held 30% and 50%" in said_of(joined(past(), far)).text
    assert "only 12 forecasts" in said_of(past(forecasts=12)).text
    assert "mainly by being too low" in said_of(past(bias=-0.15)).text


def test_the_default_forecast_has_the_record_within_its_horizon(small_fit, small_result, tmp_path):
    table = joined(
        past(years=(1, 5, 10, 20, 30)),
        past("mean_age"),
        past("mean_age_first", Kind("any low", "any", True)),
        past("childlessness", years=(4, 9, 14, 19), mean_error=0.012),
    )
    small_result.save(tmp_path / "forecast.nc")
    record = track_record(forecast.load(tmp_path / "forecast.nc"), table)
    assert "between 1.3 and 2.1 and had moved by at most 10% within" in record.paragraphs[0]
    tfr, age, first, childless = record.parts
    assert tfr.table.rows[2] == ["10 years", "40", "0.20", "0.30", "80%", "95%", "90%"]
    assert tfr.text.startswith("After 10 years, the median missed the TFR by 0.20 children")
    assert "the mean age at birth by 0.20 years" in age.text
    assert "the record is that of populations whose TFR was up to 2.1" in first.text
    assert "aged 30 at the start, the median missed childlessness at 40 by 1.2 " in childless.text
    assert [row[0] for row in childless.table.rows] == ["35", "30", "25", "20"]
    assert "nothing of years after 2054" in track_record(small_fit.project(31), table).limits

    short = track_record(small_fit.project(7), table)
    assert [row[0] for row in short.parts[0].table.rows] == ["1 year", "5 years"]
    assert "After 5 years" in short.parts[0].text
    assert "The record ends" not in short.limits


def test_what_the_record_does_not_cover_is_said(small_result):
    record = track_record(small_result, past(kind=Kind("any low", "any", False), lowest_tfr=2.0))
    assert "Too few forecasts started from a closer match." in record.paragraphs[0]
    assert "made without birth order" in record.paragraphs[0]
    assert "as low as this one: the lowest was 2.00" in record.paragraphs[0]
    assert "as it should be for those populations, but may not be" in record.parts[0].text
    assert "first birth or childlessness at 40" in record.limits
    assert not track_record(small_result, past(kind=Kind("high", "any", False))).parts


def test_the_shipped_record_has_every_measure_and_level():
    table = past_accuracy()
    assert list(table.columns) == list(past().columns)
    assert table.notna().all(axis=None)
    assert not table.duplicated(["measure", *Kind._fields, "years_ahead"]).any()
    assert set(table["measure"]) == set(MEASURES)
    assert set(table["level"]) <= set(LEVELS)
    for tfr in (1.0, 1.7, 3.0, 6.0):
        for measure in ("tfr", "mean_age"):
            assert 10 in rows_for(table, measure, Likeness(tfr, 0.2, by_order=False)).index


def test_the_benchmark_classes_by_the_past_and_counts_forecasts_that_end_early():
    benchmark = runpy.run_path(str(ROOT / "benchmarks" / "accuracy.py"))
    populations = dict.fromkeys("ABCDEFGHIJK", ending_in([1.7] * 6 + [0.8] * 4))
    scores = pd.DataFrame(
        {"population": name, "jump_off": 2020, "method": method, "measure": measure}
        | {"order": order, "horizon": ahead, "error": error, "bias": error, "width80": 1}
        | dict.fromkeys(["coverage80", "coverage95"], float(name != "K" or ahead == 1))
        for name in populations
        for method, error in (("ensemble", 0.1), ("frozen_rates", 0.2))
        for measure, order in (("tfr", "total"), ("tfr", "1"), ("births_to_come", "1"))
        for ahead in range(1, 5 if name == "K" else 6)
    )
    table = benchmark["record"](benchmark["classified"](scores, populations, ("low",)))
    assert list(table.columns) == list(past().columns)
    assert set(table["level"]) == {"low", "any low"}
    rows = table.query("level == 'low' and pace == 'steady'").set_index(["measure", "years_ahead"])
    assert list(rows.index) == [("childlessness", 4), ("tfr", 1), ("tfr", 5)]
    expected = {"forecasts": 10, "no_change_error": 0.2, "within_95": 1, "worst_95": 0.25}
    assert rows.loc[("tfr", 5), list(expected)].to_dict() == expected
    assert list(rows["badly_missed"]) == [1, 0, 1]
    assert list(rows["bias"]) == [-0.1, 0.1, 0.1]
    line = "| up to 2.1, by order | 35 | 11 | 10.0 | 20.0 | -10.0 | 100.0 | 91% | 91% |"
    assert line in benchmark["manual_tables"](table)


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
        assert not record.parts, why
        assert why in " ".join(record.paragraphs)


def test_only_what_these_models_borrow_is_said(small_result):
    reference = small_result.fit.settings.reference
    said = " ".join(borrowed(small_result))
    assert f"comes with the package. It was learnt from {reference.description}" in said
    assert "birth orders depart from the whole is learnt from 14 populations" in said
    assert "That range is learnt from the reference" in said
    assert "hindsight" not in said
    old = forecast.load(ROOT / "tests" / "saved" / "format_1_fitted.nc")
    assert "reference" not in " ".join(borrowed(old))

    later = forecast.Reference(
        reference.parameters.assign(last_year=reference.parameters["last_year"] + 9)
    )
    said = " ".join(borrowed(with_settings(small_result, reference=later)))
    assert "was given for this forecast" in said
    assert "these data end in 2024. So the forecast has some hindsight" in said
