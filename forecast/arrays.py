"""What every layer's work on arrays needs: their type, a safe ratio, and the cores to use."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def usable_cores() -> int:
    """The cores that this process may use. A job on a cluster often has few of its machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


THREADS = min(usable_cores(), 4)


def ratio(numerator: Array, denominator: Array, empty: float = 0.0) -> Array:
    """`numerator / denominator`, and `empty` where the denominator is not positive."""
    if np.all(denominator > 0):  # the usual case, and much the quicker
        return np.asarray(np.divide(numerator, denominator), float)
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(
        numerator, denominator, out=np.full(shape, float(empty)), where=denominator > 0
    )


def knot_weights(values: Array, knots: Array, axis: int = -1) -> Array:
    """The weights, with the knots along `axis`, that interpolate linearly and hold at the ends."""
    return np.stack([np.interp(values, knots, row) for row in np.eye(len(knots))], axis)


def like(values: Array, shape: tuple[int, ...]) -> Array:
    """An empty array of floats, with the precision and the layout in memory of `values`."""
    return np.empty_like(values, np.result_type(values, np.float32), shape=shape)


def single(values: Array) -> Array:
    """In single precision, which is far finer than a forecast and about twice as quick."""
    return np.ascontiguousarray(values, np.float32)


def to_bits(values: Array, bits: int) -> Array:
    """In single precision with so many significant bits, of 24. The rest would only fill a file."""
    spare = 24 - bits
    return ((single(values).view(np.int32) + (1 << spare - 1)) >> spare << spare).view(np.float32)


def chains_end_to_end(draws: Array) -> Array:
    """(chain, draw, ...) as (draw, ...)."""
    return draws.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])
