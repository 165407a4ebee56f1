"""The past that a forecast of people starts from, and whether it agrees with the fertility data."""

from dataclasses import replace

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.people import QUANTITIES, PeopleData
from forecast.reading.assembly.population import NOMINAL_WOMEN
from forecast.reconstruction.history import PeopleHistory, history_of
from forecast.reconstruction.standards import Standards

_MOST_APART = 0.05  # between the women of the two kinds of data
_MOTHERS = (20, 39)


def start_of(people: PeopleData, data: FertilityData, standards: Standards) -> PeopleHistory:
    """The history up to the last count that is no later than the first forecast year."""
    counted, first = people.population["year"].values, int(data.years[-1]) + 1
    if not (usable := counted[(counted >= data.years[0]) & (counted <= first)]).size:
        raise InputError(
            f"{people.name}, population",
            f"it has no year from {data.years[0]} to {first}",
            f"Give the population on 1 January {first}, the first forecast year.",
        )
    base = int(usable[-1])
    notes = [f"The base population is that of 1 January {base}.", *people.notes]
    if base < first:
        notes.append(f"Births from {base} to {first - 1} follow the observed rates.")
    flows = (getattr(people, name) for name in QUANTITIES[1:])
    if counted[-1] > base or any(one is not None and one["year"][-1] >= base for one in flows):
        notes.append("The people's later figures are not used: the forecast starts before them.")
    cut = replace(people, population=people.population.sel(year=slice(None, base)))
    history = history_of(cut, standards, data)
    return replace(history, notes=(*notes, *history.notes))


def disagreement(history: PeopleHistory, data: FertilityData) -> str:
    """A warning where the people's women are not those of the fertility data; otherwise nothing."""
    year = int(np.clip(history.years[-1], *data.years[[0, -1]]))
    ages = np.arange(_MOTHERS[0], _MOTHERS[1] + 1)
    theirs = data.exposure[year - data.years[0], ages - data.ages[0]]
    ours = history.exposure[-1, 0, ages].sum()
    is_nominal = np.ptp(theirs) == 0 or np.allclose(theirs, NOMINAL_WOMEN)
    if is_nominal or abs(ours / theirs.sum() - 1) <= _MOST_APART:
        return ""
    return (
        f"The people have {ours:,.0f} women aged {ages[0]}-{ages[-1]} in {year}, and the fertility "
        f"data {theirs.sum():,.0f}. Check that both are of one population, and in persons. The "
        "projection's births are those of the people's own women."
    )


def past_of(history: PeopleHistory, sexes: list[str]) -> xr.Dataset:
    """The measures by year, for charts. What is not known is NaN."""

    def known(values: np.ndarray, has: np.ndarray) -> np.ndarray:
        return np.concatenate([np.where(has, values.T, np.nan).T, np.nan * values[:1]])

    deaths = (history.death_rates * history.exposure).sum(axis=(1, 2))
    totals = history.people.sum(axis=(1, 2))
    migrants = history.net_migration.sum(axis=(1, 2))
    return xr.Dataset(
        {
            "total": ("year", np.where(history.is_counted, totals, np.nan)),
            "deaths": ("year", known(deaths, history.has_deaths & history.is_counted[1:])),
            "net_migration": ("year", known(migrants, history.has_migration)),
            "life_expectancy": (
                ("year", "sex"),
                known(history.life_expectancy, history.has_deaths),
            ),
        },
        {"year": np.append(history.years, history.years[-1] + 1), "sex": sexes},
    )
