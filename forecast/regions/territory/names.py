"""Regions' names: in a sentence, and among a table's labels."""

from collections.abc import Sequence

from forecast.reading.populations import is_same_population


def label_among(name: str, labels: Sequence[str]) -> str | None:
    """The label that means this region, if any does."""
    if name in labels:
        return name
    return next((label for label in labels if is_same_population(label, name)), None)


def listed(names: list[str], most: int = 8) -> str:
    """Names with commas between, and only the count of those beyond `most`."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
