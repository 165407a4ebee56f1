"""Draws in few bytes. `templates/scripts/futures.js` reads them back."""

import base64
import math
import zlib
from fractions import Fraction

import numpy as np

from forecast.arrays import Array

UNDEFINED = -(2**29)  # the code of a value that a draw does not have


def fair_order(members: Array) -> Array:
    """An order of the draws in which any first so many are a fair sample.

    Each member's draws are shuffled and spread evenly, so it has its share from the start.
    """
    random, position = np.random.default_rng(0), np.empty(len(members))
    for name in np.unique(members):
        own = members == name
        position[own] = (random.permutation(own.sum()) + 0.5) / own.sum()
    return np.argsort(position, kind="stable")


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is at most `most`."""
    power = math.floor(math.log10(most) + 1e-9)
    steps = (float(f"{digit}e{power}") for digit in (5, 2, 1))
    return next(step for step in steps if step <= most * (1 + 1e-8))


def coded(values: Array, step: Fraction) -> Array:
    """Values in half steps: even on a multiple of `step`, and odd between two multiples.

    So a code tells exactly whether its value is below, at or above any multiple.
    """
    nearest = np.rint(values / float(step))
    # One division of whole numbers gives the very float that a user would type for the multiple.
    codes = 2 * nearest + np.sign(values - nearest * step.numerator / step.denominator)
    return np.where(np.isfinite(codes), codes, UNDEFINED).astype(np.int32)


def packed_paths(codes: Array) -> str:
    """Codes (time, draw), each as its change from the time before, which is small."""
    return _packed(np.diff(codes, axis=0, prepend=np.int32(0)))


def packed_tallies(codes: Array) -> dict[str, str]:
    """For each time in turn, the distinct codes as rising changes, and how many draws have each."""
    ordered = np.sort(codes, axis=1)
    is_new = np.ones(ordered.shape, bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(is_new)
    return {
        "codes": _packed(np.diff(ordered.ravel()[starts], prepend=0)),
        "counts": _packed(np.diff(starts, append=ordered.size)),
    }


def _packed(numbers: Array) -> str:
    """Whole numbers as deflated base64: their width in bytes, all lowest bytes, all next, ...

    The sign is the lowest bit, so that the higher bytes of small numbers are all zero.
    """
    signed = numbers.astype(np.int32, copy=False).ravel()
    folded = ((signed << 1) ^ (signed >> 31)).astype("<u4")
    width = max(math.ceil(int(folded.max()).bit_length() / 8), 1)
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # as small here as a full search, and quicker
    planes = folded.view(np.uint8).reshape(-1, 4).T[:width].tobytes()
    return base64.b64encode(deflate.compress(bytes([width]) + planes) + deflate.flush()).decode()
