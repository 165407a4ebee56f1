"""From a forecasting model and its evidence to the posterior, and to ArviZ's groups."""

import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.errors import ForecastWarning, InputError
from forecast.models.inference.compat import to_groups
from forecast.models.inference.graph import compiled_likelihood
from forecast.models.inference.sampling import VECTOR, from_density, from_native, sample
from forecast.models.model import Estimated, Evidence, Kernel, Likelihood
from forecast.models.parameters import from_link
from forecast.parallel.forking import from_both_ends
from forecast.summaries import SAMPLE

Sampled = tuple[xr.Dataset, xr.Dataset]
PRIOR_DRAWS = 1000
_LINKS = ("linear", "log", "logit")
_ONE_CORE = (
    "it samples on one core, as this version of Numba or nutpie cannot run it on several",
    "Upgrade fertility-forecast, or install earlier versions of those.",
)
_NOT_KEPT = (
    "the compiled models cannot be kept, and are compiled in every run",
    "Set NUMBA_CACHE_DIR to a folder that you can write to, or upgrade fertility-forecast.",
)
_said: set[str] = set()
_loaded: set[str] = set()


def sample_parameters(
    model: Estimated,
    evidence: Evidence,
    sampler: Mapping[str, Any],
    rng: np.random.Generator,
    progress: Callable[[str], None],
) -> Sampled:
    """Draws of the parameters, and the sampler's statistics.

    A kernel is sampled on all cores. That rests on private parts of Numba and nutpie; where it
    fails, the same draws are made on one core.
    """
    from forecast.models.inference import caching

    progress(f"Preparing the {model.name} model")
    seed = int(rng.integers(2**31))

    def run(compiled: Any, cores: int | None) -> Sampled:
        progress(f"Sampling the {model.name} model")
        return sample(compiled, seed=seed, cores=cores, **sampler)

    sampled, failure = None, None
    if kernel := _kernel(model, evidence):
        try:
            sampled = _on_all_cores(kernel, _prior_table(evidence), run)
        except MemoryError:
            raise
        except Exception as error:
            failure = error
    if sampled is None:
        density, size = log_posterior(model, evidence)
        density(np.zeros(size))
        # It holds Python's lock, so a second core would only wait for that.
        sampled = run(from_density(density, size), 1)
    if failure:  # only now is it known that the fault was not the model's own
        _say_slower(*_ONE_CORE, failure)
    if caching.failures:
        _say_slower(*_NOT_KEPT, caching.failures[0])
    return named(sampled[0][VECTOR].values, evidence), sampled[1]


def compile_together(models: Sequence[tuple[Estimated, Evidence]]) -> None:
    """Load the kernels that are new to this process, so that a second core compiles some."""

    def load(model: Estimated, evidence: Evidence) -> None:
        with suppress(Exception):  # sampling will meet the same fault, and say what it means
            from forecast.models.inference.native import native_density

            if kernel := _kernel(model, evidence):
                native_density(kernel, _prior_table(evidence))

    new = [(model, evidence) for model, evidence in models if model.name not in _loaded]
    _loaded.update(model.name for model, _ in new)
    import_module("numba")  # once, and not in both processes
    # The other core works from the end, so each starts with one of the first two, which are large.
    from_both_ends([partial(load, *one) for one in new[:1] + new[:0:-1]])


def _on_all_cores(kernel: Kernel, priors: Array, run: Callable[[Any, None], Sampled]) -> Sampled:
    from forecast.models.inference.native import native_density

    native = native_density(kernel, priors)
    draws, stats = run(from_native(native, priors.shape[1]), None)
    _, density, _ = native(draws[VECTOR].values[-1, -1])
    if not np.isclose(density, stats["lp"].values[-1, -1]):
        raise RuntimeError("a draw does not have the density that the sampler gives for it")
    return draws, stats


def _say_slower(cause: str, mend: str, error: Exception) -> None:
    """Once in a process for each cause."""
    if cause not in _said:
        _said.add(cause)
        detail = textwrap.shorten(f"{type(error).__name__}: {error}", 150)
        message = (
            f"The fit is slower than it could be: {cause} ({detail}). The results are the same."
        )
        warnings.warn(f"{message} {mend}", ForecastWarning, stacklevel=3)


def log_posterior(model: Estimated, evidence: Evidence) -> tuple[Likelihood, int]:
    """The density that is sampled, and its size.

    Every prior is normal on its own scale, so the sampler sees one standard normal vector.
    """
    from forecast.models.inference.kernel import from_standard, with_prior

    likelihood = _kernel(model, evidence) or compiled_likelihood(
        model.pymc_model(evidence), list(model.priors)
    )
    priors = _prior_table(evidence)

    def density(standard: Array) -> tuple[float, Array]:
        theta, slope = from_standard(standard, priors)
        return with_prior(standard, *likelihood(theta), slope)

    return density, priors.shape[1]


def _kernel(model: Estimated, evidence: Evidence) -> Kernel | None:
    starts = {name: int(place.start) for name, place in _places(evidence).items()}
    return None if model.kernel is None else model.kernel(starts, evidence.arrays)


def _prior_table(evidence: Evidence) -> Array:
    """Each element's mean, standard deviation and link, as `from_standard` takes them."""
    columns = [
        np.reshape(np.broadcast_arrays(*evidence.normal(name), _LINKS.index(prior.link)), (3, -1))
        for name, prior in evidence.specification.priors.items()
    ]
    return np.ascontiguousarray(np.concatenate(columns, axis=1))


