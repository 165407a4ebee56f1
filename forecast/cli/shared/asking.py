"""Asking at a terminal what a table's cells mean."""

from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.prompt import Confirm, Prompt
from rich.table import Table as Printed
from rich.text import Text

from forecast.errors import InputError
from forecast.reading.layouts.layout import Layout
from forecast.reading.loading import Loaded, may_be_misread, whole_layouts
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, listed

_ROWS, _COLUMNS = 6, 8  # that are shown
_CLASSES = ["population", "parts", "order", "sex", "one"]
_MEANINGS = "births, women, births_2, female, 15-19, under 15, 4+, total, unknown or ignore"


def ask(error: InputError, loaded: Loaded) -> list[Layout] | None:
    """The layouts with the user's answers; None if there is nothing to ask, or no answer."""
    if not may_be_misread(error):
        return None
    layouts = whole_layouts(loaded)
    has_open = any(layout.open_columns or layout.open_labels for layout in layouts)
    print(f"{error.place}: {error.cause}.")
    answered = list(layouts)
    try:
        for number, (table, layout) in enumerate(zip(loaded.tables, layouts, strict=False)):
            if layout.open_columns or layout.open_labels or not has_open:
                _print_top(table.cells, layout)
                answered[number] = (_open_ones if has_open else _corrected)(table.cells, layout)
    except EOFError:
        return None
    return answered if answered != layouts else None


def ask_where_to_save() -> Path | None:
    """The file for the answers, if they are wanted again."""
    try:
        if Confirm.ask("\nSave the answers, to give with --layout?", default=True):
            return Path(Prompt.ask("As", default="layout.toml")).with_suffix(".toml")
    except EOFError:
        print()
    return None


def _print_top(cells: Cells, layout: Layout) -> None:
    ranked = sorted(cells.table, key=lambda c: c not in (*layout.open_columns, *layout.open_labels))
    shown = [column for column in cells.table if column in ranked[:_COLUMNS]]
    printed = Printed(title=Text(cells.name), show_footer=True)
    for column in shown:
        printed.add_column(Text(column), Text(layout.columns[column]))
    for row in cells.table[shown].head(_ROWS).to_numpy():
        printed.add_row(*map(Text, row))
    Console().print(printed)


def _answer(question: str, choices: list[str] | None = None) -> str:
    return Prompt.ask(Text(question), choices=choices, default="", show_default=False).strip()


def _open_ones(cells: Cells, layout: Layout) -> Layout:
    columns, keep = dict(layout.columns), dict(layout.keep)
    labels = {column: dict(own) for column, own in layout.labels.items()}
    for column in layout.open_columns:
        if column not in labels:
            columns[column] = _answer(f"What does {column!r} hold? Such as {_MEANINGS}") or "?"
            continue
        classes = distinct(cells, column)
        question = f"{column!r} has {listed(classes, 6)}. Are they populations, parts to add up, "
        question += "birth orders or sexes, or is one to be read?"
        if (answer := _answer(question, _CLASSES)) == "one":
            keep[column] = (_answer("Which?", classes),)
        columns[column] = {"one": "labels", "": "?"}.get(answer, answer)
    for column, texts in layout.open_labels.items():
        for text in texts:
            labels[column][text] = _answer(f"What does {text!r} mean? Such as {_MEANINGS}") or "?"
    return replace(layout, columns=columns, labels=labels, keep=keep)


def _corrected(cells: Cells, layout: Layout) -> Layout:
    """The last row of the table shows how it is understood, and any column can be corrected."""
    columns = dict(layout.columns)
    while column := _answer("Which column is misunderstood? Enter if none", list(cells.table)):
        columns[column] = (
            _answer(f"What does it hold? Such as year, age, order, {_MEANINGS}") or "?"
        )
    changed = {column for column in columns if columns[column] != layout.columns[column]}
    labels = {column: own for column, own in layout.labels.items() if column not in changed}
    return replace(layout, columns=columns, labels=labels)
