"""Past people from a planner's files, of which one workbook may also hold the births."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from forecast.people import PeopleData
from forecast.population.tables import read_people
from forecast.reading.layouts.applying import apply
from forecast.reading.layouts.layout import Layout
from forecast.reading.loading import is_layout, load, whole_layouts
from forecast.reading.options import Options
from forecast.reading.people import PURPOSES

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_MOTHERS = range(10, 56)


def as_people(given: Any, **options: Any) -> PeopleData:
    """The people themselves, or `read_people` of one source or a list of them.

    Unless a layout or an option says what to read, a workbook's sheets of mothers are left aside.
    """
    if isinstance(given, PeopleData):
        return given
    sources, chosen = (
        list(given) if isinstance(given, list | tuple) else [given],
        Options.of(options),
    )
    layouts, notes = [], []
    if not (any(map(is_layout, sources)) or chosen.layouts or options.get("sheet") is not None):
        for source in filter(_is_workbook, sources):
            kept, aside = _sheets_of(source, chosen)
            layouts += kept if aside else []
            notes += [f"{name} has only mothers' ages, so it gives no people." for name in aside]
    people = read_people(*sources, *layouts, **options)
    return replace(people, notes=(*people.notes, *notes))


def _is_workbook(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _WORKBOOKS


def _sheets_of(workbook: Any, options: Options) -> tuple[list[Layout], list[str]]:
    """The layouts that choose the sheets of all ages, and the names of the others beside them."""
    loaded = load([workbook], options, PURPOSES["people"], strict=False)
    kept, aside = [], []
    for table, layout in zip(loaded.tables, whole_layouts(loaded), strict=False):
        ages = [age for one in apply(table.cells, table.layout) for age in one.labels("age")]
        firsts = [age.low for age in ages if hasattr(age, "low")]
        if firsts and all(first in _MOTHERS for first in firsts):
            aside.append(f"The sheet {layout.sheet!r} of {layout.file}")
        else:
            kept.append(Layout(file=layout.file, sheet=layout.sheet))
    return kept, aside if kept else []
