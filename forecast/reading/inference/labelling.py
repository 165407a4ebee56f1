"""The fields of a table, with what the user and the words say of each label."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.reading.inference.fields import MOST_LABELS, Field, Label
from forecast.reading.inference.numbering import plainly
from forecast.reading.inference.roles import MULTIPLIER, STATUS
from forecast.reading.layouts.layout import HEADER, LABELS, NAMES, Layout, meaning_in
from forecast.reading.tables import facts as f
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.headings import describe, role_of
from forecast.reading.tables.labels import parse_age, parse_order, parse_year, plain, special_label

_PROVISIONAL = re.compile(r"[bdr]?[pe]|.*\b(prov|prel|estim|vorl|voorl|forel|ennakko).*")
# Before the name of a column that the user explains, as no cell has it. pandas 2 ends a text at \0.
_STATED = "\x01"


def row_field(cells: Cells, column: str, role: str, said: Layout) -> Field:
    """A column of labels."""
    codes, texts = cells.coded(column)
    labels = _labels(cells, list(texts), said.labels.get(column, {}), role)
    name = plain(column)
    for label in (label for label in labels if not label.is_given):
        words = plain(label.text)
        if role in NAMES:
            label.mean({})
        elif MULTIPLIER.fullmatch(name) and re.match(r"\d\b", words):
            label.mean({"times": 10 ** int(words[0])})
        elif role == "sex" and label.text == "T":  # SDMX's code
            label.rest = "total"
        elif role == "draw":
            label.mean(f.facts_of(f"draw {words}") or {f.UNCLEAR: True})
        elif role == "cohort":
            label.facts, label.rest = f.facts_of(f"cohort {parse_year(words)}") or {}, ""
        elif STATUS.fullmatch(name):
            is_yes = _PROVISIONAL.fullmatch(name) and words in ("y", "yes", "true", "1", "x")
            is_marked = is_yes or "*" in label.text or _PROVISIONAL.fullmatch(words)
            label.facts = {"provisional": True} if is_marked else {}
        elif not (label.facts or label.rest) and len(words) < 3:
            label.rest = words or "blank"  # "No" and "N" are no words for a number here.
    return Field(column, None if role == LABELS else role, codes[:, None], labels)


def header_fields(cells: Cells, columns: Sequence[str], said: Layout) -> list[Field]:
    """The rows of the header. What is said of a column stands in place of its header."""
    meanings, headers = dict(said.labels.get(HEADER, {})), []
    for column in columns:
        header = cells.headers[column]
        if meaning := meaning_in(said.columns, column):
            meanings[_STATED + column] = meaning
        if meaning or not any(header):
            header = ("",) * (len(header) - 1) + (_STATED + column if meaning else "unnamed",)
        headers.append(header)
    corners = [header[:-1] for name, header in cells.headers.items() if name not in columns]
    fields: list[Field] = []
    for level, row in enumerate(zip(*headers, strict=True)):
        codes, texts = pd.factorize(np.array(row, dtype=object))
        # A row's name stands to its left, or above it.
        names = [text for corner in corners for text in corner[level : level + 1]]
        names += [label.text for above in fields[-1:] for label in above.labels]
        role = next((one for one in map(role_of, names) if one in ("order", "sex", "month")), None)
        labels = _labels(cells, list(texts), meanings, role)
        fields.append(Field("", role, codes[None], labels))
    return fields


def _labels(
    cells: Cells, texts: list[str], said: Mapping[str, str], role: str | None
) -> list[Label]:
    is_read = role not in NAMES and len(texts) <= MOST_LABELS
    labels = []
    for text, words in zip(
        texts, plainly(texts, are_years=role == "year") if is_read else texts, strict=True
    ):
        if said and (meaning := meaning_in(said, text)) is not None:
            labels.append(_given(cells, text, meaning))
        elif not is_read:
            labels.append(Label(text, {}, text))
        elif special_label(text) and describe(text).facts.keys().isdisjoint(("quantity", "sex")):
            labels.append(Label(text, {}, str(special_label(text))))
        else:
            labels.append(Label(text, dict(describe(words).facts), describe(words).rest))
    if len(labels) > 1 and not any(label.facts.get("sex") == f.FEMALE for label in labels):
        for label in (label for label in labels if label.text in ("M", "m") and not label.is_given):
            label.facts, label.rest = {}, "m"  # It is for men in English, and women in Spanish.
    return labels


def _given(cells: Cells, text: str, meaning: str) -> Label:
    """A label that the user explains, in a layout's terms or in plain words such as "births_2"."""
    facts, rest = f.facts_of(meaning), ""
    if facts is None:
        facts = {}
        for term in map(str.strip, meaning.split(",")):
            own, left = (strict, "") if (strict := f.facts_of(term)) else describe(term)
            facts, rest = facts | own, rest or left
    if rest and not (parse_age(rest) or parse_order(rest)):
        raise InputError(
            f"{cells.name}, {text.removeprefix(_STATED)!r}",
            f"{meaning!r} is not something that a label can mean",
            "Give an order (1, 4+), an age (23, 15-19, under 15), a year, total, unknown, "
            "female, male, births, rates, exposure, women, tfr or ignore.",
        )
    return Label(text, dict(facts), rest, is_given=True)
