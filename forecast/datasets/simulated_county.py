"""A simulated county, whose districts' births, deaths and moves follow known rates."""

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.datasets.simulation import make_example
from forecast.files import FilePath, writing
from forecast.population.results import SEXES
from forecast.projection.cohort_component import a_year_older
from forecast.reconstruction.standards import AGES, labour_peak

KINDS = ("College", "Suburb", "Valley", "Town")
_SETTLING = 60  # years before the first that is reported
_PLACES = ("North", "East", "South", "West")


def _hump(age: float, width: float) -> Array:
    return np.exp(-0.5 * ((AGES - age) / width) ** 2)


def net_rates(kind: str) -> Array:
    """The net migration of a kind of district, by age at the end of the year."""
    students = _hump(20, 1.3) - 0.65 * _hump(25, 2)
    families = _hump(32, 4) + 0.7 * _hump(2, 3)
    rates = {
        "College": 0.2 * students - 0.012 * families,
        "Suburb": -0.06 * students + 0.025 * families,
        "Valley": -0.07 * _hump(20, 2) + 0.015 * families,
        "Town": 0.008 * _hump(27, 8),
    }
    return rates[kind]


def simulated_county(
    count: int = 8, *, years: int = 20, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables of births and women, and of people and deaths, by `region`, `year` and single `age`.

    The districts are of the `KINDS` in turn, with some 5,000 to 100,000 people.
    """
    example, rng = make_example(), np.random.default_rng(seed)
    kinds = [KINDS[place % len(KINDS)] for place in range(count)]
    names = [
        f"{_PLACES[place // 4]} {kind}" if count <= 16 else f"{kind} {place // 4 + 1}"
        for place, kind in enumerate(kinds)
    ]
    net, fertile = np.array([net_rates(kind) for kind in kinds])[:, None], example.ages
    fertility = example.rates.sum(axis=-1)[np.maximum(np.arange(-years - _SETTLING, 0), -45)]
    level = (
        rng.lognormal(0, 0.06, (count, 1)) * np.where(np.equal(kinds, "College"), 0.8, 1)[:, None]
    )
    hazard = 0.002 * (AGES == 0) + 1e-4 + np.outer([6e-6, 1e-5], np.exp(0.112 * AGES))
    sizes = rng.permutation(np.geomspace(30, 600, count))[:, None, None]
    people = rng.poisson(sizes * np.exp(-hazard.cumsum(axis=-1)))
    mobility, swing = labour_peak(AGES) / labour_peak(AGES)[:80].mean(), np.zeros((count, 1, 1))
    found: dict[str, list[Array]] = {"population": [], "deaths": [], "births": [], "exposure": []}
    for back, rates in zip(range(len(fertility), 0, -1), fertility, strict=True):
        deaths = rng.binomial(people, -np.expm1(-hazard * np.exp(0.012 * min(back, years))))
        later = a_year_older(people - deaths)
        swing = 0.6 * swing + rng.normal(0, 0.002, (count, 1, 1)) + rng.normal(0, 0.001)
        moving = net + swing * mobility
        arriving = rng.poisson(later * (0.03 * mobility + np.maximum(moving, 0)))
        later += arriving - rng.binomial(later, 0.03 * mobility + np.maximum(-moving, 0))
        women = (people + later)[:, 0, fertile] / 2
        births = rng.poisson(women * rates * level)
        later[:, 0, 0] = rng.binomial(births.sum(axis=1), 1 / 2.05)
        later[:, 1, 0] = births.sum(axis=1) - later[:, 0, 0]
        for name, values in zip(found, (people, deaths, births, women), strict=True):
            found[name].append(values)
        people = later
    found["population"].append(people)
    found["deaths"].append(np.full(people.shape, np.nan))
    days = example.years[-1] + 1 + np.arange(-years, 1)

    def table(columns: tuple[str, str], **labels: object) -> pd.DataFrame:
        cells = pd.MultiIndex.from_product([names, *labels.values()], names=["region", *labels])
        stacked = {name: np.stack(found[name][_SETTLING:], axis=1).ravel() for name in columns}
        return pd.DataFrame(stacked, cells).reset_index()

    return (
        table(("births", "exposure"), year=days[:-1], age=fertile),
        table(("population", "deaths"), year=days, sex=SEXES, age=AGES),
    )


def in_groups(table: pd.DataFrame, width: int = 5, oldest: int = 90) -> pd.DataFrame:
    """One of those tables with its ages in groups, the last of them open from `oldest`."""
    first = np.minimum(table["age"] // width * width, oldest)
    labels = first.astype(str) + ("-" + (first + width - 1).astype(str)).where(first < oldest, "+")
    keys = [name for name in ("region", "year", "sex", "age") if name in table]
    return table.assign(age=labels).groupby(keys, sort=False).sum(min_count=1).reset_index()


def write_county(path: FilePath) -> None:
    """The county's tables in five-year groups, as the sheets of a workbook."""
    births, people = simulated_county()
    sheets = {"Births": births[births["age"].between(15, 49)], "People": people}
    with writing(path) as temporary, pd.ExcelWriter(temporary, engine="xlsxwriter") as book:
        for name, table in sheets.items():
            in_groups(table).to_excel(book, sheet_name=name, startrow=2, index=False)
            book.sheets[name].write_string(0, 0, "# Simulated data")
