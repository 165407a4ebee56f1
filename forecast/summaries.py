"""From draws to tables of means and quantiles."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import THREADS, Array
from forecast.errors import InputError

SAMPLE = ("chain", "draw")
# The name and the dimensions of a forecast's draws of the rates.
RATES, RATE_DIMS = "asfr_by_order", (*SAMPLE, "year", "age", "order")
COUNTED = "latest_births"  # the name of its draws of the births that later totals count
FAN = {"q025": 0.025, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q975": 0.975}
QUANTILES = tuple(FAN.values())
_BLOCK = 250_000  # values sorted at a time, which stay in the processor's cache


def summarise(draws: xr.DataArray, *, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
    """A row a cell: its labels, then `mean` and the quantiles, as `q025, q10, q50, q90, q975`.

    `draws` has the dimensions `chain` and `draw`. A cell that is undefined in some draws, such as
    the mean age of an order without births, is summarised over the others.
    """
    if np.ndim(quantiles) != 1:
        raise InputError("quantiles", f"{quantiles!r} is not a list", "Give [0.1, 0.9], say.")
    if not all(isinstance(level, Real) and 0 < level < 1 for level in quantiles):
        raise InputError(
            "quantiles", f"{list(quantiles)} are not all between 0 and 1", "Give 0.9 for 90%."
        )
    ordered = draws.transpose(*SAMPLE, ...)
    cells = ordered.dims[2:]
    values = ordered.values.reshape(math.prod(ordered.shape[:2]), math.prod(ordered.shape[2:]))
    step = max(_BLOCK // max(len(values), 1), 1)
    blocks = np.split(values, range(step, values.shape[1], step), axis=1)
    with ThreadPoolExecutor(THREADS) as pool:
        each = pool.map if len(blocks) > 1 else map
        figures = np.hstack(list(each(partial(_figures, quantiles=quantiles), blocks)))
    table = pd.DataFrame(figures.T, columns=["mean", *map(_column, quantiles)])
    if not cells:
        return table
    labels = pd.MultiIndex.from_product([draws[dim].values for dim in cells], names=cells)
    return table.set_axis(labels).reset_index()


def _figures(draws: Array, quantiles: Sequence[float]) -> Array:
    """The mean and the quantiles, (figure, cell), from (draw, cell)."""
    kind = np.float32 if draws.dtype == np.float32 else float  # which sorts in half the time
    values = np.array(np.ascontiguousarray(draws).T, dtype=kind, order="C")
    values.sort(axis=1)  # puts NaN last, and is quicker than selecting several quantiles
    known = np.full(len(values), values.shape[1])
    lacking = np.isnan(values[:, -1:]).any(axis=1)
    known[lacking] -= np.isnan(values[lacking]).sum(axis=1)
    figures = np.full((1 + len(quantiles), len(values)), np.nan)
    for count in np.unique(known[known > 0]):
        alike = known == count
        sample = values[:, :count] if alike.all() else values[alike, :count]
        low, part = np.divmod(np.multiply(quantiles, count - 1), 1)
        ends = (np.minimum(at, count - 1).astype(int) for at in (low, low + 1))
        lower, upper = (sample[:, at].astype(float) for at in ends)
        mean = sample.mean(axis=1, dtype=float)
        figures[:, alike] = np.vstack([mean, (lower + part * (upper - lower)).T])
    return figures


def _column(level: float) -> str:
    return "q" + f"{level:.8f}"[2:].rstrip("0").ljust(2, "0")
