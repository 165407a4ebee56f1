"""One quantity from one table, with each number counted once."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.headings import BIRTHS, EXPOSURE, INTENSITIES, RATES, WOMEN
from forecast.reading.tables.labels import OPEN, TOTAL, parse_order, special_label

KEY = ["year", "age", "order", "part"]


@dataclass(frozen=True, eq=False)
class Measure:
    """The births, rates, intensities, exposure, women or parity shares of a table.

    Attributes:
        kind: Which of these it is.
        rows: A row for each number: its `value` (infinite if it is no number), `line` and
            `column`; the labels `year`, `age`, `order` and perhaps `population`, as text; and
            `part`, the sex or Lexis triangle where a cell comes in parts.
        cells: The table.
        shape: The Lexis shape: "RR", "VV", "VH" or "TR". In "VH", the year is cohort plus age.
        per_1000: Whether the table says that rates are per 1,000.
        counted: When the table says that women were counted.
        from_zero: Whether the table says that its orders count earlier children.
        notes: What had to be assumed, in sentences.
    """

    kind: str
    rows: pd.DataFrame
    cells: Cells
    shape: str = "RR"
    per_1000: bool = False
    counted: str | None = None
    from_zero: bool = False
    notes: tuple[str, ...] = ()

    @property
    def is_births(self) -> bool:
        """Whether it measures births, as counts, rates or intensities."""
        return self.kind in (BIRTHS, RATES, INTENSITIES)

    @property
    def has_orders(self) -> bool:
        """Whether it has any label of order or parity but the total."""
        spans = map(parse_order, self.rows["order"].unique())
        return any(span is None or (span.low >= 0 and span != (1, OPEN)) for span in spans)

    def only(self, rows: "pd.Series[bool]", note: str) -> "Measure":
        """The measure with some of its rows, and a note that says which."""
        return replace(self, rows=self.rows[rows], notes=(*self.notes, note))


def one_sex(measure: Measure, *, is_mixed: bool) -> Measure:
    """Women without men, and births of both sexes. `is_mixed`: the table is not just of women."""
    sex, name = measure.rows["sex"], measure.cells.name
    present = set(sex.unique())
    if measure.kind in (EXPOSURE, WOMEN):
        if "female" in present and len(present) > 1:
            return measure.only(sex == "female", f"Of the people in {name}, women are read.")
        if "male" in present or (is_mixed and "female" not in present):
            cause = "the population is that of men or of both sexes"
            raise InputError(
                name, cause, "Export the female population, or choose its rows with --where."
            )
        return measure
    if "" in present and len(present) > 1:
        return measure.only(
            sex == "", f"Of the {measure.kind} in {name}, both sexes' total is read."
        )
    if present == {"male"}:
        raise InputError(name, f"the {measure.kind} are of boys only", "Export both sexes.")
    if present == {"female"}:
        note = f'"Female" in {name} is taken to describe the mothers, not the children.'
        return replace(measure, notes=(*measure.notes, note))
    if len(present) > 1 and measure.kind == BIRTHS:
        rows = measure.rows.assign(part=measure.rows["part"] + sex)
        note = f"Births of boys and girls in {name} are added up."
        return replace(measure, rows=rows, notes=(*measure.notes, note))
    return measure


def check_no_hidden_order(measure: Measure, texts: list[str], numbers: list[str]) -> None:
    """Refuse births that seem to have no order, where unread columns divide them and may be it."""
    cells, rows = measure.cells, measure.rows
    key = [column for column in ("population", *KEY, "column") if column in rows]
    if rows.duplicated(key).any():
        for column in (*texts, *numbers):
            labels = cells.table[column].unique()
            parts = rows[key].assign(label=rows["line"].map(cells.table[column]))
            if 2 < len(labels) <= 30 and not parts.duplicated().any():
                total = next((text for text in labels if special_label(text) == TOTAL), labels[0])
                raise InputError(
                    cells.place(column=column),
                    f"it divides the {measure.kind} ({', '.join(labels[:6])}), "
                    "and is not understood",
                    f"If it is the birth order, give --column 'order={column}'. Otherwise choose "
                    f"with --where '{column}={total}', or give --column 'population={column}'.",
                )
    whole = rows.drop_duplicates("line").set_index("line")["value"].reindex(cells.table.index)
    values = [np.nan_to_num(cells.numbers(column, strict=False), posinf=0) for column in numbers]
    for first, last in combinations(range(min(len(numbers), 30)), 2):
        gap = (whole - sum(values[first : last + 1])).abs().sum()
        if gap < 0.05 * whole.sum():
            names = numbers[first : last + 1]
            orders = " ".join(f"--column '{measure.kind}_{n}={c}'" for n, c in enumerate(names, 1))
            ignore = " ".join(f"--column 'ignore={name}'" for name in names)
            raise InputError(
                cells.name,
                f"the columns {', '.join(names)} add up to the {measure.kind}, "
                "and are not understood",
                f"If they are birth orders, give {orders}. Otherwise give {ignore}.",
            )


def without_breakdowns(measure: Measure, columns: list[str]) -> Measure:
    """Only the totals of any further classification, such as marital status, that has them."""
    key = [column for column in ("population", *KEY) if column in measure.rows]
    for column in columns:
        labels = measure.cells.table[column]
        totals = [text for text in labels.unique() if special_label(text) == TOTAL]
        if len(totals) == 1 and measure.rows.duplicated(key).any():
            is_total = measure.rows["line"].map(labels) == totals[0]
            if not is_total.all():
                name = measure.cells.name
                note = f"Only rows of {name} with {column} = {totals[0]!r} are read."
                measure = measure.only(is_total, note)
    return measure
