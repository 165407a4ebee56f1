"""The end of the reproductive span: births at late ages can rise only so far."""

import numpy as np

from forecast.arrays import Array
from forecast.models.parameters import Prior, single

LATE_AGE = 45
# Without birth control, rates fall by about this much in logs with each year of age after 40.
_FALL_WITH_AGE = 0.28
_FROM_AGE = 33  # before it, the room is wider than any rate


def late_rise_prior(model: str) -> Prior:
    """The prior of one model's room for more late births."""
    meaning = f"the most that the rate at age {LATE_AGE} can rise: births per woman-year"
    return single(model, meaning, "log", (0.008, 0.02))


def share_realised(wanted: Array, today: Array, ages: Array, late_rise: Array) -> Array:
    """The share of the `wanted` rates, (draw, ..., age), that fecundity allows.

    A small rise over `today`'s rates, (..., age), happens in full. A larger one meets more and more
    women who cannot conceive, and levels off: rise = room × tanh(wanted rise / room). The room is
    `late_rise`, (draw, 1), at age 45; it is wider before, and narrower after.
    """
    late, share = slice(max(_FROM_AGE - ages[0], 0), None), np.ones_like(wanted)
    room = late_rise.reshape(-1, *[1] * (wanted.ndim - 1))
    room = (room * np.exp(-_FALL_WITH_AGE * (ages[late] - LATE_AGE))).astype(wanted.dtype)
    rise = np.maximum(wanted[..., late] - today[..., late], 0)
    share[..., late] -= (rise - room * np.tanh(rise / room)) / (wanted[..., late] + 1e-20)
    return share


def share_moved(shift: Array, earlier: Array, later: Array) -> Array:
    """The share of each year's `shift` in age, (draw, year, parity), that takes place.

    With G the sum of the shifts, the schedule moves by G / (1 + (G / room)⁴)^¼. That is nearly G
    while the schedule is far from the end of its room, and it never passes that end. The room is
    `earlier` years before it and `later` years after it, each as (draw, year).
    """
    wanted = np.cumsum(shift, axis=1) - shift / 2
    room = np.where(wanted > 0, later[..., None], earlier[..., None])
    return (1 + ((wanted / room) ** 2) ** 2) ** -1.25
