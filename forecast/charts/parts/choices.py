"""Refusing a chart's option that names something which is not there to draw."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from forecast.errors import InputError


def check_choice(what: str, given: Any, choices: Iterable[Any]) -> None:
    """Refuse a year, age, order or name that is not among `choices`."""
    choices = list(choices)
    if np.ndim(given) == 0 and given in choices:
        return
    if not choices:
        mend = f"This result has no {what} at all."
    elif len(choices) > 6 and not isinstance(choices[0], str) and (np.diff(choices) == 1).all():
        mend = f"Choose from {choices[0]} to {choices[-1]}."
    else:
        mend = f"Choose from {', '.join(map(str, choices))}."
    raise InputError(f"{what} {given}", "there is none such to draw", mend)
