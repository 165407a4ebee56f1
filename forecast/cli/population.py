"""`forecast population`: a population projection from a saved forecast."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecast.cli.shared.inputs import Inputs, with_table_options
from forecast.cli.shared.people import PeopleFiles
from forecast.cli.shared.regions import (
    Ages,
    Changes,
    MapFile,
    executor_for,
    print_regions,
    with_plans,
)
from forecast.cli.shared.running import WRITING_STAGES, Out, Saved, print_summary, progress_bar
from forecast.cli.shared.workers import Scheduler, Workers
from forecast.errors import InputError
from forecast.files import check_writable

if TYPE_CHECKING:
    from forecast.runs.config import Config


def _file(text: str) -> Any:
    return typer.Option(help=text, metavar="FILE")


@with_table_options
def population(
    inputs: Inputs,
    saved: Saved,
    people: PeopleFiles = None,
    ages: Ages = None,
    change: Changes = None,
    map_file: MapFile = None,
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
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Project the population by age over the draws of a saved forecast, or of saved regions."""
    from forecast import regions
    from forecast.regions.storage import holds_regions
    from forecast.results.result import load
    from forecast.runs.config import Config, read_config
    from forecast.runs.outputs import write_outputs
    from forecast.runs.questions import answer
    from forecast.runs.regions import add_population

    if people and (base or mortality or migration):
        mend = "Give --people to forecast mortality and migration, or else --base and --mortality."
        raise InputError("--people", "it does not go with given components", mend)
    chosen = (Config() if config is None else read_config(config)).with_people(people)
    options = {
        "base": base,
        "mortality": mortality,
        "migration": migration,
        "sex_ratio_at_birth": sex_ratio_at_birth,
    }
    given = {**chosen.population, **{k: v for k, v in options.items() if v is not None}}
    is_past = "base" in given and not (base or migration or "mortality" in given)
    for name in () if is_past else ("base", "mortality"):
        if name not in given:
            mend = f"Give --{name} FILE, or past people with --people FILE, or --config."
            raise InputError(f"--{name}", "a projection needs this file", mend)
    chosen = with_plans(replace(chosen, population=given), ages, change)
    check_writable(out)
    reading = inputs.options() | ({"layout": None} if people else {})  # --people has the layouts

    if holds_regions(saved):
        results = regions.load(saved)
        with (
            executor_for(len(results), scheduler, workers) as executor,
            progress_bar(2 + WRITING_STAGES) as progress,
        ):
            results = add_population(
                results,
                _for_regions(chosen, reading),
                out,
                geojson=map_file,
                executor=executor,
                progress=progress,
            )
        print_regions(results, out)
        result = results.total
    else:
        for option, value in {"--change": change, "--map": map_file}.items():
            if value:
                raise InputError(option, f"{saved} holds no regions", "Leave it out.")
        with progress_bar(3 + WRITING_STAGES) as progress:
            progress("Reading the forecast")
            result = load(saved)
            chosen = _for_one(chosen.for_population(result.data.name), reading)
            result = answer(result, chosen, progress=progress)
            write_outputs(result, out, progress=progress)
        print_summary(result, out)
    print("\nThe population projection assumes:")
    for note in result.population.notes if result.population else ():
        print(f"- {note}")


def _for_one(config: "Config", reading: dict[str, Any]) -> "Config":
    """With past people read, or the files of given components, under these reading options."""
    from forecast.population.tables import as_people
    from forecast.reading.options import Options

    given = config.population
    if "mortality" not in given:
        return replace(config, population={**given, "base": as_people(given["base"], **reading)})
    files = {role: [*paths, Options.of(reading)] for role, paths in _files(config).items()}
    return replace(config, population={**given, **files})


def _for_regions(config: "Config", reading: dict[str, Any]) -> "Config":
    """Likewise. Given components are split by region before they are read."""
    if "mortality" not in config.population:
        return _for_one(config, reading)
    if stated := [name for name, value in reading.items() if value]:
        cause = "regions' given components take no reading options"
        raise InputError(f"--{stated[0].removesuffix('s')}", cause, "Correct the files instead.")
    files = {role: paths if paths[1:] else paths[0] for role, paths in _files(config).items()}
    return replace(config, population={**config.population, **files})


def _files(config: "Config") -> dict[str, list[Path]]:
    from forecast.runs.config import POPULATION_FILES

    given = {role: one for role in POPULATION_FILES if (one := config.population.get(role))}
    return {role: one if isinstance(one, list) else [one] for role, one in given.items()}
