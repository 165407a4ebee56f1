"""What the labels of years, ages, birth orders and sexes mean."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from forecast.reading.formats.numbers import FOOTNOTE
from forecast.reading.tables import words as known

OPEN = 999
_ENDS = {*range(151), OPEN}


class Span(NamedTuple):
    """Whole ages or orders from `low` to `high`, both included; `OPEN` is no upper end."""

    low: int
    high: int

    def __str__(self) -> str:
        if self.low < 0:
            return "total" if self == TOTAL else "unknown"
        if self.high == OPEN:
            return f"{self.low}+"
        if self.low == self.high:
            return str(self.low)
        return f"{self.low}-{self.high}" if self.low else f"{self.high} and under"

    def covers(self, other: "Span") -> bool:
        """Whether all of `other` lies within this span."""
        return self.low <= other.low and other.high <= self.high

    def overlaps(self, other: "Span") -> bool:
        """Whether the spans share an age or order."""
        return self.low <= other.high and other.low <= self.high


TOTAL, UNKNOWN = Span(-1, -1), Span(-2, -2)
_SDMX = {"_T": TOTAL, "_Z": TOTAL, "_U": UNKNOWN, "_X": UNKNOWN}

_TOTAL = re.compile(
    r"(grand |sub ?)?totals?(,? .*)?|.* total|all( .*)?|both( sexes)?"
    rf"|whole country|nationwide|national|{known.TOTAL_WORDS}"
)
_UNKNOWN = re.compile(rf"(.* )?({known.UNKNOWN_WORDS})( .*)?|ns")
_ORDINALS = {
    word: str(number)
    for words in (
        "zero first second third fourth fifth sixth seventh eighth ninth tenth",
        "none one two three four five six seven eight nine ten",
        "no erstes zweites drittes viertes funftes sechstes",
    )
    for number, word in enumerate(words.split())
}
_AGE_WORDS = re.compile(rf"\b({known.YEARS_OLD})\b|[세歳]|,(?!\d)")
_ORDER_WORDS = re.compile(
    r"\b(child(ren)?|kind(er)?|births?|born|live|orders?|parity|previous|st|nd|rd|th|bo?)\b"
)
_FORMS = [
    (re.compile(pattern), make)
    for pattern, make in (
        (r"(\d+)", lambda a: Span(a, a)),
        (r"(?:from )?(\d+) ?(?:-|to|t|bis|a) ?(\d+)", Span),
        (r"(\d+) (?:bis unter|to under|to less than) (\d+)", lambda a, b: Span(a, b - 1)),
        (
            rf"(\d+) ?(?:\+|p|이상|以上|(?:(?:{known.AND}) )?(?:{known.MORE}))",
            lambda a: Span(a, OPEN),
        ),
        (r"(?:ge|>=|≥) ?(\d+)", lambda a: Span(a, OPEN)),
        (r"(?:gt|>|over|above|more than|older than) ?(\d+)", lambda a: Span(a + 1, OPEN)),
        (rf"(\d+) ?(?:-|이하|以下|(?:{known.AND}) (?:{known.LESS}))", lambda a: Span(0, a)),
        (r"(?:le|<=|≤|up to|-) ?(\d+)", lambda a: Span(0, a)),
        (
            rf"(?:lt|<|{known.BELOW}|(?:{known.LESS})(?: than)?) ?(\d+)",
            lambda a: Span(0, a - 1),
        ),
        (r"(\d+) ?(?:미만|未満)", lambda a: Span(0, a - 1)),
    )
]
_YEAR = r"(1[6-9]\d\d|2[01]\d\d)"
_JANUARY = re.compile(
    r"\b(1 (st |er )?(of |de )?(jan|ene|gen)|jan(uary)? 1\b|0?1[./]0?1[./]\d{4})|\d{4}-01-01"
    r"|(start|beginning) of (the )?year"
)
_DECEMBER = re.compile(
    r"\b(31 (st )?(of |de )?d[ei][cz]|dec(ember)? 31|31[./]12[./]|12/31/)|-12-31"
    r"|end[ -]of[ -](the )?year|year[ -]end"
)
_MID_YEAR = re.compile(
    r"\bmid[ -]?year|\b(mean|average) (female )?population|1 (st )?july?|july 1\b"
    r"|30 (th |de )?ju[in]|\b(0?1[./]0?7|30[./]0?6)[./]\d|\b1 (de |er )?jui?l|-07-01|-06-30"
)


@lru_cache(maxsize=20_000)
def plain(text: str) -> str:
    """Text in lower case, without accents or footnote marks, its words and numbers spaced."""
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?\d\d?", text):
        return f"{float(text):g}"
    text = FOOTNOTE.sub("", re.sub(r"\s*\[note \w+\]", "", text, flags=re.IGNORECASE))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    letters = (c for c in unicodedata.normalize("NFKD", text) if not "\u0300" <= c <= "\u036f")
    text = unicodedata.normalize("NFC", "".join(letters)).casefold()
    text = re.sub(r"[‐-―−~]", "-", re.sub(r"['’]s\b", "", text))
    text = re.sub(r"(?<=\d)_(?=\d)", "-", text)
    text = re.sub(r"[_()\[\]]|(?<=[a-z])\.|(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", text)
    return " ".join(text.split())


@lru_cache(maxsize=20_000)
def special_label(text: str) -> Span | None:
    """`TOTAL` or `UNKNOWN` if the label says so. "Total 15-19" is not the total of all."""
    if text in _SDMX:
        return _SDMX[text]
    words = plain(text)
    if _UNKNOWN.fullmatch(words):
        return UNKNOWN
    return TOTAL if _TOTAL.fullmatch(words) and not re.search(r"\d", words) else None


@lru_cache(maxsize=20_000)
def parse_age(text: str) -> Span | None:
    """The ages of a label such as `23`, `12-`, `55+`, `under 15 years`, `Y_GE50` or `15-19`."""
    if interval := re.fullmatch(r"\[(\d+), ?(\d+)\)", text):
        return Span(int(interval[1]), int(interval[2]) - 1)
    # "12-" is 12 and under in the Human Fertility Database, and "50-" is 50 and over in Finland.
    words = re.sub(r"^ *([3-9]\d|1\d\d) *- *$", r"\1+", _AGE_WORDS.sub(" ", plain(text)))
    return special_label(text) or _span(words)


@lru_cache(maxsize=20_000)
def parse_order(text: str) -> Span | None:
    """The orders of a label such as `2`, `4+`, `5p`, `GE4`, `3rd birth` or `First child`."""
    words = re.sub(r"^ *(\d\d?)[. ]*- *$", r"\1+", _ORDER_WORDS.sub(" ", in_digits(text)))
    return special_label(text) or _span(words)


def in_digits(text: str) -> str:
    """`plain` text with digits for words such as "second" and "two"."""
    return re.sub(r"[a-z]+", lambda word: _ORDINALS.get(word[0], word[0]), plain(text))


def _span(words: str) -> Span | None:
    words = " ".join(re.sub(r"(?<=\d)([.,]0+\b|\.(?!\d))|\btotal\b", " ", words).split())
    for form, make in _FORMS if len(words) < 60 else ():
        if found := form.fullmatch(words):
            span = make(*map(int, found.groups()))
            return span if 0 <= span.low <= span.high and span.high in _ENDS else None
    return None


@lru_cache(maxsize=20_000)
def parse_year(text: str) -> int | None:
    """The year of a label such as `2020`, `2020 Year`, `2020p`, `Y2020` or `31.12.2020`."""
    words = plain(text)
    found = re.fullmatch(
        rf"(?:(?:y|x|yr|year|{known.YEAR}) )?{_YEAR}(?:[.,]0+)?"
        r"(?: years?| ?[년年]| [a-z]| jj 00| yr \1| provisional| preliminary| final| revised)?",
        words,
    )
    if not found and count_date(text) and len(words) < 25:
        found = re.search(rf"\b{_YEAR}\b", words)
    return int(found[1]) if found else None


def count_date(text: str) -> str | None:
    """When a text says that people were counted: "january", "mid-year" or "december"."""
    dates = {"january": _JANUARY, "december": _DECEMBER, "mid-year": _MID_YEAR}
    said = [date for date, form in dates.items() if form.search(plain(text))]
    return said[0] if len(said) == 1 else None


def parse_sex(text: str) -> str | None:
    """The sex that a label names: "female", "male" or neither."""
    words = plain(text)
    female = re.search(rf"\b({known.FEMALE_WORDS})\b|^(pop |population )?[fw]$|여자", words)
    male = re.search(rf"\b({known.MALE_WORDS})\b|^(pop |population )?m$|남자", words)
    if bool(female) == bool(male):
        return None
    return "female" if female else "male"


def snake_case(header: object) -> str:
    """A header in lower case, with an underscore for every run of other characters."""
    return re.sub(r"[\W_]+", "_", str(header).casefold()).strip("_")


def says_simulated(titles: Iterable[str]) -> bool:
    """Whether any of these lines above a header labels the data as simulated."""
    return any(re.search(r"(?<!not )\bsimulated", title, re.IGNORECASE) for title in titles)
