"""Numbers as people write them: any decimal mark, grouped thousands, flags and footnote marks."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from forecast.arrays import Array

# 1.234 and 1,234: the only forms whose value depends on the file's decimal mark.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
FOOTNOTE = re.compile(r"[*†‡⁰¹²³⁴-⁹⁽⁾]+\)?|\s*\[\w{1,2}\]$|\s*\(\w\)$|\s+\w\)$")
PROVISIONAL = re.compile(r"\*|[\d ]\(?[pe]\)?$|prov|prel", re.IGNORECASE)

_MISSING = re.compile(
    r"|\.+|[-–—―_/x]|--|: ?[a-z]{0,3}|n[./]?a\.?|nan|null|none|<na>|#n/a"
    r"|suppressed|not a(vailable|pplicable)",
    re.IGNORECASE,
)
_FLAG = re.compile(r"(?<=\d) ?[bcdefprsuEPR]{1,3}$")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SIMPLE = re.compile(r"\d{1,20}(\.\d+|,\d\d?)?", re.ASCII)
_THREE_DIGITS = re.compile(r"[.,]\d{3}(?!\d)")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}([{other} '’]\d{{3}})+|\d*)([{mark}]\d+)?([eE][+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number in a cell; NaN if it is marked as missing; None if it is anything else.

    `decimal` decides only the forms that read both ways.
    """
    if decimal == "." and _PLAIN.fullmatch(text):
        return value if math.isfinite(value := float(text)) else None
    bare = _bare(text)
    if _MISSING.fullmatch(bare):
        return math.nan
    for mark in (decimal, "," if decimal == "." else "."):
        if _WRITTEN[mark].fullmatch(bare):
            plain = re.sub(rf"[^\d{mark}eE+-]", "", bare).replace(",", ".")
            return parse_number(plain) if _PLAIN.fullmatch(plain) else None
    return None


def parse_numbers(texts: Array) -> Array:
    """`parse_number` of many cells, with infinity for None. Simple ones are read together."""
    simple = np.fromiter(map(_SIMPLE.fullmatch, texts), bool, len(texts))
    values = np.empty(len(texts))
    values[simple] = [float(text.replace(",", ".")) for text in texts[simple]]
    values[~simple] = [np.inf if (v := parse_number(t)) is None else v for t in texts[~simple]]
    return values


def marked_number(text: str) -> tuple[float, str]:
    """A percentage and "%"; otherwise NaN, and "provisional" if the cell is flagged as that."""
    if text.endswith("%") and (number := parse_number(text[:-1].strip())) is not None:
        return number, "%"
    return math.nan, "provisional" if PROVISIONAL.search(text) else ""


def is_number(text: str) -> bool:
    """Whether a cell holds a number."""
    value = parse_number(text)
    return value is not None and not math.isnan(value)


def is_ambiguous(text: str) -> bool:
    """Whether a cell reads as two different numbers, as 1.234 does."""
    return bool(_THREE_DIGITS.search(text)) and AMBIGUOUS.fullmatch(_bare(text)) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove: 0,5 and 1.234.567 both prove the comma."""
    proven: set[str] = set()
    for text in cells:
        marks = text.count(".") + text.count(",")
        if marks > 1 or (marks and ("." if "." in text else ",") not in proven):
            bare = _bare(text)
            fitting = [mark for mark, form in _WRITTEN.items() if form.fullmatch(bare)]
            if len(fitting) == 1:
                proven.add(fitting[0])
    return proven


def _bare(text: str) -> str:
    """A cell without its flags and footnote marks, in ASCII digits."""
    # Footnote marks go first: normalising would turn a superscript into a digit.
    text = unicodedata.normalize("NFKC", FOOTNOTE.sub("", text))
    return _FLAG.sub("", text.replace("−", "-").strip())
