"""The one distribution of the forecasting models: heavy-tailed shocks that parities share."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from forecast.arrays import Array
from forecast.models.formulas import namespace

DEGREES_OF_FREEDOM = 5.0


@dataclass(frozen=True)
class Shocks:
    """A multivariate Student-t for each row of arrays or tensors.

    Attributes:
        mean: What is expected of each value, (..., row, parity) or (..., row, series, parity).
        scale: The size of its surprise.
        correlation: Between any two values along the last axis; its own last axis has length 1.
        freedom: Degrees of freedom. A row's values share one heavy tail.
        axes: The axes of one row: 1, or 2 with several series.
    """

    mean: Any
    scale: Any
    correlation: Any = 0.0
    freedom: float = DEGREES_OF_FREEDOM
    axes: int = 1

    def log_density(self, value: Any, shape: tuple[int, ...] | None = None) -> Any:
        """Of each row, (..., row). A tensor needs its `shape` to be given."""
        xp, within = namespace(value, self.mean, self.scale), tuple(range(-self.axes, 0))
        shape = shape or value.shape
        count, parities = math.prod(shape[-self.axes :]), shape[-1]
        standard = (value - self.mean) / self.scale
        shared = standard.sum(axis=-1, keepdims=True) / parities
        apart, together = 1 - self.correlation, 1 + (parities - 1) * self.correlation
        distance = ((standard - shared) ** 2 / apart + shared**2 / together).sum(axis=within)
        narrowing = ((parities - 1) * xp.log(apart) + xp.log(together)) / (2 * parities)
        volume = (xp.log(self.scale) + narrowing + xp.zeros_like(standard)).sum(axis=within)
        power = (self.freedom + count) / 2
        constant = math.lgamma(power) - math.lgamma(self.freedom / 2)
        constant -= count / 2 * math.log(self.freedom * math.pi)
        return constant - volume - power * xp.log1p(distance / self.freedom)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Random values in the given shape."""
        tails = heavy_tails((*shape[: -self.axes], *[1] * self.axes), rng, self.freedom)
        return self.mean + self.scale * tails * shared_normal(shape, self.correlation, rng)


def heavy_tails(
    shape: tuple[int, ...], rng: np.random.Generator, freedom: float = DEGREES_OF_FREEDOM
) -> Array:
    """The factors that turn normal values into Student-t ones."""
    return np.sqrt(freedom / rng.chisquare(freedom, shape))


def shared_normal(
    shape: tuple[int, ...],
    correlation: Array | float,
    rng: np.random.Generator,
    *,
    mirrored: bool = False,
) -> Array:
    """Standard normal values with one correlation along the last axis."""
    normal = partial(mirrored_normal, rng=rng) if mirrored else rng.standard_normal
    both = normal((*shape[:-1], shape[-1] + 1))
    return np.sqrt(correlation) * both[..., :1] + np.sqrt(1 - correlation) * both[..., 1:]


def mirrored_normal(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Standard normal values whose second half along the first axis is minus the first half.

    Such antithetic pairs balance each other, so a median wobbles less from year to year.
    The second axis is drawn outermost, so a longer forecast begins with the same values.
    """
    half = rng.standard_normal((shape[1], (shape[0] + 1) // 2, *shape[2:])).swapaxes(0, 1)
    return np.concatenate([half, -half])[: shape[0]]
