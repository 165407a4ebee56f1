"""One quantity from one table, with each number counted once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.options import UnclearError
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, listed
from forecast.reading.tables.headings import BIRTHS, EXPOSURE, INTENSITIES, RATES, WOMEN
from forecast.reading.tables.labels import OPEN, TOTAL, parse_order, plain, special_label

KEY = ["year", "age", "order", "part"]


@dataclass(frozen=True, eq=False)
class Measure:
    """The births, rates, intensities, exposure, women, parity shares or TFR of a table.

    Attributes:
        kind: Which of these it is.
        rows: A row for each number: its `value` (infinite if it is no number), `line` and
            `column`; the labels `year`, `age`, `order` and perhaps `population`, as text; `sex`;
            and `part`, where a cell comes in parts that add up. All texts are categories, and
            each population's rows lie together.
        cells: The table.
        shape: The Lexis shape: "RR", "VV", "VH" or "TR". In "VH", the year is cohort plus age.
        per: The women whose births a rate counts, such as 1,000, where the table says.
        components: Whether it says that each is a whole age group's part of the TFR.
        counted: When the table says that women were counted.
        from_zero: Whether the table says that its orders count earlier children.
        notes: What had to be assumed, in sentences.
    """

    kind: str
    rows: pd.DataFrame
    cells: Cells
    shape: str = "RR"
    per: int | None = None
    components: bool = False
    counted: str | None = None
    from_zero: bool = False
    notes: tuple[str, ...] = ()

    @property
    def is_births(self) -> bool:
        """Whether it measures births, as counts, rates or intensities."""
        return self.kind in (BIRTHS, RATES, INTENSITIES)

    @cached_property
    def has_orders(self) -> bool:
        """Whether it has any label of order or parity but the total."""
        spans = map(parse_order, self.labels("order"))
        return any(span is None or (span.low >= 0 and span != (1, OPEN)) for span in spans)

    @property
    def is_of_women(self) -> bool:
        """Whether the table says that the people it counts are women."""
        return self.kind == EXPOSURE or self.labels("sex") == ["female"]

    def coded(self, name: str) -> tuple[Array, Array]:
        """One of the rows' labels, as each row's position among the texts, and those texts."""
        if name not in self._coded:
            labels = self.rows[name].array
            self._coded[name] = labels.codes, labels.categories.to_numpy(object)
        return self._coded[name]

    @cached_property
    def _coded(self) -> dict[str, tuple[Array, Array]]:
        return {}

    def labels(self, name: str) -> list[str]:
        """The different texts that the rows have for one label."""
        codes, texts = self.coded(name)
        return texts[present(codes)].tolist()

    def beside(self, column: str) -> pd.Categorical:
        """Each row's cell in a column of the table."""
        codes, texts = self.cells.coded(column)
        return categories(codes[self.cells.table.index.searchsorted(self.rows["line"])], texts)

    def has_repeats(self, *more: pd.Categorical) -> bool:
        """Whether two rows have the same labels, and the same of `more`."""
        names = [name for name in ("population", *KEY) if name in self.rows]
        return has_repeats([*(self.coded(name)[0] for name in names), *(one.codes for one in more)])

    def only(self, rows: ArrayLike, note: str) -> "Measure":
        """The measure with some of its rows, and a note that says which."""
        return replace(self, rows=self.rows[rows], notes=(*self.notes, note))

    def added_over(self, labels: pd.Categorical, note: str) -> "Measure":
        """The measure with rows that differ only in `labels` as parts of one cell."""
        codes, texts = self.coded("part")
        joined = [f"{part} {label}" for part in texts for label in labels.categories]
        part = categories(codes.astype(np.int32) * len(labels.categories) + labels.codes, joined)
        return replace(self, rows=self.rows.assign(part=part), notes=(*self.notes, note))


def categories(codes: Array, texts: Sequence[str] | Array) -> pd.Categorical:
    """The text of each code, in a byte or two a row. Texts may repeat."""
    merged, different = pd.factorize(np.array(texts, dtype=object))
    small = merged.astype(np.min_scalar_type(-len(different) - 1))
    return pd.Categorical.from_codes(small[codes], pd.Index(different, dtype=object))


def present(codes: Array) -> Array:
    """The different codes, from 0 up. For small ones, marking is quicker than hashing."""
    seen = np.zeros(int(codes.max(initial=0)) + 1, bool)
    seen[codes] = True
    return np.flatnonzero(seen)


def has_repeats(codes: Sequence[Array]) -> bool:
    """Whether two positions have the same number, from 0 up, in each of these arrays."""
    key = np.zeros(len(codes[0]), np.int64)
    for one in codes:
        key *= int(one.max(initial=0)) + 1
        key += one
    key.sort()
    return bool((key[1:] == key[:-1]).any())


def one_sex(measure: Measure, *, is_mixed: bool) -> Measure:
    """Women without men, and births of both sexes. `is_mixed`: the table is not just of women."""
    sex, name = measure.rows["sex"], measure.cells.name
    present = set(measure.labels("sex"))
    if measure.kind in (EXPOSURE, WOMEN):
        if "female" in present and len(present) > 1:
            return measure.only(sex == "female", f"Of the people in {name}, women are read.")
        if "male" in present or (is_mixed and "female" not in present):
            cause = "the population is that of men or of both sexes"
            raise UnclearError(
                name,
                cause,
                "Export the female population. If it is there, name its column with "
                "--column 'women=NAME', or its rows with --label 'LABEL=female'.",
            )
        return measure
    if "" in present and len(present) > 1:
        return measure.only(
            sex == "", f"Of the {measure.kind} in {name}, both sexes' total is read."
        )
    if present == {"male"}:
        raise InputError(name, f"the {measure.kind} are of boys only", "Export both sexes.")
    if present == {"female"} and _says_girls(measure):
        raise InputError(name, f"the {measure.kind} are of girls only", "Export both sexes.")
    if present == {"female"}:
        note = f'"Female" in {name} is taken to describe the mothers, not the children.'
        return replace(measure, notes=(*measure.notes, note))
    if len(present) > 1 and measure.kind == BIRTHS:
        return measure.added_over(sex.array, f"Births of boys and girls in {name} are added up.")
    return measure


