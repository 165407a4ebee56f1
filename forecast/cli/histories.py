"""`forecast histories`: commands for records of individual births."""

import functools
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecast.cli.shared.inputs import print_notes, read_pairs
from forecast.errors import InputError
from forecast.files import as_typed

if TYPE_CHECKING:
    from forecast.histories import BirthHistories
    from forecast.histories.individuals.opening import RecordFile
    from forecast.histories.individuals.reading import Choices

app = typer.Typer(
    help="Work from birth histories: a register's or a survey's.", no_args_is_help=True
)

PARITIES = ("0", "1", "2", "3+")


def _option(text: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel)


def _reading(text: str, metavar: str | None = None) -> Any:
    return _option(text, metavar, "Reading the data")


def _fitting(text: str, metavar: str | None = None) -> Any:
    return _option(text, metavar, "Fitting")


def _nodes(text: str, metavar: str = "A,B,...") -> Any:
    return _option(text, metavar, "Splines")


File = Annotated[str, typer.Argument(metavar="FILE", help="A row per child, or per person.")]
Out = Annotated[Path, _option("The folder for the results.", "DIR")]
Since = Annotated[int | None, _option("The first year.", "YEAR")]
Until = Annotated[int | None, _option("The last year; by default the last whole one.", "YEAR")]
People = Annotated[str | None, _reading("A row per person, where FILE has only births.", "FILE")]
Column = Annotated[
    list[str] | None, _reading("A column's header, by its role. Repeatable.", "ROLE=HEADER")
]
Missing = Annotated[list[str] | None, _reading("A code for no date, as 9999. Repeatable.", "CODE")]
Dates = Annotated[str, _reading("auto, decimal, cmc, day-first or month-first.", "KIND")]
Sex = Annotated[str | None, _reading("women or men, where a file has both.", "SEX")]
Weights = Annotated[bool, _reading("Use a column of weights, if there is one.")]
Strict = Annotated[bool, _reading("Refuse impossible dates instead of leaving them out.")]
Sheet = Annotated[str | None, _reading("The sheet of a workbook.", "NAME")]
Encoding = Annotated[str | None, _reading("The file's encoding, such as cp1252.", "NAME")]
Decimal = Annotated[str | None, _reading("The decimal mark, where it is in doubt.", "MARK")]
Method = Annotated[str, _fitting("laplace, or nuts for small samples.", "NAME")]
PriorScale = Annotated[float, _fitting("Widens the priors; 1000 gives maximum likelihood.", "X")]
Draws = Annotated[int, _fitting("Draws in each of four chains.", "N")]
Seed = Annotated[int, _fitting("The same seed gives the same draws.", "N")]


