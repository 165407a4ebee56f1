"""Rare, steep falls in fertility. It has often fallen faster than it has ever risen."""

from collections.abc import Mapping

import numpy as np

from forecast.arrays import Array
from forecast.models.parameters import Assumption

SLUMPS = {
    "slump_chance": Assumption(0.02, (0, 0.2), "chance that a steep fall begins in a year"),
    "slump_depth": Assumption(0.4, (0, 1), "mean depth of such a fall, in log rates"),
    "slump_years": Assumption(5, (1, 20), "years that such a fall takes"),
}


def slumps(
    count: int, horizon: int, assumed: Mapping[str, float], rng: np.random.Generator
) -> Array:
    """Each year's change in log rates from the slumps under way, (draw, year); 0 or less."""
    chance, size = rng.random((horizon, count, 2)).T
    begins, depth = chance < assumed["slump_chance"], assumed["slump_depth"] * (0.5 + size)
    since = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    under_way = np.tril(np.clip(assumed["slump_years"] - since, 0, 1))
    return -(begins * depth) @ under_way.T / assumed["slump_years"]
