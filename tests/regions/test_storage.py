from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import InputError
from forecast.datasets.simulated_regions import simulated_regions
from forecast.regions.territory.sums import add_up


@pytest.fixture(scope="module")
def saved(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "regions.nc"
    results.with_groups({"North": ["Region 1", "Region 2"]}).save(path)
    return path


@pytest.fixture
def copy(saved, tmp_path):
    (tmp_path / "copy.nc").write_bytes(saved.read_bytes())
    return tmp_path / "copy.nc"


def test_a_file_opens_whole_and_projects_again(results, saved):
    loaded = forecast.regions.load(saved)
    xr.testing.assert_identical(loaded["Region 7"].draws, results["Region 7"].draws)
    xr.testing.assert_identical(loaded.tfr, results.tfr)
    xr.testing.assert_identical(loaded.fits.project(6).tfr, results.tfr)
    pd.testing.assert_frame_equal(loaded.fits.departures, results.fits.departures)
    assert repr(loaded.fits) == repr(results.fits)
    assert loaded.groups == {"North": ("Region 1", "Region 2")}


def test_a_file_of_format_1_opens_whole_and_can_be_projected():
    """The file is never remade: it stands for what users have on their disks."""
    loaded = forecast.regions.load(Path(__file__).parents[1] / "saved" / "regions_format_1.nc")
    assert list(loaded) == ["Region 1", "Region 2", "Region 3"]
    assert loaded.groups == {"North": ("Region 1", "Region 2")}
    np.testing.assert_allclose(loaded["Region 2"].tfr[0, :2, 0], [1.6870782, 1.8694625])
    assert float(loaded.total.tfr[..., 0].median()) == pytest.approx(1.800034)
    again = loaded.fits.project(9)
    assert float(again.total.tfr[..., 0].median()) == pytest.approx(1.8, abs=0.06)


def test_the_file_is_also_the_wholes_saved_result_and_plain_netcdf(results, saved):
    xr.testing.assert_identical(forecast.load(saved).tfr, results.total.tfr)
    stored = xr.load_dataset(saved, group="regions/forecast", engine="h5netcdf")
    assert (stored["own_births"].sum("region") == stored["summed_births"]).all()


def test_a_region_saved_by_itself_keeps_its_draws_and_refuses_to_project(results, tmp_path):
    results["Region 7"].save(tmp_path / "one.nc")
    loaded = forecast.load(tmp_path / "one.nc")
    xr.testing.assert_identical(loaded.tfr, results["Region 7"].tfr)
    with pytest.raises(InputError, match="part of All regions"):
        loaded.fit.project(3)


def test_any_names_and_late_starts_are_kept(fit_quickly, tmp_path):
    names = ["a/b", "=SUM(1)", "서울\n"]
    regions = dict(zip(names, simulated_regions(3, years=15).values(), strict=True))
    regions["a/b"] = replace(add_up([regions["a/b"]], "", since=2020), notes=("New.",))
    fit_quickly(regions).project(1).save(tmp_path / "regions.nc")
    loaded = forecast.regions.load(tmp_path / "regions.nc")
    assert list(loaded) == names
    data = loaded.fits.regions["a/b"]
    assert (data.years[0], data.notes) == (2020, ("New.",))
    assert np.array_equal(data.births, regions["a/b"].births)


def test_loaded_results_can_be_saved_over_their_own_file_but_notice_another(results, copy):
    loaded = forecast.regions.load(copy)
    loaded.save(copy)
    assert (loaded["Region 1"].tfr == results["Region 1"].tfr).all()
    results.fits.project(2).save(copy)
    with pytest.raises(InputError, match="replaced since it was loaded"):
        loaded["Region 2"]


def test_other_newer_and_damaged_files_are_refused(results, copy, tmp_path):
    results.total.save(tmp_path / "one.nc")
    with pytest.raises(InputError, match="and no regions"):
        forecast.regions.load(tmp_path / "one.nc")
    with h5py.File(copy, "a") as file:
        del file["regions/posterior"]
    with pytest.raises(InputError, match="damaged"):
        forecast.regions.load(copy)
    with h5py.File(copy, "a") as file:
        file["regions"].attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer release"):
        forecast.regions.load(copy)
