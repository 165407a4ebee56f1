"""The cases of each suite of fertility forecasts, and what is scored in them."""

from collections.abc import Callable, Iterator
from functools import partial, update_wrapper
from pathlib import Path

import by_age
import by_order
import numpy as np
import pandas as pd
from ours import Ours
from tables import can_test, in_groups, in_single_ages, populations, split, surfaces

from forecast.arrays import Array
from forecast.evaluation.scores import score_cells

Case = tuple[str, int, Callable[[Ours], list[dict]]]  # a population, a jump-off, and its scoring
Targets = Callable[[Array, int], Iterator[tuple[str, Array]]]
HORIZON = 20
SIMPLE = (by_age.freeze, by_age.five_year_trend, by_age.random_walk)


def score(draws: Array, truth: Array) -> dict[str, float]:
    """Error of the median and, for a distribution, CRPS and interval coverage."""
    cells = score_cells(draws.T, truth)
    scores = {"error": cells["error"].sum()}
    if len(draws) > 1:
        scores["crps"] = cells["crps"].sum()
        scores |= {f"cover{level}": cells[f"coverage{level}"].mean() for level in (80, 95)}
    return scores


def period_targets(
    rates: Array, known: int, years: tuple[int, ...] = (1, 5, 10, 15)
) -> Iterator[tuple[str, Array]]:
    """What is scored, as (draw, cell), within `known` years of the jump-off."""
    rates = rates * (5 if rates.shape[-1] == 7 else 1)
    for ahead in years:
        if ahead <= known:
            yield f"tfr +{ahead:02}", rates[:, ahead - 1].sum(axis=1, keepdims=True)
    for ahead in (5, 10):
        if ahead <= known:
            yield f"asfr +{ahead:02}", rates[:, ahead - 1]


def all_targets(rates: Array, known: int) -> Iterator[tuple[str, Array]]:
    for age in (20, 25, 30, 35):  # births still to come before exact age 40
        if 39 - age <= known:
            step = np.arange(39 - age)
            yield f"cohort from {age}", rates[:, step, age - 14 + step].sum(axis=1, keepdims=True)
    yield from period_targets(rates, known)


def scored(forecasts: dict[str, Array], actual: Array, targets: Targets) -> list[dict]:
    known = min(len(actual), *(draws.shape[1] for draws in forecasts.values()))
    truth = dict(targets(actual[None], known))
    return [
        {"method": name, "target": target, **score(values, truth[target][0])}
        for name, draws in forecasts.items()
        for target, values in targets(draws, known)
        if np.isfinite(values).all()
    ]


