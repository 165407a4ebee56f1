"""What a table's numbers measure.

Births and their rates rise and fall between ages 15 and 50. People are about as many at 45 as at
25, and deaths are far more at 80 than at 30. This holds in every population and language. Words
say what values cannot: whether people are person-years, and whether migrants come or go.
"""

import re

import numpy as np

from forecast.reading.inference.fields import (
    ANY,
    LEFT_ASIDE,
    LEFT_OPEN,
    Field,
    Label,
    Profile,
    Sheet,
    covered,
)
from forecast.reading.tables import facts as f
from forecast.reading.tables.headings import is_other, named_quantities
from forecast.reading.tables.labels import TOTAL, UNKNOWN, plain, special_label

_BEARING = (f.BIRTHS, f.RATES, f.INTENSITIES)
_MOST_TFR, _MOST_RATE = 12, 600  # the latter per 1,000


def find_quantities(sheet: Sheet, titles: list[str]) -> None:
    """Give every number its quantity, or leave it aside. `titles` are tried in their order."""
    _check_words(sheet)
    is_named = any(all("quantity" in x.facts for x in one.live) for one in sheet.fields)
    if not is_named and "quantity" not in sheet.every:
        titled = _titled(sheet, titles)
        _leave_other_numbers(sheet)
        if teller := _teller(sheet):
            _by_label(sheet, teller, titled)
        elif whole := sheet.profile(None):
            usual = titled or (f.PEOPLE if whole.ages.size else f.BIRTHS)
            sheet.every["quantity"] = kind = _kind(sheet, whole, titled) or usual
            if not titled:
                sheet.notes.append(f"The numbers in {sheet.cells.name} are taken to be {kind}.")
    _in_stated_unit(sheet)
    if f.MALE not in sheet.says("sex"):  # "Births to women aged 20" are not of girls.
        for label in (x for x in sheet.labels() if x.facts.keys() & {"age", "year", "per"}):
            if label.facts.get("quantity", sheet.every.get("quantity")) in _BEARING:
                label.facts.pop("sex", None)
    for one in sheet.fields:
        if one.says("age") and any("age" not in label.facts for label in one.live):
            _beside_ages(sheet, one)


def _shape(sheet: Sheet, numbers: Profile) -> str | None:
    """What numbers are by how they run over the ages, if they are like anything."""
    ages, means, at = numbers.ages, numbers.means, numbers.at
    if not sheet.purpose.is_fertility and ages.size:
        if numbers.negatives:
            return f.NET_MIGRATION
        if at(70, 90) > 5 * at(10, 40):
            is_rate = numbers.fractions > 0.5 and (numbers.largest < 7 or means[-1] >= means[-2])
            return f.DEATH_RATES if is_rate else f.DEATHS
    peak = max(means[(ages >= 20) & (ages < 40)], default=0)
    if peak <= 0 or ages[-1] < 40 or np.ptp(means - ages) < 3 or not np.ptp(means.round(9)):
        return None
    early, beyond = at(15, 19.9) / peak, np.fmax(at(0, 9), at(58, 130)) / peak
    late = np.nan_to_num(at(45, 57), nan=0.35 * at(40, 44.9)) / peak
    if not (beyond > 0.02 or early > 0.95) and (late < 0.2 or (early < 0.2 and late < 0.8)):
        return f.BIRTHS
    return f.PEOPLE if late > 0.1 and not early < 0.1 else None


def _kind(sheet: Sheet, own: Profile, titled: str | None, has_people: bool = False) -> str | None:
    """The quantity of unnamed numbers, by their shape and size and the table's title."""
    shape, purpose = _shape(sheet, own), sheet.purpose
    if not purpose.is_fertility:
        is_rate = titled == f.DEATHS and shape == f.DEATH_RATES
        return shape if is_rate else titled or purpose.default or shape
    if not own.ages.size:
        is_small = own.fractions > 0.5 and own.largest < _MOST_TFR and "times" not in sheet.every
        return titled or (f.TFR if is_small and not sheet.says("months") else None)
    if titled and not (titled == f.PEOPLE and (sheet.has_orders or shape == f.BIRTHS)):
        return titled
    if shape != f.BIRTHS and (shape or not sheet.has_orders):
        return shape
    # Births by order are often fractions too, where those of unknown order were shared out.
    may_be_counts = sheet.has_orders and (has_people or not purpose.is_alone)
    is_rate = (own.fractions > 0.3 and not may_be_counts) or f.TFR in sheet.says("quantity")
    is_tiny = own.fractions and own.largest < 0.6
    return f.RATES if is_tiny or (is_rate and own.largest < _MOST_RATE) else f.BIRTHS


