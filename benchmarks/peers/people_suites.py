"""The suites of whole populations: mortality and migration are forecast beside fertility."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import by_people
import numpy as np
import pandas as pd
from ours import Ours
from suites import Case, score
from tables import in_single_ages, populations, split

PEERS = (by_people.frozen, by_people.stochastic, by_people.life_trend, by_people.cohort_change)
AGES_OF = {
    "population": slice(None),
    "population_0_14": slice(15),
    "population_65_plus": slice(65, None),
}


def scored(
    forecasts: dict, actual: by_people.Forecast, known: int, targets: Callable
) -> list[dict]:
    truth = dict(targets(actual, known))
    return [
        {"method": name, "target": target, **score(values, truth[target][0])}
        for name, forecast in forecasts.items()
        for target, values in targets(forecast, known)
        if np.isfinite(values).all()
    ]


def rolling(births: Path, people: Path, jump_offs: range) -> Iterator[Case]:
    def run(rates: pd.DataFrame, table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        past, history = split(rates, jump_off)[0], by_people.up_to(table, jump_off)
        forecasts = {peer.__name__: peer(history, in_single_ages(past), 20) for peer in PEERS}
        forecasts["ours"] = ours.people(past, history, 20)
        actual = by_people.observed(table, jump_off)
        return scored(forecasts, actual, actual.people.shape[1], by_people.targets)

    for name, table in populations(people).items():
        if (rates := populations(births).get(name)) is not None:
            first = max(rates["year"].min(), table["year"].min())
            for jump_off in jump_offs:
                if first + 19 <= jump_off <= min(table["year"].max() - 6, rates["year"].max()):
                    yield name, jump_off, partial(run, rates, table, jump_off)


def people(data: Path) -> Iterator[Case]:
    """Countries with good registers: the people by age, and life expectancy."""
    return rolling(data / "countries", data / "people", range(1980, 2020, 5))


def world_people(data: Path) -> Iterator[Case]:
    """The same on the UN's estimates, with their wars, epidemics and guest workers."""
    return rolling(data / "world", data / "world_people", range(1990, 2020, 10))


def published_people(data: Path) -> Iterator[Case]:
    """Growth from mid-year to mid-year, against the UN's revisions of 2012 and 2017.

    Each side grows from its own base. We have today's estimates of the past, and they had not.
    """

    def run(rows: pd.DataFrame, name: str, jump_off: int, ours: Ours) -> list[dict]:
        table = populations(data / "world_people")[name]
        past = split(populations(data / "world")[name], jump_off)[0]
        future = ours.people(past, by_people.up_to(table, jump_off), 10).people
        actual = by_people.cube(table[table["year"] >= jump_off], "population")[None]
        paths = np.concatenate([actual[:, :2].repeat(len(future), axis=0), future], axis=1)
        scores = []
        for row in rows.itertuples():
            ahead = row.year - jump_off
            truth, draws = (
                np.log(p[:, ahead : ahead + 2].sum(axis=1) / p[:, :2].sum(axis=1))[:, None]
                for p in (x[..., AGES_OF[row.measure]].sum(axis=(2, 3)) for x in (actual, paths))
            )
            target = f"{row.measure.replace('population_', 'aged_')} +{ahead:02}"
            theirs = {"error": abs(np.log(row.median) - truth.item())}
            if row.hi80 > row.lo80:
                theirs["cover80"] = float(row.lo80 <= np.exp(truth.item()) <= row.hi80)
            scores.append({"method": "ours", "target": target, **score(draws, truth[0])})
            scores.append({"method": "published", "target": target, **theirs})
        return scores

    forecasts = pd.read_csv(data / "published_people.csv")
    for (name, jump_off), rows in forecasts.groupby(["population", "jump_off"]):
        yield name, jump_off, partial(run, rows, name, jump_off)


def regions_people(data: Path) -> Iterator[Case]:
    """Regions' people, from their births and their populations by age; deaths where known."""

    def run(births: pd.DataFrame, table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        known = min(table["year"].max() - jump_off - 1, 10)
        forecasts = ours.regions_people(
            split(births, jump_off)[0], by_people.up_to(table, jump_off), 10
        )
        rows = []
        for name, own in table.groupby("region"):
            resampled = by_people.cohort_change(by_people.up_to(own, jump_off), None, 10)
            central = resampled._replace(people=resampled.people.mean(axis=0, keepdims=True))
            methods = {"ours": forecasts[name], "cohort_change": resampled, "its_mean": central}
            actual = by_people.observed(own.drop(columns="deaths", errors="ignore"), jump_off)
            rows += scored(methods, actual, known, by_people.region_targets)
        return (
            pd.DataFrame(rows).groupby(["method", "target"]).mean().reset_index().to_dict("records")
        )

    for folder in sorted((data / "regions_people").iterdir()):
        births, table = (
            pd.read_csv(folder / f"{n}.csv.gz", dtype={"region": str}) for n in ("births", "people")
        )
        first = max(births["year"].min(), table["year"].min())
        for jump_off in range(table["year"].max() - 6, max(first + 7, 1979), -5):
            yield folder.name, jump_off, partial(run, births, table, jump_off)


SUITES = {
    suite.__name__: suite for suite in (people, world_people, published_people, regions_people)
}
