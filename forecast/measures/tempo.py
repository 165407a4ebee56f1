"""Tempo adjustment by Bongaarts and Feeney, Kohler and Philipov, and Kohler and Ortega."""

import warnings
from numbers import Real
from typing import Literal

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.demography.adjustment import adjust_tempo, without_tempo
from forecast.demography.orders import require_orders
from forecast.demography.tempo import mean_age_change, tempo_effect
from forecast.errors import ForecastWarning, InputError
from forecast.measures import schedules
from forecast.measures.labels import (
    as_orders,
    birth_dim,
    checked,
    describe,
    first_cell,
    total,
)

Undefined = Literal["raise", "warn"]
SMOOTHING_LIMITS = (0.1, 100)


def bongaarts_feeney(
    rates: FertilityData | xr.DataArray, *, undefined: Undefined = "raise"
) -> xr.Dataset:
    """Divide each order's TFR by 1 - r, where r is the yearly rise in its mean age.

    As in the Human Fertility Database, r is half the change from the year before to the year
    after, so the first and last year are NaN. Bongaarts and Feeney (1998).

    Args:
        rates: Data, or incidence rates as (..., year, age, order).
        undefined: Where r reaches 1, "raise" an `InputError`, or "warn" and give NaN.

    Returns:
        `tfr`, `adjusted_tfr` and `tempo_effect` as (..., year, order), and `adjusted_rates`.
    """
    if isinstance(rates, FertilityData):
        rates = schedules.incidence_rates(rates)
    rates = checked(rates, "rates", "year", "age", "order")
    tfr = total(rates, "age")
    effect = tfr.copy(data=mean_age_change(rates.age.to_numpy() + 0.5, rates.to_numpy()))
    adjusted = _divide(rates, effect, "Bongaarts-Feeney", undefined)
    return xr.Dataset(
        {
            "tfr": tfr,
            "adjusted_tfr": total(adjusted, "age"),
            "tempo_effect": effect,
            "adjusted_rates": adjusted,
        }
    )


def kohler_philipov(
    rates: FertilityData | xr.DataArray, *, smoothing: float = 1.0, undefined: Undefined = "raise"
) -> xr.Dataset:
    """Adjust incidence rates for changes in both their mean age and their variance.

    f'(a) = f(a) / (1 - γ - δ(a - ā)), with γ and δ found by iteration. Kohler and Philipov
    (2001), as given by Ortega and Kohler (2002), equation 2. Options are as in `kohler_ortega`.

    Args:
        rates: Data, or incidence rates as (year, age, order).

    Returns:
        `rates`, `adjusted_rates` and `tempo_effect` as (year, age, order); `tfr`, `adjusted_tfr`,
        `gamma`, `delta` and the adjusted schedule's `mean_age` and `variance` as (year, order).
    """
    exposure = None
    if isinstance(rates, FertilityData):
        exposure = np.broadcast_to(rates.exposure[..., None], rates.births.shape)
        rates = schedules.incidence_rates(rates)
    rates = checked(rates, "rates", "year", "age", "order")
    found = _iterate(rates, exposure, smoothing, "Kohler-Philipov", undefined)
    return found.rename(adjusted="adjusted_rates").assign(
        rates=rates, tfr=total(rates, "age"), adjusted_tfr=total(found.adjusted, "age")
    )


def kohler_ortega(
    intensities: FertilityData | xr.DataArray,
    *,
    smoothing: float = 1.0,
    undefined: Undefined = "raise",
) -> xr.Dataset:
    """Adjust intensities for tempo, free of changes in the parity composition.

    m'(a) = m(a) / (1 - γ - δ(a - ā)), with γ and δ found by iteration from smoothed moments, in
    the last year too. Ortega and Kohler (2002), equation 4.

    Args:
        intensities: Data, or intensities as (year, age, parity). Give the data if you have them:
            their counts tell noise from change, while bare intensities are taken as exact.
        smoothing: Above 1, γ and δ change more slowly from year to year; below 1, faster.
        undefined: Where r reaches 1, "raise" an `InputError`, or "warn" and give NaN.

    Returns:
        `intensities`, `adjusted_intensities` and `tempo_effect` as (year, age, parity); `gamma`,
        `delta` and the adjusted schedule's `mean_age` and `variance` as (year, parity). From data
        also `rates` and `adjusted_rates`, and `births`, `tfr` and `adjusted_tfr` by order.
    """
    data = exposure = None
    if isinstance(intensities, FertilityData):
        mend = "Use `kohler_philipov`, which adjusts the rates by age."
        require_orders(intensities, "Kohler and Ortega's adjustment", mend)
        data, intensities = intensities, schedules.intensities(intensities)
        exposure = schedules.parity_exposure(data)
    intensities = checked(intensities, "intensities", "year", "age", "parity")
    found = _iterate(intensities, exposure, smoothing, "Kohler-Ortega", undefined)
    found = found.rename(adjusted="adjusted_intensities").assign(intensities=intensities)
    if data is None:
        return found
    rates = schedules.incidence_rates(data)
    adjusted = xr.apply_ufunc(without_tempo, rates, as_orders(found.tempo_effect))
    return found.assign(
        rates=rates,
        adjusted_rates=adjusted,
        births=schedules.labelled(data, data.births, "births").sum("age"),
        tfr=total(rates, "age"),
        adjusted_tfr=total(adjusted, "age"),
    ).assign_attrs(title=data.title)


