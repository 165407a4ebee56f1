"""The workbook, as another library reads it."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import forecast
from forecast.report import write_workbook
from forecast.report.workbook import writing

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ConvergenceWarning")


@pytest.fixture(scope="module")
def peopled():
    fit = forecast.fit(forecast.example(), "tempo", seed=1, chains=2, draws=50, tune=60)
    people, groups = forecast.datasets.example_people(), {"pensioners": (65, None)}
    return fit.project(12).with_population(people, age_groups=groups)


def opened(result, path):
    write_workbook(result, path)
    return openpyxl.load_workbook(path)


def test_the_first_sheet_explains_the_others_which_have_words_and_whole_people(peopled, tmp_path):
    book = opened(peopled, tmp_path / "a.xlsx")
    first = [cell for row in book["Read me"].values for cell in row if cell]
    assert set(book.sheetnames[1:]) <= set(first)
    assert set(peopled.population.notes) <= set(first)
    assert {"Life expectancy", "Deaths", "Fertility", "Childlessness"} <= set(book.sheetnames)
    assert len(book["Charts"]._charts) == 4
    header, *rows = book["People"].values
    assert header[:5] == ("Place", "Ages", "Year", "Median", "Low (80% interval)")
    assert book["People"].freeze_panes == "D2"
    old = np.quantile(peopled.population.aged(65)[..., -1], [0.5, 0.1, 0.9])
    assert rows[-1][1:6] == ("Pensioners (65+)", 2037, *old.round())
    assert list(book["Fertility"].values)[1][2] == pytest.approx(peopled.summary()["q50"][0], 1e-4)


@pytest.mark.parametrize("name", ["=A!B1", "+1", "0161", "http://a.b", "<r>x</r>", "{=1}"])
def test_names_stay_text(peopled, tmp_path, name):
    data = replace(peopled.data, name=name, simulated=False)
    named = replace(peopled, fit=replace(peopled.fit, data=data), population=None)
    book = opened(named, tmp_path / "a.xlsx")
    cell = book["Fertility"]["A2"]
    assert (cell.value.strip(), cell.data_type, cell.hyperlink) == (name, "s", None)
    assert book["Charts"]._charts[0].title.tx.strRef is None


def test_a_sheet_that_is_too_long_goes_on_in_another(peopled, tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "MOST_ROWS", 20)
    book = opened(peopled, tmp_path / "a.xlsx")
    assert (book["People"].max_row, book["People 2"].max_row) == (21, 7)


def test_the_same_forecast_gives_the_same_file(peopled, tmp_path):
    for _ in range(2):
        write_workbook(peopled, tmp_path / "a.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["a.xlsx"]
