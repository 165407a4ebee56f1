"""The parts that the forecasting models' `with pm.Model()` blocks have in common."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from forecast.arrays import Array
from forecast.models.inference.compat import import_pymc
from forecast.models.model import Evidence, Likelihood, Values
from forecast.models.shocks import Shocks


def coords_of(evidence: Evidence) -> dict[str, Array]:
    """The labels of every dimension."""
    return {str(name): labels.values for name, labels in evidence.inputs.coords.items()}


def prior_of(evidence: Evidence, name: str) -> dict[str, Any]:
    """A prior as the arguments of `pm.Normal`, `pm.LogNormal` or `pm.LogitNormal`."""
    prior, (mu, sigma) = evidence.specification.priors[name], evidence.normal(name)
    arguments = {"name": name, "mu": mu, "sigma": sigma, "dims": prior.dim}
    if prior.link == "logit":
        # PyMC 6.5 gives `LogitNormal` no transform, so its samplers would step outside 0 to 1.
        arguments["default_transform"] = import_pymc().distributions.transforms.logodds
    return arguments


def parameters_in(model: Any) -> Values:
    """A model's free variables as the formulas take them, with a single number as (1,)."""
    return {one.name: one if one.ndim else one[None] for one in model.free_RVs}


def data_of(evidence: Evidence, *names: str) -> Values:
    """Some of the inputs, as `pm.Data` of the model in context."""
    pm = import_pymc()
    return {
        name: pm.Data(
            f"{name}_data",
            evidence.arrays[name],
            dims=evidence.inputs[name].dims,
            shape=evidence.inputs[name].shape,
        )
        for name in names
    }


def observe(name: str, shocks: Shocks, evidence: Evidence) -> Any:
    """Add an observed variable to the model in context: a multivariate Student-t for each row."""
    pm, seen = import_pymc(), evidence.inputs[name]
    import pytensor.tensor as pt

    def with_values(mean: Any, scale: Any, correlation: Any) -> Shocks:
        return replace(shocks, mean=mean, scale=scale, correlation=correlation[..., :1])

    def logp(value: Any, *parameters: Any) -> Any:
        return with_values(*parameters).log_density(value, seen.shape)

    def random(*parameters: Array, rng: np.random.Generator, size: Any = None) -> Array:
        rows = parameters[0].shape[: -shocks.axes] if size is None else size
        return with_values(*parameters).draw((*rows, *seen.shape[1:]), rng)

    row = "(series,parity)" if shocks.axes == 2 else "(parity)"
    return pm.CustomDist(
        name,
        *(
            pt.broadcast_to(one, seen.shape)
            for one in (shocks.mean, shocks.scale, shocks.correlation)
        ),
        logp=logp,
        random=random,
        signature=f"{row},{row},{row}->{row}",
        class_name="StudentT",
        observed=evidence.arrays[name],
        dims=seen.dims,
    )


def compiled_likelihood(model: Any, names: list[str]) -> Likelihood:
    """A PyMC model's log-likelihood and gradient, in the named parameters end to end.

    PyTensor keeps what Numba compiles, so a later process only rewrites the graph.
    """
    import pytensor
    import pytensor.tensor as pt
    from pymc.model.transform.conditioning import remove_value_transforms
    from pymc.pytensorf import rewrite_pregrad
    from pytensor.graph.replace import graph_replace

    plain, theta, start, parts = remove_value_transforms(model), pt.dvector("theta"), 0, {}
    for name in names:
        shape = tuple(len(plain.coords[dim]) for dim in plain.named_vars_to_dims.get(name, ()))
        size = int(np.prod(shape))
        parts[plain.rvs_to_values[plain[name]]] = theta[start : start + size].reshape(shape)
        start += size
    total = rewrite_pregrad(graph_replace(plain.datalogp, parts, strict=False))
    # A C compiler would only spend minutes on one-off helpers.
    with warnings.catch_warnings(), pytensor.config.change_flags(cxx=""):
        warnings.filterwarnings("ignore", message=".*(link to a BLAS|Loop fusion failed).*")
        function = pytensor.function([theta], [total, pt.grad(total, theta)], mode="NUMBA")

    def likelihood(values: Array) -> tuple[float, Array]:
        value, gradient = function(values)
        return float(value), gradient

    return likelihood
