"""What the commands that take regions share: their options, and finding the regions named."""

import re
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.cli.shared.inputs import Inputs, read_pairs
from forecast.cli.shared.workers import cluster, read_many
from forecast.errors import InputError
from forecast.files import with_home

if TYPE_CHECKING:
    from forecast.cli.shared.workers import Populations
    from forecast.data import FertilityData
    from forecast.regions.results import RegionResults
    from forecast.results.result import Result
    from forecast.runs.config import Config

_PANEL = "Regions"
_SPAN = r"(\d{1,4})(?:[-–](\d{1,4}))?"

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
Ages = Annotated[
    list[str] | None,
    typer.Option(
        help="A group of ages to report, as preschool=1-5 or 65+. Repeatable.",
        metavar="[NAME=]AGES",
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        help="People known to move to a region, as North=1200:2027-2030, or with their ages "
        "North=300:2028:19-24. Repeatable.",
        metavar="REGION=N:YEARS",
        rich_help_panel=_PANEL,
    ),
]
MapFile = Annotated[
    Path | None,
    typer.Option(
        "--map",
        help="The regions' outlines in GeoJSON, for a map in the report.",
        metavar="FILE",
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


def read_regions(
    inputs: Inputs, whole: list[str] | None, leave_out: list[str] | None
) -> "tuple[Populations, FertilityData | str | None]":
    """The populations that the command line names, and the whole as `fit_regions` takes it."""
    from forecast.reading import read

    every = replace(inputs, name=None, population=None)
    found = every.download_regions() if inputs.country else read_many(every)
    kept = split_names(inputs.population, list(found)) if inputs.population else list(found)
    for option, names in (("--population", kept), ("--leave-out", leave_out or [])):
        if unknown := [name for name in names if name not in found]:
            mend = f"Choose from {', '.join(found)}."
            raise InputError(option, f"there is no population {unknown[0]!r}", mend)
    populations = {name: found[name] for name in kept if name not in (leave_out or [])}
    if not whole:
        return populations, None
    if len(whole) == 1 and whole[0] in found:
        return populations | {whole[0]: found[whole[0]]}, whole[0]
    if len(whole) == 1 and not with_home(whole[0]).exists():
        mend = f"Give a data file, or choose from {', '.join(found)}."
        raise InputError("--whole", f"{whole[0]!r} is neither a file nor a population", mend)
    return populations, read(*whole, until=inputs.until)


def with_plans(config: "Config", ages: list[str] | None, changes: list[str] | None) -> "Config":
    """The settings with the groups of --ages and the known changes of --change."""
    from forecast.regions.people.changes import KnownChange

    if (ages or changes) and not config.population:
        raise InputError("--ages" if ages else "--change", "it needs people", "Add --people FILE.")
    groups, known = dict(config.population.get("age_groups", {})), []
    for text in ages or ():
        name, _, span = (part.strip() for part in text.rpartition("="))
        if not (found := re.fullmatch(rf"{_SPAN}|(\d{{1,3}})\+", span)):
            mend = "Write it as --ages preschool=1-5, or --ages 65+."
            raise InputError("--ages", f"{text!r} is not a span of ages", mend)
        groups[name or span] = (int(found[3]), None) if found[3] else _ends(found[1], found[2])
    for region, texts in read_pairs("--change", changes, "North=1200:2027-2030").items():
        for text in texts:
            if not (found := re.fullmatch(rf"([-+]?\d+):{_SPAN}(?::{_SPAN})?", text)):
                mend = (
                    "Write it as --change North=1200:2027-2030, with any ages after another colon."
                )
                raise InputError("--change", f"{text!r} is not people and years", mend)
            who = _ends(found[4], found[5]) if found[4] else None
            known.append(KnownChange(region, int(found[1]), _ends(found[2], found[3]), who))
    stated = {key: one for key, one in {"age_groups": groups, "changes": known}.items() if one}
    return replace(config, population={**config.population, **stated})


def _ends(first: str, last: str | None) -> tuple[int, int]:
    return int(first), int(last or first)


@contextmanager
def executor_for(
    count: int, scheduler: str | None, workers: int | None
) -> Iterator[Executor | None]:
    """The cluster that is named, or local processes where so many regions are worth them."""
    from forecast.parallel.executors import LocalProcesses, default_workers
    from forecast.regions.blocks import BLOCK

    with ExitStack() as stack:
        executor = stack.enter_context(cluster(scheduler, workers))
        processes = workers or min(default_workers(), count // BLOCK)
        if executor is None and processes > 1:
            executor = stack.enter_context(LocalProcesses(processes))
        yield executor


def print_regions(results: "RegionResults", folder: Path) -> None:
    """The main figures, and where the rest is."""
    from forecast.runs.outputs import REPORT, SAVED_REGIONS, WORKBOOK

    print(f"{results}\n")
    if results.total.population is not None:
        print(f"{results.total.population}\n")
    print(f"Open {folder / REPORT}. Beside it are {WORKBOOK}, the CSV tables and {SAVED_REGIONS}.")


def load_one(saved: Path, region: str | None) -> "Result":
    """A saved forecast, or the part of saved regions that --region names."""
    import forecast

    return forecast.load(saved) if region is None else forecast.regions.load(saved)._named(region)


def split_names(text: str, known: list[str]) -> list[str]:
    """Names with commas between, or one name that has a comma in it."""
    return [text] if text in known else [name.strip() for name in text.split(",")]
