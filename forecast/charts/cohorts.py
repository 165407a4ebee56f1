"""Charts by cohort, among them Figures 1, 3 and 4 of Martinelle (1989)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from forecast.arrays import ratio
from forecast.charts.fans import PER_WOMAN, colour_at, several, titled
from forecast.charts.parts import wording
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    COHORT,
    as_rates,
    axes_for,
    draw_observed,
    draw_one_of_several,
    draw_series,
    finish,
    inner_entry,
    percent,
)
from forecast.charts.parts.series import Series, quantiles, remembered, series
from forecast.charts.parts.style import MUTED
from forecast.data import FertilityData, require_ages
from forecast.demography.cohorts import along_cohorts
from forecast.demography.orders import require_orders
from forecast.models.cohort.evidence import observed_and_predicted
from forecast.models.registry import MODELS
from forecast.models.settings import specify
from forecast.results.result import Result
from forecast.summaries import RATES

# Martinelle's example is a cohort seen to this age: well on its way, and far from finished.
_EXAMPLE_AGE = 32
_DASHED = (0, (3, 1.2))


def plot_completed_fertility(
    result: Result, ax: Axes | None = None, *, order: int | None = None
) -> Axes:
    """Children per woman by cohort, of all births or of one order, above those born so far."""
    shown, ax = series(result, "completed_fertility", order=order), axes_for(ax)
    entries = draw_series(ax, shown)
    if len(shown.forecast):
        cohorts = shown.joined.index.to_numpy()
        rates = _observed_rates(result.data, cohorts)
        so_far = np.nansum(rates if order is None else rates[[order - 1]], axis=(0, 2))
        # The youngest cohorts have hardly begun, and must not squeeze the fan to make room.
        low, high = ax.get_ylim()
        ax.set_ylim(max(low - 0.15 * (high - low), 0), high)
        entries += ax.plot(cohorts, so_far, ":", color=MUTED, linewidth=1.3, label="So far")
    title = titled(result, "completed fertility", order)
    return finish(ax, title, entries, x=COHORT, y=PER_WOMAN)


def plot_childlessness(result: Result, ax: Axes | None = None) -> Axes:
    """The share of each cohort's women who end without a child."""
    return _plot_share(result, ax, series(result, "childlessness"), "childlessness")


def plot_parity_share(result: Result, ax: Axes | None = None, *, parity: int = 2) -> Axes:
    """The share of each cohort's women who end with `parity` children; the last is open."""
    require_orders(result.data, "the parity distribution")
    check_choice("parity", parity, result.data.orders - 1)
    what = f"women with {wording.children(result.data, parity).lower()}"
    return _plot_share(result, ax, series(result, "parity_distribution", parity=parity), what)


def plot_progression_ratio(result: Result, ax: Axes | None = None, *, parity: int = 0) -> Axes:
    """The share of each cohort's women with `parity` children who go on to have another."""
    require_orders(result.data, "progression ratios")
    check_choice("parity", parity, result.data.orders[:-1] - 1)
    shown = series(result, "progression_ratios", parity=parity)
    what = f"progression {wording.progression(parity).lower()}"
    return _plot_share(result, ax, shown, what, "Share who go on")


def plot_cohort_rates(result: Result, ax: Axes | None = None, *, cohort: int | None = None) -> Axes:
    """Figure 4: one cohort's rates by age and any order, observed and then forecast.

    By default it is the cohort aged 32 at the jump-off, as in the paper.
    """
    require_ages(data := result.data, "a cohort's rates")
    cohort = example_cohort(data) if cohort is None else cohort
    last = int(result.draws["year"][-1])
    check_choice("cohort", cohort, range(data.years[0] - data.ages[-1], last - data.ages[0] + 1))
    past, future = _observed_rates(data, np.array([cohort]))[:, 0], _future_rates(result, cohort)
    ax = axes_for(ax)
    entries: list[Artist] = []
    for order, label in zip(data.orders, data.order_labels, strict=True):
        seen = pd.Series(past[order - 1], data.ages).dropna()
        ahead = quantiles(future.sel(order=order)) if future.size else pd.DataFrame()
        shown = Series(seen, ahead)
        if data.has_orders:
            entries.append(draw_one_of_several(ax, shown, colour_at(order - 1), f"Order {label}"))
        else:
            entries += draw_series(ax, shown)
    if future.size and data.has_orders:
        entries.append(inner_entry())
    title = titled(result, f"births to women born in {cohort}, observed and forecast")
    return finish(ax, title, entries, x="Age", y=as_rates(ax))