def _check_words(sheet: Sheet) -> None:
    """Take back what words say where the table shows that they mean something else."""
    purpose, has_ages = sheet.purpose, bool(sheet.says("age"))
    is_headed = any(one.says("quantity") for one in sheet.fields if not one.name)
    for one in sheet.fields:
        if one.name and is_headed and len(one.says("quantity")) == 1 and one.says("year"):
            for label in one.labels:  # "Births in 2020" may head the women too.
                label.facts.pop("quantity", None)
        is_sexes = one.role == "sex" or f.MALE in one.says("sex") or f.PEOPLE not in purpose.wanted
        for label in (x for x in one.live if "quantity" in x.facts and not x.is_given):
            kind, words = label.facts["quantity"], plain(label.text)
            if kind == f.PEOPLE and "sex" in label.facts and is_sexes and words.isalpha():
                del label.facts["quantity"]  # "Women" beside "Men" is a sex.
                continue
            is_of_births = purpose.is_fertility or re.search("fertil|birth", words)
            if kind == f.RATES and not is_of_births:
                kind = purpose.default or f.DEATH_RATES
            elif kind == f.RATES and not has_ages:
                kind = f.TFR if "fertil" in words else None
            label.facts["quantity"] = kind
            if kind not in purpose.wanted or (label.rest and is_other(words)):
                label.mean(LEFT_ASIDE)
            elif kind in f.MIGRATION and "rate" in words:
                label.facts.setdefault("per", 1000)
    of_people = [one for one in sheet.fields if f.PEOPLE in one.says("quantity")]
    for one in of_people if has_ages and purpose.is_fertility else ():
        for key, own in sheet.profiles(one, f.PEOPLE, _class).items():
            if _shape(sheet, own) == f.BIRTHS and key[1] is None:  # as under "Total population"
                for label in (x for x in one.live if _class(x) == key and not x.is_given):
                    label.facts.pop("quantity", None)
    tfr = sheet.profile(f.TFR) if has_ages and f.TFR in sheet.says("quantity") else None
    if tfr and _shape(sheet, tfr) == f.BIRTHS:  # It is a rate of all orders at each age.
        sheet.tell(f.TFR, {"quantity": f.RATES})


def _titled(sheet: Sheet, titles: list[str]) -> str | None:
    purpose = sheet.purpose
    for named in filter(None, map(named_quantities, titles)):
        if {f.ARRIVALS, f.DEPARTURES} <= set(named):
            named.insert(0, f.NET_MIGRATION)
        kind = next((one for one in named if one in purpose.wanted), named[0])
        if kind in (f.TFR, f.RATES) and purpose.is_fertility:
            return f.RATES if sheet.says("age") else f.TFR
        is_vague = kind == f.RATES or (kind in (f.PEOPLE, f.BIRTHS) and purpose.default)
        return purpose.default if is_vague else kind
    return None


def _class(label: Label) -> tuple[object, ...]:
    """What the labels share that are of one series of numbers."""
    text = "" if label.facts.keys() & {"age", "year", "months"} else label.text
    return label.rest, label.facts.get("order"), label.facts.get("sex"), text


def _is_unread(label: Label) -> bool:
    return bool(label.rest) and not special_label(label.rest) and "age" not in label.facts


def _leave_other_numbers(sheet: Sheet) -> None:
    """Leave aside columns that are like nothing, such as codes, beside those that are."""
    header = sheet.fields[-1]
    unread = [label for label in header.live if _is_unread(label) and "quantity" not in label.facts]
    if unread and sheet.says("age") and not header.says("age"):
        shapes = {
            key: _shape(sheet, own) for key, own in sheet.profiles(header, ANY, _class).items()
        }
        if any(shapes.values()) or len(unread) < len(header.live):
            for label in (label for label in unread if not shapes.get(_class(label))):
                label.mean(LEFT_ASIDE)


def _teller(sheet: Sheet) -> Field | None:
    """The field whose labels tell the quantities apart."""
    fields = sheet.fields[::-1]
    if named := [one for one in fields if one.says("quantity")]:
        return named[0]
    sizes = {x: len(set(map(_class, x.live))) for x in fields if x.role in (None, "order", "sex")}
    for one in sorted((one for one in sizes if 1 < sizes[one] < 60), key=sizes.__getitem__):
        found = [own for own in sheet.profiles(one, None, _class).values() if _shape(sheet, own)]
        kinds = {_kind(sheet, own, None) for own in found if own.ages.size > 3}
        if len(kinds) > 1 and (kinds != {f.BIRTHS, f.RATES} or sizes[one] < 4):
            return one
    return None


