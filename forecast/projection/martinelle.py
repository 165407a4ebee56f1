"""Martinelle's (1989) cohort model: from final progression ratios to births by age and order.

Martinelle's age x is reached by the end of the calendar year, so its births come at exact age x
on average. Completed age a is half his a and half his a + 1. Functions here take that mean exact
age: x for his data, a + 0.5 for ours.

A cohort's rates are (..., age). `seen` counts the ages at which it has been observed, as (...).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.projection.martinelle_tables import (
    INTERVALS,
    PRINTED_TABLES,
    MartinelleTables,
    interval_distribution,
    progression_function,
)

SLOPE = 0.015
CEILING = 0.2
ERROR_WEIGHTS = (0.67, 0.33)


def parity_totals(ratios: Array) -> Array:
    """Final births per woman of each order, from the progression ratios: (..., order) both ways."""
    return np.cumprod(ratios, axis=-1)


def relative_age(rates: Array, total: Array | float | None = None) -> Array:
    """ζ: the share of a cohort's births of one order that lie before the middle of each age.

    `total` is the order's final births per woman, (...); by default the sum of the rates.
    """
    final = _total(rates)[..., 0] if total is None else np.asarray(total)
    count = rates.shape[-1]
    before = np.tri(count).T - np.eye(count) / 2
    return _by_age(rates, before) * _as(rates, ratio(np.ones(()), final[..., None]))


def next_births(
    age: Array,
    rates: Array,
    parity: int,
    progression_ratio: Array | float,
    *,
    total: Array | float | None = None,
    tables: MartinelleTables = PRINTED_TABLES,
) -> Array:
    """Equation 1: the rates of order `parity` + 1 that follow from those of order `parity`.

    f̂(x) = π Σ φ(ζ) δ(d; x - d) f(x - d), over intervals d = 0 to 10.
    """
    likelier = progression_function(relative_age(rates, total), parity, tables=tables)
    spread = interval_matrix(interval_distribution(age, parity, tables=tables))
    return _as(rates, progression_ratio)[..., None] * _by_age(rates * _as(rates, likelier), spread)


def interval_matrix(intervals: Array) -> Array:
    """Interval shares, (..., age, 11), as a matrix from one birth's age to the next's."""
    count = intervals.shape[-2]
    bands = np.stack([np.eye(count, k=int(interval)) for interval in INTERVALS])
    return np.einsum("...ad,dab->...ab", intervals, bands)


def first_birth_probability(rates: Array, ever_mothers: Array | float) -> Array:
    """P(x): the chance of a first birth among the childless who will have one, as (..., age).

    Equation 2 solved for P, which is f(x) / (π₀ - q(x - 1)).
    """
    waiting = np.asarray(ever_mothers)[..., None] - (rates.cumsum(axis=-1) - rates)
    return np.minimum(ratio(rates, waiting, empty=1.0), 1)


def first_births(
    rates: Array,
    seen: Array | int,
    ever_mothers: Array | float,
    *,
    slope: Array | float = SLOPE,
    ceiling: Array | float = CEILING,
) -> Array:
    """Equation 2, run forward: the observed first-birth rates, then the predicted ones.

    P(x) starts from the last observed age and rises by `slope` a year up to `ceiling`; a cohort
    already above the ceiling keeps its level. Both may vary by age, as (..., age).
    """
    ahead = _years_ahead(rates, seen)
    rates = np.where(ahead > 0, 0, rates)
    start = _at_jump_off(first_birth_probability(rates, ever_mothers), ahead)
    risen = start + np.cumsum(np.where(ahead > 0, slope, 0), axis=-1)
    probability = np.where(ahead > 0, np.clip(risen, 0, np.maximum(ceiling, start)), 0)
    waiting = np.maximum(ever_mothers - rates.sum(axis=-1), 0)[..., None]
    return rates - waiting * np.diff(np.cumprod(1 - probability, axis=-1), prepend=1, axis=-1)


def extrapolate_errors(
    observed: Array,
    predicted: Array,
    seen: Array | int,
    *,
    weights: Array | Sequence[float] = ERROR_WEIGHTS,
) -> Array:
    """The observed rates, then the predicted ones with a fading share of the last error added.

    `weights` is that share 1, 2, ... years ahead, as (..., years). No rate goes below 0.
    """
    ahead = _years_ahead(observed, seen)
    future = _with_errors(observed, predicted, ahead, _by_years_ahead(weights, ahead))
    return np.where(ahead > 0, future, observed)


def rescale(
    rates: Array,
    seen: Array | int,
    total: Array | float,
    *,
    spared: Array | Sequence[float] = (),
) -> Array:
    """Scale the predicted rates so that the cohort ends at `total`, or at what it has if more.

    The paper uses one factor. `spared` is the share of the adjustment that is held back 1, 2, ...
    years ahead, as (..., years), so that it sets in gradually.
    """
    ahead = _years_ahead(rates, seen)
    future = np.where(ahead > 0, rates, 0)
    past = rates - future
    return past + _rescaled(past, future, total, 1 - _by_years_ahead(spared, ahead))


def project_martinelle(
    age: Array,
    rates: Array,
    seen: Array | int,
    ratios: Array | Sequence[float],
    *,
    slope: Array | float = SLOPE,
    ceiling: Array | float = CEILING,
    error_weights: Array | Sequence[float] = ERROR_WEIGHTS,
    spared: Array | Sequence[float] = (),
    disturbance: Array | None = None,
    tables: MartinelleTables = PRINTED_TABLES,
) -> Array:
    """Complete cohorts, given their final progression ratios: the paper's section 6.

    Args:
        age: Consecutive mean exact ages, (age,).
        rates: Births per woman-year, (..., age, order). Ages not yet seen are ignored.
        seen: How many ages have been observed, (...).
        ratios: π₀, π₁, ..., as (..., order). An open last order's may exceed 1.
        slope: See `first_births`.
        ceiling: See `first_births`.
        error_weights: See `extrapolate_errors`.
        spared: See `rescale`.
        disturbance: A factor on the predicted rates before they are rescaled, (..., age, order).
        tables: The progression functions and interval distributions.

    Returns:
        The observed rates and then the predicted ones, (..., age, order).
    """
    ratios = np.asarray(ratios, dtype=float)
    _check(age, rates, ratios)
    totals = parity_totals(ratios)
    ahead = _years_ahead(rates[..., 0], seen)
    kept = _by_years_ahead(_as(rates, error_weights), ahead)
    movable = 1 - _by_years_ahead(_as(rates, spared), ahead)
    orders: list[Array] = []
    for parity in range(rates.shape[-1]):
        past = np.where(ahead > 0, 0, rates[..., parity])
        factor = 1 if disturbance is None else disturbance[..., parity]
        if parity == 0:
            first = first_births(past, seen, ratios[..., 0], slope=slope, ceiling=ceiling)
            future = _as(rates, first - past) * factor
        else:
            predicted = next_births(age, orders[-1], parity, ratios[..., parity], tables=tables)
            future = _with_errors(past, predicted * factor, ahead, kept)
        orders.append(past + _rescaled(past, future, totals[..., parity], movable))
    return np.moveaxis(np.stack(np.broadcast_arrays(*orders)), 0, -1)


def compare_cohorts(
    age: Array,
    rates: Array,
    reference_ratios: Array | Sequence[float],
    *,
    tables: MartinelleTables = PRINTED_TABLES,
) -> pd.DataFrame:
    """Section 5: a cohort's births so far, beside those expected at another's progression ratios.

    `rates` is (age, order), up to the last age observed. Each order is predicted from the
    observed one before it, so a mere delay of first births leaves the two columns equal.
    First births are not predicted.
    """
    ratios = np.asarray(reference_ratios, dtype=float)
    _check(age, rates, ratios)
    totals = parity_totals(ratios)
    predicted = [rates[:, 0]] + [
        next_births(age, rates[:, p - 1], p, ratios[p], total=totals[p - 1], tables=tables)
        for p in range(1, len(ratios))
    ]
    return pd.DataFrame(
        {"observed": rates.sum(axis=0), "predicted": np.sum(predicted, axis=1)},
        index=pd.RangeIndex(1, len(ratios) + 1, name="order"),
    )


def _with_errors(observed: Array, predicted: Array, ahead: Array, kept: Array) -> Array:
    """The future rates of `extrapolate_errors`, from its weights by age. The past ones are 0."""
    future = (_at_jump_off(observed, ahead) - _at_jump_off(predicted, ahead)) * kept
    future += predicted
    future *= _as(future, ahead > 0)
    return np.maximum(future, 0, out=future)


def _rescaled(past: Array, future: Array, total: Array | float, movable: Array) -> Array:
    """The future rates of `rescale`, from the share of the adjustment that each age takes."""
    wanted = np.maximum(np.asarray(total)[..., None] - _total(past), 0)
    factor = movable * _as(future, ratio(wanted - _total(future), _total(future, movable)))
    factor += 1
    future = np.multiply(future, np.maximum(factor, 1e-6, out=factor), out=factor)
    future *= _as(future, ratio(wanted, _total(future)))
    return future


def _as(rates: Array, values: Array | Sequence[float] | float) -> Array:
    """The values with the precision of the rates, so that single precision stays single."""
    return np.asarray(values, np.result_type(rates, np.float32))


def _years_ahead(rates: Array, seen: Array | int) -> Array:
    """0 at a cohort's last observed age, 1 at the next, and so on, as (..., age)."""
    return np.arange(1, rates.shape[-1] + 1) - np.asarray(seen)[..., None]


