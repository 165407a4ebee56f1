"""The cohort model's future: each draw's course, through Martinelle's projection.

The course gives every cohort its final ratios and its first-birth probabilities. Later births are
placed by their intervals, with errors that are shared by calendar year.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.special import expit

from forecast.arrays import Array, ratio, single
from forecast.demography.parity import parity_shares
from forecast.models.cohort.cohorts import Cohorts
from forecast.models.cohort.completion import ratios_of
from forecast.models.cohort.evidence import Basis, completed
from forecast.models.course import ratios
from forecast.models.course.futures import futures_of
from forecast.models.course.outlook import Outlook, outlook_of
from forecast.models.course.start import Start
from forecast.models.future.span import share_realised
from forecast.models.model import Evidence, Values
from forecast.models.shocks import heavy_tails, mirrored_normal, shared_normal
from forecast.models.what_if import WhatIf, first_year
from forecast.projection.martinelle import first_birth_probability, project_martinelle

_TRACE = 1e-7  # of a rate
# Equation 1's intensity over the course's. More arises only at a parity that has hardly any women.
_MOST_FACTOR = 4.0


@dataclass(frozen=True)
class Centre:
    """What all draws share. Arrays are (cohort, age, order).

    Attributes:
        outlook: The course, with its later births split among the orders as equation 1 has them.
        born: The cohorts that have births in the forecast years.
        past: Their rates so far, with the jump-off year's smoothed.
        pattern: The pace by age that equation 1 is multiplied by.
        years: Each year's share of their births, (cohort, year, order); the first is all the past.
    """

    outlook: Outlook
    born: Array
    past: Array
    pattern: Array
    years: Array


def simulate(
    values: Values, evidence: Evidence, horizon: int, rng: np.random.Generator, what_if: WhatIf
) -> tuple[Array, xr.Dataset]:
    """Rates as (draw, year, age, order), the course's paths and every cohort's final ratios."""
    centre = evidence.remember(horizon, lambda: _centre(evidence, horizon))
    start, born, (course, own) = centre.outlook.start, centre.born, rng.spawn(2)
    futures = futures_of(values, centre.outlook, horizon, course, what_if)
    shares, ahead = ratios.parities_today(start, born), ratios.years_ahead(start, born)
    plain = ratios.births_to_come(shares, ratios.by_cohort(start, born, futures.plain))
    rates = _projected(
        values, evidence, centre, plain, futures.level, own if what_if.noise else None
    )

    if futures.changed is not futures.plain:
        # A final ratio bears on all of a cohort's ages, also those before the change. So the
        # what-if does to the births from then on what it does to the course's.
        changed = ratios.births_to_come(shares, ratios.by_cohort(start, born, futures.changed))
        first = min(first_year(change, start.year + 1) for change in what_if.changes)
        open_to = (ahead >= first - start.year)[..., None]
        moved = open_to * rates * (changed + _TRACE**2) / (plain + _TRACE**2)
        wanted = np.maximum((open_to * rates + changed - plain).sum(axis=-2, keepdims=True), 0)
        found = moved.sum(axis=-2, keepdims=True)
        rates = np.where(open_to, moved * np.minimum(ratio(wanted, found), 2), rates)

    final = expit(ratios.to_log_odds(_totals(centre.past) + _totals(rates)))
    paths = futures.paths.assign(progression_ratio=(("sample", "cohort", "parity"), final))
    return ratios.by_year(start, born, rates, horizon), paths.assign_coords(cohort=born)


def _projected(
    values: Values,
    evidence: Evidence,
    centre: Centre,
    births: Array,
    level: Array,
    rng: np.random.Generator | None,
) -> Array:
    """The births to come, (draw, cohort, age, order), of cohorts that end where `births` do.

    They come more in the years whose `level`, (draw, year, order), is high.
    """
    basis: Basis = evidence.extras
    ages, ahead = basis.start.ages, ratios.years_ahead(basis.start, centre.born)
    final = ratios_of(_totals(centre.past) + _totals(births))
    # Migration can make a cohort's rates add up to more births than it has women for.
    over = np.maximum(final, 1)
    over[..., -1] = 1
    excess = _by_order(over.cumprod(axis=-1)[..., None, :])

    year, scatter = np.maximum(ahead, 0), np.ones(1)
    level = np.pad(level, [(0, 0), (1, 0), (0, 0)], constant_values=1)[:, : year.max() + 1]
    level[..., 0] = 1  # first births have it in their probabilities
    usual = np.einsum("cto,nto->nco", centre.years, level, optimize=True)
    if rng is not None:
        errors, scatter = _errors(values, evidence, int(ahead.max()), rng)
        level, scatter = level * errors, scatter.take(year, axis=1)
    pattern = np.moveaxis(single(np.moveaxis(level, -1, 0)).take(year, axis=-1), 0, -1)
    pattern *= _by_order(centre.pattern)
    pattern /= _by_order(usual[:, :, None])
    first = np.add(centre.past[..., 0], births[..., 0], order="C")
    probability = np.minimum(first_birth_probability(first, first.sum(axis=-1)), 0.999)
    steeper = values["first_birth_slope"][..., None] / basis.slope * scatter
    # At the last ages P has to pass any ceiling, as it counts only women who will have a child.
    beyond = np.maximum(np.log1p(-probability) / np.log1p(-basis.ceiling), 1)
    fading = values["error_autocorrelation"][..., None] ** np.arange(1, len(ages))
    rates = project_martinelle(
        ages + 0.5,
        _by_order(centre.past) / excess,
        (ahead <= 0).sum(axis=-1),
        final / over,
        slope=steeper * np.diff(probability, prepend=0),
        ceiling=-np.expm1(np.log1p(-values["first_birth_ceiling"])[..., None] * beyond),
        error_weights=fading,
        spared=fading,
        disturbance=pattern,
        tables=basis.tables,
    )
    rates *= excess
    rates *= single(ahead > 0)[..., None]
    return _within_span(rates, values, basis.start)


def _by_order(values: Array) -> Array:
    """In single precision, with each order's values together, as the projection takes them."""
    return np.moveaxis(single(np.moveaxis(values, -1, 0)), 0, -1)


