"""Which past forecasts started from a population like a given one, judged by its data alone."""

from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import NamedTuple

import pandas as pd

from forecast.arrays import ratio
from forecast.data import FertilityData
from forecast.demography.parity import filled_rates
from forecast.models.future.levels import recent_tfr
from forecast.models.reference.postponement import HIGH_TFR
from forecast.report.findings import REPLACEMENT

VERY_LOW_TFR = 1.3
FAST = 0.1  # a movement of the TFR within five years, as a share of its highest value in them
MAIN_YEARS_AHEAD = 10  # at which a class is chosen, and of which the sentences speak
LOW_LEVELS = ("very low", "low")
ANY_LOW, ANY_PACE = "any low", "any"


class Kind(NamedTuple):
    """A class of populations, as the columns of `past_accuracy` with these names give it."""

    level: str
    pace: str
    by_order: bool


@dataclass(frozen=True)
class Likeness:
    """What a population is compared by, at the end of its data.

    Attributes:
        tfr: The mean of the last three years.
        movement: The highest TFR less the lowest, as a share of the highest, in the last year and
            the five before it. A fall, a rise and a swing all count.
        by_order: Whether its births are known by birth order.
    """

    tfr: float
    movement: float
    by_order: bool

    @classmethod
    def of(cls, data: FertilityData) -> "Likeness":
        tfrs = filled_rates(data)[-6:].sum(axis=(1, 2))
        movement = ratio(tfrs.max() - tfrs.min(), tfrs.max())
        return cls(recent_tfr(data), float(movement), data.has_orders)

    @property
    def level(self) -> str:
        if self.tfr > REPLACEMENT:
            return "high" if self.tfr > HIGH_TFR else "middle"
        return "very low" if self.tfr < VERY_LOW_TFR else "low"

    @property
    def classes(self) -> list[tuple[str, str]]:
        """Each level and pace that it belongs to, from the narrowest class to the widest."""
        levels = [self.level, ANY_LOW] if self.level in LOW_LEVELS else [self.level]
        paces = ["fast" if self.movement > FAST else "steady", ANY_PACE]
        return [(level, pace) for level in levels for pace in paces]

    @property
    def kinds(self) -> list[Kind]:
        """The records to look for, best first. A closer class counts for more than birth order."""
        orders = [True, False] if self.by_order else [False]
        return [Kind(level, pace, by_order) for level, pace in self.classes for by_order in orders]


@cache
def past_accuracy() -> pd.DataFrame:
    """The default forecast's scores, by `measure`, `Kind` and `years_ahead`.

    benchmarks/accuracy.py writes them, defines the columns, and leaves out rows of few forecasts.
    """
    with (resources.files("forecast.report") / "past_accuracy.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def rows_for(past: pd.DataFrame, measure: str, own: Likeness) -> pd.DataFrame:
    """A measure's rows by years ahead, each with its `kind`. Empty if no class has a record.

    They are those of the first kind whose record reaches `MAIN_YEARS_AHEAD`, and where it ends,
    those of the kinds after it. `worst_at_level` is the `worst_95` of the same level at any pace.
    """
    rows = past[past["measure"] == measure]
    same = ["level", "by_order", "years_ahead"]
    at_level = rows[rows["pace"] == ANY_PACE].set_index(same)["worst_95"]
    rows = rows.join(at_level.rename("worst_at_level"), on=same)
    keys = rows[list(Kind._fields)].itertuples(index=False)
    rows = rows.assign(kind=pd.Series([Kind(*key) for key in keys], rows.index, dtype=object))
    main = rows.loc[rows["years_ahead"] <= MAIN_YEARS_AHEAD, "years_ahead"].max()
    reaching = set(rows.loc[rows["years_ahead"] == main, "kind"])
    ranks = {kind: rank for rank, kind in enumerate(own.kinds) if kind in reaching}
    rows = rows.assign(rank=[ranks.get(kind) for kind in rows["kind"]]).dropna(subset="rank")
    rows = rows.sort_values(["years_ahead", "rank"]).drop_duplicates("years_ahead")
    return rows.set_index("years_ahead")
