"""`forecast check`: what was read, and what had to be assumed."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forecast.cli.shared.inputs import ALL, Inputs, print_notes, print_warnings, with_inputs
from forecast.cli.shared.workers import exit_on_failures, read_many
from forecast.errors import InputError
from forecast.files import writing
from forecast.limits import check_history

if TYPE_CHECKING:
    from forecast.data import FertilityData
    from forecast.reading.loading import Loaded

HOLDS = ("births", "totals", "people", "base", "mortality", "migration")


@with_inputs
def check(
    inputs: Inputs,
    holds: Annotated[
        str, typer.Option(help=f"What the files are for: {', '.join(HOLDS)}.", metavar="WHAT")
    ] = "births",
    save_layout: Annotated[
        Path | None,
        typer.Option(
            help="Write how the files are understood, to correct and give with --layout.",
            metavar="TOML",
        ),
    ] = None,
) -> None:
    """Show what is read from the files, and what had to be assumed. At a terminal, ask the rest."""
    from forecast.cli.shared.asking import ask, ask_where_to_save
    from forecast.reading.layouts.files import layouts_text
    from forecast.reading.loading import whole_layouts

    if holds not in HOLDS:
        mend = f"Choose from {', '.join(HOLDS)}."
        raise InputError("--holds", f"{holds!r} is not a choice", mend)
    if save_layout and save_layout.suffix.lower() != ".toml":
        raise InputError(
            "--save-layout", f"{save_layout} is no TOML file", "End its name in .toml."
        )
    has_answers = False
    try:
        while True:
            try:
                _show(inputs, holds)
                return
            except InputError as error:
                can_ask = inputs.files and sys.stdin.isatty() and sys.stdout.isatty()
                if not can_ask or not (layouts := ask(error, _loaded(inputs, holds))):
                    raise
                cleared = {"column": None, "label": None, "decimal": None}  # The layouts have them.
                inputs, has_answers = replace(inputs, layout=layouts, **cleared), True  # type: ignore[arg-type]
    finally:
        if path := save_layout or (has_answers and ask_where_to_save()):
            text = layouts_text(whole_layouts(_loaded(inputs, holds)))
            with writing(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
            print(f"\nThe layout is in {path}. Give it with --layout {path}.")


def _loaded(inputs: Inputs, holds: str) -> "Loaded":
    from forecast.latest import reading as latest
    from forecast.reading import loading, people, populations
    from forecast.reading.options import Options

    options = Options.of(inputs.options())
    purposes = {
        "births": populations.purpose_of(options),
        "totals": latest.purpose_of([inputs.population or "\0"]),
    }
    return loading.load(inputs.paths, options, (purposes | people.PURPOSES)[holds])


def _show(inputs: Inputs, holds: str) -> None:
    if holds != "births":
        _show_sums(inputs, holds)
    elif (inputs.population or "").casefold() == ALL or (inputs.country or "").casefold() == ALL:
        found = read_many(replace(inputs, population=None), to_forecast=False)
        for data in (one for one in found.values() if not isinstance(one, InputError)):
            _show_births(data)
            print()
        exit_on_failures({name: one for name, one in found.items() if isinstance(one, InputError)})
    else:
        _show_births(data := inputs.read())
        check_history(data)


def _show_sums(inputs: Inputs, holds: str) -> None:
    """Each quantity's sum, or for rates its mean, by year and sex."""
    import pandas as pd

    from forecast.latest.reading import totals_in
    from forecast.population.tables import read_people
    from forecast.reading.options import Options
    from forecast.reading.people import read_counts
    from forecast.sources.countries import find_country

    names = [inputs.population] if inputs.population else []
    read: Any
    if holds == "totals":
        rows, notes = totals_in(_loaded(inputs, holds), names)
        print(pd.concat(rows).iloc[:, :6].to_string(index=False) if rows else "It is by age.")
        print_notes(notes)
        return
    if holds == "people":
        if inputs.country:
            read = inputs.downloads.people(find_country(inputs.country))
        else:
            read = read_people(*inputs.paths, **inputs.options())
        print(read)
        arrays = read._arrays()
    else:
        read = read_counts(inputs.paths, Options.of(inputs.options()), holds, names)
        arrays = read.arrays
    for kind, array in arrays.items():
        is_rate = kind.endswith(("rates", "ratios", "probabilities"))
        others = [dim for dim in array.dims if dim not in ("year", "sex")]
        ages = ""
        if "age" in others:
            first, last = array["age"].values[[0, -1]]
            ages = f", ages {first} to {last} in {array.sizes['age']} groups"
        print(f"\n{kind.replace('_', ' ')}{ages}{': their mean' if is_rate else ''}")
        sums = array.mean(others) if is_rate else array.sum(others)
        form = ("{:.4f}" if is_rate else "{:,.0f}").format
        print(sums.to_pandas().to_string(float_format=form) if sums.dims else form(float(sums)))
    print_notes(read.notes)
    print_warnings(read.warnings)


def _show_births(data: "FertilityData") -> None:
    from forecast.demography.parity import parity_history

    print(data)
    if data.source:
        print(f"Source: {data.source}")

    if data.has_ages:
        _show_years(data)
    else:
        print(f"\nyear{'TFR':>8}")
        for year, tfr in zip(data.years[data.tfr > 0], data.tfr[data.tfr > 0], strict=True):
            print(f"{year}{tfr:>8.3f}")
    print_notes((*data.notes, *(parity_history(data).notes if data.has_orders else ())))
    print_warnings(data.warnings)


def _show_years(data: "FertilityData") -> None:
    by_order = data.rates.sum(axis=1)
    labels = data.order_labels if data.has_orders else ()
    orders = "".join(f"{'order ' + label:>10}" for label in labels)
    print(f"\nyear{'births':>12}{'TFR':>8}{orders}")
    for year, births, tfr in zip(data.years, data.births.sum(axis=(1, 2)), by_order, strict=True):
        print(
            f"{year}{births:>12,.0f}{tfr.sum():>8.3f}"
            + "".join(f"{x:>10.3f}" for x in tfr[: len(labels)])
        )
