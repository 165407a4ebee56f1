"""A run's folder: its files, and writing them so that one that fails costs no other."""

import tempfile
import uuid
import warnings
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

from forecast.errors import ForecastWarning, InputError
from forecast.files import writing_all
from forecast.regions.results import RegionResults
from forecast.results import exports
from forecast.results.result import Result

Progress = Callable[[str], None]

SAVED = "forecast.nc"
SAVED_REGIONS = "regions.nc"
REPORT = "report.html"
WORKBOOK = "forecast.xlsx"
CHARTS = "charts"

_REGIONS_TABLES = ("ranking", "departures", "parameters", "population_planned")


def silent(stage: str) -> None:
    """Shows no progress."""


def write_outputs(result: Result, folder: Path, *, progress: Progress = silent) -> None:
    """Write the saved result, the tables, the workbook, the charts and the report.

    One that fails stops no other, and the error at the end names them all.
    """
    from forecast.report.writing import write_charts_and_report

    stages = {
        "Saving the result": lambda: [save_somewhere(result.save, folder / SAVED)],
        "Writing the tables": lambda: exports.write_tables(result, folder),
        "Writing the workbook": lambda: write_workbook_in(result, folder),
    }
    with writing_all() as failures:
        # These are written once the drawing has begun on another core, or has failed to.
        others = cache(partial(write_each, stages, failures, progress))
        draw = partial(write_charts_and_report, result, folder / CHARTS, folder / REPORT, others)
        try:
            written = write_each({"Drawing the charts and the report": draw}, failures, progress)
        except Exception:
            others()
            raise
        written += others()
    warn_of_earlier_files(folder, written)


def write_workbook_in(forecast: Result | RegionResults, folder: Path) -> list[Path]:
    """Write a run's workbook, and give its path."""
    from forecast.report.workbook.writing import write_workbook

    write_workbook(forecast, folder / WORKBOOK)
    return [folder / WORKBOOK]


def write_each(
    stages: Mapping[str, Callable[[], list[Path]]], failures: list[InputError], progress: Progress
) -> list[Path]:
    """The files that these stages write. The error of one that fails is added to `failures`."""
    written = []
    for stage, write in stages.items():
        progress(stage)
        try:
            written += write()
        except InputError as error:
            failures.append(error)
    return written


def save_somewhere(save: Callable[[Path], None], path: Path) -> Path:
    """Save to `path`. Where that has no room after all, the error names a temporary copy."""
    try:
        save(path)
    except InputError as error:
        if not isinstance(error.__cause__, OSError):
            raise
        try:
            spare = Path(tempfile.gettempdir(), f"forecast-{uuid.uuid4().hex[:8]}", path.name)
            spare.parent.mkdir(mode=0o700)
        except OSError:
            raise error from None
        try:
            save(spare)
        except InputError:
            spare.parent.rmdir()
            raise error from None
        mend = f"{error.mend} The forecast is saved in {spare} instead; move it from there."
        raise InputError(error.place, error.cause, mend) from None
    return path


def warn_of_earlier_files(folder: Path, written: list[Path]) -> None:
    """Name the files that some run has written here, and that this one has not replaced."""
    tables = (f"{name}.csv" for name in (*exports.TABLES, *_REGIONS_TABLES))
    possible = (folder / name for name in (SAVED, SAVED_REGIONS, *tables))
    found = {*filter(Path.exists, possible), *(folder / CHARTS).glob("[!.]*.png")}
    if earlier := sorted(path.relative_to(folder).as_posix() for path in found - set(written)):
        message = f"{folder} also holds files that are not from this run: {', '.join(earlier)}."
        warnings.warn(message, ForecastWarning, stacklevel=3)
