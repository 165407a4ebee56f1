"""Incidence rates and intensities: from data, into each other, along cohorts, and their moments."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.demography import schedules
from forecast.demography.cohorts import along_cohorts
from forecast.demography.orders import require_orders
from forecast.demography.parity import parity_history
from forecast.errors import InputError
from forecast.measures.labels import (
    as_orders,
    as_parities,
    check_whole_number,
    checked,
    describe,
    first_cell,
    share,
)


def labelled(data: FertilityData, values: Array, name: str) -> xr.DataArray:
    """An array of the shape of the data's births, as (year, age, order)."""
    coords = {"year": data.years, "age": data.ages, "order": data.orders}
    return xr.DataArray(values, coords, tuple(coords), name)


def incidence_rates(data: FertilityData) -> xr.DataArray:
    """Births of each order per woman-year lived by all women, as (year, age, order).

    Data without birth order have the one open order, which holds all births.
    """
    return labelled(data, data.rates, "rates")


def parity_shares(data: FertilityData) -> xr.DataArray:
    """The share of woman-years lived at each parity, as (year, age, parity).

    Where the data have no exposure by parity, it is rebuilt from each cohort's births.
    """
    require_orders(data, "the shares of women by parity")
    return as_parities(labelled(data, parity_history(data).exposed, "shares"))


def parity_exposure(data: FertilityData) -> Array:
    """The woman-years behind each intensity, as a plain (year, age, parity) array."""
    return parity_history(data).exposed * data.exposure[..., None]


def intensities(data: FertilityData) -> xr.DataArray:
    """Births per woman-year lived at the parity, as (year, age, parity); 0 where nobody is."""
    require_orders(data, "intensities")
    return as_parities(labelled(data, parity_history(data).intensities, "intensities"))


def to_incidence(intensities: xr.DataArray, shares: xr.DataArray) -> xr.DataArray:
    """f = m × share of women at the parity: (..., age, parity) to (..., age, order). Equation 1."""
    intensities, shares = _paired(checked(intensities, "intensities", "age", "parity"), shares)
    return as_orders(intensities * shares).transpose(..., "age", "order").rename("rates")


def to_intensities(rates: xr.DataArray, shares: xr.DataArray) -> xr.DataArray:
    """m = f / share of women at the parity: (..., age, order) to (..., age, parity). Equation 1."""
    rates, shares = _paired(as_parities(checked(rates, "rates", "age", "order")), shares)
    if (orphans := (rates > 0) & (shares == 0)).any():
        raise InputError(
            f"shares, {describe(first_cell(orphans))}",
            "there are births but no women at the parity",
            "Correct the share, or set that rate to 0.",
        )
    result = share(rates, shares).where(rates != 0, 0)
    return result.transpose(..., "age", "parity").rename("intensities")


def _paired(schedule: xr.DataArray, shares: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    shares = checked(shares, "shares", "age", "parity")
    if (shares > 1 + 1e-9).any():
        raise InputError(
            "shares", "some are above 1", "Divide each parity's exposure by that of all women."
        )
    try:
        return xr.align(schedule, shares, join="exact")
    except ValueError as error:
        raise InputError(
            "shares",
            "their labels differ from those of the schedule",
            "Select the same years, ages and parities in both.",
        ) from error


def moments(schedule: xr.DataArray) -> xr.Dataset:
    """The `mean_age` and `variance` of any schedule over `age`, at completed age + 0.5.

    Give rates for the incidence schedule, intensities for the intensity schedule, and a
    fertility table's births for the stable schedule. NaN without births. Equation 3.
    """
    schedule = checked(schedule, "schedule", "age")
    age = schedule.age.to_numpy() + 0.5
    mean_age, variance = xr.apply_ufunc(
        lambda values: tuple(part[..., 0] for part in schedules.moments(age, values[..., None])),
        schedule,
        input_core_dims=[["age"]],
        output_core_dims=[[], []],
        keep_attrs=False,
    )
    return xr.Dataset({"mean_age": mean_age, "variance": variance})


def by_cohort(schedule: xr.DataArray, cohort: int | Iterable[int] | None = None) -> xr.DataArray:
    """Replace `year` by `cohort`, which is year minus age. Ages outside the years are NaN.

    `cohort` picks one year of birth or several; without it, all that are seen at some age.
    """
    place = schedule.dims if isinstance(schedule, xr.DataArray) else ()
    schedule = checked(schedule, "schedule", "year", "age")
    years, ages = (schedule[dim].to_numpy().astype(int) for dim in ("year", "age"))
    seen = range(years[0] - ages[-1], years[-1] - ages[0] + 1)
    wanted = seen if cohort is None else cohort
    cohorts = list(wanted) if isinstance(wanted, Iterable) else [wanted]
    for born in cohorts:
        check_whole_number("cohort", born, seen[0], seen[-1])
    result = xr.apply_ufunc(
        lambda values: along_cohorts(values, years, ages, np.array(cohorts, dtype=int)),
        schedule,
        input_core_dims=[["year", "age"]],
        output_core_dims=[["cohort", "age"]],
    )
    result = result.assign_coords(cohort=cohorts)
    result = result.transpose(*("cohort" if dim == "year" else dim for dim in place))
    return result if isinstance(wanted, Iterable) else result.squeeze("cohort")
