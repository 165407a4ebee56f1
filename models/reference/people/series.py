"""One way to forecast a yearly series, such as the gain in life expectancy or net migration.

From a jump-off t, each term x of the population's own past has an effect that fades at its own
pace, and the errors are of two kinds:

    y(t + h) = Σ coefficient × x(t) × memory^(h - 1) + sudden(h) + slow(h)

Part of a sudden shock is taken back in the following years, as after a war. The slow errors are an
autoregression. The size of each kind is log-linear in the population's volatility and other signs,
and all the errors of one future share a heavy tail. A reference learns the coefficients and the
errors from what followed each past year of many populations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.special import expit

from forecast.arrays import Array, ratio
from forecast.models.shocks import DEGREES_OF_FREEDOM, heavy_tails, mirrored_normal

VOLATILITY_YEARS = 20
HORIZONS = np.array([1, 2, 4, 6, 8, 10, 15, 20])
_FIRST_JUMP_OFF = 5  # years of a population's past that an example needs
_EVERY = 2  # years between jump-offs: those next to each other tell much the same
_HALF_LIFE = 15  # of an example's weight, in years
_TAILS = 2.6  # degrees of freedom of a whole future
_RIDGE = 0.005
_ROUNDS = 12


@dataclass(frozen=True)
class Series:
    """What is forecast.

    Attributes:
        name: That of its variables in a reference.
        effects: Each term's name, with the share of its effect that is left a year later.
        pull: The share of the errors' running sum that is left a year later.
        least: A surprise too small to matter, in the series' unit.
        widening: How much larger the slow errors of real forecasts are than the examples'.
    """

    name: str
    effects: tuple[tuple[str, float], ...]
    pull: float
    least: float
    widening: float = 1


@dataclass(frozen=True)
class Past:
    """One population's series. It may have several columns, which are forecast alike.

    Attributes:
        years: Each row's.
        values: (year, column).
        known: Whether each year's values are evidence of their yearly changes, (year,).
        noise: Their variance from chance alone, (year, column).
        terms: By name, as known at the start of each year and after the last; each broadcasts to
            (year + 1, column).
        signs: Likewise, what tells the size of the errors beside the volatility.
    """

    years: Array
    values: Array
    known: Array
    noise: Array
    terms: Mapping[str, Array]
    signs: Mapping[str, Array]

    def stacked(self, parts: Sequence[Array | float]) -> Array:
        """Terms or signs as (year + 1, column, part)."""
        shape = (len(self.years) + 1, self.values.shape[1])
        return np.stack([np.broadcast_to(part, shape) for part in parts], axis=-1)


def lately(values: Array, known: Array, memory: float) -> Array:
    """The mean of (year, column) values before each year and after the last, or 0 without any.

    Older years count less, and so do outliers, such as the year of a census correction.
    """
    weights = _weights(known, memory).astype(np.float32)
    total, columns = weights.sum(axis=1) + 1e-30, np.ascontiguousarray(values.T, np.float32)
    trust = np.broadcast_to(weights, (len(columns), *weights.shape))
    for _ in range(5):
        mean = (trust @ columns[..., None]) / (trust.sum(axis=-1, keepdims=True) + 1e-30)
        squares = (columns[:, None] - mean) ** 2
        variance = np.einsum("crt,crt->cr", trust, squares) / total + 1e-12
        trust = 4 * weights / (3 + squares / variance[..., None])
    return mean[..., 0].T.astype(float)


def average(values: Array, known: Array, memory: float) -> Array:
    """As `lately`, with outliers in full."""
    weights = _weights(known, memory)
    return ratio(weights @ values, weights.sum(axis=1, keepdims=True))


def _weights(known: Array, memory: float) -> Array:
    lag = np.arange(len(known) + 1)[:, None] - 1 - np.arange(len(known))
    since = lag - np.where(known & (lag >= 0), lag, len(known)).min(
        axis=1, keepdims=True, initial=len(known)
    )
    return np.where(known & (lag >= 0), memory ** np.maximum(since, 0), 0)


def expected(series: Series, learnt: xr.Dataset, past: Past, horizon: int) -> Array:
    """The values that are expected after the last year, (horizon, column)."""
    effects = _terms(series, past)[-1] * learnt[f"{series.name}_coefficients"].values
    return _fading(series, horizon) @ effects.T


def a_year_ahead(series: Series, learnt: xr.Dataset, past: Past) -> Array:
    """What was expected of each past year at its start, (year, column)."""
    return _terms(series, past)[:-1] @ learnt[f"{series.name}_coefficients"].values


def errors(
    series: Series,
    learnt: xr.Dataset,
    past: Past,
    volatility: Array,
    horizon: int,
    rng: np.random.Generator,
) -> Array:
    """Each future year's error, (draw, horizon, column), from (draw, column) volatilities."""
    own = np.log(volatility * learnt[f"{series.name}_surprise"].values)
    slopes, signs = learnt[f"{series.name}_error_slopes"].values, _signs(past)[-1]
    sizes = np.exp(own[..., None] * slopes[:, 0] + signs @ slopes[:, 1:].T)
    sizes[..., 1] *= series.widening
    tails = heavy_tails(volatility.shape, rng, _TAILS)
    shocks = mirrored_normal((len(volatility), horizon, *sizes.shape[1:]), rng)
    shocks *= (sizes * tails[..., None])[:, None]
    responses = _responses(series, learnt[f"{series.name}_error_memory"].values, horizon)
    lag = np.arange(horizon)[:, None] - np.arange(horizon)
    yearly = np.where(lag >= 0, np.diff(responses, prepend=0)[:, lag], 0)
    return yearly[0] @ shocks[..., 0] + yearly[1] @ shocks[..., 1]


