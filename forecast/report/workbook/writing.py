"""Writing the workbook: a first sheet that explains, charts, and the sheets of figures."""

import datetime
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forecast.charts.parts import wording
from forecast.files import FilePath, writing
from forecast.regions.parts import tables_of, with_status
from forecast.regions.results import RegionResults
from forecast.report import findings, regions_text
from forecast.report.workbook.sheets import (
    FAN,
    MEDIAN,
    WHOLE,
    YEAR,
    Figures,
    measures_for,
    sheets_of,
)
from forecast.results.result import Result
from forecast.summaries import QUANTILES, summarise
from forecast.version import __version__

MOST_ROWS = 1_048_575  # under a sheet's headings
_BLUE, _GREY = "#0072B2", "#7FB8D8"
_TEXT_WIDTH = 110  # letters
_READING = (
    "The forecast is made of {draws:,} simulated futures. The median is the middle one: half lie "
    "above it, and half below.",
    "The 80% interval runs from Low to High. A tenth of the futures lie beyond each end. "
    "The 95% interval is wider.",
    "Medians and intervals of places or ages do not add up to those of their sum. Means do, but "
    "for rounding.",
)


def write_workbook(forecast: Result | RegionResults, path: FilePath) -> None:
    """Write the main measures of a forecast, or of regions, as an Excel workbook."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    whole, tables, cautions, notes = _contents(forecast)
    if (people := whole.population) is not None and people.fits:
        tables["life_expectancy"] = summarise(people.life_expectancy).assign(
            population=whole.data.title
        )
    sheets = [part for sheet in sheets_of(tables, people) for part in _within_limit(sheet)]
    content = io.BytesIO()
    with writing(path) as temporary:
        book = xlsxwriter.Workbook(content, {"constant_memory": True, "use_zip64": True})
        # With a fixed date, the same forecast gives the same file.
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})
        _write_first(book, whole, sheets, {"Take care": cautions, "Assumptions": notes})
        _write_charts(book, sheets)
        for sheet in sheets:
            _write_figures(book, sheet)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        temporary.write_bytes(content.getbuffer())


def _contents(
    forecast: Result | RegionResults,
) -> tuple[Result, dict[str, pd.DataFrame], list[str], list[str]]:
    """The whole, the tables, what a reader must know first, and what was assumed."""
    if isinstance(forecast, RegionResults):
        whole, least = forecast.total, next(iter(forecast.fits.regions.values()))
        measures = [m for m in measures_for(whole) if m != "childlessness" or least.has_orders]
        tables, cautions = forecast._summaries(measures), regions_text.cautions(forecast)
        notes = [
            f"The {len(forecast)} regions are forecast together, and add up to {whole.data.name} "
            "in every simulated future.",
            *(f"{name} is the sum of {', '.join(own)}." for name, own in forecast.groups.items()),
            *regions_text.notes(forecast),
        ]
    else:
        whole, people = forecast, forecast.population
        tables = tables_of(whole, people, measures_for(whole), QUANTILES)
        tables = {name: with_status(name, table, whole.latest) for name, table in tables.items()}
        cautions = findings.cautions(whole) + findings.people_cautions(whole)
        notes = [*whole.data.notes, *((people.uncertainty, *people.notes) if people else ())]
    years = whole.data.years
    model = wording.MODEL_NAMES[whole.fit.model].lower()
    first = [f"Fertility is forecast from the data of {years[0]} to {years[-1]} ({model})."]
    if whole.latest:
        first += [f"It is brought up to date with {whole.latest.description}.", *whole.latest.notes]
    return whole, tables, cautions, list(dict.fromkeys([*first, *notes]))


def _within_limit(sheet: Figures) -> Iterator[Figures]:
    """A sheet, continued on others where it has more rows than one can hold."""
    yield replace(sheet, table=sheet.table.iloc[:MOST_ROWS])
    for number, first in enumerate(range(MOST_ROWS, len(sheet.table), MOST_ROWS), start=2):
        rows = sheet.table.iloc[first : first + MOST_ROWS]
        yield replace(
            sheet, name=f"{sheet.name} {number}", holds="Continued.", table=rows, charts={}
        )


def _write_first(
    book: Any, whole: Result, sheets: Sequence[Figures], said: Mapping[str, Sequence[str]]
) -> None:
    page, years = book.add_worksheet("Read me"), whole.draws["year"].values
    page.hide_gridlines(2)
    page.set_column(0, 0, 18)
    page.set_column(1, 1, _TEXT_WIDTH)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    heading = book.add_format({"bold": True, "valign": "top"})
    link = book.add_format({"font_color": _BLUE, "underline": 1, "valign": "top"})
    title = f"{wording.subject(whole)}: forecast for {years[0]} to {years[-1]}"
    page.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 16}))
    made = f"With fertility-forecast {__version__}, seed {whole.fit.seed}."
    parts = {
        "Take care": said["Take care"],
        "Sheets": [
            "The median and the 80% interval of the main figures.",
            *(s.holds for s in sheets),
        ],
        "How to read it": [one.format(draws=whole.tfr[..., 0].size) for one in _READING],
        "Assumptions": said["Assumptions"],
        "Made": [made, *[f"Data: {whole.data.source}"] * bool(whole.data.source)],
    }
    row, tabs = 2, ["Charts", *(sheet.name for sheet in sheets)]
    for part, texts in ((part, texts) for part, texts in parts.items() if texts):
        page.write_string(row, 0, part, heading)
        row += part == "Sheets"
        for place, text in enumerate(texts):
            page.set_row(row, 15 * (1 + len(text) // _TEXT_WIDTH) + 2)
            if part == "Sheets":
                page.write_url(row, 0, f"internal:{_quoted(tabs[place])}!A1", link, tabs[place])
            page.write_string(row, 1, _text(text), wrapped)
            row += 1
        row += 1


def _write_charts(book: Any, sheets: Sequence[Figures]) -> None:
    page = book.add_worksheet("Charts")
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    charts = [(sheet, *chart) for sheet in sheets for chart in sheet.charts.items()]
    for place, (sheet, title, rows) in enumerate(charts):
        chart, columns = book.add_chart({"type": "line"}), list(sheet.table)
        for name in (FAN["q90"], MEDIAN, FAN["q10"]):
            line = (
                {"color": _BLUE, "width": 2.25}
                if name == MEDIAN
                else {"color": _GREY, "width": 1.25}
            )
            years, values = (
                [sheet.name, rows[0] + 1, at, rows[-1] + 1, at]
                for at in map(columns.index, (YEAR, name))
            )
            chart.add_series({"name": name, "categories": years, "values": values, "line": line})
        # A leading space keeps a name such as =A!B1 from being read as a formula.
        chart.set_title({"name": f" {_text(title)}".replace("!", "ǃ"), "name_font": {"size": 12}})
        chart.set_x_axis({"interval_unit": 1 + len(rows) // 8, "num_format": "0"})
        grid = {"visible": True, "line": {"color": "#E0E0E0"}}
        chart.set_y_axis({"num_format": sheet.formats[MEDIAN], "major_gridlines": grid})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 560, "height": 340})
        chart.show_hidden_data()  # so that a filter leaves it as it is
        page.insert_chart(1 + 18 * (place // 2), 9 * (place % 2), chart)


def _write_figures(book: Any, sheet: Figures) -> None:
    page, table = book.add_worksheet(sheet.name), sheet.table
    head = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#E8F1F8"}
    page.set_row(0, 32 if max(map(len, table)) < 24 else 47)
    columns = []
    for place, name in enumerate(table):
        form, values = sheet.formats.get(name), table[name]
        is_text = not pd.api.types.is_numeric_dtype(values)
        width = min(max(len(one) for one in [name, *values.unique()]) + 3, 45) if is_text else 9
        width = 17 if form and len(name) > 8 else 12 if form else width
        style = {"num_format": form} if form else {"align": "left"}
        page.set_column(place, place, width, book.add_format(style))
        page.write_string(
            0, place, name, book.add_format(head | {"align": "center" if form else "left"})
        )
        if is_text:
            columns.append((page.write_string, values.map({v: _text(v) for v in values.unique()})))
        else:
            columns.append((page.write_number, np.round(values, 0 if form == WHOLE else 4) + 0.0))
    writers = [write for write, _ in columns]
    for row, cells in enumerate(zip(*(values for _, values in columns), strict=True), start=1):
        for place, cell in enumerate(cells):
            if cell == cell:  # what is undefined stays empty
                writers[place](row, place, cell)
    page.freeze_panes(1, sheet.labels)
    page.autofilter(0, 0, len(table), table.shape[1] - 1)
    page.repeat_rows(0)
    page.set_landscape()
    if table.shape[1] < 20:
        page.fit_to_pages(1, 0)


def _quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def _text(text: str) -> str:
    """Text that XlsxWriter writes as it is: it takes one between <r> and </r> for markup."""
    text = text.encode(errors="replace").decode()
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
