"""All the period measures of a population in one table."""

import numpy as np
import pandas as pd
import xarray as xr

from forecast.data import FertilityData
from forecast.demography.adjustment import counted_ages
from forecast.demography.tables import Convention, check_convention
from forecast.measures.decomposition import decompose
from forecast.measures.labels import as_orders, share, total
from forecast.measures.schedules import incidence_rates, intensities, moments, parity_exposure
from forecast.measures.tables import fertility_table
from forecast.measures.tempo import bongaarts_feeney, kohler_ortega, kohler_philipov

COLUMNS = (
    "tfr",
    "tfr_bongaarts_feeney",
    "patfr",
    "tfr_kohler_philipov",
    "tfr_kohler_ortega",
    "period_fertility_index",
    "births",
    "generation_size",
    "tempo_effect",
    "parity_composition_effect",
    "gamma",
    "delta",
    "mean_age",
    "variance",
    "mean_age_intensity",
    "variance_intensity",
    "mean_age_stable",
    "variance_stable",
    "progression_ratio",
    "birth_interval",
)
_COLUMNS_WITHOUT_ORDER = (
    "tfr",
    "tfr_bongaarts_feeney",
    "tfr_kohler_philipov",
    "births",
    "generation_size",
    "tempo_effect",
    "gamma",
    "delta",
    "mean_age",
    "variance",
)
ALL_BIRTHS_CAVEAT = (
    "Without birth order, tempo is read off the ages at all births. Those also fall when large "
    "families become rarer, which hides postponement or passes for earlier births."
)


def period_measures(
    data: FertilityData, *, convention: Convention = "hfd", smoothing: float = 1.0
) -> pd.DataFrame:
    """The table of `forecast measures`: a row for each `year` and `order`, with "total".

    A measure that has no meaning in a row is NaN. So is an adjustment whose tempo effect reaches
    1, with a warning that gives the cause, and every adjustment of a single year.

    Data without birth order have only the rows "total", and only the columns that need no
    parity. Their `tempo_effect`, `gamma` and `delta` are Kohler and Philipov's.
    """
    if not data.has_orders:
        check_convention(convention)
        return _without_order(data, smoothing)
    rates, observed = incidence_rates(data), intensities(data)
    table = fertility_table(observed, convention=convention)
    additive = {"tfr": total(rates, "age"), "patfr": table.patfr}
    additive["births"] = additive["tfr"].copy(data=data.births.sum(axis=1))
    by_order = {
        **_moments(rates, ""),
        **_moments(as_orders(observed * counted_ages(parity_exposure(data))), "_intensity"),
        **_moments(table.births, "_stable"),
        "progression_ratio": as_orders(table.progression_ratios),
        "birth_interval": table.birth_intervals(),
    }
    overall = _moments(total(rates, "order"), "")
    overall |= _moments(total(table.births, "order"), "_stable")

    if len(data.years) > 1:
        adjustment = kohler_ortega(data, smoothing=smoothing, undefined="warn")
        additive["tfr_bongaarts_feeney"] = bongaarts_feeney(data, undefined="warn").adjusted_tfr
        additive["tfr_kohler_philipov"] = kohler_philipov(
            data, smoothing=smoothing, undefined="warn"
        ).adjusted_tfr
        by_order |= {name: as_orders(adjustment[name]) for name in ("gamma", "delta")}
        for columns in (by_order, overall):
            parts = decompose(adjustment, by_order=columns is by_order, convention=convention)
            parts = parts.rename(adjusted_tfr="tfr_kohler_ortega")
            columns.update({name: parts[name] for name in COLUMNS if name in parts})

    rows = pd.MultiIndex.from_product(
        [data.years, [*data.order_labels, "total"]], names=["year", "order"]
    )
    by_order |= additive
    overall |= {name: total(values, "order") for name, values in additive.items()}
    cells = np.full((len(data.years), len(data.orders) + 1, len(COLUMNS)), np.nan)
    for column, name in enumerate(COLUMNS):
        if name in by_order:
            cells[:, :-1, column] = by_order[name].reindex(order=data.orders)
        if name in overall:
            cells[:, -1, column] = overall[name]
    return pd.DataFrame(cells.reshape(len(rows), -1), rows, COLUMNS).reset_index()


def _without_order(data: FertilityData, smoothing: float) -> pd.DataFrame:
    rates = incidence_rates(data)
    tfr = total(rates, "age")
    births = tfr.copy(data=data.births.sum(axis=1))
    found = {"tfr": tfr, "births": births, "generation_size": share(births, tfr)}
    found |= _moments(rates, "")
    if len(data.years) > 1:
        adjustment = kohler_philipov(data, smoothing=smoothing, undefined="warn")
        found |= {
            "tfr_bongaarts_feeney": bongaarts_feeney(data, undefined="warn").adjusted_tfr,
            "tfr_kohler_philipov": adjustment.adjusted_tfr,
            "tempo_effect": 1 - share(tfr, adjustment.adjusted_tfr),
            "gamma": adjustment.gamma,
            "delta": adjustment.delta,
        }
    columns = {name: values.sel(order=1).to_numpy() for name, values in found.items()}
    table = pd.DataFrame({"year": data.years, "order": "total", **columns})
    return table.reindex(columns=["year", "order", *_COLUMNS_WITHOUT_ORDER])


def _moments(schedule: xr.DataArray, suffix: str) -> dict[str, xr.DataArray]:
    return {f"{name}{suffix}": values for name, values in moments(schedule).items()}
