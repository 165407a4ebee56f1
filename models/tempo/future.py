"""The tempo model's future: paths drawn from each posterior draw, and the rates they give."""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.demography.schedules import moments
from forecast.demography.tempo import tempo_effect
from forecast.errors import InputError
from forecast.models.future.age_noise import age_walk
from forecast.models.future.slumps import slumps
from forecast.models.future.span import share_moved, share_realised
from forecast.models.model import Evidence, Values
from forecast.models.parameters import PATHS
from forecast.models.shocks import heavy_tails, shared_normal
from forecast.models.tempo.evidence import TREND_GAIN, Start
from forecast.models.tempo.likelihood import by_path, distance, levelled, quantum_trend, run_filter
from forecast.models.what_if import JUMP_OFF, Change, Deferred, WhatIf, parities_of, points_of
from forecast.projection.kohler_ortega import follow_cohorts, moved_intensities

MIN_SHARE_LEFT = 0.25  # of an intensity after its tempo effect, when adjusting the jump-off


def adjusted_schedule(start: Start, gamma: Array, delta: Array) -> Array:
    """The jump-off's smooth intensities without their tempo effect, (draw, age, parity)."""
    age, adjusted = start.ages + 0.5, start.jump_off.smooth
    for _ in range(3):  # the effect turns on the adjusted schedule's own mean age
        left = 1 - tempo_effect(age, moments(age, adjusted)[0], gamma, delta)
        adjusted = start.jump_off.smooth / np.maximum(left, MIN_SHARE_LEFT)
    return adjusted


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """Rates as (draw, year, age, order), and the paths of γ, δ and quantum behind them."""
    start: Start = evidence.extras
    assumed = evidence.assumed
    years = start.year + np.arange(1, horizon + 1)
    surprises, eventful = _surprises(values, evidence, horizon, rng)
    # In time, slumps are made up for, so that they leave the long-run quantum where it is.
    settled = 1 - (1 - values["quantum_reversion"]) ** np.arange(horizon)
    falls = slumps(len(eventful), horizon, assumed, rng)
    falls += assumed["slump_chance"] * assumed["slump_depth"] * settled
    today, paths, swings = _paths(
        values, evidence, surprises * what_if.noise, falls * what_if.noise
    )
    slowed = share_moved(paths["gamma"] + swings["gamma"], *_room(values, start))
    paths["gamma"], swings["gamma"] = paths["gamma"] * slowed, swings["gamma"] * slowed
    for change in what_if.changes:
        _apply(change, years, today, paths, swings)

    # A swing moves the schedule and leaves the level of the year's births to the quantum.
    leverage = start.leverage
    level = -np.cumsum(leverage[0] * swings["gamma"] + leverage[1] * swings["delta"], axis=1)
    level += start.jump_off.level_error * rng.standard_normal(level[:, :1].shape) * what_if.noise
    intensities = moved_intensities(
        start.ages,
        adjusted_schedule(start, today["gamma"][:, 0], today["delta"][:, 0]),
        paths["gamma"],
        paths["delta"],
        paths["quantum"] * np.exp(level),
        swings["gamma"],
        swings["delta"],
    )
    last = start.jump_off
    if what_if.noise:
        fading = assumed["detail_memory"] ** np.arange(1, horizon + 1)[:, None, None]
        by_age = age_walk(start.ages, assumed["tempo_age_shock"] * eventful, assumed, last, rng)
        intensities *= (last.intensities / last.smooth) ** fading
        intensities *= np.exp(by_age)[..., None]
    # Whoever fixes γ is taken at their word, as in the paper's scenarios.
    if not any(one.path == "gamma" and one.fix is not None for one in what_if.changes):
        by_parity = np.swapaxes(intensities, -1, -2)
        by_parity *= share_realised(
            by_parity, last.intensities.T, start.ages, values["tempo_late_rise"]
        )
    variables = {name: (("sample", "year", "parity"), path) for name, path in paths.items()}
    coords = {"year": years, "parity": np.arange(len(start.birth_shares))}
    return follow_cohorts(last.shares, intensities).rates, xr.Dataset(variables, coords)


