"""Forecast rates as the whole births and the women that they came from, and back.

A simulated rate is a count of births over woman-years, in single precision. The yearly changes in
the counts take under a third of the room in a file. Each rate is checked, and one that its count
does not give back bit for bit is kept as it is.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr

from forecast.arrays import THREADS, Array
from forecast.summaries import RATE_DIMS, RATES, SAMPLE

_CHANGES = "births_change"
_ADDED = 128  # to each change, so that small rises and falls both have an upper byte of 0
_STORED = ("age", "order", *SAMPLE, "year")  # counts of like size lie together, and pack better
_BLOCK = 20  # draws, which stay in the processor's cache


def as_counts(draws: xr.Dataset, women: Array) -> xr.Dataset:
    """`draws` with counts and `women`, (year, age), in place of its rates, if most are counts.

    Where some are not, `other_rates` has those, and is 0 elsewhere.
    """
    rates = draws[RATES]
    if rates.dims != RATE_DIMS or not rates.size:
        return draws
    flat = rates.values.reshape(-1, *rates.shape[2:])
    divisor = np.repeat(women[..., None], rates.sizes["order"], axis=-1)
    if _counted(flat[:_BLOCK], divisor, np.int32)[1].mean() < 0.5:
        return draws
    most = np.fmax.reduce(flat, axis=0) * divisor
    kind = np.int32 if (most + _ADDED >= np.iinfo(np.int16).max).any() else np.int16
    changes = np.empty((*flat.shape[2:], *flat.shape[:2]), kind)
    others = np.zeros(flat.shape, flat.dtype)  # takes no memory until it is written to

    def count(first: int) -> bool:
        block = slice(first, first + _BLOCK)
        counts, exact = _counted(flat[block], divisor, kind)
        if not (all_exact := bool(exact.all())):
            counts[~exact] = 0
            others[block] = np.where(exact, 0, flat[block])
        counts[:, 1:] -= counts[:, :-1]
        changes[:, :, block] = (counts + _ADDED).transpose(2, 3, 0, 1)
        return all_exact

    with ThreadPoolExecutor(THREADS) as pool:
        exact = list(pool.map(count, range(0, len(flat), _BLOCK)))
    shape = [rates.sizes[dim] for dim in _STORED]
    parts = {
        _CHANGES: (_STORED, changes.reshape(shape), {**rates.attrs, "rates_as": str(rates.dtype)}),
        "women": (("year", "age"), women),
    }
    if not all(exact):
        parts["other_rates"] = RATE_DIMS, others.reshape(rates.shape)
    return draws.rename({RATES: _CHANGES}).assign(parts)


def as_rates(stored: xr.Dataset) -> xr.Dataset:
    """What was given to `as_counts`."""
    if _CHANGES not in stored:
        return stored
    changes, attributes = (
        stored[_CHANGES].transpose(*RATE_DIMS).values,
        dict(stored[_CHANGES].attrs),
    )
    rates, women = np.empty(changes.shape, attributes.pop("rates_as")), stored["women"].values
    for chain, own in enumerate(changes):
        for first in range(0, len(own), _BLOCK):
            block = slice(first, first + _BLOCK)
            counts = (own[block] - _ADDED).cumsum(axis=1, dtype=own.dtype)
            rates[chain, block] = _rates(counts, women[..., None])
    if "other_rates" in stored:
        others = stored["other_rates"].values
        np.copyto(rates, others, where=others != 0)
    whole = stored.rename({_CHANGES: RATES}).assign({RATES: (RATE_DIMS, rates, attributes)})
    return whole.drop_vars(["women", "other_rates"], errors="ignore")


def _counted(rates: Array, women: Array, kind: type[np.integer]) -> tuple[Array, Array]:
    """The nearest counts, and whether each gives its rate back."""
    with np.errstate(invalid="ignore"):
        counts = np.rint(rates * women).astype(kind)
        return counts, (_rates(counts, women) == rates) & (counts >= 0)


def _rates(births: Array, women: Array) -> Array:
    return (births / women).astype(np.float32)
