"""Which field gives the ages, which the years and which the orders, by their labels alone."""

import re
from collections.abc import Mapping, Sized

import numpy as np

from forecast.reading.formats.numbers import is_number
from forecast.reading.inference.fields import MOST_LABELS, Field, Label, Sheet, covered
from forecast.reading.inference.labelling import row_field
from forecast.reading.inference.numbering import by_numbers
from forecast.reading.inference.roles import CODE, count_distinct
from forecast.reading.inference.times import settle_times, times_of
from forecast.reading.layouts.layout import NAMES, TIMES, Layout
from forecast.reading.tables.columns import are_twins, follows
from forecast.reading.tables.labels import Span, parse_age, parse_order, plain
from forecast.reading.tables.words import FATHER


def read_axes(sheet: Sheet) -> None:
    """Find the one field of the ages, that of the years and that of the orders, and read them."""
    aged = {one: spans for one in sheet.fields if (spans := _ages(one))}
    if ages := _owner(sheet, "age", aged):
        for label, (span, words) in aged[ages].items():
            if ages.role == "age" and not label.is_given:
                label.keep_only("reached")
            label.facts, label.rest = label.facts | {"age": span}, words
    others = [one for one in sheet.fields if one.role not in (*NAMES, "draw", "cohort")]
    others = [one for one in others if one is not ages or not one.name]
    for one in (one for one in others if one.name and len(one.labels) > 4):
        if ages and ages.name and are_twins(sheet.cells, one.name, ages.name):
            sheet.fields.remove(one)  # It has the ages' codes, or years of birth.
    others = [one for one in others if one in sheet.fields]
    _read_times(sheet, others, by_month=sheet.purpose.by_month and not ages)
    ordered = {one: found for one in others if one in sheet.fields and (found := _orders(one))}
    if orders := _owner(sheet, "order", ordered):
        for label, span in ordered[orders].items():
            if orders.name and orders.role == "order" and not label.is_given:
                label.facts.pop("quantity", None)
            label.mean({"order": span})
    for one in sheet.fields:
        # Unknown words beside a year or an age matter only if they alone tell two labels apart.
        placed = [label for label in one.live if label.facts.keys() & {"year", "age"}]
        if len({frozenset(label.facts.items()) for label in placed}) == len(placed):
            for label in placed:
                label.mean({})


def drop_what_divides_nothing(sheet: Sheet) -> None:
    """Leave aside the words that tell no two numbers apart, such as codes, flags and captions."""

    def worth(one: Field) -> tuple[object, ...]:
        known = np.mean([not label.rest or label.is_given for label in one.labels])
        length = sum(len(label.text) for label in one.labels)
        return known > 0.5, -len(one.labels), known, one.role == "sex", length

    sexes = [x for x in sheet.fields if x.name and x.role == "sex" and len(x.labels) == 1]
    for code in sorted(sexes, key=worth)[:-1]:
        sheet.fields.remove(code)
    rows = [one for one in sheet.fields if one.name and len(one.labels) > 1]
    spare = [one for one in rows if one.role in (None, "sex") and not one.says("age")]
    if any(one.role == "age" for one in rows):  # Another label on every row only numbers them.
        rows = [one for one in rows if one not in spare or len(one.labels) <= len(one.codes) / 2]
    for one in sorted(spare, key=worth):
        if _divides(one, rows):
            continue
        rows = [other for other in rows if other is not one]
        is_twin = any(are_twins(sheet.cells, one.name, x.name) for x in rows if x in spare)
        one.role = None if is_twin else one.role
        for label in (x for x in one.labels if not x.is_given and one.role != "sex"):
            if is_twin or label.rest:
                label.keep_only("times", "per", "provisional", "ignore")
            label.mean({})
    header = [one for one in sheet.fields if not one.name]
    for one in (one for one in header[:-1] if not _divides(one, header)):
        for label in one.labels:
            label.mean({})


def _divides(one: Field, fields: list[Field]) -> bool:
    others = count_distinct(other.codes for other in fields if other is not one)
    return others < count_distinct(other.codes for other in fields)


