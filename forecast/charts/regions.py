"""Regions fitted together. These charts draw on summaries, so no region's draws are made again."""

from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from forecast.arrays import Array
from forecast.charts.fans import PER_WOMAN
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    as_rates,
    axes_for,
    band_entries,
    draw_observed,
    draw_series,
    finish,
    percent,
    tick_scaled,
)
from forecast.charts.parts.series import (
    Series,
    known_years,
    landmark_years,
    quantiles,
    remembered,
    series,
)
from forecast.charts.parts.style import (
    COLOURS,
    FORECAST,
    MUTED,
    OBSERVED,
    band_alpha,
    draw_fan,
    plain,
)
from forecast.charts.population import count_in, in_ages, who_at
from forecast.data import FertilityData
from forecast.demography.schedules import mean_age_of
from forecast.errors import InputError
from forecast.latest.totals import ESTIMATED
from forecast.regions.parts import PLANNED
from forecast.regions.people.sharing import SharedPeople
from forecast.regions.people.tables import EVERYONE, planned_groups
from forecast.regions.results import RegionResults
from forecast.summaries import FAN

Shown = Literal["tfr", "ratio", "mean_age", "asfr", "births", "people"]
_WORDS = {
    "tfr": ("total fertility rate", PER_WOMAN),
    "ratio": ("TFR against the whole's", "Share of the whole's TFR"),
    "mean_age": ("mean age at birth", "Mean age of mothers"),
    "asfr": ("fertility by age", ""),
    "births": ("births", "Births"),
    "people": ("people on 1 January", ""),
}
_WHOLE = COLOURS[1]


def plot_region(
    results: RegionResults,
    region: str,
    ax: Axes | None = None,
    *,
    measure: Shown = "tfr",
    group: str = EVERYONE,
) -> Axes:
    """One region's or group's fan, beside the whole's median.

    `measure` is "tfr", its "ratio" to the whole's, "mean_age", "asfr" by age ten years ahead, or
    with a population projection "births", or the "people" of all ages or of a `group` of them.
    """
    check_choice("measure", measure, list(_WORDS))
    if measure == "people":
        return plot_people(results, region, ax, group=group)
    shown, ax = region_series(results, region, measure), axes_for(ax)
    (what, y), x = _WORDS[measure], "Year"
    if measure == "asfr":
        last, year = results.total.data.years[-1], landmark_years(results.total)[0]
        entries: list[Artist] = [draw_observed(ax, shown.observed, label=str(last), linewidth=1.1)]
        entries += [draw_fan(ax, shown.forecast.index, shown.forecast, label=str(year))]
        entries += band_entries()
        whole, x, y = series(results.total, "asfr", year=year).forecast["q50"], "Age", as_rates(ax)
    else:
        entries, whole = draw_series(ax, shown), _of_whole(results, measure)
    if len(whole):
        whole = whole[whole.index >= min([*shown.observed.index, *shown.forecast.index])]
        label = plain(results.total.data.name)
        entries += ax.plot(whole.index, whole, color=_WHOLE, linewidth=1.1, label=label, zorder=2)
    if measure == "ratio":
        percent(ax)
    if measure == "births":
        tick_scaled(ax.yaxis, 1)
    return finish(ax, f"{results._data_of(region).title}: {what}", entries, x=x, y=y)


def plot_people(
    results: RegionResults, region: str | None, ax: Axes | None = None, *, group: str
) -> Axes:
    """The people of one of the `planned_groups` in a region, a group of them, or the whole."""
    if (people := results.total.population) is None:
        mend = "Add them, as in results.with_population(forecast.read_people(file))."
        raise InputError("plot_region", "these regions have no people", mend)
    groups = planned_groups(people)
    check_choice("group", group, list(groups))
    data = results.total.data if region is None else results._data_of(region)
    fan, ages, ax = planned_rows(results, region, group)[list(FAN)], groups[group], axes_for(ax)
    past = fan["q50"][:0]
    if isinstance(results._people, SharedPeople):
        members = list(results if region is None else results.groups.get(region, [region]))
        counted = results._people.past.sel(region=members)
        last = None if ages[1] is None else ages[1] + 1
        past = pd.Series(
            counted.values[..., ages[0] : last].sum(axis=(0, 2)), counted["year"].values
        )
    entries = draw_series(ax, Series(past, fan))
    y = who_at(people, ages).capitalize() + count_in(ax.yaxis, fan["q975"].max())
    title = f"{data.title}: {who_at(people, ages)} aged {in_ages(ages)} on 1 January"
    return finish(ax, title, entries, x="Year", y=y)


def planned_rows(results: RegionResults, region: str | None, group: str) -> pd.DataFrame:
    """By year, the figures of a group of ages in a region, a group of them, or the whole."""
    data = results.total.data if region is None else results._data_of(region)
    rows = _rows(results, PLANNED)[data.title]
    return rows[rows["group"] == group].set_index("year")