def _at_jump_off(values: Array, ahead: Array) -> Array:
    return _total(values, ahead == 0)


def _by_years_ahead(weights: Array | Sequence[float], ahead: Array) -> Array:
    """Lay weights for 1, 2, ... years ahead out by age, with 0 before and after them."""
    given = np.asarray(weights)
    padded = np.zeros((*given.shape[:-1], given.shape[-1] + 2), np.result_type(given, np.float32))
    padded[..., 1:-1] = given
    length = padded.shape[-1]
    starts = np.arange(0, padded.size, length).reshape(*padded.shape[:-1], 1)
    return padded.take(starts + np.clip(ahead, 0, length - 1))


def _total(rates: Array, weights: Array | None = None) -> Array:
    """A sum over ages, (..., 1). On short rows this is several times quicker than `sum`."""
    weights = _as(rates, np.ones(rates.shape[-1]) if weights is None else weights)
    return np.einsum("...a,...a->...", rates, weights)[..., None]


def _by_age(rates: Array, matrix: Array) -> Array:
    """`rates @ matrix`, as one product and not one for each draw."""
    return (rates.reshape(-1, rates.shape[-1]) @ _as(rates, matrix)).reshape(rates.shape)


def _check(age: Array, rates: Array, ratios: Array) -> None:
    if rates.shape[-2:] != (len(age), *ratios.shape[-1:]):
        raise InputError(
            "Martinelle's model",
            f"for {len(age)} ages, the rates have shape {rates.shape} and the ratios "
            f"{ratios.shape}",
            "Give rates as (..., age, order) and one progression ratio for each order.",
        )
    if not (ratios >= 0).all() or (ratios[..., :-1] > 1).any():
        raise InputError(
            "Martinelle's model",
            "a progression ratio is missing or outside 0 to 1",
            "Give ratios as shares, such as 0.86.",
        )
