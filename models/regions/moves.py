"""How each region's cohorts grow against the whole's, learnt from all regions together.

With p a region's share of the whole's people of a sex and age, its departure in a year is

    d(x + 1, t) = log p(x + 1, t + 1) - log p(x, t)

which is the log of its cohort change ratio (Hamilton and Perry 1962) over the whole's. At age 0 it
starts from the region's share of the births. Less any excess mortality, d is net migration beyond
the whole's. Its mean over the last years is a *pattern* by age, which lasts, and a *level* over all
ages, which fades. The sizes of true patterns, of chance and of shocks are those that the regions
show (empirical Bayes). Arrays are (region, year, sex, age), or those of these that they need.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array, knot_weights, ratio
from forecast.reconstruction.standards import AGES, labour_peak

YEARS = 20  # of the past that are used
KNOTS = np.array([0, 9, 19, 24, 32, 45, 65, 85, 100])  # shocks are linear in age between these
BANDS = knot_weights(AGES, KNOTS).T
MOBILITY = (labour_peak(AGES) + 0.003) / (labour_peak(AGES) + 0.003)[:80].mean()

_PATTERN_MEMORY = 0.85  # a year's weight, against that of the next
_LEVEL_MEMORY = 0.5
_USUAL_MEMORY = 0.8
_REACH = 6  # years of age over which a true pattern is alike
_TURNOVER = 0.08  # arrivals and departures a person and year, where nothing tells
_USUAL_SHOCK = 0.003  # likewise, in the net rate
_AS_IF_YEARS = 6  # the weight of all regions' shocks against a region's own


@dataclass(frozen=True)
class Moves:
    """What the regions' past says of their moves.

    Attributes:
        pattern: The departure by sex and age, with no net gain over all ages.
        level: The net gain a person and year over the years of the pattern, (region,).
        recent: That of the last few years.
        usual: The log of the share at each sex and age over the share of all, in the last years.
        shocks: The standard deviation of a year's departure at each of the `KNOTS`.
        spread: That of the regions' mean departures there, (knot,).
        correlation: Of the shocks at the knots.
    """

    pattern: Array
    level: Array
    recent: Array
    usual: Array
    shocks: Array
    spread: Array
    correlation: Array


def shares_in(people: Array) -> Array:
    """Each region's share of each cell. An empty cell counts for a little, so it can fill again."""
    size = people.sum(axis=(-2, -1), keepdims=True)
    padded = people + 0.01 * size / size.mean(axis=0)
    return padded / padded.sum(axis=0)


def relative(shares: Array, whole: Array) -> Array:
    """The log of the share in each cell, over the region's share of all the `whole`'s people."""
    overall = (shares * whole).sum(axis=(-2, -1), keepdims=True)
    return np.log(shares * whole.sum(axis=(-2, -1), keepdims=True) / overall)


def learn_moves(people: Array, births: Array, excess: Array) -> Moves:
    """From people on each 1 January, the births between, (region, year), and `excess` hazards.

    Births may be NaN. With one count alone, each region is expected to keep its ages.
    """
    whole, sizes = people.sum(axis=0), people[:, -5:].mean(axis=1) + 1
    overall = people.sum(axis=(2, 3), keepdims=True) / whole.sum(axis=(1, 2), keepdims=True)
    steadied = (people + 1) / (whole + 1 / overall)
    structure = relative(steadied, whole + 1)
    usual = _mean(structure, _USUAL_MEMORY)
    years = people.shape[1] - 1
    if years:
        born = (births + 1) / (births.sum(axis=0) + 1 / overall[:, 1:, 0, 0])
        before = np.roll(steadied[:, :-1], 1, axis=-1)
        before[..., 0] = np.where(np.isnan(born[..., None]), steadied[:, 1:, :, 0], born[..., None])
        departures = np.log(steadied[:, 1:] / before) + excess[:, None]
    else:
        departures = np.diff(structure, prepend=structure[..., :1]) * (AGES < 35)
    mean = _mean(departures, _PATTERN_MEMORY)
    scatter = (departures - mean[:, None]) ** 2 * sizes[:, None]
    noise = (scatter.mean(axis=0).sum(axis=0) + _TURNOVER * MOBILITY) / max(years, 1)
    counted = (_weights(departures.shape[1], _PATTERN_MEMORY) ** 2).sum()
    pooled = _pooled(mean, noise * counted / sizes)

    weights = sizes / sizes.sum(axis=(1, 2), keepdims=True)
    movers = (weights * MOBILITY).sum(axis=(1, 2))
    level = (weights * pooled).sum(axis=(1, 2)) / movers
    yearly = np.einsum("rsa,rysa->ry", weights, departures - mean[:, None]) / movers[:, None]
    in_bands = sizes.sum(axis=1) @ BANDS.T
    banded = np.einsum("rsa,rysa->rya", sizes, departures) @ BANDS.T / in_bands[:, None]
    shocks, correlation = _shocks(banded, in_bands)
    return Moves(
        pattern=pooled - level[:, None, None] * MOBILITY,
        level=level * (years > 0),
        recent=(level + _mean(yearly, _LEVEL_MEMORY)) * (years > 0),
        usual=usual,
        shocks=shocks,
        spread=np.sqrt(np.average(banded.mean(axis=1) ** 2, axis=0, weights=np.sqrt(in_bands))),
        correlation=correlation,
    )


