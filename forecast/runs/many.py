"""Whole runs of many populations: a folder for each, a ranking and an index page."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import POPULATION, FilePath, check_writable, write_csv
from forecast.limits import machine_memory, memory_needed
from forecast.models.ensemble import Members
from forecast.models.reference.reference import Reference
from forecast.parallel.batch import RESUME, Task, file_stems, in_words, run_batch, task_seed
from forecast.parallel.executors import default_workers
from forecast.runs.config import Config, configured
from forecast.runs.outputs import REPORT, SAVED
from forecast.runs.pipeline import needs_of, run_and_sum_up

SUMMARY, RANKING, INDEX = "summary.csv", "ranking.csv", "index.html"
_RANKED = (
    *("rank", "population", "name", "observed_year", "observed_tfr", "year"),
    *(f"tfr_{name}" for name in ("q10", "q50", "q90")),
    *(f"people_{name}" for name in ("at_start", "q10", "q50", "q90")),
    "converged",
)


def run_many(
    populations: Mapping[str, FertilityData | InputError],
    out: FilePath,
    *,
    model: str | None = None,
    horizon: int | None = None,
    seed: int | None = None,
    reference: Reference | FilePath | None = None,
    members: Members | None = None,
    latest: FilePath | Sequence[FilePath] | None = None,
    config: FilePath | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
    to: int | None = None,
) -> pd.DataFrame:
    """Do what `forecast run --population all` does, and return its `summary.csv`.

    A population that fails stops no other, and has its cause in the column `error`. The same call
    again redoes only what failed or has changed.

    Args:
        populations: By name, as `read_populations` gives them.
        out: The folder that gets a folder for each, ranking.csv and index.html.
        model: "ensemble", "pooled", "tempo" or "cohort". Like the next five, it overrides `config`.
        horizon: Years to forecast; by default 30.
        seed: Each population's seed comes from this, its name and its last year.
        reference: From `forecast.learn`, or its file. By default the package's own.
        members: The ensemble's models, or their weights by name, as in `forecast.fit`.
        latest: Later totals, with a column of populations or "{population}" in the file's name.
        config: A TOML file of priors, sampler settings, scenarios and a population projection.
        workers: Local processes. By default one a core, at most 4, and as the memory allows.
        executor: Any `concurrent.futures` executor, in place of local processes.
        progress: Called with a line of text as each population ends.
        to: The last year, in place of `horizon`.
    """
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest, to=to
    )
    return run_each(
        populations, chosen, Path(out), workers=workers, executor=executor, progress=progress
    )


def run_each(
    populations: Mapping[str, FertilityData | InputError],
    chosen: Config,
    out: Path,
    *,
    workers: int | None,
    executor: Executor | None,
    progress: Callable[[str], None] | None,
    complete: Callable[[Config, FertilityData], Config] = lambda config, _: config,
) -> pd.DataFrame:
    """`run_many`, once its settings are read. `complete` adds to each population's."""
    _check_populations(populations, str(chosen.population.get("base", POPULATION)))
    check_writable(out)
    folders, tasks, failures = file_stems(populations), {}, {}
    for label, data in populations.items():
        try:
            if isinstance(data, InputError):
                raise data
            config = complete(chosen.for_population(label), data)
        except InputError as error:
            failures[label] = str(error)
            continue
        # Seeds of their own, so that two populations do not meet the same future shocks.
        own = None if chosen.seed is None else task_seed(chosen.seed, label, data.years[-1])
        folder = (out / folders[label]).absolute()
        arguments = (data, replace(config, seed=own), folder)
        tasks[label] = Task(run_and_sum_up, arguments, (folder / SAVED, folder / REPORT))
    if executor is None and workers is None:
        workers = _workers_that_fit(task.arguments[:2] for task in tasks.values())
    outcomes = run_batch(
        tasks,
        executor=executor,
        workers=workers,
        resume=out / RESUME,
        progress=None if progress is None else in_words(len(tasks), progress),
    )
    failures |= {label: one.error for label, one in outcomes.items() if one.error}
    done = {label: one.value for label, one in outcomes.items() if not one.error}
    rows = [{"population": label, "folder": folders[label], **row} for label, row in done.items()]
    _write_ranking(rows, populations, failures, out)
    rows += [{"population": label, "error": error} for label, error in failures.items()]
    table = pd.DataFrame(rows, columns=list(dict.fromkeys([*rows[0], "error"])))
    table = table.drop(columns="ranked", errors="ignore")
    table = table.astype({name: "Int64" for name in ("seed", "year") if name in table})
    write_csv(table, out / SUMMARY)
    return table


def _write_ranking(
    rows: list[dict[str, Any]], populations: Mapping[str, Any], failures: dict[str, str], out: Path
) -> None:
    """From the highest median TFR in the last year down, as a table and as the index page."""
    from forecast.runs.index import write_index

    rows = sorted((row | row["ranked"] for row in rows), key=lambda row: -row["tfr_q50"])
    table = pd.DataFrame(rows, columns=_RANKED).assign(rank=range(1, len(rows) + 1))
    write_csv(table.dropna(axis=1, how="all") if rows else table, out / RANKING)
    table["report"] = [f"{row['folder']}/{REPORT}" for row in rows]
    table["source"] = [populations[row["population"]].source for row in rows]
    write_index(table, failures, out / INDEX)


def _workers_that_fit(runs: Iterable[Sequence[Any]]) -> int:
    needs = [
        memory_needed(data, outputs=True, **needs_of(_reaching(config, data)))
        for data, config in runs
    ]
    if not needs or (have := machine_memory()) is None:
        return default_workers()
    return max(min(default_workers(), have // max(needs)), 1)


def _reaching(config: Config, data: FertilityData) -> Config:
    """For sizing the workers. A last year that does not suit a population fails in its own task."""
    return (
        config if config.to is None else replace(config, horizon=max(config.to - data.years[-1], 1))
    )


def _check_populations(populations: object, base: str) -> None:
    given = list(populations.values()) if isinstance(populations, Mapping) else []
    if not given or not all(isinstance(one, FertilityData | InputError) for one in given):
        raise InputError(
            "run_many",
            "the populations are not a mapping from names to data",
            'Give {"North": data, ...}, or what forecast.read_populations returns.',
        )
    if len(given) > 1 and POPULATION not in base:
        raise InputError(
            "population, base",
            "one base population cannot serve several",
            f'Put {POPULATION} in the file names, as "base_{POPULATION}.csv".',
        )
