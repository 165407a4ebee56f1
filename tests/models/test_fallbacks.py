"""Where private parts of Numba or nutpie change, a fit is the same and says that it is slower."""

import dataclasses
import importlib
import sys
import warnings
from types import SimpleNamespace

import numba.core.caching
import numba.core.ccallback
import numpy as np
import pytest
import xarray as xr

import forecast
from forecast.models.inference import caching, posterior
from forecast.models.inference.compat import import_arviz
from forecast.models.model import Kernel
from forecast.models.registry import MODELS
from forecast.models.settings import Settings, specify

# A kernel that is quick to compile. With the change's name in it, none is taken from a cache.
KERNEL = """
from forecast.models.inference.caching import compiled

@compiled
def log_likelihood(theta, weights):  # {}
    return weights[0] * theta[0], weights.copy()
"""
NATIVE, FORM = "forecast.models.inference.native", "nutpie.compile_pymc.CompiledPyMCModel"
Cache = numba.core.caching.FunctionCache


def nutpies_form():
    return importlib.import_module("nutpie.compile_pymc").CompiledPyMCModel


def other_draws(patch):
    """As if nutpie kept its draws in another form."""
    earlier = nutpies_form().__init__

    def scaled(self, **parts):
        earlier(self, **parts)
        object.__setattr__(self, "compiled_expand_func", halving)

    @numba.cfunc("int64(uint64, uint64, CPointer(float64), CPointer(float64), voidptr)")
    def halving(size, _, point, kept, table):
        for at in range(size):
            kept[at] = point[at] / 2
        return 0

    patch.setattr(nutpies_form(), "__init__", scaled)


def cache_moved(patch):
    """The C function's compiler keeps its cache under another name."""

    class Moved:
        def __init__(self, *arguments):
            self.own = earlier(*arguments)

        def __getattr__(self, name):
            return getattr(self.own, name if name != "_cache" else "gone")

    earlier = numba.core.ccallback.CFunc
    patch.setattr(numba.core.ccallback, "CFunc", Moved)


def full_disk(*_):
    raise OSError(28, "No space left on device")


ONE_CORE = {
    "nutpie's module is gone": lambda patch: patch.setitem(
        sys.modules, "nutpie.compile_pymc", None
    ),
    "nutpie's class is gone": lambda patch: patch.delattr(FORM),
    "it is no dataclass": lambda patch: patch.setattr(FORM, dict),
    "it has other fields": lambda patch: patch.setattr(
        FORM, dataclasses.make_dataclass("Other", ["logp"])
    ),
    "it needs a field that is left empty": lambda patch: patch.setattr(
        nutpies_form(), "_make_sampler", lambda self, *_, **__: self.logp_func.address
    ),
    "it keeps other draws": other_draws,
    "Numba's module is gone": lambda patch: patch.setitem(
        sys.modules, "numba.core.ccallback", None
    ),
    "CFunc has other arguments": lambda patch: patch.setattr(
        numba.core.ccallback.CFunc, "__init__", lambda self, function: None
    ),
    "populate_array is gone": lambda patch: patch.setitem(
        sys.modules, "numba.np.arrayobj", SimpleNamespace()
    ),
    "populate_array has other arguments": lambda patch: patch.setattr(
        importlib.import_module(NATIVE), "populate_array", lambda array: None
    ),
}
NOT_KEPT = {
    "the cache's class is gone": lambda patch: patch.delattr(numba.core.caching, "FunctionCache"),
    "it has other arguments": lambda patch: patch.setattr(Cache, "__init__", lambda self: None),
    "its key is renamed": lambda patch: patch.delattr(numba.core.caching.Cache, "_index_key"),
    "its key has other arguments": lambda patch: patch.setattr(
        Cache, "_load_overload", lambda self, *_: self._index_key(1, 2, 3)
    ),
    "its place is renamed": cache_moved,
    "the disk is full": lambda patch: patch.setattr(Cache, "_save_overload", full_disk),
}


@pytest.fixture(scope="module")
def evidence():
    return MODELS["pooled"].prepare(forecast.example(), specify(Settings(), MODELS["pooled"]))


@pytest.fixture
def fit(evidence, tmp_path, monkeypatch):
    """Gives, as in a new process, a function that fits a new kernel."""
    import_arviz()
    for name in ("nutpie", "forecast.models.inference.kernel"):
        importlib.import_module(name)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(caching, "failures", [])
    monkeypatch.setattr(posterior, "_said", set())
    weights = np.eye(posterior._prior_table(evidence).shape[1])[0]

    def run(name, mark=""):
        if not (path := tmp_path / f"{name}.py").exists():
            path.write_text(KERNEL.format(mark), "utf-8")
            importlib.invalidate_caches()
        kernel = Kernel(importlib.import_module(name).log_likelihood, (weights,))
        model = SimpleNamespace(name="toy", kernel=lambda *_: kernel)
        sampler, rng = {"chains": 2, "draws": 10, "tune": 10}, np.random.default_rng(1)
        return posterior.sample_parameters(model, evidence, sampler, rng, str)

    yield run
    sys.modules.pop("changed_kernel", None)


@pytest.mark.parametrize("change", [*ONE_CORE, *NOT_KEPT])
def test_a_change_gives_the_same_draws_and_one_warning(change, fit, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("error", forecast.ForecastWarning)
        usual = fit("usual_kernel")
    if change == "populate_array is gone":
        monkeypatch.delitem(sys.modules, NATIVE)
    (ONE_CORE | NOT_KEPT)[change](monkeypatch)
    is_numbas = change in NOT_KEPT or change.startswith(("Numba", "CFunc", "populate"))
    with pytest.warns(forecast.ForecastWarning) as said:
        twice = [fit("changed_kernel" if is_numbas else "usual_kernel", change) for _ in range(2)]
    [message] = [str(one.message) for one in said if one.category is forecast.ForecastWarning]
    assert "slower" in message
    assert ("on one core" if change in ONE_CORE else "in every run") in message
    for draws in twice:
        for ours, theirs in zip(usual, draws, strict=True):
            xr.testing.assert_identical(ours, theirs)


def test_a_fault_of_the_sampling_itself_is_raised_and_not_blamed_on_a_library(fit, monkeypatch):
    monkeypatch.setattr(posterior, "sample", lambda *_, **__: 1 / 0)
    with warnings.catch_warnings(), pytest.raises(ZeroDivisionError):  # noqa: PT012
        warnings.simplefilter("error", forecast.ForecastWarning)
        fit("usual_kernel")
