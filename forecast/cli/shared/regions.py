"""What the commands that take regions share: their options, and finding the regions named."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.cli.shared.inputs import Inputs
from forecast.cli.shared.workers import read_many
from forecast.errors import InputError
from forecast.files import with_home

if TYPE_CHECKING:
    from forecast.cli.shared.workers import Populations
    from forecast.data import FertilityData
    from forecast.results.result import Result

_PANEL = "Regions"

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


def read_regions(
    inputs: Inputs, whole: list[str] | None, leave_out: list[str] | None
) -> "tuple[Populations, FertilityData | str | None]":
    """The populations that the command line names, and the whole as `fit_regions` takes it."""
    from forecast.reading import read

    found = read_many(replace(inputs, name=None, population=None))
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


def load_one(saved: Path, region: str | None) -> "Result":
    """A saved forecast, or the part of saved regions that --region names."""
    import forecast

    return forecast.load(saved) if region is None else forecast.regions.load(saved)._named(region)


def split_names(text: str, known: list[str]) -> list[str]:
    """Names with commas between, or one name that has a comma in it."""
    return [text] if text in known else [name.strip() for name in text.split(",")]
