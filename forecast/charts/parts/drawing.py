"""The parts that the forecast's charts are put together from."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator, Formatter, MaxNLocator

from forecast.charts.parts.series import Series
from forecast.charts.parts.style import (
    FORECAST,
    MUTED,
    OBSERVED,
    band_alpha,
    draw_fan,
    plain,
    styled,
    whole_numbers,
)
from forecast.charts.parts.wording import number
from forecast.latest.totals import ESTIMATED

INNER = ["q10", "q50", "q90"]
COHORT = "Women's year of birth"
KEY_ROW = 14  # points
_LETTER = 0.072  # inches, about, in a key


def axes_for(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new pyplot figure in the package's style."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    with styled():
        return pyplot.figure(figsize=(8, 4.8), layout="constrained").subplots()


def draw_observed(ax: Axes, values: pd.Series, colour: str = OBSERVED, **look: Any) -> Line2D:
    """Draw observations as a line, with points where they are few or far between."""
    is_sparse = 0 < values.count() < 4 or (np.diff(values.index) > 1).any()
    look = {"marker": "o" if is_sparse else "", "markersize": 3, "zorder": 3, **look}
    return ax.plot(values.index, values.to_numpy(), color=colour, **look)[0]


def draw_series(ax: Axes, shown: Series) -> list[Artist]:
    """Draw the history and the fan that goes on from it, and return the entries of their key."""
    entries: list[Artist] = []
    if len(shown.observed):
        entries.append(draw_observed(ax, shown.observed, label="Observed"))
    if len(shown.forecast):
        entries.append(draw_fan(ax, shown.joined.index, shown.joined, label="Median"))
        entries += band_entries()
    entries[1:1] = draw_known(ax, shown)
    return entries


def draw_known(ax: Axes, shown: Series, colour: str = OBSERVED) -> list[Artist]:
    """Mark the years of later figures: observed ones go on the line, estimated ones are rings."""
    medians = shown.forecast["q50"]
    estimated = [year for year, status in shown.status.items() if status == ESTIMATED]
    if seen := [year for year in shown.status if year not in estimated]:
        line = pd.concat([shown.observed[-1:], medians[seen]])
        draw_observed(ax, line.reindex(range(line.index[0], seen[-1] + 1)), colour, marker="")
    if not estimated:
        return []
    look: dict[str, Any] = {"markersize": 4, "markerfacecolor": "white", "zorder": 4}
    return [*ax.plot(estimated, medians[estimated], "o", color=colour, label="Estimated", **look)]


def draw_one_of_several(ax: Axes, shown: Series, colour: str, label: str) -> Line2D:
    """Draw a history and its 80% band in one colour, with the median dashed."""
    history = draw_observed(ax, shown.observed, colour, label=plain(label))
    if len(shown.forecast):
        median = draw_fan(ax, shown.joined.index, shown.joined[INNER], colour=colour)
        median.set(linestyle=(0, (3, 1.2)), linewidth=1.4)
    draw_known(ax, shown, colour)
    return history


def band_entries(colour: str = FORECAST) -> list[Artist]:
    """The key to a fan's two bands."""
    inner = 1 - (1 - band_alpha(0)) * (1 - band_alpha(1))
    return [
        Patch(facecolor=colour, alpha=inner, label="80%"),
        Patch(facecolor=colour, alpha=band_alpha(0), label="95%"),
    ]


def inner_entry(colour: str = MUTED) -> Artist:
    """The key to 80% bands that are drawn alone."""
    return Patch(facecolor=colour, alpha=0.22, label="80%")


class _Scaled(Formatter):
    """Ticks in another unit, all with as many decimals as the finest of them needs."""

    def __init__(self, factor: float, unit: str, signed: bool) -> None:
        self.factor, self.unit, self.signed = factor, unit, signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        scaled = [round((x if self.signed else abs(x)) * self.factor, 6) + 0.0 for x in values]
        decimals = next(n for n in range(7) if all(round(x, n) == x for x in scaled))
        return [number(x, f",.{decimals}f") + self.unit for x in scaled]


def tick_scaled(axis: Axis, factor: float, unit: str = "", *, signed: bool = True) -> None:
    """Tick an axis at round values, multiplied by `factor` and followed by `unit`."""
    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_Scaled(factor, unit, signed))


def percent(ax: Axes) -> None:
    """Tick the vertical axis in percent."""
    tick_scaled(ax.yaxis, 100, "%")


def as_rates(ax: Axes) -> str:
    """Tick the vertical axis of rates from 0 and per thousand, and return its label."""
    ax.set_ylim(bottom=0)
    tick_scaled(ax.yaxis, 1000)
    return "Births per 1,000 women"


def finish(
    ax: Axes, title: str, entries: Sequence[Artist], *, x: str, y: str, whole: bool = True
) -> Axes:
    """Label a chart, and put its key between the title and the data, where it hides nothing."""
    inches = ax.bbox.width / ax.figure.dpi
    if entries:
        labels = [textwrap.fill(str(one.get_label()), int(inches * 12)) for one in entries]
        ax.legend(
            entries,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=_columns(labels, inches),
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.2,
            borderpad=0.2,
            columnspacing=1.1,
            handlelength=1.4,
            handletextpad=0.45,
        )
    set_heading(ax, textwrap.fill(title, max(int(inches * 12), 30)))
    ax.set(xlabel=x, ylabel=y)
    if type(ax.yaxis.get_major_locator()) is AutoLocator:
        ax.locator_params("y", steps=[1, 2, 5, 10])
    if whole:
        whole_numbers(ax.xaxis, most=min(round(1 + 1.6 * inches), 10))
        first, last = ax.dataLim.intervalx
        if last - first < 2:
            ax.set_xlim(first - 1, last + 1)
        else:
            ax.set_xmargin(0.01)
    return ax


def set_heading(ax: Axes, title: str) -> None:
    """Title a chart in plain text, above its key."""
    look: dict[str, Any] = {"loc": "left", "y": 1, "fontsize": 10.5, "parse_math": False}
    ax.set_title(title, pad=7 + KEY_ROW * key_rows(ax), **look)


def key_rows(ax: Axes) -> int:
    """The lines that a chart's key takes."""
    key = ax.get_legend()
    if key is None:
        return 0
    labels = [text.get_text() for text in key.get_texts()]
    rows = math.ceil(len(labels) / _columns(labels, ax.bbox.width / ax.figure.dpi))
    return rows + sum(label.count("\n") for label in labels)


def _columns(labels: Sequence[str], inches: float) -> int:
    """The fewest columns that give the fewest rows that fit."""
    for rows in range(1, len(labels)):
        longest = [max(map(len, labels[at : at + rows])) for at in range(0, len(labels), rows)]
        if sum(_LETTER * letters + 0.33 for letters in longest) <= inches + 0.15:
            return len(longest)
    return 1
