"""Tables of draws, and tables with notes above them."""

import re
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from forecast.files import FilePath, csv_text, writing
from forecast.summaries import SAMPLE, summarise

WARNING = "Warning: "


def summarise_posterior(posterior: xr.Dataset) -> pd.DataFrame:
    """`summarise` with standard deviations, and a row such as `constant[third]` per parameter."""
    names, columns = [], []
    for name, draws in posterior.items():
        levels = product(*(draws[dim].values.astype(str) for dim in draws.dims[2:]))
        names += [f"{name}[{', '.join(labels)}]" if labels else str(name) for labels in levels]
        columns.append(draws.values.reshape(*draws.shape[:2], -1))
    values = np.concatenate(columns, axis=-1)
    table = summarise(xr.DataArray(values, {"parameter": names}, (*SAMPLE, "parameter")))
    table = table.set_index("parameter")
    table.insert(1, "sd", values.std(axis=(0, 1), ddof=1))
    return table


def marked(warnings: Iterable[str]) -> list[str]:
    """Warnings as they stand among notes, or above a table."""
    return [WARNING + warning for warning in warnings]


def write_with_notes(table: pd.DataFrame, path: FilePath, notes: Iterable[str]) -> None:
    """Write a CSV file with a `#` line for each note above its header."""
    lines = (" ".join(note.replace('"', "'").split()) for note in notes)
    # A spreadsheet starts a cell after a separator, and would run one that looks like a formula.
    heading = "".join("# " + re.sub(r"([,;] ?)(?=[=+@-])", r"\1'", line) + "\n" for line in lines)
    with writing(path) as temporary:
        temporary.write_text(heading + csv_text(table), encoding="utf-8", newline="")


def write_notes(path: FilePath, summary: str, notes: Iterable[str]) -> None:
    """Write a result's summary and its notes as plain text."""
    with writing(path) as temporary:
        text = summary + "\n\n" + "".join(f"- {note}\n" for note in notes)
        temporary.write_text(text, encoding="utf-8")