def _ages(one: Field) -> dict[Label, tuple[Span, str]]:
    is_named = one.role == "age" or bool(one.says("age"))
    if one.role not in (None, "age", "year", "sex") or len(one.labels) > MOST_LABELS:
        return {}
    if not is_named and re.search(rf"\b({FATHER})", plain(one.name)):
        return {}
    texts = {x: x.text if not x.is_given and parse_age(x.text) else x.rest for x in one.live}
    read = by_numbers(list(texts.values()), parse_age, 2 if is_named else 3)
    found = {x: read[text] for x, text in texts.items() if text in read and read[text][0].low < 131}
    found |= {label: (label.facts["age"], "") for label in one.live if "age" in label.facts}
    spans = [span for span, _ in found.values()]
    is_run = len(set(spans)) > 3 and covered(spans) >= set(range(20, 40)) and min(spans) != (1, 1)
    is_plain = any(span.low >= 15 and not words for span, words in found.values())
    if one.name:  # A column has more than its numbers to lose, if it is of codes.
        is_plain &= any(span.high - span.low > 3 for span in spans)
    are_groups = is_run and sum(span.high - span.low == 4 for span in spans) > 4
    is_most = len(found) > 0.6 * len(one.live) or are_groups or not one.name
    return found if is_named or (is_most and (is_run or is_plain)) else {}


def _read_times(sheet: Sheet, fields: list[Field], *, by_month: bool) -> None:
    timed = {one: found for one in fields if (found := times_of(one, by_month=by_month))}
    dated = {one: [x for x in found.values() if "year" in x] for one, found in timed.items()}
    years = _owner(sheet, "year", {one: own for one, own in dated.items() if own})
    read = (x for x in (years.live if years else ()) if "year" in x.facts and not x.is_given)
    first = next(read, None)
    if first and str(year := first.facts["year"]) not in first.text:
        sheet.notes.append(f"In {sheet.cells.name}, {first.text!r} is read as {year}, and so on.")
    for one in (one for one in fields if one in sheet.fields):
        has_months = any("months" in facts for facts in timed.get(one, {}).values())
        # A column of other dates, such as those of updates, says nothing of the period.
        is_within = not dated.get(one) or one.role in TIMES or (by_month and len(one.labels) > 3)
        if one is years or (has_months and is_within):
            settle_times(one, timed[one], has_years=one is years)
            continue
        for label in (x for x in one.labels if "year" in x.facts and not x.is_given):
            label.rest = f"{label.facts.pop('year')} {label.rest}".strip()


def _orders(one: Field) -> dict[Label, Span]:
    is_named = one.role == "order"
    if one.name and one.role and not is_named:
        return {}
    found = {label: label.facts["order"] for label in one.live if "order" in label.facts}
    for label in (label for label in one.live if label.rest or is_named):
        is_bare = not label.is_given and label.facts.keys().isdisjoint(("age", "months"))
        span = parse_order(label.rest) or (parse_order(label.text) if is_bare else None)
        if span and span.low >= 0 and (is_named or span.low < 15):
            found[label] = span
    is_worded = any(not label.text.isdecimal() for label in found)  # 1, 2, 3 may be anything.
    is_most = len(found) > 1 and (len(found) > 0.6 * len(one.live) or one.says("quantity"))
    is_sure = is_named or not one.name or any(label.is_given for label in found)
    return found if is_sure or (is_worded and is_most) else {}


def _owner(sheet: Sheet, axis: str, read: Mapping[Field, Sized]) -> Field | None:
    """Of the fields whose labels can be `read` as an axis, the one that gives it."""
    cells, columns = sheet.cells, [one for one in read if one.name]

    def rank(one: Field) -> tuple[object, ...]:
        alike = [x for x in columns if one.name and follows(cells, x.name, one.name)]
        named = [x for x in alike if x.role == axis and (x is one or len(x.labels) > 1)]
        is_code = all(is_number(x.text) for x in one.labels) or CODE.search(plain(one.name))
        return (
            any(label.is_given and axis in label.facts for label in one.labels),
            bool(named) and len(read[one]) > len(one.live) / 2,
            any(plain(x.name) == axis for x in named),
            len(read[one]) > 1,
            # An earlier year is that of the mother's birth.
            max(one.says("year"), default=0) if axis == "year" else 0,
            len(one.labels),
            # A code may be anything, such as 99 for "not stated". Words are what they say.
            0 if is_code else sum(len(x.text) for x in one.labels),
        )

    if not read:
        return None
    best = max(read, key=rank)
    rivals = [x for x in sheet.fields if x.name and (x in read or x.role == axis) and x is not best]
    for other in rivals:
        earlier = np.mean(best.says("year") or 0) - np.mean(other.says("year") or 9999)
        if best.name and len(other.labels) > 1 and follows(cells, other.name, best.name):
            sheet.fields.remove(other)
        elif axis == "year" and earlier > 10:
            cohorts = row_field(cells, other.name, "cohort", Layout())
            sheet.fields[sheet.fields.index(other)] = cohorts
        elif other.role == axis != "year":
            other.role = None
    if best.name and axis != "year" and best.role != axis:
        sheet.notes.append(f"By its labels, {best.name!r} in {cells.name} holds the {axis}.")
        best.role = None if best.says("quantity") else axis
    return best
