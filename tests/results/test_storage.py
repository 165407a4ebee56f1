import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import forecast
from forecast import netcdf
from forecast.datasets import example_inputs
from forecast.models import priors
from forecast.models.future.jump_off import future_women, with_chance
from forecast.results.counts import as_counts, as_rates
from forecast.results.steps import as_people, as_steps
from forecast.scenarios import Event
from tests.handmade import ladder, result_with_rates

SAVED = Path(__file__).parents[1] / "saved"
NAME = '=<b>Åland/"1"</b>'


@pytest.fixture(scope="module")
def result():
    data = forecast.example()
    by_parity = np.repeat(data.exposure[..., None] / 5, 5, axis=-1)
    by_parity[0] = np.nan
    data = replace(data, name=NAME, parity_exposure=by_parity, notes=("A note.",))
    events = {NAME: Event("tfr", above=1.1, year=2026)}
    projected = ladder(data, horizon=3, draws=120).with_population(**example_inputs())
    return projected.with_answers(events=events, given=events, paths={NAME: 1.5})


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "forecast.nc"
    result.save(path)
    return path


def assert_same(first, second):
    """Equal all the way down, through dataclasses, mappings and arrays."""
    if isinstance(first, xr.Dataset | xr.DataArray):
        xr.testing.assert_identical(first, second)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    elif isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second)
    elif hasattr(first, "__dataclass_fields__"):
        for name in first.__dataclass_fields__:
            assert_same(getattr(first, name), getattr(second, name))
    elif hasattr(first, "keys"):
        assert list(first) == list(second)
        for key in first:
            assert_same(first[key], second[key])
    else:
        assert first == second


def test_everything_comes_back(result, saved):
    loaded = forecast.load(saved)
    assert_same(result, loaded)
    assert_same(result.childlessness, loaded.childlessness)
    assert repr(loaded) == repr(result)


def test_a_real_fit_comes_back_and_projects_again(small_result, tmp_path):
    small_result.save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    assert_same(small_result, loaded)
    assert loaded.asfr_by_order.dtype == small_result.asfr_by_order.dtype
    assert_same(loaded.fit.project(30).draws, small_result.draws)
    assert repr(loaded.fit) == repr(small_result.fit)
    assert "log_likelihood" in loaded.fit.members["tempo"].idata
    with h5py.File(tmp_path / "forecast.nc") as file:
        assert "other_rates" not in file["forecast"]
        changes, women = file["forecast/births_change"], file["forecast/women"]
        assert changes.id.get_storage_size() < 1.2 * changes.size  # bytes
        births = (changes[:] - 128).cumsum(axis=-1)
        rates = np.moveaxis(births, (0, 1), (3, 4)) / women[:][..., None]
        np.testing.assert_allclose(rates, small_result.asfr_by_order, rtol=1e-7)
        replicated = file["fits/tempo/posterior_predictive/yearly_change"]
        assert replicated.id.get_storage_size() < 2.7 * replicated.size


@given(arrays(np.float32, array_shapes(min_dims=5, max_dims=5, max_side=3)))
def test_any_people_come_back_to_the_bit(values):
    people = xr.DataArray(values, dims=("chain", "draw", "year", "sex", "age"))
    assert as_people(as_steps(people)).values.tobytes() == values.tobytes()


@given(
    kind=st.sampled_from([np.float32, np.float64]),
    size=st.floats(-3, 3).map(lambda power: 10**power),
    odd=st.lists(st.floats(width=32), min_size=4, max_size=4),
)
@example(kind=np.float64, size=1, odd=[np.nan, -0.1, 1e12, 1e-30])
def test_counts_of_any_size_and_rates_that_are_not_counts_come_back(tmp_path, kind, size, odd):
    data = forecast.example()
    data = replace(data, births=size * data.births, exposure=size * data.exposure)
    rng, expected = np.random.default_rng(1), np.tile(data.rates[-1], (2, 25, 3, 1, 1))
    rates = with_chance(expected, future_women(data, 3), rng).astype(np.float32).astype(kind)
    rates[:, :, 0] *= 1.01
    rates[1, -1, 1, :4, 0] = odd
    result = result_with_rates(rates, data)
    stored = as_counts(result.draws, future_women(data, 3))
    assert "births_change" in stored
    netcdf.write_groups(tmp_path / "counts.nc", {}, {"forecast": stored})
    loaded = as_rates(netcdf.read_groups(tmp_path / "counts.nc")["forecast"])
    assert_same(result.draws, loaded)
    assert loaded["asfr_by_order"].dtype == kind


def test_loading_takes_the_women_from_the_file(small_fit, tmp_path, monkeypatch):
    result = small_fit.project(2)
    result.save(tmp_path / "forecast.nc")
    monkeypatch.setattr("forecast.results.storage.future_women", None)
    assert_same(result.draws, forecast.load(tmp_path / "forecast.nc").draws)


def test_loading_takes_nothing_from_todays_priors(result, saved, monkeypatch):
    monkeypatch.setattr(priors, "DEFAULTS", {})
    assert forecast.load(saved).fit.priors.to_dict() == result.fit.priors.to_dict() != {}


def test_a_file_of_format_1_opens_whole():
    """The file is never remade: it stands for what users have on their disks."""
    loaded = forecast.load(SAVED / "format_1.nc")
    np.testing.assert_allclose(np.sort(loaded.tfr[..., 0], None), [1.125, 1.375, 1.625, 1.875])
    assert loaded.answers.probabilities["low"].value == 0.5
    assert loaded.answers.scenarios["low"].draws == 2
    assert loaded.answers.paths["office"].average_share_below == 0.75
    assert loaded.population.total.sizes["year"] == 3
    assert list(loaded.members) == ["tempo", "cohort"]
    assert "quantum_long_run" in loaded.fit.priors
    assert "Simulated population" in repr(loaded)


