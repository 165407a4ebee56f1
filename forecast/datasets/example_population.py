"""Simulated inputs for projecting the example population.

`python -m forecast.datasets.example_population` remakes their files.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.datasets import PEOPLE_FILE, example, example_inputs
from forecast.files import csv_text
from forecast.population.results import SEX_RATIO_AT_BIRTH, SEXES
from forecast.projection.cohort_component import a_year_older, survival_ratios
from forecast.reconstruction.standards import AGES, labour_peak

DEMO_CONFIG = Path(__file__).with_name("demo.toml")
_YEARLY_MIGRANTS = 7000  # of each sex
_PAST_YEARS = 15
_MORTALITY_DECLINE = 0.012  # a year


def example_texts() -> dict[Path, str]:
    """The text of each file, made to match the births and the women of `forecast.example()`."""
    data = example()
    start = int(data.years[-1]) + 1
    # Siler's law: infancy, a constant risk and senescence.
    rates = (
        0.002 * np.exp(-3 * AGES)
        + [[8e-5], [1.6e-4]]
        + np.outer([4.5e-6, 7e-6], np.exp(0.114 * AGES))
    )
    alive = survival_ratios(rates)[:, :-1].cumprod(axis=-1)
    alive[:, -1] /= 1 - survival_ratios(rates)[:, -1]

    migrants = labour_peak(AGES)
    migrants *= _YEARLY_MIGRANTS / migrants.sum()

    children = data.ages[0]
    born = data.births.sum(axis=(1, 2))[::-1][:children] / (1 + SEX_RATIO_AT_BIRTH)
    adults = data.exposure[-1]
    older = np.resize(data.exposure[-2::-1, -1], len(AGES) - children - len(adults))
    girls = np.concatenate([born + migrants[:children].cumsum(), adults, older])
    people = girls * alive * [[1], [SEX_RATIO_AT_BIRTH]]

    later = rates * (1 - _MORTALITY_DECLINE) ** 50
    mortality = [
        _table("death_rate", values.round(6), year=year)
        for year, values in ((start, rates), (start + 50, later))
    ]
    tables = {
        "base": _table("population", people.round(), year=start),
        "mortality": pd.concat(mortality),
        "migration": _table("net_migration", np.tile(migrants.round(), (2, 1))),
    }
    files = {example_inputs()[name]: table for name, table in tables.items()}
    files[PEOPLE_FILE] = _past(people, rates, migrants, start)
    return {path: "# Simulated data.\n" + csv_text(table) for path, table in files.items()}


def _past(people: Array, rates: Array, migrants: Array, start: int) -> pd.DataFrame:
    """The years that lead to about the base population, with swings in mortality and migration."""
    rng, swing, tables = np.random.default_rng(0), 0.0, []
    newborn, young = people[:, :_PAST_YEARS], slice(None, 50)
    earlier = people * np.exp(-0.012 * np.maximum(AGES - 60, 0))
    moved = np.convolve(migrants, np.ones(_PAST_YEARS))[_PAST_YEARS:]
    earlier[:, young] = people[:, _PAST_YEARS:][:, young] - moved[young]
    people = earlier.round()
    for back in range(_PAST_YEARS, 0, -1):
        then = rates * np.exp(_MORTALITY_DECLINE * back + rng.normal(0, 0.012))
        swing, survival = 0.7 * swing + rng.normal(0, 0.4), survival_ratios(then)
        later = a_year_older(rng.binomial(people.astype(int), survival[:, 1:]))
        later[:, 0] = newborn[:, back - 1] - migrants[:back].sum()
        later = (later + (1 + swing) * rng.poisson(migrants, people.shape)).round()
        deaths = rng.poisson(then * (people + later) / 2).ravel()
        tables.append(_table("population", people, year=start - back).assign(deaths=deaths))
        people = later
    tables.append(_table("population", people, year=start))
    return pd.concat(tables).astype({"population": int, "deaths": "Int64"})


def _table(name: str, values: Array, **labels: int) -> pd.DataFrame:
    cells = {"sex": np.repeat(SEXES, len(AGES)), "age": np.tile(AGES, 2)}
    return pd.DataFrame({**labels, **cells, name: values.ravel()})


if __name__ == "__main__":
    for _path, _text in example_texts().items():
        _path.write_text(_text, encoding="utf-8")
