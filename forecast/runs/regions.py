"""Regions from data to a folder: fit them together, project, and write everything."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd

from forecast.errors import ForecastWarning, InputError
from forecast.files import check_writable, write_csvs, writing_all
from forecast.latest.totals import Latest
from forecast.limits import check_memory, room_needed
from forecast.population.results import PopulationProjection
from forecast.population.tables import as_people
from forecast.regions.blocks import Workforce
from forecast.regions.comparisons import checked_groups
from forecast.regions.exports import write_tables
from forecast.regions.fitting import fit_territory
from forecast.regions.latest import read_regions_latest
from forecast.regions.people.changes import with_changes
from forecast.regions.people.given import inputs_by_region
from forecast.regions.people.past import lined_up
from forecast.regions.people.sharing import add_people
from forecast.regions.results import RegionResults
from forecast.regions.territory.assembly import Territory
from forecast.results.exports import answer_tables
from forecast.runs.config import POPULATION_FILES, Config
from forecast.runs.outputs import (
    REPORT,
    SAVED_REGIONS,
    Progress,
    save_somewhere,
    warn_of_earlier_files,
    write_each,
    write_workbook_in,
)
from forecast.runs.pipeline import needs_of
from forecast.runs.questions import answer, rehearse, stand_in


def run_regions(
    territory: Territory,
    config: Config,
    folder: Path,
    *,
    groups: Mapping[str, Sequence[str]],
    geojson: Path | None = None,
    executor: Executor | None,
    progress: Progress,
) -> RegionResults:
    """Do all that `forecast regions` does. A file that cannot be written stops no other.

    The TOML file's events are put to the whole and to each region, and its other questions to the
    whole.
    """
    checked_groups(groups, list(territory.regions), territory.whole.name)
    _check_map(geojson, list(territory.regions))
    files = config.for_population(territory.whole.name).latest
    config = _with_people_read(config.for_data(territory.whole))
    latest = read_regions_latest(files, territory.whole, territory.regions)
    _rehearse(territory, config, latest)
    _check_room(territory, config, folder)
    fits = fit_territory(
        territory, config.model, seed=config.seed, progress=progress, **vars(config.settings)
    )
    progress(f"Projecting {len(fits.regions)} regions")
    results = fits.project(
        config.horizon, latest=latest, target=config.target, executor=executor
    ).with_groups(groups)
    return _finished(results, config, folder, geojson, executor, progress)


def add_population(
    results: RegionResults,
    config: Config,
    folder: Path,
    *,
    geojson: Path | None,
    executor: Executor | None,
    progress: Progress,
) -> RegionResults:
    """Do all that `forecast population` does with saved regions. A slip writes nothing."""
    _check_map(geojson, list(results))
    progress("Projecting their populations")
    results = _with_people(results, _with_people_read(config), executor)
    return _finished(results, replace(config, population={}), folder, geojson, executor, progress)


def _finished(
    results: RegionResults,
    config: Config,
    folder: Path,
    geojson: Path | None,
    executor: Executor | None,
    progress: Progress,
) -> RegionResults:
    """The results with their people and answers, once all is written."""
    with writing_all() as failures:
        try:
            if config.population:
                progress("Projecting their populations")
                results = _with_people(results, config, executor)
            total = answer(results.total, replace(config, population={}), progress=progress)
            results = replace(results, total=total)
        except InputError as error:  # a question that fails must not cost the fit
            failures.append(error)
        path, workforce = folder / SAVED_REGIONS, Workforce(executor=executor)

        def save(to: Path) -> None:
            nonlocal results
            results = results._saved(to, workforce)

        saving = {"Saving the results": lambda: [save_somewhere(save, path)]}
        written = write_each(saving, failures, progress)
        # After a failure, the file there may be an earlier run's.
        results = results._with_sum(workforce) if failures else results._as_saved(path)
        stages = {
            "Writing the tables": lambda: _write_tables(results, config, folder, executor),
            "Writing the workbook": lambda: write_workbook_in(results, folder),
            "Writing the report": lambda: _write_report(
                results, folder / REPORT, geojson, executor
            ),
        }
        written += write_each(stages, failures, progress)
    warn_of_earlier_files(folder, written)
    return results


def _with_people(
    results: RegionResults, config: Config, executor: Executor | None
) -> RegionResults:
    """Forecast people are summed as they are saved, which spares a pass over the regions."""
    if "mortality" in config.population:
        return results.with_population(**config.population, executor=executor)
    return results._with_shares(**config.population)


def _write_tables(
    results: RegionResults, config: Config, folder: Path, executor: Executor | None
) -> list[Path]:
    """The measures' tables, and those of the answers, which also start with `population`."""
    written = write_tables(results, folder, executor=executor)
    answers: dict[str, list[pd.DataFrame]] = {}
    parts = map(results._named, [*results, *results.groups] if config.events else [])
    answered = (one.with_answers(events=config.events) for one in parts)
    for one in chain([results.total], answered):
        for name, table in answer_tables(one).items():
            if name == "target" and one is not results.total:
                continue
            table.insert(0, "population", one.data.title)
            answers.setdefault(name, []).append(table)
    return written + write_csvs({name: pd.concat(own) for name, own in answers.items()}, folder)


