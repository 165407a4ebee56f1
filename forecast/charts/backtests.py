"""Charts of a backtest. Each `plot_` function draws on Matplotlib axes and returns them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forecast.charts.parts import style
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import band_entries
from forecast.demography.orders import require_orders
from forecast.evaluation.regions import ALONE, SHARE_OF_WHOLE
from forecast.evaluation.scores import COVERAGES, LEVELS
from forecast.evaluation.targets import MEASURES, TOTAL, within_groups
from forecast.files import FilePath
from forecast.parallel.batch import file_stems
from forecast.summaries import FAN

if TYPE_CHECKING:
    from forecast.evaluation import Backtest


_BASELINE_LOOKS = {
    "frozen_rates": (style.MUTED, ":"),
    "five_year_trend": (style.COLOURS[4], "--"),
    "random_walk": (style.MUTED, "--"),
    "frozen_intensities": (style.COLOURS[5], "--"),
    "postponement_stops": (style.COLOURS[3], "-."),
    "postponement_continues": (style.COLOURS[6], "-."),
    SHARE_OF_WHOLE: (style.OBSERVED, "--"),
}
_SCORE_NAMES = {
    "crps": "CRPS (births per woman)",
    "error": "Error of the median (births per woman)",
    "coverage80": "Inside the 80% interval",
    "coverage95": "Inside the 95% interval",
    "width80": "Width of the 80% interval",
    "width95": "Width of the 95% interval",
}
_MAX_PANELS = 16
_MAX_CASE_ROWS = 60


def plot_calibration(backtest: "Backtest", ax: Axes, *, measure: str = "tfr") -> Axes:
    """The share of outcomes inside each interval. Below the diagonal, intervals are too narrow."""
    ax.plot([0, 1], [0, 1], color=style.OBSERVED, linewidth=0.8, label="calibrated")
    for row in _means(backtest, measure).dropna(subset="coverage80").to_dict("records"):
        covered = [row[name] for name in COVERAGES]
        ax.plot(np.divide(LEVELS, 100), covered, marker="o", markersize=4, **_look(row["method"]))
    ax.set(xlim=(0, 1), ylim=(0, 1.02), xticks=np.divide(LEVELS, 100), title=MEASURES[measure])
    ax.set(xlabel="Interval", ylabel="Outcomes inside it")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax


def plot_backtest_scores(
    backtest: "Backtest", ax: Axes, *, measure: str = "tfr", score: str = "crps"
) -> Axes:
    """Each method's mean score by horizon; for births to come, by age at the jump-off."""
    check_choice("score", score, _SCORE_NAMES)
    by = "age" if measure == "births_to_come" else "horizon"
    for method, rows in (
        _means(backtest, measure, by).dropna(subset=score).groupby("method", sort=False)
    ):
        marker = "o" if len(rows) == 1 else ""
        ax.plot(rows[by].astype(int), rows[score], marker=marker, **_look(method))
    ax.set(title=MEASURES[measure], ylabel=_SCORE_NAMES[score], ylim=(0, None))
    ax.set_xlabel("Age at the jump-off" if by == "age" else "Years ahead")
    style.whole_numbers(ax.xaxis)
    if score.startswith("coverage"):
        ax.axhline(int(score[-2:]) / 100, color=style.OBSERVED, linewidth=0.8)
        ax.set_ylim(0, 1.02)
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return ax


def plot_past_fans(
    backtest: "Backtest",
    ax: Axes,
    *,
    population: str | None = None,
    jump_offs: Sequence[int] | None = None,
    method: str | None = None,
    order: str = TOTAL,
) -> Axes:
    """Past forecasts of the TFR, with 80% and 95% bands, over what happened.

    By default they are the first model's, for the first population, from all its jump-offs.
    """
    population = population or next(iter(backtest.populations))
    check_choice("population", population, backtest.populations)
    data, method = backtest.populations[population], _method(backtest, method)
    if order != TOTAL:
        require_orders(data, "the TFR by order")
    check_choice("order", order, (TOTAL, *data.order_labels))
    scores = backtest.scores
    wanted = {"population": population, "method": method, "measure": "tfr", "order": order}
    fans = dict(list(scores[(scores[list(wanted)] == wanted).all(axis=1)].groupby("jump_off")))
    rates = within_groups(data, data.exposure) @ data.rates
    by_order = pd.DataFrame(rates.sum(axis=1), data.years, data.order_labels)
    observed = by_order.sum(axis=1) if order == TOTAL else by_order[order]
    for year in fans if jump_offs is None else jump_offs:
        check_choice("jump-off", year, fans)
        quantiles = np.vstack([np.full(len(FAN), observed[year]), fans[year][list(FAN)]])
        years = year + np.array([0, *fans[year]["horizon"]])
        style.draw_fan(ax, years, quantiles, colour=style.MODEL_COLOURS.get(method, style.FORECAST))
    ax.plot(observed, color=style.OBSERVED, linewidth=1.3, label="observed")
    ax.set_ylabel("TFR" if order == TOTAL else f"TFR of order {order}")
    style.whole_numbers(ax.xaxis)
    return ax


