"""The fitted departures in a demographer's units, beside those that each region shows alone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.models.regions.curves import curves_of
from forecast.summaries import summarise

MEASURES = ("level", "timing", "spread")


def departure_table(
    regions: Mapping[str, FertilityData], whole: FertilityData, departures: xr.DataArray
) -> pd.DataFrame:
    """`RegionFits.departures`, from the posterior's (chain, draw, region, component)."""
    schedule = whole.rates[-1].sum(axis=-1)
    curves, tables = curves_of(schedule, departures.sizes["component"]), []
    for place, data in enumerate(regions.values()):
        fitted = schedule * np.exp(departures.values[:, :, place] @ curves.T)
        dims = ("chain", "draw", "measure")
        table = summarise(
            xr.DataArray(_against(fitted, schedule), {"measure": list(MEASURES)}, dims)
        )
        table.insert(0, "population", data.title)
        table.insert(2, "observed", _against(data.rates[-1].sum(axis=-1), schedule))
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _against(rates: Array, schedule: Array) -> Array:
    """Level, timing and spread, (..., measure), of (..., age) rates against the whole's."""
    (tfr, mean, width), (whole_tfr, whole_mean, whole_width) = _moments(rates), _moments(schedule)
    return np.stack([tfr / whole_tfr, mean - whole_mean, width / whole_width], axis=-1)


def _moments(rates: Array) -> tuple[Array, Array, Array]:
    ages, tfr = np.arange(rates.shape[-1]), rates.sum(axis=-1)
    mean = ratio(rates @ ages, tfr, np.nan)
    return tfr, mean, np.sqrt(np.maximum(ratio(rates @ ages**2, tfr, np.nan) - mean**2, 0))
