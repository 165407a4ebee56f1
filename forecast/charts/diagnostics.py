"""Charts of a fit: prior against posterior, rank plots and posterior predictive checks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from forecast.charts.fans import colour_at
from forecast.charts.parts import wording
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.diagnostics import cells, densities, predictive_ranks
from forecast.charts.parts.drawing import axes_for, band_entries, finish, percent
from forecast.charts.parts.series import fits_of, group, quantiles
from forecast.charts.parts.style import FORECAST, MUTED, OBSERVED, draw_fan
from forecast.results.result import Fit
from forecast.summaries import SAMPLE

_BINS = 20
_PRIOR: dict[str, Any] = {"facecolor": MUTED, "alpha": 0.35, "linewidth": 0}
_POSTERIOR: dict[str, Any] = {"facecolor": (FORECAST, 0.3), "edgecolor": FORECAST, "linewidth": 0.9}


def plot_prior_posterior(fit: Fit, ax: Axes | None = None, *, parameter: str) -> Axes:
    """A parameter's prior and posterior densities, with a row for each parity or path."""
    fit = _owner(fit, "parameter", parameter)
    rows, ax = densities(fit, parameter), axes_for(ax)
    for column, look in ((1, _PRIOR), (2, _POSTERIOR)):
        curves: list[Any] = [row[column] for row in rows]
        outlines = [np.column_stack([x, 0.92 * y - row]) for row, (x, y) in enumerate(curves)]
        ax.add_collection(PolyCollection(outlines, joinstyle="miter", **look))
    ax.autoscale_view()
    names = [str(next(iter(labels.values()), "")) for labels, _, _ in rows]
    ax.set_yticks(0.3 - np.arange(len(rows)), names)
    ax.set_ylim(1 - len(rows), 1)
    ax.tick_params(axis="y", length=0)
    ax.grid(False)
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    entries = [Patch(label="Prior", **_PRIOR), Patch(label="Posterior", **_POSTERIOR)]
    y = next(iter(rows[0][0])).capitalize() if names[0].isdigit() else ""
    return finish(ax, f"{fit.data.title}: {parameter}", entries, x="", y=y, whole=False)


def plot_ranks(
    fit: Fit, ax: Axes | None = None, *, parameter: str, at: Mapping[str, Any] | None = None
) -> Axes:
    """Each chain's histogram of a parameter's ranks among all draws. Mixed chains are flat.

    `at` picks an element, such as `{"parity": 1}`; the default is the first.
    Vehtari and others (2021), Bayesian Analysis 16(2).
    """
    fit = _owner(fit, "parameter", parameter)
    draws = group(fit, "posterior")[parameter]
    labels = _labels(draws, SAMPLE, at)
    values = draws.sel(labels).transpose(*SAMPLE).values
    ranks = (values.argsort(axis=None).argsort().reshape(values.shape) + 0.5) / values.size
    edges = np.linspace(0, 1, _BINS + 1)
    counts = np.array([np.histogram(chain, edges)[0] for chain in ranks])
    scale = 0.9 / counts.max()
    ax = axes_for(ax)
    chains = np.arange(len(values))
    for chain, heights in enumerate(scale * counts):
        colour = colour_at(chain)
        ax.stairs(chain + heights, edges, baseline=chain, fill=True, color=colour, alpha=0.7, lw=0)
    ax.hlines(chains + scale * counts.mean(), 0, 1, color=OBSERVED, linewidth=0.7, linestyle="--")
    named = chains[:: 1 + len(chains) // 9]
    ax.set_yticks(named + 0.4, [str(chain + 1) for chain in named])
    ax.set(xlim=(0, 1), ylim=(0, len(chains)), xticks=[0, 0.5, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(False)
    title = f"{fit.data.title}: {parameter} {wording.element(labels)}".strip()
    return finish(ax, title, [], x="Rank among all draws", y="Chain", whole=False)


def plot_predictive(
    fit: Fit, ax: Axes | None = None, *, variable: str, at: Mapping[str, Any] | None = None
) -> Axes:
    """One series of an observed variable over the intervals of the model's replications.

    `variable` is one of `fit.idata`'s observed data, and is drawn along its first dimension.
    `at` picks the series, such as `{"path": "quantum", "parity": 1}`; the default is the first.
    """
    fit = _owner(fit, "variable", variable)
    seen = group(fit, "observed_data")[variable]
    along = str(seen.dims[0])
    labels = _labels(seen, [along], at)
    fan = quantiles(group(fit, "posterior_predictive")[variable].sel(labels))
    ax = axes_for(ax)
    draw_fan(ax, fan.index, fan).set_linewidth(1.1)
    points = ax.plot(fan.index, seen.sel(labels), "o", color=OBSERVED, ms=2.8, label="Observed")
    name = wording.variable(variable)
    title = f"{fit.data.title}: {name}, {wording.element(labels)}".rstrip(", ")
    entries: list[Artist] = [*points, *band_entries()]
    x, y = along.replace("_", " ").capitalize(), name[:1].upper() + name[1:]
    return finish(ax, title, entries, x=x, y=y)


def plot_predictive_ranks(fit: Fit, ax: Axes | None = None, *, variable: str) -> Axes:
    """Where all of a variable's observed values fall among their replications.

    It is flat if the model is calibrated, a hump if its intervals are too wide, and a U if they
    are too narrow.
    """
    fit = _owner(fit, "variable", variable)
    ranks, edges = predictive_ranks(fit, variable), np.linspace(0, 1, 11)
    ax = axes_for(ax)
    shares = np.histogram(ranks, edges)[0] / len(ranks)
    ax.bar(edges[:-1], shares, 0.1, align="edge", color=FORECAST, alpha=0.6, edgecolor="white")
    even = ax.axhline(0.1, color=OBSERVED, linewidth=0.9, linestyle="--", label="If calibrated")
    ax.set(xlim=(0, 1), xticks=[0, 0.5, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    percent(ax)
    title = f"{fit.data.title}: {wording.variable(variable)}, all values"
    return finish(ax, title, [even], x="Rank among replications", y="Share of values", whole=False)


def _owner(fit: Fit, what: str, name: str) -> Fit:
    """The single model that has a "parameter" or an observed "variable"."""
    owners = {
        str(key): one
        for model, one in fits_of(fit).items()
        for key in (_parameters(one) if what == "parameter" else group(one, "observed_data"))
    }
    check_choice(what, name, list(owners))
    return owners[name]


def _labels(values: xr.DataArray, kept: Any, at: Mapping[str, Any] | None) -> dict[str, Any]:
    labels = next(cells(values, [dim for dim in values.dims if dim not in kept]))
    for dim, label in (at or {}).items():
        check_choice("dimension", dim, list(labels))
        check_choice(dim, label, values[dim].values.tolist())
    return {**labels, **(at or {})}


def _parameters(fit: Fit) -> list[str]:
    """Those that one model estimates, and those that it borrows."""
    return [name for name in fit.priors if name in group(fit, "posterior")]
