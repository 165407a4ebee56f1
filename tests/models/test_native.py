"""Kernels as C functions, against the same kernels called from Python."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast.models.inference import posterior
from forecast.models.inference.native import native_density
from forecast.models.registry import MODELS
from forecast.models.settings import Settings, specify


def evidence_of(name, until):
    return MODELS[name].prepare(forecast.example().until(until), specify(Settings(), MODELS[name]))


@pytest.mark.parametrize("name", MODELS)
def test_all_cores_give_the_draws_that_python_gives_on_one(name, monkeypatch):
    evidence = evidence_of(name, 1995)

    def draws():
        sampler, rng = {"chains": 3, "draws": 20, "tune": 20}, np.random.default_rng(1)
        return posterior.sample_parameters(MODELS[name], evidence, sampler, rng, str)

    with monkeypatch.context() as patch:
        patch.delattr(posterior, "from_density")  # so a nutpie that has changed is noticed
        fast = draws()
    monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")
    for ours, theirs in zip(fast, draws(), strict=True):
        xr.testing.assert_identical(ours, theirs)


def test_one_function_serves_any_data_and_reports_what_is_not_finite():
    functions = set()
    for until in (1987, 2024):
        evidence = evidence_of("tempo", until)
        kernel = posterior._kernel(MODELS["tempo"], evidence)
        native = native_density(kernel, posterior._prior_table(evidence))
        density, size = posterior.log_posterior(MODELS["tempo"], evidence)
        point, gradient, value = np.linspace(-1, 1, size), np.empty(size), np.empty(1)
        places = [np.ctypeslib.as_ctypes(one) for one in (point, gradient, value)]
        arguments = (size, *places, ctypes.c_void_p(native.table.ctypes.data))
        assert native.density.ctypes(*arguments) == 0
        np.testing.assert_allclose([*value, *gradient], np.hstack(density(point)), rtol=1e-12)
        point[:] = 1e6
        assert native.density.ctypes(*arguments) > 0
        functions.add(native.density.address)
    assert len(functions) == 1


def test_a_later_process_compiles_nothing(small_fit):
    code = """
import arviz  # before version 1, it compiles a function of its own on being imported
import forecast
from numba.core import event
with event.install_recorder("numba:run_pass") as compiled:
    forecast.fit(forecast.example().until(1995), "pooled", chains=1, draws=10, tune=10)
print(len(compiled.buffer))
"""
    command = [sys.executable, "-W", "ignore", "-c", code]
    assert subprocess.check_output(command, text=True).strip() == "0"
