"""Lutz's contour maps (his Figures 1 to 3) and curves (Figures 4 to 6)."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MultipleLocator

from forecast.charts.parts.style import (
    OBSERVED,
    credit,
    new_figure,
    save_figure,
    styled,
)
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.histories import DimensionsFit
from forecast.histories.lutz.counts import OPEN_FROM

_LABELS = {
    "age": "Age",
    "marital_duration": "Years married",
    "interval": "Years since the last birth",
}
_LEVELS = (0, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 1)
_HELD_AT = {
    "age": (20, 25, 30, 35, 40),
    "marital_duration": (0, 1, 4, 8, 12),
    "interval": (0, 2, 5, 10),
}
# Cells of fewer people are not drawn: their shares are erratic, and the smallest are stray records.
_FEWEST, _FEWEST_FITTED = 10, 3
_CHANCE = "Chance of a birth in the year"


def plot_contour_map(
    fit: DimensionsFit,
    ax: Axes,
    *,
    x: str = "age",
    y: str = "marital_duration",
    fitted: bool = False,
) -> Axes:
    """The chance of a birth over two dimensions, shaded between contours; observed or fitted.

    Observed cells of under ten people are blank, and fitted cells of under three.
    """
    cells = fit.probabilities(f"{x}+{y}")
    column, fewest = ("q50", _FEWEST_FITTED) if fitted else ("observed", _FEWEST)
    chance = cells[column].where(cells["exposed"] >= fewest)
    surface = cells.assign(chance=chance).pivot(index=y, columns=x, values="chance")
    grid = surface.columns, surface.index, surface.to_numpy()
    mesh = ax.pcolormesh(*grid, cmap="YlGnBu", norm=BoundaryNorm(_LEVELS, 256), shading="nearest")
    ax.figure.colorbar(mesh, ax=ax, label=_CHANCE, ticks=_LEVELS, format="{x:g}")
    ax.grid(False)
    title = f"{'Fitted' if fitted else 'Observed'}: {_population(fit, x, y)}"
    ax.set(title=title)
    _label(ax.xaxis, x)
    _label(ax.yaxis, y)
    return ax


def plot_dimension(
    fit: DimensionsFit, ax: Axes, *, along: str = "age", holding: str | None = None
) -> Axes:
    """The fitted chance of a birth along one dimension, with 95% intervals.

    With `holding`, a curve for each of some values of that second dimension, beside the share
    observed at all its values together. Without it, the observed shares are points.
    """
    if holding is None:
        cells = fit.probabilities(along)
        _curve(ax, cells, along, "Fitted, with 95% interval", "C0")
        seen = cells[cells["exposed"] >= _FEWEST]
        ax.plot(seen[along], seen["observed"], ".", color=OBSERVED, label="Observed")
    elif holding == along:
        raise InputError("holding", f"{holding!r} is the curve's own dimension", "Give another.")
    else:
        cells = fit.probabilities(f"{along}+{holding}")
        levels = np.unique(cells[holding])
        nearest = np.abs(levels[:, None] - _HELD_AT[holding]).argmin(axis=0)
        for number, level in enumerate(levels[np.unique(nearest)]):
            _curve(ax, cells[cells[holding] == level], along, str(level), f"C{number}")
        sums = cells.groupby(along)[["births", "exposed"]].sum().query(f"exposed >= {_FEWEST}")
        ax.plot(sums["births"] / sums["exposed"], "--", color=OBSERVED, label="All, observed")
    ax.legend(title=_LABELS[holding] if holding else None)
    ax.set(ylabel=_CHANCE, ylim=(0, None))
    ax.set_title(_population(fit, along, holding or along).capitalize())
    _label(ax.xaxis, along)
    return ax


def save_dimension_charts(fit: DimensionsFit, folder: FilePath) -> None:
    """Write `curves.png` and, where two dimensions were fitted together, `contour_maps.png`."""
    alone = [model for model in fit.models if "+" not in model]
    pairs = [model.split("+") for model in fit.models if model.count("+") == 1]
    controlled = [("age", "marital_duration"), ("marital_duration", "age"), ("interval", "age")]
    controlled = [pair for pair in controlled if sorted(pair) in map(sorted, pairs)]
    single: list[tuple[str, str | None]] = [(along, None) for along in alone]
    rows = [list(panels) for panels in (single, controlled) if panels]
    note = credit("", simulated=fit.simulated)
    with styled():
        figure = new_figure(1 + 4.2 * len(alone), 0.5 + 4 * len(rows))
        for panels, part in zip(
            rows, figure.subfigures(len(rows), squeeze=False)[:, 0], strict=True
        ):
            axes = part.subplots(1, len(panels), squeeze=False)[0]
            for ax, (along, holding) in zip(axes, panels, strict=True):
                plot_dimension(fit, ax, along=along, holding=holding)
        save_figure(
            figure, Path(folder) / "curves.png", f"{fit.title}: dimensions of fertility", note=note
        )
        if not pairs:
            return
        figure = new_figure(12, 0.5 + 3.8 * len(pairs))
        for axes, (x, y) in zip(figure.subplots(len(pairs), 2, squeeze=False), pairs, strict=True):
            for ax, fitted in zip(axes, (False, True), strict=True):
                plot_contour_map(fit, ax, x=x, y=y, fitted=fitted)
        save_figure(
            figure, Path(folder) / "contour_maps.png", f"{fit.title}: chance of a birth", note=note
        )


def _curve(ax: Axes, cells: pd.DataFrame, along: str, label: str, colour: str) -> None:
    cells = cells[cells["exposed"] >= _FEWEST_FITTED]
    ax.plot(cells[along], cells["q50"], color=colour, label=label)
    band = cells[along], cells["q025"], cells["q975"]
    ax.fill_between(*band, color=colour, alpha=0.15, linewidth=0)


def _label(axis: Axis, dimension: str) -> None:
    axis.set_label_text(f"{_LABELS[dimension]}, on 1 January")
    axis.set_major_locator(MultipleLocator(5))
    axis.set_major_formatter(lambda at, _: f"{at:g}" + "+" * int(at == OPEN_FROM.get(dimension)))


def _population(fit: DimensionsFit, *dimensions: str) -> str:
    return next(
        str(test.population)
        for test in fit.tests.itertuples()
        if set(test.model.split("+")) == set(dimensions)
    )
