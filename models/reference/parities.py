"""How each parity's schedule departs from the course of all births together.

For each horizon, path and parity,

    the parity's change - the all-order change = terms × coefficients + error

The terms are the all-order changes themselves, and the last trends of both. So the regression
serves the expected course and its errors alike. Parities share a part of their moves in age.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.models.parameters import PATHS
from forecast.models.reference.errors import correlation_of
from forecast.models.reference.examples import HORIZONS, YEARS_BEFORE, first_year
from forecast.models.reference.history import YEARS_BACK
from forecast.models.reference.moves import Moves, observed_moves

PARITIES = 5
AHEAD = HORIZONS[HORIZONS <= 20]
_SPANS = ((0, 1), (1, 3), (3, 8), (8, 14))
TERMS = (
    *(f"coming {path}" for path in PATHS),
    *(f"{of} {path} {a} to {b}" for of in ("own", "all") for a, b in _SPANS for path in PATHS),
    "constant",
)
# A usual yearly change in each path. Terms are measured in these, and level off at four.
_UNIT = np.array([0.1, 0.007, 0.025])[:, None]
# Before any data: the error after one year, which grows as the years to this power.
_FIRST_ERROR, _GROWTH = np.array([0.05, 0.005, 0.012])[:, None], 0.75
# Prior sizes of the coefficients, in usual departures: the coming changes', trends' and constant's.
_SIZES = np.array([0.08] * 3 + [0.06] * 24 + [0.13])
# The part of a coefficient's prior variance that all parities share, by path. If one parity's level
# gains on the whole, another's mostly loses.
_SHARED = (0.7, 0.7, 0.2)
_HALF_LIFE = 30  # years after which an example counts half


def terms_of(whole: Moves, own: Moves) -> Array:
    """The trends and the constant, for each year as a jump-off: (year, term, parity).

    The first row is the year before any change. A trend counts as far as its births bear it out.
    """
    trends = []
    for changes, noise in ((own.changes - whole.changes, own.noise), (whole.changes, whole.noise)):
        padding = [(YEARS_BACK, 0), (0, 0), (0, 0)]
        total, noise = np.pad(changes, padding).cumsum(axis=0), np.pad(noise, padding, "edge")
        now = np.arange(YEARS_BACK - 1, len(total))
        for a, b in _SPANS:
            trend = (total[now - a] - total[now - b]) / (b - a) / _UNIT
            trend = trend / (1 + noise[now - a] / ((b - a) * _UNIT) ** 2)
            trends.append(np.broadcast_to(4 * np.tanh(trend / 4), (len(now), *own.noise.shape[1:])))
    return np.hstack([*trends, np.ones_like(trends[0][:, :1])])


def departures_by_year(learnt: xr.Dataset, terms: Array, years: int) -> tuple[Array, Array]:
    """What the regression says of the years after jump-offs with (..., term, parity) `terms`.

    Returns each parity's expected departure, (..., year, path, parity), and its response to each
    of the all-order changes, (year, path, parity, path). Past the last horizon both stay.
    Without birth order, the one parity is the whole.
    """
    coefficients = learnt["parity_coefficients"].values[:, :, : terms.shape[-1]]
    coefficients = coefficients * (terms.shape[-1] > 1)
    ahead, coming = np.minimum(np.arange(1, years + 1), AHEAD[-1]), len(PATHS)
    knots = np.einsum("hkpi,...ip->...hkp", coefficients[..., coming:], terms)
    response = PchipInterpolator(AHEAD, coefficients[..., :coming])(ahead)
    return PchipInterpolator(AHEAD, knots, axis=-3)(ahead), response + np.eye(coming)[:, None]


def with_parities(learnt: xr.Dataset) -> xr.Dataset:
    """A reference's parameters. Those of format 1 have learnt nothing about parities."""
    return learnt if "parity_coefficients" in learnt else learnt.assign(learn_parities([]))


