"""The regions' results as tables for other programs."""

from concurrent.futures import Executor
from contextlib import ExitStack
from pathlib import Path

from forecast.files import FilePath, write_csv, writing_csv
from forecast.regions.blocks import Workforce
from forecast.regions.parts import MEAN_BY_AGE, POPULATION, measures_in
from forecast.regions.results import RegionResults
from forecast.scenarios.targets import with_target

_LONGEST = POPULATION + "by_age"  # which is never in memory for all regions


def write_tables(
    results: RegionResults,
    folder: FilePath,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[Path]:
    """Write a CSV table for each measure, with a column `population`, and give the paths.

    Beside them go `ranking.csv` for the last year, `departures.csv`, `parameters.csv`, and with
    later totals `latest.csv`.
    """
    data = next(iter(results.fits.regions.values()))
    known = measures_in(data, people=bool(results.total.population))
    measures = [name for name in known if name not in ("intensities", _LONGEST)]
    longest = {name: Path(folder, f"{name}.csv") for name in known if name == _LONGEST}
    with ExitStack() as stack:
        passing = {name: stack.enter_context(writing_csv(path)) for name, path in longest.items()}
        tables = results._summaries(
            measures, workforce=Workforce(workers, executor), passing=passing
        )
    tables.pop(MEAN_BY_AGE, None)  # it is the workbook's
    tables["ranking"] = with_target(results.ranking(), results.total.target)
    tables["departures"], tables["parameters"] = results.fits.departures, results.fits.parameters
    if results.total.latest is not None:
        tables["latest"] = results.total.latest.totals
    paths = {Path(folder, f"{name}.csv"): table for name, table in tables.items() if len(table)}
    for path, table in paths.items():
        write_csv(table, path)
    return [*paths, *longest.values()]
