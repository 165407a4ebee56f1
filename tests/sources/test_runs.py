import numpy as np
import pandas as pd
import pytest

import forecast
from tests.sources.mirror import REGIONS, un_table


@pytest.fixture
def run(command, tmp_path):
    config = tmp_path / "quick.toml"
    config.write_text("seed = 1\n[sampler]\nchains = 2\ndraws = 40\ntune = 100\n")

    def run(out, *arguments, job="run"):
        done = command(job, *arguments, "--config", config, "--out", tmp_path / out)
        assert done.status == 0, done.err
        return tmp_path / out

    return run


@pytest.mark.filterwarnings("ignore::forecast.ConvergenceWarning")
def test_a_country_by_its_name_then_offline_and_as_files(mirror, run, tmp_path):
    first = run("first", "--country", "South Korea", "--to", 2060)
    page = (first / "report.html").read_text("utf-8")
    for said in ("UN 2024, medium variant", "downloaded on", "CC BY 3.0 IGO", "Life expectancy"):
        assert said in page
    mirror.stop()
    offline = run("offline", "--country", "KOR", "--to", 2060)

    files = {name: tmp_path / f"{name}.csv" for name in ("Fertility", "Population", "Deaths")}
    for name, path in files.items():
        path.write_bytes(un_table(name, ["KOR"]))
    options = {"where": {"Variant": "Medium"}, "until": 2023}
    data = forecast.read(
        files["Fertility"], files["Population"], columns={"ignore": "Births"}, **options
    )
    people = forecast.read_people(files["Population"], files["Deaths"], **options)
    fit = forecast.fit(data, seed=1, chains=2, draws=40, tune=100)
    own = fit.project(to=2060).with_population(people)
    for folder in (first, offline):
        result = forecast.load(folder / "forecast.nc")
        assert "KOR" in result.data.other_names
        np.testing.assert_allclose(result.tfr, own.tfr, rtol=1e-6)
        np.testing.assert_allclose(result.population.total, own.population.total, rtol=1e-6)


def test_eurostat_gives_birth_order_months_and_people(run):
    result = forecast.load(run("out", "--country", "Finland", "--horizon", 5) / "forecast.nc")
    assert result.data.has_orders
    assert (result.latest.last_year, int(result.population.total["year"][-1])) == (2024, 2029)
    assert not result.answers.paths


def test_every_country_is_ranked_and_the_batch_resumes(run, mirror):
    arguments = ("--country", "all", "--source", "un", "--horizon", 3, "--workers", 1)
    out = run("all", *arguments)
    ranking = pd.read_csv(out / "ranking.csv")
    assert (len(ranking), ranking["population"][0]) == (3, "Niger")
    assert ranking["tfr_q50"].is_monotonic_decreasing
    assert ranking["people_q50"].between(ranking["people_q10"], ranking["people_q90"]).all()
    assert 'href="Niger/report.html"' in (out / "index.html").read_text("utf-8")
    written = (out / "Niger/forecast.nc").stat().st_mtime_ns
    mirror.stop()
    assert (run("all", *arguments) / "Niger/forecast.nc").stat().st_mtime_ns == written


def test_a_countrys_regions_with_their_people(run, command):
    out = run("regions", "--country", "Finland", "--horizon", 5, "--ages", "1-5", job="regions")
    results = forecast.regions.load(out / "regions.nc")
    assert (results.total.data.name, set(results)) == ("Finland", set(REGIONS.values()))
    parts = sum(results[name].population.total for name in results)
    np.testing.assert_allclose(parts, results.total.population.total, rtol=1e-5)
    assert "the UN has no regions" in command("regions", "--country", "FI", "--source", "un").err
