"""`forecast learn`: a reference, from many populations."""

from pathlib import Path
from typing import Annotated

import typer

from forecast.cli.shared.inputs import Inputs, with_inputs
from forecast.cli.shared.people import ManyPeopleFiles, read_many_people
from forecast.cli.shared.workers import read_many


@with_inputs
def learn(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(help="The file to write.", metavar="FILE")] = Path(
        "reference.nc"
    ),
    people: ManyPeopleFiles = None,
    seed: Annotated[
        int | None, typer.Option(help="Every seed gives the same reference.", metavar="N", min=0)
    ] = None,
) -> None:
    """Learn what many populations have in common, for --reference in other commands."""
    from forecast.models.reference import learning

    populations = read_many(inputs, to_forecast=False)
    counted = read_many_people(people, populations) if people else None
    reference = learning.learn(populations, seed=seed, people=counted)
    reference.save(out)
    print(f"{reference}\n\nWrote {out}. Use it with --reference {out}.")
