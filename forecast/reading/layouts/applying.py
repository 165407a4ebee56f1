"""A table's numbers with their labels, by a layout. This knows no language and makes no guess."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.numbers import marked_number
from forecast.reading.layouts.layout import OTHER_NAME, PARTS, POPULATION, ROLES, Layout, kept_rows
from forecast.reading.options import UnclearError
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct, listed
from forecast.reading.tables.labels import TOTAL, Span
from forecast.reading.tables.measures import UNSAID, Coded, Measure, Unread, joined

_AXES = (*UNSAID, "year", "to", "months", "cohort", "draw", "times", "provisional")


def apply(cells: Cells, layout: Layout) -> list[Measure]:
    """Each quantity of a table. A number has the facts of `every`, its column and its row."""
    cells = kept_rows(cells, layout)
    _check_nothing_is_open(cells, layout)
    beside = [
        _row_facts(cells, column, role, layout)
        for column, role in layout.columns.items()
        if role in ROLES and role != OTHER_NAME
    ]
    every = f.facts_of(layout.every) or {}
    above = {c: every | (f.facts_of(m) or {}) for c, m in layout.columns.items() if m not in ROLES}
    blocks: dict[frozenset[Any], list[tuple[str, Array]]] = {}
    for said, rows in _alike_rows(beside, len(cells.table)):
        for column, facts in above.items():
            common = _common(facts) | said
            if "quantity" in common and f.IGNORE not in common:
                blocks.setdefault(frozenset(common.items()), []).append((column, rows))
    return [_measure(cells, dict(key), own, above, beside, layout) for key, own in blocks.items()]


def other_names(cells: Cells, layout: Layout) -> dict[str, str]:
    """The population's label for each other name or code that the table gives it."""
    found: dict[str, str] = {}
    for main in (column for column, role in layout.columns.items() if role == POPULATION):
        for other in (column for column, role in layout.columns.items() if role == OTHER_NAME):
            firsts = np.unique(cells.coded(other)[0], return_index=True)[1]
            found |= dict(cells.table[[other, main]].iloc[firsts].to_numpy().tolist())
    return {other: label for other, label in found.items() if other}


def _check_nothing_is_open(cells: Cells, layout: Layout) -> None:
    if names := layout.open_columns:
        column = names[0]
        if column in layout.labels:
            raise UnclearError(
                cells.place(column=column),
                f"it divides the numbers ({listed(distinct(cells, column), 6)}), and is unclear",
                f"To read one of its values, give --where '{column}=VALUE'; to add them up, "
                f"--column 'parts={column}'. If they are populations, birth orders or sexes, say "
                f"so, as in --column 'population={column}'. If a code, 'ignore={column}'.",
            )
        raise UnclearError(
            cells.place(column=column) if len(names) == 1 else cells.name,
            "the name is not understood"
            if len(names) == 1
            else f"the names {listed(names)} are not understood",
            "Say what such a column holds with --column 'WHAT=NAME', where WHAT is such as women, "
            "people, deaths, births_2, 'age 15-19' or ignore.",
        )
    for column, texts in layout.open_labels.items():
        if layout.columns[column] not in ("year", "age", "order"):
            raise UnclearError(
                cells.place(column=column),
                f"{listed(texts)} {'is' if len(texts) == 1 else 'are'} not understood",
                "Explain each, as in --label 'LABEL=female' or --label 'LABEL=ignore'.",
            )


def _row_facts(cells: Cells, column: str, role: str, layout: Layout) -> Coded:
    codes, texts = cells.coded(column)
    meanings, found = layout.labels.get(column, {}), []
    for text in texts:
        own = {POPULATION: {"population": text}, PARTS: {"part": text}}.get(role, {})
        facts = own | (f.facts_of(meanings.get(text, f.NOTHING)) or {})
        is_unread = f.UNCLEAR in facts or f.AS_ABOVE in facts
        found.append({role: Unread(text)} if is_unread and role in _AXES else facts)
    return Coded(codes, found)


def _common(facts: f.Facts) -> f.Facts:
    return {key: value for key, value in facts.items() if key not in _AXES}


def _alike_rows(beside: Sequence[Coded], count: int) -> Iterator[tuple[f.Facts, Array]]:
    """The rows that are of the same quantity in the same unit, with what they say of those."""
    group = np.zeros(count, np.int32)
    for codes, labels in beside:
        kinds, found = pd.factorize(np.array([str(_common(one)) for one in labels], dtype=object))
        if len(found) > 1:
            group = pd.factorize(group * len(found) + kinds[codes])[0]
    ranked = np.argsort(group, kind="stable").astype(np.int32)
    for rows in np.split(ranked, np.bincount(group).cumsum()[:-1]):
        said = (_common(labels[codes[rows[0]]]) for codes, labels in beside)
        yield {key: value for facts in said for key, value in facts.items()}, rows


