"""Forecasts of whole populations: the peers, and what is scored.

People are (year, sex, age) on 1 January, women first. Deaths have one year fewer. A forecast is
the people on each 1 January from a year after the base, (draw, horizon, sex, age), and life
expectancy at birth in each year from the base, (draw, horizon, sex). NaN is not forecast.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array

DRAWS = 500
MOTHERS = slice(15, 50)
SHARE_OF_BIRTHS = np.array([1, 1.055]) / 2.055


class Forecast(NamedTuple):
    people: Array
    life: Array


def cube(table: pd.DataFrame, column: str) -> Array:
    cells = table.sort_values(["year", "sex"], kind="stable")
    return cells[column].to_numpy(float).reshape(table["year"].nunique(), 2, -1)


def up_to(table: pd.DataFrame, jump_off: int) -> pd.DataFrame:
    """What is known at the end of the jump-off year: its deaths, and the people left."""
    table = table[table["year"] <= jump_off + 1]
    if "deaths" not in table:
        return table
    return table.assign(deaths=table["deaths"].where(table["year"] <= jump_off))


def death_rates(table: pd.DataFrame) -> Array:
    people = cube(table, "population")
    return (cube(table, "deaths")[:-1] + 0.1) / ((people[1:] + people[:-1]) / 2 + 0.2)


def life_expectancy(rates: Array) -> Array:
    alive = np.exp(rates - rates.cumsum(axis=-1))
    years = alive * -np.expm1(-rates) / rates
    return years[..., :-1].sum(axis=-1) + alive[..., -1] / np.maximum(rates[..., -1], 0.3)


def observed(table: pd.DataFrame, jump_off: int) -> Forecast:
    later = table[table["year"] > jump_off]
    people = cube(later, "population")[1:]
    life = (
        life_expectancy(death_rates(later))
        if people.shape[-1] == 101 and "deaths" in later
        else None
    )
    return Forecast(
        people[None], np.full((1, len(people), 2), np.nan) if life is None else life[None]
    )


def older(people: Array) -> Array:
    """Everyone an age group older, with none in the first."""
    moved = np.concatenate([np.zeros_like(people[..., :1]), people[..., :-1]], axis=-1)
    moved[..., -1] += people[..., -1]
    return moved


def survivors(people: Array, rates: Array) -> Array:
    after = np.concatenate([rates[..., 1:], rates[..., -1:]], axis=-1)
    weight = np.r_[0.15, np.full(people.shape[-1] - 1, 0.5)]  # infants die in their first weeks
    return older(people * np.exp(-weight * rates - after / 2))


def migration(table: pd.DataFrame) -> tuple[Array, Array]:
    """What is left over: each year's net rate, and a pattern by sex and age for each sign."""
    people = cube(table, "population")
    net = people[1:] - survivors(people[:-1], death_rates(table))
    net[..., 0] = net[..., 1]
    net[..., 85:] = 0
    moving = gaussian_filter1d(np.abs(net[-15:]).mean(axis=0), 1.5, axis=-1)
    return net.sum(axis=(1, 2)) / people[:-1].sum(axis=(1, 2)), moving / moving.sum()


def project(table: pd.DataFrame, fertility: Array, deaths: Array, moves: Array) -> Forecast:
    """From (draw, horizon, age 15 to 49) fertility, death rates, and (draw, horizon) net rates."""
    pattern = migration(table)[1]
    now, people = cube(table, "population")[-1][None], []
    for ahead in range(fertility.shape[1]):
        arriving = (moves[:, ahead] * now.sum(axis=(1, 2)))[:, None, None] * pattern
        then = np.maximum(survivors(now, deaths[:, ahead]) + arriving, 0)
        births = (fertility[:, ahead] * (now + then)[:, 0, MOTHERS] / 2).sum(axis=1)
        then[..., 0] += births[:, None] * SHARE_OF_BIRTHS * np.exp(-0.85 * deaths[:, ahead, :, 0])
        people.append(now := then)
    return Forecast(np.stack(people, axis=1), life_expectancy(deaths))


def frozen(table: pd.DataFrame, fertility: Array, horizon: int) -> Forecast:
    """Hold the last fertility and mortality, and the mean migration of ten years."""
    held = np.tile(death_rates(table)[-1], (1, horizon, 1, 1))
    moves = np.full((1, horizon), migration(table)[0][-10:].mean())
    return project(table, np.tile(fertility[-1], (1, horizon, 1)), held, moves)


def lee_carter(rates: Array, horizon: int, rng: np.random.Generator) -> Array:
    """Lee and Carter (1992), one index for both sexes, from the last rates."""
    log = np.log(rates[-50:])
    log[..., 1:] = gaussian_filter1d(log[..., 1:], 1, axis=-1, mode="nearest")
    flat = (log - log.mean(axis=0)).reshape(len(log), -1)
    left, size, right = np.linalg.svd(flat, full_matrices=False)
    changes = np.diff(left[:, 0] * size[0])
    drift = rng.normal(changes.mean(), changes.std() / np.sqrt(len(changes)), (DRAWS, 1))
    index = (drift + rng.normal(0, changes.std(), (DRAWS, horizon))).cumsum(axis=1)
    start = np.log(rates[-3:].mean(axis=0)) + changes.mean() * right[0].reshape(2, -1)
    return np.exp(start + index[..., None, None] * right[0].reshape(2, -1))


