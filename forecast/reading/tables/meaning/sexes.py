"""Which column or label is that of the women, where no word says so.

In every population boys outnumber girls, and old women outnumber old men. Like all guesses, this
one is only offered in a refusal.
"""

import numpy as np

from forecast.arrays import Array
from forecast.reading.tables.columns import distinct, is_named_sex, is_sex
from forecast.reading.tables.headings import describe
from forecast.reading.tables.meaning.schedules import schedule
from forecast.reading.tables.meaning.understanding import Columns
from forecast.reading.tables.measures import is_half

_CHILDREN_BELOW, _OLD_FROM = 15, 80


def guess_women(columns: Columns) -> dict[str, dict[str, str]]:
    """The `columns` or `labels` that name the women among the sexes; none if that is not known."""
    cells = columns.cells
    named = [part for column in columns.values for part in cells.headers[column]]
    named += [text for column in columns.kinds for text in distinct(cells, column)]
    if any(describe(text).sex == "female" for text in named):
        return {}
    numbers = {
        column: np.nan_to_num(cells.numbers(column, strict=False), posinf=0)
        for column in (*columns.values, *columns.unknown)
        if columns.schedule(column).is_level
    }
    if women := _women_among(columns.ages, numbers):
        return {"columns": {"women": women}}
    people = sum(numbers[column] for column in columns.values if column in numbers)
    for column in (*columns.kinds, *columns.texts, *columns.unknown) if np.any(people) else ():
        codes, texts = cells.coded(column)
        if len(texts) == 3 or (len(texts) == 2 and is_sex(cells, column)):
            by_label = {text: people * (codes == n) for n, text in enumerate(texts)}
            women = _women_among(columns.ages, by_label)
            if not women and is_named_sex(cells, column) and {"1", "2"} <= set(texts):
                women = "2"  # as in ISO 5218
            if women and not is_sex(cells, column):
                return {"columns": {"sex": column}, "labels": {f"{column}:{women}": "female"}}
            if women:
                return {"labels": {f"{column}:{women}": "female"}}
    return {}


def _women_among(ages: Array, people: dict[str, Array]) -> str | None:
    """The one of these that is short of children and long in the old, beside the other sex."""
    sizes = {name: schedule(ages, values).total for name, values in people.items()}
    largest = max(sizes, key=sizes.__getitem__, default="")
    halves = [name for name in sizes if is_half(sizes[name], sizes[largest])]
    whole = people[largest] if halves else sum(people.values())
    if not halves and len(people) == 2 and is_half(sizes[largest], sum(sizes.values())):
        halves = list(people)
    found = []
    for name in halves:
        lead = 2 * people[name] - whole
        young, old = lead[ages < _CHILDREN_BELOW], lead[ages >= _OLD_FROM]
        if (young.sum() < 0) if young.size else (old.sum() > 0):
            found.append(name)
    return found[0] if len(found) == 1 else None