def _by_label(sheet: Sheet, teller: Field, titled: str | None) -> None:
    """The quantity of each label that names none."""
    purpose, named = sheet.purpose, sheet.says("quantity")
    found = sheet.profiles(teller, None, _class)
    shapes = {key: _shape(sheet, own) for key, own in found.items()}
    bearing = next((kind for kind in named if kind in _BEARING), None)
    has_people = bool({f.PEOPLE, f.EXPOSURE} & {*named, *shapes.values()})
    # Beside these, or where the women may be elsewhere, unknown columns are not needed.
    is_complete = bool(set(named) & {*f.MORTALITY, *f.MIGRATION, f.EXPOSURE, f.RATES})
    is_complete |= bool(bearing) and not purpose.is_alone and f.PEOPLE not in named
    for label in [x for x in teller.live if "quantity" not in x.facts and _class(x) in found]:
        own, kind, is_unread = found[_class(label)], shapes[_class(label)], _is_unread(label)
        if teller.says("age") and "age" not in label.facts:
            continue
        is_unshaped = not (kind or is_unread or "sex" in label.facts) and own.ages.size
        if purpose.is_fertility and (kind == f.BIRTHS or is_unshaped):
            own_title = titled if titled in _BEARING else None
            kind = bearing or _kind(sheet, own, own_title, has_people) or f.BIRTHS
        elif not is_unread:
            only = named[0] if len(named) == 1 and not own.ages.size else None
            kind = kind or only or _kind(sheet, own, titled) or f.PEOPLE
        elif is_complete:
            kind = None
        label.facts |= {"quantity": kind} if kind else LEFT_ASIDE
        if kind and is_unread and kind not in named:
            sheet.notes.append(f"By its values, {label.text!r} in {sheet.cells.name} is {kind}.")


def _in_stated_unit(sheet: Sheet) -> None:
    """Births and deaths per 1,000 are rates, and rates that are said to be a count are births."""
    present, per = sheet.says("quantity"), sheet.every.get("per")
    for counts, rates in ((f.BIRTHS, f.RATES), (f.DEATHS, f.DEATH_RATES)):
        if per == 0 and counts not in present:
            sheet.tell(rates, {"quantity": counts})
        elif (per or "components" in sheet.every) and rates not in present:
            sheet.tell(counts, {"quantity": rates})
        for label in sheet.labels() if counts in present else ():
            if label.facts.get("per") and label.facts.get("quantity", counts) == counts:
                label.facts["quantity"] = rates


def _beside_ages(sheet: Sheet, ages: Field) -> None:
    """Labels among the ages that are none: their total, the unknown, the TFR or something else."""
    others = [label for label in ages.live if "age" not in label.facts]
    aged = [x.facts["quantity"] for x in ages.live if {"age", "quantity"} <= x.facts.keys()]
    present = [x for x in sheet.purpose.wanted if x in sheet.says("quantity") and x != f.TFR]
    kind = next(iter(aged + present), None)
    found: dict[Label | None, Profile] = {}
    for quantity in (None, kind) if any(not special_label(x.rest) for x in others) else ():
        found |= sheet.profiles(ages, quantity, lambda label: label if label in others else None)
    rows = dict(zip(ages.labels, np.bincount(ages.codes.ravel()), strict=True))
    for label in others:
        named, special = label.facts.get("quantity"), special_label(label.rest)
        if named == f.TFR or (named in (kind, *aged) and not label.rest):
            meaning: f.Facts = {"age": TOTAL}
        elif named not in (None, kind):
            meaning = LEFT_ASIDE
        elif special or not (label.text or ages.name):
            meaning = {"age": special or TOTAL}
        elif not (kind and label in found and None in found):
            meaning = LEFT_ASIDE
        elif rows[label] <= np.median(list(rows.values())) / 2:
            meaning = LEFT_OPEN  # A label on so few rows is a slip.
        else:
            needed = range(15, 50) if sheet.purpose.is_fertility else range(80)
            is_complete = covered(ages.says("age")) >= set(needed)
            meaning = _by_size(found[label], found[None], kind, is_complete=is_complete)
            told = f"By its values, {label.text!r} in {sheet.cells.name} is {f.in_terms(meaning)}."
            if "age" in meaning:
                sheet.notes.append(told)
        label.mean(({"quantity": kind} if aged and not named else {}) | meaning)


def _by_size(own: Profile, ages: Profile, kind: str, *, is_complete: bool) -> f.Facts:
    size, tfr = (
        own.total / (whole or np.nan) for whole in (ages.total, float(ages.sums @ ages.widths))
    )
    if kind == f.RATES and (abs(tfr - 1) < 0.03 or abs(1000 * tfr - 1) < 0.03):
        return {"quantity": f.TFR, "age": TOTAL}
    if 0.995 < size < 1.03:
        return {"age": TOTAL}
    is_few = kind in f.COUNTS and size < 0.03 and own.fractions <= ages.fractions
    return LEFT_OPEN if not is_complete else {"age": UNKNOWN} if is_few else LEFT_ASIDE
