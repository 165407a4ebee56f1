"""The charts and the page of data in age groups, without birth order."""

import re
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import forecast
from forecast import InputError, charts
from forecast.report import tables
from forecast.report.sheets import result_sheets
from tests.handmade import without_order
from tests.report.test_page import page_of

pytestmark = pytest.mark.xdist_group("forecast")


@pytest.fixture(scope="module")
def result(quick_fit):
    data = without_order(forecast.example())
    grouped = replace(data, age_groups=(data.ages[0], 20, 25, 30, 35, 40, 45))
    return quick_fit(grouped, "ensemble").project(20).with_answers(what_ifs=["postponement stops"])


def test_the_page_speaks_of_order_only_to_say_what_is_left_out(result, tmp_path):
    page = page_of(result, tmp_path)
    assert "The cohort model is left out. It follows women from birth to birth" in page.text
    assert "The adjustment here is Kohler and Philipov's" in page.text
    assert "The mean age at birth was" in page.text
    words = " ".join([page.text, *page.chart_texts(), *page.all("img", "alt")])
    assert not re.findall(
        r"(?i)first birth|\b(?:parity|parities|nan)\b|order 1|1\+|intensit", words
    )


def test_the_table_of_rates_has_the_groups_as_they_were_given(result):
    data, rows = result.data, {row[0]: row[1] for row in tables.age_table(result).rows}
    group = (data.ages >= 25) & (data.ages < 30)
    rate = data.births[-1, group].sum() / data.exposure[-1, group].sum()
    assert rows["25–29"] == f"{1000 * rate:.1f}"


def test_the_chart_files_are_those_that_need_no_order(result):
    assert {sheet.name for sheet in result_sheets(result)} - {"models"} == {
        *("tfr", "rates", "age_schedule", "mean_age", "completed_fertility", "cohort_rates"),
        *("tempo", "scenario_1", *(f"priors_{name}" for name in result.fit.members)),
    }


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("plot_tfr", {"order": 1}),
        ("plot_age_schedule", {"order": 2}),
        ("plot_childlessness", {}),
        ("plot_parity_share", {}),
        ("plot_progression_ratio", {}),
        ("plot_cohort_fit", {}),
        ("plot_first_births", {}),
        ("plot_tempo_path", {"parity": 1}),
    ],
)
def test_a_chart_that_needs_order_is_refused(result, name, options):
    with pytest.raises(InputError, match="no birth order"):
        getattr(charts, name)(result, Figure().subplots(), **options)
