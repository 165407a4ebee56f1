"""The options that say what to read, defined once for every command.

    @with_inputs
    def check(inputs: Inputs, verbose: bool = False) -> None:
        data = inputs.read()

The command gets FILE... and the reading options beside its own, and --config for those of a TOML
file. One that has its own `config` reads that file itself, and calls `inputs.with_reading`.
"""

import functools
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecast.errors import InputError

if TYPE_CHECKING:
    from forecast.data import FertilityData


def _option(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the data")


def _download(text: str, metavar: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="Downloading the data")


ALL = "all"
_NOT_OF_READING = ("files", "country", "source", "refresh", "downloads")
_PAIRS = {"columns": "column", "labels": "label", "where": "where"}  # as in Python, and here
_OF_ANY_TABLE = ("column", "label", "where", "sheet", "encoding", "decimal", "counted", "layout")
_ReadingFile = Annotated[Path | None, _option("A file with these options under reading.", "TOML")]
LayoutFiles = Annotated[
    list[str] | None,
    _option("What the files' cells mean, from `forecast check --save-layout`. Repeatable.", "TOML"),
]


@dataclass(frozen=True)
class Inputs:
    """The files and reading options of one command line."""

    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Births by age and any birth order, and the women."),
    ] = None
    population: Annotated[str | None, _option("The one to read, of several.", "NAME")] = None
    since: Annotated[int | None, _option("The first year to use.", "YEAR")] = None
    until: Annotated[int | None, _option("The last year of data to use.", "YEAR")] = None
    name: Annotated[str | None, _option("What to call the population.", "TEXT")] = None
    column: Annotated[
        list[str] | None, _option("What a column holds, as age=Alter. Repeatable.", "WHAT=COLUMN")
    ] = None
    label: Annotated[
        list[str] | None, _option("What a label means, as Primero=1. Repeatable.", "LABEL=MEANING")
    ] = None
    where: Annotated[
        list[str] | None, _option("Keep only such rows. Repeatable.", "COLUMN=VALUE")
    ] = None
    sheet: Annotated[str | None, _option("A workbook's sheet, or its number.", "NAME")] = None
    encoding: Annotated[str | None, _option("Of a text file, as cp1252.", "NAME")] = None
    decimal: Annotated[str | None, _option("Decimal mark: point or comma.", "MARK")] = None
    unit: Annotated[
        str | None,
        _option("Of births: count, per-woman, per-100, per-1000, per-10000, components.", "UNIT"),
    ] = None
    age_definition: Annotated[
        str | None,
        _option("Age in completed years, or reached during the year.", "completed|reached"),
    ] = None
    counted: Annotated[
        str | None, _option("When women were counted: mid-year, january or december.", "WHEN")
    ] = None
    first_order: Annotated[
        int | None, _option("The label of first births: 0 if orders are previous children.", "0|1")
    ] = None
    missing: Annotated[str | None, _option("Count all empty cells of births as 0.", "zero")] = None
    women: Annotated[
        float | None, _option("Women at each single age, where the files have none.", "N")
    ] = None
    layout: LayoutFiles = None
    country: Annotated[
        str | None, _download("Download its data, in place of files; or all.", "NAME")
    ] = None
    source: Annotated[
        str | None, _download("By default Eurostat where it has the country.", "eurostat|un")
    ] = None
    refresh: Annotated[bool, _download("Download anew what is in the cache.", "", "--refresh")] = (
        False
    )
    downloads: Any = None  # those of --country, which the whole command shares

    @property
    def paths(self) -> list[str]:
        """The files, of which there must be some."""
        if not self.files:
            mend = "Give a file of births, or a country's name with --country."
            raise InputError("FILE", "no data are given", mend)
        return self.files

    def read(self) -> "FertilityData":
        """The one population that the command line names."""
        from forecast.reading import read
        from forecast.reading.populations import check_until

        data = (
            self._downloaded(self.country) if self.country else read(*self.paths, **self.options())
        )
        check_until(self.until, [data], as_bound=False)
        return data

    def read_populations(self) -> "dict[str, FertilityData | InputError]":
        """Every population in the files, or only that of --population."""
        from forecast.reading import read_populations
        from forecast.sources.fetching import TryAgainError

        if not self.country:
            return read_populations(*self.paths, **self.options())
        if self.country.casefold() != ALL:
            return {(data := self._downloaded(self.country)).name: data}
        found: dict[str, FertilityData | InputError] = {}
        for country in self.downloads.everyone():
            try:
                found[country.name] = self._downloaded(country.code)
            except InputError as error:
                if isinstance(error, TryAgainError):
                    raise  # Every other country would wait for it in turn.
                found[country.name] = error
        return found

    def download_regions(self) -> "dict[str, FertilityData | InputError]":
        """The regions of --country."""
        from forecast.sources.countries import find_country

        return self.downloads.regions(find_country(self.country or ""), **self._of_downloads())

    def _downloaded(self, name: str) -> "FertilityData":
        from forecast.sources.countries import find_country

        return self.downloads.births(find_country(name), **self._of_downloads())

    def _of_downloads(self) -> dict[str, Any]:
        given = {key: value for key, value in self.options().items() if value not in (None, {})}
        others = [key for key in given if key not in ("since", "until", "name")]
        if others or self.files:
            cause = "it is for files, and --country downloads the data"
            raise InputError(others[0] if others else "FILE", cause, "Leave out one of the two.")
        return given

    def with_reading(self, table: Mapping[str, Any]) -> "Inputs":
        """With the options of a TOML file's [reading] table. The command line has the last word."""
        stated, given = dict(table), self.options()
        for plural, name in _PAIRS.items():
            pairs = stated.pop(plural, {}) | given[plural]
            stated[name] = [f"{key}={value}" for key in pairs for value in pairs[key]]
        unsaid = {k: v for k, v in stated.items() if k in _PAIRS.values() or given[k] is None}
        return replace(self, **unsaid)

    def options(self) -> dict[str, Any]:
        """The options as `forecast.read` takes them."""
        given = {name: value for name, value in vars(self).items() if name not in _NOT_OF_READING}
        given["columns"] = read_pairs("--column", given.pop("column"), "age=Alter")
        given["labels"] = read_pairs("--label", given.pop("label"), "Primero=1")
        given["where"] = read_pairs("--where", given["where"], "sex=Female")
        return given


