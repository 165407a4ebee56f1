"""The years, periods and months that a field's labels give."""

import re

from forecast.reading.formats.numbers import PROVISIONAL
from forecast.reading.inference.fields import LEFT_ASIDE, LEFT_OPEN, MOST_LABELS, Field, Label
from forecast.reading.layouts.layout import NUMBER, TIMES
from forecast.reading.tables import facts as f
from forecast.reading.tables.labels import TOTAL, Span, count_date, plain, special_label
from forecast.reading.tables.periods import parse_periods

Times = dict[Label, f.Facts]
_TWO_YEARS = re.compile(r"\D*(\d{4}) ?[-/] ?(\d{4}|\d\d)\D*")


def times_of(one: Field, *, by_month: bool) -> Times:
    """The time of each label that has one; nothing if the field is not of times."""
    if one.role not in (None, "age", *TIMES):
        return {}
    labels = [label for label in one.labels[:MOST_LABELS] if label.text and not label.is_given]
    found = {x: x.facts for x in one.labels if x.facts.keys() & {"year", "months"}}
    found |= _within_years(one, labels, by_month=by_month) | _over_years(labels)
    texts = {label.text for label in labels}
    # Where a territory changed, the Human Mortality Database has the year before and after.
    found |= {x: LEFT_ASIDE for x in labels if re.sub("-$", "+", x.text) in texts - {x.text}}
    is_varied = len(texts) > 1 or re.search(r"\d", "".join(texts))  # CZE and MAR look like months.
    is_most = len(found) > len(one.labels) / 2 and is_varied
    return found if is_most or not one.name or one.role in TIMES else {}


def settle_times(one: Field, found: Times, *, has_years: bool) -> None:
    """Give the labels their times. Sums over years are left aside, and other labels are open."""
    for label in (label for label in one.labels if not label.is_given):
        special = special_label(label.text)
        if label in found:
            if found[label] is not label.facts:  # Otherwise its year stands among other words.
                label.mean(found[label])
            label.facts |= {"provisional": True} if PROVISIONAL.search(label.text) else {}
        elif not has_years and (special == TOTAL or not label.text):
            label.mean({})
        elif special or (has_years and label.text and not (one.name and NUMBER.search(label.text))):
            label.mean(LEFT_ASIDE)
        elif one.name:
            label.mean(LEFT_OPEN)
    if one.name and (has_years or one.role not in TIMES):
        one.role = "year" if has_years else "month"


def _within_years(one: Field, labels: list[Label], *, by_month: bool) -> Times:
    texts = [label.text for label in labels]
    is_counted = by_month and {"1", "2", "3", "4", "5"} <= {text.lstrip("0") for text in texts}
    unit = {"month": 1, "quarter": 3}.get(one.role or "", 1 if is_counted else None)
    periods = parse_periods(texts, unit)
    years = [period.year for period in periods.values() if period and period.year]
    found: Times = {}
    for label in labels:
        if (period := periods.get(label.text)) and (period.year or by_month or one.role in TIMES):
            is_day = not by_month and (
                count_date(label.text) or re.search(r"(\d+\D+){2}\d", label.text)
            )
            is_footnote = re.fullmatch(r"\d{4} \d", label.text) and len(years) > 1
            stands_for_year = (is_day or is_footnote) and len(set(years)) == len(years)
            found[label] = {"year": period.year} if period.year else {}
            if period.months not in (None, (1, 12)) and period.months and not stands_for_year:
                found[label]["months"] = Span(*period.months)
    return found


def _over_years(labels: list[Label]) -> Times:
    """Years such as 2019/20, which go by their end, and periods such as 2020-2025."""
    matches = {label: _TWO_YEARS.fullmatch(plain(label.text)) for label in labels}
    pairs = {x: (int(m[1]), int(m[1][: 4 - len(m[2])] + m[2])) for x, m in matches.items() if m}
    if len(pairs) > 1 and all((end - start) % 100 == 1 for start, end in pairs.values()):
        return {label: {"year": start + 1} for label, (start, _) in pairs.items()}
    if len(pairs) <= len(labels) / 2 or not all(1 < b - a <= 10 for a, b in pairs.values()):
        return {}
    # 2020-2025 runs from July to July, and the next period starts in 2025.
    return {
        label: {"year": a, "to": b} | ({} if (b - a) % 5 else {"to": b - 1, "counted": "mid-year"})
        for label, (a, b) in pairs.items()
    }
