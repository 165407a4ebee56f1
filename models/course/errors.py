"""Future errors around the course, of the sizes that the reference has learnt.

Each is a walk whose steps repeat each other. How much they do follows from how fast the errors
grow: a series that is easy to foresee one year ahead and hard ten years ahead is a smooth one.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import xarray as xr

from forecast.arrays import Array, knot_weights
from forecast.models.future.age_noise import momentum
from forecast.models.future.slumps import SLUMPS, slumps
from forecast.models.reference.course import Course, at_level
from forecast.models.reference.errors import SERIES_OF
from forecast.models.reference.parities import AHEAD
from forecast.models.shocks import heavy_tails, mirrored_normal

_PERSISTENCES = np.linspace(0, 0.98, 50)
# Of the course's reversion. With all of it, a walk as wide as the errors would swing too fast.
_DRAWN_BACK = 0.35
_MATCHED_YEARS = 12  # over which a walk's spread is matched to the errors' sizes
_TRUSTED, _UNSETTLED = 15, 40  # years; see `_in_transition`
_REPLACEMENT = 1.9, 2.3  # the TFRs between which a transition comes to its end


def all_order_errors(
    learnt: xr.Dataset,
    course: Course,
    volatility: Array,
    assumed: Mapping[str, float],
    rng: np.random.Generator,
) -> Array:
    """In the log TFR and in the groups' log rates once that is known, (draw, year, series).

    `volatility` is the TFR's and the schedule's, (draw, 2). The errors have the skew and the tails
    that the reference's had, unless slumps are asked for in their place.
    """
    count, years, reversion = len(volatility), len(course.tfr), float(learnt["reversion"])
    ahead, knots = np.arange(1, max(years, _MATCHED_YEARS) + 1), learnt["horizon"].values
    # Past the last horizon, a population's errors are those of the level that it had by then.
    level = course.start + np.pad(course.tfr, (knots[-1], _MATCHED_YEARS))[: len(ahead)]
    typical = np.log(at_level(learnt["typical_error"], level))
    size = np.exp(np.einsum("th,ths->ts", _between(knots, ahead), typical))
    size[:, 0] = _in_transition(size[:, 0], course)
    # Nothing draws the ages at birth back, so their errors grow at least as a random walk's do.
    root = np.sqrt(ahead)[:, None]
    size[:, 1:] = np.maximum.accumulate(size[:, 1:] / root) * root

    normal, falls = rng.spawn(2)
    between = np.linalg.cholesky(learnt["error_correlation"].values)
    scores = mirrored_normal((count, years, len(between)), normal) @ between.T
    power, errors = volatility_power(learnt, len(ahead), assumed), np.empty(scores.shape)
    for kind, series in enumerate(map(SERIES_OF.get, learnt["kind"].values)):
        own = np.log(volatility[:, kind, None, None]) * power[:, series]
        log_size = (np.log(size[:, series]) + own).mean(axis=-1)
        scores[..., series] = _walks(
            scores[..., series], log_size, 0.0 if kind else reversion * _DRAWN_BACK
        )
        errors[..., series] = (size[:, series] * np.exp(own))[:, :years]
    errors[..., 0] = np.hypot(errors[..., 0], 0.8 * course.unsure)

    grid, shapes = learnt["normal_score"].values, learnt["error_quantiles"].values.copy()
    if has_slumps := bool(SLUMPS.keys() & assumed.keys()):
        shapes[0] = np.sign(grid) * np.maximum(shapes[0], shapes[0, ::-1])
    for at, quantiles in enumerate(shapes):
        own = scores[..., at]
        slope = (quantiles[-1] - quantiles[0]) / (grid[-1] - grid[0])
        beyond = slope * (own - np.clip(own, grid[0], grid[-1]))
        errors[..., at] *= np.interp(own, grid, quantiles) + beyond
    if has_slumps:
        stated = {name: assumed.get(name, one.default) for name, one in SLUMPS.items()}
        errors[..., 0] += slumps(count, years, stated, falls) @ momentum(years, 0, reversion).T
    errors[..., 0] = _below_the_highest(errors[..., 0], learnt, course)
    return errors


def parity_errors(
    learnt: xr.Dataset, shape: tuple[int, int, int], rng: np.random.Generator
) -> Array:
    """In each parity's departure from the whole, (draw, year, path, parity)."""
    (count, years, parities), reversion = shape, float(learnt["reversion"])
    ahead = np.arange(1, max(years, _MATCHED_YEARS) + 1)
    sizes = np.log(learnt["parity_error"].values[..., :parities])
    log_size = np.tensordot(_between(AHEAD, ahead), sizes, 1)
    kept = np.arange(sizes.shape[1] * learnt.sizes["parity"]) % learnt.sizes["parity"] < parities
    between = np.linalg.cholesky(learnt["parity_error_correlation"].values[np.ix_(kept, kept)])
    tails = heavy_tails((count, 1, 1), rng) * np.sqrt(0.7)  # which keeps the mean absolute size
    scores = tails * mirrored_normal((count, years, len(between)), rng) @ between.T
    walks = _walks(scores, log_size[None, ..., :2].mean(axis=(2, 3)), reversion * _DRAWN_BACK)
    return walks.reshape(count, years, -1, parities) * np.exp(log_size[:years])


