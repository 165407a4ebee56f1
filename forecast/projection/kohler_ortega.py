"""Kohler and Ortega's projection: from paths of quantum and tempo to births by age and order."""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, like, ratio
from forecast.demography.parity import advance
from forecast.demography.schedules import moments
from forecast.errors import InputError

# Outside the ages given, a schedule halves with each year of age, and ends after this many.
_TAPER_YEARS = 12
# Births are nearly proportional to intensities, so few scalings bring them to a given rate.
_SCALINGS = 2
_CACHED = 50_000  # values at a time, which stay in the processor's cache
_TRACE = 1e-9  # of an intensity, so that there is always one to scale


@dataclass(frozen=True)
class ParityProjection:
    """The years after the jump-off.

    Attributes:
        rates: Births per woman-year, as (..., year, age, order).
        intensities: Births per woman-year at the parity, as (..., year, age, parity).
        shares: Women by parity at the end of each year, as (..., year, age, parity).
    """

    rates: Array
    intensities: Array
    shares: Array


def project_kohler_ortega(
    ages: Array,
    adjusted: Array,
    shares: Array,
    *,
    gamma: Array,
    delta: Array,
    quantum: Array | float = 1.0,
    shift: Array | float = 0.0,
    stretch: Array | float = 0.0,
    disturbance: Array | None = None,
) -> ParityProjection:
    """Project births from today's parity distribution along any paths of quantum, γ and δ.

    With G and D the sums of γ and δ since the jump-off T, the intensity in year t is

        Q(t) exp(-D) m'(ā + (a - ā - G) exp(-D)) (1 - γ(t) - δ(t) (a - ā - G))

    where m' is the adjusted schedule of T and ā its mean age. At an age where the tempo effect
    passes 1, all births are put off and the intensity is 0. Ortega and Kohler (2002), equations
    4 and 16. "Postponement stops" is γ = δ = 0; "postponement continues" holds them at T's values.

    Args:
        ages: Consecutive ages in completed years, (age,).
        adjusted: The tempo-adjusted intensities of the jump-off year, (..., age, parity).
        shares: Women by parity at the end of the jump-off year, (..., age, parity).
        gamma: The yearly rise in the schedule's mean age, (..., year, parity).
        delta: The yearly rise in the log of its standard deviation, (..., year, parity).
        quantum: The level of the schedule against the jump-off's, (..., year, parity).
        shift: Yearly swings in the mean age, which add to G but have no tempo effect.
        stretch: Yearly swings in the log standard deviation, which add to D likewise.
        disturbance: A further factor on the intensities, (..., year, age, parity).
    """
    gamma, delta, level, shift, stretch = np.broadcast_arrays(gamma, delta, quantum, shift, stretch)
    _check(ages, adjusted, shares, gamma + delta, level)
    intensities = moved_intensities(ages, adjusted, gamma, delta, level, shift, stretch)
    return follow_cohorts(shares, intensities if disturbance is None else intensities * disturbance)


def moved_intensities(
    ages: Array,
    adjusted: Array,
    gamma: Array,
    delta: Array,
    quantum: Array | float,
    shift: Array,
    stretch: Array,
) -> Array:
    """The intensities of `project_kohler_ortega`, (..., year, age, parity), from its arguments."""
    mean_age = np.nan_to_num(moments(np.asarray(ages) + 0.5, adjusted)[0])[..., None, :]
    later, wider = np.cumsum(gamma + shift, axis=-2), np.cumsum(delta + stretch, axis=-2)
    schedule = adjusted[..., None, :, :]
    return moved_schedules(ages, schedule, mean_age, later, wider, gamma, delta, quantum)


def moved_schedules(
    ages: Array,
    adjusted: Array,
    mean_age: Array,
    later: Array,
    wider: Array,
    gamma: Array,
    delta: Array,
    quantum: Array | float,
) -> Array:
    """The same equation, with an adjusted schedule m' for each year, (..., year, age, parity).

    Its `mean_age` ā, G as `later` and D as `wider` are (..., year, parity), like the paths.
    """
    age = (np.asarray(ages) + 0.5).astype(np.result_type(adjusted, later, np.float32))
    moved, squeeze = mean_age + later, np.exp(-wider)
    # Age is the innermost axis in memory, which is several times quicker than the few parities.
    from_mean = age - moved[..., None]
    origin = from_mean * squeeze[..., None]
    origin += (mean_age - age[0])[..., None]
    intensities = _read_off(np.swapaxes(adjusted, -1, -2), origin)
    intensities *= (quantum * squeeze)[..., None]
    from_mean *= -delta[..., None]
    from_mean += (1 - gamma)[..., None]
    intensities *= np.maximum(from_mean, 0, out=from_mean)
    return np.swapaxes(intensities, -1, -2)


