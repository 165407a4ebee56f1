"""The option --people, for one population and for many."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from forecast.cli.shared.inputs import print_warnings
from forecast.errors import InputError
from forecast.files import POPULATION, files_in, for_population, with_home

if TYPE_CHECKING:
    from forecast.people import PeopleData
    from forecast.runs.config import Config

PeopleFiles = Annotated[
    list[Path] | None,
    typer.Option(
        help="Past people and deaths by sex and age, to forecast the whole population. Repeatable.",
        metavar="FILE",
    ),
]
ManyPeopleFiles = Annotated[
    list[Path] | None,
    typer.Option(
        help="Past people and deaths by sex and age. Of many populations: a file each, a folder "
        f"of them, a column of populations, or {POPULATION} in the files' names. Repeatable.",
        metavar="FILE|DIR",
    ),
]


def with_downloaded_people(config: "Config", download: "Callable[[], PeopleData]") -> "Config":
    """The settings with a source's people, unless they name others or the source has none."""
    from forecast.sources.fetching import NoDataError

    if "base" in config.population:
        return config
    try:
        return replace(config, population={**config.population, "base": download()})
    except NoDataError as error:
        print_warnings([f"People are not forecast. {error.place}: {error.cause}."])
        return config


def read_many_people(paths: Iterable[Path], labels: Iterable[str]) -> "dict[str, PeopleData]":
    """By the populations' labels. Of two with one name, the first is taken."""
    from forecast.population.tables import read_people

    paths, labels = [with_home(str(path)) for path in paths], list(labels)
    layouts = [path for path in paths if path.suffix == ".toml"]
    if any(POPULATION in str(path) for path in paths):
        return {name: read_people(*(for_population(p, name) for p in paths)) for name in labels}
    if len(labels) == 1 and not any(map(Path.is_dir, paths)):
        one = read_people(*paths)
        return {name: one.region(name) for name in one.regions} or {labels[0]: one}
    found: dict[str, PeopleData] = {}
    for path in (one for one in paths if one not in layouts):
        files = files_in(path) if path.is_dir() else [path]
        if not files:
            raise InputError(str(path), "the folder has no files", "Give files, or their folder.")
        for file in files:
            one = read_people(file, *layouts)
            parts = {name: one.region(name) for name in one.regions}
            found = (parts or {file.name.split(".")[0]: one}) | found
    return dict(sorted(found.items()))
