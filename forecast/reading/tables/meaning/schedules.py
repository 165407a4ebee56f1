"""What a column of numbers is, by how it runs over the ages.

Births and their rates rise and fall. Women are about as many at 45 as at 25, and cumulated rates
only rise. This holds in every population and language.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.reading.tables.labels import OPEN, parse_age

_OLD, _PRIME = (45, 60), (20, 40)


@dataclass(frozen=True)
class Schedule:
    """Numbers summed up over their ages.

    Attributes:
        late: Their mean at 45 to 60, over the highest mean from 20 to 40; NaN without such ages.
        mean_age: The mean age, if they are births.
        total: Their sum.
        largest: The largest of them.
        are_whole: Whether all are whole numbers.
    """

    late: float
    mean_age: float
    total: float
    largest: float
    are_whole: bool

    @property
    def is_of_births(self) -> bool:
        """Whether the numbers die away with age, as those of births do."""
        return self.late < 0.25

    @property
    def is_level(self) -> bool:
        """Whether the numbers stay up at the last ages, as no births do."""
        return self.late > 0.5

    @property
    def may_be_rates(self) -> bool:
        """Whether they are fractions that could be rates, per woman or per 1,000."""
        return not self.are_whole and self.largest < 600


def middle_age(label: str) -> float:
    """The age in the middle of a label, or at the end that it has; NaN if it is no age."""
    if not (span := parse_age(label)) or span.low < 0 or span.high - span.low == OPEN:
        return np.nan
    if span.high == OPEN or span.low == 0:
        return span.low or span.high
    return (span.low + span.high) / 2 if span.high - span.low < 10 else np.nan


def schedule(ages: Array, values: Array) -> Schedule:
    """The schedule of `values`, each at the age beside it. Both may have NaN."""
    known = np.isfinite(ages) & np.isfinite(values)
    ages, values = ages[known], values[known]
    means = pd.Series(values).groupby(ages).mean()
    peak, total = means.loc[_PRIME[0] : _PRIME[1]].max(), values.sum()
    return Schedule(
        late=means.loc[_OLD[0] : _OLD[1]].mean() / peak if peak > 0 else np.nan,
        mean_age=ages @ values / total if total > 0 else np.nan,
        total=total,
        largest=values.max(initial=0),
        are_whole=bool((values == values.round()).all()),
    )
