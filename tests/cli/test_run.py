"""The commands around a stand-in for the fit and the drawing; the demo has a real fit."""

import shutil
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import forecast
from forecast import limits, netcdf
from forecast.cli.demo import _answerable
from forecast.cli.shared.running import progress_bar
from forecast.datasets import example_inputs
from forecast.datasets.example_population import DEMO_CONFIG
from forecast.datasets.simulation import EXAMPLE_FILE
from forecast.report import writing
from forecast.runs import pipeline
from forecast.runs.config import read_config
from tests.handmade import ladder
from tests.locks import hold_open

PROJECTION = "[population]\n" + "".join(f"{k} = '{v}'\n" for k, v in example_inputs().items())


@pytest.fixture
def fits(monkeypatch, tmp_path):
    """Works in an empty folder, and lists the fits that are asked for."""
    asked = []

    def fit(data, model, *, seed, **settings):
        asked.append(SimpleNamespace(name=data.name, model=model, seed=seed, **settings))
        return SimpleNamespace(
            project=lambda horizon, latest, target: ladder(data, horizon=horizon, draws=2)
        )

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pipeline, "fit", fit)
    monkeypatch.setattr(writing, "_page", lambda *_: b"page")
    monkeypatch.setattr(writing, "chart_files", lambda *_: {})
    return asked


@pytest.fixture
def many(tmp_path):
    one = pd.read_csv(EXAMPLE_FILE, comment="#").query("year > 2005")
    parts = {"North": one, "../South, East": one, "Gaps": one[one.year != 2015]}
    pd.concat(t.assign(population=name) for name, t in parts.items()).to_csv(
        tmp_path / "many.csv", index=False
    )
    return tmp_path / "many.csv"


def test_the_demo_writes_everything(command, small_fit, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pipeline, "fit", lambda *_, **__: small_fit)
    monkeypatch.setattr(writing, "chart_files", lambda _, folder: {folder / "tfr.png": bytes})
    outcome = command("demo")
    assert outcome.status == 0, outcome.err
    assert "Leaving out" not in outcome.err
    assert "Simulated population: forecast for 2025-2054" in outcome.out
    folder = tmp_path / "forecast-demo"
    result = forecast.load(folder / "forecast.nc")
    scenarios = result.answers.scenarios
    assert result.population.simulated
    for name in ("quantum 10% lower by 2035", "fewer second children"):
        plain = result.members[scenarios[name].model].tfr
        assert scenarios[name].tfr[..., -1].mean() < plain[..., -1].mean()
    assert pd.read_csv(folder / "tfr.csv")["q50"].tolist() == pytest.approx(
        result.tfr.median(("chain", "draw")).values
    )
    assert "postponement stops" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "charts" / "tfr.png").exists()
    assert (folder / "inputs" / "demo.toml").exists()


def test_options_override_the_file(command, fits, tmp_path):
    (tmp_path / "a.toml").write_text("model = 'cohort'\nseed = 5\nhorizon = 9\nsampler.draws = 50")
    outcome = command("run", EXAMPLE_FILE, "--config", "a.toml", "--seed", 0, "--horizon", 2)
    assert outcome.status == 0, outcome.err
    assert (fits[0].model, fits[0].seed, fits[0].draws) == ("cohort", 0, 50)
    assert pd.read_csv("forecast-output/tfr.csv")["year"].tolist() == [2025, 2026]
    assert "Writing the tables" in outcome.err


def test_the_reference_and_the_members_reach_every_fit(command, fits, many, tmp_path):
    shipped = forecast.Reference.load().parameters
    for name, tfr in (("file.nc", 1.25), ("option.nc", 1.5)):
        forecast.Reference(shipped.assign(long_run_tfr=tfr)).save(tmp_path / "in" / name)
    (tmp_path / "in" / "a.toml").write_text("reference = 'file.nc'\nmembers = { cohort = 3 }")
    run = ("--config", "in/a.toml", "--horizon", 1)
    options = ("--reference", "in/option.nc", "--member", "pooled=2", "--member", "tempo=1")
    command("run", EXAMPLE_FILE, *run)
    command("run", EXAMPLE_FILE, *run, "--model", "pooled")
    command("run", EXAMPLE_FILE, *run, *options)
    command("run", many, "--population", "all", "--workers", 1, *run, *options)
    asked = [(float(one.reference.parameters["long_run_tfr"]), one.members) for one in fits]
    assert asked == [(1.25, {"cohort": 3}), (1.25, None), *[(1.5, {"tempo": 1, "pooled": 2})] * 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--member", "best"], "there is no model 'best'"),
        (["--member", "tempo=1", "--member", "pooled"], "Give every member a weight"),
        (["--member", "tempo=1", "--member", "tempo=2"], "tempo is given twice"),
        (["--member", "tempo=0"], "not a weight above 0"),
        (["--member", "tempo", "--model", "pooled"], "the pooled model has none"),
        (["--reference", "absent.nc"], "absent.nc"),
        (["--reference", EXAMPLE_FILE], "forecast learn"),
    ],
)
def test_bad_members_and_references_are_refused_before_the_fit(command, fits, options, message):
    outcome = command("run", EXAMPLE_FILE, *options)
    assert (outcome.status, fits) == (2, [])
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("members = ['pooled']\n[what_if.'postponement stops']", "not in this ensemble"),
        ("events.a = { measure = 'tfr', below = 1, year = 2099 }", "no year 2099"),
        ("given.a = { measure = 'births', below = 1, year = 2030 }", "no population projection"),
        ("tfr_paths.a = { 1990 = 1.5 }", "outside the forecast"),
        ("model = 'pooled'\n[what_if.'postponement stops']", "applies to the tempo model"),
        ("what_if.a.gamma = { fix = { 2000 = 0 } }", "not a forecast year"),
        ("what_if.a.gamma = { fix = 0, parities = [7] }", "choose from 0 to 4"),
        ("population = { base = 'none.csv', mortality = 'none.csv' }", "none.csv"),
    ],
)
def test_slips_are_refused_before_the_fit(command, fits, tmp_path, text, message):
    (tmp_path / "a.toml").write_text(text)
    outcome = command("run", EXAMPLE_FILE, "--config", "a.toml")
    assert (outcome.status, fits) == (2, [])
    assert message in outcome.err
    assert not (tmp_path / "forecast-output").exists()


