"""NUTS through nutpie."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.inference.compat import import_arviz, import_pymc, to_groups

if TYPE_CHECKING:
    from forecast.models.inference.native import Native

VECTOR = "vector"
_STATISTICS = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}


def compile_model(model: Any) -> Any:
    """Compile a PyMC model for `sample`."""
    import_pymc()
    import nutpie
    import pytensor

    # Numba compiles the density. A C compiler would only spend minutes on one-off helpers.
    with warnings.catch_warnings(), pytensor.config.change_flags(cxx=""):
        warnings.filterwarnings("ignore", message=".*(link to a BLAS|Loop fusion failed).*")
        return nutpie.compile_pymc_model(model)


def from_density(density: Callable[[Array], tuple[float, Array]], size: int) -> Any:
    """For `sample`: a log density with its gradient, of one `VECTOR` of about unit scale."""
    import_arviz()
    from nutpie.compiled_pyfunc import from_pyfunc

    return from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda values: {VECTOR: values.copy()},
        [np.dtype(float)],
        [(size,)],
        [VECTOR],
        make_initial_point_fn=partial(_start, size),
    )


def from_native(native: "Native", size: int) -> Any:
    """As `from_density` and with the same draws, but its chains can run on several cores.

    nutpie takes C functions only in the form that it gives to a compiled PyMC model. That is
    private, so in another version this may fail in any way.
    """
    import_arviz()
    from nutpie.compile_pymc import CompiledPyMCModel

    parts = {
        "compiled_logp_func": native.density,
        "compiled_expand_func": native.keep,
        "initial_point_func": partial(_start, size),
        "user_data": native.table,
        "shared_data": dict(enumerate(native.arguments)),
        "n_expanded": size,
        "shape_info": ([VECTOR], [slice(size)], [(size,)]),
        "dims": {},
        "_n_dim": size,
        "_shapes": {VECTOR: (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(**{one.name: None for one in fields(CompiledPyMCModel)} | parts)


def _start(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(-1, 1, size)


def sample(
    compiled: Any,
    *,
    seed: int,
    chains: int = 4,
    draws: int = 1000,
    tune: int = 500,
    target_accept: float = 0.9,
    cores: int | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics. The number of cores changes no draw."""
    import nutpie

    # Left to wait by itself, nutpie takes Ctrl-C as a wish for the unfinished chains.
    sampler = nutpie.sample(
        compiled,
        chains=chains,
        cores=cores,
        draws=draws,
        tune=tune,
        seed=seed,
        target_accept=target_accept,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    try:
        groups = to_groups(sampler.wait())
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    posterior, stats = groups["posterior"], groups["sample_stats"]
    posterior = posterior[[name for name in posterior.data_vars if not str(name).endswith("__")]]
    stats = stats[["diverging", "energy", "step_size", "n_steps", *_STATISTICS]]
    return posterior.drop_attrs(), stats.rename(_STATISTICS).drop_attrs()
