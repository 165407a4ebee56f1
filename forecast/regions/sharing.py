"""Sharing out each draw of the whole's births among its regions.

Each region draws Poisson births of its own, from the whole's rates and its departures. In every
draw, year, age and birth order they are then scaled by one factor, so that they add up to the
whole's. A region so needs only its own births and the sum of them all, and none is held in memory.

Arrays of draws are (draw, year, age, order), with the chains end to end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecast.arrays import Array, ratio, single
from forecast.data import FertilityData
from forecast.demography.parity import parity_history
from forecast.latest.totals import Latest
from forecast.models.future.poisson import poisson_quantile
from forecast.models.model import Values
from forecast.models.regions.future import future_departures
from forecast.projection.kohler_ortega import follow_rates
from forecast.regions.latest import brought_up_to_date

_DRAWS = 100  # at a time, which stay in the processor's cache
_MOST_RAISED = 2


@dataclass(frozen=True)
class SharedFuture:
    """What all regions take from the whole's forecast.

    Attributes:
        rates: The draws of all birth orders together, (draw, year, age).
        intensities: The draws by parity, if the regions have birth order.
        curves: Those along which regions depart, (year, age, component).
        parameters: Of the regions' model, each as (draw, component).
        noise: Whether there are shocks, and chance in the births.
        counted: `counted_per_birth` of the whole, (draw, year), if it has later totals of births.
        raised: What keeps regions at their own later figures when all are scaled, (draw, year).
        factor: That of a first `Scaling`. It differs by age, for which those regions then allow.
    """

    rates: Array
    intensities: Array | None
    curves: Array
    parameters: Values
    noise: bool
    counted: Array | None = None
    raised: Array | None = None
    factor: Array | None = None


@dataclass(frozen=True)
class OwnFuture:
    """What one region brings.

    Attributes:
        data: What was observed.
        women: Its woman-years ahead, (year, age).
        states: Its `departure` and `trend` at the jump-off, each as (draw, component).
        log_size: Against a region of middling size.
        parity_factors: The gamma distribution of factors on its intensities, with birth order.
        seed: Of its own random numbers.
        latest: Its own later figures, if it has any.
    """

    data: FertilityData
    women: Array
    states: Values
    log_size: float
    parity_factors: tuple[Array, Array] | None
    seed: np.random.SeedSequence
    latest: Latest | None = None

    @property
    def known_years(self) -> int:
        """How many of the first years its later figures reach."""
        return 0 if self.latest is None else self.latest.last_year - self.latest.jump_off


def future_shares(regions: Sequence[FertilityData]) -> Array:
    """Each region's share of the women ahead, (region, age): the one that it has at the jump-off.

    Students and young families move in and out, so a region keeps its ages more than its cohorts.
    An age without women takes after its neighbours.
    """
    last = [(data.ages, data.exposure[-1]) for data in regions]
    women = np.array([np.interp(ages, ages[own > 0], own[own > 0]) for ages, own in last])
    return women / women.sum(axis=0)


def own_births(shared: SharedFuture, own: OwnFuture) -> Array:
    """A region's births before they are scaled. The same arguments give the same births."""
    shocks, chance = map(np.random.default_rng, own.seed.generate_state(4).reshape(2, 2))
    count, horizon, _ = shared.rates.shape
    departures = future_departures(
        {**shared.parameters, **own.states}, own.log_size, horizon, shocks, noise=shared.noise
    )
    births = np.empty(
        (*shared.rates.shape, len(own.data.orders)), np.uint32 if shared.noise else np.float32
    )
    if own.parity_factors is not None:
        shape, rate = own.parity_factors
        factors = shocks.gamma(shape, 1 / rate, (count, 1, 1, len(shape)))
        shares = parity_history(own.data).reached[-1]
    curves = shared.curves.swapaxes(-1, -2).astype(np.float32)
    for first in range(0, count, _DRAWS):
        some = slice(first, first + _DRAWS)
        rates = shared.rates[some] * np.exp(departures[:, some] @ curves).swapaxes(0, 1)
        if shared.intensities is None:
            rates = rates[..., None]
        else:
            rates = follow_rates(shares, shared.intensities[some] * factors[some], rates).rates
        expected = rates * single(own.women[..., None])
        if shared.noise:  # year by year, so that a later what-if leaves the earlier years alone
            mean = single(expected.swapaxes(0, 1))
            luck = chance.spawn(1)[0].random(mean.shape, np.float32)
            expected = poisson_quantile(luck, mean).swapaxes(0, 1)
        births[some] = expected
    if own.latest is not None:
        seed = np.random.SeedSequence(own.seed.generate_state(6)[4:])
        births = brought_up_to_date(births, own.women, own.latest, own.data, shared.counted, seed)
        known = births[:, : own.known_years]
        counted = known.sum(axis=(2, 3), keepdims=True)
        if shared.raised is not None:
            known *= shared.raised[:, : own.known_years, None, None]
        if shared.factor is not None:
            scaled = known * shared.factor[:, : own.known_years]
            known *= ratio(counted, scaled.sum(axis=(2, 3), keepdims=True), 1)
        return births
    return births.astype(np.min_scalar_type(births.max())) if shared.noise else births


def births_of_all(shared: SharedFuture, block: Sequence[OwnFuture]) -> Array:
    """The sum of some regions' `own_births`."""
    is_counted = shared.noise and shared.raised is None
    total = own_births(shared, block[0]).astype(np.uint32 if is_counted else float)
    for own in block[1:]:
        total += own_births(shared, own)
    return total


def known_and_other(shared: SharedFuture, block: Sequence[OwnFuture]) -> Array:
    """Some regions' own births with later figures of their own, and without, (2, draw, year)."""
    found = np.zeros((2, *shared.rates.shape[:2]))
    for own in block:
        births, known = own_births(shared, own).sum(axis=(2, 3), dtype=float), own.known_years
        found[0, :, :known] += births[:, :known]
        found[1, :, known:] += births[:, known:]
    return found


def leaving_known(shared: SharedFuture, women: Array, known: Array, other: Array) -> SharedFuture:
    """So that only the `other` births are scaled: they make up what the `known` leave."""
    raised = ratio(other, (shared.rates * women).sum(axis=-1) - known, _MOST_RAISED)
    return replace(shared, raised=np.clip(raised, 1 / _MOST_RAISED, _MOST_RAISED))


@dataclass(frozen=True)
class Scaling:
    """From a region's own births to its share of the whole's.

    Attributes:
        factor: The whole's births over the sum of the regions' own.
        unclaimed: The whole's rate where no region drew a birth, which all regions then get.
    """

    factor: Array
    unclaimed: Array

    @classmethod
    def of(cls, rates: Array, women: Array, summed: Array) -> "Scaling":
        """From the whole's rates and women, and the sum of the regions' own births."""
        factor = ratio(rates * women[..., None], summed)
        return cls(factor.astype(np.float32), np.where(summed > 0, 0, rates).astype(np.float32))

    def rates(self, births: Array, women: Array) -> Array:
        """The rates of a region or a group, from its own births and its women."""
        rates = np.multiply(births, self.factor, dtype=np.float32)
        rates /= women[..., None].astype(np.float32)
        rates += self.unclaimed
        return rates
