"""Tempo against quantum: what postponement did to the TFR, and the tempo model's paths."""

import warnings
from typing import Literal

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from forecast.charts.fans import PER_WOMAN, titled
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    axes_for,
    band_entries,
    draw_observed,
    finish,
    percent,
)
from forecast.charts.parts.series import Series, group, quantiles, remembered, series
from forecast.charts.parts.style import COLOURS, MUTED, OBSERVED, draw_fan
from forecast.data import FertilityData
from forecast.demography.orders import require_orders
from forecast.errors import ForecastWarning, InputError
from forecast.measures import kohler_ortega, kohler_philipov
from forecast.results.result import Result

PATHS = {
    "gamma": ("pace of postponement (γ)", "Years later each year"),
    "delta": ("widening of the schedule (δ)", "Change in spread each year"),
    "quantum": ("quantum", "Level against the jump-off"),
}


def plot_tempo_effect(result: Result, ax: Axes | None = None) -> Axes:
    """The observed TFR beside the tempo-adjusted one; the gap is the effect.

    The adjustment is Kohler and Ortega's, or without birth order Kohler and Philipov's.
    """
    tfr, adjusted = series(result, "tfr").observed, adjusted_tfr(result.data)
    adjusted = adjusted.where(tfr.notna())
    ax = axes_for(ax)
    entries: list[Artist] = [
        draw_observed(ax, tfr, label="Observed"),
        draw_observed(ax, adjusted, COLOURS[1], label="Without tempo effects"),
    ]
    ax.fill_between(tfr.index, tfr, adjusted, color=COLOURS[1], alpha=0.12, linewidth=0)
    title = titled(result, "observed and tempo-adjusted total fertility rate")
    return finish(ax, title, entries, x="Year", y=PER_WOMAN)


def plot_tempo_path(
    result: Result,
    ax: Axes | None = None,
    *,
    path: Literal["gamma", "delta", "quantum"] = "gamma",
    parity: int = 0,
) -> Axes:
    """The tempo model's γ, δ or quantum at one parity: the estimated trend, then the forecast.

    The quantum is relative to the jump-off, so it starts there. Without birth order there is one
    path, that of all births.
    """
    check_choice("path", path, list(PATHS))
    if parity != 0:
        require_orders(result.data, "a path by parity")
    check_choice("parity", parity, result.data.orders - 1)
    tempo = tempo_part(result)
    if tempo is None:
        raise InputError(
            "plot_tempo_path",
            "this forecast has no draws of the tempo model",
            'Fit with model="tempo" or "ensemble".',
        )
    ax = axes_for(ax)
    entries: list[Artist] = []
    ahead = quantiles(tempo.draws[path].sel(parity=parity))
    if path == "quantum":
        ahead = Series(pd.Series({result.data.years[-1]: 1.0}), ahead).joined
    else:
        trend = group(tempo.fit, "posterior")[path].isel(parity=parity, missing_dims="ignore")
        past = quantiles(trend.dropna("year"))
        entries.append(draw_fan(ax, past.index, past, colour=OBSERVED, label="Estimated"))
        ahead = pd.concat([past[-1:], ahead])
    entries += [draw_fan(ax, ahead.index, ahead, label="Median"), *band_entries()]
    ax.axhline(1 if path == "quantum" else 0, color=MUTED, linewidth=0.8, zorder=1)
    if path != "gamma":
        percent(ax)
    what, unit = PATHS[path]
    order = parity + 1 if result.data.has_orders else None
    return finish(ax, titled(result, what, order), entries, x="Year", y=unit)


def tempo_part(result: Result) -> Result | None:
    """The tempo model's share of a result, if it has one. A region has no paths of its own."""
    part = result if result.fit.model == "tempo" else result._members_paths.get("tempo")
    return part if part is not None and "gamma" in part.draws else None


@remembered
def adjusted_tfr(data: FertilityData) -> pd.Series:
    """The tempo-adjusted TFR by year; NaN where an order's cannot be found."""
    adjust = kohler_ortega if data.has_orders else kohler_philipov
    with warnings.catch_warnings():
        # The gaps show in the chart, and the report counts them.
        warnings.simplefilter("ignore", ForecastWarning)
        adjustment = adjust(data, undefined="warn")
    return adjustment["adjusted_tfr"].sum("order", skipna=False).to_series()