def plot_cohort_fit(result: Result, ax: Axes | None = None, *, cohort: int | None = None) -> Axes:
    """Figure 1: one cohort's observed rates by order, beside those of Martinelle's equation 1.

    Each order is predicted from the one before it, so first births have no prediction. By default
    it is the cohort aged 45 at the jump-off, or the nearest that was seen from age 20.
    """
    data = result.data
    require_orders(data, "Martinelle's equation 1")
    cohort = fitted_cohort(data) if cohort is None else cohort
    rates = observed_and_predicted(data, specify(result.fit.settings, MODELS["cohort"]), cohort)
    ax = axes_for(ax)
    entries: list[Artist] = []
    for order, label in zip(data.orders, data.order_labels, strict=True):
        one, colour = rates.sel(order=order).to_pandas(), colour_at(order - 1)
        entries.append(draw_observed(ax, one["observed"], colour, label=f"Order {label}"))
        draw_observed(ax, one["predicted"], colour, linestyle=":", markerfacecolor="none")
    entries.append(Line2D([], [], color=MUTED, linestyle=":", label="Predicted"))
    title = f"{data.title}: births to women born in {cohort}, observed and predicted"
    return finish(ax, title, entries, x="Age", y=as_rates(ax))


def plot_first_births(
    result: Result, ax: Axes | None = None, *, cohorts: int | Sequence[int] | None = None
) -> Axes:
    """Figure 3: first births per childless woman, against the share who are mothers already.

    Each curve follows one cohort from its first age, and is dashed where it is the forecast's
    median. It meets the horizontal axis at the share who ever become mothers.
    """
    data = result.data
    require_orders(data, "first births")
    possible = np.arange(data.years[0], int(result.draws["year"][-1]) + 1) - data.ages[0]
    chosen = several("cohort", _spaced(data) if cohorts is None else cohorts, possible)
    ax = axes_for(ax)
    entries: list[Artist] = []
    for shade, cohort in zip(np.linspace(0.82, 0.05, len(chosen)), chosen, strict=True):
        past = _observed_rates(data, np.array([cohort]))[0, 0]
        past = past[~np.isnan(past)]
        future = _future_rates(result, cohort).sel(order=1).values
        future = np.concatenate(future)  # the chains, end to end
        rates = np.hstack([np.broadcast_to(past, (len(future), len(past))), future])
        mothers = rates.cumsum(axis=1) - rates
        chance = ratio(rates, np.maximum(1 - mothers, 0), np.nan)
        x, y, seen = np.median(mothers, axis=0), np.median(chance, axis=0), len(past)
        colour = colormaps["viridis"](shade if len(chosen) > 1 else 0.3)
        entries += ax.plot(x[:seen], y[:seen], color=colour, label=str(cohort))
        ax.plot(x[max(seen - 1, 0) :], y[max(seen - 1, 0) :], color=colour, linestyle=_DASHED)
    entries.append(Line2D([], [], color=MUTED, linestyle=_DASHED, label="Forecast"))
    ax.set(xlim=(0, 1), ylim=(0, None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    title = titled(result, "first births against the share of mothers, by cohort")
    x_label, y_label = "Share who are mothers already", "First births per childless woman"
    return finish(ax, title, entries, x=x_label, y=y_label, whole=False)


def example_cohort(data: FertilityData) -> int:
    """The cohort that `plot_cohort_rates` shows unless it is given another."""
    return int(data.years[-1] - _EXAMPLE_AGE)


def fitted_cohort(data: FertilityData) -> int:
    """The cohort that `plot_cohort_fit` shows unless it is given another."""
    born = (data.years[:, None] - data.ages)[(data.exposure > 0) & (data.ages <= 20)]
    return int(max(data.years[-1] - 45, born.min(initial=data.years[-1] - 20)))


def _plot_share(
    result: Result, ax: Axes | None, shown: Series, what: str, y: str = "Share of women"
) -> Axes:
    ax = axes_for(ax)
    entries = draw_series(ax, shown)
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, 0), min(high, 1))
    percent(ax)
    return finish(ax, titled(result, what), entries, x=COHORT, y=y)


def _observed_rates(data: FertilityData, cohorts: np.ndarray) -> np.ndarray:
    """Rates as (order, cohort, age), NaN outside the data's years."""
    return along_cohorts(np.moveaxis(data.rates, -1, 0), data.years, data.ages, cohorts)


@remembered
def _future_rates(result: Result, cohort: int) -> xr.DataArray:
    """A cohort's rates in the forecast years, (chain, draw, age, order)."""
    rates = result.draws[RATES]
    ages = rates["age"][np.isin(rates["age"] + cohort, rates["year"])]
    return rates.sel(age=ages, year=ages + cohort).drop_vars("year")


def _spaced(data: FertilityData) -> list[int]:
    """Up to five cohorts, ten or five years apart, that were seen from their first age."""
    oldest, youngest = data.years[0] - data.ages[0], data.years[-1] - 22
    step = 10 if youngest - oldest >= 30 else 5
    return [c for c in range(oldest, youngest + 1) if c % step == 0][-5:] or [int(oldest)]
