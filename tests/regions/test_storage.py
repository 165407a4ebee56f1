import shutil
import subprocess
import sys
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

    def stored(group):
        return xr.load_dataset(saved, group=f"regions/{group}", engine="h5netcdf")

    own = (stored(f"each/region_{place}/forecast")["own_births"] for place in range(len(results)))
    assert (sum(one.astype(int) for one in own) == stored("forecast")["summed_births"]).all()


def test_netcdf_c_reads_every_group_of_every_kind_of_file(county, saved, tmp_path):
    county.save(tmp_path / "people.nc")
    county.total.save(tmp_path / "whole.nc")
    county["East Town"].save(tmp_path / "part.nc")
    paths = [saved, Path(forecast.__file__).parent / "models/reference/reference.nc"]
    code = """
import sys, h5py, netCDF4, numpy
def read(group, plain):
    for name, variable in group.variables.items():
        assert numpy.shape(variable[...]) == plain[name].shape, (group.path, name)
    return len(group.variables) + sum(read(one, plain[k]) for k, one in group.groups.items())
for path in sys.argv[1:]:
    assert read(netCDF4.Dataset(path), h5py.File(path)) > 10
"""
    pytest.importorskip("netCDF4")
    paths += tmp_path.iterdir()
    subprocess.run([sys.executable, "-c", code, *paths], check=True)
    for path in paths if shutil.which("ncdump") else ():
        subprocess.run(["ncdump", "-h", path], check=True, stdout=subprocess.DEVNULL)


def test_a_full_disk_or_an_interrupt_at_any_point_loses_nothing(county, tmp_path):
    pytest.importorskip("resource")
    county.save(tmp_path / "regions.nc")
    before = (tmp_path / "regions.nc").read_bytes()
    code = """
import os, resource, signal, sys, forecast
from forecast import netcdf
results, size = forecast.regions.load(sys.argv[1]), os.path.getsize(sys.argv[1])
most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
for share in (0, 0.2, 0.7, 0.9, 0.9999):
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * size), most))
    try:
        results.save(sys.argv[1])
    except forecast.InputError as error:
        print(error.place == sys.argv[1], error.cause)
resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
write = netcdf._Disk.write
def interrupted(disk, content):
    if not sent and disk.tell() > share * size:
        sent.append(os.kill(os.getpid(), signal.SIGINT))
    return write(disk, content)
netcdf._Disk.write = interrupted
signal.signal(signal.SIGINT, signal.default_int_handler)
for share in (0.1, 0.9):
    sent = []
    try:
        results.save(sys.argv[1])
    except KeyboardInterrupt:
        print("interrupted")
"""
    words = [sys.executable, "-c", code, tmp_path / "regions.nc"]
    ran = subprocess.run(words, capture_output=True, text=True)
    full = "True the file cannot be written (File too large)"
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout.splitlines() == [full] * 5 + ["interrupted"] * 2
    assert [path.read_bytes() == before for path in tmp_path.iterdir()] == [True]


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
        file["regions"].attrs["attributes"] = '{"format_version": 99}'
    with pytest.raises(InputError, match="newer release"):
        forecast.regions.load(copy)
