"""What can be known of a number, and the terms in which a layout says it.

facts_of("births, order 3+, times 1000")
{"quantity": "births", "order": Span(3, OPEN), "times": 1000}
"""

import re
from functools import lru_cache
from typing import Any

from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, Span

Facts = dict[str, Any]

BIRTHS, RATES, INTENSITIES, TFR = "births", "rates", "intensities", "TFR"
PEOPLE, EXPOSURE, SHARES, ERROR = "people", "exposure", "shares", "error"
DEATHS, DEATH_RATES, DYING = "deaths", "death rates", "death probabilities"
SURVIVAL_RATIOS, SURVIVING = "survival ratios", "survival probabilities"
NET_MIGRATION, ARRIVALS, DEPARTURES = "net migration", "arrivals", "departures"
FERTILITY = (BIRTHS, RATES, INTENSITIES, TFR, PEOPLE, EXPOSURE, SHARES)
MORTALITY = (SURVIVAL_RATIOS, DEATH_RATES, DYING, SURVIVING)
MIGRATION = (NET_MIGRATION, ARRIVALS, DEPARTURES)
COUNTS = (BIRTHS, PEOPLE, EXPOSURE, DEATHS, *MIGRATION)
FEMALE, MALE, BOTH, GIRLS = "female", "male", "both sexes", "girls"
IGNORE, UNCLEAR, AS_ABOVE, NOTHING = "ignore", "?", "as above", "numbers"

_TERMS: dict[str, Facts] = {
    **{one: {"quantity": one} for one in (*FERTILITY, DEATHS, *MORTALITY, *MIGRATION, ERROR)},
    **{sex: {"sex": sex} for sex in (FEMALE, MALE, BOTH, GIRLS, "unknown sex")},
    **{date: {"counted": date} for date in ("january", "mid-year", "december")},
    "reached": {"reached": True},
    "completed": {"reached": False},
    "count": {"per": 0},
    "previous children": {"first_order": 0},
    **{one: {one: True} for one in ("components", "provisional", "empty is zero")},
    **{one: {one: True} for one in (IGNORE, UNCLEAR, AS_ABOVE)},
    NOTHING: {},
}
_NUMBERED = ("year", "to", "cohort", "draw", "times", "per")
_SPANS = ("age", "order", "months")
_NAMED = ("part", "population")
_SPAN = re.compile(r"(\d{1,3})(?:-(\d{1,3})|(\+))?|under (\d{1,3})|(total|unknown)")


@lru_cache(maxsize=20_000)
def facts_of(meaning: str) -> Facts | None:
    """What some terms with commas between them say; None if one of them is no term."""
    facts: Facts = {}
    for term in filter(None, map(str.strip, meaning.split(","))):
        key, _, value = term.partition(" ")
        if term in _TERMS:
            facts |= _TERMS[term]
        elif key in _NUMBERED and re.fullmatch(r"[0-9]{1,9}", value):
            facts[key] = int(value)
        elif key in _SPANS and (span := _span(value)):
            facts[key] = span
        elif key in _NAMED and value:
            facts[key] = value
        elif [*facts][-1:] == ["population"]:  # Its name has a comma in it.
            facts["population"] += f", {term}"
        else:
            return None
    return facts


def in_terms(facts: Facts) -> str:
    """The meaning that `facts_of` reads as these facts."""
    for alone in (IGNORE, UNCLEAR, AS_ABOVE):
        if alone in facts:
            return alone
    terms = [term for term, said in _TERMS.items() if said and said.items() <= facts.items()]
    terms += [
        f"{key} {facts[key]}" for key in _NUMBERED if facts.get(key, 0) or key == "draw" in facts
    ]
    terms += [f"{key} {_written(facts[key])}" for key in _SPANS if key in facts]
    terms += [f"part {facts['part'].replace(',', '')}"] if "part" in facts else []
    terms += [f"population {facts['population']}"] if "population" in facts else []
    return ", ".join(terms) or NOTHING


def _span(text: str) -> Span | None:
    if not (found := _SPAN.fullmatch(text)):
        return None
    low, high, is_open, below, special = found.groups()
    if special:
        return TOTAL if special == "total" else UNKNOWN
    span = (
        Span(0, int(below) - 1) if below else Span(int(low), OPEN if is_open else int(high or low))
    )
    return span if span.low <= span.high else None


def _written(span: Span) -> str:
    return f"under {span.high + 1}" if span.low == 0 < span.high < OPEN else str(span)
