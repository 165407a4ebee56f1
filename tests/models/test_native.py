"""Kernels as C functions, against the same kernels called from Python."""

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
    monkeypatch.setattr(posterior, "_said", set())
    with pytest.warns(forecast.ForecastWarning, match="on one core"):
        slow = draws()
    for ours, theirs in zip(fast, slow, strict=True):
        xr.testing.assert_identical(ours, theirs)


def test_one_function_serves_any_data_and_reports_what_is_not_finite():
    functions = set()
    for until in (1987, 2024):
        evidence = evidence_of("tempo", until)
        kernel = posterior._kernel(MODELS["tempo"], evidence)
        native = native_density(kernel, posterior._prior_table(evidence))
        density, size = posterior.log_posterior(MODELS["tempo"], evidence)
        point = np.linspace(-1, 1, size)
        status, *found = native(point)
        assert status == 0
        np.testing.assert_allclose(np.hstack(found), np.hstack(density(point)), rtol=1e-12)
        assert native(np.full(size, 1e6))[0] > 0
        functions.add(native.density.address)
    assert len(functions) == 1


def test_a_later_process_compiles_nothing_and_says_nothing(small_fit):
    code = """
import arviz  # before version 1, it compiles a function of its own on being imported
import forecast
from numba.core import event
with event.install_recorder("numba:run_pass") as compiled:
    forecast.fit(forecast.example().until(1995), "pooled", chains=1, draws=10, tune=10)
print(len(compiled.buffer))
"""
    command = [sys.executable, "-W", "ignore", "-c", code]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stdout.strip(), "Compiling" in done.stderr) == ("0", False)
