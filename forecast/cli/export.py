"""`forecast export`: a saved forecast as files for other programs."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from forecast.cli.shared.regions import Region, load_one
from forecast.cli.shared.running import Out, Saved
from forecast.errors import InputError


class Format(StrEnum):
    """The choices of --format."""

    quantiles = "quantiles"
    trajectories = "trajectories"
    bayespop = "bayespop"
    tables = "tables"


def export(
    saved: Saved,
    form: Annotated[Format, typer.Option("--format", help="What to write.")] = Format.quantiles,
    quantile: Annotated[
        list[float] | None,
        typer.Option(help="For quantiles: a level, such as 0.05. Repeatable.", metavar="P"),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(
            help="For trajectories and bayespop: how many.", metavar="N", show_default="all"
        ),
    ] = None,
    location: Annotated[
        int | None,
        typer.Option(help="For bayespop: the UN's code, such as 752 for Sweden.", metavar="CODE"),
    ] = None,
    region: Region = None,
    out: Out = Path("forecast-export"),
) -> None:
    """Write tidy quantiles, whole trajectories or bayesPop's inputs from a saved forecast."""
    from forecast import exports
    from forecast.results.exports import bayespop_call
    from forecast.summaries import QUANTILES

    for option, value, formats in (
        ("--quantile", quantile or None, [Format.quantiles]),
        ("--count", count, [Format.trajectories, Format.bayespop]),
        ("--location", location, [Format.bayespop]),
    ):
        if value is not None and form not in formats:
            mend = f"Leave it out, or give --format {' or '.join(formats)}."
            raise InputError(option, f"it has no meaning for --format {form}", mend)
    if form == Format.bayespop and location is None:
        mend = "Give the UN's numeric code, such as --location 752 for Sweden."
        raise InputError("--location", "bayesPop knows a population only by its code", mend)
    result = load_one(saved, region)
    if location is not None:
        paths = exports.write_bayespop(result, out, location=location, count=count)
    elif form == Format.trajectories:
        paths = exports.write_trajectories(result, out, count=count)
    elif form == Format.quantiles:
        paths = exports.write_quantiles(result, out, quantiles=quantile or QUANTILES)
    else:
        paths = exports.write_tables(result, out)
    assumed = f", with {result.target.description}" if result.target else ""
    print(f"From the forecast for {result.data.title}{assumed}:", *paths, sep="\n  ")
    if location is not None:
        print(f"\nIn R:\n\n{bayespop_call(result, paths, location=location, count=count)}\n")
        print("Give no later end.year: bayesPop would silently reuse other trajectories' values.")