def _says_girls(measure: Measure) -> bool:
    """Whether the sex in a table of births is the child's, by a column's name or its one label."""
    cells = measure.cells
    texts = [" ".join((column, *distinct(cells, column)[:1])) for column in cells.table]
    form = r"\bgirls?\b|\b(sex|gender) of (the )?(child|infant|baby)|\b(child|infant) (sex|gender)"
    return any(re.search(form, plain(text)) for text in texts)


def check_no_hidden_sex(measure: Measure, texts: list[str], numbers: list[str]) -> None:
    """Refuse people not said to be women, where unread columns or rows hold half of them."""
    cells, values = measure.cells, np.nan_to_num(measure.rows["value"].to_numpy(), posinf=0)
    cause = "hold about half of the population, which may so be that of both sexes"
    if halves := [c for c in numbers if is_half(_numbers(cells, c).sum(), values.sum())]:
        raise UnclearError(
            cells.name,
            f"the columns {listed(halves)} {cause}",
            "Name the column of the women with --column 'women=NAME'.",
        )
    for column in (column for column in texts if len(distinct(cells, column)) == 3):
        sums = pd.Series(values).groupby(measure.beside(column), observed=True).sum()
        if len(halves := [text for text in sums.index if is_half(sums[text], sums.max())]) == 2:
            raise UnclearError(
                cells.place(column=column),
                f"the rows {listed(halves)} each {cause}",
                "Name the women's rows with --label 'LABEL=female'. If all are women, choose "
                f"with --where '{column}={sums.idxmax()}'.",
            )


def is_half(part: float, whole: float) -> bool:
    """Whether `part` could be one sex of the people in `whole`."""
    return 0.42 * whole < part < 0.58 * whole


def _numbers(cells: Cells, column: str) -> Array:
    return np.nan_to_num(cells.numbers(column, strict=False), posinf=0)


def check_no_hidden_order(measure: Measure, texts: list[str], numbers: list[str]) -> None:
    """Refuse births that seem to have no order, where unread columns divide them and may be it."""
    cells, own = measure.cells, (measure.rows["column"].array, measure.rows["sex"].array)
    dividing = [c for c in (*texts, *numbers) if 2 < len(cells.coded(c)[1]) <= 30]
    for column in dividing if dividing and measure.has_repeats(*own) else ():
        if not measure.has_repeats(*own, measure.beside(column)):
            raise UnclearError(
                cells.place(column=column),
                f"it divides the {measure.kind} ({', '.join(distinct(cells, column)[:6])}), "
                "and is not understood",
                f"If it is the birth order, give --column 'order={column}'. "
                + how_to_divide(cells, column),
            )
    if len(numbers) < 2:
        return
    first_rows = measure.rows.drop_duplicates("line").set_index("line")
    whole, values = (
        first_rows["value"].reindex(cells.table.index),
        [_numbers(cells, c) for c in numbers],
    )
    for first, last in combinations(range(min(len(numbers), 30)), 2):
        gap = (whole - sum(values[first : last + 1])).abs().sum()
        if gap < 0.05 * whole.sum():
            raise UnclearError(
                cells.name,
                f"the columns {', '.join(numbers[first : last + 1])} add up to the "
                f"{measure.kind}, and are not understood",
                f"If they are birth orders, name each, as in --column '{measure.kind}_1=NAME'. "
                "Otherwise give --column 'ignore=NAME' for each.",
            )


def how_to_divide(cells: Cells, column: str) -> str:
    """What a user can say of a column that divides the rows."""
    if totals := [text for text in distinct(cells, column) if special_label(text) == TOTAL]:
        choice = f"To read its total, give --where '{column}={totals[0]}'"
    else:
        choice = (
            f"To read one of its values, give --where '{column}=VALUE'; to add them up, "
            f"--column 'parts={column}'"
        )
    return f"{choice}; if they are populations, --column 'population={column}'."


def without_breakdowns(measure: Measure, columns: list[str]) -> Measure:
    """Only the totals of any further classification, such as marital status, that has them."""
    for column in columns:
        totals = [text for text in distinct(measure.cells, column) if special_label(text) == TOTAL]
        if len(totals) == 1 and measure.has_repeats():
            is_total = measure.beside(column) == totals[0]
            if is_total.any() and not is_total.all():
                name = measure.cells.name
                note = f"Only rows of {name} with {column} = {totals[0]!r} are read."
                measure = measure.only(is_total, note)
    return measure


def added_up(measure: Measure, column: str) -> Measure:
    """The sum over a column that the user says divides the counts into parts."""
    labels = distinct(measure.cells, column)
    if measure.kind in (RATES, INTENSITIES):
        cause = f"{measure.kind} of different groups of women do not add up"
        raise InputError(measure.cells.place(column=column), cause, "Give births and women.")
    if totals := [text for text in labels if special_label(text) == TOTAL]:
        mend = f"Give --where '{column}={totals[0]}' in place of --column 'parts={column}'."
        raise InputError(measure.cells.place(column=column), "it has a total of its own", mend)
    note = f"Rows of {measure.cells.name} are added up over {column}: {listed(labels, 8)}."
    return measure.added_over(measure.beside(column), note)
