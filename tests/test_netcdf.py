import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from forecast import netcdf


def test_every_kind_of_variable_comes_back_through_xarray(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_CHUNK", 500)  # so that chunks overhang the edges
    noise = np.random.default_rng(1).normal(size=(3, 101, 7))
    dims = ("chain", "draw", "unlabelled")
    dataset = xr.Dataset(
        {
            "double": (dims, np.where(noise > 1, np.nan, noise), {"units": "years"}),
            "single": (dims, noise.astype(np.float32).astype(float)),
            "turned": (dims[::-1], noise.T),
            "count": (dims, (100 * noise).astype(int)),
            "flag": (dims, noise > 0),
            "word": ("chain", ["Åland", "", "=1"]),
            "empty": (("chain", "cohort"), np.zeros((3, 0))),
            "one": 1.5,
        },
        {"chain": ["a", "b", "c"], "draw": range(101), "cohort": np.arange(0), "year": 2020},
        {"note": [1, "two"]},
    )
    netcdf.write_groups(tmp_path / "all.nc", {"title": "Å"}, {"a/b": dataset, "a/c": dataset})
    assert netcdf.read_attributes(tmp_path / "all.nc") == {"title": "Å"}
    groups = netcdf.read_groups(tmp_path / "all.nc")
    assert list(groups) == ["a/b", "a/c"]
    xr.testing.assert_identical(groups["a/c"], dataset)
    assert groups["a/c"].dtypes == dataset.dtypes


@given(
    values=arrays(
        st.sampled_from(["f8", "f4", "i8", "i4", "u1", "?"]),
        array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=9),
    ),
    words=st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\0")), max_size=3),
    note=st.text(),
    chunk=st.integers(8, 200),
)
def test_any_numbers_and_words_come_back(tmp_path, monkeypatch, values, words, note, chunk):
    monkeypatch.setattr(netcdf, "_COMPRESS_FROM", 8)
    monkeypatch.setattr(netcdf, "_CHUNK", chunk)
    variables = {"values": (("chain", "draw", "age")[: values.ndim], values)}
    dataset = xr.Dataset(variables, {"region": np.array(words, str)}, {"note": note})
    netcdf.write_groups(tmp_path / "any.nc", {}, {"group": dataset})
    found = netcdf.read_groups(tmp_path / "any.nc")["group"]
    xr.testing.assert_identical(found, dataset)
    assert found["values"].dtype == values.dtype


def test_running_out_of_room_is_an_error_and_no_crash(tmp_path):
    pytest.importorskip("resource")
    code = """
import pathlib, resource, sys, numpy, xarray
from forecast import netcdf
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
noise = xarray.Dataset({"x": ("draw", numpy.random.default_rng(1).normal(size=50_000))})
try:
    netcdf.write_groups(pathlib.Path(sys.argv[1]), {}, {"a": noise, "b": noise})
except OSError as error:
    print(error.strerror)
"""
    ran = subprocess.run([sys.executable, "-c", code, tmp_path / "x.nc"], capture_output=True)
    assert (ran.returncode, ran.stdout.strip(), ran.stderr) == (0, b"File too large", b"")
