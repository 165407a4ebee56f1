"""What a worker makes of a block of regions: their births, their tables and their people."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.latest.totals import Latest
from forecast.models.regions.shares import unfolded
from forecast.population.results import POPULATION_MEASURES, PopulationProjection
from forecast.regions.people.sharing import OwnPeople, Parts, Share, add_parts, add_people
from forecast.regions.people.tables import ages_table, groups_table
from forecast.regions.sharing import Scaling
from forecast.regions.storage import Own
from forecast.results.measures import Measures, measures_of
from forecast.summaries import COUNTED, RATES, SAMPLE, summarise

POPULATION = "population_"  # before the name of a measure of the population projection
PLANNED, MEAN_BY_AGE = POPULATION + "planned", POPULATION + "mean_by_age"
_OF_PEOPLE = (*POPULATION_MEASURES, "net_migration", "by_group", "planned", "mean_by_age")


def measures_in(data: FertilityData, *, people: bool) -> list[str]:
    """The measures that a region has, with or without a population projection."""
    return [*measures_of(data), *(POPULATION + name for name in _OF_PEOPLE if people)]


@dataclass(frozen=True)
class Part:
    """One region's forecast, small until its draws are asked for.

    Attributes:
        data: What was observed.
        women: Its woman-years ahead, (year, age).
        births: Gives its own births, before they are scaled.
        scaling: What all regions share to add up.
        labels: Of chain, draw, year, age and order.
        counted: `counted_per_birth` of the whole, if it has later totals of births.
        people: Gives its population projection, if there is one.
    """

    data: FertilityData
    women: Array
    births: Callable[[], Array]
    scaling: Scaling
    labels: Mapping[str, Array]
    counted: Array | None
    people: OwnPeople | None


class Drawn(Measures):
    """A part's draws, with their measures and any population projection."""

    def __init__(self, part: Part) -> None:
        self.part, self.own_births = part, part.births()
        rates = part.scaling.rates(self.own_births, part.women)
        rates = rates.reshape([len(labels) for labels in part.labels.values()])
        self.draws = xr.Dataset({RATES: (list(part.labels), rates)}, part.labels)
        if part.counted is not None:
            births = (rates.sum(axis=-1) * part.women).sum(axis=-1)
            self.draws[COUNTED] = (*SAMPLE, "year"), part.counted * births

    @property
    def data(self) -> FertilityData:
        return self.part.data

    def people(self) -> PopulationProjection | None:
        """The population projection, if there is one."""
        own = self.part.people
        return None if own is None else own.project(self.asfr, self.data, self.draws.get(COUNTED))

    def shares(self) -> xr.Dataset:
        """Its own part in the whole's forecast people."""
        own = self.part.people
        assert isinstance(own, Share)
        return own.drawn(self.asfr, self.data, self.draws.get(COUNTED))


def tables_of(
    drawn: Measures,
    people: PopulationProjection | None,
    measures: Sequence[str],
    quantiles: Sequence[float],
) -> dict[str, pd.DataFrame]:
    """One population's table of each measure, with its name in a first column."""
    tables = {}
    for name in measures:
        if people is not None and name in (PLANNED, MEAN_BY_AGE):
            tables[name] = (
                groups_table(people, quantiles) if name == PLANNED else ages_table(people)
            )
        else:
            owner = people if name.startswith(POPULATION) else drawn
            draws = getattr(owner, name.removeprefix(POPULATION))
            tables[name] = summarise(draws, quantiles=quantiles)
        tables[name].insert(0, "population", drawn.data.title)
    return tables


def with_status(measure: str, table: pd.DataFrame, latest: Latest | None) -> pd.DataFrame:
    """With the `status` of its years, if later figures bear on this measure."""
    is_of_births = not measure.startswith(POPULATION) or measure == POPULATION + "births"
    return latest.with_status(table) if latest and is_of_births else table


def summed_up(
    measures: Sequence[str], quantiles: Sequence[float], block: Sequence[Part]
) -> list[tuple[Array, dict[str, pd.DataFrame]]]:
    """Each region's draws of the TFR, and its tables."""
    found = []
    for drawn in map(Drawn, block):
        people = drawn.people() if any(one.startswith(POPULATION) for one in measures) else None
        found.append(
            (drawn.tfr.values.astype(np.float32), tables_of(drawn, people, measures, quantiles))
        )
    return found


def to_keep(summing: bool, block: Sequence[Part]) -> tuple[list[Own], Parts]:
    """What a file holds of each region, and with `summing` the `parts_of_all`."""
    kept = [_to_keep(part) for part in block]
    shares = (own for _, own in kept if summing and isinstance(own, xr.Dataset))
    return kept, add_parts(map(unfolded, shares))


def _to_keep(part: Part) -> Own:
    if part.people is None:
        return part.births(), None
    drawn = Drawn(part)
    return drawn.own_births, drawn.shares() if isinstance(part.people, Share) else drawn.people()


def parts_of_all(block: Sequence[Part]) -> Parts:
    """The sum of some regions' own parts in the whole's people."""
    return add_parts(unfolded(Drawn(part).shares()) for part in block)


def people_of_all(block: Sequence[Part]) -> PopulationProjection | None:
    """The sum of some regions' population projections."""
    return add_people(Drawn(part).people() for part in block)