def test_a_real_fit_of_format_1_opens_whole_and_can_be_projected_and_reported(tmp_path):
    loaded = forecast.load(SAVED / "format_1_fitted.nc")
    np.testing.assert_allclose(loaded.tfr[0, :2, 0], [1.66910773, 1.78513959])
    assert loaded.answers.probabilities["few births"].hits == 13
    assert loaded.answers.scenarios["postponement stops"].draws == 24
    assert float(loaded.population.births[..., -1].median()) == pytest.approx(93_554, abs=1)
    assert loaded.fit.settings.assumptions["slump_chance"] == 0.02
    assert "log_likelihood" in loaded.fit.members["cohort"].idata
    again = loaded.fit.project(20)
    assert list(again.members) == ["tempo", "cohort"]
    assert float(again.tfr[..., 0].median()) == pytest.approx(1.75, abs=0.05)
    forecast.report.write_report(loaded, tmp_path / "report.html")
    assert "postponement stops" in (tmp_path / "report.html").read_text("utf-8")
    loaded.save(tmp_path / "again.nc")
    assert_same(loaded, forecast.load(tmp_path / "again.nc"))


def test_a_real_fit_of_format_2_opens_whole_and_can_be_projected_and_reported(tmp_path):
    loaded = forecast.load(SAVED / "format_2.nc")
    np.testing.assert_allclose(loaded.tfr[0, :2, -1], [1.87402844, 1.9260843])
    assert loaded.answers.probabilities["low"].hits == 22
    assert loaded.answers.scenarios["postponement stops"].draws == 60
    assert float(loaded.population.births[..., -1].median()) == pytest.approx(93_426, abs=1)
    assert "simulated births to June 2026" in repr(loaded.latest)
    assert loaded.fit.settings.reference.description == "99 populations in 1950-2023"
    again = loaded.fit.project(12, latest=loaded.latest)
    assert list(again.members) == ["tempo", "cohort", "pooled"]
    assert float(again.tfr[..., 0].median()) == pytest.approx(1.669, abs=0.01)
    forecast.report.write_report(loaded, tmp_path / "report.html")
    assert "June 2026" in (tmp_path / "report.html").read_text("utf-8")
    loaded.save(tmp_path / "again.nc")
    assert_same(loaded, forecast.load(tmp_path / "again.nc"))


def test_a_file_of_format_3_opens_whole_and_its_people_go_on(tmp_path):
    loaded = forecast.load(SAVED / "format_3.nc")
    people = loaded.population
    np.testing.assert_allclose(loaded.tfr[0, :2, -1], [1.7479774, 1.428328], rtol=1e-6)
    np.testing.assert_allclose(people.total[0, :2, -1], [9133800.274, 8674913.170], rtol=1e-9)
    np.testing.assert_allclose(people.life_expectancy[0, 0, -1], [84.63293, 80.43112], rtol=1e-6)
    assert loaded.answers.probabilities["long"].hits == 2
    assert loaded.target.path["tfr"][-1] == 1.5
    assert (people.age_groups, list(people.fits)) == (
        {"pensioners": (65, None)},
        ["mortality", "migration"],
    )
    assert loaded.variant(1.3).population.total[0, 0, -1] < people.total[..., -1].mean()
    loaded.save(tmp_path / "again.nc")
    assert_same(loaded, forecast.load(tmp_path / "again.nc"))


def test_loading_imports_no_sampler_and_no_charts(saved):
    code = (
        "import sys, forecast; repr(forecast.load(sys.argv[1])); "
        "print(*{'pymc', 'arviz', 'pytensor', 'matplotlib'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code, saved]) == b""


@pytest.mark.parametrize("share", [0, 1e-6, 0.001, 0.5, 0.9999])
def test_a_truncated_file_is_refused(saved, tmp_path, share):
    content = saved.read_bytes()
    (tmp_path / "cut.nc").write_bytes(content[: int(len(content) * share)])
    with pytest.raises(forecast.InputError, match=r"cut\.nc: the file is truncated"):
        forecast.load(tmp_path / "cut.nc")


def test_damaged_draws_are_refused(saved, tmp_path):
    with h5py.File(saved) as file:
        start = file["forecast/asfr_by_order"].id.get_chunk_info(0).byte_offset + 100
    content = bytearray(saved.read_bytes())
    content[start : start + 50] = bytes(50)
    (tmp_path / "bad.nc").write_bytes(content)
    with pytest.raises(forecast.InputError, match="damaged"):
        forecast.load(tmp_path / "bad.nc")


def test_a_newer_format_is_refused(saved, tmp_path):
    (tmp_path / "new.nc").write_bytes(saved.read_bytes())
    with h5py.File(tmp_path / "new.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(forecast.InputError, match=r"newer release, in format 99.*Upgrade"):
        forecast.load(tmp_path / "new.nc")


def test_other_files_are_refused(tmp_path):
    (tmp_path / "tfr.csv").write_text("year,tfr\n")
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    causes = {"tfr.csv": "not a saved", "other.nc": "not a saved", "no": "No such", "": "a folder"}
    for name, cause in causes.items():
        with pytest.raises(forecast.InputError, match=cause):
            forecast.load(tmp_path / name)


def test_a_failed_save_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    def fill_the_disk(path, *_):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "forecast.nc").write_bytes(b"earlier")
    monkeypatch.setattr("forecast.netcdf.write_groups", fill_the_disk)
    with pytest.raises(forecast.InputError, match="No space"):
        result.save(tmp_path / "forecast.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]
