"""Regions from data to a folder: fit them together, project, and write everything."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.errors import InputError
from forecast.files import check_writable, write_csv, writing_all
from forecast.latest.reading import read_latest
from forecast.limits import check_memory, room_needed
from forecast.regions.comparisons import checked_groups
from forecast.regions.exports import write_tables
from forecast.regions.fitting import fit_territory
from forecast.regions.people import inputs_by_region
from forecast.regions.results import RegionResults
from forecast.regions.territory.assembly import Territory
from forecast.runs.config import Config
from forecast.runs.pipeline import REPORT, Progress, answer, needs_of, rehearse

SAVED = "regions.nc"
_TABLES = ("base", "mortality", "migration")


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
    from forecast.report.regions import write_regions_report

    _rehearse(territory, config, folder, groups)
    latest = read_latest(config.for_population(territory.whole.name).latest, territory.whole)
    fits = fit_territory(
        territory, config.model, seed=config.seed, progress=progress, **vars(config.settings)
    )
    progress(f"Projecting {len(fits.regions)} regions")
    results = fits.project(config.horizon, latest=latest, executor=executor).with_groups(groups)
    with writing_all() as failures:
        try:
            if config.population:
                progress("Projecting their populations")
                results = results.with_population(**config.population, executor=executor)
            total = answer(results.total, replace(config, population={}), progress=progress)
            results = replace(results, total=total)
        except InputError as error:  # a question that fails must not cost the fit
            failures.append(error)
        progress("Saving the results")
        try:
            results.save(folder / SAVED, executor=executor)
        except InputError as error:
            failures.append(error)
        if not failures:  # or the file there may be an earlier run's
            results = results._as_saved(folder / SAVED)
        stages = {
            "Writing the tables": lambda: _write_tables(results, config, folder, executor),
            "Writing the report": lambda: write_regions_report(
                results, folder / REPORT, executor=executor
            ),
        }
        for stage, write in stages.items():
            progress(stage)
            try:
                write()
            except InputError as error:
                failures.append(error)
    return results


def _write_tables(
    results: RegionResults, config: Config, folder: Path, executor: Executor | None
) -> None:
    write_tables(results, folder, executor=executor)
    tables = []
    for name in [results.total.data.name, *results, *results.groups] if config.events else []:
        one = results._named(name)
        tables.append(one.with_answers(events=config.events).answers.probability_table())
        tables[-1].insert(0, "population", one.data.title)
    if tables:
        write_csv(pd.concat(tables), folder / "probabilities.csv")


def _rehearse(
    territory: Territory, config: Config, folder: Path, groups: Mapping[str, Sequence[str]]
) -> None:
    """Refuse before the fit what would fail after it."""
    whole, regions = territory.whole, territory.regions
    checked_groups(groups, list(regions), whole.name)
    if config.population:
        sources = {role: config.population.get(role) for role in _TABLES}
        options: dict[str, Any] = {k: v for k, v in config.population.items() if k not in _TABLES}
        for name, inputs in inputs_by_region(list(regions), sources, options | {"seed": 0}).items():
            data, years = regions[name], whole.years[-1] + np.arange(1, config.horizon + 1)
            coords = {"chain": [0], "draw": [0], "year": years, "age": data.ages}
            frozen = np.tile(data.rates[-1].sum(axis=-1), (1, 1, config.horizon, 1))
            inputs.project(xr.DataArray(frozen, coords, list(coords)), data)
    else:
        rehearse(whole, config)
        # The regions may lack the whole's birth orders.
        rehearse(next(iter(regions.values())), replace(config, what_ifs=(), given={}, paths={}))
    needs = needs_of(config)
    check_memory(whole, outputs=True, **needs)
    cells = needs["draws"] * config.horizon * sum(one.births[-1].size for one in regions.values())
    check_writable(folder, room=room_needed(whole, **needs) + cells // 2)
