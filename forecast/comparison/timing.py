"""A change in the TFR, split into level and timing.

Each order's TFR is its level times 1 - r, where r is the yearly rise in its mean age (Bongaarts
and Feeney 1998). The change in that product is split by weighting the change in each factor with
the mean of the other, which leaves no remainder. Only the rates are used, so any model will do.
"""

import numpy as np
import pandas as pd

from forecast.arrays import Array, ratio
from forecast.charts.parts.series import series
from forecast.comparison.pairs import Pair
from forecast.demography.schedules import moments
from forecast.results.result import Result
from forecast.summaries import RATES

_COLUMNS = ["year", "difference", "level", "timing"]
_FASTEST = 0.5  # years a year; a mean age that moves faster is that of a handful of births


def level_and_timing(pair: Pair) -> pd.DataFrame:
    """A row for each year that both have and at least one projects; none for two populations."""
    if not pair.same_population:
        return pd.DataFrame(columns=_COLUMNS, dtype=float).astype({"year": int})
    first = max(
        min(one.data.years[-1] for one in pair.both) + 1, *(one.data.years[0] for one in pair.both)
    )
    years = np.arange(first, pair.years[-1] + 1)
    orders = min(len(one.data.orders) for one in pair.both)
    (tfr, kept), (later_tfr, later_kept) = (_course(one, orders, years) for one in pair.both)
    level, later_level = tfr / kept, later_tfr / later_kept
    parts = (
        later_tfr - tfr,
        (later_level - level) * (kept + later_kept) / 2,
        (later_kept - kept) * (level + later_level) / 2,
    )
    columns = [years, *(part.sum(axis=-1) for part in parts)]
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True))).dropna(ignore_index=True)


def _course(result: Result, orders: int, years: Array) -> tuple[Array, Array]:
    """The TFR and 1 - r, each (year, order), of the mean rates scaled to the median TFR."""
    data, shown = result.data, series(result, "tfr")
    rates = np.concatenate([data.rates, result.draws[RATES].values.mean(axis=(0, 1))])
    rates = np.add.reduceat(rates, np.arange(orders), axis=-1)  # the last takes all higher ones
    total = np.concatenate([shown.observed, shown.forecast["q50"]])
    tfr = ratio(rates.sum(axis=1), rates.sum(axis=(1, 2))[:, None]) * total[:, None]
    # Both courses end together, so that the last year's r is one-sided in both.
    rows = years - data.years[0]
    mean_age = moments(data.ages + 0.5, rates[: max(rows[-1] + 1, 2)])[0]
    rise = np.clip(np.nan_to_num(np.gradient(mean_age, axis=0)), -_FASTEST, _FASTEST)
    return tfr[rows], 1 - rise[rows]
