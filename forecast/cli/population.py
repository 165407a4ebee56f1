"""`forecast population`: a population projection from a saved forecast."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forecast.cli.shared.inputs import Inputs, with_table_options
from forecast.cli.shared.running import WRITING_STAGES, Out, Saved, print_summary, progress_bar
from forecast.errors import InputError
from forecast.files import check_writable


def _file(text: str) -> Any:
    return typer.Option(help=text, metavar="FILE")


@with_table_options
def population(
    inputs: Inputs,
    saved: Saved,
    base: Annotated[list[Path] | None, _file("People by sex and age. Repeatable.")] = None,
    mortality: Annotated[
        list[Path] | None, _file("Death rates, life tables or deaths, by age. Repeatable.")
    ] = None,
    migration: Annotated[
        list[Path] | None, _file("Net migrants, or arrivals and departures. Repeatable, to add up.")
    ] = None,
    sex_ratio_at_birth: Annotated[
        float | None, typer.Option(help="Boys per girl.", metavar="X", show_default="1.05")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(help="Its population table and its questions are used.", metavar="TOML"),
    ] = None,
    out: Out = Path("forecast-population"),
) -> None:
    """Project the population by age over a saved forecast's draws, without sampling."""
    from forecast.reading.options import Options
    from forecast.results.result import load
    from forecast.runs.config import POPULATION_FILES, Config, read_config
    from forecast.runs.outputs import write_outputs
    from forecast.runs.questions import answer

    chosen = Config() if config is None else read_config(config)
    options = {
        "base": base,
        "mortality": mortality,
        "migration": migration,
        "sex_ratio_at_birth": sex_ratio_at_birth,
    }
    given = {**chosen.population, **{k: v for k, v in options.items() if v is not None}}
    for name in ("base", "mortality"):
        if name not in given:
            mend = f"Give --{name} FILE, or --config with a [population] table."
            raise InputError(f"--{name}", "a projection needs this file", mend)
    check_writable(out)
    with progress_bar(3 + WRITING_STAGES) as progress:
        progress("Reading the forecast")
        result = load(saved)
        chosen = replace(chosen, population=given).for_population(result.data.name)
        how = Options.of(inputs.options())
        files = {role: one for role, one in chosen.population.items() if role in POPULATION_FILES}
        listed = {
            role: [*(one if isinstance(one, list) else [one]), how] for role, one in files.items()
        }
        chosen = replace(chosen, population={**chosen.population, **listed})
        result = answer(result, chosen, progress=progress)
        write_outputs(result, out, progress=progress)
    print_summary(result, out)
    print("\nThe population projection assumes:")
    for note in result.population.notes if result.population else ():
        print(f"- {note}")
