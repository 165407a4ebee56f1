"""The page of a comparison, and its charts."""

from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from forecast.charts.comparisons import draw_together
from forecast.charts.fans import PER_WOMAN
from forecast.charts.parts import wording
from forecast.charts.parts.drawing import (
    COHORT,
    band_entries,
    draw_observed,
    draw_one_of_several,
    finish,
    inner_entry,
    percent,
)
from forecast.charts.parts.series import Series
from forecast.charts.parts.style import COLOURS, MUTED, OBSERVED, draw_fan, plain, styled
from forecast.charts.population import count_in
from forecast.comparison import text
from forecast.comparison.pairs import MEASURES, Pair, has_fan
from forecast.files import heeding_interrupts
from forecast.latest.totals import ESTIMATED
from forecast.report.drafts import templates
from forecast.report.rendering import as_image
from forecast.report.sheets import SEVERAL_KEY, Panel, Sheet

_COLOURS = COLOURS[1], COLOURS[0]  # of the earlier and the later
_HISTORY = 30  # years or cohorts shown before the first forecast
_LONGEST_LABEL = 40


def as_page(
    pair: Pair,
    differences: pd.DataFrame,
    outcomes: pd.DataFrame,
    parts: pd.DataFrame,
    inputs: pd.DataFrame,
) -> bytes:
    """One HTML file that needs no other file, no script and no network."""

    def image(sheet: Sheet, panel: Panel, *, simulated: bool) -> str:
        return as_image(sheet, panel, simulated=simulated).decode()

    since = [
        Panel(pair.title(str(measure)), partial(_plot_outcomes, pair, str(measure), own))
        for measure, own in outcomes.groupby("measure", sort=False)
    ]
    timing = Panel("The difference in the TFR, and its parts", partial(_plot_parts, parts))
    template = templates(pair.later.data, image).get_template("comparison.html")
    with styled(), heeding_interrupts():
        page = template.render(
            pair=pair,
            subject=" and ".join(dict.fromkeys(one.data.title for one in pair.both)),
            sources=list(dict.fromkeys(filter(None, (one.data.source for one in pair.both)))),
            colours=_COLOURS,
            cautions=text.cautions(pair),
            findings=text.findings(pair, outcomes, parts),
            main_table=text.main_table(pair, differences),
            fans=_fan_sheets(pair),
            difference_tables=text.difference_tables(pair, differences),
            outcome_sheet=Sheet("outcomes", "", since),
            outcome_tables=text.outcome_tables(pair, outcomes),
            timing_sheet=Sheet("timing", "", [timing]),
            timing_table=text.timing_table(pair, parts),
            input_table=text.input_table(pair, inputs),
        )
    return page.encode(errors="replace")


def _fan_sheets(pair: Pair) -> list[Sheet]:
    """The measures two by two, with the key to them under the first two."""
    panels = [Panel(pair.title(name), partial(_plot_fans, pair, name)) for name in pair.series]
    key = "Black: observed. In colour: each median, inside its 80% interval."
    key = key if pair.same_population else SEVERAL_KEY
    return [
        Sheet("fans", "", panels[first : first + 2], "" if first else key)
        for first in range(0, len(panels), 2)
    ]


def _plot_fans(pair: Pair, name: str, ax: Axes) -> None:
    measure, both = MEASURES[name], pair.series[name]
    start = min(one.observed.index.max() for one in both) - _HISTORY
    both = _since(both[0], start), _since(both[1], start)
    shown = list(zip(_keys(pair), _COLOURS, both, strict=True))
    entries: list[Artist]
    if pair.same_population:
        # The history is drawn of the one that comes first, and should be the one that knows more.
        is_newer = pair.later.data.years[-1] >= pair.earlier.data.years[-1]
        ordered = shown[::-1] if is_newer else shown
        _, colour, older = ordered[1]
        draw_observed(ax, older.observed, colour, linewidth=0.9, zorder=2)  # seen where revised
        entries = draw_together(ax, [(plain(key), tint, one) for key, tint, one in ordered])
        entries[:2] = entries[1::-1] if is_newer else entries[:2]
    else:
        entries = [draw_one_of_several(ax, one, colour, label) for label, colour, one in shown]
        entries.append(inner_entry())
    if not any(map(has_fan, pair.both)):
        del entries[2]
    unit = measure.unit
    if name == "childlessness":
        percent(ax)
    elif name == "population":
        unit += count_in(ax.yaxis, max(one.forecast["q90"].max() for one in both))
    finish(ax, "", entries, x="Year" if measure.along == "year" else COHORT, y=unit)


def _since(shown: Series, start: float) -> Series:
    past = shown.observed
    return replace(shown, observed=past[~(past.index < start)])


def _keys(pair: Pair) -> list[str]:
    """The shortest labels that tell the two apart."""
    subjects = [wording.subject(one) for one in pair.both]
    names = [name.capitalize() for name in pair.names]
    if subjects[0] != subjects[1] and max(map(len, subjects)) <= _LONGEST_LABEL:
        return [f"{name}: {subject}" for name, subject in zip(names, subjects, strict=True)]
    ends = [one.data.years[-1] for one in pair.both]
    if ends[0] != ends[1]:
        return [f"{name}, data to {end}" for name, end in zip(names, ends, strict=True)]
    return names


def _plot_outcomes(pair: Pair, name: str, outcomes: pd.DataFrame, ax: Axes) -> None:
    earlier = pair.series[name][0]
    fan = earlier.joined.loc[: outcomes["year"].max() + 2]
    draw_observed(ax, earlier.observed.iloc[-10:])
    label = f"{pair.names[0].capitalize()} forecast"
    entries: list[Artist] = [draw_fan(ax, fan.index, fan, colour=_COLOURS[0], label=label)]
    entries += band_entries(_COLOURS[0]) if has_fan(pair.earlier) else []
    for status, own in outcomes.groupby("status", sort=False):
        face = "white" if status == ESTIMATED else OBSERVED
        points = own.set_index("year")["value"]
        look = {"marker": "o", "markersize": 4, "markerfacecolor": face, "linestyle": ""}
        entries.append(draw_observed(ax, points, OBSERVED, label=str(status).capitalize(), **look))
    finish(ax, "", entries, x="Year", y=MEASURES[name].unit)


def _plot_parts(parts: pd.DataFrame, ax: Axes) -> None:
    years, level, timing = parts["year"], parts["level"], parts["timing"]
    stacked = level.where(level * timing > 0, 0)
    entries: list[Artist] = []
    for label, colour, values, bottom in (
        ("Level", COLOURS[2], level, 0),
        ("Timing", COLOURS[3], timing, stacked),
    ):
        bar = ax.bar(years, values, bottom=bottom, color=colour)[0]
        bar.set_label(label)
        entries.append(bar)
    entries.append(draw_observed(ax, parts.set_index("year")["difference"], label="Difference"))
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.use_sticky_edges = False
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, -0.02), max(high, 0.02))  # so that rounding errors look like nothing
    finish(ax, "", entries, x="Year", y=PER_WOMAN)
