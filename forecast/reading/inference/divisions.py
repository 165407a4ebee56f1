"""What the classes are that no word explains: a total, the sexes, birth orders or populations.

A total is the sum of the others. In every population boys outnumber girls, men die younger than
women, and mothers are older at each higher order.
"""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from forecast.reading.inference.fields import LEFT_ASIDE, LEFT_OPEN, Field, Label, Profile, Sheet
from forecast.reading.layouts.layout import NAMES, NUMBER, POPULATION
from forecast.reading.tables import facts as f
from forecast.reading.tables.labels import (
    OPEN,
    TOTAL,
    UNKNOWN,
    Span,
    in_digits,
    parse_sex,
    special_label,
)

Classes = dict[str, Profile]  # by the rest of their labels
Verdict = dict[str, f.Facts]
_YEARS_BETWEEN_ORDERS = 0.3  # the least by which the mean age rises from one order to the next


def settle_divisions(sheet: Sheet) -> None:
    """Settle every label that still has a rest, or mark it as open."""
    present = [kind for kind in sheet.purpose.wanted if kind in sheet.says("quantity")]
    for one in (one for one in sheet.fields if one.role not in NAMES):
        if {"lower", "upper"} == {label.rest.removesuffix(" triangle") for label in one.live}:
            for label in one.live:
                label.mean({"part": label.rest[:5]})
        if not one.role and any(sheet.purpose.is_population(label.text) for label in one.live):
            _as_populations(sheet, one)
        for kind in present:
            if any(isinstance(_class(label), str) for label in one.live):
                _settle(sheet, one, kind)
        for label in (label for label in one.live if label.rest):
            is_total = special_label(label.rest) == TOTAL
            label.mean(LEFT_ASIDE if not is_total else {"sex": f.BOTH} if one.role == "sex" else {})


def _class(label: Label) -> Any:
    """The rest of a label that is not understood, and the order and sex of one that is."""
    if label.rest and special_label(label.rest) != TOTAL:
        return label.rest
    sex = label.facts.get("sex")
    return label.facts.get("order", TOTAL), None if sex == f.BOTH else sex


def _as_populations(sheet: Sheet, one: Field) -> bool:
    """Take a field's labels for populations, unless another field has those."""
    if sheet.says("population") or any(other.role == POPULATION for other in sheet.fields):
        return False
    for label in one.live:
        name = label.rest if label.facts.keys() & {"year", "age"} else label.text
        label.facts = {} if one.name else label.facts
        label.mean({} if one.name else {"population": name})
    one.role = POPULATION if one.name else one.role
    return True


def _settle(sheet: Sheet, one: Field, kind: str) -> None:
    found = sheet.profiles(one, kind, _class)
    unread = {key: own for key, own in found.items() if isinstance(key, str)}
    known = {key: own for key, own in found.items() if not isinstance(key, str)}
    orders = {order: own for (order, _), own in known.items() if order.low >= 0}
    sexes = {sex: own for (_, sex), own in known.items() if sex in (f.FEMALE, f.MALE)}
    labels = [x for x in one.live if x.rest in unread and x.facts.get("quantity", kind) == kind]
    axis = one.role if one.role in ("order", "sex") else None
    if orders or sexes:
        axis = "order" if orders else "sex"

    whole, told = known.get((TOTAL, None)), Verdict()
    if not whole and (total := _total(unread, [*orders.values(), *sexes.values()], kind)):
        whole, told[total] = unread.pop(total), {}
    if axis and unread.pop("unknown", None):
        told["unknown"] = {axis: UNKNOWN if axis == "order" else "unknown sex"}
    own_women = _have_own_women(sheet, one)
    classes = None if axis == "order" or own_women else _sexes(one, unread, sexes, whole, kind)
    may_be_orders = axis == "order" or not (axis or own_women or sheet.has_orders)
    if not classes and unread and may_be_orders and kind in (f.BIRTHS, f.RATES):
        classes = _orders(unread, orders, is_named=bool(axis))
    told |= classes or {}
    _tell(sheet, labels, told, is_named=bool(axis))

    left = [rest for rest in unread if rest not in told]
    lacks_orders = bool(orders) and max(orders).high < OPEN and not whole and kind != f.PEOPLE
    has_women = f.FEMALE in (*sheet.says("sex"), parse_sex(" ".join(sheet.titles)))
    lacks_women = (
        kind == f.PEOPLE
        and not has_women
        and whole
        and any(_is_half(unread[x], whole) for x in left)
    )
    is_named = one.name and (
        one.role == "order" or (one.role == "sex" and not (whole and kind == f.BIRTHS))
    )
    is_needed = lacks_orders or ((lacks_women or is_named) and f.FEMALE not in sexes)
    is_plain_column = one.name and not (one.role or one.says("quantity") or one.says("age"))
    usual = max(own.count for own in found.values()) if found else 0
    has_slip = is_named and any(unread[rest].count < usual / 10 for rest in left)
    if has_slip or (not classes and is_needed):
        others: f.Facts = LEFT_OPEN
    elif known or told:
        others = LEFT_ASIDE
    elif len(left) < 2:
        others = {}
    elif not is_plain_column:
        others = LEFT_OPEN
    elif len(left) > 2 and own_women is not False and _as_populations(sheet, one):
        sheet.notes.append(f"{one.name!r} in {sheet.cells.name} is taken to name populations.")
        return
    else:
        one.role, others = f.UNCLEAR, {}
    for label in labels:
        label.mean(told.get(label.rest, others))


