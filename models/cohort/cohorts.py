"""The data by cohort."""

from dataclasses import dataclass, replace

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.demography.parity import filled_rates, rates_before

# Enough finished cohorts for the last 30 years to be covered at the main ages of childbearing.
OLDEST = 75


@dataclass(frozen=True)
class Cohorts:
    """Cohorts from the oldest to the first that has not yet entered the data's youngest age.

    Attributes:
        ages: Completed ages.
        year: The jump-off year.
        born: Each cohort's year of birth.
        rates: (cohort, age, order). Unobserved cells are filled in; those still to come are 0.
        women: Woman-years observed, (cohort, age); 0 outside the data.
    """

    ages: Array
    year: int
    born: Array
    rates: Array
    women: Array

    @property
    def ahead(self) -> Array:
        """Years after the jump-off, (cohort, age)."""
        return self.born[:, None] + self.ages - self.year

    def until(self, last: int) -> "Cohorts":
        """With the cohorts up to the one born in `last`, which have not started either."""
        born = np.arange(self.born[0], last + 1)
        rows = np.minimum(born - born[0], len(self.born) - 1)
        return replace(self, born=born, rates=self.rates[rows], women=self.women[rows])

    def by_year(self, values: Array, years: int) -> Array:
        """The `years` up to the jump-off of a (cohort, age, ...) array, as (year, age, ...)."""
        year = self.year + np.arange(1 - years, 1)[:, None]
        cohort = year - self.ages - self.born[0]
        picked = values[np.maximum(cohort, 0), np.arange(len(self.ages))]
        return (picked.T * (cohort >= 0).T).T


def by_cohort(data: FertilityData) -> Cohorts:
    """Read the rates along the diagonals."""
    year = int(data.years[-1])
    born = np.arange(year - max(OLDEST, data.ages[-1]), year - data.ages[0] + 2)
    row = np.clip(born[:, None] + data.ages - data.years[0] + 1, 0, len(data.years) + 1)
    column = np.arange(len(data.ages))
    filled = filled_rates(data)
    rates = np.concatenate([[rates_before(filled)], filled, 0 * filled[:1]])
    women = np.pad(data.exposure, [(1, 1), (0, 0)])
    return Cohorts(data.ages, year, born, rates[row, column], women[row, column])
