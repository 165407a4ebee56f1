"""Which columns hold labels, and which hold numbers."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.reading.formats.numbers import is_number
from forecast.reading.inference.numbering import plainly
from forecast.reading.layouts.layout import (
    LABELS,
    OTHER_NAME,
    POPULATION,
    ROLES,
    Layout,
    meaning_in,
)
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import SAMPLE, distinct, follows, is_numeric
from forecast.reading.tables.headings import describe, role_of
from forecast.reading.tables.labels import parse_age, parse_year, plain
from forecast.reading.tables.periods import parse_periods

NUMBERS = "numbers"
CODE = re.compile(r"\b(code|kode?|id)$")
MULTIPLIER = re.compile(r"unit mult(iplier)?")
STATUS = re.compile(r"(obs(ervation)? )?(status|flags?).*|(is )?(provisional|preliminary)|notes?")


def sort_columns(cells: Cells, said: Layout, *, by_month: bool) -> dict[str, str]:
    """Each column's role, or `NUMBERS`. One of `LABELS` may yet turn out to have a role."""
    roles = {}
    for column in cells.table:
        stated = meaning_in(said.columns, column)
        own = stated if stated in (*ROLES, f.IGNORE) else stated and NUMBERS
        roles[column] = own or _by_name(cells, column)
    across = [
        describe(x) for x in {t for c in roles if roles[c] == NUMBERS for t in cells.headers[c]}
    ]
    has_years = "year" in roles.values() or sum("year" in one.facts for one in across) > 1
    has_ages = "age" in roles.values() or sum(bool(re.search(r"\d\d", x.rest)) for x in across) > 3
    for column in _unnamed_numbers(cells, roles, said):
        texts = distinct(cells, column)
        is_age = not has_ages and _are_ages(cells, column)
        is_time = not has_years and _are_times(
            texts, by_month=by_month and column == cells.table.columns[0]
        )
        if is_age or is_time or _are_classes(texts):
            roles[column], has_ages = LABELS, has_ages or is_age
        elif _is_running(texts) and len(texts) == len(cells.table):
            roles[column] = f.IGNORE  # It numbers the rows.
    return roles


def printed_once(cells: Cells, roles: dict[str, str]) -> list[str]:
    """The columns whose empty cells stand for the label above them."""
    blank, found = np.ones(len(cells.table), bool), []
    for column in [c for c, role in roles.items() if role not in (NUMBERS, f.IGNORE)][:-1]:
        codes, texts = cells.coded(column)
        own = (texts == "")[codes]
        if own.any() and not (own[0] or (own & ~blank).any() or STATUS.fullmatch(plain(column))):
            found.append(column)
        blank &= own
    return found


def with_codes(cells: Cells, roles: dict[str, str], said: Layout) -> dict[str, str]:
    """The roles with one column of populations, and with numbers that are codes as labels.

    A code comes with all the other labels, which a count does not.
    """
    roles = roles | _other_populations(cells, roles, said)
    keys = [cells.coded(c)[0] for c, role in roles.items() if role not in (NUMBERS, f.IGNORE)]
    unnamed = _unnamed_numbers(cells, roles, said)
    if not keys or not unnamed or count_distinct(keys) == len(cells.table):
        return roles
    finest = max(keys, key=lambda codes: min(int(codes.max()), 120))
    for column in unnamed:
        codes, texts = cells.coded(column)
        is_crossed = count_distinct([codes, finest]) > 0.8 * len(texts) * (int(finest.max()) + 1)
        if is_crossed and len(texts) > 1 and all(map(str.isdecimal, texts[:SAMPLE])):
            roles[column] = LABELS
    return roles


def count_distinct(codes: Iterable[Array]) -> int:
    """The different combinations of some codes, each from 0 up."""
    key = np.zeros(1, np.int64)
    for one in codes:
        if key.max() > 2**30:
            key = pd.factorize(key)[0]
        key = key * (int(one.max()) + 1) + one.ravel()
    return int((np.diff(np.sort(key)) > 0).sum()) + 1


