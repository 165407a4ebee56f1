"""Layouts as a short TOML file, with comments for whoever edits it."""

import json
import textwrap
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from forecast.errors import InputError
from forecast.files import FilePath, with_home
from forecast.reading.layouts.layout import NUMBER, Layout, meaning_in
from forecast.reading.tables.cells import DECIMAL_MARKS
from forecast.reading.tables.facts import UNCLEAR, facts_of

_GUIDE = """\
# What the cells of these tables mean. Replace each "?", correct what is wrong, and give this file
# to any command with --layout. Whatever you delete is inferred again.
#
# A column of labels is:  year, month, quarter, age, order, cohort, sex, draw, population,
#   other name (of the population), parts (to add up), labels (each says what it means) or ignore.
# A column of numbers, a label, or `every` number has any of these, with commas between.
#   what:   births, rates, TFR, people, exposure, deaths, death rates, death probabilities,
#           net migration, arrivals, departures; numbers (if something else says what); ignore
#   whose:  female, male, both sexes (of births, the child's); population NAME; part NAME
#   where:  year 2020, months 1-3, age 15-19, age under 15, age total, order 4+, order unknown
#   unit:   times 1000, per 1000, count, components (each age group's part of the TFR)
#   other:  january, mid-year, december (when counted); reached (the age, in the year);
#           previous children (orders from 0); provisional; empty is zero; as above (an empty label)
# In a name, # stands for any number; in its meaning, #1 is the first of those and #2 the second.
# To read only some rows, add a line such as:  keep = { status = ["final"] }
"""
_TEXTS = ("file", "sheet", "encoding", "decimal", "every")
_KEYS = (*_TEXTS, "header", "rows", "keep", "columns", "labels")
_MEND = "Write it as `forecast check FILE --save-layout FILE.toml` does."


def layouts_text(layouts: Sequence[Layout]) -> str:
    """The file that `read_layouts` reads as these layouts."""
    return "\n".join([_GUIDE, *(line for layout in layouts for line in _lines(layout))])


def read_layouts(path: FilePath) -> list[Layout]:
    """The layouts in a file. A key or a meaning that is not known is refused."""
    try:
        content = tomllib.loads(with_home(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        cause = f"the layout cannot be opened ({error.strerror})"
        raise InputError(str(path), cause, "Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeError, RecursionError) as error:
        raise InputError(str(path), f"this is not TOML in UTF-8 ({error})", _MEND) from None
    tables = content.get("table")
    if len(content) != 1 or not (_is_all(tables, list, dict) and tables):
        raise InputError(str(path), "a layout has [[table]] and nothing else at its top", _MEND)
    return [_layout(f"{path}, table {n}", table) for n, table in enumerate(tables, start=1)]


def short(meanings: Mapping[str, str]) -> dict[str, str]:
    """The same meanings, with one pattern for texts that differ only in their numbers."""
    patterns = Counter(_pattern(text, meaning) for text, meaning in meanings.items())
    common = dict(reversed([pair for pair, count in patterns.most_common() if count > 2]))
    found: dict[str, str] = {}
    for text, meaning in meanings.items():
        fits = meaning_in(common, text) == meaning
        found |= {NUMBER.sub("#", text): common[NUMBER.sub("#", text)]} if fits else {text: meaning}
    return found


def _pattern(text: str, meaning: str) -> tuple[str, str]:
    places = {int(one[:9]): f"#{n}" for n, one in enumerate(NUMBER.findall(text)[:9], start=1)}
    if meaning == UNCLEAR or "#" in text + meaning:
        return text, UNCLEAR
    return NUMBER.sub("#", text), NUMBER.sub(lambda n: places.get(int(n[0][:9]), n[0]), meaning)


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _lines(layout: Layout) -> Iterator[str]:
    yield "[[table]]"
    for note in (*layout.warnings, *layout.notes):
        yield textwrap.fill(note, 100, initial_indent="# ", subsequent_indent="#   ")
    yield from (f"{key} = {_quoted(text)}" for key in _TEXTS if (text := getattr(layout, key)))
    if layout.header is not None:
        yield f"header = {list(layout.header)}  # its first and last line; [] if there is none"
    if layout.rows:
        yield f"rows = {list(layout.rows)}  # the first line, and the last if they end early"
    if layout.keep:
        kept = (f"{_quoted(column)} = {_quoted(labels)}" for column, labels in layout.keep.items())
        yield f"keep = {{ {', '.join(kept)} }}"
    sections = {f"labels.{_quoted(column)}": own for column, own in layout.labels.items() if own}
    for name, meanings in {"columns": layout.columns, **sections}.items():
        yield f"\n[table.{name}]"
        yield from (f"{_quoted(text)} = {_quoted(one)}" for text, one in short(meanings).items())
    yield ""


def _is_all(given: Any, outer: type, inner: type) -> bool:
    values = given.values() if isinstance(given, dict) else given
    return isinstance(given, outer) and all(isinstance(value, inner) for value in values)


def _layout(place: str, table: dict[str, Any]) -> Layout:
    for key, value in table.items():
        if key not in _KEYS:
            raise InputError(place, f"there is no key {key!r}", f"Choose from {', '.join(_KEYS)}.")
        is_sound = {
            "columns": _is_all(value, dict, str),
            "labels": _is_all(value, dict, dict)
            and all(_is_all(v, dict, str) for v in value.values()),
            "keep": _is_all(value, dict, list)
            and all(_is_all(v, list, str) for v in value.values()),
            "decimal": isinstance(value, str) and value in DECIMAL_MARKS,
        }.get(key, isinstance(value, str))
        if key in ("header", "rows"):
            is_sound = (
                _is_all(value, list, int)
                and (key == "rows") <= len(value) < 3
                and min(value, default=1) > 0
            )
        if not is_sound:
            raise InputError(f"{place}, {key}", f"{value!r} is not of the right kind", _MEND)
    if not facts_of(every := table.get("every", "count")):
        raise InputError(f"{place}, every", f"{every!r} is not a meaning", _MEND)
    tuples: dict[str, Any] = {key: tuple(table[key]) for key in ("header", "rows") if key in table}
    keep = {column: tuple(labels) for column, labels in table.get("keep", {}).items()}
    stated: dict[str, Any] = {**table, **tuples, "keep": keep}
    return Layout(**stated)
