"""Charts of the period measures, among them Figures 1 to 3 of Ortega and Kohler (2002)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.style import MUTED, OBSERVED, whole_numbers
from forecast.errors import InputError
from forecast.measures import FertilityTable
from forecast.measures.labels import check_variables, checked

_ALONG_DIAGONAL: dict[str, Any] = {
    "rotation": 45,
    "rotation_mode": "anchor",
    "transform_rotates_text": True,
    "ha": "right",
    "size": "x-small",
    "clip_on": True,
}
_INDEXES: dict[str, tuple[str, dict[str, Any]]] = {
    "tfr": ("TFR", {"color": OBSERVED, "linewidth": 2.2, "zorder": 3}),
    "tfr_bongaarts_feeney": ("Bongaarts-Feeney", {"color": "C0", "linewidth": 1}),
    "tfr_kohler_philipov": ("Kohler-Philipov", {"color": "C2", "linestyle": "--"}),
    "tfr_kohler_ortega": ("Kohler-Ortega", {"color": "C1"}),
    "period_fertility_index": ("Period fertility index", {"color": "C3", "linestyle": "-."}),
}


def plot_intensity_schedules(adjustment: xr.Dataset, ax: Axes) -> Axes:
    """Figure 1: one year of `kohler_ortega`'s observed and adjusted intensities, by parity."""
    check_variables(adjustment, "adjustment", "intensities", "adjusted_intensities")
    observed = _only(adjustment.intensities, "age", "parity")
    adjusted = _only(adjustment.adjusted_intensities, "age", "parity")
    age = observed.age + 0.5
    lines = []
    for parity, label in enumerate(_parity_labels(observed)):
        ax.plot(age, observed[:, parity], color=f"C{parity}", linestyle=":")
        lines += ax.plot(age, adjusted[:, parity], color=f"C{parity}", label=label)
    lines.append(Line2D([], [], color=MUTED, label="Tempo-adjusted"))
    lines.append(Line2D([], [], color=MUTED, linestyle=":", label="Observed"))
    ax.legend(handles=lines)
    ax.set(xlabel="Age", ylabel="Births per woman-year at the parity", ylim=(0, None))
    return ax


def plot_cumulated_intensities(intensities: xr.DataArray, ax: Axes) -> Axes:
    """Figure 2: intensities, (age, parity), summed from each age on.

    The second scale reads a sum M as the chance of another birth, 1 - exp(-M).
    """
    intensities = _only(intensities, "age", "parity")
    ahead = np.flip(np.flip(intensities.to_numpy(), 0).cumsum(axis=0), 0)
    for parity, label in enumerate(_parity_labels(intensities)):
        ax.plot(intensities.age, ahead[:, parity], color=f"C{parity}", label=label)
    ax.legend()
    ax.set(xlabel="Age", ylabel="Intensities summed over the ages ahead", ylim=(0, None))
    chances = np.array([0, 0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99])
    scale = ax.secondary_yaxis("right")
    scale.set_yticks(-np.log1p(-chances), [f"{chance:.0%}" for chance in chances])
    scale.set_ylabel("Chance of another birth")
    return ax


def plot_stable_parities(table: FertilityTable, ax: Axes) -> Axes:
    """Figure 3: the women of one fertility table by parity, stacked, at each age."""
    women = _only(table.women.clip(min=0), "age", "parity")
    colours = [f"C{parity}" for parity in range(women.sizes["parity"])]
    ax.stackplot(women.age, women.T, labels=_parity_labels(women), colors=colours, alpha=0.85)
    ax.legend(loc="lower left", reverse=True, frameon=True)
    ax.set(xlabel="Age", ylabel="Share of women", ylim=(0, 1))
    ax.margins(x=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_adjusted_tfr(measures: pd.DataFrame, ax: Axes, *, order: str | int = "total") -> Axes:
    """Observed against tempo-adjusted TFR over time, from the table of `period_measures`."""
    _plot_indexes(_rows(measures, order), [name for name in _INDEXES if name in measures], ax)
    ax.set_xlabel("Year")
    return ax


def plot_decomposition(
    measures: pd.DataFrame, axes: Sequence[Axes], *, order: str | int = "total"
) -> Sequence[Axes]:
    """B = G (1 - r) (1 + d) PF over time, on three axes, from the table of `period_measures`."""
    if "period_fertility_index" not in measures:
        cause = "these measures are of data with no birth order, which the decomposition needs"
        raise InputError("plot_decomposition", cause, "Use `plot_adjusted_tfr`.")
    rows = _rows(measures, order)
    sizes, indexes, effects = axes
    sizes.plot(rows.births, color=OBSERVED, linewidth=2.2, label="Births")
    sizes.plot(rows.generation_size, color="C0", label="Mean generation size")
    sizes.set_ylabel("Number")
    sizes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    _plot_indexes(rows, ["tfr", "period_fertility_index"], indexes)
    effects.axhline(0, color=MUTED, linewidth=0.8)
    effects.plot(-rows.tempo_effect, color="C1", label="Tempo (−r)")
    effects.plot(rows.parity_composition_effect, color="C2", label="Parity composition (d)")
    effects.set(xlabel="Year", ylabel="Effect on births")
    effects.yaxis.set_major_formatter(PercentFormatter(1))
    for ax in (sizes, effects):
        ax.legend()
        whole_numbers(ax.xaxis)
    return axes


def plot_lexis_surface(
    rates: xr.DataArray, ax: Axes, *, label: str = "Births per woman-year"
) -> Axes:
    """Rates or intensities, (year, age), as a surface with every tenth cohort's diagonal."""
    rates = _only(rates, "year", "age")
    years, ages = (np.append(rates[dim], rates[dim][-1] + 1) for dim in ("year", "age"))
    mesh = ax.pcolormesh(years, ages, rates.T, cmap="magma_r", vmin=0)
    ax.figure.colorbar(mesh, ax=ax).set_label(label, parse_math=False)
    for cohort in range(int(years[0] - ages[-1]) // 10 * 10, int(years[-1] - ages[0]), 10):
        ax.plot(cohort + ages, ages, color=MUTED, linewidth=0.6)
        if years[0] + 7 <= cohort + ages[-1] <= years[-1]:
            ax.text(cohort + ages[-1] - 2, ages[-1] - 1, f"born {cohort}", **_ALONG_DIAGONAL)
    ax.set(xlabel="Year", ylabel="Age", xlim=years[[0, -1]], ylim=ages[[0, -1]])
    whole_numbers(ax.xaxis)
    ax.grid(False)
    return ax


def _plot_indexes(rows: pd.DataFrame, names: list[str], ax: Axes) -> None:
    for name in names:
        label, look = _INDEXES[name]
        ax.plot(rows[name], label=label, **look)
    ax.legend()
    ax.set_ylabel("Births per woman")
    whole_numbers(ax.xaxis)


def _rows(measures: pd.DataFrame, order: str | int) -> pd.DataFrame:
    check_choice("order", str(order), measures["order"].unique())
    return measures[measures["order"] == str(order)].set_index("year")


def _only(values: xr.DataArray, *dims: str) -> xr.DataArray:
    values = checked(values, "chart", *dims)
    if values.ndim > len(dims):
        raise InputError(
            "chart",
            f"it shows {' and '.join(dims)}, and the values have {values.dims[0]!r} too",
            "Select one with `.sel`, or sum or average over it.",
        )
    return values


def _parity_labels(values: xr.DataArray) -> list[str]:
    last = values.sizes["parity"] - 1
    return [f"Parity {parity}{'+' * (parity == last)}" for parity in range(last + 1)]
