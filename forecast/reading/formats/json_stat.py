"""JSON: a list of records, or JSON-stat 1 and 2, which Eurostat and the Nordic offices give.

The pyjstat package is not used, as importing it sets up the program's logging.
"""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.reading.formats.dimensions import Dimension, check_dimensions, long_grid
from forecast.reading.formats.grids import Grid, as_text, check_size
from forecast.reading.formats.sources import NoTableError

_AGAIN = "Download it again, or export the table as CSV."


def is_json(text: str) -> bool:
    """Whether text starts as a JSON object or a list of them does."""
    return bool(re.match(r'\s*+(\{\s*+"|\[\s*+[\[{])', text))


def json_grids(name: str, text: str, notes: tuple[str, ...]) -> Iterator[Grid]:
    """Each dataset as a long table, with a column for each dimension or key."""
    try:
        content = json.loads(text)
        if not (isinstance(content, dict) and '"dimension"' in text):
            yield _records(name, content, len(text), notes)
            return
        if "dimension" in content:
            datasets = [content]
        else:
            items = content["link"]["item"] if "link" in content else content.values()
            datasets = [item for item in items if isinstance(item, dict) and "dimension" in item]
        if not datasets:
            raise KeyError("dimension")
        for number, dataset in enumerate(datasets, start=1):
            yield _grid(f"{name}, dataset {number}" if len(datasets) > 1 else name, dataset, notes)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or cut short ({error.msg})"
        raise InputError(f"{name}, line {error.lineno}", cause, _AGAIN) from None
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RecursionError,
        OverflowError,
    ) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(name, f"this is not valid JSON-stat ({fault})", _AGAIN) from None


def _records(name: str, content: Any, size: int, notes: tuple[str, ...]) -> Grid:
    """The longest list of objects, wherever a service has wrapped it, or rows under a header."""
    if isinstance(content, list) and all(isinstance(row, list) for row in content):
        content = [dict(zip(map(str, content[0]), row, strict=True)) for row in content[1:]]
    if not (records := _longest_list(content)):
        mend = "Give a list of records or of rows, or export the table as CSV."
        raise NoTableError(name, "this is JSON, but not a table", mend)
    rows = [dict(_flat(record, "")) for record in records]
    check_size(name, len(rows), len({key for row in rows for key in row}), size)
    table = pd.DataFrame(rows, dtype=object)
    header, cells = as_text(table.columns.to_numpy(object)[None]), as_text(table.to_numpy(object))
    lines = np.arange(len(rows)) + 1
    return Grid(name, cells, lines, (), notes, ".", header, row_word="record")


def _longest_list(content: Any) -> list[Any]:
    if isinstance(content, list) and all(isinstance(one, dict) and one for one in content):
        return content
    within = content.values() if isinstance(content, dict) else content
    found = (_longest_list(one) for one in within if isinstance(one, dict | list))
    return max(found, key=len, default=[])


def _flat(record: dict[str, Any] | list[Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items() if isinstance(record, dict) else enumerate(record, start=1):
        if isinstance(value, dict | list):
            yield from _flat(value, f"{prefix}{key} ")
        else:
            yield f"{prefix}{key}", value


def _grid(name: str, dataset: dict[str, Any], notes: tuple[str, ...]) -> Grid:
    described = dataset["dimension"]
    layout = dataset if "id" in dataset else described  # Version 1 keeps it with the dimensions.
    times = (layout.get("role") or {}).get("time") or ()
    dimensions = [_dimension(key, described[key], is_time=key in times) for key in layout["id"]]
    check_dimensions(name, dimensions)
    sizes, values = [len(one.labels) for one in dimensions], dataset["value"]
    if sizes != list(map(int, layout["size"])) or (
        isinstance(values, list) and len(values) != math.prod(sizes)
    ):
        cause = f"{len(values):,} values do not fill {' × '.join(map(str, sizes))} categories"
        raise InputError(name, cause, _AGAIN)
    if isinstance(values, dict):
        positions = np.array(sorted(map(int, values)), dtype=int)
        values = [values[str(position)] for position in positions]
    else:
        positions = np.arange(len(values))
    source = f"# Source: {dataset['source']}" if dataset.get("source") else ""
    return long_grid(
        name,
        dimensions,
        positions,
        np.fromiter(values, object, len(values)),
        titles=[dataset.get("label") or "", source],
        footer=dataset.get("note") or (),
        notes=notes,
    )


def _dimension(key: str, described: dict[str, Any], *, is_time: bool) -> Dimension:
    labels = described["category"].get("label") or {}
    index = described["category"].get("index") or list(labels)
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    meaning = "year" if is_time else described.get("label") or key
    units = [(described["category"].get("unit") or {}).get(code) or {} for code in codes]
    said = [unit.get("label") or unit.get("base") or "" for unit in units]
    return Dimension(key, meaning, [labels.get(code, code) for code in codes], codes, said)
