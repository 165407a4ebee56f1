"""From a forecasting model and its evidence to the posterior, and to ArviZ's groups."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.models.inference.compat import to_groups
from forecast.models.inference.graph import compiled_likelihood
from forecast.models.inference.sampling import VECTOR, from_density, from_native, sample
from forecast.models.model import Estimated, Evidence, Kernel, Likelihood
from forecast.models.parameters import from_link
from forecast.summaries import SAMPLE

PRIOR_DRAWS = 1000
_LINKS = ("linear", "log", "logit")


def sample_parameters(
    model: Estimated,
    evidence: Evidence,
    sampler: Mapping[str, Any],
    rng: np.random.Generator,
    progress: Callable[[str], None],
) -> tuple[xr.Dataset, xr.Dataset]:
    """Draws of the parameters, and the sampler's statistics."""
    progress(f"Compiling the {model.name} model")
    compiled, cores = _compile(model, evidence)
    progress(f"Sampling the {model.name} model")
    draws, stats = sample(compiled, seed=int(rng.integers(2**31)), cores=cores, **sampler)
    return named(draws[VECTOR].values, evidence), stats


def _compile(model: Estimated, evidence: Evidence) -> tuple[Any, int | None]:
    """The density for `sample`, and the most cores that it can use."""
    from forecast.models.inference.native import native_density

    kernel, priors = _kernel(model, evidence), _prior_table(evidence)
    if kernel and (fast := from_native(native_density(kernel, priors), priors.shape[1])):
        return fast, None
    density, size = log_posterior(model, evidence)
    density(np.zeros(size))
    # It holds Python's lock, so a second core would only wait for that.
    return from_density(density, size), 1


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
