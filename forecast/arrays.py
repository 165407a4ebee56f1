"""Array types and the one helper that every layer uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ratio(numerator: Array, denominator: Array, empty: float = 0.0) -> Array:
    """`numerator / denominator`, and `empty` where the denominator is not positive."""
    if np.all(denominator > 0):  # the usual case, and much the quicker
        return np.asarray(np.divide(numerator, denominator), float)
    shape = np.broadcast_shapes(np.shape(numerator), np.shape(denominator))
    return np.divide(
        numerator, denominator, out=np.full(shape, float(empty)), where=denominator > 0
    )