def _write_report(
    results: RegionResults, path: Path, geojson: Path | None, executor: Executor | None
) -> list[Path]:
    from forecast.report.regions import write_regions_report

    write_regions_report(results, path, geojson=geojson, executor=executor)
    return [path]


def _check_map(geojson: Path | None, regions: Sequence[str]) -> None:
    from forecast.report.planning.outlines import read_outlines

    if geojson is not None:
        read_outlines(geojson, regions)


def _with_people_read(config: Config) -> Config:
    """With any files of past people read, once for the rehearsal and the run."""
    given = config.population
    if not given or "mortality" in given:
        return config
    if "base" not in given:
        mend = "Give --people FILE, or people = FILE under [population]."
        raise InputError("population", "no file of people is named", mend)
    return replace(config, population={**given, "base": as_people(given["base"])})


def _rehearse(territory: Territory, config: Config, latest: Latest | None) -> None:
    """Put the questions to stand-ins for the whole and for the region that can answer least."""
    regions, whole, given = territory.regions, territory.whole, dict(config.population)
    people: dict[str, PopulationProjection | None] = {}
    summed = None
    if "mortality" in given:
        sources = {role: given.pop(role, None) for role in POPULATION_FILES}
        for name, inputs in inputs_by_region(list(regions), sources, given | {"seed": 0}).items():
            people[name] = inputs.project(stand_in(regions[name], config).asfr, regions[name])
        summed = add_people(people.values())
    elif given:
        changes = given.pop("changes", ())
        given["base"] = lined_up(given["base"], list(regions), whole).whole
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ForecastWarning)  # the run itself gives them
            summed = stand_in(whole, config).with_population(**given).population
        assert summed is not None
        with_changes(changes, list(regions), summed.flows["year"].values)
        people = dict.fromkeys(regions, replace(summed, _futures=None, _deaths_by_age=None))
    rehearse(whole, replace(config, population={}), latest, people=summed)
    # It may lack the whole's birth orders, and its early cohorts.
    shortest = min(regions, key=lambda name: len(regions[name].years))
    frozen = replace(stand_in(regions[shortest], config), population=people.get(shortest))
    frozen.with_answers(events=config.events)


def _check_room(territory: Territory, config: Config, folder: Path) -> None:
    whole, needs = territory.whole, needs_of(config)
    check_memory(whole, outputs=True, **needs)
    yearly = sum(data.births[-1].size for data in territory.regions.values())
    cells = needs["draws"] * config.horizon * yearly
    if config.population:  # their shares, or every cohort that is yet to be born
        each = 8 * min(config.horizon, 100) if "mortality" in config.population else 12
        cells += 2 * needs["draws"] * config.horizon * each * len(territory.regions)
    check_writable(folder, room=room_needed(whole, **needs) + cells // 2)
