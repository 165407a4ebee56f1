"""`forecast regions`: regions fitted together, to a folder of results."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.cli.shared.inputs import Inputs, read_pairs, with_inputs
from forecast.cli.shared.running import (
    ConfigFile,
    Horizon,
    LatestFiles,
    Member,
    Model,
    Out,
    ReferenceFile,
    Seed,
    progress_bar,
    read_members,
)
from forecast.cli.shared.workers import Scheduler, Workers, cluster, read_many
from forecast.errors import InputError

if TYPE_CHECKING:
    from forecast.cli.shared.workers import Populations
    from forecast.data import FertilityData
    from forecast.results.result import Result

_PANEL = "Regions"
_STAGES = 12

Whole = Annotated[
    list[str] | None,
    typer.Option(
        help="The whole: its name in the files, or its own data file. Repeat for several files.",
        metavar="NAME|FILE",
        show_default="the sum of the regions",
        rich_help_panel=_PANEL,
    ),
]
LeaveOut = Annotated[
    list[str] | None,
    typer.Option(
        help="Rows that are no region, such as a subtotal. Repeatable.",
        metavar="NAME",
        rich_help_panel=_PANEL,
    ),
]
Group = Annotated[
    list[str] | None,
    typer.Option(
        help="Also show some regions added up, as North=A,B,C. Repeatable.",
        metavar="NAME=REGIONS",
        rich_help_panel=_PANEL,
    ),
]
Together = Annotated[
    bool,
    typer.Option(
        "--together", help="Fit the populations as regions of one whole.", rich_help_panel=_PANEL
    ),
]
Alone = Annotated[
    bool,
    typer.Option(
        "--alone", help="Also fit each region by itself, to compare.", rich_help_panel=_PANEL
    ),
]
Region = Annotated[
    str | None,
    typer.Option(help="Of a regions.nc: one region, a group or the whole.", metavar="NAME"),
]


@with_inputs
def regions(
    inputs: Inputs,
    whole: Whole = None,
    leave_out: LeaveOut = None,
    group: Group = None,
    model: Model = None,
    member: Member = None,
    reference: ReferenceFile = None,
    latest: LatestFiles = None,
    config: ConfigFile = None,
    horizon: Horizon = None,
    seed: Seed = None,
    out: Out = Path("forecast-output"),
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast regions together, adding up to their whole, and write the tables and the report."""
    from forecast.parallel.executors import LocalProcesses, default_workers
    from forecast.regions.blocks import BLOCK
    from forecast.regions.territory.assembly import assemble
    from forecast.runs.config import configured
    from forecast.runs.pipeline import REPORT
    from forecast.runs.regions import SAVED, run_regions

    members = read_members(member)
    chosen = configured(
        config, model, horizon, seed, reference=reference, members=members, latest=latest
    )
    populations, given = read_regions(inputs, whole, leave_out)
    territory = assemble(populations, given, name=inputs.name)
    groups = {
        name: [one for text in texts for one in _names(text, list(territory.regions))]
        for name, texts in read_pairs("--group", group, "North=A,B,C").items()
    }
    with ExitStack() as stack:
        executor = stack.enter_context(cluster(scheduler, workers))
        count = workers or min(default_workers(), len(territory.regions) // BLOCK)
        if executor is None and count > 1:
            executor = stack.enter_context(LocalProcesses(count))
        progress = stack.enter_context(progress_bar(_STAGES))
        results = run_regions(
            territory, chosen, out, groups=groups, executor=executor, progress=progress
        )
    print(f"{results}\n\nOpen {out / REPORT}. Beside it are the CSV tables and {SAVED}.")


def read_regions(
    inputs: Inputs, whole: list[str] | None, leave_out: list[str] | None
) -> "tuple[Populations, FertilityData | str | None]":
    """The populations that the command line names, and the whole as `fit_regions` takes it."""
    from forecast.reading import read

    found = read_many(replace(inputs, name=None, population=None))
    kept = _names(inputs.population, list(found)) if inputs.population else list(found)
    for option, names in (("--population", kept), ("--leave-out", leave_out or [])):
        if unknown := [name for name in names if name not in found]:
            mend = f"Choose from {', '.join(found)}."
            raise InputError(option, f"there is no population {unknown[0]!r}", mend)
    populations = {name: found[name] for name in kept if name not in (leave_out or [])}
    if not whole:
        return populations, None
    if len(whole) == 1 and whole[0] in found:
        return populations | {whole[0]: found[whole[0]]}, whole[0]
    if len(whole) == 1 and not Path(whole[0]).expanduser().exists():
        mend = f"Give a data file, or choose from {', '.join(found)}."
        raise InputError("--whole", f"{whole[0]!r} is neither a file nor a population", mend)
    return populations, read(*whole, until=inputs.until)


def load_one(saved: Path, region: str | None) -> "Result":
    """A saved forecast, or the part of saved regions that --region names."""
    import forecast

    return forecast.load(saved) if region is None else forecast.regions.load(saved)._named(region)


def _names(text: str, known: list[str]) -> list[str]:
    """Names with commas between, or one name that has a comma in it."""
    return [text] if text in known else [name.strip() for name in text.split(",")]
