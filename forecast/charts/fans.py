"""Fans of the period measures, joined to the observed history."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from forecast.charts.parts import wording
from forecast.charts.parts.choices import check_choice
from forecast.charts.parts.drawing import (
    INNER,
    as_rates,
    axes_for,
    band_entries,
    draw_observed,
    draw_one_of_several,
    draw_series,
    finish,
    inner_entry,
)
from forecast.charts.parts.series import known_years, landmark_years, observed, series
from forecast.charts.parts.style import COLOURS, MUTED, OBSERVED, draw_fan
from forecast.errors import InputError
from forecast.results.result import Result

PER_WOMAN = "Children per woman"


def plot_tfr(result: Result, ax: Axes | None = None, *, order: int | None = None) -> Axes:
    """The total fertility rate by year, of all births or of one birth order."""
    shown, ax = series(result, "tfr", order=order), axes_for(ax)
    title = titled(result, "total fertility rate", order)
    return finish(ax, title, draw_series(ax, shown), x="Year", y=PER_WOMAN)


def plot_mean_age(result: Result, ax: Axes | None = None, *, order: int | None = None) -> Axes:
    """The mean age at birth of each year's rates, of all births or of one birth order."""
    shown, ax = series(result, "mean_age", order=order), axes_for(ax)
    title = titled(result, "mean age at birth", order)
    return finish(ax, title, draw_series(ax, shown), x="Year", y="Mean age of mothers")


def plot_rates(
    result: Result,
    ax: Axes | None = None,
    *,
    ages: int | Sequence[int] | None = None,
    order: int | None = None,
) -> Axes:
    """The rates at chosen ages over time; by default at 25, 30, 35 and 40.

    One age gets the full fan. Several get a colour each, and the 80% band alone.
    """
    usual = [age for age in (25, 30, 35, 40) if age in result.data.ages]
    chosen = several("age", usual if ages is None else ages, result.data.ages)
    shown = [series(result, "asfr", age=age, order=order) for age in chosen]
    ax = axes_for(ax)
    if len(chosen) == 1:
        entries, what = draw_series(ax, shown[0]), f"fertility at age {chosen[0]}"
    else:
        entries, what = [], "fertility at chosen ages"
        for place, (age, one) in enumerate(zip(chosen, shown, strict=True)):
            entries.append(draw_one_of_several(ax, one, colour_at(place), f"Age {age}"))
        entries.append(inner_entry())
    return finish(ax, titled(result, what, order), entries, x="Year", y=as_rates(ax))


def plot_age_schedule(
    result: Result,
    ax: Axes | None = None,
    *,
    years: int | Sequence[int] | None = None,
    order: int | None = None,
) -> Axes:
    """The rates by age in chosen years; by default the jump-off, ten years on, and the last.

    One forecast year gets the full fan. Several get a colour each, and the 80% band alone.
    """
    data = result.data
    possible = np.concatenate([data.years, result.draws["year"]])
    usual = [data.years[-1], *landmark_years(result)]
    chosen = sorted(several("year", usual if years is None else years, possible))
    past = [year for year in chosen if year <= data.years[-1]]
    future = chosen[len(past) :]
    ax = axes_for(ax)
    entries: list[Artist] = []
    for back, year in zip(range(len(past))[::-1], past, strict=True):
        rates = observed(result, "asfr", year=year, order=order)
        look = {"linestyle": ("-", "--", ":", "-.")[back % 4], "label": str(year)}
        entries.append(draw_observed(ax, rates, MUTED if back else OBSERVED, **look))
    for place, year in enumerate(future):
        fan = series(result, "asfr", year=year, order=order).forecast
        fan = fan[INNER] if len(future) > 1 else fan
        status = known_years(result, by_order=order is not None).get(year)
        label = f"{year}, {status}" if status else str(year)
        entries.append(draw_fan(ax, fan.index, fan, colour=colour_at(place), label=label))
    if future:
        entries += [inner_entry()] if len(future) > 1 else band_entries()
    return finish(ax, titled(result, "fertility by age", order), entries, x="Age", y=as_rates(ax))


def titled(result: Result, what: str, order: int | None = None) -> str:
    """A chart's title: the population, the measure and the birth order."""
    which = "" if order is None else f", {wording.births(result.data, order).lower()}"
    return f"{wording.subject(result)}: {what}{which}"


def colour_at(place: int) -> str:
    """The colour of the first, second, ... of several lines."""
    return COLOURS[place % len(COLOURS)]


def several(what: str, given: int | Sequence[int], choices: np.ndarray) -> list[int]:
    """One or more of `choices`, as a list."""
    chosen = np.ravel(given).tolist()
    if not chosen:
        raise InputError(f"{what}s", "the list is empty", f"Give at least one {what}.")
    for one in chosen:
        check_choice(what, one, choices)
    return [int(one) for one in chosen]
