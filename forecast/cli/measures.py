"""`forecast measures`: tempo, parity composition and quantum, year by year."""

import sys
from pathlib import Path
from typing import Annotated, cast

import typer

from forecast.cli.shared.inputs import Inputs, with_inputs
from forecast.files import csv_text, write_csv


@with_inputs
def measures(
    inputs: Inputs,
    convention: Annotated[
        str,
        typer.Option(
            help="From rates to probabilities: hfd, midyear or ortega-kohler.", metavar="NAME"
        ),
    ] = "hfd",
    smoothing: Annotated[
        float, typer.Option(help="Above 1, the estimated pace of postponement is steadier.")
    ] = 1.0,
    out: Annotated[
        Path | None, typer.Option(help="Also write measures.csv and charts here.", metavar="DIR")
    ] = None,
) -> None:
    """Print TFR, its tempo adjustments, PATFR and more as CSV, by year and any birth order."""
    from forecast.demography.parity import parity_history
    from forecast.demography.tables import Convention
    from forecast.measures import period_measures
    from forecast.measures.summary import ALL_BIRTHS_CAVEAT

    data = inputs.read()
    chosen = cast(Convention, convention)
    table = period_measures(data, convention=chosen, smoothing=smoothing)
    if data.simulated:
        table["population"] = data.title
    assumed = parity_history(data).notes if data.has_orders else (ALL_BIRTHS_CAVEAT,)
    warned = (f"Warning: {warning}" for warning in data.warnings)
    for note in (repr(data), *warned, *data.notes, *assumed):
        print(note, file=sys.stderr)
    if out is not None:
        from forecast.report.period_files import write_period_charts

        write_csv(table, out / "measures.csv")
        charts = write_period_charts(data, table, out, convention=chosen, smoothing=smoothing)
        print(f"Wrote measures.csv and {len(charts)} charts to {out}", file=sys.stderr)
    print(csv_text(table), end="")
