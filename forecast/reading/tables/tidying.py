"""A printed table made plain: one header, labels without their codes, and headings as columns."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.reading.formats.numbers import parse_number
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import is_numeric
from forecast.reading.tables.headings import role_of
from forecast.reading.tables.labels import TOTAL, parse_age, parse_year, special_label

HEADING = "heading"
_CODED = re.compile(r"(\w+): (.+)")


def tidied(cells: Cells) -> Cells:
    """The table with a row for each line of numbers, and every label in a cell of that row."""
    return _with_headings(_with_totals_marked(_without_codes(_with_one_header(cells))))


def _with_one_header(cells: Cells) -> Cells:
    """The header is printed again on each page, or above each block."""
    again = np.zeros(len(cells.table), bool)
    for row in zip(*cells.headers.values(), strict=True):
        same = np.ones(len(again), bool)
        for column, name in zip(cells.table, row, strict=True):
            codes, texts = cells.coded(column)
            same &= (texts == name)[codes]
        again |= same
    return replace(cells, table=cells.table[~again]) if 0 < again.sum() < len(again) else cells


def _without_codes(cells: Cells) -> Cells:
    """SDMX writes "AGE: Age" above "Y15: 15 years"."""
    coded = {column: found for column in cells.table if (found := _CODED.fullmatch(column))}
    if len({found[1] for found in coded.values()}) < max(len(coded), 2):
        return cells
    named = {
        c: (*cells.headers[c][:-1], one[1 if role_of(one[1]) else 2]) for c, one in coded.items()
    }
    cells = replace(cells, headers=cells.headers | named)
    for column in coded:
        codes, texts = cells.coded(column)
        words = np.array([text.partition(": ")[2] or text for text in texts], dtype=object)
        if len(set(words)) == len(words):
            cells = cells.with_column(column, words[codes])
    return cells


def _with_totals_marked(cells: Cells) -> Cells:
    """Where a column only marks some rows as totals, their empty labels are the total."""
    for marks in cells.table:
        texts = cells.coded(marks)[1]
        if len(texts) == 2 and "" in texts and special_label(max(texts)) == TOTAL:
            marked = cells.table[marks].to_numpy() != ""
            for column in cells.table.columns.drop(marks):
                own = cells.table[column].to_numpy()
                if (own[marked] == "").all() and (own[~marked] != "").all():
                    cells = cells.with_column(column, np.where(marked, "Total", own))
    return cells


def _with_headings(cells: Cells) -> Cells:
    """Rows that head the rows below them, such as a year above its ages, become columns."""
    filled = sum((texts != "")[codes] for codes, texts in map(cells.coded, cells.table))
    words = cells.table.iloc[:, 0].to_numpy()
    heads = np.asarray(filled == 1)
    if heads.any():
        words = words.copy()
        words[heads] = [max(row) for row in cells.table[heads].to_numpy()]
        heads[heads] = [_may_head(text) for text in words[heads]]
    totals = _heads_with_numbers(cells) if not heads.any() else np.zeros(len(heads), bool)
    heads |= totals
    labels = [column for column in cells.table if not is_numeric(cells, column)]
    rows = cells.table[list(dict.fromkeys([cells.table.columns[0], *labels]))]
    if not heads.any() or heads.all() or rows[~heads].duplicated().mean() < 0.3:
        return cells
    if not heads[0] and not cells.titles:
        return cells
    # Of several headings in a run, the last is the innermost.
    depth = pd.Series(heads[::-1]).groupby((~heads[::-1]).cumsum()).cumsum().to_numpy()[::-1]
    titles, added = cells.titles, {}
    for level in range(min(int(depth.max()), 3), 0, -1):
        column = pd.Series(np.where(depth == level, words, None), cells.table.index).ffill()
        if column[~heads].isna().any():  # The first heading stands above the header.
            column, titles = column.fillna(titles[-1] if titles else ""), titles[:-1]
        added[f"{HEADING} {level}" if level > 1 else HEADING] = column.astype(object)
    if added.keys() & cells.headers.keys():
        return cells
    table = pd.concat([pd.DataFrame(added), cells.table], axis=1)
    table.loc[totals, cells.table.columns[0]] = "Total"
    headers = {name: ("",) * len(cells.headers[table.columns[-1]]) for name in added}
    return replace(
        cells, table=table[~heads | totals], headers=headers | cells.headers, titles=titles
    )


def _may_head(text: str) -> bool:
    """An age alone in its row only lacks numbers."""
    is_age = parse_age(text) and re.search(r"\d", text)
    return bool(parse_year(text)) or not (is_age or parse_number(text) is not None)


def _heads_with_numbers(cells: Cells) -> Array:
    """Labels that stand once in the first column, each above the same labels as the others."""
    codes, texts = cells.coded(cells.table.columns[0])
    once = np.bincount(codes)[codes] == 1
    starts = np.flatnonzero(once)
    if (
        len(starts) < 2
        or "" in texts
        or starts[0]
        or len(codes) < 4 * len(starts)
        or len(codes) % len(starts)
    ):
        return np.zeros(len(codes), bool)
    blocks = codes.reshape(len(starts), -1)[:, 1:]
    return once & (blocks == blocks[0]).all()
