"""A region's share of the whole's people in the years ahead: as expected, and in each draw.

The expected shares of all regions move on together, and add up to 1. A draw's share is the expected
one times exp(l + c), where l sums the shocks that a cohort has met, from its births on, and c is
the chance of its single moves and deaths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array, single, to_bits
from forecast.models.regions.moves import BANDS, KNOTS, MOBILITY, Moves, chance_of, relative

_PATTERN_LEFT = 0.995  # a year later
_LEVEL_KEPT, _LEVEL_LEFT = 0.65, 0.97
_RECENT_KEPT, _RECENT_LEFT = 0.5, 0.7
_RETURN = 0.025  # to a region's usual ages, a year and at mean mobility
_SHOCK_MEMORY = 0.45
_OWN_LASTING, _SHARED_LASTING = 0.3, 0.1  # of a region's shocks, and of the regions' spread
_LASTING_LEFT = 0.97
_MOST_CHANCE = 0.6
_STEPS = 8  # of a standard deviation, in which draws are kept
_DRAWS = 500  # at a time, which stay in the processor's cache

# Given a year's place and all regions' expected people at its end, those with known changes.
Changed = Callable[[int, Array], Array]


@dataclass(frozen=True)
class Expected:
    """All regions' expected futures.

    Attributes:
        shares: Of the whole's people on 1 January, from the base on, (region, year, sex, age).
        births: Of the whole's births, (region, year), if fertility's departures stay as they are.
    """

    shares: Array
    births: Array


def expected_shares(
    moves: Moves, base: Array, whole: Array, excess: Array, fertility: Array, changed: Changed
) -> Expected:
    """Move all regions on from their `base` shares.

    Args:
        moves: What has been learnt.
        base: (region, sex, age).
        whole: The whole's mean people, (year, sex, age).
        excess: The regions' hazards of death beyond the whole's, (region, sex, age).
        fertility: Their rates, (region, age), in any unit and at all ages.
        changed: Adds the changes that are known.
    """
    shares = np.empty((len(base), *whole.shape), np.float32)
    births = np.empty((len(base), len(whole) - 1))
    shares[:, 0] = now = base
    for year, (start, end) in enumerate(zip(whole + 1e-6, whole[1:] + 1e-6, strict=False)):
        born = (now[:, 0] * start[0] * fertility).sum(axis=-1) + 1e-9
        births[:, year] = born / born.sum()
        unusual = np.clip(relative(now, start) - moves.usual, -1, 1)
        now = np.roll(now * np.exp(-_RETURN * MOBILITY * unusual), 1, axis=-1)
        now[..., 0] = births[:, year, None]
        level = _LEVEL_KEPT * _LEVEL_LEFT**year * moves.level
        level += _RECENT_KEPT * _RECENT_LEFT**year * (moves.recent - moves.level)
        now *= np.exp(
            _PATTERN_LEFT**year * moves.pattern + level[:, None, None] * MOBILITY - excess
        )
        shares[:, year + 1] = now = changed(year, end * now / now.sum(axis=0)) / end
    return Expected(shares, births)


@dataclass(frozen=True)
class Outlook:
    """What one region's draws are made from.

    Attributes:
        shares: Its `Expected.shares`.
        births: Its `Expected.births`.
        shocks: Its `Moves.shocks`.
        spread: As in `Moves`.
        correlation: Likewise.
        whole: The whole's mean people, (year, sex, age).
        dying: The share of them that die in each year.
        mortality: The region's, over the whole's.
        seed: Of its own random numbers.
    """

    shares: Array
    births: Array
    shocks: Array
    spread: Array
    correlation: Array
    whole: Array
    dying: Array
    mortality: float
    seed: np.random.SeedSequence


def draw_shares(outlook: Outlook, mothers: Array, first_age: int, known: Array) -> xr.Dataset:
    """A region's draws, in the small form that `unfolded` takes and a file keeps.

    Args:
        outlook: The region's.
        mothers: The share of the whole's births that it would have with all of the whole's women
            of an age, (draw, year, age).
        first_age: That of `mothers`.
        known: Its share of the births where later totals give it, and else NaN, (draw, year).
    """
    count, years, _ = mothers.shape
    of_shocks, of_chance = map(np.random.default_rng, outlook.seed.generate_state(4).reshape(2, 2))
    people = outlook.shares * outlook.whole
    # Scaling to the whole takes back the more of a region's shocks, the larger it is.
    wider = 1 / (1 - min(people[0].sum() / outlook.whole[0].sum(), 0.3))
    passing = wider * outlook.shocks
    lasting = wider * np.hypot(_OWN_LASTING * outlook.shocks, _SHARED_LASTING * outlook.spread)
    step = np.hypot(passing, lasting) / _STEPS
    root = single(np.linalg.cholesky(outlook.correlation).T)
    memory, sizes = single(np.array([[[_SHOCK_MEMORY]], [[_LASTING_LEFT]]])), [passing, lasting]
    shocks = np.empty((count, years, len(KNOTS)), np.int8)
    state = np.zeros((2, count, len(KNOTS)), np.float32)
    for year in range(years):
        fresh = of_shocks.standard_normal(state.shape, np.float32) @ root
        state = memory * state + np.sqrt(1 - memory**2) * fresh if year else fresh
        shocks[:, year] = np.rint((state * single(np.divide(sizes, step))[:, None]).sum(axis=0))

    variance = np.zeros(people.shape)
    for year in range(years):
        grown = variance[year] + chance_of(people[year], outlook.dying[year])
        variance[year + 1, :, 1:] = grown[:, :-1]
    sexes, ages = people.shape[1:]
    # The cohorts are drawn from the oldest on, so that a longer forecast begins with the same ones.
    chance = of_chance.standard_normal((years + ages, count, sexes), np.float32)
    drawn = xr.Dataset(
        {
            "expected": (("day", "sex", "age"), single(outlook.shares)),
            "expected_births": ("year", single(outlook.births)),
            "shocks": (("draw", "year", "knot"), shocks),
            "shock_sizes": (("knot", "age"), single(step[:, None] * BANDS)),
            "chance": (("draw", "sex", "cohort"), np.rint(4 * chance[::-1].T).swapaxes(0, 1)),
            "chance_sizes": (
                ("day", "sex", "age"),
                single(np.minimum(np.sqrt(variance), _MOST_CHANCE) / 4),
            ),
            "dying": (
                ("year", "sex", "age"),
                single(outlook.mortality * outlook.dying * outlook.whole[:-1]),
            ),
            "births": (("draw", "year"), single(known).copy()),
        }
    )
    drawn["chance"] = drawn["chance"].astype(np.int8, order="C")
    fertile = slice(first_age, first_age + mothers.shape[-1])

    def born(some: slice, year: int, shares: Array) -> None:
        women = shares[:, year, 0, fertile] + shares[:, year + 1, 0, fertile]
        own = np.einsum("da,da->d", women, mothers[some, year]) / 2
        given = births[some, year]
        births[some, year] = to_bits(np.where(np.isnan(given), own, given) + 1e-12, 16)

    births = drawn["births"].values
    _shares(drawn.isel(sex=[0], age=slice(fertile.stop)), born)
    return drawn


def unfolded(drawn: xr.Dataset) -> dict[str, Array]:
    """A region's parts in the whole's `people`, `births` and `deaths`, before they are scaled.

    Saved files rest on this formula, which docs/saved-format.md states. It must not change.
    """
    shares = _shares(drawn, lambda *_: None)
    deaths = np.einsum("dysa,ysa->dys", shares[:, :-1], drawn["dying"].values) + np.float32(1e-12)
    return {"people": shares, "births": drawn["births"].values[..., None], "deaths": deaths}


def _shares(drawn: xr.Dataset, before_birth: Callable[[slice, int, Array], None]) -> Array:
    """(draw, day, sex, age). `before_birth` may fill in a year's births from the older ages."""
    names = ("expected", "expected_births", "shocks", "shock_sizes", "chance", "chance_sizes")
    expected, usual_births, shocks, shock_sizes, chance, chance_sizes = (
        drawn[name].values for name in names
    )
    (count, years), ages = shocks.shape[:2], expected.shape[-1]
    births, shares = drawn["births"].values, np.empty((count, *expected.shape), np.float32)
    for first in range(0, count, _DRAWS):
        some = slice(first, first + _DRAWS)
        own, luck = shares[some], single(chance[some])
        own[:, 0] = expected[0]
        met = np.zeros((len(own), years + ages), np.float32)
        for year in range(years):
            alive = slice(years - 1 - year, years - 1 - year + ages)
            met[:, alive] += single(shocks[some, year]) @ shock_sizes
            logs = luck[..., alive] * chance_sizes[year + 1]
            logs += met[:, None, alive]
            np.multiply(np.exp(logs, out=logs), expected[year + 1], out=own[:, year + 1])
            before_birth(some, year, own)
            surprise = births[some, year] / usual_births[year]
            own[:, year + 1, :, 0] *= surprise[:, None]
            met[:, alive.start] += np.log(surprise)
    return shares
