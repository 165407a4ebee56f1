"""People made from known death rates and migrants, without the package's own projection."""

import numpy as np
import xarray as xr

from forecast.people import PeopleData

AGES = np.arange(101)
SEXES = ["female", "male"]
ARRIVALS = np.exp(-0.5 * ((AGES - 27) / 9) ** 2) / np.exp(-0.5 * ((AGES - 27) / 9) ** 2).sum() / 2


def death_rates(years, decline=0.015):
    """Gompertz and Makeham's law with infants' deaths, (year, sex, age)."""
    rates = 0.004 * (AGES == 0) + 2e-4 + np.outer([1.2e-5, 2.2e-5], np.exp(0.104 * AGES))
    return rates * np.exp(-decline * (np.asarray(years) - 2000))[:, None, None]


def labelled(values, years, ages=AGES):
    coords = {"year": np.asarray(years), "sex": SEXES[: values.shape[1]], "age": ages}
    return xr.DataArray(values, coords, list(coords))


def people_of(years=range(1995, 2025), *, born=55_000, migrants=20_000, rates=None, seed=None):
    """Counts on each 1 January and after the last year. With a seed, deaths are by chance."""
    years = np.array(years)
    rates = death_rates(years) if rates is None else rates
    hazards = (rates + rates[..., np.minimum(AGES + 1, 100)]) / 2
    hazards[..., 0] = 0.1 * rates[..., 0] + rates[..., 1] / 2
    people = [born * np.exp(-(rates[0].cumsum(axis=-1) - rates[0] / 2))]
    for hazard, rate, arriving in zip(
        hazards, rates, np.broadcast_to(migrants, years.shape), strict=True
    ):
        alive = people[-1] * np.exp(-hazard)
        now = np.column_stack([born * np.exp(-0.9 * rate[:, 0]), alive[:, :-1]])
        now[:, -1] += alive[:, -1]
        people.append(now + arriving * ARRIVALS)
    people = np.array(people)
    deaths = rates * (people[1:] + people[:-1]) / 2
    if seed is not None:
        deaths = np.random.default_rng(seed).poisson(deaths).astype(float)
    return PeopleData(
        labelled(people, [*years, years[-1] + 1]), labelled(deaths, years), simulated=True
    )


def in_groups(counts, starts):
    return labelled(np.add.reduceat(counts.values, starts, axis=-1), counts["year"], starts)


def wandering_people(names, years=range(1985, 2021)):
    """By name, each with a pace of mortality's decline and waves of migration of its own."""
    found = {}
    for seed, name in enumerate(names):
        rng = np.random.default_rng(seed)
        rates = death_rates(years, 0.01 + 0.003 * seed) * rng.lognormal(0, 0.01, (len(years), 1, 1))
        waves = 10_000 + rng.normal(0, 3000, len(years)).cumsum()
        found[name] = people_of(years, migrants=waves, rates=rates, seed=seed)
    return found
