import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import forecast
from forecast.charts.regions import plot_pooling, plot_ranking, plot_region
from forecast.datasets.simulated_regions import as_table, simulated_regions
from forecast.regions.territory.sums import add_up

QUICK = 'model = "tempo"\nseed = 1\nhorizon = 3\n[sampler]\nchains = 2\ndraws = 30\ntune = 40\n'
SCRIPT = "<script>=1"


@pytest.fixture
def files(tmp_path):
    regions = dict(zip(["=A", SCRIPT, "C, south"], simulated_regions(3).values(), strict=True))
    country = add_up(list(regions.values()), "", since=2005)
    as_table({"Ruritania": country, **regions}).to_csv(tmp_path / "regions.csv", index=False)
    (tmp_path / "run.toml").write_text(QUICK + '[events.low]\nmeasure="tfr"\nbelow=1.9\nyear=2026')
    return tmp_path / "regions.csv", "--config", tmp_path / "run.toml", "--out", tmp_path / "out"


def test_the_command_writes_the_tables_the_report_and_the_saved_file(command, files):
    out, latest = files[-1], files[0].with_name("latest.csv")
    last = forecast.read(files[0], population="Ruritania").rates[-1].sum()
    latest.write_text(f"year,tfr\n2024,{last}\n2025,{last - 0.1}\n")
    done = command("regions", *files, "--group", f"Two==A,{SCRIPT}", "--latest", latest)
    assert done.status == 0, done.err
    assert "Ruritania is taken as the whole" in done.out
    assert "NOT CONVERGED" in done.out

    names = ["Ruritania", "'=A", SCRIPT, "C, south", "Two"]
    tfr, loaded = pd.read_csv(out / "tfr.csv"), forecast.regions.load(out / "regions.nc")
    assert list(tfr["population"].unique()) == names
    own = tfr[tfr["population"] == "C, south"]
    assert own["q50"].to_numpy() == pytest.approx(loaded["C, south"].tfr.median(("chain", "draw")))
    assert list(own["status"]) == ["estimated", "forecast", "forecast"]
    assert tfr["q50"][0] == pytest.approx(last - 0.1, abs=0.03)
    assert list(pd.read_csv(out / "probabilities.csv")["population"]) == names
    for table in ("asfr", "mean_age", "ranking", "departures"):
        assert "C, south" in set(pd.read_csv(out / f"{table}.csv")["population"])

    page = (out / "report.html").read_text("utf-8")
    assert SCRIPT not in page
    assert "brought up to date with the TFR to 2025" in page
    assert f"<h3>{html.escape(SCRIPT)}</h3>" in page
    assert "regions&#39; model has not converged" in page
    assert f"{own['q50'].iloc[-1]:.2f} in 2027" in page
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--whole", "Narnia"], "neither a file nor a population"),
        (["--leave-out", "Narnia"], "no population 'Narnia'"),
        (["--latest", "narnia.csv"], "narnia.csv"),
        (["--group", "North=Narnia"], "no region 'Narnia'"),
        (["--population", "C, south"], "only this one population"),
    ],
)
def test_slips_are_refused_before_the_fit(command, files, options, words):
    done = command("regions", *files, *options)
    assert (done.status, "Sampling" in done.err, files[-1].exists()) == (2, False, False)
    assert words in done.err


def test_a_report_by_birth_order_says_that_it_is_simulated(command, by_order, tmp_path):
    by_order.save(tmp_path / "regions.nc")
    assert command("report", tmp_path / "regions.nc").status == 0
    assert "The data are simulated" in (tmp_path / "report.html").read_text("utf-8")
    paths = forecast.regions.write_tables(by_order, tmp_path)
    assert {"childlessness", "tfr_by_order"} <= {path.stem for path in paths}


def test_one_saved_region_has_the_ordinary_report_and_exports(command, results, tmp_path):
    results.save(saved := tmp_path / "regions.nc")
    assert command("report", saved, "--region", "Region 3").status == 0
    (page,) = tmp_path.glob("report_*3.html")
    assert "is forecast as part of All regions" in page.read_text("utf-8")
    command("export", saved, "--region", "Region 3", "--format", "tables", "--out", tmp_path)
    exported = pd.read_csv(tmp_path / "tfr.csv")["q50"].to_numpy()
    assert exported == pytest.approx(results["Region 3"].summary()["q50"], rel=1e-5)
    assert "no such region" in command("export", saved, "--region", "Narnia").err
    assert "with --region" in command("report", saved, "--charts").err


def line(ax, label):
    return next(one for one in ax.lines if one.get_label().startswith(label))


def test_the_charts_show_the_draws(results):
    region, sample = results["Region 3"], ("chain", "draw")
    ax = plot_region(results, "Region 3", Figure().subplots(), measure="ratio")
    expected = (region.tfr / results.total.tfr).median(sample).values
    assert line(ax, "Median").get_ydata()[1:] == pytest.approx(expected, rel=1e-5)

    ax = plot_ranking(results, Figure().subplots())
    highest = results.tfr.isel(year=-1).median(sample).idxmax().item()
    assert ax.get_yticklabels()[0].get_text() == f"{highest} (simulated)"

    ax = plot_pooling(results, Figure().subplots())
    observed = [data.rates[-1].sum() for data in results.fits.regions.values()]
    expected = np.divide(observed, results.total.data.rates[-1].sum())
    assert line(ax, "Observed").get_ydata() == pytest.approx(expected)
