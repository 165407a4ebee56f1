"""Births by year, age and any birth order, with the women at risk of them."""

from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.years import as_of

MAX_ORDERS = 5
HIGHEST_TFR = 15


@dataclass(frozen=True, eq=False)
class LaterYears:
    """What is known by age, but not by birth order, of the years that follow some data.

    Attributes:
        years: Consecutive calendar years.
        ages: Consecutive ages in completed years.
        births: As (year, age).
        exposure: Woman-years, likewise. In both, a year that is not known is NaN.
    """

    years: Array
    ages: Array
    births: Array
    exposure: Array

    def __post_init__(self) -> None:
        for one in fields(self):
            array = np.array(getattr(self, one.name), order="C")
            array.flags.writeable = False
            object.__setattr__(self, one.name, array)

    def __reduce__(self) -> tuple[Any, ...]:
        return _through_constructor(self)

    def at(self, years: Array, ages: Array) -> "LaterYears":
        """For other years and ages. Births outside those ages count at the nearest."""
        births, exposure = np.full((2, len(years), len(ages)), np.nan)
        rows, own = np.isin(years, self.years), np.isin(self.years, years)
        births[rows] = self.births[own] @ (np.clip(self.ages, ages[0], ages[-1])[:, None] == ages)
        exposure[rows] = self.exposure[own] @ (self.ages[:, None] == ages)
        return LaterYears(years, ages, births, exposure)


