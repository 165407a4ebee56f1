"""Fans of a population projection, and its pyramid with bands."""

from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D

from forecast.charts.fans import colour_at
from forecast.charts.parts import wording
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    INNER,
    axes_for,
    band_entries,
    draw_one_of_several,
    draw_series,
    finish,
    inner_entry,
    percent,
    tick_scaled,
)
from forecast.charts.parts.series import Series, known_years, observed_births, quantiles, remembered
from forecast.charts.parts.style import (
    FORECAST,
    MUTED,
    OBSERVED,
    band_alpha,
    draw_fan,
    whole_numbers,
)
from forecast.errors import InputError
from forecast.latest.totals import ESTIMATED
from forecast.population.results import AgeGroups, PopulationProjection
from forecast.results.result import Result

Source = Result | PopulationProjection
_FLOWS = {"births": "births", "deaths": "deaths", "net_migration": "net migration"}
_PAST_YEARS = 45
_OLDEST_PUPIL = 19


def plot_population(
    source: Source,
    ax: Axes | None = None,
    *,
    measure: Literal["total", "births", "deaths", "net_migration", "median_age"] = "total",
) -> Axes:
    """People on 1 January, or each year's births, deaths or net migration, or the median age.

    `source` is a population projection, or a result that has one.
    """
    check_choice("measure", measure, ["total", *_FLOWS, "median_age"])
    projection, ax = _projection(source), axes_for(ax)
    shown = population_series(source, measure)
    entries = draw_series(ax, shown)
    if measure == "median_age":
        return finish(ax, _titled(source, "median age"), entries, x="Year", y="Years of age")
    what = _FLOWS.get(measure, "population on 1 January")
    unit = count_in(ax.yaxis, np.abs(shown.forecast.to_numpy()).max())
    y = _FLOWS.get(measure, _who(projection)).capitalize() + unit
    return finish(ax, _titled(source, what), entries, x="Year", y=y)


def plot_school_age(source: Source, ax: Axes | None = None, *, group: str) -> Axes:
    """The children in one of the projection's school-age groups, such as "primary"."""
    return _plot_group(source, ax, "school_age", _projection(source).school_ages, group)


def plot_age_group(source: Source, ax: Axes | None = None, *, group: str) -> Axes:
    """The people in one of the projection's own `age_groups`."""
    return _plot_group(source, ax, "by_group", _projection(source).age_groups, group)


def _plot_group(
    source: Source, ax: Axes | None, measure: str, groups: AgeGroups, group: str
) -> Axes:
    check_choice("group", group, list(groups))
    projection, ages = _projection(source), groups[group]
    fan, ax = population_fan(projection, measure, group=group), axes_for(ax)
    entries = [draw_fan(ax, fan.index, fan, label="Median"), *band_entries()]
    y = who_at(projection, ages).capitalize() + count_in(ax.yaxis, fan["q975"].max())
    return finish(ax, _titled(source, f"{group}, ages {in_ages(ages)}"), entries, x="Year", y=y)


def plot_life_expectancy(source: Source, ax: Axes | None = None) -> Axes:
    """Each sex's life expectancy at birth with its 80% band, where mortality is forecast."""
    projection = _projection(source)
    sexes, ax = projection.life_expectancy["sex"].values.tolist(), axes_for(ax)
    entries: list[Artist] = []
    for place, sex in enumerate(sexes):
        shown = population_series(projection, "life_expectancy", sex=sex)
        entries.append(draw_one_of_several(ax, shown, colour_at(place), f"{sex.capitalize()}s"))
    title = _titled(source, "life expectancy at birth")
    return finish(ax, title, [*entries, inner_entry()], x="Year", y="Years")


def plot_uncertainty_shares(
    source: Source, ax: Axes | None = None, *, measure: Literal["total", "old_age_ratio"] = "total"
) -> Axes:
    """How much of each year's uncertainty comes from fertility, mortality and migration."""
    check_choice("measure", measure, ["total", "old_age_ratio"])
    if (shares := _projection(source).uncertainty_shares) is None:
        mend = "Ask a whole forecast whose mortality and migration come from past people."
        raise InputError("plot_uncertainty_shares", "this projection has no such shares", mend)
    own, ax = shares.sel(measure=measure), axes_for(ax)
    labels = [name.capitalize() for name in own["source"].values]
    colours = [colour_at(place) for place in range(len(labels))]
    entries = ax.stackplot(own["year"], own.values.T, labels=labels, colors=colours, alpha=0.75)
    ax.set_ylim(0, 1)
    ax.margins(x=0)
    percent(ax)
    what = "the population" if measure == "total" else "the old-age ratio"
    title = _titled(source, f"sources of the uncertainty in {what}")
    return finish(ax, title, entries, x="Year", y="Share of the uncertainty")


def plot_dependency_ratios(source: Source, ax: Axes | None = None) -> Axes:
    """The young, the old and both, per person of working age, with 80% bands."""
    projection = _projection(source)
    first, last = projection.working_ages
    if not projection.dependency_ratios.size:
        raise InputError(
            "plot_dependency_ratios",
            "the population's ages end within the working ages",
            f"Give a base population with single ages beyond {last}.",
        )
    ax = axes_for(ax)
    labels = {"young": f"Under {first}", "old": f"Over {last}", "total": "Both"}
    entries: list[Artist] = []
    for place, (name, label) in enumerate(labels.items()):
        fan = population_fan(projection, "dependency_ratios", ratio=name)[INNER]
        entries.append(draw_fan(ax, fan.index, fan, colour=colour_at(place), label=label))
    entries.append(inner_entry())
    ax.set_ylim(bottom=0)
    y = f"Per person aged {first}–{last}"
    return finish(ax, _titled(source, "dependency ratios"), entries, x="Year", y=y)