def _with_warnings_last(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's warnings below its notes, and end a refusal with the line that mends it."""

    @functools.wraps(command)
    def run(context: typer.Context, **given: Any) -> None:
        from forecast.histories.individuals.mends import OptionsNeededError

        try:
            with warnings.catch_warnings(record=True) as caught:
                command(context, **given)
        except OptionsNeededError as error:
            line = as_typed([*_command_line(context), *error.options])
            raise InputError(error.place, error.cause, f"{error.advice}\nRun: {line}") from None
        finally:
            sys.stdout.flush()
            for warning in caught:
                warnings.showwarning(warning.message, warning.category, warning.filename, 0)

    return run


@app.command()
def simulate(
    out: Annotated[Path, _option("The file to write.", "FILE")] = Path("simulated.csv"),
    women: Annotated[int, _option("How many.", "N")] = 20_000,
    sigma: Annotated[float, _option("The spread of their frailties.", "X")] = 0.893,
    postponement: Annotated[float, _option("Yearly fall in early first births.", "X")] = 0.06,
    trend: Annotated[float, _option("Yearly rise in later births.", "X")] = 0.0,
    seed: Annotated[int, _option("The same seed gives the same women.", "N")] = 1,
) -> None:
    """Write the histories of simulated women, to try the other commands on."""
    from forecast.histories.individuals import simulation
    from forecast.histories.output import write_with_notes

    made = simulation.simulate(
        women, sigma=sigma, postponement=postponement, trend=trend, seed=seed
    )
    write_with_notes(simulation.as_rows(made), out, made.notes)
    print(f"{made}\nWritten to {out}")


@app.command()
@_with_warnings_last
def tabulate(
    context: typer.Context,
    file: File,
    out: Out = Path("tabulated"),
    since: Since = None,
    until: Until = None,
    ages: Annotated[str | None, _option("The first and last completed age.", "A,B")] = None,
    complete_at: Annotated[
        int | None, _option("The age that histories must reach for Martinelle's tables.", "AGE")
    ] = None,
    people: People = None,
    column: Column = None,
    missing: Missing = None,
    dates: Dates = "auto",
    sex: Sex = None,
    weights: Weights = True,
    strict: Strict = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Count births and exposure by year, age and parity, ready for `forecast run`."""
    from forecast import histories
    from forecast.histories.tabulation import check_readable

    span = None if ages is None else _ages(ages)
    records = _read(context)
    tables = histories.tabulate(
        records, since=since, until=until, ages=span, complete_at=complete_at
    )
    check_readable(tables)
    tables.save(out)
    _report(tables, tables.data.notes, out)
    print(f"Next: forecast run {out / 'panel.csv'}")


@app.command()
@_with_warnings_last
def frailty(
    context: typer.Context,
    file: File,
    out: Out = Path("frailty"),
    model: Annotated[
        list[str] | None, _option("separate, joint or control; by default all three.", "NAME")
    ] = None,
    reference_year: Annotated[int | None, _option("The year whose effect is 1.", "YEAR")] = None,
    ages: Annotated[str, _nodes("The exact ages between which to follow people.", "A,B")] = "15,40",
    split: Annotated[float, _nodes("The age that divides first births.", "AGE")] = 30,
    first_age_nodes: Annotated[str, _nodes("Nodes in age for first births.")] = "20,25,35",
    later_age_nodes: Annotated[str, _nodes("Nodes in age for later births.")] = "35",
    duration_nodes: Annotated[str, _nodes("Nodes in years since the last birth.")] = "2,4,6,8",
    year_nodes: Annotated[str | None, _nodes("Nodes in time; by default evenly spaced.")] = None,
    year_step: Annotated[float, _nodes("The years between default nodes.", "YEARS")] = 2.5,
    points: Annotated[int, _fitting("Gauss-Hermite quadrature points.", "N")] = 15,
    method: Method = "laplace",
    prior_scale: PriorScale = 1.0,
    draws: Draws = 1000,
    seed: Seed = 1,
    people: People = None,
    column: Column = None,
    missing: Missing = None,
    dates: Dates = "auto",
    sex: Sex = None,
    weights: Weights = True,
    strict: Strict = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Tell real trends in first to fourth births from selection, by Kravdal's joint model."""
    from forecast import histories
    from forecast.charts.frailty import save_frailty_charts
    from forecast.histories.kravdal.hazards import MODELS

    nodes = histories.Nodes(
        ages=_ages(ages),
        split=split,
        first_age=_numbers("--first-age-nodes", first_age_nodes),
        later_age=_numbers("--later-age-nodes", later_age_nodes),
        duration=_numbers("--duration-nodes", duration_nodes),
        year=None if year_nodes is None else _numbers("--year-nodes", year_nodes),
        year_step=year_step,
    )
    records = _read(context)
    fit = histories.frailty(
        records,
        models=model or MODELS,
        nodes=nodes,
        reference_year=reference_year,
        points=points,
        method=method,
        prior_scale=prior_scale,
        draws=draws,
        seed=seed,
    )
    fit.save(out)
    save_frailty_charts(fit, out)
    _report(fit, fit.notes, out)


@app.command()
@_with_warnings_last
def dimensions(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="Histories, or a table of counts.")],
    out: Out = Path("dimensions"),
    parity: Annotated[str | None, _option("Only this parity, such as 1 or 3+.", "P")] = None,
    by_parity: Annotated[bool, _option("Also fit parities 0, 1, 2 and 3+, a folder each.")] = False,
    since: Since = None,
    until: Until = None,
    method: Method = "laplace",
    prior_scale: PriorScale = 1.0,
    draws: Draws = 1000,
    seed: Seed = 1,
    people: People = None,
    column: Column = None,
    missing: Missing = None,
    dates: Dates = "auto",
    sex: Sex = None,
    weights: Weights = True,
    strict: Strict = False,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
) -> None:
    """Weigh age, marital duration and time since the last birth, by Lutz's logit models."""
    from forecast.charts.dimensions import save_dimension_charts
    from forecast.histories.lutz.counts import at_parity
    from forecast.histories.lutz.logits import fit_counts, load_counts
    from forecast.models.histories.laplace import Sampling

    sampling = Sampling(method, draws, seed)
    counts = load_counts(*_opened(context), since=since, until=until)
    parts = {out: at_parity(counts, parity)}
    for each in PARITIES if by_parity else ():
        parts[out / f"parity_{each.replace('+', 'plus')}"] = at_parity(counts, each)
    fits = {
        folder: fit_counts(part, sampling, prior_scale=prior_scale)
        for folder, part in parts.items()
    }
    for folder, fit in fits.items():
        fit.save(folder)
        save_dimension_charts(fit, folder)
        _report(fit, fit.notes if folder == out else (), folder)


def _opened(context: typer.Context) -> "tuple[RecordFile, RecordFile | None, Choices]":
    """The files and the reading options, which every command that reads records has."""
    from forecast.histories.individuals.opening import open_records
    from forecast.histories.individuals.reading import Choices

    given = context.params
    choices = Choices(
        columns=read_pairs("--column", given["column"], "born=HEADER"),
        missing=given["missing"] or (),
        dates=given["dates"],
        sex=given["sex"],
        weighted=given["weights"],
        strict=given["strict"],
    )
    text = {"encoding": given["encoding"], "decimal": given["decimal"]}
    people = None if given["people"] is None else open_records(given["people"], **text)
    return open_records(given["file"], sheet=given["sheet"], **text), people, choices


def _read(context: typer.Context) -> "BirthHistories":
    from forecast.histories.individuals.reading import from_files

    records = from_files(*_opened(context))
    print(records, flush=True)
    return records


def _command_line(context: typer.Context) -> list[str]:
    """The words of the command that is running."""
    words = ["forecast", "histories", str(context.info_name), context.params["file"]]
    for option in context.command.params:
        value = context.params.get(str(option.name))
        if option.name == "file" or value is None or str(value) == str(option.default):
            continue
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
        else:
            values = value if isinstance(value, list | tuple) else [value]
            words += [word for each in values for word in (option.opts[0], str(each))]
    return words


def _numbers(option: str, text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(
            option, f"{text!r} is no list of numbers", "Write it as 2,4.5,6."
        ) from None


def _ages(text: str) -> tuple[int, int]:
    ages = _numbers("--ages", text.replace("-", ","))
    if len(ages) != 2 or not all(age.is_integer() for age in ages):
        raise InputError("--ages", f"{text!r} is not two whole ages", "Write them as 15,44.")
    return int(ages[0]), int(ages[1])


def _report(result: object, notes: Sequence[str], folder: Path) -> None:
    from forecast.histories.output import WARNING

    print(result)
    print_notes([note for note in notes if not note.startswith(WARNING)])
    print(f"\nWritten to {folder}")