def test_a_question_that_fails_late_does_not_cost_the_fit(command, fits, monkeypatch, tmp_path):
    monkeypatch.setattr(pipeline, "rehearse", lambda data, config, latest: None)
    (tmp_path / "a.toml").write_text("tfr_paths.a = { 1990 = 1.5 }")
    outcome = command("run", EXAMPLE_FILE, "--config", "a.toml", "--horizon", 1)
    assert outcome.status == 2
    assert "The forecast itself is saved" in outcome.err
    assert forecast.load("forecast-output/forecast.nc").horizon == 1


def test_tables_and_charts_of_an_earlier_run_are_pointed_out(command, fits, tmp_path):
    (tmp_path / "out" / "charts").mkdir(parents=True)
    for name in ("probabilities.csv", "charts/scenario_1.png", "mine.csv"):
        (tmp_path / "out" / name).touch()
    outcome = command("run", EXAMPLE_FILE, "--horizon", 1, "--out", "out")
    assert "not from this run: charts/scenario_1.png, probabilities.csv." in outcome.err


def test_a_short_demo_leaves_out_what_it_cannot_answer():
    config = _answerable(
        forecast.example(), replace(read_config(DEMO_CONFIG), horizon=12, model="pooled")
    )
    assert list(config.events) == ["TFR below 1.3 in 2035"]
    assert config.what_ifs == ()


def test_a_file_is_no_output_folder(command, fits):
    outcome = command("run", EXAMPLE_FILE, "--out", EXAMPLE_FILE / "out")
    assert (outcome.status, fits) == (2, [])
    assert "cannot be the output folder" in outcome.err


def test_too_little_room_or_memory_is_refused_before_the_fit(command, fits, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e9, free=2e7))
    assert "MB, and 20 MB are free" in command("run", EXAMPLE_FILE).err
    monkeypatch.setattr(limits, "machine_memory", lambda: 16e9)
    Path("a.toml").write_text("horizon = 150\nsampler.draws = 25000")
    outcome = command("run", EXAMPLE_FILE, "--config", "a.toml")
    assert "100,000 draws over 150 years: they need about" in outcome.err
    assert "this machine has 16.0 GB" in outcome.err
    assert (outcome.status, fits) == (2, [])


@pytest.mark.parametrize("name", ["forecast.nc", "tfr.csv"])
def test_an_output_that_cannot_be_replaced_costs_no_other(command, fits, monkeypatch, name):
    command("run", EXAMPLE_FILE, "--horizon", 1, "--out", "first")
    Path("out").mkdir()
    Path("out", name).write_text("open in a spreadsheet")
    hold_open(monkeypatch, name)
    outcome = command("run", EXAMPLE_FILE, "--horizon", 1, "--out", "out")
    beside = name.replace(".", ".new.1.")
    assert outcome.status == 2
    assert f"the new file is {beside}" in outcome.err
    assert Path("out", name).read_text("utf-8") == "open in a spreadsheet"
    for path in Path("first").glob("*.*"):
        assert Path("out", path.name.replace(name, beside)).read_bytes() == path.read_bytes()


def test_a_disk_that_fills_during_the_fit_does_not_cost_it(command, fits, monkeypatch, tmp_path):
    def write(path, *contents, write=netcdf.write_groups):
        if path.parent.name == "full":
            raise OSError(28, "No space left on device")
        write(path, *contents)

    monkeypatch.setattr(netcdf, "write_groups", write)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    outcome = command("run", EXAMPLE_FILE, "--horizon", 1, "--out", "full")
    (spare,) = tmp_path.glob("forecast-*/forecast.nc")
    assert outcome.status == 2
    assert "No space left" in outcome.err
    assert f"saved in {spare}" in outcome.err
    assert forecast.load(spare).horizon == 1
    assert Path("full/tfr.csv").exists()