def _within_span(births: Array, values: Values, start: Start) -> Array:
    """The births to come, with those that fecundity would not allow at late ages had earlier.

    So each cohort still ends at its ratios.
    """
    today = (start.jump_off.intensities * start.jump_off.exposed).sum(axis=-1)
    allowed = share_realised(
        births.sum(axis=-1), single(today), start.ages, values["cohort_late_rise"]
    )
    wanted = _totals(births)
    births *= allowed[..., None]
    births *= _by_order(ratio(wanted, _totals(births))[..., None, :])
    return births


def _totals(births: Array) -> Array:
    """Over the ages of (..., age, order). On so short an axis this is far quicker than `sum`."""
    return np.einsum("...ao->...o", births)


def _errors(
    values: Values, evidence: Evidence, years: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Factors from the jump-off on: on each order's births, (draw, year, order); on the slope."""
    assumed, (count, orders) = evidence.assumed, values["ratio_drift"].shape
    normal, tails, slopes = rng.spawn(3)
    together = values["error_correlation"][..., None]
    shocks = shared_normal((count, years, orders), together, normal, mirrored=True)
    shocks *= values["error_shock"][..., None] * heavy_tails((years, count), tails).T[..., None]
    shocks *= assumed["error_inflation"] * assumed.get("completion_shock", 0.06) / 0.06
    shocks[..., 0] = 0  # first births have the course's errors
    errors = np.zeros((count, years + 1, orders))
    for year in range(years):
        errors[:, year + 1] = values["error_autocorrelation"] * errors[:, year] + shocks[:, year]
    scatter = values["first_birth_scatter"] * mirrored_normal((count, years + 1), slopes)
    return np.exp(errors), np.exp(scatter - values["first_birth_scatter"] ** 2 / 2)


def _centre(evidence: Evidence, horizon: int) -> Centre:
    basis: Basis = evidence.extras
    start, specification = basis.start, evidence.specification
    outlook = outlook_of(start, specification, horizon + len(start.ages))
    born = ratios.cohorts_within(start, horizon)
    cohorts = basis.cohorts.until(born[-1])
    completion, rows = completed(cohorts, outlook, basis.tables), born - cohorts.born[0]
    unseen = (cohorts.ahead > 0)[rows, :, None]

    shares, expected = ratios.parities_today(start, born), outlook.expected
    own, usual = (
        _intensities(shares, rates)
        for rates in (
            completion.rates[rows] * unseen,
            ratios.by_cohort(start, born, expected.rates),
        )
    )
    factor = np.minimum(own / usual, _MOST_FACTOR)
    factor = np.pad(factor, [(0, len(start.ages)), (0, 0), (0, 0)], constant_values=1)
    adjusted = expected.adjusted.copy()
    adjusted[1:] *= ratios.by_year(start, born, factor, len(expected.rates))
    pattern = ratio(completion.pace, completion.ratios[:, None])[rows]
    pattern[..., 0] = 1
    smooth = np.where(
        np.arange(pattern.shape[-1]), completion.basis * completion.pace, cohorts.rates
    )
    outlook = replace(outlook, expected=replace(expected, adjusted=adjusted))
    year, rates = np.maximum(cohorts.ahead[rows], 0), completion.rates[rows] + _TRACE
    years = (
        np.swapaxes(np.eye(year.max() + 1)[year], 1, 2) @ rates / rates.sum(axis=1, keepdims=True)
    )
    return Centre(outlook, born, _smoothed(cohorts, smooth)[rows], pattern, years)


def _intensities(shares: Array, births: Array) -> Array:
    """Of cohorts with (cohort, parity) `shares` and (cohort, age, order) births to come."""
    so_far = (1 - shares.cumsum(axis=-1))[:, None] + births.cumsum(axis=1) - births / 2
    return (births + _TRACE) / (parity_shares(np.maximum(so_far, 0)) + _TRACE)


def _smoothed(cohorts: Cohorts, smooth: Array) -> Array:
    """The rates with the jump-off year's made `smooth`, so that its noise is not carried on.

    The difference goes to each cohort's earlier ages, which keeps its births so far.
    """
    now, earlier = (cohorts.ahead == 0)[..., None], (cohorts.ahead < 0)[..., None]
    so_far = cohorts.rates.sum(axis=1, keepdims=True)
    smooth, before = now * np.minimum(smooth, so_far), cohorts.rates * earlier
    left = so_far - smooth.sum(axis=1, keepdims=True)
    scale = ratio(left, before.sum(axis=1, keepdims=True))
    return np.where(before.any(axis=1, keepdims=True), smooth + before * scale, cohorts.rates)
