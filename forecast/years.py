"""Years in sentences, and warnings that are about some years.

A warning is plain text, since files store it and users write their own. So its years are part of
its form, which `in_years` writes and `as_of` reads:

    In 1991, the TFR leaps. Likewise in 1995-1997, 2004.
"""

import re
from collections.abc import Iterable
from itertools import groupby

_FIRST = re.compile(r"In (\d{4}),")
_OTHERS = re.compile(r" Likewise in (\d{4}(?:(?:-|, )\d{4})*)\.$")


def runs(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    groups = groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def in_words(numbers: Iterable[int]) -> str:
    """Years or ages for a message: "1956-1989, 2009-2017"."""
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs(numbers))


def in_years(years: Iterable[int], what: str) -> str:
    """A warning about the first of some years, which names the others."""
    first, *others = years
    return f"In {first}, {what}{_likewise(others)}"


def as_of(year: int, warning: str) -> str:
    """A warning without the years after `year`; nothing if it is about those alone."""
    if (first := _FIRST.match(warning)) and int(first[1]) > year:
        return ""
    if not (others := _OTHERS.search(warning)):
        return warning
    ends = [(int(run[:4]), min(int(run[-4:]), year)) for run in others[1].split(", ")]
    return warning[: others.start()] + _likewise([y for a, b in ends for y in range(a, b + 1)])


def _likewise(years: list[int]) -> str:
    return f" Likewise in {in_words(years)}." if years else ""
