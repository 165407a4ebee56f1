"""Forecasts beside each other: an ensemble's models, a scenario, and an office's own paths."""

from dataclasses import replace
from typing import Any, Literal

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from forecast.charts.fans import PER_WOMAN, titled
from forecast.charts.parts import wording
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    COHORT,
    INNER,
    axes_for,
    draw_known,
    draw_observed,
    draw_series,
    finish,
    inner_entry,
    percent,
)
from forecast.charts.parts.series import (
    Series,
    cohort_series,
    quantiles,
    remembered,
    series,
)
from forecast.charts.parts.style import COLOURS, FORECAST, MODEL_COLOURS, draw_fan, plain
from forecast.charts.population import count_in
from forecast.errors import InputError
from forecast.results.result import Result
from forecast.results.variants import variants_of
from forecast.scenarios.answers import WHAT_IF

Measure = Literal["tfr", "completed_fertility"]
MEASURES = {"tfr": "total fertility rate", "completed_fertility": "completed fertility"}
# What the variants are drawn for, with its unit. That of people depends on their number.
VARIANT_MEASURES = {
    "mean_age": ("mean age at birth", "Years"),
    "completed_fertility": ("completed fertility", PER_WOMAN),
    "childlessness": ("childlessness", "Share of women"),
    "births": ("births", ""),
    "total": ("population on 1 January", ""),
}


def plot_models(result: Result, ax: Axes | None = None, *, measure: Measure = "tfr") -> Axes:
    """The median and 80% band of each of an ensemble's models."""
    check_choice("measure", measure, list(MEASURES))
    if not result._members_paths:
        raise InputError(
            "plot_models",
            f"this forecast comes from the {result.fit.model} model alone",
            'Fit with model="ensemble", and data with birth order.',
        )
    shown = [
        (wording.MODEL_NAMES[name], MODEL_COLOURS[name], member_series(result, name, measure))
        for name in result._members_paths
    ]
    return _plot_together(ax, shown, titled(result, f"{MEASURES[measure]} by model"), measure)


def plot_scenario(
    result: Result, ax: Axes | None = None, *, name: str, measure: Measure = "tfr"
) -> Axes:
    """One of `result.answers.scenarios` beside the forecast without it."""
    check_choice("measure", measure, list(MEASURES))
    check_choice("scenario", name, list(result.answers.scenarios))
    base = baseline(result, name)
    label = "Forecast" if base is result else wording.MODEL_NAMES[base.fit.model]
    shown = [
        (label, FORECAST, series(base, measure)),
        ("Scenario", COLOURS[1], scenario_series(result, name, measure)),
    ]
    return _plot_together(ax, shown, titled(result, f"{MEASURES[measure]}, {name}"), measure)


def plot_paths(result: Result, ax: Axes | None = None) -> Axes:
    """An office's own TFR paths, from `result.answers.paths`, over the forecast's fan."""
    if not result.answers.paths:
        raise InputError(
            "plot_paths", "the result has no TFR paths", "Add them as docs/scenarios.md shows."
        )
    ax = axes_for(ax)
    entries = draw_series(ax, series(result, "tfr"))
    for place, (name, path) in enumerate(result.answers.paths.items()):
        entries.append(draw_observed(ax, path.tfr.to_series(), **_look(place, name)))
    title = titled(result, "given paths of the total fertility rate")
    return finish(ax, title, entries, x="Year", y=PER_WOMAN)


def plot_target(result: Result, ax: Axes | None = None, *, measure: str = "tfr") -> Axes:
    """The path that a result is centred on, over the fan of the package's own forecast."""
    assert result.target is not None
    ax, is_tfr = axes_for(ax), measure == "tfr"
    # A region's result has the whole's target, and not its past.
    past = series(result, measure)
    past = past if result.fit._part_of is None else Series.ahead(past.forecast)
    entries = draw_series(ax, replace(past, forecast=quantiles(result.target.own[measure])))
    path = result.target.path[measure].to_series()
    entries.append(draw_observed(ax, path, COLOURS[1], linestyle="--", label="Assumed"))
    title = (
        f"{result.fit._part_of or result.data.title}: the assumed path in the package's forecast"
    )
    return finish(ax, title, entries, x="Year", y=PER_WOMAN if is_tfr else "Mean age at birth")


def plot_variants(result: Result, ax: Axes | None = None, *, measure: str) -> Axes:
    """A measure, or the population's "births" or "total", in the variant of each TFR path."""
    ax, entries = axes_for(ax), []
    for place, (name, variant) in enumerate(variants(result).items()):
        is_people = measure in ("births", "total")
        values = getattr(variant.population if is_people else variant, measure)[0, 0].to_series()
        entries.append(draw_observed(ax, values, **_look(place, name)))
    if not is_people:
        draw_observed(ax, series(result, measure).observed)
    if measure == "childlessness":
        percent(ax)
    what, unit = VARIANT_MEASURES[measure]
    x = COHORT if values.index.name == "cohort" else "Year"
    return finish(
        ax,
        titled(result, f"{what} by variant"),
        entries,
        x=x,
        y=unit or f"People{count_in(ax.yaxis, values.max())}",
    )


variants = remembered(variants_of)


def _look(place: int, name: str) -> dict[str, Any]:
    colour = (COLOURS[1], COLOURS[2], COLOURS[6], COLOURS[4], COLOURS[3])[place % 5]
    return {"colour": colour, "linestyle": ("--", "-.", ":")[place % 3], "label": plain(name)}


def baseline(result: Result, name: str) -> Result:
    """What a scenario is compared with. In earlier formats, a what-if has one model's draws."""
    scenario = result.answers.scenarios[name]
    of_member = scenario.kind == WHAT_IF and scenario.model in result._members_paths
    return result.members[scenario.model] if of_member else result


@remembered
def scenario_series(result: Result, name: str, measure: str) -> Series:
    """A scenario's "tfr" or "completed_fertility"."""
    return _beside(result, measure, getattr(result.answers.scenarios[name], measure))


@remembered
def member_series(result: Result, name: str, measure: str) -> Series:
    """A member's "tfr" or "completed_fertility", taken from the ensemble's."""
    own = result._members_paths[name].draws["draw"]
    return _beside(result, measure, getattr(result, measure).sel(draw=own))


def _beside(result: Result, measure: str, draws: xr.DataArray) -> Series:
    if "cohort" in draws.dims:
        return cohort_series(result, draws)
    return replace(series(result, measure), forecast=quantiles(draws))


def _plot_together(
    ax: Axes | None, shown: list[tuple[str, str, Series]], title: str, measure: str
) -> Axes:
    ax = axes_for(ax)
    x = "Year" if measure == "tfr" else COHORT
    return finish(ax, title, draw_together(ax, shown), x=x, y=PER_WOMAN)


def draw_together(ax: Axes, shown: list[tuple[str, str, Series]]) -> list[Artist]:
    """Draw the first's history and each (label, colour, series)'s 80% band; return their key."""
    draw_observed(ax, shown[0][2].observed)
    entries: list[Artist] = []
    for place, (label, colour, one) in enumerate(shown):
        median = draw_fan(ax, one.joined.index, one.joined[INNER], colour=colour, label=label)
        median.set_linestyle(("-", "--", "-.", ":")[place % 4])
        edges = one.joined[["q10", "q90"]]
        ax.plot(edges.index, edges.to_numpy(), color=colour, linewidth=0.6, alpha=0.7)
        entries.append(median)
    return [*entries, inner_entry(), *draw_known(ax, shown[0][2])]
