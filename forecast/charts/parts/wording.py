"""The names and numbers that charts and sentences share."""

import math
from collections.abc import Mapping
from typing import Any

from forecast.data import FertilityData
from forecast.models.registry import MODELS
from forecast.results.result import Result

MODEL_NAMES = {**{name: f"{name.capitalize()} model" for name in MODELS}, "ensemble": "Ensemble"}
MISSING = "–"
LIKELY = 0.9  # the least chance of what a sentence picks out as sure
_ORDINALS = ("First", "Second", "Third", "Fourth", "Fifth")


def subject(result: Result) -> str:
    """The population, with the target, the what-if or the event that the forecast is subject to."""
    parts = [result.data.title]
    if result.target:
        how = "one future with" if result.target.is_variant else "centred on"
        parts.append(f"{how} {result.target.description}")
    if result.what_if:
        parts.append(f"under the what-if “{result.what_if}”")
    if result.condition:
        parts.append(f"given {result.condition}")
    return ", ".join(parts)


def births(data: FertilityData, order: int | None) -> str:
    """Such as "All births", "Second births" or "Fifth and later births"."""
    if order is None:
        return "All births"
    later = " and later" if order == data.orders[-1] else ""
    return f"{_ORDINALS[int(order) - 1]}{later} births"


def progression(parity: int) -> str:
    """Such as "To a first child", or "From 1 to 2 children"."""
    return f"From {parity} to {parity + 1} children" if parity else "To a first child"


def children(data: FertilityData, parity: int) -> str:
    """Such as "No child", "1 child", "2 children" or "4 or more children"."""
    if parity == len(data.orders) - 1:
        return f"{parity} or more children"
    return {0: "No child", 1: "1 child"}.get(parity, f"{parity} children")


def ages(group: range) -> str:
    """Such as "20–24", or "14" for a group of one age."""
    return f"{group[0]}–{group[-1]}" if len(group) > 1 else str(group[0])


def variable(name: str) -> str:
    """An observed variable in words: "yearly change", "TFR change"."""
    return " ".join("TFR" if word == "tfr" else word for word in name.split("_"))


def element(labels: Mapping[str, Any]) -> str:
    """A cell of a parameter or an observed variable: "gamma, parity 0"."""
    return ", ".join(
        label.replace("_", " ") if isinstance(label, str) else f"{dim} {label}"
        for dim, label in labels.items()
    )


def number(value: float, form: str = ".2f") -> str:
    """A figure with a proper minus sign, or a dash where there is none."""
    return format(value, f"z{form}").replace("-", "−", 1) if math.isfinite(value) else MISSING


def span(low: float, high: float, form: str = ".2f") -> str:
    """Such as "1.42 to 1.87"."""
    return f"{number(low, form)} to {number(high, form)}"


def with_interval(low: float, middle: float, high: float, form: str = ".2f") -> str:
    """Such as "1.65 (1.42–1.87)", or the middle alone where the ends look the same."""
    ends = number(low, form), number(high, form)
    return number(middle, form) + f" ({ends[0]}–{ends[1]})" * (ends[0] != ends[1])


def chance(share: float) -> str:
    """A probability in whole percent that never rounds to certainty."""
    if share < 0.01:
        return "less than 1%"
    return "more than 99%" if share > 0.99 else f"{share:.0%}"


def short_chance(share: float) -> str:
    """The same for a narrow column: "<1%", "42%", ">99%"."""
    return chance(share).replace("less than ", "<").replace("more than ", ">")


def people(count: float) -> str:
    """A number of people to three significant figures: "10.6 million", "113,000"."""
    rounded = float(f"{count:.3g}")
    if rounded < 1e6:
        return f"{rounded:,.0f}"
    return f"{rounded / 1e6:,.{(rounded < 1e7) + (rounded < 1e8)}f} million"
