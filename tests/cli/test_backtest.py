import sys

import pandas as pd
import pytest

import forecast
from forecast.cli.shared.inputs import Inputs
from forecast.cli.shared.workers import read_many
from forecast.datasets.simulation import EXAMPLE_FILE
from forecast.errors import InputError
from tests.handmade import wanderers, write_populations

QUICK = ("--baselines-only", "--jump-off", 2015, "--horizon", 3)


@pytest.fixture
def table():
    return pd.read_csv(EXAMPLE_FILE, comment="#").query("year >= 2000")


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr("forecast.charts.backtests.write_backtest_charts", lambda *_: [])


def write(table, path):
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False)
    return str(path)


def test_one_file_of_many_populations_with_one_broken(command, table, tmp_path):
    parts = {"North": table, "=a/$b$": table, "Gap": table[table["age"] != 30]}
    regions = pd.concat(part.assign(population=name) for name, part in parts.items())
    out = tmp_path / "out"
    path = write(regions, tmp_path / "regions.csv")
    done = command("backtest", path, *QUICK, "--workers", 1, "--out", out)
    assert done.status == 1
    assert "Backtest of 2 populations: 2 cases" in done.out
    assert "postponement_continues" in done.out
    assert "- Gap:" in done.err
    assert list(pd.read_csv(out / "failures.csv")["case"]) == ["Gap"]
    assert set(pd.read_csv(out / "by_population.csv")["population"]) == {"North", "'=a/$b$"}
    charts = {path.stem for path in (out / "charts").glob("*.png")}
    assert {"calibration", "scores", "cases", "fans_North"} < charts


@pytest.mark.usefixtures("no_charts")
def test_a_dask_cluster_gives_the_same_scores_and_a_second_run_resumes(command, table, tmp_path):
    distributed = pytest.importorskip("distributed")
    files = [write(table, tmp_path / f"{name}.csv") for name in ("North", "South")]
    arguments = ("backtest", *files, *QUICK, "--out")
    assert command(*arguments, tmp_path / "here", "--workers", 1).status == 0
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        done = command(*arguments, tmp_path / "dask", "--scheduler", cluster.scheduler_address)
        assert done.status == 0
    here, there = ((tmp_path / name / "scores.csv").read_text("utf-8") for name in ("here", "dask"))
    assert here == there
    assert command(*arguments, tmp_path / "dask").err.count("kept from an earlier run") == 2


@pytest.mark.usefixtures("no_charts")
def test_real_time_from_a_folder_and_a_file(command, tmp_path):
    everyone, out = wanderers("ABCD"), tmp_path / "out"
    (tmp_path / "others").mkdir()
    for name in "ABC":
        write_populations({name: everyone[name]}, tmp_path / "others" / f"{name}.csv")
    more = write_populations({name: everyone[name] for name in "CD"}, tmp_path / "more.csv")
    forecast.Reference.load().save(tmp_path / "late.nc")
    config = tmp_path / "a.toml"
    config.write_text("reference = 'late.nc'\nsampler = { chains = 1, draws = 20, tune = 50 }")
    done = command(
        *("backtest", tmp_path / "others" / "A.csv", "--jump-off", 2012, "--horizon", 3),
        *("--learn-from", tmp_path / "others", "--learn-from", more, "--member", "pooled"),
        *("--config", config, "--out", out),
    )
    assert done.status == 0, done.err
    assert "In real time: the reference, of 4 populations," in done.out
    assert "takes the first: C." in done.err
    fits = pd.read_csv(out / "fits.csv")
    assert fits[["members", "reference_last_year"]].values.tolist() == [["pooled", 2012]]
    assert forecast.Reference.load(out / "references" / "2012.nc").last_year == 2012


def test_files_are_read_apart_or_together_as_they_need(table, tmp_path):
    north, south = (write(table, tmp_path / f"{name}.csv") for name in ("North", "South"))
    found = read_many(Inputs([north, south, str(tmp_path / "absent.csv")]))
    assert [isinstance(one, InputError) for one in found.values()] == [False, False, True]

    births = write(table.drop(columns="exposure"), tmp_path / "births.csv")
    women = write(table[["year", "age", "exposure"]], tmp_path / "women.csv")
    (joined,) = read_many(Inputs([births, women])).values()
    assert (joined.rates == found["North"].rates).all()

    with pytest.raises(InputError, match="each holds a population called 'North'"):
        read_many(Inputs([north, write(table, tmp_path / "other" / "North.csv")]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--baselines-only", "--model", "tempo"], "a model is named too"),
        (["--workers", 2, "--scheduler", "unused"], "either --workers or --scheduler"),
        (["--scheduler", "unused"], "fertility-forecast[dask]"),
        (["--jump-off", 2050], "no jump-off has"),
    ],
)
def test_bad_options(command, monkeypatch, tmp_path, options, message):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = command("backtest", EXAMPLE_FILE, *options, "--out", tmp_path / "out")
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "out").exists()


def test_one_name_for_two_populations_drops_neither(command, table, tmp_path):
    files = [write(table.assign(population=name), tmp_path / f"{name}.csv") for name in "AB"]
    done = command("backtest", *files, *QUICK, "--name", "Same", "--out", tmp_path / "out")
    assert done.status == 2
    assert "two populations are called 'Same'" in done.err
