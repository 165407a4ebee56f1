"""The chart files of `forecast measures`."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from forecast import measures
from forecast.charts import periods as charts
from forecast.charts.parts.style import credit, new_figure, save_figure, styled
from forecast.data import FertilityData
from forecast.demography.adjustment import counted_ages
from forecast.demography.tables import Convention
from forecast.measures.schedules import parity_exposure


def write_period_charts(
    data: FertilityData,
    table: pd.DataFrame,
    folder: Path,
    *,
    convention: Convention,
    smoothing: float,
) -> list[Path]:
    """Write the charts of `data` and its `period_measures` table, and return their paths."""
    paths = []
    note = credit(data.source, simulated=data.simulated)
    with styled():
        for name, title, figure in _figures(data, table, convention, smoothing):
            paths.append(folder / f"{name}.png")
            save_figure(figure, paths[-1], f"{data.title}: {title}", note=note)
    return paths


def _figures(
    data: FertilityData, table: pd.DataFrame, convention: Convention, smoothing: float
) -> Iterator[tuple[str, str, Figure]]:
    if data.has_orders:
        yield from _parity_figures(data, table, convention, smoothing)
    if len(data.years) == 1:
        return

    figure = new_figure()
    charts.plot_adjusted_tfr(table, figure.subplots())
    yield "adjusted_tfr", "observed and tempo-adjusted TFR", figure

    figure = new_figure()
    charts.plot_lexis_surface(measures.incidence_rates(data).sum("order"), figure.subplots())
    yield "lexis_surface", "fertility by year and age", figure


def _parity_figures(
    data: FertilityData, table: pd.DataFrame, convention: Convention, smoothing: float
) -> Iterator[tuple[str, str, Figure]]:
    year = data.years[-1]
    latest = measures.intensities(data).sel(year=year)
    counted = latest.copy(data=counted_ages(parity_exposure(data)))

    figure = new_figure()
    charts.plot_cumulated_intensities(latest.where(counted), figure.subplots())
    yield "cumulated_intensities", f"the chance of another birth, {year}", figure

    figure = new_figure()
    stable = measures.fertility_table(latest, convention=convention)
    charts.plot_stable_parities(stable, figure.subplots())
    yield "stable_parities", f"women by parity at the intensities of {year}", figure
    if len(data.years) == 1:
        return

    figure = new_figure()
    adjustment = measures.kohler_ortega(data, smoothing=smoothing, undefined="warn")
    schedules = adjustment[["intensities", "adjusted_intensities"]].sel(year=year)
    charts.plot_intensity_schedules(schedules.where(counted), figure.subplots())
    yield "intensities", f"observed and adjusted intensities, {year}", figure

    figure = new_figure(height=9)
    charts.plot_decomposition(table, list(figure.subplots(3, sharex=True)))
    yield "decomposition", "from births to the period fertility index", figure
