"""What is known of the years after the data, as a result keeps it."""

import calendar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.data import LaterYears

BIRTHS, TFR = "births", "tfr"  # the `measure` of a total, as saved files have it
OBSERVED, ESTIMATED, FORECAST = "observed", "estimated", "forecast"
COLUMNS = {
    "measure": object,
    "year": int,
    "first_month": int,
    "last_month": int,
    "value": float,
    "error": float,
}
PROVISIONAL_ERROR = 0.01  # of a total that is marked provisional, and has no error of its own


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Latest:
    """The later figures that a forecast is brought up to date with.

    Attributes:
        jump_off: The last year of the data that the models were fitted to.
        totals: A row a period: `measure` ("births" or "tfr"), `year`, `first_month`, `last_month`,
            `value`, and the standard `error` of a provisional one, which is 0 where it is final.
        by_age: Births and women by age in later years, if there are any.
        notes: What was assumed, in sentences.
        warnings: What looks wrong, in sentences.
        simulated: Whether the figures are made up.
    """

    jump_off: int
    totals: pd.DataFrame
    by_age: LaterYears | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def years_by_age(self) -> Array:
        """The later years whose births are known by age."""
        return self._years_of(None if self.by_age is None else self.by_age.births)

    @property
    def years_with_women(self) -> Array:
        """The later years whose women are known."""
        return self._years_of(None if self.by_age is None else self.by_age.exposure)

    @property
    def last_year(self) -> int:
        """The last year of whose births anything is known."""
        return int(max([self.jump_off, *self.totals["year"], *self.years_by_age]))

    def status(self, year: int, *, by_order: bool = False) -> str:
        """Whether a year's rates are "observed", "estimated" from these figures, or "forecast"."""
        by_age = year in self.years_by_age and year in self.years_with_women
        if year <= self.jump_off or (by_age and not by_order):
            return OBSERVED
        return ESTIMATED if year <= self.last_year else FORECAST

    def with_status(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of a forecast with the column `status`, if it is by year."""
        if "year" not in table:
            return table
        by_order = "order" in table or "parity" in table
        found = {year: self.status(year, by_order=by_order) for year in set(table["year"])}
        return table.assign(status=table["year"].map(found))

    @property
    def description(self) -> str:
        """Such as "births to June 2025", to follow "Brought up to date with"."""
        parts = []
        if self.years_by_age.size:
            parts.append(f"births by age to {self.years_by_age[-1]}")
        later = self.totals[self.totals["year"] > self.jump_off]
        for measure, rows in later.groupby("measure"):
            year, month = max(zip(rows["year"], rows["last_month"], strict=True))
            end = str(year) if month == 12 else period_name(year, month, month)
            parts.append(f"{'births' if measure == BIRTHS else 'the TFR'} to {end}")
        return ("simulated " if self.simulated else "") + " and ".join(parts)

    def __repr__(self) -> str:
        return f"Latest: {self.description}"

    def _years_of(self, values: Array | None) -> Array:
        known = False if values is None else np.isfinite(values).all(axis=1)
        return self.jump_off + 1 + np.flatnonzero(known)


def as_totals(rows: Any) -> pd.DataFrame:
    """Rows or columns as `Latest.totals` has them, in the order of time."""
    table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
    return table.sort_values(list(COLUMNS)[:4], ignore_index=True)


def period_name(year: int, first_month: int, last_month: int) -> str:
    """Such as "2024", "June 2024" or "April to June 2024"."""
    if last_month - first_month == 11:
        return str(year)
    months = dict.fromkeys(calendar.month_name[month] for month in (first_month, last_month))
    return f"{' to '.join(months)} {year}"