def _room(values: Values, start: Start) -> tuple[Array, Array]:
    """The years by which births can still come earlier and later. There is always a little."""
    births = (start.jump_off.smooth * start.jump_off.exposed).sum(axis=-1)
    today = np.average(start.ages + 0.5, weights=births)
    return (
        np.logaddexp(today - values["earliest_mean_age"], 0),
        np.logaddexp(values["latest_mean_age"] - today, 0),
    )


def _surprises(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Future surprises, (draw, year, path, parity), and how eventful each year is, (draw, year)."""
    start: Start = evidence.extras
    own = by_path(values, "shock")[:, None]
    memory = evidence.assumed["volatility_memory"] ** np.arange(horizon)[:, None, None]
    scale = start.typical_shock * (own / start.typical_shock) ** memory
    eventful = heavy_tails((len(own), horizon), rng)
    together = values["parity_correlation"][:, None, :, None]
    standard = shared_normal(scale.shape, together, rng, mirrored=True)
    standard[:, :, 2] += values["quantum_response"][:, None] * standard[:, :, 0]
    return scale * standard * eventful[..., None, None], eventful


def _paths(
    values: Values, evidence: Evidence, surprises: Array, falls: Array
) -> tuple[dict[str, Array], dict[str, Array], dict[str, Array]]:
    """Run the filter on: the jump-off's values, the paths, and the swings in mean age and spread.

    All are (draw, year, parity), with one year for the jump-off.
    """
    start: Start = evidence.extras
    filtered = run_filter(values, evidence.arrays)
    long_run, persistence = by_path(values, "long_run", 2), by_path(values, "persistence", 2)
    swing, trend = filtered.swing, filtered.trends[:, -1]
    per_child = evidence.arrays["per_child"]
    gap = distance(values, start.log_patfr, per_child, levelled(trend)[:, 0])
    trends, levels, departures = [trend], [np.zeros(gap.shape)], []
    for surprise, fall in zip(np.moveaxis(surprises, 1, 0), falls.T, strict=True):
        swing = values["swing_persistence"][..., None] * swing
        departure = swing + surprise
        swing = swing + values["swing_gain"][..., None] * surprise
        trend = long_run + persistence * (trend - long_run) + TREND_GAIN * departure[:, :2]
        closed = per_child * start.elasticity * (levels[-1] @ start.birth_shares)[:, None]
        trend_in_level = quantum_trend(values, gap) - values["quantum_reversion"] * closed
        levels.append(levels[-1] + trend_in_level + departure[:, 2] + fall[:, None])
        trends.append(trend)
        departures.append((1 - TREND_GAIN) * departure[:, :2])

    courses = [*np.moveaxis(levelled(np.stack(trends, axis=1)), 2, 0), np.exp(np.stack(levels, 1))]
    return (
        {name: course[:, :1] for name, course in zip(PATHS, courses, strict=True)},
        {name: course[:, 1:] for name, course in zip(PATHS, courses, strict=True)},
        dict(zip(PATHS[:2], np.moveaxis(np.stack(departures, axis=1), 2, 0), strict=True)),
    )


def _apply(
    change: Change,
    years: Array,
    today: dict[str, Array],
    paths: dict[str, Array],
    swings: dict[str, Array],
) -> None:
    """Fix or shift a path in place. A fixed γ or δ has no swings."""
    if isinstance(change, Deferred):
        past = change.years
        years, today = years[past:], {name: one[:, [past - 1]] for name, one in paths.items()}
        paths, swings = ({n: one[:, past:] for n, one in each.items()} for each in (paths, swings))
    path = paths[change.path]
    chosen = parities_of(change, path.shape[-1])
    start = today[change.path][..., chosen]
    if change.fix is not None and change.path in swings:
        swings[change.path][..., chosen] = 0
    if change.fix == JUMP_OFF:
        path[..., chosen] = start
        return
    keys, targets = points_of(change, years[0])
    if keys[0] < years[0]:
        raise InputError(
            f"what-if change of {change.path}",
            f"{keys[0]} is not a forecast year",
            f"Name years from {years[0]} on.",
        )
    target = np.interp(years, keys, targets)[:, None]
    arrived = np.interp(years, [years[0] - 1, keys[0]], [0, 1])[:, None]
    if change.fix is not None:
        path[..., chosen] = (1 - arrived) * start + arrived * target
    elif change.path == "quantum":
        path[..., chosen] *= 1 + arrived * target
    else:
        path[..., chosen] += arrived * target