def learn_series(series: Series, pasts: Sequence[Past]) -> xr.Dataset:
    """The coefficients, the usual surprise and its spread between populations, and the errors."""
    rows = [_examples(past) for past in pasts]
    terms = np.concatenate(
        [_terms(series, past)[at] for past, (at, _, _) in zip(pasts, rows, strict=True)]
    )
    signs = np.concatenate([_signs(past)[at] for past, (at, _, _) in zip(pasts, rows, strict=True)])
    ahead, sums = (np.concatenate([row[part] for row in rows]) for part in (1, 2))
    ends = np.concatenate([past.years[0] + row[0] for past, row in zip(pasts, rows, strict=True)])
    weights = 0.5 ** (((ends + ahead).max() - ends - ahead) / _HALF_LIFE)
    x = terms * _fading(series, HORIZONS[-1]).cumsum(axis=0)[ahead - 1, None]

    size = ahead[:, None] * np.ones_like(sums)
    for _ in range(2):  # the second time, the examples that are hard to foresee count less
        coefficients = _median_regression(x, sums, weights[:, None] / size, size)
        own = [_log_volatility(series, past, coefficients) for past in pasts]
        logs = np.concatenate([one[row[0]] for one, row in zip(own, rows, strict=True)])
        size = ahead[:, None] * np.exp(logs / 2)
    latest = np.array([one[-1] for one in own])
    predictors = np.concatenate([logs[..., None], signs], axis=-1)
    slopes, memory = _learn_errors(
        series, sums - x @ coefficients, ahead, predictors, weights * ahead
    )
    name = series.name
    return xr.Dataset(
        {
            f"{name}_coefficients": (f"{name}_term", coefficients),
            f"{name}_surprise": (f"{name}_column", np.exp(latest.mean(axis=0))),
            f"{name}_volatility_spread": max(np.sqrt(latest.var(axis=0).mean()), 0.5),
            f"{name}_error_slopes": (("error", f"{name}_sign"), slopes),
            f"{name}_error_memory": ("error", memory),
        },
        {
            f"{name}_term": [f"{term}, {memory:g}" for term, memory in series.effects],
            f"{name}_sign": ["log surprise", "constant", *pasts[0].signs],
            "error": ["sudden", "slow"],
        },
    )


def _terms(series: Series, past: Past) -> Array:
    return past.stacked([past.terms[name] for name, _ in series.effects])


def _signs(past: Past) -> Array:
    return past.stacked([1.0, *past.signs.values()])


def _fading(series: Series, horizon: int) -> Array:
    return np.array([memory for _, memory in series.effects]) ** np.arange(horizon)[:, None]


def _responses(series: Series, memory: Array, horizon: int) -> Array:
    """What a sudden and a slow shock have added to the running sum after each year, (2, year)."""
    years = np.arange(horizon)
    slow = np.convolve(memory[1] ** years, series.pull**years)[:horizon]
    return np.array([(memory[0] * series.pull) ** years, slow])