def autoregression(past: Array, horizon: int, rng: np.random.Generator) -> Array:
    """An AR(1) about the population's own uncertain mean, as in Azose and Raftery (2015)."""
    past = past[-30:]
    centred = past - past.mean()
    memory = np.clip(centred[1:] @ centred[:-1] / (centred @ centred), 0, 0.9)
    shocks = centred[1:] - memory * centred[:-1]
    mean = rng.normal(past.mean(), shocks.std() / (1 - memory) / np.sqrt(len(past)), DRAWS)
    now, path = past[-1], []
    for _ in range(horizon):
        path.append(now := mean + memory * (now - mean) + rng.choice(shocks, DRAWS))
    return np.stack(path, axis=1)


def stochastic(table: pd.DataFrame, fertility: Array, horizon: int) -> Forecast:
    """Lee-Carter, AR(1) migration, and a fading drift in fertility."""
    rng = np.random.default_rng(0)
    changes = np.diff(np.log(fertility[-26:] + 1e-3), axis=0)
    fading = changes.mean(axis=0) * (1 - 0.9 ** np.arange(1, horizon + 1))[:, None]
    steps = changes[rng.integers(len(changes), size=(DRAWS, horizon))] - fading
    born = np.maximum((fertility[-1] + 1e-3) * np.exp(steps.cumsum(axis=1)) - 1e-3, 0)
    deaths = lee_carter(death_rates(table), horizon, rng)
    return project(table, born, deaths, autoregression(migration(table)[0], horizon, rng))


def life_trend(table: pd.DataFrame, fertility: Array, horizon: int) -> Forecast:
    """Life expectancy itself as a random walk with its drift of 25 years (White 2002)."""
    life, rng = life_expectancy(death_rates(table)), np.random.default_rng(0)
    changes = np.diff(life[-26:], axis=0)
    drift = rng.normal(0, 1, (DRAWS, 1, 1)) * changes.std(axis=0) / np.sqrt(len(changes))
    steps = changes[rng.integers(len(changes), size=(DRAWS, horizon))] + drift
    return Forecast(np.full((1, horizon, 2, 101), np.nan), life[-1] + steps.cumsum(axis=1))


def in_fives(people: Array) -> Array:
    """Ages 0-4 to 85 and over, from single ages or five-year groups."""
    width = 1 if people.shape[-1] > 25 else 5
    return np.add.reduceat(people, np.arange(0, 90, 5) // width, axis=-1)


def cohort_change(table: pd.DataFrame, fertility: Array, horizon: int) -> Forecast:
    """Hamilton and Perry (1962) in steps of five years, with the last ten such steps resampled."""
    past, rng = in_fives(cube(table, "population"))[-15:], np.random.default_rng(0)
    ratios = past[5:] / np.maximum(older(past[:-5]), 1)
    children = past[5:, :, 0] / past[5:, 0, 4:9].sum(axis=-1, keepdims=True)
    people, now = np.full((DRAWS, horizon, *past.shape[1:]), np.nan), past[-1]
    for ahead in range(4, horizon, 5):
        pick = rng.integers(len(ratios), size=DRAWS)
        now = older(now) * ratios[pick]
        now[..., 0] = (
            (children[pick] + children[-1]) / 2 * now[:, 0, 4:9].sum(axis=-1, keepdims=True)
        )
        people[:, ahead] = now
    return Forecast(people, np.full((1, horizon, 2), np.nan))


def targets(forecast: Forecast, known: int) -> Iterator[tuple[str, Array]]:
    """Logs of the total, of each five-year group and of the old-age ratio; life expectancy."""
    groups = in_fives(forecast.people).sum(axis=2)
    for ahead in (5, 10, 20):
        if ahead <= known:
            now = groups[:, ahead - 1]
            yield f"total +{ahead:02}", np.log(now.sum(axis=1, keepdims=True))
            yield f"groups +{ahead:02}", np.log(now + 1)
            yield (
                f"old_age +{ahead:02}",
                np.log(now[:, 13:].sum(axis=1) / now[:, 3:13].sum(axis=1))[:, None],
            )
            yield f"life +{ahead:02}", forecast.life[:, ahead - 1]


def region_targets(forecast: Forecast, known: int) -> Iterator[tuple[str, Array]]:
    """Logs of the total, of each five-year group, and of the children aged 0-4, 5-9 and 10-14."""
    for target, values in targets(forecast, known):
        if target.startswith(("total", "groups")):
            yield target, values
        if target.startswith("groups"):
            yield target.replace("groups", "children"), values[:, :3]