def plot_pyramid(source: Source, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """People by sex and age on 1 January of `year`, by default the last, against the base year.

    The top step is the open age group.
    """
    projection = _projection(source)
    years = projection.by_age["year"].values
    year = int(years[-1]) if year is None else year
    check_choice("year", year, years)
    ax = axes_for(ax)
    edges = np.append(projection.by_age["age"], projection.by_age["age"][-1] + 1)
    steps: dict[str, Any] = {"edges": edges, "orientation": "horizontal"}
    for sex in projection.by_age["sex"].values:
        side = 1 if sex == "female" else -1
        fan = side * population_fan(projection, "by_age", year=year, sex=sex).to_numpy().T
        base = side * population_fan(projection, "by_age", year=years[0], sex=sex)["q50"]
        ax.stairs(fan[2], baseline=0, fill=True, facecolor=MUTED, alpha=0.08, **steps)
        for band in (0, 1):
            shade: dict[str, Any] = {"facecolor": FORECAST, "alpha": band_alpha(band), "fill": True}
            ax.stairs(fan[-1 - band], baseline=fan[band], **steps, **shade)
        ax.stairs(base, baseline=None, color=OBSERVED, linewidth=0.8, **steps)
        ax.stairs(fan[2], baseline=None, color=FORECAST, linewidth=1.2, **steps)
        corner = (0.5 + 0.48 * side, 0.98)
        ha = "right" if side > 0 else "left"
        ax.text(*corner, f"{sex.capitalize()}s", ha=ha, va="top", transform=ax.transAxes)
    widest = 1.06 * np.abs(ax.dataLim.intervalx).max()
    ax.set(xlim=(0 if projection.women_only else -widest, widest), ylim=edges[[0, -1]])
    ax.axvline(0, color=MUTED, linewidth=0.8)
    whole_numbers(ax.yaxis)
    entries = [
        Line2D([], [], color=OBSERVED, linewidth=0.8, label=str(years[0])),
        Line2D([], [], color=FORECAST, label=f"{year}, median"),
        *band_entries(),
    ]
    x = _who(projection).capitalize() + count_in(ax.xaxis, widest, signed=False)
    title = _titled(source, f"population by age in {year}")
    return finish(ax, title, entries, x=x, y=f"Age (top step: {edges[-2]}+)", whole=False)


@remembered
def population_fan(projection: PopulationProjection, measure: str, **labels: Any) -> pd.DataFrame:
    """The quantiles of a projection's measure, with all dimensions but one fixed by `labels`."""
    draws: xr.DataArray = getattr(projection, measure)
    return quantiles(draws.sel(labels))


def population_series(source: Source, measure: str, **labels: Any) -> Series:
    """`population_fan`, after the measure's last known years where there are any."""
    projection = _projection(source)
    fan = population_fan(projection, measure, **labels)
    if measure == "births" and isinstance(source, Result):
        past, status = observed_births(source.data), dict.fromkeys(known_years(source), ESTIMATED)
        # Rates may have been given for a nominal number of women, or for another territory.
        is_alike = 0.8 < past.iloc[-1] / max(fan["q50"].iloc[0], 1) < 1.25
        return Series(past if is_alike and not projection.women_only else past[:0], fan, status)
    if projection.past is None or measure not in projection.past:
        return Series.ahead(fan)
    return Series(projection.past[measure].sel(labels).to_series()[-_PAST_YEARS:].dropna(), fan)


def in_ages(ages: tuple[int, int | None]) -> str:
    """A span of ages, as "6–11" or "65+"."""
    return f"{ages[0]}+" if ages[1] is None else f"{ages[0]}–{ages[1]}"


def who_at(projection: PopulationProjection, ages: tuple[int, int | None]) -> str:
    """What to call the people of these ages."""
    if ages[1] is None or ages[1] > _OLDEST_PUPIL:
        return _who(projection)
    return "girls" if projection.women_only else "children"


def count_in(axis: Axis, largest: float, *, signed: bool = True) -> str:
    """Tick an axis of people in thousands or millions, and return the words for its label."""
    size, unit = (1e6, ", millions") if largest >= 2e6 else (1e3, ", thousands")
    if largest < 5e3:
        size, unit = 1, ""
    tick_scaled(axis, 1 / size, signed=signed)
    return unit


def _projection(source: Source) -> PopulationProjection:
    projection = source.population if isinstance(source, Result) else source
    if projection is None:
        raise InputError(
            "population chart",
            "the result has no population projection",
            "Make one as docs/population.md shows.",
        )
    return projection


def _who(projection: PopulationProjection) -> str:
    return "females" if projection.women_only else "people"


def _titled(source: Source, what: str) -> str:
    projection = _projection(source)
    name = wording.subject(source) if isinstance(source, Result) else "Projection"
    if projection.simulated and "simulated" not in name.lower():
        name += " (simulated population)"
    return f"{name}: {what}{', females only' if projection.women_only else ''}"
