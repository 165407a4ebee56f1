"""Age groups split into single years of age."""

from functools import cache

import numpy as np

from forecast.arrays import Array, ratio

_WHOLE_STEPS, _MAX_STEPS = 8, 100


def split_groups(totals: Array, widths: Array, exposure: Array | None = None) -> Array:
    """Counts at single ages that are smooth, never negative, and add up to each group's total.

    `totals` is (..., group), `widths` is (group,) and the result is (..., age). With `exposure`,
    (..., age), it is the rates that are smooth, so a large cohort gets more of its group's births.

    The log rates η minimise Σ (Δ³η)² + 0.001 Σ (Δ²η)², subject to Σ exposure[a] exp(η[a]) being
    each group's total. Third differences leave a bell-shaped schedule as it is; the second ones
    decide where there are only two groups. Each step solves this with linear constraints.
    """
    group = np.repeat(np.arange(len(widths)), widths)
    member = (group == np.arange(len(widths))[:, None]).astype(float)
    weights = np.ones(len(group)) if exposure is None else exposure
    weights = np.where((weights @ member.T)[..., group] > 0, weights, 1.0)
    counts = np.broadcast_to(weights, (*totals.shape[:-1], len(group)))
    if len(widths) not in (1, len(group)):
        series = totals.reshape(-1, len(widths)), counts.reshape(-1, len(group))
        counts = counts * np.exp(_smooth_log_rates(*series, member)).reshape(counts.shape)
    return counts * ratio(totals, counts @ member.T)[..., group]


def _smooth_log_rates(totals: Array, weights: Array, member: Array) -> Array:
    """η as (series, age). Each series stops on its own, so that it owes nothing to the others."""
    # An empty group has no logarithm. It stands in as small, and gets nothing in the end.
    smallest = np.where(totals > 0, totals, np.inf).min(axis=-1, keepdims=True)
    target = np.log(np.where(totals > 0, totals, np.where(np.isinf(smallest), 1, smallest / 20)))
    log_rates = (target - np.log(weights @ member.T)) @ member

    groups, ages = member.shape
    inverse, lines = _inverse_penalty(ages)
    moving = np.arange(len(totals))
    for number in range(_MAX_STEPS):
        counts = weights[moving] * np.exp(own := log_rates[moving])
        sums = counts @ member.T
        shares = counts / (sums @ member)
        # With constraints C η = d, the smoothest η is P⁺Cᵀλ + Lβ, where (CL)ᵀλ = 0.
        constraints = member * shares[:, None]
        spread = (constraints.reshape(-1, ages) @ inverse).reshape(constraints.shape)
        system = np.zeros((len(moving), groups + 2, groups + 2))
        system[:, :groups, :groups] = spread @ constraints.swapaxes(1, 2)
        system[:, :groups, groups:] = on_lines = constraints @ lines
        system[:, groups:, :groups] = on_lines.swapaxes(1, 2)
        wanted = np.zeros((len(moving), groups + 2, 1))
        wanted[:, :groups, 0] = target[moving] - np.log(sums) + (shares * own) @ member.T
        found = np.linalg.solve(system, wanted)[..., 0]
        step = ((found[:, :groups] @ member) * shares) @ inverse + found[:, groups:] @ lines.T - own
        size = np.abs(step).max(axis=1)
        # Whole steps are quickest near the end. Large or late ones may swing, and are damped.
        is_whole = (size < 0.5) & (number < _WHOLE_STEPS)
        log_rates[moving] += np.clip(np.where(is_whole, 1, 0.7)[:, None] * step, -2, 2)
        if not (moving := moving[size >= 1e-4]).size:
            break
    return log_rates


@cache
def _inverse_penalty(ages: int) -> tuple[Array, Array]:
    """P⁺, the pseudo-inverse of the penalty, and L, the two straight lines that it leaves free."""
    second, third = (np.diff(np.eye(ages), order, axis=0) for order in (2, 3))
    sizes, shapes = np.linalg.eigh(third.T @ third + 0.001 * second.T @ second)
    return shapes[:, 2:] / sizes[2:] @ shapes[:, 2:].T, shapes[:, :2]
