"""What a worker makes of a block of regions: their births, their tables and their people."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.latest.updating import COUNTED
from forecast.population.results import PopulationProjection
from forecast.regions.people import PopulationInputs, add_people
from forecast.regions.sharing import Scaling
from forecast.results.measures import Measures, measures_of
from forecast.summaries import SAMPLE, summarise

POPULATION = "population_"  # before the name of a measure of the population projection
_OF_PEOPLE = ("total", "by_age", "births", "deaths", "school_age", "dependency_ratios")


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
        inputs: Of its population projection, if there is one.
    """

    data: FertilityData
    women: Array
    births: Callable[[], Array]
    scaling: Scaling
    labels: Mapping[str, Array]
    counted: Array | None
    inputs: PopulationInputs | None


class Drawn(Measures):
    """A part's draws, with their measures and any population projection."""

    def __init__(self, part: Part) -> None:
        self.part = part
        rates = part.scaling.rates(part.births(), part.women)
        rates = rates.reshape([len(labels) for labels in part.labels.values()])
        self.draws = xr.Dataset({"asfr_by_order": (list(part.labels), rates)}, part.labels)
        if part.counted is not None:
            births = (rates.sum(axis=-1) * part.women).sum(axis=-1)
            self.draws[COUNTED] = (*SAMPLE, "year"), part.counted * births

    @property
    def data(self) -> FertilityData:
        return self.part.data

    def people(self) -> PopulationProjection | None:
        """The population projection, if there are inputs for one."""
        inputs, births = self.part.inputs, self.draws.get(COUNTED)
        return None if inputs is None else inputs.project(self.asfr, self.data, births)


def tables_of(
    drawn: Measures,
    people: PopulationProjection | None,
    measures: Sequence[str],
    quantiles: Sequence[float],
) -> dict[str, pd.DataFrame]:
    """One population's table of each measure, with its name in a first column."""
    tables = {}
    for name in measures:
        owner = people if name.startswith(POPULATION) else drawn
        tables[name] = summarise(getattr(owner, name.removeprefix(POPULATION)), quantiles=quantiles)
        tables[name].insert(0, "population", drawn.data.title)
    return tables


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


def births_of_each(block: Sequence[Part]) -> list[Array]:
    """Each region's own births."""
    return [part.births() for part in block]


def people_of_all(block: Sequence[Part]) -> PopulationProjection | None:
    """The sum of some regions' population projections."""
    return add_people(Drawn(part).people() for part in block)