def named(standard: Array, evidence: Evidence) -> xr.Dataset:
    """The parameters by name and in their own units, from (chain, draw, element) normal values."""
    coords = dict(zip(SAMPLE, map(np.arange, standard.shape), strict=False))
    draws: dict[str, Any] = {}
    for name, place in _places(evidence).items():
        prior, (mean, sd) = evidence.specification.priors[name], evidence.normal(name)
        values = from_link(mean + sd * standard[..., place], prior.link)
        if prior.dim:
            draws[name] = (*SAMPLE, prior.dim), values
            coords[prior.dim] = evidence.inputs[prior.dim].values
        else:
            draws[name] = SAMPLE, values[..., 0]
    return xr.Dataset(draws, coords)


def prior_draws(evidence: Evidence, shape: tuple[int, int], rng: np.random.Generator) -> xr.Dataset:
    """Draws of the parameters from their priors, in the shape (chain, draw)."""
    size = max(place.stop for place in _places(evidence).values())
    return named(rng.standard_normal((*shape, size)), evidence)


def own_draws(idata: Any, evidence: Evidence) -> tuple[xr.Dataset, xr.Dataset]:
    """The parameters and the sampler's statistics from a user's own sampling, checked."""
    mend = "Give what pm.sample returns for this fit's pymc_model(), with all its variables."
    groups = to_groups(idata) if hasattr(idata, "posterior") else {}
    if not groups:
        raise InputError("with_posterior", f"a {type(idata).__name__} has no posterior", mend)
    given = groups["posterior"]
    draws = prior_draws(
        evidence, (given.sizes["chain"], given.sizes["draw"]), np.random.default_rng(0)
    )
    for name, like in draws.items():
        if name not in given or given[name].shape != like.shape:
            cause = f"the posterior has no {name} of shape {like.shape}"
            raise InputError("with_posterior", cause, mend)
        if not np.isfinite(given[name].values).all():
            raise InputError("with_posterior", f"some draws of {name} are missing", mend)
        like.values[:] = given[name].values
    stats = groups.get("sample_stats", xr.Dataset())
    kept = {name: (SAMPLE, one.values) for name, one in stats.items() if one.dims == SAMPLE}
    kept.setdefault("diverging", (SAMPLE, np.zeros([draws.sizes[dim] for dim in SAMPLE], bool)))
    return draws, xr.Dataset(kept, {dim: draws[dim] for dim in SAMPLE})


def groups_of(
    model: Estimated,
    evidence: Evidence,
    draws: xr.Dataset,
    stats: xr.Dataset,
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    """ArviZ's groups, from the draws of the parameters."""
    chains, parameters = draws.sizes["chain"], parameters_of(draws)
    prior = prior_draws(evidence, (1, PRIOR_DRAWS), rng)
    states = model.states and by_chain(model.states(parameters, evidence, rng), chains)
    predicted, densities = {}, {}
    for name, distribution in model.observed.items():
        seen, shocks = evidence.inputs[name], distribution(parameters, evidence.arrays)
        replicated = shocks.draw((chains * draws.sizes["draw"], *seen.shape), rng)
        predicted[name] = xr.DataArray(replicated, seen.coords, ["sample", *seen.dims])
        rows = {seen.dims[0]: seen[seen.dims[0]]}
        densities[name] = xr.DataArray(shocks.log_density(seen.values), rows, ["sample", *rows])
    return {
        "posterior": draws.assign(rounded(states, bits=24) if states else {}),
        "sample_stats": stats,
        "prior": prior,
        "observed_data": evidence.inputs[list(model.observed)],
        "posterior_predictive": rounded(by_chain(xr.Dataset(predicted), chains), bits=16),
        "log_likelihood": rounded(by_chain(xr.Dataset(densities), chains), bits=24),
    }


def rounded(draws: xr.Dataset, *, bits: int) -> xr.Dataset:
    """Derived draws to so many significant bits: 16 are five digits, and 24 single precision.

    The further digits are far below the Monte Carlo error, and would be most of a saved result.
    """

    def shortened(values: Array) -> Array:
        fraction, exponent = np.frexp(values)
        return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)

    return draws.copy(
        data={
            name: shortened(one.values) if one.dtype.kind == "f" else one.values
            for name, one in draws.items()
        }
    )


def parameters_of(posterior: xr.Dataset) -> dict[str, Array]:
    """Draws for the formulas: chains end to end, and a single number as (draw, 1)."""
    return {
        str(name): np.ascontiguousarray(one.transpose(*SAMPLE, ...)).reshape(
            -1, *one.shape[2:] or [1]
        )
        for name, one in posterior.items()
    }


def by_chain(flat: xr.Dataset, chains: int) -> xr.Dataset:
    """Split the leading dimension `sample` into `chain` and `draw`."""
    draws = flat.sizes["sample"] // chains
    variables = {
        name: (("chain", "draw", *v.dims[1:]), v.values.reshape(chains, draws, *v.shape[1:]))
        for name, v in flat.items()
    }
    return xr.Dataset(
        variables, {"chain": np.arange(chains), "draw": np.arange(draws), **flat.coords}
    )


def _places(evidence: Evidence) -> dict[str, slice]:
    """Where each parameter lies in the vector that is sampled."""
    names = list(evidence.specification.priors)
    ends = np.cumsum([0] + [evidence.normal(name)[0].size for name in names])
    return {name: slice(*ends[index : index + 2]) for index, name in enumerate(names)}