@dataclass(frozen=True, eq=False, repr=False)
class FertilityData:
    """One population's births and exposure, validated and read-only.

    Attributes:
        years: Consecutive calendar years.
        ages: Consecutive ages in completed years.
        births: Births as (year, age, order). The last order is open: 5+ where there are five.
            Data without birth order have the one order 1+.
        exposure: Woman-years lived, as (year, age).
        parity_exposure: Woman-years by parity, as (year, age, parity), where they are known.
            Parity is the order of the next birth minus one. A year that is not known is NaN.
        age_groups: Where the births came in groups of ages and were split, the first age of each
            group. Only the groups' totals are then evidence. Empty for single ages.
        name: The population's name.
        other_names: What else its files call it, by which it is found in other files.
        notes: Every assumption made in reading the data, in sentences.
        warnings: What looks wrong in the data, in sentences. Every summary and report shows them.
            One that is about some years starts with the first of them, as "In 1991, ...".
        source: Whom to credit.
        simulated: Whether the population is made up. Every output then says so.
        later: Later years without birth order, or their women alone. No model is fitted to them;
            `Fit.project` brings the forecast up to date with them.
        tfr_alone: Where nothing but the TFR is known, each year's, with NaN in the gaps. There are
            then no ages, and whatever needs them raises an `InputError`.
    """

    years: Array
    ages: Array
    births: Array
    exposure: Array
    parity_exposure: Array | None = None
    age_groups: tuple[int, ...] = field(default=(), kw_only=True)
    name: str = field(default="Population", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    warnings: tuple[str, ...] = field(default=(), kw_only=True)
    source: str = field(default="", kw_only=True)
    simulated: bool = field(default=False, kw_only=True)
    later: LaterYears | None = field(default=None, kw_only=True)
    other_names: tuple[str, ...] = field(default=(), kw_only=True)
    tfr_alone: Array | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("years", "ages", "births", "exposure", "parity_exposure", "tfr_alone"):
            if (values := getattr(self, name)) is not None:
                array = np.array(values, dtype=float, order="C")
                if name in ("years", "ages"):
                    if name == "years" or self.has_ages:
                        self._check_axis(name, array)
                    array = array.astype(int)
                array.flags.writeable = False
                object.__setattr__(self, name, array)
        for name in ("notes", "warnings", "other_names"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "age_groups", tuple(map(int, self.age_groups)))
        self._check_shapes()
        self._check_cells()
        self._check_series()

    @property
    def has_ages(self) -> bool:
        """Whether more than the TFR is known."""
        return self.tfr_alone is None

    @property
    def has_orders(self) -> bool:
        """Whether the births are known by birth order."""
        return self.births.shape[-1] > 1

    @property
    def orders(self) -> Array:
        """Birth orders from 1. The last includes all higher ones."""
        return np.arange(1, self.births.shape[-1] + 1)

    @property
    def order_labels(self) -> tuple[str, ...]:
        """The orders as they are printed: "1", "2", "3", "4", "5+"."""
        return (*map(str, self.orders[:-1]), f"{self.orders[-1]}+")

    @property
    def rates(self) -> Array:
        """Births per woman-year (incidence rates), as (year, age, order); 0 in empty cells."""
        require_ages(self, "rates by age")
        return ratio(self.births, self.exposure[..., None])

    @property
    def tfr(self) -> Array:
        """Each year's total fertility rate; NaN in the gaps of a TFR series alone."""
        return self.rates.sum(axis=(1, 2)) if self.tfr_alone is None else self.tfr_alone

    @property
    def title(self) -> str:
        """The name to show, which says so when the population is simulated."""
        unsaid = self.simulated and "simulated" not in self.name.lower()
        return f"{self.name} (simulated)" if unsaid else self.name

    def until(self, year: int) -> "FertilityData":
        """The data up to and including `year`, without the warnings about later years."""
        if year not in self.years:
            self._refuse(
                f"there are no data for {year}",
                f"Choose a year from {self.years[0]} to {self.years[-1]}.",
            )
        if self.tfr_alone is not None:  # a series ends with a year that is known
            year = int(self.years[(self.years <= year) & np.isfinite(self.tfr_alone)][-1])
        kept = self.years <= year
        known = self.parity_exposure
        return replace(
            self,
            years=self.years[kept],
            births=self.births[kept],
            exposure=self.exposure[kept],
            parity_exposure=None if known is None else known[kept],
            later=None,
            tfr_alone=None if self.tfr_alone is None else self.tfr_alone[kept],
            warnings=tuple(filter(None, (as_of(year, warning) for warning in self.warnings))),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _through_constructor(self)

    def __repr__(self) -> str:
        orders = f"orders {', '.join(self.order_labels)}" if self.has_orders else "no birth order"
        held = (
            f"ages {self.ages[0]}-{self.ages[-1]}, {orders}" if self.has_ages else "the TFR alone"
        )
        return f"{self.title}: years {self.years[0]}-{self.years[-1]}, {held}"

    def _refuse(self, cause: str, mend: str) -> NoReturn:
        raise InputError(self.name, cause, mend)

    def _check_axis(self, name: str, values: Array) -> None:
        if values.ndim != 1 or not values.size or (values != np.round(values)).any():
            self._refuse(f"the {name} are not a list of whole numbers", f"Give single {name}.")
        if (steps := np.flatnonzero(np.diff(values) != 1)).size:
            self._refuse(
                f"the {name} jump from {values[steps[0]]:.0f} to {values[steps[0] + 1]:.0f}",
                f"Give consecutive {name} in rising order.",
            )

    def _check_shapes(self) -> None:
        cells = (len(self.years), len(self.ages))
        if self.births.shape[:-1] != cells or self.exposure.shape != cells:
            self._refuse(
                f"births have shape {self.births.shape} and exposure {self.exposure.shape}, "
                f"for {cells[0]} years and {cells[1]} ages",
                "Give births as (year, age, order) and exposure as (year, age).",
            )
        if not 1 <= self.births.shape[-1] <= MAX_ORDERS:
            self._refuse(
                f"births come in {self.births.shape[-1]} orders",
                f"Give 1 to {MAX_ORDERS} orders, with all higher ones added to the last.",
            )
        groups = list(self.age_groups)
        if groups and groups != [self.ages[0], *sorted(set(groups) & set(self.ages[1:]))]:
            self._refuse(
                f"the age groups start at {groups}, for ages {self.ages[0]} to {self.ages[-1]}",
                "Give the first age of each group in rising order, from the youngest age on.",
            )
        if self.parity_exposure is not None and self.parity_exposure.shape != self.births.shape:
            self._refuse(
                f"parity exposure has shape {self.parity_exposure.shape}",
                f"Give it the shape of the births, {self.births.shape}.",
            )

    def _check_cells(self) -> None:
        total = self.births.sum(axis=-1)
        faults = [
            (~np.isfinite(total), "births are missing", "Give 0 where there were none."),
            (~np.isfinite(self.exposure), "exposure is missing", "Give the woman-years lived."),
            ((self.births < 0).any(axis=-1), "births are negative", "Correct the count."),
            (self.exposure < 0, "exposure is negative", "Correct the count."),
            (
                (total > 0) & (self.exposure == 0),
                "there are births but no exposure",
                "Give the woman-years lived at that age.",
            ),
        ]
        if self.parity_exposure is not None:
            unknown = np.isnan(self.parity_exposure).all(axis=(1, 2), keepdims=True)
            sound = (np.isfinite(self.parity_exposure) & (self.parity_exposure >= 0)).all(axis=-1)
            mend = "Give it for every age and parity of a year, or for none."
            faults.append(
                (~sound & ~np.squeeze(unknown, -1), "parity exposure is negative or missing", mend)
            )
        for bad, cause, mend in faults:
            if bad.any():
                year, age = np.argwhere(bad)[0]
                place = f"{self.name}, year {self.years[year]}, age {self.ages[age]}"
                raise InputError(place, cause, mend)

    def _check_series(self) -> None:
        if (tfr := self.tfr_alone) is None:
            return
        if self.ages.size or tfr.shape != self.years.shape or np.isnan(tfr[[0, -1]]).any():
            mend = "Give no ages, and a TFR for each year, with NaN only between known years."
            self._refuse("tfr_alone does not fit the years and ages", mend)
        if (bad := np.flatnonzero((tfr <= 0) | (tfr > HIGHEST_TFR))).size:
            cause = f"no population has a TFR of {tfr[bad[0]]:g}"
            mend = "Give children per woman, and leave a year that is not known empty."
            raise InputError(f"{self.name}, year {self.years[bad[0]]}", cause, mend)


def tfr_series(years: Array, tfr: Array, **described: Any) -> FertilityData:
    """The data of the TFR alone, in rising years that may have gaps."""
    every = np.arange(years[0], years[-1] + 1)
    filled = np.full(len(every), np.nan)
    filled[np.isin(every, years)] = tfr
    none = np.empty((len(every), 0, 1))
    return FertilityData(every, np.empty(0), none, none[..., 0], tfr_alone=filled, **described)


def require_ages(data: FertilityData, what: str) -> None:
    """Refuse a TFR series alone. `what` is the thing asked for, as "the mean age"."""
    if not data.has_ages:
        cause = f"these data are the TFR alone, and births by age are needed for {what}"
        mend = "Give births or rates by the mother's age, which --country can download."
        raise InputError(data.title, cause, mend)


def _through_constructor(data: LaterYears | FertilityData) -> tuple[Any, ...]:
    """How to copy or unpickle, so that the arrays are read-only again."""
    return partial(type(data), **{one.name: getattr(data, one.name) for one in fields(data)}), ()
