"""What unknown columns and labels seem to be, by their numbers.

A guess is only ever offered in a refusal, never acted on. Orders are ranked by the mean age of
their mothers, which rises with order in every population.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from forecast.reading.tables.cells import Cells
from forecast.reading.tables.columns import distinct
from forecast.reading.tables.headings import BIRTHS, EXPOSURE, RATES, WOMEN, describe
from forecast.reading.tables.labels import OPEN, Span, parse_age, parse_order, parse_year, plain
from forecast.reading.tables.meaning.phrases import PARSERS, by_their_numbers
from forecast.reading.tables.meaning.roles import are_twins
from forecast.reading.tables.meaning.schedules import Schedule, schedule
from forecast.reading.tables.meaning.sexes import guess_women
from forecast.reading.tables.meaning.understanding import Columns
from forecast.reading.tables.words import FATHER

_YEARS_BETWEEN_ORDERS = 0.3  # the least by which the mean age rises from one order to the next
_MOST_LABELS = 30


def guess(columns: Columns, *, has_women: bool) -> dict[str, dict[str, str]]:
    """The next `columns` or `labels` to try; none if nothing more can be guessed.

    `has_women` is whether another table, or an option, gives the women.
    """
    if found := dict(_roles(columns)):
        return {"columns": found}
    if found := _ages(columns):
        return {"labels": found}
    if women := guess_women(columns):
        return women
    if found := _numbers(columns, has_women=has_women):
        return {"columns": found}
    if found := _stacked(columns):
        return {"labels": found}
    return {"labels": found} if (found := _orders(columns)) else {}


def unread_labels(columns: Columns, role: str) -> list[str]:
    """The labels of ages or orders that are not understood."""
    labels = distinct(columns.cells, columns.roles[role]) if role in columns.roles else []
    return [text for text in labels if not PARSERS[role](text) and not describe(text).measure]


def _roles(columns: Columns) -> Iterator[tuple[str, str]]:
    cells = columns.cells
    headings = [describe(part) for column in columns.values for part in cells.headers[column]]
    spans = [span for h in headings if h.label and (span := parse_age(h.label)) and span.low >= 0]
    lacking = {
        "year": not any(h.year for h in headings),
        "age": not any(span.low >= 15 for span in spans),
        "order": not any(span.low < 15 for span in spans),
    }
    are_years = partial(_are_years, rows_each=3 if lacking["age"] else 1)
    tests: dict[str, Callable[[Cells, str], bool]] = {
        "year": are_years,
        "age": _are_ages,
        "order": _are_orders,
    }
    for role in (role for role in tests if lacking[role] and role not in columns.roles):
        fitting = [c for c in (*columns.texts, *columns.unknown) if tests[role](cells, c)]
        fitting[1:] = [c for c in fitting[1:] if not are_twins(cells, fitting[0], c)]
        if role == "year":  # An earlier one is the mother's year of birth.
            fitting = sorted(fitting, key=lambda column: max(distinct(cells, column)))[-1:]
        if len(fitting) == 1 and (role != "order" or _rises_with_age(columns, fitting[0])):
            yield role, fitting[0]


def _are_years(cells: Cells, column: str, *, rows_each: int) -> bool:
    years = [parse_year(text) or 0 for text in distinct(cells, column)]
    return (
        0 < len(years) <= len(cells.table) / rows_each + 1
        and max(years) - min(years) < 2 * len(years)
        and min(years) > 0
    )


def _are_ages(cells: Cells, column: str) -> bool:
    if re.search(rf"\b({FATHER})", plain(column)):
        return False
    starts = {int(n[0]) for text in distinct(cells, column) if (n := re.search(r"\d+", text))}
    return max(starts, default=0) < 131 and sorted(starts & set(range(20, 41))) in (
        list(range(20, 41)),
        list(range(20, 41, 5)),
    )


def _are_orders(cells: Cells, column: str) -> bool:
    if not 1 < len(labels := distinct(cells, column)) <= _MOST_LABELS:
        return False
    spans = [*filter(None, map(parse_order, labels)), *by_their_numbers(labels, "order").values()]
    return {1, 2} <= {span.low for span in spans} and len(spans) > len(labels) / 2


def _rises_with_age(columns: Columns, column: str) -> bool:
    numbered = {
        number[0]: one.mean_age
        for text, one in _by_label(columns, column).items()
        if (number := re.search(r"\d+", text))
    }
    return numbered.get("2", np.nan) - numbered.get("1", np.nan) > _YEARS_BETWEEN_ORDERS


def _by_label(columns: Columns, column: str) -> dict[str, Schedule]:
    """The schedule of the births beside each label of a column."""
    cells = columns.cells
    births = [c for c in columns.values if columns.schedule(c).is_of_births]
    if not births:
        return {}
    values = np.nansum([cells.numbers(c, strict=False) for c in births], axis=0)
    codes, texts = cells.coded(column)
    return {
        text: schedule(columns.ages[codes == n], values[codes == n])
        for n, text in enumerate(texts)
        if text
    }


def _ages(columns: Columns) -> dict[str, str]:
    """Open ages at either end of those understood, and a total or unknown age by its size."""
    if not (unread := unread_labels(columns, "age")) or not columns.values:
        return {}
    cells, found = columns.cells, {}
    codes, texts = cells.coded(columns.roles["age"])
    spans = [span for span in map(parse_age, texts) if span and span.low >= 0]
    values = np.nan_to_num(cells.numbers(columns.values[0], strict=False), posinf=0)
    sums = dict(zip(texts, np.bincount(codes, values, len(texts)), strict=True))
    aged = sum(size for text, size in sums.items() if re.search(r"\d", text))
    for text in unread if spans else ():
        numbers = [int(number) for number in re.findall(r"\d+", text)]
        if len(numbers) == 1 and min(spans).low - numbers[0] in (0, 1):
            found[text] = f"under {min(spans).low}"
        elif len(numbers) == 1 and numbers[0] - max(spans).high in (0, 1):
            found[text] = f"{max(spans).high + 1}+"
        elif not numbers and abs(sums[text] - aged) < 0.02 * aged:
            found[text] = "total"
        elif not numbers and sums[text] < 0.02 * aged and (values == values.round()).all():
            found[text] = "unknown"
    # A label that is on one row alone, among several years, is a slip.
    rows = dict(zip(texts, np.bincount(codes), strict=True))
    return {t: meaning for t, meaning in found.items() if rows[t] > max(rows.values()) / 2}


def _orders(columns: Columns) -> dict[str, str]:
    if not (unread := unread_labels(columns, "order")) or len(unread) > _MOST_LABELS:
        return {}
    ranked = _ranked(_by_label(columns, columns.roles["order"]))
    return {text: ranked[text] for text in unread if text in ranked}


def _numbers(columns: Columns, *, has_women: bool) -> dict[str, str]:
    """The columns of births, by order if there are several, and that of the women."""
    headings = {c: describe(columns.cells.headers[c][-1]) for c in columns.values}
    schedules = {column: columns.schedule(column) for column in columns.unknown}
    said, found = {h.measure for h in headings.values()}, {}
    level = [column for column, one in schedules.items() if one.is_level]
    # Beside other people, a column may as well be the men.
    is_alone = len(level) == 1 and not any(columns.schedule(c).is_level for c in columns.values)
    if is_alone and not has_women and not said & {EXPOSURE, WOMEN}:
        found["women"] = level[0]
    if not (births := {column: one for column, one in schedules.items() if one.is_of_births}):
        return found
    are_rates = all(one.may_be_rates for one in births.values()) and not (found or has_women)
    kind = RATES if RATES in said or (are_rates and BIRTHS not in said) else BIRTHS
    known = {h.label: columns.schedule(c) for c, h in headings.items() if h.label}
    if len(births) == 1 and not known:
        return found if kind in said else found | {kind: min(births)}
    ranked = _ranked(births | {label: one for label, one in known.items() if one.is_of_births})
    return found | {
        f"{kind}_{ranked[column].replace('+', 'plus')}": column
        for column in births
        if column in ranked
    }


def _stacked(columns: Columns) -> dict[str, str]:
    """The labels of the births and of the women, where one column of numbers holds both."""
    cells = columns.cells
    for column in (*columns.kinds, *columns.texts) if len(columns.values) == 1 else ():
        codes, texts = cells.coded(column)
        if len(texts) != 2:
            continue
        values = cells.numbers(columns.values[0], strict=False)
        own = [schedule(columns.ages[codes == n], values[codes == n]) for n in (0, 1)]
        for births, women in ((0, 1), (1, 0)):
            if own[births].is_of_births and own[women].is_level:
                kind = RATES if own[births].may_be_rates else BIRTHS
                meanings = {texts[births]: kind, texts[women]: WOMEN}
                return {text: one for text, one in meanings.items() if _is_unread(text)}
    return {}


def _is_unread(text: str) -> bool:
    return not describe(text).measure or bool(describe(text).unread)


def _ranked(schedules: dict[str, Schedule]) -> dict[str, str]:
    """The order that each of these is; nothing unless all is as it would be for birth orders."""
    whole, found = sum(one.total for one in schedules.values()), {}
    for text, one in schedules.items():
        later = [s.total for s in schedules.values() if s.mean_age > one.mean_age]
        if len(schedules) > 2 and abs(2 * one.total - whole) < 0.002 * whole:
            found[text] = "total"
        elif one.total < 0.1 * max(later, default=0):
            found[text] = "unknown"
    orders = sorted(schedules.keys() - found.keys(), key=lambda text: schedules[text].mean_age)
    steps = np.diff([schedules[text].mean_age for text in orders])
    if not steps.size or not (steps > _YEARS_BETWEEN_ORDERS).all():
        return {}
    if len(set(found.values())) < len(found):
        return {}
    for number, text in enumerate(orders, start=1):
        if (span := parse_order(text)) and span.low != number:
            return {}
        found[text] = str(Span(number, OPEN if text == orders[-1] else number))
    return found