def rolling(folder: Path, jump_offs: range, methods: tuple, targets: Targets) -> Iterator[Case]:
    def run(table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        past, future = split(table, jump_off)
        forecasts = {peer.__name__: peer(*surfaces(past), HORIZON) for peer in methods}
        forecasts["ours"] = ours.one(past, HORIZON)
        return scored(forecasts, surfaces(future)[0], targets)

    for name, table in populations(folder).items():
        for jump_off in jump_offs:
            if can_test(table, jump_off):
                yield name, jump_off, partial(run, table, jump_off)


def published_methods(data: Path) -> tuple[Callable, ...]:
    schmertmann = partial(by_age.schmertmann, cohorts=data / "cohorts.csv")
    return (*SIMPLE, update_wrapper(schmertmann, by_age.schmertmann))


def panel(data: Path) -> Iterator[Case]:
    """Countries with births by single age and birth order."""
    return rolling(data / "panel", range(1975, 2020, 5), published_methods(data), all_targets)


def orders(data: Path) -> Iterator[Case]:
    """The same countries, scored on each birth order, childlessness and the ages of mothers."""

    def run(table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        past, future = split(table, jump_off)
        rates = by_order.by_order(past)
        forecasts = {peer.__name__: by_order.each_order(peer, rates, HORIZON) for peer in SIMPLE}
        for peer in (by_order.fertility_table, by_order.table_walk):
            forecasts[peer.__name__] = peer(rates, HORIZON)
        forecasts["ours"] = by_order.in_four(ours.by_order(past, HORIZON))
        return scored(forecasts, by_order.by_order(future), by_order.targets)

    for name, table in populations(data / "panel").items():
        for jump_off in range(1975, 2020, 5):
            if can_test(table, jump_off):
                yield name, jump_off, partial(run, table, jump_off)


def countries(data: Path) -> Iterator[Case]:
    """Countries with single ages, and without birth order."""
    return rolling(data / "countries", range(1975, 2020, 5), published_methods(data), all_targets)


def world(data: Path) -> Iterator[Case]:
    """The UN's estimates in five-year groups of age, at every level of fertility."""
    targets = partial(period_targets, years=(5, 10, 20))
    return rolling(data / "world", range(1990, 2020, 10), (*SIMPLE, by_age.drift), targets)


def tfr_alone(data: Path) -> Iterator[Case]:
    """The TFR from its own past alone, as the World Bank or a newspaper gives it."""

    def targets(rates: Array, known: int) -> Iterator[tuple[str, Array]]:
        return (found for found in period_targets(rates, known) if found[0].startswith("tfr"))

    def run(table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        past, future = split(table, jump_off)
        seen = past[["tfr"]].to_numpy()
        forecasts = {peer.__name__: peer(seen, None, 15) for peer in (*SIMPLE, by_age.drift)}
        forecasts["ours"] = ours.tfr_alone(past, 15)[..., None]
        return scored(forecasts, future[["tfr"]].to_numpy(), targets)

    for folder in ("countries", "world"):
        for name, table in populations(data / folder).items():
            table = pd.DataFrame(
                {"year": np.unique(table["year"]), "tfr": in_single_ages(table).sum(axis=1)}
            )
            for jump_off in range(1990, 2020, 10):
                if can_test(table, jump_off):
                    yield f"{folder}/{name}", jump_off, partial(run, table, jump_off)


def latest(data: Path) -> Iterator[Case]:
    """Rates to the jump-off, and births by month for a year and a half after it."""

    def targets(rates: Array, known: int) -> Iterator[tuple[str, Array]]:
        for target, values in period_targets(rates, known, (1, 2, 3, 5)):
            if target.startswith("tfr"):
                yield target.replace("tfr", "now" if target <= "tfr +02" else "next"), values

    def run(table: pd.DataFrame, months: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        past, future = split(table, jump_off)
        frozen = by_age.freeze(*surfaces(past), 5)
        forecasts = {
            "freeze": frozen,
            "scaled_to_births": by_age.scaled_to_births(past, months, 5),
            "ours": ours.one(past, 5, latest=months),
        }
        return scored(forecasts, surfaces(future)[0], targets)

    for name, months in pd.read_csv(data / "monthly.csv").groupby("population"):
        table = populations(data / "countries")[name]
        for jump_off in range(2005, table["year"].max() - 2, 4):
            since = (months["year"] - jump_off) * 12 + months["month"]
            given = months[since.between(1, 30)].drop(columns="population")
            if len(given) == 30 and jump_off >= table["year"].min() + 14:
                yield name, jump_off, partial(run, table, given, jump_off)


def published(data: Path) -> Iterator[Case]:
    """The UN's and national offices' own past forecasts of the TFR.

    The UN's are also scored when scaled to start from today's estimate of their last period.
    We have today's estimates of the past and they had not, which favours us where data are poor.
    """

    def run(rows: pd.DataFrame, table: pd.DataFrame, jump_off: int, ours: Ours) -> list[dict]:
        table = in_groups(table) if rows["data"].iloc[0] == "world" else table
        rates = surfaces(table)[0]
        width = 5 if rates.shape[1] == 7 else 1
        rate = table.assign(rate=table["births"] / table["exposure"] * width)
        tfr, first = rate.groupby("year")["rate"].sum().to_numpy(), table["year"].min()
        seen = tfr[: jump_off - first + 1]
        future = ours.one(split(table, jump_off)[0], 15).sum(axis=-1) * width
        future += seen[-1] - rates[len(seen) - 1].sum() * width  # the ages that are not scored
        paths = np.concatenate([np.broadcast_to(seen, (len(future), len(seen))), future], axis=1)

        def mean(values: Array, start: int, end: int) -> Array:
            span = values[..., start - first : end - first + 1]
            return span if start == end else np.trapezoid(span)[..., None] / (end - start)

        scores = []
        for row in rows[rows["last"] <= table["year"].max()].itertuples():
            family = (
                "offices"
                if row.source == "offices"
                else f"un_{'low' if seen[-1] < 2.1 else 'high'}"
            )
            truth, target = mean(tfr, row.first, row.last), f"{family} +{row.last - jump_off:02}"
            scales = {"published": 1.0}
            if row.base > 0:
                scales["published_scaled"] = mean(tfr, jump_off - 5, jump_off)[0] / row.base
            draws = mean(paths, row.first, row.last)
            scores.append({"method": "ours", "target": target, **score(draws, truth)})
            for method, scale in scales.items():
                one = {
                    "method": method,
                    "target": target,
                    "error": abs(row.median * scale - truth[0]),
                }
                if row.hi80 > row.lo80:
                    one["cover80"] = float(row.lo80 <= truth[0] / scale <= row.hi80)
                scores.append(one)
        return scores

    forecasts = pd.read_csv(data / "published.csv")
    for (folder, name, jump_off), rows in forecasts.groupby(["data", "population", "jump_off"]):
        table = populations(data / folder)[name]
        if can_test(table, jump_off):
            yield f"{folder}/{name}", jump_off, partial(run, rows, table, jump_off)


SUITES = {
    suite.__name__: suite
    for suite in (panel, orders, countries, world, tfr_alone, latest, published)
}
