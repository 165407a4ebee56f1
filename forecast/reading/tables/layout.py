"""A table in any layout, long or wide, as one row for each number with its labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import Options
from forecast.reading.tables import columns as cols
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, is_numeric, listed
from forecast.reading.tables.headings import (
    AGE_REACHED,
    BIRTHS,
    EXPOSURE,
    PER_1000,
    RATES,
    THOUSANDS,
    WOMEN,
    Heading,
    describe,
    first_measure,
)
from forecast.reading.tables.labels import (
    TOTAL,
    count_date,
    parse_age,
    parse_year,
    plain,
    special_label,
)
from forecast.reading.tables.measures import (
    Measure,
    check_no_hidden_order,
    one_sex,
    without_breakdowns,
)

_UNSAID = {"year": "", "age": "total", "order": "total", "part": ""}


@dataclass(frozen=True, eq=False)
class _Block:
    """Some rows of one column, with all that the header and those rows say of them."""

    column: str
    rows: Array
    headings: tuple[Heading, ...]
    words: str

    def said(self, what: str) -> Any:
        """The measure, year or sex. The text nearest to the numbers has the last word."""
        return next(filter(None, (getattr(h, what) for h in reversed(self.headings))), None)


def find_measures(cells: Cells, options: Options) -> list[Measure]:
    """Every quantity in a table: births, rates, exposure or women."""
    cells, named = cols.apply_names(cells, options)
    roles, labels = cols.find_roles(cells, named)
    cells = cols.filter_rows(cols.fill_labels(cells, labels), options)
    texts = [c for c in cells.table if c not in labels and not is_numeric(cells, c)]
    kinds = [column for column in texts if cols.tells_kinds(cells, column)]
    if "order" in roles and cols.names_women(cells, roles["order"]):
        kinds.append(roles.pop("order"))
    values, ignored = cols.value_columns(
        cells, [c for c in cells.table if c not in {*labels, *texts}]
    )
    blocks = list(_blocks(cells, values, kinds))
    labelled, shape = _row_labels(cells, roles)
    age_levels = _age_levels(cells, blocks, labelled)

    constants = [distinct(cells, c)[0] for c in texts if len(distinct(cells, c)) == 1]
    about = plain(" ".join((*cells.titles, *constants)))
    by_measure: dict[str, list[tuple[_Block, dict[str, str]]]] = {}
    all_said = {block.said(what) for block in blocks for what in ("measure", "sex")}
    for block in blocks:
        axes = _header_labels(block, labelled, age_levels)
        has_order = "order" in labelled or "order" in axes
        kind = _kind(block, all_said, about, options, has_order=has_order)
        by_measure.setdefault(kind, []).append((block, axes))

    notes = list(cells.notes)
    if ignored:
        notes.append(f"Columns of {cells.name} that are not used: {listed(ignored)}.")
    ages = cells.headers[roles["age"]] if "age" in roles else ()
    described = AGE_REACHED.search(plain(" ".join((about, *ages, *cells.footer))))
    reached = bool(described) or "reach" in map(plain, constants)  # Eurostat's code for it
    definition = options.age_definition or ("reached" if reached else "completed")
    sexes = {column for column in kinds if cols.is_sex(cells, column)}
    chosen = {cols.find_column(cells, name) for name in options.where or ()}
    measures = []
    for kind, parts in by_measure.items():
        rows = _long_rows(cells, labelled, parts)
        words = plain(" ".join({block.words for block, _ in parts}))
        is_cohorts = kind != WOMEN and (kind != EXPOSURE or len(by_measure) > 1 or reached)
        measure = Measure(
            kind,
            rows,
            cells,
            shape or ("VV" if definition == "reached" and is_cohorts else "RR"),
            per_1000=bool(PER_1000.search(f"{words} {about}")),
            counted=count_date(f"{words} {about}") or count_date(" ".join(rows["year"].unique())),
            from_zero="order" in roles and cols.counts_from_zero(cells, roles["order"]),
            notes=tuple(notes),
        )
        measure = one_sex(measure, is_mixed=bool(sexes - chosen) or _says_men(words, about))
        others = [c for c in texts if c not in kinds]
        if measure.is_births and not measure.has_orders:
            check_no_hidden_order(measure, [c for c in others if c not in chosen], ignored)
        measure = without_breakdowns(measure, others)
        scale_words = words if len(by_measure) > 1 else f"{words} {about}"
        measures.append(_in_persons(measure) if THOUSANDS.search(scale_words) else measure)
    return measures


def _long_rows(
    cells: Cells, labelled: pd.DataFrame, blocks: list[tuple[_Block, dict[str, str]]]
) -> pd.DataFrame:
    """The rows of a `Measure`, from blocks with the labels that their headers give."""
    numbers = {c: cells.numbers(c, strict=False) for c in {block.column for block, _ in blocks}}
    said = [
        _UNSAID | axes | {"column": block.column, "sex": block.said("sex") or ""}
        for block, axes in blocks
    ]
    sizes = [len(block.rows) for block, _ in blocks]
    positions = np.concatenate([block.rows for block, _ in blocks])
    labels = {name: np.array([s[name] for s in said], object).repeat(sizes) for name in said[0]}
    labels |= {name: labelled[name].to_numpy(object)[positions] for name in labelled}
    values = np.concatenate([numbers[block.column][block.rows] for block, _ in blocks])
    return pd.DataFrame(labels, dtype=object).assign(
        value=values, line=cells.table.index[positions]
    )


def _says_men(*texts: str) -> bool:
    """Whether a table's words speak of men or of both sexes, and never of women."""
    words = " ".join(texts)
    has_men = re.search(r"\b(both sexes|males?|men)\b", words)
    return bool(has_men) and not re.search(r"\b(females?|women)\b", words)


