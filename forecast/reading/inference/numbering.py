"""Ages and birth orders in any language, read by how their numbers fit together.

Labels that differ only in their numbers, such as "15-Jährige", are single ages or groups whatever
their words. A label with other words is placed by where its number falls: with ages 15 to 49 beside
it, one with a 15 is "under 15", one with a 14 "14 and under", and one with a 50 "50 and over".
"""

import difflib
import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from forecast.reading.layouts.layout import NUMBER
from forecast.reading.tables.labels import OPEN, Span

_RUN_TOGETHER = re.compile(r"(?<!\d)([1-9])([05])(\1)([49])(?!\d)")
_COUNTED = re.compile(r"\d\d?\.(?!\d+$).*\d\d")
_OPEN_CLASS = re.compile(r"(y )?open([ -]ended( age class)?)?")


def plainly(texts: Sequence[str], *, are_years: bool = False) -> list[str]:
    """Some labels with their numbers as they are meant.

    They lose a footnote's "1)" and a running "1." in front, 1519 becomes 15-19 where several have
    such groups, and a run of years of another calendar becomes those of the common era.
    """
    texts = [re.sub(r"^([^(]*\d\d)\d\)$", r"\1", text) for text in texts]
    counters = {text.partition(".")[0] for text in texts if _COUNTED.match(text)}
    if len(counters) > max(3, 0.7 * len(texts)):
        texts = [re.sub(r"^\d\d?\.", "", text) for text in texts]
    if sum(bool(_RUN_TOGETHER.search(text)) for text in texts) > 2:
        texts = [_RUN_TOGETHER.sub(r"\1\2-\3\4", text) for text in texts]
    numbers = {
        text: int(one[1]) for text in texts if (one := re.fullmatch(r"\D*(\d{2,4})\D*", text))
    }
    run = sorted(set(numbers.values()))
    if len(run) > 2 and run[-1] - run[0] == len(run) - 1:
        for shift in (-543, 621, 1911):  # the Buddhist, the Iranian and Taiwan's
            is_possible = shift != 1911 or are_years or "民國" in "".join(texts)
            if is_possible and run[0] + shift >= 1950 and run[-1] + shift <= 2040:
                return [str(numbers[x] + shift) if x in numbers else x for x in texts]
    return texts


def by_numbers(
    texts: Sequence[str], parse: Callable[[str], Span | None], least: int
) -> dict[str, tuple[Span, str]]:
    """The span of each text that has one, and any words of it that `parse` does not know.

    At `least` so many texts must share their words for those to be passed over.
    """
    found: dict[str, tuple[Span, str]] = {}
    alike: dict[str, dict[str, list[int]]] = {}
    for text in dict.fromkeys(texts):
        bare = re.sub(r"^(\D*\d\d.*) \d$", r"\1", text)  # without the digit of a footnote
        if (span := parse(text) or parse(bare)) and span.low >= 0:
            found[text] = span, ""
        elif numbers := [int(one) for one in NUMBER.findall(bare) if len(one) < 4]:
            alike.setdefault(NUMBER.sub("#", bare), {})[text] = numbers
    odd, usual = {}, [words for words, members in alike.items() if len(members) >= least]
    for words, members in alike.items():
        nearest = next(iter(difflib.get_close_matches(words, usual[:20], 1, 0.3)), "")
        lists = list(members.values())
        varying = [n for n, own in enumerate(zip(*lists, strict=False)) if len(set(own)) > 1]
        ends = range(len(lists[0]) - 1, 0, -1) if len({*map(len, lists)}) == 1 else ()
        end = next((n for n in ends if all(0 < one[n] - one[n - 1] <= 50 for one in lists)), 0)
        for text, numbers in members.items():
            if end:
                found[text] = Span(numbers[end - 1], numbers[end]), nearest
            elif words in usual and varying:
                found[text] = Span(numbers[varying[-1]], numbers[varying[-1]]), words
            elif len(set(numbers)) == 1:
                odd[text] = numbers[0], nearest
    spans = [span for span, _ in found.values()]
    groups = {Span(0, x.low): Span(0, x.low - 1) for x in spans if 10 <= x.low < x.high}  # "-20"
    groups |= _as_groups(spans)
    found = {text: (groups.get(span, span), words) for text, (span, words) in found.items()}
    odd |= {text: (OPEN, "") for text in texts if _OPEN_CLASS.fullmatch(text)}
    return found | _at_the_ends(odd, found)


def _as_groups(spans: list[Span]) -> dict[Span, Span]:
    """Groups that are written by their starts (15, 20), or with shared ends (15-20, 20-25)."""
    single = sorted({span.low for span in spans if span.low == span.high})
    fives = [age for age in single if age > 1 or (age == 0 and 1 not in single)]
    are_starts = len(fives) > 2 and all(b - a == 5 and a % 5 == 0 for a, b in pairwise(fives))
    if are_starts and all(span.low <= 0 or span.high in (span.low, OPEN) for span in spans):
        return {Span(1, 1): Span(1, 4)} | {Span(age, age): Span(age, age + 4) for age in fives}
    groups = sorted({span for span in spans if span.low < span.high < OPEN})
    shared = [a for a, b in pairwise(groups) if a.high == b.low]
    if len(shared) < max(2, len(groups) / 2):
        return {}
    return {one: Span(one.low, one.high - 1) for one in groups if one.low or one in shared}


def _at_the_ends(
    odd: dict[str, tuple[int, str]], known: dict[str, tuple[Span, str]]
) -> dict[str, tuple[Span, str]]:
    """Labels with one number and words of their own, placed beside the others."""
    closed = [
        span for span, _ in known.values() if span.high < OPEN and (span.low or span.high < 10)
    ]
    found: dict[str, tuple[Span, str]] = {}
    if not closed:
        return found
    low, high = min(closed).low, max(span.high for span in closed)
    for text, (number, words) in sorted(odd.items(), key=lambda item: item[1][0])[::-1]:
        spans = [span for span, own in (known | found).values() if own in ("", words)]
        below = [
            t
            for t, (n, own) in odd.items()
            if n <= number and own == words and t not in (text, *found)
        ]
        if number in (high, high + 1, OPEN):
            found[text] = Span(high + 1, OPEN), words
        elif number == low - 1 and (below or any(span.high < number for span in spans)):
            found[text], low = (Span(number, number), words), number
        elif number in (low, low - 1) and low:
            found[text] = Span(0, low - 1), words
        elif low < number < high and not any(span.covers(Span(number, number)) for span in closed):
            found[text] = Span(number, number), words
    return found
