import sys
import warnings
from dataclasses import replace
from html.parser import HTMLParser
from itertools import islice
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from forecast.charts.parts import wording
from forecast.charts.parts.style import new_figure, save_figure
from forecast.datasets import example_inputs
from forecast.errors import ForecastWarning
from forecast.models.inference.convergence import Convergence
from forecast.parallel import forking
from forecast.report import findings, rendering, tables, write_charts, write_report
from forecast.report.sheets import result_sheets
from forecast.report.writing import write_charts_and_report
from forecast.scenarios.events import Event

pytestmark = pytest.mark.xdist_group("forecast")

NAME = '=1+1 <script>alert("x")</script> $\\frac{$'
PATH_NAME = "_<b>low</b> $\\x$\x07"


class Page(HTMLParser):
    """A page's tags and its text, with the white space of a browser."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.parts, self.size = [], [], path.stat().st_size
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem is None:  # neither a script nor a style
            self.parts.append(data)

    def all(self, name, attribute):
        return [found[attribute] for tag, found in self.tags if tag == name]

    def chart_texts(self):
        images = [unquote(source.split(",", 1)[1]) for source in self.all("img", "src")]
        return ["".join(ElementTree.fromstring(image).itertext()) for image in images]


def page_of(result, folder):
    write_report(result, folder / "report.html")
    return Page(folder / "report.html")


def with_fit(result, **changes):
    members = {name: replace(fit, **changes) for name, fit in result.fit.members.items()}
    return replace(result, fit=replace(result.fit, members=members, **changes))


@pytest.fixture(scope="module")
def full(small_result):
    named = with_fit(small_result, data=replace(small_result.data, name=NAME, notes=("<i>a</i>",)))
    year = int(small_result.data.years[-1]) + 10
    low = Event("tfr", below=float(small_result.tfr.sel(year=year).median()), year=year)
    with pytest.warns(ForecastWarning, match="rough"):
        return named.with_population(**example_inputs()).with_answers(
            events={"<u>low</u>": low}, given=[low], paths={PATH_NAME: 1.4}
        )


@pytest.fixture(scope="module")
def page(full, tmp_path_factory):
    return page_of(full, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def bare(small_fit):
    """One model and one chain, two birth orders, four years of data and one of forecast."""
    fit, data = small_fit.members["tempo"], small_fit.data
    births = np.stack([data.births[-4:, :, 0], data.births[-4:, :, 1:].sum(axis=-1)], axis=-1)
    short = replace(
        data,
        years=data.years[-4:],
        births=births,
        exposure=data.exposure[-4:],
        parity_exposure=None,
    )
    kept = {"parity": slice(2), "year": slice(-3, None), "chain": slice(1)}
    groups = {name: one.isel(kept, missing_dims="ignore") for name, one in fit._groups.items()}
    return replace(fit, data=short, _groups=groups).project(1)


def test_the_page_is_small_and_needs_nothing_else(page):
    assert page.size < 3_000_000
    assert all(source.startswith("data:image/svg+xml,") for source in page.all("img", "src"))
    assert all(page.all("img", "alt"))
    assert not {tag for tag, _ in page.tags} & {"link", "iframe"}
    assert [found for tag, found in page.tags if tag == "script"] == [
        {"type": "application/json", "id": "futures"},
        {"type": "module"},
    ]
    assert page.all("a", "href") == [f"#{name}" for name in page.all("section", "id")]


def test_the_sections_come_in_order_with_the_findings_first(page):
    assert " ".join(page.all("section", "id")) == (
        "findings explore tables record scenarios population ages cohorts tempo models "
        "assumptions diagnostics"
    )


def test_the_findings_are_the_draws_own_figures(page, full):
    year = int(full.tfr["year"][-1])
    low, middle, high = np.quantile(full.tfr.sel(year=year), [0.1, 0.5, 0.9])
    now = full.data.rates[-1].sum()
    assert f"was {now:.2f} children per woman in {full.data.years[-1]}" in page.text
    assert f"{middle:.2f} in {year} (80% interval {low:.2f} to {high:.2f})" in page.text
    assert f"is {float((full.tfr[..., 9] > now).mean()):.0%}." in page.text
    assert full.answers.probabilities["<u>low</u>"].text in page.text
    assert full.population.uncertainty in page.text
    assert "so the forecast given that is rough" in page.text


def test_every_prior_is_shown_against_its_posterior(page, full):
    priors = [prior for prior in full.fit.priors.values() if prior.model]  # not their other names
    assert all(prior.meaning in page.text for prior in priors)
    elements = sum(prior.median(5).size for prior in priors)
    assert page.all("polygon", "class").count("posterior") == elements


def test_users_text_stays_text(page):
    assert all(text in page.text for text in (NAME, "<i>a</i>", "<u>low</u>"))
    assert not {tag for tag, _ in page.tags} & {"b", "i", "u"}
    assert len(page.all("script", "type")) == 2
    assert any(PATH_NAME[:-1] in text for text in page.chart_texts())


def test_simulated_data_and_a_poor_fit_are_flagged_before_any_figure(page):
    opening = page.text[: page.text.index("The total fertility rate")]
    assert "The data are simulated" in opening
    assert "has not converged" in opening
    assert all("Simulated" in text for text in page.chart_texts())


def test_a_sound_forecast_of_real_data_has_no_caution(small_result):
    data = replace(small_result.data, simulated=False)
    sound = with_fit(small_result, data=data, convergence=Convergence(1.002, 900, 800, 0))
    assert findings.cautions(sound) == []


def test_the_table_of_diagnostics_agrees_with_the_verdict(small_fit):
    for fit in small_fit.members.values():
        r_hats = [float(row[1]) for row in tables.diagnostic_table(fit).rows]
        assert max(r_hats) == pytest.approx(fit.convergence.r_hat, abs=6e-4)


def test_a_bare_result_has_a_report_and_the_same_one_again(bare, tmp_path, monkeypatch):
    monkeypatch.setattr(rendering, "result_sheets", lambda one: islice(result_sheets(one), 2))
    monkeypatch.setattr(forking, "can_fork", lambda: False)
    charts = write_charts(bare, tmp_path)
    page = page_of(bare, tmp_path)
    assert "No cohort is observed or forecast at all its ages" in page.text
    assert "The data cover only 4 years" in page.text
    assert "Second and later births" in page.text
    assert "nan" not in page.text.split()
    assert not {"scenarios", "population"} & set(page.all("section", "id"))
    # In one go and in two processes, every file is the same, so none is kept as an earlier one.
    monkeypatch.setattr(forking, "can_fork", lambda: sys.platform == "linux")
    assert write_charts_and_report(bare, tmp_path, tmp_path / "report.html") == charts
    assert not (tmp_path / "previous").exists()


def test_charts_are_written_whatever_the_population_is_called(bare, tmp_path):
    paths = write_charts(with_fit(bare, data=replace(bare.data, name=NAME)), tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert {"tfr", "rates_by_order", "priors_tempo"} <= {path.stem for path in paths}
    assert not {"completed_fertility", "models"} & {path.stem for path in paths}
    assert imread(tmp_path / "tfr.png").shape[1] > 1000


def test_a_full_result_has_a_chart_for_each_of_its_parts(full):
    assert {sheet.name for sheet in result_sheets(full)} >= {
        *("completed_fertility_by_order", "progression_ratios", "cohort_fit", "models"),
        *("scenario_1", "paths", "population", "pyramid", "priors_tempo", "priors_cohort"),
    }


def test_the_command_rebuilds_the_report_of_a_scenario(small_fit, tmp_path, command):
    stopped = small_fit.project(3, what_if="postponement stops")
    year = int(stopped.tfr["year"][-1])
    event = Event("tfr", below=float(np.sort(stopped.tfr[..., -1], axis=None)[1]), year=year)
    with pytest.warns(ForecastWarning, match="Only 1 of"):
        stopped.given(event).save(tmp_path / "forecast.nc")
    assert command("report", tmp_path / "forecast.nc").status == 0
    page = Page(tmp_path / "report.html")
    assert "This is a what-if, “postponement stops”" in page.text
    assert f"conditional on this event: {event}" in page.text
    assert "which is few" in page.text


def test_the_command_refuses_what_it_cannot_use(tmp_path, command):
    table = tmp_path / "tfr.csv"
    table.write_text("year,mean\n2030,1.5\n")
    for arguments, cause in (([], "not a saved forecast"), (["--out", table], "another kind")):
        outcome = command("report", table, *arguments)
        assert outcome.status == 2
        assert cause in outcome.err
    assert list(tmp_path.iterdir()) == [table]


def test_letters_that_no_font_has_give_one_plain_warning(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        save_figure(new_figure(2, 1), tmp_path / "a.png", "\U000f0000\U000f0001")
    assert [warning.category for warning in caught] == [ForecastWarning]


def test_rounding_never_overstates():
    assert [wording.chance(share) for share in (0.004, 0.25, 0.996)] == [
        "less than 1%",
        "25%",
        "more than 99%",
    ]
    assert [wording.people(count) for count in (87.4, 112_640, 999_700, 10_551_000, 1.4e9)] == [
        *("87", "113,000", "1.00 million", "10.6 million", "1,400 million")
    ]
    assert [wording.number(x) for x in (-0.001, -1, np.nan)] == ["0.00", "−1.00", "–"]
