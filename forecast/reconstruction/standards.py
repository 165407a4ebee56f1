"""The usual age patterns of death and migration, which fill what the data leave open."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from forecast.arrays import Array, knot_weights
from forecast.projection.cohort_component import life_expectancy

OLDEST = 100  # the open age of every forecast
AGES = np.arange(OLDEST + 1)


@dataclass(frozen=True)
class Standards:
    """Model schedules, for females and males or for females alone.

    Attributes:
        log_rates: Log death rates, (level, sex, age), from high mortality to low.
        mobility: How likely a person is to move, (sex, age), in any unit.
    """

    log_rates: Array
    mobility: Array

    @cached_property
    def lives(self) -> Array:
        """Each level's life expectancy, as the mean of the sexes'."""
        return life_expectancy(np.exp(self.log_rates)).mean(axis=-1)

    def of_sexes(self, count: int) -> "Standards":
        """For the first `count` sexes."""
        return Standards(self.log_rates[:, :count], self.mobility[:count])

    def at(self, life: Array) -> Array:
        """Log death rates, (..., sex, age), at these life expectancies, or the nearest level's."""
        return np.tensordot(knot_weights(life, self.lives), self.log_rates, 1)


def labour_peak(ages: Array, middle: float = 23, ascent: float = 0.3) -> Array:
    """Rogers and Castro's (1981) schedule of migration: young adults and their children."""
    young = ages - middle
    return 0.02 * np.exp(-0.1 * ages) + 0.06 * np.exp(-0.1 * young - np.exp(-ascent * young))


def by_laws() -> Standards:
    """Standards from formulas, to start from where no reference has been learnt yet.

    Mortality is Siler's (1979) sum of infancy, a constant and senescence, which levels off.
    """
    level = np.linspace(0, 1.6, 17)[:, None, None]
    sex = np.array([[1], [1.5]])
    infancy = (0.35 * np.exp(-5.4 * level) + 1e-3) * ((AGES == 0) + 0.25 * np.exp(-0.5 * AGES))
    constant = (0.015 * np.exp(-5.4 * level) + 4e-5) * np.where(AGES < 15, 1, sex)
    senescence = expit((0.07 + 0.05 * level) * (AGES - OLDEST) - 0.4 * level + np.log(sex))
    return Standards(np.log(infancy + constant + senescence), np.tile(labour_peak(AGES), (2, 1)))
