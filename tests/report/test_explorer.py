"""The explorer, in a real Chromium."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.datasets import example_inputs
from forecast.datasets.simulated_regions import simulated_regions
from forecast.report import regions
from forecast.report.page import draft_page
from forecast.scenarios.events import Event
from tests.report.test_page import with_fit

pytestmark = [
    pytest.mark.xdist_group("forecast"),
    pytest.mark.filterwarnings("ignore::forecast.ForecastWarning"),
]

NAME = '=1+1, "Å" </script><b>x</b><!--'
GROUP = "</script><b>small</b>"
BLANK = b"data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E"
# A measure as the page lists it, the event's own words for it, and the page's unit.
MEASURES = [
    ("Total fertility rate", {"measure": "tfr", "year": 2040}, 1),
    ("Completed fertility", {"measure": "completed_fertility", "cohort": 1995}, 1),
    ("Share who stay childless", {"measure": "childlessness", "cohort": 2000}, 100),
    ("Mean age at first birth", {"measure": "mean_age", "order": 1, "year": 2054}, 1),
    ("TFR of second births", {"measure": "tfr", "order": 2, "year": 2026}, 1),
    ("Fertility rate at age 30", {"measure": "asfr", "age": 30, "year": 2030}, 1000),
    (
        "Progression ratio from 1 to 2 children",
        {"measure": "progression_ratios", "parity": 1, "cohort": 1998},
        100,
    ),
    ("Number of births", {"measure": "births", "year": 2035}, 1),
    ("Population", {"measure": "population", "year": 2055}, 1),
    (
        f"Number of children aged 3–5 ({GROUP})",
        {"measure": "school_age", "group": GROUP, "year": 2040},
        1,
    ),
]


def written(draft, folder, **changes):
    """The page without its Matplotlib charts, which take most of the time."""
    path = folder / "report.html"
    path.write_bytes(replace(draft, **changes).filled([BLANK] * len(draft.images)))
    return path


@pytest.fixture(scope="module")
def result(browser, small_fit):
    later = small_fit.project(30, latest=pd.DataFrame({"year": [2025], "tfr": [1.65]}))
    named = with_fit(later, data=replace(later.data, name=NAME))
    return named.with_population(**example_inputs(), school_ages={GROUP: (3, 5)})


@pytest.fixture(scope="module")
def draft(result):
    return draft_page(result)


@pytest.fixture(scope="module")
def report(draft, tmp_path_factory):
    return written(draft, tmp_path_factory.mktemp("explorer"))


def ask(page, measure, time, side=None, threshold=None):
    page.select_option("#measure", label=measure)
    page.select_option("#time", str(time))
    if side:
        page.select_option("#side", side)
        page.fill("#threshold", str(threshold))


def ask_about_the_middle(page, name, event, unit, side):
    """Ask whether a measure is on one side of its median, and return the event as it was taken."""
    ask(page, name, event.get("year") or event["cohort"])
    median = re.search(r"median ([\d,.]+)", page.inner_text("#reading"))[1].replace(",", "")
    page.select_option("#side", side)
    page.fill("#threshold", median)
    taken = re.search(rf"is {side} ([\d,.]+)%? is", page.inner_text("#answer"))[1]
    return Event(**event, **{side: float(taken.replace(",", "")) / unit})


def stated(page):
    """The futures in which it happens, all that were counted, and the margin of error."""
    said = page.inner_text("#support")
    hits, futures, margin = re.search(r"in (\d+) of the (\d+) .* of ([\d.]+) perc", said).groups()
    return int(hits), int(futures), float(margin) / 100


def downloaded(page):
    with page.expect_download() as coming:
        page.press("#download", "Enter")
    return pd.read_csv(coming.value.path(), encoding="utf-8-sig")


def test_probabilities_are_those_of_all_the_draws_however_few_paths_fit(
    visit, draft, result, tmp_path
):
    page = visit(written(draft, tmp_path, room=lambda _: 0))
    for place, measure in enumerate(MEASURES):
        event = ask_about_the_middle(page, *measure, side=("below", "above")[place % 2])
        expected = result.probability(event)
        assert 0 < expected.value < 1
        assert stated(page)[:2] == (expected.hits, expected.draws), event
        assert abs(int(page.inner_text("#answer strong")[:-1]) - 100 * expected.value) < 0.501

    low = ask_about_the_middle(page, *MEASURES[0], side="below")
    page.click("#suppose")
    given = result.given(low)
    for measure in MEASURES[3:7]:
        event = ask_about_the_middle(page, *measure, side="above")
        hits, futures, margin = stated(page)
        assert futures < given.tfr[..., 0].size
        assert abs(hits / futures - given.probability(event).value) <= margin < 0.2
    assert "from a fair sample of 100 of the 200" in page.inner_text("#fan-key")


def test_supposing_an_event_gives_the_conditional_forecast(visit, report, result):
    page = visit(report)
    low = ask_about_the_middle(page, *MEASURES[0], side="below")
    page.click("#suppose")
    late = ask_about_the_middle(page, *MEASURES[3], side="above")
    page.click("#suppose")
    given = result.given(low & late)
    event = ask_about_the_middle(page, *MEASURES[1], side="below")
    expected = given.probability(event)
    assert stated(page)[:2] == (expected.hits, expected.draws)
    assert f"Only {expected.draws} of the 200 futures are left" in page.inner_text("#too-few")

    table = downloaded(page).set_index("cohort").query("status == 'forecast'")
    summary = given.summary("completed_fertility").set_index("cohort").loc[table.index]
    levels = ["q025", "q10", "q50", "q90", "q975"]
    np.testing.assert_allclose(table[levels], summary[levels], atol=0.005)
    assert table.filter(like="probability").loc[1995].item() == pytest.approx(expected.value)
    assert f"in 2040 is below {low.below:g}, and the mean age" in table["given"].iloc[0]

    for _ in range(2):
        page.locator("#conditions button").first.click()
    assert stated(page)[:2] == (result.probability(event).hits, 200)
    assert page.is_hidden("#too-few")


def test_questions_without_an_answer_say_so(visit, report):
    page = visit(report)
    ask(page, "Total fertility rate", 2040, "below", 1.5004)
    assert "is below 1.5 is" in page.inner_text("#answer")
    assert "yours was rounded" in page.inner_text("#support")
    page.fill("#threshold", "")
    assert page.inner_text("#answer") == "Type a number as the threshold."
    page.fill("#threshold", "-1")
    assert page.inner_text("#answer strong") == "less than 2%"  # all that 200 futures can tell
    assert page.is_disabled("#suppose")
    ask(page, "Population", 2025)  # the base year, which has no uncertainty
    assert len(set(re.findall(r"\d+,[\d,]+", page.inner_text("#reading")))) == 1


def test_the_table_has_the_fan_real_futures_and_users_text_as_text(visit, report, result):
    page = visit(report)
    page.check("#singles")
    assert page.locator("#fan .single").count() == 5
    table = downloaded(page)
    assert set(table["population"]) == {f"'{result.data.title}"}
    past, ahead = table[table["year"] <= 2024], table[table["year"] > 2024]
    np.testing.assert_allclose(past["observed"], result.data.rates.sum(axis=(1, 2)), atol=1e-5)
    expected = result.summary().drop(columns="mean")
    found = ahead[expected.columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, atol=1e-5, check_dtype=False)

    page.click("#others")
    more = downloaded(page).query("year > 2024")
    paths = pd.concat([ahead, more], axis=1).filter(regex=r"future_\d").to_numpy().T
    apart = np.abs(paths[:, None] - result.tfr.values.reshape(-1, 30)).max(axis=-1)
    assert apart.min(axis=1).max() <= 0.005
    assert len(set(apart.argmin(axis=1))) == 10
    ask(page, MEASURES[-1][0], 2040)
    assert GROUP in page.inner_text("#answer")
    assert page.locator("b").count() == 0


def test_the_keyboard_alone_asks_supposes_and_reads(visit, report, result):
    page = visit(report)
    page.focus("#measure")
    for key in ("Tab", "End", "Tab", "ArrowDown", "Tab", *"1.5", "Enter"):
        page.keyboard.press(key)
    hits = result.probability(Event("tfr", above=1.5, year=2054)).hits
    assert stated(page)[0] == hits
    for key in ("Tab", "Enter", *["Tab"] * 5, "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    assert "Given what you suppose" in page.inner_text("#answer")
    assert "in 2053 is above 1.5" in page.inner_text("#answer")
    assert stated(page)[1] == hits
    for key in ("PageDown", "PageDown", "PageDown", "ArrowRight"):
        page.keyboard.press(key)
    last = result.data.rates[-1].sum()
    assert page.get_attribute("#fan", "aria-valuetext") == f"2024, observed: {last:.2f}"


def test_pointing_reads_the_fan_and_a_chart_opens_in_the_explorer(visit, report, result):
    page = visit(report)
    page.locator("#fan .estimated").hover(force=True)
    estimate = result.summary()["q50"][0]
    assert page.inner_text("#reading").startswith(f"2025, estimated: median {estimate:.2f}")
    page.hover("#fan", position={"x": page.locator("#fan").bounding_box()["width"] - 5, "y": 99})
    row = result.summary().iloc[-1]
    assert page.inner_text("#reading") == (
        f"2054, forecast: median {row.q50:.2f}; 80% interval {row.q10:.2f} to {row.q90:.2f}; "
        f"95% interval {row.q025:.2f} to {row.q975:.2f}"
    )
    assert page.locator("[data-shows]").count() == page.locator("[data-shows] button").count()
    page.get_by_label("Explore the TFR of third births").click()
    assert page.inner_text("#fan-title") == "TFR of third births"


def test_without_scripts_and_on_paper_there_is_only_the_report(visit, report):
    plain, scripted = visit(report, scripts=False), visit(report)
    assert "Explore" not in plain.inner_text("body")
    assert "The median forecast is" in plain.inner_text("body")
    for page in (plain, scripted):
        page.emulate_media(media="print")
    assert scripted.inner_text("body").split() == plain.inner_text("body").split()


def test_a_conditional_result_of_format_1_is_explored_among_its_own_draws(visit, tmp_path):
    loaded = forecast.load(Path(__file__).parents[1] / "saved" / "format_1_fitted.nc")
    year = int(loaded.tfr["year"][-1])
    given = loaded.given(Event("tfr", below=float(loaded.tfr[..., 0].median()), until=2025))
    page = visit(written(draft_page(given), tmp_path))
    event = ask_about_the_middle(page, MEASURES[0][0], {"measure": "tfr", "year": year}, 1, "below")
    expected = given.probability(event)
    assert stated(page)[:2] == (expected.hits, expected.draws)
    assert given.condition in page.inner_text("#explore")
    assert given.condition in downloaded(page)["population"][0]


def test_a_later_year_that_is_observed_has_no_probability(visit, small_fit, tmp_path):
    data = small_fit.data
    births, women = data.births[-1].sum(axis=-1).round(), data.exposure[-1]
    later = pd.DataFrame({"year": 2025, "age": data.ages, "births": births, "exposure": women})
    page = visit(written(draft_page(small_fit.project(1, latest=later)), tmp_path))
    assert page.inner_text("#answer") == f"2025 is observed, at {(births / women).sum():.2f}."
    assert page.is_disabled("#suppose")
    page.select_option("#measure", label="TFR of first births")
    assert page.inner_text("#reading").startswith("2025, estimated")


def test_a_region_is_chosen_and_supposed_of_another(visit, tmp_path):
    data = dict(zip(["North", NAME, "South"], simulated_regions(3, years=15).values(), strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", forecast.ConvergenceWarning)
        fits = forecast.fit_regions(data, model="tempo", seed=1, chains=2, draws=50, tune=60)
    results = fits.project(horizon=4)
    page = visit(written(regions._draft(results, None), tmp_path))
    page.select_option("#place", label=NAME)
    event = {"measure": "tfr", "year": int(results.total.tfr["year"][-1])}
    low = ask_about_the_middle(page, MEASURES[0][0], event, 1, "below")
    assert stated(page)[0] == results[NAME].probability(low).hits
    page.click("#suppose")
    page.select_option("#place", label="South")
    ask(page, "TFR as a share of the whole's", event["year"], "above", 100)
    kept = low.happens(results[NAME])
    above = (results["South"].tfr > results.total.tfr)[..., -1]
    assert stated(page)[:2] == (int((above & kept).sum()), int(kept.sum()))

    shown = page.locator(".region:visible h3")
    page.select_option("#chooser", label=NAME)
    assert shown.all_inner_texts() == [NAME]
    page.locator("#ranking a", has_text="North").click()
    assert shown.all_inner_texts() == ["North"]
    page.emulate_media(media="print")
    assert shown.count() == 3
    assert page.locator("b").count() == 0