def _tell(sheet: Sheet, labels: list[Label], told: Verdict, *, is_named: bool) -> None:
    """A note on what the values showed, or a warning where nothing else speaks for it."""
    texts = {label.rest: label.text for label in labels[::-1]}
    meanings = {rest: f.in_terms(facts) if facts else "the total" for rest, facts in told.items()}
    pairs = "; ".join(
        f"{texts.get(rest, rest)!r} as {meaning}" for rest, meaning in meanings.items()
    )
    sentence = f"Labels in {sheet.cells.name} are read by their values: {pairs}."
    if any("order" in facts for facts in told.values()) and not (
        is_named or NUMBER.search("".join(told))
    ):
        doubt = "Only the mothers' ages and the numbers of births show that these are birth orders."
        sheet.warnings.append(f"{sentence} {doubt} If they are not, explain them with --label.")
    elif told.keys() - {"unknown"}:
        sheet.notes.append(sentence)


def _total(unread: Classes, known: list[Profile], kind: str) -> str | None:
    """The class that is the sum of two or more others, or of rates for two sexes, between them."""
    everyone = [*unread.values(), *known]
    if len(everyone) == 3 and kind in f.MORTALITY:
        middle = sorted(everyone, key=lambda one: one.at(20, 65))[1]
        return next((rest for rest, one in unread.items() if one is middle), None)
    twice = sum(one.total for one in everyone)
    sums = (rest for rest, one in unread.items() if abs(2 * one.total - twice) < 0.003 * twice)
    return next(sums, None) if len(everyone) > 2 else None


def _have_own_women(sheet: Sheet, one: Field) -> bool | None:
    """Whether each class of births has other women, as populations do; None if not known."""
    kinds = sheet.says("quantity")
    people = next((kind for kind in (f.EXPOSURE, f.PEOPLE) if kind in kinds), None)
    if not people or not {f.BIRTHS, f.RATES} & set(kinds) or one.says("quantity"):
        return False if f.BIRTHS in kinds and sheet.purpose.is_alone else None
    sizes = [own.total / own.count for own in sheet.profiles(one, people, _class).values()]
    return len(sizes) > 1 and one.role != "sex" and bool(np.ptp(sizes) > 1e-3 * max(sizes))


def _is_half(part: Profile, whole: Profile) -> bool:
    return 0.42 * whole.total < part.total < 0.58 * whole.total


