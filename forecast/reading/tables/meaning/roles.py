"""Which columns label a table's rows, and those labels complete and in plain words."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from forecast.reading.formats.numbers import is_number, parse_number
from forecast.reading.options import UnclearError
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import SAMPLE, distinct, is_numeric, listed
from forecast.reading.tables.headings import EXPOSURE, WOMEN, describe, role_of
from forecast.reading.tables.labels import OPEN, TOTAL, parse_age, parse_year, plain, special_label
from forecast.reading.tables.meaning.phrases import PARSERS, by_their_numbers, shared_words

_REACH = {"age": range(15, 130), "order": range(1, 15)}
_CHILD = re.compile(r"child|birth|born|kind|barn|[子孩]")


def without_codes(cells: Cells) -> Cells:
    """The table with the words alone, where SDMX writes "AGE: Age" above "Y15: 15 years"."""
    coded = {c: found for c in cells.table if (found := re.fullmatch(r"([A-Z_\d]+): (.+)", c))}
    if len(coded) < 2:
        return cells
    cells = cells.with_headers(cells.headers | {c: found.groups() for c, found in coded.items()})
    for column in coded:
        words = {text: text.partition(": ")[2] or text for text in distinct(cells, column)}
        if len(set(words.values())) == len(words):
            cells = cells.relabelled(column, words)
    return cells


def find_roles(cells: Cells, named: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """The column of each label (year, age, ...), and the role of every column of labels."""
    candidates: dict[str, list[str]] = {}
    for column, parts in cells.headers.items():
        role = next(filter(None, map(role_of, reversed(parts))), None)
        # "Birth order" may stand above "First child", and "Age" above "15-19".
        is_span = any(
            (describe(part).label or describe(part).year) and not role_of(part)
            for part in parts[1:]
        )
        if role and not is_span and distinct(cells, column):
            candidates.setdefault(role, []).append(column)
    ages = candidates.get("age", [])
    names = [c for c in candidates.pop("population", ()) if not _counts_women(cells, c, ages)]
    candidates |= {"population": names} if names else {}
    taken = {column for columns in candidates.values() for column in columns}
    for column in cells.table:
        if column not in taken and (role := _role_by_content(cells, column)):
            rivals = candidates.setdefault(role, [])
            if not rivals or are_twins(cells, rivals[0], column):
                rivals.append(column)
    roles = {
        role: named.get(role) or _choose(cells, role, columns)
        for role, columns in candidates.items()
    }
    return roles, {column: role for role, columns in candidates.items() for column in columns}


def are_twins(cells: Cells, one: str, other: str) -> bool:
    """Whether two columns divide the rows alike, as a code and its words do."""
    (first, texts), (second, others) = cells.coded(one), cells.coded(other)
    partner = np.zeros(len(texts), second.dtype)
    partner[first] = second
    return len(texts) == len(others) and bool((partner[first] == second).all())


def _counts_women(cells: Cells, column: str, ages: list[str]) -> bool:
    """Whether a column such as "population" holds counts, and not names or codes."""
    if describe(cells.headers[column][-1]).measure != WOMEN or not is_numeric(cells, column):
        return False
    headings = [describe(parts[-1]) for name, parts in cells.headers.items() if name != column]
    if not any(h.measure in (EXPOSURE, WOMEN) or h.sex for h in headings):
        return True
    codes, texts = cells.coded(column)
    if not ages:
        return len(texts) > len(codes) / 6
    # A population's code comes with all its ages, and a count with few.
    by_age, labels = cells.coded(ages[0])
    return len(pd.unique(codes.astype(int) * len(labels) + by_age)) < len(texts) * len(labels) / 2


def _role_by_content(cells: Cells, column: str) -> str | None:
    labels = distinct(cells, column)
    unnamed = not any(cells.headers[column])
    if not labels or len(labels) > SAMPLE:
        return None
    if is_numeric(cells, column) and not _are_numbered_classes(cells, column):
        if not unnamed or any(parse_number(text) is None for text in labels):
            return None
        if all(map(parse_year, labels)):
            return "year"
        is_ages = all(text.isdecimal() and 10 <= int(text) <= 60 for text in labels)
        return "age" if is_ages and column == cells.table.columns[0] else None
    for role, parse in PARSERS.items():
        spans = [span for span in map(parse, labels) if span]
        # "District 3" is no order, and "Region 20" no age.
        phrases = list(by_their_numbers(labels, role).values())
        if role == "age":
            is_sure = sum(s.high - s.low in (4, 5) for s in spans + phrases) > len(labels) / 2
        else:
            is_sure = any(map(_CHILD.search, shared_words(labels, role)))
        spans += phrases if is_sure else []
        if len(spans) > max(0.8 * len(labels), 1) and max(spans).low in _REACH[role]:
            return role
    return None


def _are_numbered_classes(cells: Cells, column: str) -> bool:
    """Whether a column of mostly numbers runs as 1, 2, 3, 4+ does."""
    if any(describe(part).says_something for part in cells.headers[column]):
        return False
    spans = sorted(s for s in map(parse_age, distinct(cells, column)) if s and s.low >= 0)
    is_run = all(a.high + 1 == b.low for a, b in pairwise(spans))
    return len(spans) > 2 and is_run and spans[-1].high == OPEN


def _choose(cells: Cells, role: str, columns: list[str]) -> str:
    """One of several columns for a label. Exports often give both a code and its words."""
    if role == "population":
        few = [c for c in columns if len(distinct(cells, c)) <= len(cells.table) / 2] or columns
        return max(
            few,
            key=lambda c: (
                len(distinct(cells, c)),
                plain(c) == "population",
                not is_numeric(cells, c),
            ),
        )
    if len(columns) == 1:
        return columns[0]
    exact = [column for column in columns if plain(column) == role]
    first = (exact or columns)[0]
    twins = [column for column in columns if are_twins(cells, first, column)]
    # A code may be anything: 15 for "under 15", or 99 for "not stated". Words are what they say.
    worded = [c for c in twins if _share_read(cells, c, role) > 0.5 and _is_worded(cells, c)]
    if worded and (len(twins) == len(columns) or exact):
        return max(worded, key=lambda c: (_share_read(cells, c, role), _length(cells, c)))
    if readable := [column for column in columns if _share_read(cells, column, role) > 0.5]:
        columns, exact = readable, [column for column in exact if column in readable]
        first = (exact or columns)[0]
    if starts := [column for column in twins if re.search(r"\b(start|from)$", plain(column))]:
        return starts[0]
    meanings = cells.table[columns].drop_duplicates().map(PARSERS.get(role, parse_year)).dropna()
    if len(exact) != 1 and (meanings.nunique(axis=1) > 1).any():
        cause = f"the {role} could be in any of the columns {listed(columns)}"
        raise UnclearError(cells.name, cause, f"Name one with --column '{role}=NAME'.")
    return first


def _is_worded(cells: Cells, column: str) -> bool:
    is_code = re.search(r"\b(code|id)$", plain(column))
    return not is_code and not all(map(is_number, distinct(cells, column)))


def _length(cells: Cells, column: str) -> int:
    return sum(map(len, distinct(cells, column)))


def _share_read(cells: Cells, column: str, role: str) -> float:
    labels = distinct(cells, column)[:SAMPLE]
    read = sum(PARSERS.get(role, parse_year)(text) is not None for text in labels)
    return (read + (len(by_their_numbers(labels, role)) if role in PARSERS else 0)) / len(labels)


def fill_labels(cells: Cells, labels: set[str]) -> Cells:
    """Repeat labels that are printed only once above their rows, and drop repeated headers."""
    is_header = np.ones(len(cells.table), bool)
    for column in cells.table:
        codes, texts = cells.coded(column)
        is_header &= (texts == column)[codes]
    if is_header.any():
        cells = replace(cells, table=cells.table[~is_header])
    cells = _mark_totals(cells, labels)
    last = max((n for n, column in enumerate(cells.table) if column in labels), default=0)
    blank_so_far, filled = np.ones(len(cells.table), bool), []
    for column in cells.table.columns[:last]:
        if (column in labels or not is_numeric(cells, column)) and distinct(cells, column):
            codes, texts = cells.coded(column)
            blank_so_far &= (texts == "")[codes]
            if blank_so_far.any():
                above = np.maximum.accumulate(np.where(blank_so_far, 0, np.arange(len(codes))))
                cells = cells.with_column(column, texts[codes[above]])
                filled.append(column)
    note = f"Empty cells in {listed(filled)} of {cells.name} repeat the label above them."
    return cells.noting(note) if filled else cells


def _mark_totals(cells: Cells, labels: set[str]) -> Cells:
    """Where a column only marks some rows as totals, their empty labels are the total."""
    for marks in [column for column in cells.table if column not in labels]:
        texts = cells.coded(marks)[1]
        if len(texts) == 2 and "" in texts and special_label(max(texts)) == TOTAL:
            is_total = cells.table[marks].to_numpy() != ""
            empty = {c: is_total & (cells.table[c].to_numpy() == "") for c in labels}
            if np.any(list(empty.values()), axis=0)[is_total].all():
                for column, rows in empty.items():
                    cells = cells.with_column(column, np.where(rows, "Total", cells.table[column]))
                return cells.with_headers({c: h for c, h in cells.headers.items() if c != marks})
    return cells


def read_phrases(cells: Cells, roles: dict[str, str]) -> Cells:
    """The table with plain ages and orders for the labels that are read by their numbers."""
    for role in (role for role in PARSERS if role in roles):
        if found := by_their_numbers(distinct(cells, roles[role]), role):
            plainly = {text: str(span) for text, span in found.items()}
            cells = cells.relabelled(roles[role], plainly).noting(_told(cells, plainly))
    if "age" in roles:
        return cells
    unread = list(
        {p: None for parts in cells.headers.values() for p in parts if describe(p).unread}
    )
    found = by_their_numbers(unread, "age")
    if len(found) < 5 or not all(span.high >= 10 for span in found.values()):
        return cells
    words, plainly = " ".join(shared_words(unread, "age")), {t: str(s) for t, s in found.items()}
    headers = {
        name: tuple(new for p in parts for new in ((words, plainly[p]) if p in found else (p,)))
        for name, parts in cells.headers.items()
    }
    return cells.with_headers(headers).noting(_told(cells, plainly))


def _told(cells: Cells, plainly: dict[str, str]) -> str:
    pairs = [f"{text!r} as {span}" for text, span in plainly.items()]
    shown = "; ".join(dict.fromkeys((pairs[0], pairs[-1])))
    return f"Labels in {cells.name} are read by their numbers, such as {shown}."