def follow_cohorts(shares: Array, intensities: Array) -> ParityProjection:
    """Move women through the parities, year by year.

    `shares` is (..., age, parity) at the end of the jump-off year and `intensities` is
    (..., year, age, parity). Each year a new, childless cohort enters the youngest age.
    """
    shape = np.broadcast_shapes(shares[..., None, :, :].shape, intensities.shape)
    rates, reached = (like(intensities, shape) for _ in range(2))
    entering = np.zeros_like(rates[..., 0, :, :])
    entering[..., 0, 0] = 1
    for year in range(shape[-3]):
        entering[..., 1:, :] = shares[..., :-1, :]
        rates[..., year, :, :], shares = advance(entering, intensities[..., year, :, :])
        reached[..., year, :, :] = shares
    return ParityProjection(rates, np.broadcast_to(intensities, shape), reached)


def follow_rates(shares: Array, intensities: Array, rates: Array) -> ParityProjection:
    """Split given rates of all orders together, (..., year, age), by birth order.

    As `follow_cohorts`, with each year's and age's intensities scaled by one factor, so that the
    orders add up to the rate. Only the proportions between the parities' `intensities` matter.
    """
    shape = np.broadcast_shapes(
        shares[..., None, :, :].shape, intensities.shape, rates[..., None].shape
    )
    births, scaled, reached = np.empty(shape), np.empty(shape), np.empty(shape)
    entering = np.zeros(shape[:-3] + shape[-2:])
    entering[..., 0, 0] = 1
    for year in range(shape[-3]):
        entering[..., 1:, :] = shares[..., :-1, :]
        own, wanted = intensities[..., year, :, :] + _TRACE, rates[..., year, :, None]
        born = entering * own
        for _ in range(_SCALINGS):
            own = own * ratio(wanted, _total(born))
            born = advance(entering, own)[0]
        born *= ratio(wanted, _total(born))
        shares = entering.copy()
        shares[..., 1:] += born[..., :-1]
        shares[..., :-1] -= born[..., :-1]
        shares = np.maximum(shares, 0)  # where a rate asks for more births than there are women
        shares /= _total(shares)
        births[..., year, :, :], scaled[..., year, :, :] = born, own
        reached[..., year, :, :] = shares
    return ParityProjection(births, scaled, reached)


def _total(values: Array) -> Array:
    """The sum over the last axis, kept. A product is far quicker on so short an axis."""
    return values @ np.ones((values.shape[-1], 1))


def _read_off(schedule: Array, position: Array) -> Array:
    """Interpolate (..., parity, age) at (..., parity, age) years past its first age."""
    taper = (0.5 ** np.arange(1, _TAPER_YEARS + 1)).astype(position.dtype)
    taper[-1] = 0
    ends = schedule[..., :1] * taper[::-1], schedule[..., -1:] * taper
    table = np.concatenate([ends[0], schedule, ends[1]], axis=-1, dtype=position.dtype)
    length = table.shape[-1]
    starts = np.arange(0, table.size, length).reshape(*table.shape[:-1], 1)
    slopes = np.diff(table, append=table[..., -1:])
    shape = np.broadcast_shapes(position.shape, starts.shape)
    found, (position, starts) = (
        np.empty(shape, position.dtype),
        (np.broadcast_to(one, (*shape[:-1], one.shape[-1])) for one in (position, starts)),
    )
    rows = max(_CACHED * len(found) // max(found.size, 1), 1)
    for some in (slice(first, first + rows) for first in range(0, len(found), rows)):
        beyond = np.clip(position[some] + _TAPER_YEARS, 0, length - 1, out=found[some])
        whole = np.floor(beyond)
        index = whole.astype(np.intp)
        index += starts[some]
        beyond -= whole
        beyond *= slopes.take(index, out=whole, mode="wrap")
        beyond += table.take(index, out=whole, mode="wrap")
    return found


def _check(ages: Array, adjusted: Array, shares: Array, gamma: Array, quantum: Array) -> None:
    cells = (len(ages), adjusted.shape[-1])
    fits = adjusted.shape[-2:] == shares.shape[-2:] == cells
    if not fits or gamma.ndim < 2 or gamma.shape[-1] != cells[1]:
        raise InputError(
            "project_kohler_ortega",
            f"for {len(ages)} ages, the intensities have shape {adjusted.shape}, the shares "
            f"{shares.shape} and the paths {gamma.shape}",
            "Give intensities and shares as (..., age, parity) and paths as (..., year, parity).",
        )
    if not np.isfinite(gamma).all():
        raise InputError(
            "project_kohler_ortega", "gamma or delta has missing values", "Give every year's."
        )
    for name, values in (("adjusted", adjusted), ("shares", shares), ("quantum", quantum)):
        if not (values >= 0).all():
            raise InputError(
                "project_kohler_ortega",
                f"`{name}` holds negative or missing values",
                "Give numbers from 0 up, and 0 where nobody is at a parity.",
            )
