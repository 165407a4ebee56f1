"""`forecast compare`: what changed between two saved forecasts."""

from pathlib import Path
from typing import Annotated

import typer

from forecast.cli.shared.regions import Region, load_one
from forecast.errors import InputError


def compare(
    earlier: Annotated[Path, typer.Argument(help="A saved forecast.", metavar="EARLIER.NC")],
    later: Annotated[Path, typer.Argument(help="The one to set against it.", metavar="LATER.NC")],
    out: Annotated[
        Path, typer.Option(help="The folder for report.html and the tables.", metavar="DIR")
    ] = Path("forecast-comparison"),
    region: Region = None,
    same_population: Annotated[
        bool | None,
        typer.Option(
            "--same-population/--two-populations",
            help="Whether both are of one population.",
            show_default="told from their past data",
        ),
    ] = None,
) -> None:
    """Compare two saved forecasts: two vintages, two sets of priors or two populations."""
    from forecast.comparison import comparing
    from forecast.regions.storage import holds_regions

    paths = earlier, later
    first, second = (
        load_one(path, region) if region is not None and holds_regions(path) else path
        for path in paths
    )
    comparison = comparing.compare(first, second, same_population=same_population)
    if region is not None and not any(map(holds_regions, paths)):
        raise InputError("--region", "neither file holds regions", "Leave it out.")
    page, *tables = comparison.write(out)
    print(f"{comparison!r}\n\nWrote {page}, and {len(tables)} tables beside it")