def _sexes(
    one: Field, unread: Classes, known: Classes, whole: Profile | None, kind: str
) -> Verdict | None:
    pair = unread | known
    if whole and len(pair) > 2 and kind in f.COUNTS:
        pair = {name: own for name, own in pair.items() if name in known or _is_half(own, whole)}
    if len(pair) != 2 or len(known) == 2 or kind in (f.RATES, f.TFR):
        return None
    first, second = pair.values()

    def lead(youngest: int, oldest: int) -> float:
        with np.errstate(all="ignore"):
            return float(
                np.log(np.float64(first.at(youngest, oldest)) / second.at(youngest, oldest))
            )

    if kind == f.BIRTHS:
        more = max(first.total, second.total) / max(min(first.total, second.total), 1e-9)
        are_alike = 1.02 < more < 1.1 and not abs(first.mean_age - second.mean_age) > 0.1
        is_sexes = (are_alike or known or one.role == "sex") and not whole
        return {rest: {"part": rest} for rest in unread} if is_sexes else None
    if known:
        return {
            rest: {"sex": f.MALE if f.FEMALE in known else f.FEMALE} for rest in pair.keys() - known
        }
    if kind in (f.PEOPLE, f.EXPOSURE):
        men = lead(0, 14)
        is_clear = 0.005 < abs(men) < 0.2 and (one.role == "sex" or not men * lead(75, 130) > 0)
    else:
        men = lead(20, 65)
        is_clear = abs(men) > 0.15 and kind in (f.DEATHS, f.DEATH_RATES, f.DYING)
    sexes = (f.MALE, f.FEMALE) if men > 0 else (f.FEMALE, f.MALE)
    return {rest: {"sex": sex} for rest, sex in zip(pair, sexes, strict=True)} if is_clear else None


def _orders(unread: Classes, known: dict[Span, Profile], *, is_named: bool) -> Verdict | None:
    """Each class's order, by its number or else its mean age, if all is as for birth orders."""
    if len(unread) > 20 or not all(one.ages.size for one in unread.values()):
        return None
    numbers = {rest: NUMBER.findall(in_digits(rest)) for rest in unread}
    found = {}
    for rest, one in unread.items():  # No order is far smaller than a higher one.
        later = [x.total for x in (*unread.values(), *known.values()) if x.mean_age > one.mean_age]
        if not numbers[rest] and one.total <= 0.1 * max(later, default=0):
            found[rest] = UNKNOWN
    if any(span.high == OPEN for span in known):
        return (
            {rest: {"order": UNKNOWN} for rest in found} if len(found) == len(unread) == 1 else None
        )
    forms = {rest: NUMBER.sub("#", in_digits(rest)) for rest in unread if rest not in found}
    alike, taken = Counter(forms.values()), {span.low for span in known}
    for rest in sorted(forms, key=lambda x: (not numbers[x], -alike[forms[x]], unread[x].mean_age)):
        number = int(numbers[rest][-1][:3]) if numbers[rest] else min(set(range(1, 99)) - taken)
        number += alike[forms[rest]] == 1 and number == max(taken, default=-1)  # "more than 3"
        if number in taken or number > 30:
            return None
        found[rest] = Span(number, number)
        taken.add(number)
    for rest in (x for x in forms if found[x].low == max(taken) and alike[forms[x]] == 1):
        found[rest] = Span(found[rest].low, OPEN)
    by_order = known | {found[rest]: unread[rest] for rest in forms}
    first = [by_order[span] for span in sorted(by_order)][:4]
    steps = [b.mean_age - a.mean_age for a, b in pairwise(first)]
    is_rising = bool(steps) and all(step > _YEARS_BETWEEN_ORDERS for step in steps)
    is_numbered = all(numbers[rest] for rest in forms)
    if not (is_named and (is_numbered or is_rising)) and not (
        is_rising and _are_like_orders(first)
    ):
        return None
    return {rest: {"order": found[rest]} for rest in sorted(found, key=found.__getitem__)}


def _are_like_orders(first: list[Profile]) -> bool:
    """Second births are fewer than first ones and years later, and the young have first births."""
    if len(first) < 3 or not 0.25 < first[1].total / first[0].total < 1.15:
        return False
    young = [one.at(10, 19.9) for one in first]
    return 1 < first[1].mean_age - first[0].mean_age < 6 and not young[0] < 0.55 * sum(young)