def _examples(past: Past) -> tuple[Array, Array, Array]:
    """Each jump-off's row and years ahead, and the sum of the values in those years."""
    count, running = len(past.years), np.vstack([0 * past.values[:1], past.values]).cumsum(axis=0)
    row, ahead = np.meshgrid(np.arange(count - 1, _FIRST_JUMP_OFF - 1, -_EVERY), HORIZONS)
    row, ahead = row[row + ahead <= count], ahead[row + ahead <= count]
    usable = past.known[row - 1] & past.known[row + ahead - 1]
    row, ahead = row[usable], ahead[usable]
    return row, ahead, running[row + ahead] - running[row]


def _median_regression(x: Array, y: Array, weights: Array, size: Array) -> Array:
    """Least absolute errors, by reweighted least squares with a slight ridge."""
    x, y, weights, size = x.reshape(-1, x.shape[-1]), y.ravel(), weights.ravel(), size.ravel()
    trust = weights / size
    for _ in range(_ROUNDS):
        xx = (x.T * trust) @ x
        coefficients = np.linalg.solve(xx + np.diag(_RIDGE * np.diag(xx) + 1e-9), (x.T * trust) @ y)
        missed = y - x @ coefficients
        trust = weights / np.hypot(missed, 0.3 * size * np.median(np.abs(missed) / size) + 1e-9)
    return coefficients


def _log_volatility(series: Series, past: Past, coefficients: Array) -> Array:
    """The log scale of the last years' Student-t surprises, (year + 1, column).

    It is the most likely value of what the PyMC models sample.
    """
    squares = (past.values - _terms(series, past)[:-1] @ coefficients) ** 2
    lag = np.arange(len(squares) + 1)[:, None] - 1 - np.arange(len(squares))
    within = (past.known & (lag >= 0) & (lag < VOLATILITY_YEARS))[..., None]
    noise, count = past.noise + series.least**2, np.maximum(within.sum(axis=1), 1)
    variance, columns = (within * squares).sum(axis=1) / count, squares.shape[1]
    for _ in range(_ROUNDS):
        distance = (squares / (variance[:, None] + noise)).sum(axis=-1, keepdims=True)
        trust = (DEGREES_OF_FREEDOM + columns) / (DEGREES_OF_FREEDOM + distance)
        variance = (within * (trust * squares - noise)).sum(axis=1) / count
        variance = np.maximum(variance, (within * noise).sum(axis=1) / count / 2 + 1e-12)
    return np.log(variance) / 2


def _learn_errors(
    series: Series, missed: Array, ahead: Array, predictors: Array, weights: Array
) -> tuple[Array, Array]:
    """By maximum likelihood: the (2, predictor) slopes of the log sizes, and the two memories."""
    columns = missed.shape[1]
    squares, x = missed.ravel() ** 2, predictors.reshape(-1, predictors.shape[-1])
    at, weights = np.repeat(ahead - 1, columns), np.repeat(weights / weights.sum(), columns)
    start = np.zeros((2, x.shape[1] + 1))
    start[:, 0], start[:, 1], start[:, -1] = 0.6, -1, 1.5

    def growth(logits: Array) -> Array:
        return (_responses(series, expit(logits), HORIZONS[-1]) ** 2).cumsum(axis=1)

    def cost(flat: Array) -> tuple[float, Array]:
        theta = flat.reshape(start.shape)
        grown = growth(theta[:, -1])
        parts = np.exp(2 * theta[:, :-1] @ x.T) * grown[:, at]
        variance = parts.sum(axis=0)
        spread = squares / variance / _TAILS
        value = weights @ (np.log(variance) + (_TAILS + 1) * np.log1p(spread))
        slope = parts * (weights * (1 - (_TAILS + 1) * spread / (1 + spread)) / variance)
        by_memory = np.log(growth(theta[:, -1] + 1e-6) / grown) / 1e-6
        gradient = np.column_stack([2 * slope @ x, (slope * by_memory[:, at]).sum(axis=1)])
        apart = 0.003 * (theta - start)  # a weak prior, for a reference of few populations
        return value + (apart * (theta - start)).sum(), (gradient + 2 * apart).ravel()

    bounds = [(0, 1.2), *[(-8, 8)] * (x.shape[1] - 1), (-2, 4)] * 2
    found = minimize(cost, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds).x
    theta = found.reshape(start.shape)
    return theta[:, :-1], expit(theta[:, -1])