def remove_tempo(
    schedule: xr.DataArray, *, gamma: xr.DataArray, delta: xr.DataArray, mean_age: xr.DataArray
) -> xr.Dataset:
    """Adjust rates or intensities with a known γ, δ and ā. Equation 4.

    `schedule` is (..., age, parity) or (..., age, order), and the others lack `age`. Returns the
    `tempo_effect` r(a) and the `adjusted` schedule. Raises `InputError` where r reaches 1.
    """
    dim = birth_dim(schedule)
    schedule = checked(schedule, "schedule", "age", dim)
    for name, values in (("gamma", gamma), ("delta", delta), ("mean_age", mean_age)):
        if not isinstance(values, xr.DataArray) or not schedule.indexes[dim].equals(
            values.indexes.get(dim)
        ):
            raise InputError(
                name, f"it does not hold a value for each {dim}", f"Give a DataArray over {dim}."
            )
    effect = xr.apply_ufunc(
        tempo_effect,
        schedule.age + 0.5,
        mean_age,
        gamma,
        delta,
        input_core_dims=[["age"], [dim], [dim], [dim]],
        output_core_dims=[["age", dim]],
    )
    adjusted = _divide(schedule, effect, "Tempo", "raise")
    return xr.Dataset({"tempo_effect": effect, "adjusted": adjusted})


def _iterate(
    history: xr.DataArray,
    exposure: np.ndarray | None,
    smoothing: float,
    method: str,
    undefined: Undefined,
) -> xr.Dataset:
    _check_history(history, smoothing, method)
    found = adjust_tempo(
        history.age.to_numpy() + 0.5, history.to_numpy(), exposure=exposure, smoothing=smoothing
    )
    dim = birth_dim(history)
    effect = history.copy(data=found.effect)
    adjusted = _divide(history, effect, method, undefined)
    settled = xr.DataArray(found.converged, {dim: history[dim]}, dim)
    if not settled.all():
        _refuse(
            _place(method, ~settled),
            "the iteration does not settle, as the schedule's shape changes too abruptly",
            "Smooth more, or leave out the years of the break.",
            undefined,
        )
    yearly = ("gamma", "delta", "mean_age", "variance")
    return xr.Dataset(
        {"adjusted": adjusted, "tempo_effect": effect}
        | {name: (("year", dim), getattr(found, name)) for name in yearly}
    ).where(settled)


def _check_history(history: xr.DataArray, smoothing: float, method: str) -> None:
    place = f"{method} adjustment"
    least, most = SMOOTHING_LIMITS
    if not isinstance(smoothing, Real) or not least <= smoothing <= most:
        raise InputError(
            "smoothing", f"{smoothing} is not possible", f"Give a number from {least} to {most}."
        )
    if history.ndim > 3:
        raise InputError(
            place,
            f"it takes one history, and these have the dimension {history.dims[0]!r} too",
            "Select one, or take their mean.",
        )
    if history.sizes["year"] < 2:
        raise InputError(place, "one year shows no change in timing", "Give at least two years.")
    if (missing := history.isnull()).any():
        raise InputError(
            f"{place}, {describe(first_cell(missing))}",
            "the value is missing",
            "Give 0 where nobody is at a parity.",
        )


def _divide(
    schedule: xr.DataArray, effect: xr.DataArray, method: str, undefined: Undefined
) -> xr.DataArray:
    if undefined not in ("raise", "warn"):
        raise InputError("undefined", f"{undefined!r} is not known", "Choose raise or warn.")
    beyond = (effect >= 1) & (schedule > 0)
    if "age" not in effect.dims:
        beyond = beyond.any("age")
    if beyond.any():
        cell = first_cell(beyond)
        size = float(effect.sel({dim: cell[str(dim)] for dim in effect.dims}))
        others = int(beyond.sum()) - 1
        _refuse(
            _place(method, beyond) + (f" (and {others} more)" if others else ""),
            f"the tempo effect r is {size:.2f}. Births move later by a year or more per year, so "
            "dividing by 1 - r has no meaning; the usual causes are few births or a break in the "
            "series",
            "Leave out those years, or join the highest orders if there are several.",
            undefined,
        )
    return xr.apply_ufunc(without_tempo, schedule, effect)


def _place(method: str, flags: xr.DataArray) -> str:
    """The first cell that is flagged. Its order goes unsaid where that holds all births."""
    cell = first_cell(flags)
    if flags.sizes.get("order") == 1:
        del cell["order"]
    return f"{method} adjustment, {describe(cell)}".rstrip(", ")


def _refuse(place: str, cause: str, mend: str, undefined: Undefined) -> None:
    if undefined == "raise":
        raise InputError(place, cause, mend)
    warnings.warn(f"{place}: {cause}. Left without a value.", ForecastWarning, stacklevel=2)
