"""What the commands that take many populations share.

@with_inputs
def run(inputs: Inputs, workers: Workers = None, scheduler: Scheduler = None) -> None:
    populations = read_many(inputs)             # label -> FertilityData, or its InputError
    with cluster(scheduler, workers) as executor:
        outcomes = run_batch(
            tasks, executor=executor, workers=workers, resume=out / RESUME,
            progress=in_words(len(tasks), say),
        )
    exit_on_failures({name: one.error for name, one in outcomes.items() if one.error})
"""

import sys
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.cli.shared.inputs import Inputs
from forecast.errors import InputError

if TYPE_CHECKING:
    from forecast.data import FertilityData

    Populations = dict[str, FertilityData | InputError]

_PANEL = "Many populations"

Workers = Annotated[
    int | None,
    typer.Option(
        help="Processes on this machine. Each needs up to 2 GB.",
        metavar="N",
        min=1,
        show_default="one a core, at most 4",
        rich_help_panel=_PANEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        help="Run on the Dask cluster whose scheduler is here.",
        metavar="ADDRESS",
        rich_help_panel=_PANEL,
    ),
]


def cluster(scheduler: str | None, workers: int | None) -> AbstractContextManager[Executor | None]:
    """The executor of --scheduler; without that option None, which means local processes."""
    from forecast.parallel.executors import dask_executor

    if scheduler is not None and workers is not None:
        cause = "a Dask cluster has workers of its own"
        raise InputError("--workers", cause, "Give either --workers or --scheduler.")
    return nullcontext() if scheduler is None else dask_executor(scheduler)


def read_many(inputs: Inputs, *, to_forecast: bool = True) -> "Populations":
    """Every population under its label: its data, or the error that it gave.

    Files that each hold whole populations of their own are read apart. Others, such as births
    and exposure, are read together. Where they are read `to_forecast`, an --until in the future
    is refused, since it would be taken for the forecast's end.
    """
    from forecast.reading.populations import check_until

    populations = _read_many(inputs)
    if to_forecast:
        check_until(inputs.until, populations.values(), as_bound=True)
    return populations


def _read_many(inputs: Inputs) -> "Populations":
    from forecast.reading.assembly.checks import NoBirthsError

    if inputs.country or len(inputs.paths) == 1:
        return inputs.read_populations()
    apart = {file: _attempt(replace(inputs, files=[file])) for file in inputs.paths}
    whole = {file: found for file, found in apart.items() if _has_data(found)}
    labels = [label for found in whole.values() for label in found]
    repeated = [label for label in labels if labels.count(label) > 1]
    errors = [error for file in apart if file not in whole for error in apart[file].values()]
    read = (one for found in whole.values() for one in found.values())
    # Women, or a TFR, go with the births of another file.
    kinds = {one.has_ages for one in read if not isinstance(one, InputError)}
    if len(kinds) != 1 or any(isinstance(error, NoBirthsError) for error in errors):
        return inputs.read_populations()
    if (repeated or errors) and _has_data(together := _attempt(inputs)):
        return together
    if repeated:
        raise InputError(
            " and ".join(file for file, found in whole.items() if repeated[0] in found),
            f"each holds a population called {repeated[0]!r}",
            "Give the populations or their files different names, and leave --name out.",
        )
    populations = {label: one for found in whole.values() for label, one in found.items()}
    if inputs.population is None:
        failed = (file for file in apart if file not in whole)
        for file in failed:
            for label, error in apart[file].items():
                populations[f"{label} in {file}" if label in populations else label] = error
    return populations


def _attempt(inputs: Inputs) -> "Populations":
    try:
        return inputs.read_populations()
    except InputError as error:
        return {inputs.paths[0]: error}


def _has_data(found: "Populations") -> bool:
    return not all(isinstance(one, InputError) for one in found.values())


def say(line: str) -> None:
    """Print a line of progress."""
    print(line, file=sys.stderr, flush=True)


def exit_on_failures(failures: Mapping[str, object]) -> None:
    """If anything failed, say what and why, and exit with status 1. Call it last."""
    if failures:
        print(f"\n{len(failures)} failed:", file=sys.stderr)
        for name, error in failures.items():
            print(f"- {name}: {error}", file=sys.stderr)
        raise typer.Exit(1)
