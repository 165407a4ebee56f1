"""The cohort model's future: each posterior draw through Martinelle's projection."""

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.models.cohort.evidence import Start
from forecast.models.cohort.ratios import (
    WALK_PERSISTENCE,
    at_least_achieved,
    change_for,
    children,
    to_ratios,
)
from forecast.models.future.age_noise import age_walk
from forecast.models.future.slumps import slumps
from forecast.models.future.span import share_realised
from forecast.models.model import Evidence, Values
from forecast.models.reference.long_run import yearly_pull
from forecast.models.shocks import heavy_tails, shared_normal
from forecast.models.what_if import Change, WhatIf, parities_of, points_of
from forecast.projection.martinelle import first_birth_probability, project_martinelle


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """Rates as (draw, year, age, order), and every cohort's final progression ratios."""
    start: Start = evidence.extras
    cohorts, ages = start.cohorts, start.cohorts.ages
    last_fitted = cohorts.born[start.ratios.used][-1]
    born = np.arange(cohorts.year - ages[-1] + 1, cohorts.year + horizon - ages[0] + 1)
    # Cohorts that have not started are all like the last row, which has not either.
    row = np.minimum(born - cohorts.born[0], len(cohorts.born) - 1)
    ahead, completed = born[:, None] + ages - cohorts.year, start.completion.rates[row]

    fitted = values["cohort_progression_ratio"][:, born[0] - last_fitted - 1 :]
    later = _later_ratios(values, evidence, max(born[-1] - last_fitted, 0), rng, what_if.noise)
    shares = np.concatenate([fitted, later], axis=1)[:, : len(born)]
    to_come = ratio((completed * (ahead > 0)[..., None]).sum(axis=1), completed.sum(axis=1))
    for change in what_if.changes:
        _apply(change, shares, born, to_come, last_fitted)
    shares = at_least_achieved(shares, start.achieved[row])

    # Equation 1 takes its pattern by age from today's pace, and its level from the draw's ratios.
    pattern = ratio(start.completion.pace, start.completion.ratios[:, None])[row]
    pattern[..., 0] = 1
    if what_if.noise:
        by_order, by_age = _errors(values, evidence, horizon, rng)
        year = np.clip(ahead, 0, horizon)
        # With the orders outermost in memory, as the projection takes them one at a time.
        errors = np.moveaxis(by_order, -1, 0).take(year, axis=-1)
        errors *= by_age.reshape(len(by_age), -1).take(year * len(ages) + ages - ages[0], axis=-1)
        errors *= np.moveaxis(pattern, -1, 0).copy()[:, None]
        pattern = np.moveaxis(errors, 0, -1)
    slope, ceiling = _first_birth_course(values, start, completed[..., 0], rng, what_if.noise)
    fading = values["error_autocorrelation"][..., None] ** np.arange(1, len(ages))
    excess = start.completion.excess[row]
    rates = project_martinelle(
        ages + 0.5,
        _smoothed(start)[row] / excess[:, None],
        cohorts.seen[row],
        to_ratios(shares),
        slope=slope,
        ceiling=ceiling,
        error_weights=fading,
        spared=fading,
        disturbance=pattern,
        tables=start.tables,
    )
    rates = _within_span(rates, ahead > 0, values["cohort_late_rise"], start)
    cohort = cohorts.year + np.arange(1, horizon + 1)[:, None] - ages - born[0]
    paths = xr.Dataset(
        {"progression_ratio": (("sample", "cohort", "parity"), shares)},
        {"cohort": born, "parity": np.arange(shares.shape[-1])},
    )
    by_cell = np.moveaxis(rates, -1, 0).reshape(rates.shape[-1], len(rates), -1)
    by_year = by_cell.take(cohort * len(ages) + ages - ages[0], axis=-1)
    return np.moveaxis(by_year, 0, -1) * excess[cohort], paths


def _within_span(rates: Array, unseen: Array, late_rise: Array, start: Start) -> Array:
    """The births to come, (draw, cohort, age, order), with those that fecundity would not allow
    at late ages had earlier. So each cohort still ends at its ratios."""
    wanted = np.moveaxis(rates, -1, 0) * unseen
    today = (start.jump_off.intensities * start.jump_off.exposed).sum(axis=-1)
    had = wanted * share_realised(wanted.sum(axis=0), today, start.cohorts.ages, late_rise)
    had *= ratio(wanted.sum(axis=-1), had.sum(axis=-1))[..., None]
    return np.moveaxis(had, 0, -1)


def _smoothed(start: Start) -> Array:
    """The rates with the jump-off year's smoothed, so that its noise is not carried on.

    The difference goes to each cohort's earlier ages, which keeps its births so far.
    """
    cohorts = start.cohorts
    now, earlier = (cohorts.ahead == 0)[..., None], (cohorts.ahead < 0)[..., None]
    so_far = cohorts.rates.sum(axis=1, keepdims=True)
    smooth = now * np.minimum(start.completion.basis * start.completion.pace, so_far)
    before = cohorts.rates * earlier
    left = so_far - smooth.sum(axis=1, keepdims=True)
    scale = ratio(left, before.sum(axis=1, keepdims=True))
    return np.where(before.any(axis=1, keepdims=True), smooth + before * scale, cohorts.rates)


