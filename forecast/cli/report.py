"""`forecast report`: the report of a saved result, without sampling."""

from pathlib import Path
from typing import Annotated

import typer

from forecast.cli.shared.regions import MapFile, Region, load_one
from forecast.errors import InputError
from forecast.files import writing_all


def report(
    saved: Annotated[
        Path, typer.Argument(help="The forecast.nc of an earlier run.", metavar="FORECAST.NC")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            help="A folder for report.html, or a file name that ends in .html. "
            "By default, the saved result's folder.",
            metavar="PATH",
        ),
    ] = None,
    charts: Annotated[
        bool, typer.Option("--charts", help="Also write the charts as PNG files, in `charts`.")
    ] = False,
    region: Region = None,
    map_file: MapFile = None,
) -> None:
    """Rebuild report.html from a saved forecast, without sampling."""
    from forecast.parallel.batch import file_stems
    from forecast.regions.storage import holds_regions
    from forecast.report.writing import write_charts_and_report
    from forecast.runs.outputs import CHARTS, REPORT

    page = saved.parent if out is None else out
    if page.is_file() and not _is_page(page):
        mend = "Give a folder, or a file name that ends in .html."
        raise InputError(f"--out {page}", "this is a file of another kind", mend)
    if page.is_dir() or not _is_page(page):
        page /= REPORT if region is None else f"report_{file_stems([region])[region]}.html"
    if region is None and holds_regions(saved):
        _report_regions(saved, page, map_file, charts=charts)
        return
    if map_file is not None:
        mend = "Give the regions.nc of `forecast regions`, without --region."
        raise InputError("--map", "the report of one population has no map", mend)
    result = load_one(saved, region)
    folder = page.parent / CHARTS
    with writing_all():
        drawn = write_charts_and_report(result, folder if charts else None, page)
    print(f"Wrote {page}")
    if charts:
        print(f"Wrote {len(drawn)} charts to {folder}")


def _report_regions(saved: Path, page: Path, map_file: Path | None, *, charts: bool) -> None:
    from forecast.regions import load
    from forecast.report.regions import write_regions_report

    if charts:
        cause = "the chart files are those of one forecast, and this file holds regions"
        raise InputError("--charts", cause, "Name a region, a group or the whole with --region.")
    write_regions_report(load(saved), page, geojson=map_file)
    print(f"Wrote {page}")


def _is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")
