"""Regions from data to a folder: fit them together, project, and write everything."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import pandas as pd

from forecast.errors import InputError
from forecast.files import check_writable, write_csvs, writing_all
from forecast.latest.reading import read_latest
from forecast.latest.totals import Latest
from forecast.limits import check_memory, room_needed
from forecast.regions.comparisons import checked_groups
from forecast.regions.exports import write_tables
from forecast.regions.fitting import fit_territory
from forecast.regions.people import add_people, inputs_by_region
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
)
from forecast.runs.pipeline import needs_of
from forecast.runs.questions import answer, rehearse, stand_in


def run_regions(
    territory: Territory,
    config: Config,
    folder: Path,
    *,
    groups: Mapping[str, Sequence[str]],
    executor: Executor | None,
    progress: Progress,
) -> RegionResults:
    """Do all that `forecast regions` does. A file that cannot be written stops no other.

    The TOML file's events are put to the whole and to each region, and its other questions to the
    whole.
    """
    checked_groups(groups, list(territory.regions), territory.whole.name)
    config = config.for_data(territory.whole)
    latest = read_latest(config.for_population(territory.whole.name).latest, territory.whole)
    _rehearse(territory, config, latest)
    _check_room(territory, config, folder)
    fits = fit_territory(
        territory, config.model, seed=config.seed, progress=progress, **vars(config.settings)
    )
    progress(f"Projecting {len(fits.regions)} regions")
    results = fits.project(
        config.horizon, latest=latest, target=config.target, executor=executor
    ).with_groups(groups)
    with writing_all() as failures:
        try:
            if config.population:
                progress("Projecting their populations")
                results = results.with_population(**config.population, executor=executor)
            total = answer(results.total, replace(config, population={}), progress=progress)
            results = replace(results, total=total)
        except InputError as error:  # a question that fails must not cost the fit
            failures.append(error)
        save, path = partial(results.save, executor=executor), folder / SAVED_REGIONS
        saving = {"Saving the results": lambda: [save_somewhere(save, path)]}
        written = write_each(saving, failures, progress)
        if not failures:  # or the file there may be an earlier run's
            results = results._as_saved(path)
        stages = {
            "Writing the tables": lambda: _write_tables(results, config, folder, executor),
            "Writing the report": lambda: _write_report(results, folder / REPORT, executor),
        }
        written += write_each(stages, failures, progress)
    warn_of_earlier_files(folder, written)
    return results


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


def _write_report(results: RegionResults, path: Path, executor: Executor | None) -> list[Path]:
    from forecast.report.regions import write_regions_report

    write_regions_report(results, path, executor=executor)
    return [path]


def _rehearse(territory: Territory, config: Config, latest: Latest | None) -> None:
    """Put the questions to stand-ins for the whole and for the region that can answer least."""
    regions, people = territory.regions, {}
    if config.population:
        if "mortality" not in config.population:
            mend = "Give base and mortality, and any migration."
            raise InputError("[population]", "regions' people need their mortality given", mend)
        sources = {role: config.population.get(role) for role in POPULATION_FILES}
        options = {k: v for k, v in config.population.items() if k not in POPULATION_FILES}
        for name, inputs in inputs_by_region(list(regions), sources, options | {"seed": 0}).items():
            people[name] = inputs.project(stand_in(regions[name], config).asfr, regions[name])
    questions = replace(config, population={})
    rehearse(territory.whole, questions, latest, people=add_people(people.values()))
    # It may lack the whole's birth orders, and its early cohorts.
    shortest = min(regions, key=lambda name: len(regions[name].years))
    frozen = replace(stand_in(regions[shortest], config), population=people.get(shortest))
    frozen.with_answers(events=config.events)


def _check_room(territory: Territory, config: Config, folder: Path) -> None:
    whole, needs = territory.whole, needs_of(config)
    check_memory(whole, outputs=True, **needs)
    yearly = sum(data.births[-1].size for data in territory.regions.values())
    cells = needs["draws"] * config.horizon * yearly
    check_writable(folder, room=room_needed(whole, **needs) + cells // 2)