def learn_parities(populations: Sequence[FertilityData]) -> xr.Dataset:
    """The regression and its errors. Without populations, all parities follow the whole."""
    since = first_year(populations) if populations else 0
    parts = [_examples(data, since) for data in populations]
    coefficients = np.zeros((len(AHEAD), len(PATHS), PARITIES, len(TERMS)))
    sizes = np.tile(_FIRST_ERROR * AHEAD[:, None, None] ** _GROWTH, PARITIES)
    standard = [np.zeros((0, len(PATHS) * PARITIES))]
    for at, ahead in enumerate(AHEAD):
        if at:  # a horizon without examples goes on from the one before
            coefficients[at] = coefficients[at - 1]
            sizes[at] = sizes[at - 1] * (ahead / AHEAD[at - 1]) ** _GROWTH
        rows = [_at_horizon(part, ahead) for part in parts]
        if sum(len(one[0]) for one in rows) > 10:
            year, x, y, noise = map(np.concatenate, zip(*rows, strict=True))
            weight = 0.5 ** ((year.max() - year) / _HALF_LIFE) / (1 + ahead / 2)
            coefficients[at], sizes[at], missed = _regress(x, y, noise, weight, sizes[at])
            if 3 <= ahead <= 10:
                standard.append(missed.reshape(len(y), -1))
    errors = np.concatenate(standard)
    paths = ("parity_horizon", "path", "parity")
    return xr.Dataset(
        {
            "parity_coefficients": ((*paths, "parity_term"), coefficients),
            "parity_error": (paths, sizes),
            "parity_error_correlation": (
                ("parity_path", "other_parity_path"),
                correlation_of(errors, np.full(len(errors), 0.1)),
            ),
        },
        {
            "parity_horizon": AHEAD,
            "path": list(PATHS),
            "parity": np.arange(PARITIES),
            "parity_term": list(TERMS),
        },
    )


def _examples(data: FertilityData, since: int) -> tuple[Array, ...]:
    """By year: the terms, the sums of the all-order changes and of the departures, and noise."""
    whole, own = observed_moves(data)
    first = np.searchsorted(data.years, max(since, data.years[0]) + YEARS_BEFORE)
    # An open parity below the last is unlike the closed one of its number, and says nothing.
    kept = len(data.orders) - (len(data.orders) < PARITIES)
    before, lacking = [(1, 0), (0, 0), (0, 0)], [(0, 0), (0, 0), (0, PARITIES - kept)]
    arrays = (
        np.pad(terms_of(whole, own)[..., :kept], lacking),
        np.pad(whole.changes, before).cumsum(axis=0),
        np.pad(np.pad(own.changes - whole.changes, before).cumsum(axis=0)[..., :kept], lacking),
        np.pad(np.pad(own.noise, before, "edge")[..., :kept], lacking, constant_values=1e6),
    )
    return data.years[first:], *(one[first:] for one in arrays)


def _at_horizon(examples: tuple[Array, ...], ahead: int) -> tuple[Array, ...]:
    years, terms, whole, apart, noise = examples
    coming = np.tile(whole[ahead:] - whole[:-ahead], PARITIES)
    x = np.hstack([coming, terms[:-ahead]])
    return years[:-ahead], x, apart[ahead:] - apart[:-ahead], (noise[ahead:] + noise[:-ahead]) / 2


def _regress(
    x: Array, y: Array, noise: Array, weight: Array, first_size: Array
) -> tuple[Array, Array, Array]:
    """Coefficients, (path, parity, term); the errors' size without noise; and standard errors.

    `x` is (example, term, parity), and `y` and `noise` are (example, path, parity).
    """
    spread = np.ones(len(TERMS))
    spread[: len(PATHS)] = np.sqrt(np.mean(x[:, : len(PATHS), 0] ** 2, axis=0)) + 1e-6
    x, weight = x / spread[:, None], weight[:, None, None]
    between = [np.linalg.inv(one + (1 - one) * np.eye(PARITIES)) for one in _SHARED]
    prior = np.array([np.kron(one, np.diag(_SIZES**-2)) for one in between])
    errors, size = y, _size(y, noise, weight, first_size)
    unit = np.sqrt(size.mean(axis=-1, keepdims=True) * size)  # partly the parity's own
    for _ in range(3):
        variance = size**2 + noise
        trust = weight / variance / np.sqrt(1 + errors**2 / variance / 2) * unit**2
        products = np.einsum("nkp,nip,njp->kpij", trust, x, x, optimize=True)
        precision = np.einsum("kpij,pq->kpiqj", products, np.eye(PARITIES))
        score = np.einsum("nkp,nip->kpi", trust * y / unit, x)
        found = np.linalg.solve(
            precision.reshape(prior.shape) + prior, score.reshape(len(PATHS), -1, 1)
        )
        found = found.reshape(score.shape) * unit[..., None]
        errors = y - np.einsum("nip,kpi->nkp", x, found)
        size = _size(errors, noise, weight, first_size)
    return found / spread, size, errors / np.sqrt(size**2 + noise)


def _size(errors: Array, noise: Array, weight: Array, first: Array) -> Array:
    """The standard deviation that the mean absolute error implies, apart from the noise."""
    size = first
    for _ in range(20):
        trust = weight * size**2 / (size**2 + noise)
        standard = np.abs(errors) / np.sqrt(size**2 + noise) * np.sqrt(np.pi / 2)
        size = size * ((trust * standard).sum(axis=0) + 2 * first / size) / (trust.sum(axis=0) + 2)
    return size
