"""Posteriors of regressions with independent normal priors: by Laplace's method, or by NUTS.

A register has too many records for NUTS, and enough of them for the posterior to be close to the
normal distribution at its mode. NUTS samples the same model in PyMC, as the check on that.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.errors import ConvergenceWarning, InputError
from forecast.models.inference.compat import import_pymc
from forecast.models.inference.convergence import check_convergence
from forecast.models.inference.sampling import compile_model, sample

METHODS = ("laplace", "nuts")
CHAINS = 4
TUNE = 200
MAX_STEPS = 200


class Likelihood(Protocol):
    """A log likelihood of one vector of coefficients."""

    def pointwise(self, coefficients: Array) -> Array:
        """The log likelihood of each observation."""

    def derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of its sum."""

    def observe(self, coefficients: Any) -> None:
        """Add it to the PyMC model in context, as the observed variable `births`."""


@dataclass(frozen=True)
class Regression:
    """A likelihood, with the means and standard deviations of its coefficients' priors."""

    likelihood: Likelihood
    prior_mean: Array
    prior_sd: Array

    def log_density(self, coefficients: Array) -> float:
        """The log posterior, up to a constant; -∞ where it overflows."""
        prior = -0.5 * np.sum(((coefficients - self.prior_mean) / self.prior_sd) ** 2)
        with np.errstate(all="ignore"):
            value = self.likelihood.pointwise(coefficients).sum() + prior
        return float(value) if np.isfinite(value) else -np.inf

    def newton_step(self, coefficients: Array) -> tuple[Array, Array, float]:
        """Newton's step, a root R of the covariance R Rᵀ, and the step's squared length in it.

        Where the posterior is not concave, the size of its curvature is used, which leads uphill.
        """
        gradient, hessian = self.likelihood.derivatives(coefficients)
        gradient = gradient - (coefficients - self.prior_mean) / self.prior_sd**2
        precision = np.diag(self.prior_sd**-2.0) - hessian
        scale = np.abs(np.diag(precision)) ** -0.5
        curvature, axes = np.linalg.eigh(precision * np.outer(scale, scale))
        # The symmetric root does not depend on the signs of the eigenvectors, so seeds repeat.
        root = scale[:, None] * (axes / np.sqrt(np.maximum(np.abs(curvature), 1e-14))) @ axes.T
        whitened = root.T @ gradient
        return root @ whitened, root, float(whitened @ whitened)


@dataclass(frozen=True)
class Mode:
    """The posterior's peak, and a root R of the covariance R Rᵀ of its normal approximation."""

    coefficients: Array
    root: Array

    @property
    def sd(self) -> Array:
        """Each coefficient's standard deviation."""
        return np.sqrt((self.root**2).sum(axis=1))


def find_mode(regression: Regression, start: Array | None = None) -> Mode:
    """The mode to a thousandth of a standard deviation, by Newton's method with step halving."""
    at = regression.prior_mean if start is None else start
    height = regression.log_density(at)
    for _ in range(MAX_STEPS):
        step, root, distance = regression.newton_step(at)
        if distance < 1e-6:
            return Mode(at + step, root)
        for length in 0.5 ** np.arange(40):
            if (reached := regression.log_density(at + length * step)) > height:
                at, height = at + length * step, reached
                break
        else:
            break
    # Rounding can hide the last gains of a large likelihood.
    if distance > 1e-2:
        warnings.warn(
            "The posterior's mode was not found, so the estimates cannot be trusted. "
            "Use fewer nodes or categories, or a smaller prior_scale.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return Mode(at, root)


@dataclass(frozen=True)
class Sampling:
    """How to draw from a posterior: the method, the draws in each of four chains, and the seed."""

    method: str
    draws: int
    seed: int

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError("method", f"{self.method!r} is not known", "Choose laplace or nuts.")
        if self.draws < 10:
            raise InputError("draws", f"{self.draws} is too few", "Ask for 10 or more.")
        if self.seed < 0:
            raise InputError("seed", f"{self.seed} is negative", "Give 0 or more.")

    def draw(self, regression: Regression, mode: Mode) -> tuple[Array, dict[str, xr.Dataset]]:
        """Coefficients as (chain, draw, coefficient), and the sampler's statistics if any."""
        if self.method == "nuts":
            return _nuts(regression, mode, self)
        shape = (CHAINS, self.draws, len(mode.coefficients))
        normal = np.random.default_rng(self.seed).standard_normal(shape)
        return mode.coefficients + normal @ mode.root.T, {}


def as_group(variables: dict[str, tuple[tuple[str, ...], Array]], **coords: Any) -> xr.Dataset:
    """An ArviZ group, from arrays that have chain and draw before the dimensions named."""
    chains, draws = next(iter(variables.values()))[1].shape[:2]
    return xr.Dataset(
        {name: (("chain", "draw", *dims), values) for name, (dims, values) in variables.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(draws), **coords},
    )


def pymc_model(regression: Regression, mode: Mode) -> Any:
    """The regression in PyMC. NUTS moves in coordinates in which the mode's normal is standard."""
    pm = import_pymc()
    import pytensor.tensor as pt
    from pymc.logprob.transforms import Transform

    class Standardised(Transform):
        name = "standardised"
        ndim_supp = 0

        def forward(self, value: Any, *_: Any) -> Any:
            return pt.dot(np.linalg.inv(mode.root), value - mode.coefficients)

        def backward(self, value: Any, *_: Any) -> Any:
            return mode.coefficients + pt.dot(mode.root, value)

        def log_jac_det(self, value: Any, *_: Any) -> Any:
            return pt.zeros_like(value)  # constant, so it does not matter

    with pm.Model() as model:
        coefficients = pm.Normal(
            "coefficients",
            regression.prior_mean,
            regression.prior_sd,
            initval=mode.coefficients,
            default_transform=Standardised(),
        )
        regression.likelihood.observe(coefficients)
    return model


def _nuts(
    regression: Regression, mode: Mode, sampling: Sampling
) -> tuple[Array, dict[str, xr.Dataset]]:
    posterior, stats = sample(
        compile_model(pymc_model(regression, mode)),
        seed=sampling.seed,
        chains=CHAINS,
        draws=sampling.draws,
        tune=TUNE,
    )
    if not (convergence := check_convergence(posterior, stats)).converged:
        message = f"NUTS: {convergence!r}. Ask for more draws, or use fewer nodes or categories."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return posterior["coefficients"].to_numpy(), {"sample_stats": stats}
