"""JSON-stat, versions 1 and 2, which Eurostat and the Nordic offices give.

The pyjstat package is not used, as importing it sets up the program's logging.
"""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from forecast.errors import InputError
from forecast.reading.formats.dimensions import Dimension, long_grid
from forecast.reading.formats.grids import Grid

_AGAIN = "Download it again, or export the table as CSV."


def is_json_stat(text: str) -> bool:
    """Whether text is a JSON object that has dimensions."""
    return bool(re.match(r'\s*\{\s*"', text)) and '"dimension"' in text


def json_stat_grids(name: str, text: str, notes: tuple[str, ...]) -> Iterator[Grid]:
    """Each dataset as a long table, with a column for each dimension."""
    try:
        content = json.loads(text)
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
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(name, f"this is not valid JSON-stat ({fault})", _AGAIN) from None


def _grid(name: str, dataset: dict[str, Any], notes: tuple[str, ...]) -> Grid:
    described = dataset["dimension"]
    layout = dataset if "id" in dataset else described  # Version 1 keeps it with the dimensions.
    times = (layout.get("role") or {}).get("time") or ()
    dimensions = [_dimension(key, described[key], is_time=key in times) for key in layout["id"]]
    sizes, values = [len(one.labels) for one in dimensions], dataset["value"]
    if sizes != list(layout["size"]) or (
        isinstance(values, list) and len(values) != math.prod(sizes)
    ):
        cause = f"{len(values):,} values do not fill {' × '.join(map(str, sizes))} categories"
        raise InputError(name, cause, _AGAIN)
    if isinstance(values, dict):
        positions = np.array(sorted(map(int, values)), dtype=int)
        values = [values[str(position)] for position in positions]
    else:
        positions = np.arange(len(values))
    units = [
        unit.get("label") or unit.get("base")
        for key in layout["id"]
        if len(described[key]["category"].get("unit") or ()) == 1
        for unit in described[key]["category"]["unit"].values()
    ]
    source = f"# Source: {dataset['source']}" if dataset.get("source") else ""
    return long_grid(
        name,
        dimensions,
        positions,
        np.fromiter(values, object, len(values)),
        titles=[dataset.get("label") or "", *filter(None, units), source],
        footer=dataset.get("note") or (),
        notes=notes,
    )


def _dimension(key: str, described: dict[str, Any], *, is_time: bool) -> Dimension:
    labels = described["category"].get("label") or {}
    index = described["category"].get("index") or list(labels)
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    meaning = "year" if is_time else described.get("label") or key
    return Dimension(key, meaning, [labels.get(code, code) for code in codes], codes)
