"""Regions' names in a sentence."""


def listed(names: list[str], most: int = 8) -> str:
    """Names with commas between, and only the count of those beyond `most`."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