def _measure(
    cells: Cells,
    common: f.Facts,
    blocks: list[tuple[str, Array]],
    above: dict[str, f.Facts],
    beside: list[Coded],
    layout: Layout,
) -> Measure:
    columns = [column for column, _ in blocks]
    rows = np.concatenate([own for _, own in blocks])
    block = np.arange(len(blocks), dtype=np.int16 if len(blocks) < 2**15 else np.int32)
    block = block.repeat([len(own) for _, own in blocks])
    values = np.concatenate([cells.numbers(c, strict=False)[own] for c, own in blocks])
    axes = {"column": Coded(block, columns)}
    for axis in _AXES:
        said = [Coded(block, [above[column].get(axis) for column in columns])]
        said += [
            Coded(codes[rows], [one.get(axis) for one in labels])
            for codes, labels in beside
            if any(axis in one for one in labels)
        ]
        if any(label is not None for one in said for label in one.labels):
            axes[axis] = _together(cells, axis, said, rows)
    kind = common["quantity"]
    are_totals = "age" not in axes or "months" in axes or set(axes["age"].labels) == {TOTAL}
    if are_totals or np.isinf(values).any():  # Totals may be provisional, or in percent.
        texts = np.concatenate([cells.table[column].to_numpy()[own] for column, own in blocks])
        codes, texts = pd.factorize(texts)
        numbers, marks = zip(*map(marked_number, texts), strict=True)
        is_percent = np.array([mark == "%" for mark in marks])[codes] & (kind not in f.COUNTS)
        values = np.where(is_percent, np.array(numbers)[codes], values)
        axes["mark"] = Coded(codes, marks)
    if (times := axes.pop("times", None)) and kind in (*f.COUNTS, f.ERROR):
        values = values * np.array([one or 1 for one in times.labels])[times.codes]
    shape = _lexis_shape(axes) or ("VV" if common.get("reached") else "RR")
    lines = cells.table.index.to_numpy(np.int32)[rows]
    return Measure(kind, values, lines, axes, cells, common, shape, layout.notes)


def _together(cells: Cells, axis: str, said: list[Coded], rows: Array) -> Coded:
    """One label from what several say. The narrowest holds, as a month does beside its quarter."""
    if axis == "part":
        whole, *others = (Coded(codes, [one or "" for one in own]) for codes, own in said)
        for other in others:
            whole = joined(whole, other)
        return whole

    def breadth(label: Any) -> int:
        if label is None or label in (TOTAL, f.BOTH):
            return 10**6 + (label is None)
        return label.high - label.low if isinstance(label, Span) else 0

    labels = sorted(dict.fromkeys(label for one in said for label in one.labels), key=breadth)
    position = {label: n for n, label in enumerate(labels)}
    small = np.min_scalar_type(-len(labels) - 1)
    narrow = sum(breadth(label) == 0 for label in labels)
    codes, *more = (np.array([position[x] for x in own], small)[codes] for codes, own in said)
    for second in more:
        for row in np.flatnonzero((np.maximum(codes, second) < narrow) & (codes != second))[:1]:
            cause = f"its {axis} is both {labels[codes[row]]} and {labels[second[row]]}"
            place = cells.place(cells.table.index[rows[row]])
            raise InputError(place, cause, f"Give each number one {axis}.")
        codes = np.minimum(codes, second)
    if None in labels and axis in UNSAID:
        labels[-1] = UNSAID[axis]
    return Coded(codes, labels)


def _lexis_shape(axes: dict[str, Coded]) -> str | None:
    """The shape that cohorts or triangles show. The `axes` get any year or age they lack."""

    def numbers(axis: str) -> Array:
        codes, labels = axes[axis]
        each = ((x.low or x.high) if isinstance(x, Span) else x for x in labels)
        return np.array([x if isinstance(x, int) else np.nan for x in each])[codes]

    def coded(values: Array, make: Any) -> Coded:
        codes, found = pd.factorize(values, use_na_sentinel=False)
        return Coded(codes, [make(int(x)) if x >= 0 else Unread("") for x in found])

    if "cohort" not in axes or not axes.keys() & {"year", "age"}:
        return "TR" if "part" in axes and {"lower", "upper"} <= set(axes["part"].labels) else None
    if "age" not in axes:
        axes["age"] = coded(numbers("year") - numbers("cohort"), lambda age: Span(age, age))
        return "VV"
    if "year" not in axes:
        axes["year"] = coded(numbers("cohort") + numbers("age").clip(min=0), int)
        return "VH"
    lag = numbers("year") - numbers("age") - numbers("cohort")
    if set(np.unique(lag[np.isfinite(lag)])) != {0, 1}:
        return None
    axes["part"] = Coded(np.nan_to_num(lag, nan=2).astype(np.int8), ["lower", "upper", ""])
    return "TR"