def relative_mortality(deaths: Array, expected: Array) -> Array:
    """Each region's deaths over those expected, drawn to 1 by a gamma prior that all inform.

    This is the moment estimator of Marshall (1991). A region that expects none gets 1.
    """
    if not deaths.sum() > 0:
        return np.ones(len(deaths))
    expected = expected * deaths.sum() / expected.sum()
    squares = np.average((ratio(deaths, expected, 1) - 1) ** 2, weights=expected)
    prior = 1 / max(squares - 1 / expected[expected > 0].mean(), 1e-4)
    return (deaths + prior) / (expected + prior)


def chance_of(people: Array, dying: Array) -> Array:
    """The variance that a year's single moves and deaths give to the log of so many people."""
    return (_TURNOVER * MOBILITY + dying) / (people + 1)


def _weights(count: int, memory: float) -> Array:
    weights = memory ** np.arange(count)[::-1]
    return weights / weights.sum()


def _mean(values: Array, memory: float) -> Array:
    """Over the years, with most weight on the last."""
    return np.tensordot(values, _weights(values.shape[1], memory), (1, 0))


def _pooled(mean: Array, variance: Array) -> Array:
    """The posterior mean of each region's true departures, given `mean` with this `variance`.

    A priori they are normal around 0, alike at near ages and in both sexes, and at each age as
    large as the regions show beyond chance.
    """
    squares = np.average(mean**2 - variance, axis=0, weights=1 / variance).mean(axis=0)
    size = np.sqrt(gaussian_filter1d(np.maximum(squares, 0), 1) + (0.001 * MOBILITY) ** 2 + 1e-6)
    apart = np.abs(AGES[:, None] - AGES)
    by_age = np.outer(size, size) * (0.3 + 0.7 * np.exp(-apart / _REACH))
    prior = np.kron(0.85 + 0.15 * np.eye(mean.shape[1]), by_age)
    pairs = zip(mean.reshape(len(mean), -1), variance.reshape(len(mean), -1), strict=True)
    found = [prior @ np.linalg.solve(prior + np.diag(noise), own) for own, noise in pairs]
    return np.reshape(found, mean.shape)


def _shocks(banded: Array, sizes: Array) -> tuple[Array, Array]:
    """The shocks' size, (region, knot), and their correlation, from (region, year, knot)."""
    freedom, mobility = banded.shape[1] - 1, BANDS @ MOBILITY / BANDS.sum(axis=1)
    swings = banded - banded.mean(axis=1, keepdims=True)
    squares = (swings**2).sum(axis=1)
    guess = (_USUAL_SHOCK * np.maximum(mobility, 0.5)) ** 2 + _TURNOVER * mobility / sizes
    typical = guess * ((squares / guess).mean(axis=0) + 1) / (freedom + 1)
    variance = (squares + _AS_IF_YEARS * typical) / (freedom + _AS_IF_YEARS)
    standard = (swings / np.sqrt(variance)[:, None]).reshape(-1, len(KNOTS))
    products = standard.T @ standard + 20 * (0.4 + 0.6 * np.eye(len(KNOTS)))
    scale = np.sqrt(np.diag(products))
    return np.sqrt(variance), products / np.outer(scale, scale)
