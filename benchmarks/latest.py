"""Learn the constants of forecast/latest: of months, of women, and of the tie between sources.

    python benchmarks/latest.py monthly.csv countries/*.csv --until 2005

The first file has `population,year,month,births`. The others have births and women by age, and
are named after their populations. Nothing later than `--until` is used.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

import forecast
from forecast.arrays import Array
from forecast.latest import likelihood, women
from forecast.latest.months import Months, covariance, days_in

YEARS_OF_MONTHS, YEARS_OF_WOMEN = 6, 30


def best(cost: Callable[[Array], float], start: Sequence[float]) -> Array:
    """The positive numbers with the lowest cost."""
    bounds = [(-12, 1)] * len(start)
    return np.exp(optimize.minimize(lambda x: cost(np.exp(x)), np.log(start), bounds=bounds).x)


def student_cost(errors: Array, deviations: Array) -> float:
    """Minus the log-likelihood, with tails that a census or a change of definition needs."""
    scales = deviations / stats.t.std(likelihood.FREEDOM)
    return -float(stats.t.logpdf(errors, likelihood.FREEDOM, scale=scales).sum())


def learn_months(monthly: pd.DataFrame, until: int) -> Months:
    """By maximum likelihood, on the populations that have every month of the last years."""
    years = np.arange(until - YEARS_OF_MONTHS + 1, until + 1)
    table = monthly[monthly["year"].isin(years)].pivot_table(
        "births", "population", ["year", "month"]
    )
    births = table.dropna().to_numpy()
    daily = np.log(births / days_in(years))
    daily -= daily.mean(axis=1, keepdims=True)

    def cost(sizes: Array) -> float:
        variances, axes = np.linalg.eigh(covariance(years, np.inf, Months(*sizes)))
        variances = variances + 1 / births.mean(axis=1, keepdims=True)
        return float(((daily @ axes) ** 2 / variances + np.log(variances)).sum() / 2)

    return Months(*best(cost, astuple(Months())).round(5).tolist())


def learn_women(populations: Sequence[forecast.FertilityData]) -> Array:
    """`PERSISTENCE`, `LEAST_STEP` and `OWN_STEP`, from the cohorts' growth over two years."""
    cases = []
    for data in populations:
        for end in range(max(len(data.years) - YEARS_OF_WOMEN, women.YEARS), len(data.years) - 1):
            rates = data.rates[end - 3 : end].sum(axis=(0, 2))
            growth = women.growth(data.exposure[end - women.YEARS : end + 2], rates)
            past = growth[:-2]
            cases.append((women.last_growth(past), women.usual_change(past), growth[-2:].sum()))
    last, own, later = np.transpose(cases)

    def cost(constants: Array) -> float:
        kept, least, share = constants
        deviations = (least + share * own) * np.hypot(1, 1 + kept)
        return student_cost(later - (kept + kept**2) * last, deviations)

    return best(cost, [women.PERSISTENCE, women.LEAST_STEP, women.OWN_STEP])


def learn_tie(monthly: pd.DataFrame, populations: Sequence[forecast.FertilityData]) -> Array:
    """The first two of `TIE_STEP`, from how the months' sums drift from the births by age."""
    sums = monthly.pivot_table("births", ["population", "year"], "month").sum(axis=1, min_count=12)
    cases = []
    for data in (one for one in populations if one.name in sums):
        gaps = np.log(sums[data.name] / pd.Series(data.births.sum(axis=(1, 2)), data.years))
        cases.append(pd.concat([gaps.abs().shift(), gaps.diff()], axis=1).dropna().to_numpy())
    gap, step = np.concatenate(cases).T
    *start, most = likelihood.TIE_STEP
    return best(lambda x: student_cost(step, np.minimum(x[0] + x[1] * gap, most)), start)


def main() -> None:
    """Print the constants."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("monthly", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--until", type=int, default=2005)
    given = parser.parse_args()
    monthly = pd.read_csv(given.monthly)
    populations = [forecast.read(file, until=given.until) for file in given.files]
    print(learn_months(monthly, given.until))
    print("PERSISTENCE, LEAST_STEP, OWN_STEP:", learn_women(populations).round(5))
    print("TIE_STEP:", learn_tie(monthly, populations).round(5))


if __name__ == "__main__":
    main()
