"""From the whole's forecast of people, and the regions' past, to each region's outlook."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, chains_end_to_end
from forecast.data import FertilityData
from forecast.errors import ForecastWarning
from forecast.models.regions.moves import learn_moves, relative_mortality, shares_in
from forecast.models.regions.shares import Outlook, expected_shares
from forecast.people import PeopleData
from forecast.population.futures import life_tables
from forecast.population.results import PopulationProjection
from forecast.population.tables import as_people
from forecast.reconstruction.standards import AGES
from forecast.regions.people import past
from forecast.regions.people.changes import KnownChange, with_changes
from forecast.regions.people.sharing import Mothers, SharedPeople, Undrawn
from forecast.regions.territory.names import listed
from forecast.results.fitted import stream
from forecast.results.result import Result
from forecast.summaries import SAMPLE

_FEW_YEARS = 5


@dataclass(frozen=True)
class Outlooks:
    """Each region's `outlook` and `past` people, (region, year, age), and what is to be said."""

    outlooks: Mapping[str, Outlook]
    past: xr.DataArray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def shared_people(
    total: Result,
    regions: Mapping[str, FertilityData],
    given: Any,
    changes: Sequence[KnownChange],
    options: Mapping[str, Any],
) -> tuple[Result, SharedPeople]:
    """The whole with its forecast people, and the regions' shares of them, yet to be summed."""
    people = past.lined_up(as_people(given), list(regions), total.data)
    total = total.with_population(people.whole, **options)
    assert total.population is not None
    found = outlooks_of(people.regions, regions, total.population, changes, total.fit.seed)
    for message in found.warnings:
        warnings.warn(message, ForecastWarning, stacklevel=3)
    whole = replace(
        total.population,
        notes=(*total.population.notes, *found.notes),
        warnings=(*total.population.warnings, *found.warnings),
    )
    mothers = Mothers.of(total, next(iter(found.outlooks.values())).whole)
    shared = SharedPeople(lambda name: Undrawn(found.outlooks[name], mothers), found.past, whole)
    return total._with(population=whole), shared


def outlooks_of(
    people: PeopleData,
    regions: Mapping[str, FertilityData],
    whole: PopulationProjection,
    changes: Sequence[KnownChange],
    seed: int,
) -> Outlooks:
    """`people` are those of `lined_up`, and `whole` is the forecast of their sum."""
    names, years = list(regions), whole.flows["year"].values
    mean = chains_end_to_end(whole.by_age.values).mean(axis=0, dtype=float)
    survival = _survival(whole)
    dying = 1 - survival[..., 1:]
    single = past.single_ages(people, int(years[0]), survival[0])
    deaths, usual = past.deaths_and_expected(people, single, dying[0])
    mortality = relative_mortality(deaths, usual)
    excess = (mortality - 1)[:, None, None] * np.roll(dying[0], 1, axis=-1) * (AGES > 0)
    births = [
        pd.Series(data.births.sum(axis=(1, 2)), data.years).reindex(single["year"].values[:-1])
        for data in regions.values()
    ]
    moves = learn_moves(single.values, np.array(births), excess)
    fertility = np.zeros((len(names), len(AGES)))
    for own, data in zip(fertility, regions.values(), strict=True):
        own[data.ages] = data.births[-3:].sum(axis=(0, 2)) / (data.exposure[-3:].sum(axis=0) + 1)
    base = past.base_shares(shares_in(single.values[:, -1]), mean[0], people, int(years[0]))
    expected = expected_shares(
        moves, base, mean, excess, fertility, with_changes(changes, names, years)
    )
    outlooks = {
        name: Outlook(
            shares=expected.shares[place],
            births=expected.births[place],
            shocks=moves.shocks[place],
            spread=moves.spread,
            correlation=moves.correlation,
            whole=mean,
            dying=dying,
            mortality=mortality[place],
            seed=stream(seed, f"people of region {place}"),
        )
        for place, name in enumerate(names)
    }
    counted = single.sel(year=np.isin(single["year"], people.population["year"])).sum("sex")
    return Outlooks(
        outlooks,
        counted.astype(np.float32),
        (*_notes(single["year"].values, names, usual > 0), *map(str, changes)),
        tuple(past.disagreements(single, list(regions.values()))),
    )


def _survival(whole: PopulationProjection) -> Array:
    """The survival ratios of the median life expectancy, (year, sex, 1 + age)."""
    assert whole._components is not None
    tables = life_tables(whole._components)
    return tables.survival(whole.life_expectancy.median(SAMPLE).values[None])[0].astype(float)


def _notes(years: Array, names: Sequence[str], has_deaths: Array) -> list[str]:
    without = [name for name, has in zip(names, has_deaths, strict=True) if not has]
    lacking = listed(without) if has_deaths.any() else "a region"
    possible = {
        f"Each region's net migration is learnt from its cohorts' changes from {years[0]} to "
        f"{years[-1]}, pooled with the others'. Moves between regions cancel.": len(years) > 1,
        "With one count alone, each region is expected to keep its pattern of young people's "
        "ages, and to have the whole's net migration.": len(years) == 1,
        "With so few years, the size of the regions' shocks is partly assumed, and their intervals "
        "are rough.": len(years) <= _FEW_YEARS,
        "A region's mortality is the whole's times a factor from its deaths in the last ten "
        "years.": has_deaths.any(),
        f"Without deaths of its own in the last ten years, {lacking} "
        "has the whole's mortality, and any difference counts as migration.": bool(without),
        "A region's births come from its own projected women.": True,
    }
    return [note for note, holds in possible.items() if holds]
