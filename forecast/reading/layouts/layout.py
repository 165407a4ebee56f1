"""What a table's cells mean, as plain data."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from forecast.errors import InputError
from forecast.reading.tables.cells import DECIMAL_MARKS, Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.facts import AS_ABOVE, UNCLEAR

LABELS, OTHER_NAME, PARTS, POPULATION = "labels", "other name", "parts", "population"
TIMES = ("year", "month", "quarter")
ROLES = (*TIMES, "age", "order", "cohort", "sex", "draw", POPULATION, OTHER_NAME, PARTS, LABELS)
NAMES = (POPULATION, OTHER_NAME, PARTS)  # whose labels stand for themselves
HEADER = ""  # under which `labels` has texts of the header
NUMBER = re.compile(r"[0-9]+")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the cells of one table mean. One that a user states may leave anything out.

    A meaning is terms with commas between, as `facts_of` reads them; "?" is still open.

    Attributes:
        file: The file's name, which may have wildcards; empty for any.
        header: The first and last line of the header; none if there is no header.
        rows: The first line of the rows, and perhaps the last.
        every: The meaning that every number has.
        columns: For a column of labels its role, of `ROLES`; for one of numbers, their meaning.
        labels: By column, the meaning of each label.
        keep: By column, the only labels whose rows are read.
        notes: How it was inferred, in sentences.
        warnings: What in that may be wrong.
    """

    file: str = ""
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    header: tuple[int, ...] | None = None
    rows: tuple[int, ...] | None = None
    every: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    keep: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)

    @property
    def open_columns(self) -> list[str]:
        """The columns that could not be told."""
        return [column for column, meaning in self.columns.items() if meaning == UNCLEAR]

    @property
    def open_labels(self) -> dict[str, list[str]]:
        """By column, the labels that could not be told."""
        found = {c: [t for t in own if own[t] == UNCLEAR] for c, own in self.labels.items()}
        return {column: texts for column, texts in found.items() if texts}


def meaning_in(meanings: Mapping[str, str], text: str) -> str | None:
    """A text's own meaning, or its pattern's, where # is any number and #1 is the first."""
    if (found := meanings.get(text)) is None and (found := meanings.get(NUMBER.sub("#", text))):
        numbers = ["", *NUMBER.findall(text), *[""] * 9]
        found = re.sub(r"#(\d)", lambda one: numbers[int(one[1])], found)
    return None if found == UNCLEAR else found


def kept_rows(cells: Cells, layout: Layout) -> Cells:
    """The rows that the layout keeps, with the labels that are printed once on each of them."""
    if layout.decimal and not cells.decimal:
        cells = replace(cells, decimal=DECIMAL_MARKS[layout.decimal])
    for column, meanings in layout.labels.items():
        if meanings.get("") == AS_ABOVE and column in cells.table:
            texts = cells.table[column]
            cells = cells.with_column(column, texts.mask(texts == "").ffill().fillna("").to_numpy())
    for column, values in layout.keep.items():
        wanted = {value.casefold().strip() for value in values}
        present = cells.table[column].unique()
        if not (kept := [text for text in present if text.casefold() in wanted]):
            mend = f"Choose from {listed(present)}."
            raise InputError(cells.place(column=column), f"no row has {listed(values)}", mend)
        cells = replace(cells, table=cells.table[cells.table[column].isin(kept)])
    return cells
