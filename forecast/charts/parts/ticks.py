"""The ticks of a finished chart, drawn with fewer parts.

Matplotlib makes three lines and two texts for every tick, which is a quarter of the time that a
small chart takes. One line for all the marks, one for the grid and a text a label look the same.
"""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT
from matplotlib.ticker import NullLocator

from forecast.arrays import Array

_BELOW_DATA = 0.5


def freeze_ticks(ax: Axes) -> None:
    """Fix the ticks of axes that have their final size and limits. Call it inside `styled`."""
    for axis in (ax.xaxis, ax.yaxis):
        places, formatter = np.array(axis.get_majorticklocs()), axis.get_major_formatter()
        labels = np.array(formatter.format_ticks(list(places)))
        if formatter.get_offset():  # a power of ten at the axis's end, which only Matplotlib sets
            continue
        low, high = sorted(axis.get_view_interval())
        seen = np.abs(places - np.clip(places, low, high)) <= 1e-10 * (high - low)
        _draw(ax, axis, places[seen], labels[seen])
        axis.set_major_locator(NullLocator())


def _draw(ax: Axes, axis: Axis, places: Array, labels: Array) -> None:
    upright, asked = axis is ax.yaxis, axis.get_tick_params()
    style: Any = rcParams
    tick = "ytick" if upright else "xtick"
    length = asked.get("length", style[f"{tick}.major.size"])
    edge = ax.get_yaxis_transform() if upright else ax.get_xaxis_transform()

    def points(along: Any, across: Any) -> tuple[Any, Any]:
        return (across, along) if upright else (along, across)

    marker: Any = TICKLEFT if upright else TICKDOWN
    marks = Line2D(
        *points(places, np.zeros(len(places))),
        linestyle="",
        marker=marker,
        markersize=length,
        markeredgewidth=style[f"{tick}.major.width"],
        color=style[f"{tick}.color"],
    )
    ax.add_artist(marks).set(transform=edge, zorder=_BELOW_DATA, clip_on=False)
    if asked.get("gridOn"):
        ends = points(np.repeat(places, 3), np.tile([0, 1, np.nan], len(places)))
        grid = Line2D(*ends, color=style["grid.color"], linewidth=style["grid.linewidth"])
        ax.add_artist(grid).set(transform=edge, zorder=_BELOW_DATA)

    beside = ax.get_yaxis_text1_transform if upright else ax.get_xaxis_text1_transform
    transform, vertical, horizontal = beside(length + style[f"{tick}.major.pad"])
    look = {"va": vertical, "ha": horizontal, "color": style[f"{tick}.labelcolor"]}
    for place, label in zip(places, labels, strict=True):
        ax.text(*points(place, 0), str(label), transform=transform, **look)
