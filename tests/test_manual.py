"""The examples and the manual's Python snippets run, and the manual's priors are the code's."""

import re
import runpy
import shutil
from functools import partial
from pathlib import Path

import pytest
from matplotlib import pyplot

import forecast
from forecast.models.settings import ASSUMPTIONS
from forecast.runs.config import Config, read_config

ROOT = Path(__file__).parents[1]
PAGES = [page for page in sorted(ROOT.glob("docs/*.md")) if "```python" in page.read_text("utf-8")]
TEXT = "\n".join(page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
PRINTS = {
    "diagnostics": ["r_hat", "gamma_long_run[0]"],
    "extended_model": ["Without the survey", "With the survey"],
    "first_forecast": ["TFR 2054", "q975"],
    "frailty": ["sigma", "separate"],
    "martinelle_1989": ["Completed fertility: 1.90", "first birth at 25: 3.8"],
    "ortega_kohler_1998": ["46.8%", "1.699", "1.484", "3.71"],
    "own_priors": ["progression_ratio[0]", "Low priors"],
    "population": ["on 1 January", "primary"],
    "regions": ["12 regions", "above that of Region 2"],
    "scenarios": ["given the dip", "postponement stops"],
}

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")


@pytest.fixture(autouse=True)
def _few_draws_in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("fit", "fit_regions", "backtest"):
        few = partial(getattr(forecast, name), chains=2, draws=100, tune=200)
        monkeypatch.setattr(forecast, name, few)
    yield
    pyplot.close("all")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    for words in PRINTS[script.stem]:
        assert words in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_a_pages_snippets_run_in_order_on_public_names(page):
    shutil.copytree(ROOT / "forecast" / "datasets", "forecast-demo/inputs")  # as the demo leaves it
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    exec(compile(code, page.name, "exec"), {})
    modules = re.findall(r"from forecast\.(\S+) import", code)
    assert set(modules) <= set(forecast.__all__)


def test_the_commands_and_options_that_the_pages_give_exist():
    public = (ROOT / "tests" / "public.txt").read_text("utf-8")
    known = re.findall(r"^(forecast [a-z ]+?) (--.*)", public, re.MULTILINE)
    shell = "".join(re.findall(r"```sh\n(.*?)```", TEXT, re.DOTALL)).replace("\\\n", " ")
    lines = re.findall(r"^forecast .*", shell, re.MULTILINE)
    assert lines
    for line in lines:
        (options,) = [given for name, given in known if f"{line} ".startswith(f"{name} ")]
        assert set(re.findall(r"--[a-z-]+", line)) <= set(options.split()), line


def test_the_settings_that_the_pages_give_are_read():
    files = re.findall(r"```toml\n(.*?)```", TEXT, re.DOTALL)
    assert files
    dip = '[events.dip]\nmeasure = "tfr"\nbelow = 1.5\nuntil = 2040\n'  # which [given] refers to
    for text in (text for text in files if "[[table]]" not in text):  # those are layouts
        Path("settings.toml").write_text(text + dip * ("[given]" in text), "utf-8")
        assert read_config("settings.toml") != Config()


@pytest.mark.parametrize("model", ["tempo", "cohort", "pooled"])
def test_a_models_page_gives_its_default_priors(model):
    page = (ROOT / "docs" / f"{model}-model.md").read_text("utf-8")
    for name, prior in forecast.Priors().of(model).items():
        (row,) = re.findall(rf"^\| `{name}` .*", page, re.MULTILINE)
        for low, high in prior.ranges:
            assert f"{low:g} to {high:g}" in row


def test_the_manual_gives_the_default_assumptions():
    page = (ROOT / "docs" / "priors.md").read_text("utf-8")
    for name, one in ASSUMPTIONS.items():
        assert f"| `{name}` | {one.default:g} |" in page