def read_pairs(option: str, texts: list[str] | None, example: str) -> dict[str, list[str]]:
    """The values of a repeated KEY=VALUE option, by key. A key may have <= or >= in it."""
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        key, *values = re.split(r"(?<![<>])=", text, maxsplit=1)
        if not (key and values):
            raise InputError(option, f"{text!r} is not a pair", f"Write it as {option} {example}.")
        pairs.setdefault(key.strip(), []).append(values[0].strip())
    return pairs


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """`with_inputs` for a command that has files of its own, and no births to read."""
    return with_inputs(command, _OF_ANY_TABLE)


def with_inputs(command: Callable[..., None], only: Sequence[str] = ()) -> Callable[..., None]:
    """Replace a command's parameter `inputs` by the fields of `Inputs`, as Typer parameters."""
    own = inspect.signature(command, eval_str=True).parameters
    fields = inspect.signature(Inputs).parameters
    shared = [name for name in fields if name in (only or fields) and name != "downloads"]
    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in (*own.values(), *map(fields.__getitem__, shared))
        if parameter.name != "inputs"
    ]
    if "config" not in own:
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(inspect.Parameter("config", kind, default=None, annotation=_ReadingFile))

    @functools.wraps(command)
    def run(**given: Any) -> None:
        inputs = Inputs(**{name: given.pop(name) for name in shared})
        if inputs.country:
            from forecast.sources.downloading import Downloads

            inputs = replace(inputs, downloads=Downloads.of(inputs.source, inputs.refresh))
        elif inputs.source or inputs.refresh:
            option = "--source" if inputs.source else "--refresh"
            raise InputError(option, "nothing is downloaded", "Give --country, or leave it out.")
        if "config" not in own and (config := given.pop("config")) is not None:
            from forecast.runs.config import read_config

            inputs = inputs.with_reading(read_config(config).reading)
        for name in ("latest", "people"):  # A layout describes the files beside it.
            if given.get(name):
                given[name] = [*given[name], *map(Path, inputs.layout or ())]
        command(inputs=inputs, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def print_notes(notes: Sequence[str]) -> None:
    """List what was understood and assumed about the files, if anything was."""
    if notes:
        print("\nUnderstood and assumed:")
    for note in notes:
        print(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  "))


def print_warnings(warnings: Sequence[str]) -> None:
    """Show what looks wrong in the data, apart from all else, on the standard error."""
    sys.stdout.flush()
    for warning in warnings:
        text = textwrap.fill(warning, 100, initial_indent="Warning: ", subsequent_indent="  ")
        print(f"\n{text}", file=sys.stderr)
