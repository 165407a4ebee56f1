"""Simulated regions, whose departures from a simulated country are known."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.datasets.simulation import make_example

_PERSISTENCE = 0.98
_KEYS = ("region", "year", "age")


def departing_region(
    country: FertilityData,
    women: float,
    *,
    level: Array | float = 1.0,
    timing: Array | float = 0.0,
    spread: Array | float = 1.0,
    rng: np.random.Generator,
) -> FertilityData:
    """Poisson births of a region with about so many women at each age.

    Its schedule is the country's, moved `timing` years later, widened by the factor `spread` and
    scaled to `level` times its TFR. Each is a number, or has one for each year.
    """
    ages, rates = country.ages, np.empty(country.births.shape)
    paths = np.broadcast_arrays(level, timing, spread, country.years)[:3]
    for year, (own, factor, later, wider) in enumerate(zip(country.rates, *paths, strict=True)):
        mean = own.sum(axis=-1) @ ages / own.sum()
        origin = mean + (ages - mean - later) / wider
        moved = np.transpose([np.interp(origin, ages, by_age) for by_age in own.T])
        rates[year] = moved * ratio(factor * own.sum(), moved.sum())
    exposure = country.exposure * women / country.exposure.mean()
    return replace(country, births=rng.poisson(rates * exposure[..., None]), exposure=exposure)


def simulated_regions(
    count: int = 12, *, years: int = 20, birth_order: bool = False, seed: int = 1
) -> dict[str, FertilityData]:
    """Made-up regions of the built-in example, with about 60 to 6,000 births a year.

    Their level, timing and spread differ, and wander over the last `years` years of the example.
    """
    example, rng = make_example(), np.random.default_rng(seed)
    births = example.births if birth_order else example.births.sum(axis=-1, keepdims=True)
    country = replace(
        example,
        years=example.years[-years:],
        births=births[-years:],
        exposure=example.exposure[-years:],
    )
    regions = {}
    for number, women in enumerate(rng.permutation(np.geomspace(35, 3500, count)), start=1):
        paths = rng.standard_normal((len(country.years), 3))
        for year in range(1, len(paths)):
            paths[year] = (
                _PERSISTENCE * paths[year - 1] + np.sqrt(1 - _PERSISTENCE**2) * paths[year]
            )
        level, timing, spread = (paths * [0.08, 0.6, 0.03]).T
        region = departing_region(
            country, women, level=np.exp(level), timing=timing, spread=np.exp(spread), rng=rng
        )
        regions[f"Region {number}"] = replace(region, name=f"Region {number}")
    return regions


def as_table(regions: Mapping[str, FertilityData]) -> pd.DataFrame:
    """Regions as the rows of a file: `region, year, age`, the births and `exposure`."""
    tables = []
    for name, data in regions.items():
        labels = [f"births_{label.replace('+', 'plus')}" for label in data.order_labels]
        cells = pd.MultiIndex.from_product([[name], data.years, data.ages], names=_KEYS)
        births = data.births.reshape(len(cells), -1)
        table = pd.DataFrame(births, cells, labels if data.has_orders else ["births"])
        tables.append(table.assign(exposure=data.exposure.ravel()))
    return pd.concat(tables).reset_index()
