"""Period effects on first to fourth births: Figures 2 and 3 of Kravdal (2002)."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.style import (
    MUTED,
    credit,
    new_figure,
    save_figure,
    styled,
    whole_numbers,
)
from forecast.files import FilePath
from forecast.histories import FrailtyFit

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "separate": ("Separate models", {"color": "C1", "linestyle": "--"}),
    "joint": ("Joint model", {"color": "C0", "linestyle": "-"}),
    "control": ("Separate, with relative parity", {"color": "C2", "linestyle": ":"}),
}
_LINES = ("-", "--", "-", "-.", ":")


def plot_period_effects(fit: FrailtyFit, ax: Axes, *, model: str | None = None) -> Axes:
    """Figure 2: one model's median period effects, a line for each transition."""
    model = model or ("joint" if "joint" in fit.models else fit.models[0])
    effects = _rows(fit.period_effects(), "model", model)
    for number, transition in enumerate(fit.transitions.index):
        if len(rows := effects[effects["transition"] == transition]):
            line, label = _LINES[number], _births(transition)
            ax.plot(rows["year"], rows["q50"], line, color=f"C{number}", label=label)
    return _finish(fit, ax, _MODELS[model][0])


def plot_model_comparison(fit: FrailtyFit, ax: Axes, *, transition: str = "second") -> Axes:
    """Figure 3: one transition's period effects by each model, with 95% intervals."""
    effects = _rows(fit.period_effects(), "transition", transition)
    for model, rows in effects.groupby("model", sort=False):
        label, line = _MODELS[str(model)]
        ax.plot(rows["year"], rows["q50"], label=label, **line)
        if model != "control" or len(fit.models) == 1:
            band = rows["year"], rows["q025"], rows["q975"]
            ax.fill_between(*band, color=line["color"], alpha=0.15, linewidth=0)
    return _finish(fit, ax, _births(transition))


def save_frailty_charts(fit: FrailtyFit, folder: FilePath) -> None:
    """Write `period_effects.png` (Figure 2) and `model_comparison.png` (Figure 3)."""
    transitions = fit.period_effects()["transition"].unique()
    if not len(transitions):
        return
    note = credit("", simulated=fit.simulated)
    with styled():
        figure = new_figure(1 + 4.2 * len(fit.models), 4.8)
        axes = figure.subplots(1, len(fit.models), sharey=True, squeeze=False)[0]
        for ax, model in zip(axes, fit.models, strict=True):
            plot_period_effects(fit, ax, model=model).label_outer()
        axes[0].legend()
        save_figure(
            figure, Path(folder) / "period_effects.png", f"{fit.title}: period effects", note=note
        )

        figure = new_figure(13, 7.5)
        axes = figure.subplots(2, 3).ravel()
        for ax, transition in zip(axes, transitions, strict=False):
            plot_model_comparison(fit, ax, transition=transition)
        for ax in axes[len(transitions) :]:
            ax.set_axis_off()
        key = axes[0].get_legend_handles_labels()
        axes[len(transitions)].legend(*key, loc="center", title="Medians and 95% intervals")
        title = f"{fit.title}: period effects by model"
        save_figure(figure, Path(folder) / "model_comparison.png", title, note=note)


def _rows(effects: pd.DataFrame, column: str, value: str) -> pd.DataFrame:
    check_choice(column, value, effects[column].unique())
    return effects[effects[column] == value]


def _births(transition: str) -> str:
    order, _, ages = transition.partition(" ")
    return f"{order.capitalize()} births" + (f", ages {ages}" if ages else "")


def _finish(fit: FrailtyFit, ax: Axes, title: str) -> Axes:
    ax.axhline(1, color=MUTED, linewidth=0.8, zorder=1)
    ax.set(title=title, xlabel="Year", yscale="log")
    ax.set_ylabel(f"Hazard relative to {fit.reference_year} (log scale)")
    whole_numbers(ax.xaxis)
    low, high = ax.get_ylim()
    steps = (1, 2, 5) if high / low > 8 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    return ax
