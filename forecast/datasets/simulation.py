"""Simulated populations. `python -m forecast.datasets.simulation` remakes the built-in example."""

from pathlib import Path

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.datasets.sweden_1998 import sweden_1998
from forecast.demography.graduation import graduate
from forecast.files import csv_text
from forecast.projection.kohler_ortega import follow_cohorts, project_kohler_ortega

AGES = np.arange(15, 50)
EXAMPLE_FILE = Path(__file__).with_name("example.csv")
LATEST_FILE = Path(__file__).with_name("example_latest.csv")
EXAMPLE_YEARS = np.arange(1980, 2025)
EXAMPLE_SEED = 1998


def swedish_schedule(younger: float = 0.0) -> Array:
    """Sweden's adjusted intensities of 1998, smoothed and moved some years younger.

    The result is (age, parity) for `AGES`. The paper's parity 3+ serves for both 3 and 4+.
    """
    table = sweden_1998()["adjusted_intensities"].reindex(age=np.arange(15, 60), fill_value=0)
    printed = table.values[:, [0, 1, 2, 3, 3]].T
    women = np.where(printed > 0, 5000.0, 0)
    smooth = graduate(printed * women, women)
    moved = [np.interp(AGES + younger, table["age"], schedule) for schedule in smooth]
    # Moving a schedule must not put births at 15, where there are hardly any.
    return np.transpose(moved) * np.minimum(((AGES - 14) / 5) ** 2, 1)[:, None]


def simulate_population(
    years: Array,
    *,
    gamma: Array | float,
    delta: Array | float = 0.0,
    quantum: Array | float = 1.0,
    women: Array | float = 50_000,
    younger: float = 3.0,
    seed: int,
) -> FertilityData:
    """Poisson births from a stable population that then follows (year, parity) paths.

    `women` is the woman-years in each cell, as a number or as (year, age).
    """
    schedule = swedish_schedule(younger)
    childless = np.broadcast_to(np.eye(5)[0], schedule.shape)
    stable = follow_cohorts(childless, np.tile(schedule, (len(AGES), 1, 1))).shares[-1]
    paths = np.zeros((len(years), 5))
    rates = project_kohler_ortega(
        AGES, schedule, stable, gamma=paths + gamma, delta=paths + delta, quantum=quantum
    ).rates
    exposure = np.broadcast_to(women, rates.shape[:2])
    births = np.random.default_rng(seed).poisson(rates * exposure[..., None])
    return FertilityData(years, AGES, births, exposure, name="Simulated population", simulated=True)


def make_example() -> FertilityData:
    """Postponement that builds up and eases, two swings in the quantum, and yearly shocks."""
    rng = np.random.default_rng(EXAMPLE_SEED)
    time = np.arange(len(EXAMPLE_YEARS), dtype=float)[:, None]
    postponement = np.minimum(time / 6, 1) * (0.07 + 0.1 * np.exp(-(((time - 16) / 11) ** 2)))
    shocks = rng.normal(0, 0.016, (len(time), 1)) + rng.normal(0, 0.01, (len(time), 5))
    swings = 0.11 * np.sin(time * 2 * np.pi / 23) + shocks.cumsum(axis=0)
    cohorts = EXAMPLE_YEARS[:, None] - AGES
    return simulate_population(
        EXAMPLE_YEARS,
        gamma=postponement * [1, 0.9, 0.6, 0.4, 0.4],
        delta=0.003 * np.minimum(time / 6, 1) * [1, 0.7, 0.3, 0, 0],
        quantum=np.exp(swings + time * 0.003) * [1.05, 1.05, 1.55, 1.5, 2],
        women=np.round(55_000 * (1 + 0.08 * np.sin(cohorts * 2 * np.pi / 26))),
        seed=EXAMPLE_SEED,
    )


def example_text() -> str:
    """The example as a CSV file's text."""
    data = make_example()
    cells = pd.MultiIndex.from_product([data.years, data.ages], names=["year", "age"])
    columns = [f"births_{label.replace('+', 'plus')}" for label in data.order_labels]
    table = pd.DataFrame(data.births.reshape(len(cells), -1), cells, columns)
    header = "# Simulated data, made from the Swedish schedules of Ortega and Kohler (2002).\n"
    return header + csv_text(table.assign(exposure=data.exposure.ravel()).reset_index())


def latest_text() -> str:
    """Births by month from the example's last year to the second June after, as a CSV file."""
    rng, months = (
        np.random.default_rng(EXAMPLE_SEED),
        pd.period_range("2024-01", "2026-06", freq="M"),
    )
    fall = -0.003 * np.maximum(np.arange(len(months)) - 9, 0)
    season = -0.06 * np.cos(2 * np.pi * months.month.to_numpy() / 12)
    shares = months.days_in_month.to_numpy() * np.exp(season + rng.normal(fall, 0.008))
    shares /= shares[:12].sum()
    total = make_example().births[-1].sum()
    births = [*rng.multinomial(int(total), shares[:12]), *rng.poisson(total * shares[12:])]
    table = pd.DataFrame({"year": months.year, "month": months.month, "births": births})
    table["status"] = np.where(months >= "2026-04", "provisional", "final")
    return "# Simulated data: later births of the simulated population.\n" + csv_text(table)


if __name__ == "__main__":
    EXAMPLE_FILE.write_text(example_text(), encoding="utf-8")
    LATEST_FILE.write_text(latest_text(), encoding="utf-8")
