"""The report of regions fitted together: one page for the whole and all its regions."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from forecast.charts.parts.drawing import INNER
from forecast.charts.parts.series import landmark_years
from forecast.charts.parts.style import styled
from forecast.charts.regions import Shown, plot_people, plot_pooling, plot_region, region_series
from forecast.files import FilePath, heeding_interrupts, writing
from forecast.parallel.forking import from_both_ends
from forecast.regions.blocks import Workforce
from forecast.regions.parts import PLANNED
from forecast.regions.people.tables import planned_groups
from forecast.regions.results import RegionResults
from forecast.report import regions_text
from forecast.report.drafts import Draft, draft
from forecast.report.explorer.quantities import region_quantities
from forecast.report.planning import people
from forecast.report.planning.maps import maps_of
from forecast.report.planning.outlines import Outlines, read_outlines
from forecast.report.sheets import Panel, Sheet, result_sheets
from forecast.report.workbook.sheets import group_label

_ROOM, _ROOM_A_REGION = 1_500_000, 25_000  # bytes for the explorer's data
_OF_WHOLE = ("tfr", "mean_age", "age_schedule", "completed_fertility")
_KEY = "Black: observed. Blue: the median, inside its 80% interval. Orange: the whole."


def write_regions_report(
    results: RegionResults,
    path: FilePath,
    *,
    geojson: FilePath | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> None:
    """Write the regions' report as one HTML file that needs no other file and no network.

    With `geojson`, a file of the regions' outlines under their names, it has a map.
    """
    outlines = None if geojson is None else read_outlines(geojson, list(results))
    further = ["population_births", PLANNED] if results.total.population else ["asfr"]
    results._summaries(["tfr", "mean_age", *further], workforce=Workforce(workers, executor))
    with styled(), heeding_interrupts():
        drafted = _draft(results, outlines)
        page = drafted.filled(from_both_ends(drafted.images))
    with writing(path) as temporary:
        temporary.write_bytes(page)


def _draft(results: RegionResults, outlines: Outlines | None) -> Draft:
    year, names = landmark_years(results.total)[0], [*results, *results.groups]
    by_title = {data.title: name for name, data in results.fits.regions.items()}
    ranked = [by_title[title] for title in results.ranking(year)["population"]]
    return draft(
        "regions.html",
        results.total,
        region_quantities(results),
        room=lambda _: _ROOM + _ROOM_A_REGION * len(names),
        results=results,
        year=year,
        ranked=ranked,
        numbers={name: number for number, name in enumerate(names, start=1)},
        text=regions_text,
        people=people,
        people_sheet=Sheet("people", "", _people_panels(results, None)),
        outlines=outlines,
        maps=maps_of(results, year) if outlines else [],
        whole_sheet=_whole_sheet(results),
        multiples=_small_multiples(results, [*ranked, *results.groups]),
        pooling=_pooling_sheet(results),
        own_sheet=partial(_own_sheet, results),
    )


def _whole_sheet(results: RegionResults) -> Sheet:
    sheets = {sheet.name: sheet for sheet in result_sheets(results.total)}
    shown = [sheets[name] for name in _OF_WHOLE if name in sheets]
    panels = [replace(sheet.panels[0], title=sheet.title) for sheet in shown]
    return Sheet("whole", "", panels if len(panels) == 4 else panels[:2])


def _small_multiples(results: RegionResults, names: list[str]) -> Sheet:
    shown = [region_series(results, name, "tfr") for name in names]
    values = np.concatenate([np.append(one.observed, one.forecast[INNER]) for one in shown])
    # A few hamlets' wildest years would flatten every other region.
    outer = 0 if len(names) <= 40 else 0.001
    low, high = np.nanquantile(values, [outer, 1 - outer])
    years = min(one.observed.index[0] for one in shown), shown[0].forecast.index[-1]

    def draw(name: str, ax: Axes) -> None:
        plot_region(results, name, ax)
        ax.collections[0].remove()  # the 95% band, which would take most of the scale
        ax.set(xlim=years, ylim=(max(low - 0.05, 0), high + 0.05), xlabel="")

    cut = " The scale leaves out the most extreme 0.2% of the figures." if outer else ""
    panels = [Panel(name, partial(draw, name), False, "tfr", name) for name in names]
    return Sheet("regions", "", panels, _KEY + regions_text.rings(results) + cut)


def _pooling_sheet(results: RegionResults) -> Sheet:
    panels = [
        Panel("level: the TFR", partial(plot_pooling, results, measure="level")),
        Panel("timing: the mean age at birth", partial(plot_pooling, results, measure="timing")),
    ]
    return Sheet("pooling", "", panels, "Each region is a pair of points, and orange is the whole.")


def _people_panels(results: RegionResults, name: str | None) -> list[Panel]:
    if (whole := results.total.population) is None:
        return []
    draw, groups = partial(plot_people, results, name), planned_groups(whole)
    return [
        Panel(group_label(group, groups[group]), partial(draw, group=group), name is None)
        for group in people.featured(whole)
    ]


def _own_sheet(results: RegionResults, name: str) -> Sheet:
    shown: dict[str, Shown] = {"TFR against the whole's": "ratio", "mean age at birth": "mean_age"}
    if results.total.population:
        shown = {"births": "births", **shown}
    else:
        last, year = results.total.data.years[-1], landmark_years(results.total)[0]
        shown[f"rates by age, {last} and {year}"] = "asfr"
    draw = partial(plot_region, results, name)
    own = [
        Panel(title, partial(draw, measure=one), False, one, name) for title, one in shown.items()
    ]
    return Sheet("own", "", [*_people_panels(results, name), *own])
