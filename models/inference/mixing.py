"""Rank-normalised split R-hat and effective sample sizes, of many elements at once.

Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Analysis 16(2). A test holds them
equal to ArviZ's, which take an element at a time and seconds to import. Draws are
(element, chain, draw), and a figure is (element,).
"""

import numpy as np
import pandas as pd
from scipy import fft
from scipy.special import ndtri

from forecast.arrays import Array

MIN_DRAWS = 4


def mixing(draws: Array) -> dict[str, Array]:
    """`r_hat`, `ess_bulk` and `ess_tail`. NaN with too few draws, and R-hat with one chain."""
    elements, chains, length = draws.shape
    if length < MIN_DRAWS:
        return {name: np.full(elements, np.nan) for name in ("r_hat", "ess_bulk", "ess_tail")}
    halves = np.concatenate([draws[..., : length // 2], draws[..., -(length // 2) :]], axis=1)
    bulk = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    tails = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = np.maximum(_r_hat(bulk), _r_hat(folded))
        ess_bulk = _effective_size(bulk)
        ess_tail = np.minimum(*(_effective_size(1.0 * (halves <= tail)) for tail in tails))
    return {
        "r_hat": np.where(chains > 1, r_hat, np.nan),
        "ess_bulk": ess_bulk,
        "ess_tail": np.where(np.isnan(ess_bulk), np.nan, ess_tail),
    }


def _normal_scores(draws: Array) -> Array:
    """z = Φ⁻¹((rank - 3/8) / (S + 1/4)), by rank among an element's S draws."""
    ranks = pd.DataFrame(draws.reshape(len(draws), -1).T).rank().to_numpy().T
    return np.asarray(ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4))).reshape(draws.shape)


def _variances(draws: Array) -> tuple[Array, Array]:
    """W within chains of N draws, and var⁺ = W (N - 1) / N + the variance of their means."""
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / draws.shape[2]) + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Array) -> Array:
    within, overall = _variances(draws)
    return np.sqrt(overall / within)


def _effective_size(draws: Array) -> Array:
    """S / (1 + 2 Σ ρ), with the autocorrelations ρ summed in pairs.

    The sum stops at the first pair that is not positive, and no pair counts for more than the one
    before (Geyer 1992). Draws that are all alike count in full.
    """
    elements, chains, length = draws.shape
    padded = fft.next_fast_len(2 * length)
    spectrum = fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)
    covariance = fft.irfft((np.abs(spectrum) ** 2).mean(axis=1), padded)[:, :length] / length
    within, overall = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / overall[:, None]
    correlation[:, 0] = 1

    count = max((length - 1) // 2, 1)
    pairs = correlation[:, : 2 * count].reshape(elements, count, 2).sum(axis=2)
    summed = np.logical_and.accumulate(pairs > 0, axis=1) & (np.arange(count) < count - 1)
    total = (np.minimum.accumulate(pairs, axis=1) * summed).sum(axis=1)
    # The next even lag is kept too, which steadies the estimate for antithetic chains.
    rows, stop = np.arange(elements), summed.sum(axis=1)
    even = correlation[rows, 2 * stop]
    last = np.where(pairs[rows, stop] >= 0, even, np.maximum(even, 0))
    size = chains * length
    effective = size / np.maximum(2 * total - 1 + last, 1 / np.log10(size))
    return np.where(np.ptp(draws, axis=(1, 2)) == 0, size, effective)