def plot_backtest_cases(
    backtest: "Backtest", ax: Axes, *, measure: str = "tfr", method: str | None = None
) -> Axes:
    """Each case's mean bias, by population and jump-off. Red forecasts were too high."""
    means = _means(backtest, measure, "population", "jump_off")
    means = means[means["method"] == _method(backtest, method)]
    bias = means.pivot(index="population", columns="jump_off", values="bias")
    reach = max(bias.abs().max().max(), 0.01)
    ax.imshow(bias, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    for (row, column), value in np.ndenumerate(bias.to_numpy()):
        if not np.isnan(value):
            colour = "white" if abs(value) > 0.6 * reach else style.OBSERVED
            ax.text(column, row, f"{value:+.2f}", ha="center", va="center", color=colour, size=8)
    ax.set_xticks(range(bias.shape[1]), bias.columns)
    ax.set_yticks(range(len(bias)), [style.plain(name) for name in bias.index])
    ax.set(xlabel="Jump-off", title=f"{MEASURES[measure]}: median less outcome, over all horizons")
    ax.grid(False)
    return ax


def write_backtest_charts(backtest: "Backtest", folder: FilePath) -> list[Path]:
    """Write the charts as PNG files, and return their paths."""
    paths = []
    with style.styled():
        for name, title, shown, figure in _figures(backtest):
            data = [backtest.populations[population] for population in shown]
            credits = dict.fromkeys(
                style.credit(one.source, simulated=one.simulated) for one in data
            )
            if backtest.hindsight:
                credits["Not in real time: the reference has seen years after a jump-off."] = None
            subject = shown[0] if len(shown) == 1 else f"{len(shown)} populations"
            paths.append(Path(folder, f"{name}.png"))
            style.save_figure(
                figure, paths[-1], f"{subject}: {title}", note=" ".join(credits).strip()
            )
    return paths


def _figures(backtest: "Backtest") -> Iterator[tuple[str, str, list[str], Figure]]:
    everyone, method = list(backtest.populations), _method(backtest, None)
    scores = ["crps"]
    if backtest.scores["coverage80"].notna().any():
        scores += ["coverage80", "width80"]
        figure = style.new_figure(11.5, 3.9)
        for ax, measure in zip(figure.subplots(1, 3), MEASURES, strict=True):
            plot_calibration(backtest, ax, measure=measure)
        _legend(figure)
        yield "calibration", "how often the intervals held the outcome", everyone, figure

    figure = style.new_figure(12, 0.8 + 2.9 * len(scores))
    for row, score in zip(figure.subplots(len(scores), 3, squeeze=False), scores, strict=True):
        for ax, measure in zip(row, MEASURES, strict=True):
            plot_backtest_scores(backtest, ax, measure=measure, score=score)
    _legend(figure)
    yield "scores", "scores of past forecasts", everyone, figure

    if 1 < len(everyone) <= _MAX_CASE_ROWS:
        columns = backtest.scores["jump_off"].nunique()
        figure = style.new_figure(max(8, 2 + 0.5 * columns), 1.8 + 0.3 * len(everyone))
        plot_backtest_cases(backtest, figure.subplots())
        yield "cases", f"where the {_words(method)} forecasts missed", everyone, figure

    for population, stem in file_stems(everyone).items():
        title = f"past {_words(method)} forecasts and what happened"
        yield f"fans_{stem}", title, [population], _fan_panels(backtest, population, method)


def _fan_panels(backtest: "Backtest", population: str, method: str) -> Figure:
    """A panel for each jump-off, since fans five years apart would hide each other."""
    years = backtest.scores.loc[backtest.scores["population"] == population, "jump_off"].unique()
    years = years[:: -(-len(years) // _MAX_PANELS)]
    columns = 2 if len(years) == 4 else min(len(years), 3 if len(years) <= 9 else 4)
    rows = -(-len(years) // columns)
    figure = style.new_figure(max(8, 1.5 + 3.2 * columns), max(3.8, 0.9 + 2.5 * rows))
    for place, year in enumerate(years):
        first = figure.axes[0] if place else None
        ax = figure.add_subplot(rows, columns, place + 1, sharex=first, sharey=first)
        plot_past_fans(backtest, ax, population=population, jump_offs=[year], method=method)
        ax.set(title=f"From {year}", ylabel="" if place % columns else ax.get_ylabel())
    median, observed = figure.axes[0].lines
    median.set_label("median")
    has_bands = backtest.scores["coverage80"].notna().any()
    bands = band_entries(to_hex(median.get_color())) if has_bands else []
    figure.legend(handles=[observed, median, *bands], loc="outside right center")
    return figure


def _legend(figure: Figure) -> None:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")


def _means(backtest: "Backtest", measure: str, *by: str) -> pd.DataFrame:
    check_choice("measure", measure, MEASURES)
    means = backtest.summary(*by)
    return means[means["measure"] == measure]


def _method(backtest: "Backtest", method: str | None) -> str:
    """The one asked for; else the first model, or a baseline with intervals if there is one."""
    if method is None:
        walks = not backtest.models and "random_walk" in backtest.baselines
        return "random_walk" if walks else backtest.methods[0]
    check_choice("method", method, backtest.methods)
    return method


def _look(method: str) -> dict[str, Any]:
    if method in _BASELINE_LOOKS:
        colour, dashes = _BASELINE_LOOKS[method]
        return {"color": colour, "linestyle": dashes, "linewidth": 1.2, "label": _words(method)}
    look = {"linestyle": ":" if method.endswith(ALONE) else "-", "linewidth": 2.2, "zorder": 3}
    colour = style.MODEL_COLOURS[method.removesuffix(ALONE)]
    return {"color": colour, "label": _words(method), **look}


def _words(method: str) -> str:
    return method.replace("_", " ").replace("five year", "five-year")