def test_many_populations_are_listed_unless_asked_for(command, fits, many):
    assert "North, ../South, East, Gaps; give several" in command("run", many).err
    assert "no population 'West'" in command("run", many, "--population", "north,West").err
    assert command("run", many, "--population", "../South, East", "--horizon", 1).status == 0
    assert [fit.name for fit in fits] == ["../South, East"]


def test_a_batch_goes_on_past_a_failure_and_resumes(command, fits, many, tmp_path):
    arguments = ("run", many, "--population", "all", "--workers", 1, "--horizon", 1, "--seed", 1)
    first = command(*arguments)
    assert first.status == 1
    assert "- Gaps:" in first.err
    assert fits[0].seed != fits[1].seed
    table = pd.read_csv("forecast-output/summary.csv", index_col="population")
    assert table["error"].notna().tolist() == [False, False, True]
    folders = [tmp_path / "forecast-output" / name for name in table["folder"].dropna()]
    assert {path.parent for path in tmp_path.rglob("forecast.nc")} == set(folders)
    (folders[0] / "report.html").unlink()
    assert command(*arguments).out == first.out
    assert [fit.name for fit in fits] == ["North", "../South, East", "North"]


def test_a_dask_cluster_runs_a_batch_as_this_process_does(command, fits, many, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "a.toml").write_text("events.a = { measure = 'tfr', below = 1.5, year = 2025 }")
    arguments = ("run", many, "--population", "all", "--config", "a.toml", "--horizon", 1)
    assert command(*arguments, "--seed", 1, "--workers", 1, "--out", "here").status == 1
    with distributed.LocalCluster(
        n_workers=2,
        processes=False,  # threads, which see the stand-in for the fit
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        command(*arguments, "--seed", 1, "--scheduler", cluster.scheduler_address, "--out", "dask")
    for name in ("summary.csv", "North/probabilities.csv"):
        assert (tmp_path / "here" / name).read_text("utf-8") == (
            tmp_path / "dask" / name
        ).read_text("utf-8")
    assert {fit.seed for fit in fits[:2]} == {fit.seed for fit in fits[2:]}


def test_python_runs_a_batch_on_any_executor_as_the_command_does(command, fits, many, tmp_path):
    command("run", many, "--population", "all", "--workers", 1, "--horizon", 1, "--seed", 1)
    with ThreadPoolExecutor(2) as executor:
        table = forecast.run_many(
            forecast.read_populations(many), "own", horizon=1, seed=1, executor=executor
        )
    assert table["error"].notna().tolist() == [False, False, True]
    written = (tmp_path / name / "summary.csv" for name in ("own", "forecast-output"))
    assert len({path.read_text("utf-8") for path in written}) == 1
    with pytest.raises(forecast.InputError, match="not a mapping from names"):
        forecast.run_many(forecast.example(), "own")


def test_one_base_population_does_not_serve_a_batch(command, fits, many, tmp_path):
    (tmp_path / "a.toml").write_text(PROJECTION)
    outcome = command("run", many, "--population", "all", "--config", "a.toml")
    assert (outcome.status, fits) == (2, [])
    assert "{population}" in outcome.err


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "forecast.nc"
    ladder(replace(forecast.example(), name="North"), horizon=2, draws=2).save(path)
    return path


def test_population_projects_from_a_saved_result(command, fits, saved, tmp_path):
    assert "--base: a projection needs this file" in command("population", saved).err
    base = example_inputs()["base"]
    (tmp_path / "North.csv").write_bytes(base.read_bytes())
    (tmp_path / "a.toml").write_text(PROJECTION.replace(str(base), "{population}.csv"))
    outcome = command("population", saved, "--config", "a.toml", "--sex-ratio-at-birth", 1.1)
    assert (outcome.status, fits) == (0, [])
    assert "1.1 boys are born for each girl" in outcome.out
    assert "uncertainty of fertility only" in outcome.out
    total = pd.read_csv("forecast-population/population_total.csv")
    assert total["year"].tolist() == [2025, 2026, 2027]


def test_export(command, fits, saved):
    assert "--location" in command("export", saved, "--format", "bayespop").err
    assert "no meaning" in command("export", saved, "--count", 2).err
    call = command("export", saved, "--format", "bayespop", "--location", 752, "--count", 3).out
    assert "countries = 752, annual = TRUE" in call
    assert "present.year = 2024, end.year = 2026, nr.traj = 3," in call
    assert f'tfr.file = "{Path.cwd().as_posix()}/forecast-export/bayespop_tfr.csv"' in call
    assert set(pd.read_csv("forecast-export/bayespop_tfr.csv")["LocID"]) == {752}
    assert command("export", saved, "--quantile", 0.25).status == 0
    assert set(pd.read_csv("forecast-export/quantiles.csv")["quantile"]) == {0.25}


def test_a_terminals_bar_runs_no_thread_while_the_charts_are_drawn(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    before = set(threading.enumerate())
    with progress_bar(2) as progress:
        progress("Saving the result")
        (moving,) = set(threading.enumerate()) - before
        progress("Drawing the charts and the report")
        moving.join(10)
        assert set(threading.enumerate()) <= before
    assert "Drawing the charts" in capsys.readouterr().err
