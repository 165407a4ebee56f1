"""Labels in any language, read by their numbers.

A word that most labels of a column share tells none of them apart, so it can be left out without
being understood: "15-19 jaar", "第2子", "3rd child born alive to mother". A word that only some
have, such as one for "and over", must be known.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from forecast.reading.tables import words as known
from forecast.reading.tables.labels import OPEN, Span, in_digits, parse_age, parse_order, plain

Parser = Callable[[str], Span | None]
PARSERS: dict[str, Parser] = {"age": parse_age, "order": parse_order}

_LIMITS = "以上|未満|以下|이상|미만|이하"
_IDEOGRAPHS = "\u3040-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"{_LIMITS}|\d+|[{_IDEOGRAPHS}]|[^\W\d{_IDEOGRAPHS}]+|\S")
_TELLING = re.compile(rf"\d+|[-+<>=≤≥]|{_LIMITS}|{known.MORE}|{known.LESS}|[gl][et]")
_OPEN_CLASS = re.compile(r"y open|open[ -]ended( age class)?")


def shared_words(labels: Sequence[str], role: str) -> list[str]:
    """The words in at least half of the labels that have a number."""
    numbered = [words for text in labels if _has_number(words := _words(text, role))]
    counts = Counter(word for words in numbered for word in dict.fromkeys(words))
    least = max(len(numbered) / 2, 2)
    return [word for word, n in counts.items() if n >= least and not _TELLING.fullmatch(word)]


def by_their_numbers(labels: Sequence[str], role: str) -> dict[str, Span]:
    """The ages or orders of those labels that are understood only beside the others."""
    parse, shared = PARSERS[role], set(shared_words(labels, role))
    found = {}
    for text in (text for text in labels if not parse(text)):
        rest = " ".join(word for word in _words(text, role) if word not in shared)
        # SDMX writes a code and its words together, as in "Y15-19: From 15 to 19 years".
        after_code = re.sub(r"^[\w-]+: ?", "", text)
        if span := parse(after_code) or parse(re.sub(r"^(\d+) (\d+)$", r"\1-\2", rest)):
            found[text] = span
    spans = [*filter(None, map(parse, labels)), *found.values()]
    if oldest := max((span.high for span in spans if 0 < span.high < OPEN), default=0):
        # Eurostat's open class is whatever lies above the last age given.
        found |= {t: Span(oldest + 1, OPEN) for t in labels if _OPEN_CLASS.fullmatch(plain(t))}
    return found


def _words(text: str, role: str) -> list[str]:
    if role == "age":
        return _WORD.findall(re.sub(r"(?<!\d) - | - (?!\d)", " ", plain(text)))
    return _WORD.findall(re.sub(r"(?<=\d) (st|nd|rd|th)\b", "", in_digits(text)))


def _has_number(words: list[str]) -> bool:
    return any(map(str.isdecimal, words))