def _in_persons(measure: Measure) -> Measure:
    if measure.kind not in (BIRTHS, EXPOSURE, WOMEN):
        return measure
    note = f"The {measure.kind} in {measure.cells.name} are in thousands."
    rows = measure.rows.assign(value=measure.rows["value"] * 1000)
    return replace(measure, rows=rows, notes=(*measure.notes, note))


def _blocks(cells: Cells, values: list[str], kinds: list[str]) -> Iterator[_Block]:
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, texts in enumerate(cells.table[kinds].to_numpy()):
        groups.setdefault(tuple(texts), []).append(row)
    sexes = [cols.is_sex(cells, column) for column in kinds]
    for texts, rows in groups.items():
        beside = [describe(text) for text in texts]
        # "Total" among sexes is no label of an age or an order.
        beside = [
            replace(h, label=None) if sex else h for h, sex in zip(beside, sexes, strict=True)
        ]
        for column in values:
            above = cells.headers[column]
            headings = (*map(describe, above), *beside)
            yield _Block(column, np.array(rows), headings, " ".join((*above, *texts)))


def _row_labels(cells: Cells, roles: dict[str, str]) -> tuple[pd.DataFrame, str | None]:
    """Each row's labels, and the Lexis shape if a column of cohorts shows it."""
    labels = pd.DataFrame({role: cells.table[c] for role, c in roles.items()}, cells.table.index)
    if "cohort" not in labels:
        return labels, None
    cohort = labels.pop("cohort").map(parse_year).astype(float)
    if "age" not in labels:
        if "year" not in labels:
            return labels, None
        age = labels["year"].map(parse_year).astype(float) - cohort
        return labels.assign(age=_as_labels(age, cells.table[roles["cohort"]])), "VV"
    spans = {text: parse_age(text) for text in labels["age"].unique()}
    age = labels["age"].map({t: (s.low or s.high) if s else np.nan for t, s in spans.items()})
    if "year" not in labels:
        year = cohort + age.clip(lower=0)
        return labels.assign(year=_as_labels(year, cells.table[roles["cohort"]])), "VH"
    lag = labels["year"].map(parse_year).astype(float) - age - cohort
    if set(lag.dropna()) == {0, 1}:
        return labels.assign(part=lag.map({0: "lower", 1: "upper"}).fillna("")), "TR"
    return labels, None


def _as_labels(numbers: pd.Series, otherwise: pd.Series) -> pd.Series:
    return (
        numbers.fillna(0).astype(int).astype(str).astype(object).where(numbers.notna(), otherwise)
    )


def _age_levels(cells: Cells, blocks: list[_Block], labelled: pd.DataFrame) -> set[int]:
    """The header rows that hold ages. A table with no ages or no years anywhere is refused."""
    levels = {
        level
        for block in blocks
        for level, heading in enumerate(block.headings)
        if heading.label and (span := parse_age(heading.label)) and span.low >= 15
    }
    has = {"age": bool(levels), "year": any(block.said("year") for block in blocks)}
    for role in (role for role in has if role not in labelled and not has[role]):
        raise (NoTableError if role == "age" else InputError)(
            cells.name,
            f"no column is known to hold the {role} (there are {listed(cells.table, 12)})",
            f"Name it with --column {role}=NAME, or add one.",
        )
    return set() if "age" in labelled else levels


def _header_labels(block: _Block, labelled: pd.DataFrame, age_levels: set[int]) -> dict[str, str]:
    """The year, age and order that a block's header gives, where its rows do not."""
    axes = {"year": block.said("year")}
    for level, heading in enumerate(block.headings):
        axis = "age" if level in age_levels else "order"
        if heading.label and not (axes.get(axis) and special_label(heading.label) == TOTAL):
            axes[axis] = heading.label
    return {axis: label for axis, label in axes.items() if label and axis not in labelled}


def _kind(
    block: _Block, all_said: set[str | None], about: str, options: Options, *, has_order: bool
) -> str:
    """What a block measures: by its own name, else by the table's title and shape.

    `all_said` has the measures and sexes that the table's blocks name.
    """
    kind, titled = block.said("measure"), first_measure(about)
    if kind is None:
        is_women = describe(block.column) == Heading(sex="female") and "male" not in all_said
        if is_women or not (has_order or titled):
            return WOMEN
        kind = BIRTHS if titled is None or (has_order and titled == WOMEN) else titled
    stated = {None: kind, "count": BIRTHS}.get(options.unit, RATES)
    return stated if kind in (BIRTHS, RATES) and stated not in all_said else kind
