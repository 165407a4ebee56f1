"""What the report's maps show: each region's colour, on a scale around no change."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from forecast.regions.people.tables import planned_groups
from forecast.regions.results import RegionResults
from forecast.report.planning.people import changes, featured
from forecast.report.workbook.sheets import group_label

# From falls in orange to rises in blue, which those who confuse red and green can tell apart.
_COLOURS = ("#a8480a", "#e38d4b", "#f7d3b0", "#f4f4f0", "#bcd9ec", "#5fa3cf", "#0b5a91")
_STEPS = np.array([1, 2, 3, 5, 10, 15, 20, 30, 50])  # per cent


@dataclass(frozen=True)
class Map:
    """By region its `colours` and its `figures` in words, and the `key` from colour to words."""

    title: str
    colours: dict[str, str]
    figures: dict[str, str]
    key: dict[str, str]


def maps_of(results: RegionResults, year: int) -> list[Map]:
    """The change in each featured group of ages; without people, the TFR in `year`."""
    if (people := results.total.population) is None:
        names = {data.title: name for name, data in results.fits.regions.items()}
        ranked = results.ranking(year).set_index("population").rename(names)
        return [_map(f"The median TFR in {year}, against the whole's", ranked["ratio_q50"] - 1)]
    groups, days = planned_groups(people), people.by_age["year"].values
    return [
        _map(
            f"{group_label(group, groups[group])}: median change, {days[0]} to {days[-1]}",
            changes(results, group)["change"],
        )
        for group in featured(people)
    ]


def _map(title: str, shares: pd.Series) -> Map:
    percent = 100 * shares.dropna()
    reach = np.quantile(np.abs(percent), 0.9) if len(percent) else 0
    step = _STEPS[np.abs(np.log(5 * _STEPS / (reach + 0.1))).argmin()]
    edges = step * np.array([-5, -3, -1, 1, 3, 5])
    signed = [f"{edge:+}".replace("-", "−") for edge in edges]
    between = [f"{low} to {high}%" for low, high in pairwise(signed)]
    words = [f"under {signed[0]}%", *between, f"over {signed[-1]}%"]
    return Map(
        title,
        {str(name): _COLOURS[np.searchsorted(edges, one)] for name, one in percent.items()},
        {str(name): f"{one:+.1f}%" for name, one in percent.items()},
        dict(zip(_COLOURS, words, strict=True)),
    )