def plot_ranking(
    results: RegionResults, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """The regions' TFRs against the whole's in a forecast year, by default the last.

    The whole's own uncertainty is left out, as it moves all regions together.
    """
    ranked, is_new = results.ranking(year), ax is None
    ax, rows = axes_for(ax), -np.arange(len(ranked))
    if is_new:
        ax.figure.set_figheight(1.6 + 0.22 * len(ranked))  # type: ignore[union-attr]
    for band, (low, high) in enumerate([("q025", "q975"), ("q10", "q90")]):
        ends = ranked[f"ratio_{low}"], ranked[f"ratio_{high}"]
        ax.hlines(rows, *ends, color=FORECAST, alpha=band_alpha(band), linewidth=7)
    entries = [*ax.plot(ranked["ratio_q50"], rows, "o", color=FORECAST, ms=4, label="Median")]
    ax.axvline(1, color=_WHOLE, linewidth=1.1)
    tick_scaled(ax.xaxis, 100, "%")
    ax.set_yticks(rows, [plain(name) for name in ranked["population"]])
    ax.set_ylim(rows[-1] - 0.7, 0.7)
    title = f"{results.total.data.title}: the regions in {ranked['year'][0]}"
    return finish(ax, title, [*entries, *band_entries()], x=_WORDS["ratio"][1], y="", whole=False)


def plot_pooling(
    results: RegionResults,
    ax: Axes | None = None,
    *,
    measure: Literal["level", "timing", "spread"] = "level",
) -> Axes:
    """Each region's departure in the last year of the data, as observed and as fitted, by size."""
    labels = {
        "level": _WORDS["ratio"][1],
        "timing": "Years later than the whole",
        "spread": "Share of the whole's spread of ages",
    }
    check_choice("measure", measure, list(labels))
    fits, ax = results.fits, axes_for(ax)
    table = fits.departures[fits.departures["measure"] == measure]
    births = np.maximum([data.births[-1].sum() for data in fits.regions.values()], 1)
    size = 4.5 if len(table) <= 60 else 2.5
    ax.axhline(float(measure != "timing"), color=_WHOLE, linewidth=1.1)
    ax.vlines(births, table["observed"], table["q50"], color=MUTED, linewidth=0.6)
    ax.vlines(births, table["q10"], table["q90"], color=FORECAST, alpha=0.3, linewidth=size)
    entries: list[Line2D] = []
    entries += ax.plot(
        births, table["observed"], "o", c=OBSERVED, mfc="none", ms=size, label="Observed"
    )
    entries += ax.plot(
        births, table["q50"], "o", c=FORECAST, ms=size, label="Fitted, with 80% interval"
    )
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if np.ptp(np.log10(births)) < 3 else (1,)))
    ax.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    if measure != "timing":
        percent(ax)
    year = fits.total.data.years[-1]
    title = f"{fits.total.data.title}: what pooling changed in the {measure} of {year}"
    return finish(ax, title, entries, x=f"Births in {year}", y=labels[measure], whole=False)


@remembered
def region_series(results: RegionResults, region: str, measure: str) -> Series:
    """What `plot_region` shows of a region or a group."""
    data, status = results._data_of(region), dict.fromkeys(known_years(results.total), ESTIMATED)
    if measure == "ratio":
        past = (_observed(data, "tfr") / _observed(results.total.data, "tfr")).dropna()
        return Series(past, quantiles(results._tfr_of(region) / results.total.tfr), status)
    rows = _rows(results, "population_births" if measure == "births" else measure)[data.title]
    if measure == "asfr":
        rows = rows[rows["year"] == landmark_years(results.total)[0]].set_index("age")
        return Series(pd.Series(data.rates[-1].sum(axis=-1), data.ages), rows[list(FAN)])
    past = _observed(data, measure)
    if measure == "births" and results.total.population.women_only:  # type: ignore[union-attr]
        past = past[:0]
    return Series(past, rows.set_index("year")[list(FAN)], status)


@remembered
def _rows(results: RegionResults, measure: str) -> dict[str, pd.DataFrame]:
    return dict(iter(results.summary(measure).groupby("population")))


def _observed(data: FertilityData, measure: str) -> pd.Series:
    rates = data.rates.sum(axis=-1)
    values: dict[str, Array] = {
        "tfr": rates.sum(axis=-1),
        "mean_age": mean_age_of(rates, data.ages),
        "births": data.births.sum(axis=(1, 2)),
    }
    return pd.Series(values[measure], data.years).where(data.exposure.any(axis=1))


def _of_whole(results: RegionResults, measure: str) -> pd.Series:
    """The whole's history and median, as one line."""
    if measure == "births":
        return pd.Series(dtype=float)
    shown = series(results.total, "tfr" if measure == "ratio" else measure)
    line = pd.concat([shown.observed, shown.forecast["q50"]])
    return pd.Series(1.0, line.index) if measure == "ratio" else line