def _by_name(cells: Cells, column: str) -> str:
    names = list(filter(None, reversed(cells.headers[column]))) or [""]
    if not distinct(cells, column):
        return NUMBERS if re.search(r"\d", " ".join(names)) else f.IGNORE
    is_note = MULTIPLIER.fullmatch(plain(column)) or STATUS.fullmatch(plain(column))
    if is_note or not is_numeric(cells, column) or _are_codes(cells, column):
        return next(filter(None, map(role_of, names)), LABELS)
    # "Birth order" may stand above "First child", and "Age" above "15-19".
    role = role_of(names[0]) or role_of(column)
    if role == POPULATION and "quantity" in describe(names[0]).facts:
        # Codes of populations stand beside the women, and come with many rows each.
        others = [describe(own[-1]).facts for name, own in cells.headers.items() if name != column]
        has_women = any("sex" in x or x.get("quantity") in (f.PEOPLE, f.EXPOSURE) for x in others)
        return (
            role if has_women and len(distinct(cells, column)) <= len(cells.table) / 20 else NUMBERS
        )
    return role or NUMBERS


def _other_populations(cells: Cells, roles: dict[str, str], said: Layout) -> dict[str, str]:
    """Of several columns that name populations the finest holds, and these are the others."""

    def rank(column: str) -> tuple[int, ...]:
        count, is_exact = len(distinct(cells, column)), plain(column) == POPULATION
        is_few = count <= len(cells.table) / 2
        return column in said.columns, is_few, count, is_exact, not is_numeric(cells, column)

    named = sorted((c for c, role in roles.items() if role == POPULATION), key=rank, reverse=True)
    found = {c: f.IGNORE if follows(cells, c, named[0]) else LABELS for c in named[1:]}

    def is_other_name(column: str) -> bool:  # Some populations may have none.
        own = cells.table.loc[cells.table[column] != "", [column, named[0]]].drop_duplicates()
        return found[column] == f.IGNORE and own[column].is_unique

    return found | dict.fromkeys(filter(is_other_name, found), OTHER_NAME)


def _unnamed_numbers(cells: Cells, roles: dict[str, str], said: Layout) -> list[str]:
    """The columns of numbers whose header leaves it open what they are."""
    found = []
    for column in (c for c in roles if roles[c] == NUMBERS and not meaning_in(said.columns, c)):
        words = plain(" ".join(cells.headers[column]))
        facts, rest = describe(words)
        if not re.search(r"\d", words) and (not words or "year" in words or (rest and not facts)):
            found.append(column)
    return found


def _are_times(texts: list[str], *, by_month: bool) -> bool:
    sample = plainly(texts[:SAMPLE])
    if len(years := sorted(filter(None, map(parse_year, sample)))) < 0.8 * len(sample):
        periods = parse_periods(sample).values() if by_month else ()
        return sum(bool(one and one.year) for one in periods) > 0.8 * len(sample)
    return len(years) < 2 or bool(np.isin(np.diff(years), (1, 5, 10)).mean() > 0.6)


def _are_ages(cells: Cells, column: str) -> bool:
    """A run from childhood or youth to 40 at least. One that starts at 1 counts something."""
    codes, texts = cells.coded(column)
    lows = sorted({span.low for span in map(parse_age, texts[:SAMPLE]) if span and span.low >= 0})
    is_run = [age for age in lows if 20 <= age <= 40] in ([*range(20, 41)], [*range(20, 41, 5)])
    often = np.bincount(codes)[texts != ""]  # Ages come about equally often, unlike small counts.
    is_even = len(lows) > 0.7 * len(texts) and bool(often.std() < 0.4 * often.mean())
    return is_run and is_even and lows[-1] < 131 and lows[0] != 1


def _are_codes(cells: Cells, column: str) -> bool:
    """Whether whole numbers are called codes, or are padded with zeros as no count is."""
    texts = distinct(cells, column)[:SAMPLE]
    is_padded = all(map(str.isdecimal, texts)) and any(re.match(r"0\d", text) for text in texts)
    return is_padded or bool(CODE.search(plain(column)))


def _is_running(texts: list[str]) -> bool:
    first = [int(text) for text in texts[:9] if re.fullmatch(r"[0-9]{1,15}", text)]
    return len(first) == 9 and set(np.diff(first)) == {1}


def _are_classes(texts: list[str]) -> bool:
    """Numbers among words, as in 1, 2, 3, 4+."""
    has_words = any(re.search(r"[^\d.]", text) and not is_number(text) for text in texts[:15])
    return has_words and len(texts) < 15 and {"1", "2"} <= {text.rstrip(".") for text in texts}
