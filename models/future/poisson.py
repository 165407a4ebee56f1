"""Poisson counts from uniform numbers, several times quicker than NumPy draws them."""

import numpy as np
from scipy.special import ndtri

from forecast.arrays import Array

_MANY = 6.0  # the mean from which counts are worked out from normal scores
_STEPS = 2**16
_SCORES = ndtri((np.arange(_STEPS) + 0.5) / _STEPS).astype(np.float32)
_MOST = 30  # that a mean below `_MANY` gives; the chance of more is under 1e-12


def poisson_quantile(chance: Array, mean: Array) -> Array:
    """The count at which the Poisson distribution of each `mean` passes each `chance`, in [0, 1).

    For small means the probabilities are added up. For the others, with z the normal score, it is
    Cornish and Fisher's expansion, whose distribution is nowhere off by more than 0.001:

        mean + z √mean + (z² - 1) / 6 - z (z² + 2) / (72 √mean), rounded
    """
    z, root = _SCORES.take((chance * _STEPS).astype(np.intp)), np.sqrt(np.maximum(mean, _MANY))
    counts = np.maximum(np.rint(mean + z * (root + z / 6 - (z * z + 2) / (72 * root)) - 1 / 6), 0)
    at = np.flatnonzero(mean < _MANY)
    mean, left = mean.take(at), chance.take(at)
    flat, probability = counts.reshape(-1), np.exp(-mean)
    flat[at] = 0
    for count in range(1, _MOST + 1):
        left -= probability
        # Rounding can leave a little of a chance near 1 that no further count uses up.
        if not (more := np.flatnonzero((left >= 0) & (probability > 1e-7))).size:
            break
        at, mean, left = at.take(more), mean.take(more), left.take(more)
        flat[at], probability = count, probability.take(more) * mean / count
    return flat.reshape(counts.shape)
