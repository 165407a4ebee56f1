"""`forecast learn`: a reference, from many populations."""

from pathlib import Path
from typing import Annotated

import typer

from forecast.cli.shared.inputs import Inputs, with_inputs
from forecast.cli.shared.workers import read_many


@with_inputs
def learn(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(help="The file to write.", metavar="FILE")] = Path(
        "reference.nc"
    ),
    seed: Annotated[
        int | None, typer.Option(help="Every seed gives the same reference.", metavar="N", min=0)
    ] = None,
) -> None:
    """Learn what many populations have in common, for --reference in other commands."""
    from forecast.models.reference import learning

    reference = learning.learn(read_many(inputs, to_forecast=False), seed=seed)
    reference.save(out)
    print(f"{reference}\n\nWrote {out}. Use it with --reference {out}.")