def _later_ratios(
    values: Values, evidence: Evidence, count: int, rng: np.random.Generator, noise: bool
) -> Array:
    """The walk carried on to the cohorts not yet 15, (draw, cohort, parity).

    Their drift is kept in the upper part of its prior. A calm past understates it; and wars,
    migration and small counts make past cohorts jagged, which the fit takes for a huge drift.
    Completed fertility is drawn toward its long-run level as the reference's TFR is.
    """
    start, assumed = evidence.extras, evidence.assumed
    last, fitted = values["cohort_progression_ratio"][:, -1], values["ratio_drift"]
    drift = np.clip(fitted, *start.future_drift)
    shape = (len(last), count, last.shape[-1])
    shocks = shared_normal(shape, assumed["ratio_correlation"], rng, mirrored=True) * heavy_tails(
        (len(last), 1, 1), rng
    )
    shocks *= (
        assumed["young_cohort_steps"] * drift[:, None] * np.sqrt(1 - WALK_PERSISTENCE**2) * noise
    )
    step = values["ratio_trend"] * np.minimum(drift / fitted, 1)
    steps = np.empty(shape)
    for cohort in range(count):
        step = steps[:, cohort] = WALK_PERSISTENCE * step + shocks[:, cohort]
    limit = assumed["ratio_walk_limit"]
    steps = np.diff(limit * np.tanh(steps.cumsum(axis=1) / limit), axis=1, prepend=0)

    learnt = evidence.specification.reference.parameters
    speeds = float(learnt["reversion"]), float(learnt["transition_pace"])
    log_odds, shares = logit(np.clip(last, 1e-4, 1 - 1e-4)), np.empty(shape)
    for cohort in range(count):
        distance = np.log(children(expit(log_odds)) / values["cohort_long_run"][:, 0])
        pull = change_for(log_odds, yearly_pull(distance, *speeds))
        log_odds = log_odds + steps[:, cohort] + pull[:, None]
        shares[:, cohort] = expit(log_odds)
    return shares


def _errors(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Factors on the rates from the jump-off on: (draw, year, order) and (draw, year, age)."""
    start, assumed = evidence.extras, evidence.assumed
    count, orders = values["progression_ratio"].shape
    eventful = heavy_tails((count, horizon), rng)
    together = values["error_correlation"][..., None]
    shocks = shared_normal((count, horizon, orders), together, rng, mirrored=True)
    shocks *= (values["error_shock"] * eventful)[..., None]
    shocks = assumed["error_inflation"] * (shocks + slumps(count, horizon, assumed, rng)[..., None])
    shocks[:, 0] += start.jump_off.level_error * rng.standard_normal((count, orders))
    errors = np.zeros((count, horizon + 1, orders))
    for year in range(horizon):
        errors[:, year + 1] = values["error_autocorrelation"] * errors[:, year] + shocks[:, year]
    shock = assumed["cohort_age_shock"] * eventful
    by_age = age_walk(start.cohorts.ages, shock, assumed, start.jump_off, rng)
    return np.exp(errors), np.exp(np.pad(by_age, [(0, 0), (1, 0), (0, 0)]))


def _first_birth_course(
    values: Values, start: Start, completed: Array, rng: np.random.Generator, noise: bool
) -> tuple[Array, Array]:
    """The slope and the ceiling of P(x), each as (draw, cohort, age).

    The parameters set their size, and the cohorts just ahead their pattern by age: at the last
    ages P has to pass any ceiling, as it counts only women who will still have a child.
    """
    probability = np.minimum(first_birth_probability(completed, completed.sum(axis=-1)), 0.999)
    scatter = values["first_birth_scatter"] * rng.standard_normal((len(values["ratio_trend"]), 1))
    steeper = values["first_birth_slope"] / start.slope * np.exp(scatter * noise)
    beyond = np.maximum(np.log1p(-probability) / np.log1p(-start.ceiling), 1)
    return (
        steeper[..., None] * np.diff(probability, prepend=0),
        -np.expm1(np.log1p(-values["first_birth_ceiling"])[..., None] * beyond),
    )


def _apply(change: Change, shares: Array, born: Array, to_come: Array, youngest: int) -> None:
    """Fix or shift ratios in place. Older cohorts follow as far as they have births to come."""
    chosen = parities_of(change, shares.shape[-1])
    keys, targets = points_of(change, youngest)
    if keys[0] < born[0]:
        raise InputError(
            "what-if change of progression_ratio",
            f"the cohort of {keys[0]} has finished its childbearing",
            f"Name cohorts from {born[0]} on.",
        )
    target, own = np.interp(born, keys, targets)[:, None], shares[..., chosen]
    first = min(keys[0] - born[0], len(born) - 1)
    arrived = np.minimum(ratio(to_come, to_come[first], 1), 1)[:, chosen]
    if keys[0] > youngest:  # there is time for the change to set in evenly, among those to come
        arrived = np.interp(born, [youngest, keys[0]], [0, 1])[:, None]
    if change.fix is None:
        moved = own + arrived * target
    else:
        gap = arrived * (target - own[:, [first]])
        moved = np.where((born >= keys[0])[:, None], target, own + gap)
    shares[..., chosen] = np.clip(moved, 0, 1)
