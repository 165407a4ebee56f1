"""Made-up birth histories from known hazards, for trying the methods and testing them."""

from numbers import Integral

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals.records import BirthHistories

COHORTS = (1955.0, 2006.0)
OBSERVED_UNTIL = 2020.0
AGES = (15.0, 50.0)
CHANGE = (1990.0, 2010.0)

# Yearly hazards of a woman with δ = 0 before the change; their logarithms are linear between.
FIRST_BY_AGE = ((15, 20, 25, 30, 35, 40, 50), (0.006, 0.09, 0.2, 0.22, 0.16, 0.06, 0.001))
LATER_BY_DURATION = ((0, 2, 4, 6, 8, 35), (0.004, 0.28, 0.3, 0.2, 0.14, 0.005))
LATER_BY_AGE = ((15, 35, 40, 50), (0.9, 1.0, 0.4, 0.005))
LATER_BY_PARITY = (1.0, 0.16, 0.06, 0.025)


def log_hazard(
    parity: Array, age: Array, year: Array, duration: Array, *, postponement: float, trend: float
) -> Array:
    """The true log hazard of the next birth at δ = 0. The arguments broadcast."""

    def curve(points: tuple[tuple[float, ...], tuple[float, ...]], at: Array) -> Array:
        return np.interp(at, points[0], np.log(points[1]))

    elapsed = np.clip(year, *CHANGE) - CHANGE[0]
    first = curve(FIRST_BY_AGE, age) - postponement * elapsed * (age < 30)
    level = np.log(LATER_BY_PARITY)[np.clip(parity, 1, len(LATER_BY_PARITY)) - 1]
    later = level + curve(LATER_BY_AGE, age) + curve(LATER_BY_DURATION, duration) + trend * elapsed
    return np.where(parity == 0, first, later)


def simulate(
    women: int = 20_000,
    *,
    sigma: float = 0.893,
    postponement: float = 0.06,
    trend: float = 0.0,
    seed: int = 1,
) -> BirthHistories:
    """A simulated register of women born in 1955 to 2005, observed to the end of 2019.

    Births follow Kravdal's (2002) joint model at ages 15 to 49, and change only from 1990 to 2010.
    Most mothers marry near their first birth; marriage has no effect of its own.

    Args:
        women: How many.
        sigma: The standard deviation of δ, which each woman adds to all her log hazards.
        postponement: The yearly fall in the log hazard of first births below age 30.
        trend: The yearly rise in the log hazard of second and later births.
        seed: The same seed gives the same histories.
    """
    for name, count in (("women", women), ("seed", seed)):
        if not isinstance(count, Integral):
            raise InputError(name, f"{count!r} is not an integer", "Write it without a point.")
    for name, value, low, high in (
        ("women", women, 1, 10_000_000),
        ("sigma", sigma, 0, 1.5),
        ("postponement", postponement, -0.1, 0.2),
        ("trend", trend, -0.1, 0.05),
        ("seed", seed, 0, 2**63),
    ):
        if not low <= value <= high:
            raise InputError(name, f"{value} is out of range", f"Choose from {low} to {high:,}.")
    rng = np.random.default_rng(seed)
    born = rng.uniform(*COHORTS, women)
    parent, date = _births(rng, born, sigma * rng.standard_normal(women), postponement, trend)

    first_birth = born + 18 + rng.gamma(3, 4, women)
    first_birth[parent[::-1]] = date[::-1]
    married = np.maximum(first_birth + 1 - rng.gamma(2, 1.2, women), born + 16)
    married[(rng.random(women) < 0.2) | (married > OBSERVED_UNTIL)] = np.nan
    ended = married + rng.exponential(70, women)
    ended[ended > OBSERVED_UNTIL] = np.nan

    seen = date <= OBSERVED_UNTIL
    return BirthHistories(
        born,
        np.full(women, OBSERVED_UNTIL),
        parent[seen],
        date[seen],
        married=married,
        marriage_ended=ended,
        name="Simulated register",
        notes=(
            f"These women are simulated: sigma {sigma:g}, postponement {postponement:g}, "
            f"trend {trend:g}, seed {seed}.",
        ),
        simulated=True,
    )


def _births(
    rng: np.random.Generator, born: Array, delta: Array, postponement: float, trend: float
) -> tuple[Array, Array]:
    """Exact birth dates by thinning: candidates come at a rate no hazard exceeds."""
    highest = max(*FIRST_BY_AGE[1], *LATER_BY_DURATION[1]) * max(LATER_BY_AGE[1])
    ceiling = np.log(highest) + max(0, -postponement, trend) * (CHANGE[1] - CHANGE[0])
    now, last = born + AGES[0], born.copy()
    parity = np.zeros(len(born), dtype=int)
    parents, dates = [], []
    active = np.arange(len(born))
    while active.size:
        now[active] += rng.exponential(np.exp(-ceiling - delta[active]))
        active = active[now[active] < born[active] + AGES[1]]
        year = now[active]
        clocks = year - born[active], year, year - last[active]
        hazard = log_hazard(parity[active], *clocks, postponement=postponement, trend=trend)
        mothers = active[rng.random(active.size) < np.exp(hazard - ceiling)]
        parity[mothers] += 1
        last[mothers] = now[mothers]
        parents.append(mothers)
        dates.append(now[mothers])
    parent = np.concatenate(parents)
    in_order = np.argsort(parent, kind="stable")
    return parent[in_order], np.concatenate(dates)[in_order]


def as_rows(histories: BirthHistories) -> pd.DataFrame:
    """A row per child, or one with no child, in decimal years: the layout that `read` takes."""
    optional = {name: getattr(histories, name) for name in ("married", "marriage_ended", "weight")}
    people = pd.DataFrame(
        {"born": histories.born, "observed_until": histories.observed_until}
        | {name: values for name, values in optional.items() if values is not None}
    )
    rows = people.join(pd.Series(histories.child_born, histories.parent, name="child_born"))
    rows.insert(0, "woman" if histories.sex == "women" else "man", rows.index + 1)
    return rows.reset_index(drop=True)