def volatility_power(learnt: xr.Dataset, years: int, assumed: Mapping[str, float]) -> Array:
    """How much of a population's calm or storm shows in each year's errors, (year, series)."""
    ahead = np.arange(1, years + 1)
    power = _between(learnt["horizon"].values, ahead) @ learnt["volatility_power"].values
    if "volatility_memory" in assumed:
        power[:] = (np.cumsum(assumed["volatility_memory"] ** (ahead - 1)) / ahead)[:, None]
    return power


def _between(knots: Array, ahead: Array) -> Array:
    """The weights, (year, knot), that interpolate in log years and keep the last knot's value."""
    return knot_weights(np.log(ahead), np.log(knots))


def _walks(steps: Array, log_size: Array, reversion: float) -> Array:
    """Walks of unit variance from standard normal (draw, year, series) steps.

    Each draw's is the one that would by itself grow most like its (draw, year) sizes.
    """
    years = steps.shape[1]
    spread = _spread(reversion, max(years, _MATCHED_YEARS))
    apart = log_size[:, None, :_MATCHED_YEARS] - np.log(spread[:, :_MATCHED_YEARS])
    nearest = apart.var(axis=-1).argmin(axis=1)
    persistence = _PERSISTENCES[nearest, None]
    walks, pace = np.swapaxes(steps, 0, 1).copy(), steps[:, 0]
    for year in range(1, years):
        pace = persistence * pace + walks[year]
        walks[year] = (1 - reversion) * walks[year - 1] + pace
    return np.swapaxes(walks, 0, 1) / spread[nearest, :years, None]


@lru_cache
def _spread(reversion: float, years: int) -> Array:
    """The standard deviation of such walks, (persistence, year)."""
    return np.array(
        [np.linalg.norm(momentum(years, one, reversion), axis=1) for one in _PERSISTENCES]
    )


def _in_transition(size: Array, course: Course) -> Array:
    """The log TFR's typical errors, (year,), which keep growing while a transition is unfinished.

    Nobody knows how fast it will go or where it will end, and the few decades of examples that
    the far horizons have cannot show that. So from `_TRUSTED` years on, errors grow at least as a
    random walk's do. That lasts until `_UNSETTLED` years after the course has reached replacement.
    """
    if len(size) <= _TRUSTED:
        return size
    ahead = np.arange(1, len(size) + 1)
    walk = size[_TRUSTED - 1] * np.sqrt(np.minimum(ahead, _UNSETTLED) / _TRUSTED)
    earlier = np.exp(course.start + np.pad(course.tfr, (_UNSETTLED, 0))[: len(size)])
    weight = np.interp(earlier, _REPLACEMENT, [0, 1]) * (ahead > _TRUSTED)
    return size * np.maximum(walk / size, 1) ** weight


def _below_the_highest(errors: Array, learnt: xr.Dataset, course: Course) -> Array:
    """Errors in the log TFR, whose rises level off toward the highest TFR that has been seen."""
    highest = max(np.log(learnt["tfr_range"].values[1]), course.start + 0.1, np.log(8))
    room = np.maximum(highest - course.start - course.tfr, 0.1)
    return np.where(errors > 0, room * np.tanh(errors / room), errors)
