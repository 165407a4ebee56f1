"""A run of regions, where it meets the TOML file's questions and a folder that fails."""

import shutil
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import forecast
from forecast import Change, Event, InputError, WhatIf, netcdf
from forecast.datasets import example_inputs
from forecast.datasets.simulated_regions import simulated_regions
from forecast.regions.territory.assembly import assemble
from forecast.runs import regions
from forecast.runs.config import Config
from forecast.runs.outputs import silent


@pytest.fixture(scope="module")
def territory():
    found = simulated_regions(2)
    late = found["Region 2"]
    kept = {name: getattr(late, name)[-6:] for name in ("years", "births", "exposure")}
    return assemble(found | {"Region 2": replace(late, **kept)})


@pytest.fixture(scope="module")
def fits(territory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", forecast.ConvergenceWarning)
        return regions.fit_territory(territory, "tempo", seed=1, chains=2, draws=20, tune=30)


@pytest.fixture
def run(territory, tmp_path, monkeypatch):
    """Runs into `tmp_path / "out"`, with a fit made beforehand. Without one, none may be needed."""

    def run(fits=None, **asked):
        monkeypatch.setattr(regions, "fit_territory", lambda *_, **__: fits or pytest.fail("fit"))
        monkeypatch.setattr(regions, "_write_report", lambda *_: [])
        config, out = Config(**{"model": "tempo", "horizon": 3} | asked), tmp_path / "out"
        return regions.run_regions(
            territory, config, out, groups={}, executor=None, progress=silent
        )

    return run


def test_with_a_population_the_questions_are_still_rehearsed(run, territory, tmp_path):
    inputs = example_inputs()
    for name in territory.regions:
        shutil.copy(inputs["base"], tmp_path / f"{name}.csv")
    people = {"base": tmp_path / "{population}.csv", "mortality": inputs["mortality"]}
    with pytest.raises(InputError, match="no year 2099"):
        run(population=people, events={"late": Event("births", below=9, year=2099)})


def test_a_what_if_within_the_later_totals_is_refused_before_the_fit(run, territory, tmp_path):
    (latest := tmp_path / "latest.csv").write_text(
        f"year,tfr\n2025,{territory.whole.rates[-1].sum():.3f}\n"
    )
    with pytest.raises(InputError, match="2025 is not a forecast year"):
        run(latest=(latest,), what_ifs=(WhatIf("now", [Change("gamma", fix={2025: 0})]),))


def test_a_cohort_that_a_late_region_lacks_is_refused_before_the_fit(run, territory):
    first = int(territory.whole.years[0] - territory.whole.ages[0])
    with pytest.raises(InputError, match=f"no cohort {first}"):
        run(horizon=40, events={"few": Event("completed_fertility", below=2, cohort=first)})


def test_the_wholes_answers_are_written_and_an_earlier_runs_files_named(run, fits, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "forecast.nc").touch()
    with pytest.warns(forecast.ForecastWarning, match=r"not from this run: forecast\.nc\."):
        results = run(
            fits, what_ifs=(WhatIf("up", [Change("quantum", shift=0.2)]),), paths={"a": 9}
        )
    table = pd.read_csv(out / "scenarios_tfr.csv")
    assert set(table["population"]) == {results.total.data.title}
    assert (table["q50"] > 1.1 * results.total.summary()["q50"]).all()
    assert set(pd.read_csv(out / "tfr_paths.csv")["share_below"]) == {1}


def test_a_disk_that_fills_during_the_fit_does_not_cost_it(run, fits, tmp_path, monkeypatch):
    def write(path, *contents, write=netcdf.write_groups):
        if path.parent.name == "out":
            raise OSError(28, "No space left on device")
        write(path, *contents)

    monkeypatch.setattr(netcdf, "write_groups", write)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match="No space left") as refusal:
        run(fits)
    (spare,) = tmp_path.glob("forecast-*/regions.nc")
    assert f"saved in {spare}" in str(refusal.value)
    assert list(forecast.regions.load(spare)) == list(fits.regions)
    assert Path(tmp_path, "out", "tfr.csv").exists()
