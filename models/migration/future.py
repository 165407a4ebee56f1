"""The migration model's future: net rates and their ages, and the migrants that they give.

Those who go are a share of the people of their age, so they can never be more than there are. Those
who come keep the ages of today's arrivals, whatever becomes of the population that they join.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array, knot_weights, ratio
from forecast.models.model import Values
from forecast.models.reference.people.moves import (
    BAND_STARTS,
    PATTERN,
    PER,
    RATE,
    departures,
    own_mobility,
    own_terms,
    pattern_past,
    rate_past,
)
from forecast.models.reference.people.series import Past, errors, expected
from forecast.models.series.observing import future
from forecast.reconstruction.history import PeopleHistory
from forecast.reconstruction.standards import AGES, OLDEST

MOST_LEAVING = 0.5  # of an age, in a year
_HIGHEST_RATE = 80  # per 1,000: rates are drawn in as they near this
_SETTLED = 60  # the age from which those who come are in step with those who are there
_PATTERN_YEARS = 30
_EDGES = np.append(BAND_STARTS, OLDEST + 1)
_BANDS = knot_weights(AGES, (_EDGES[1:] + _EDGES[:-1] - 1) / 2).T


def simulate(
    values: Values,
    history: PeopleHistory,
    learnt: xr.Dataset,
    horizon: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """The net rate, (draw, year), and the errors of the bands' departures, (draw, year, band)."""
    past = pattern_past(history, own_mobility(history, learnt["mobility"].values))
    streams = rng.spawn(2)  # so that a longer forecast begins with the same draws
    rates = future(RATE, learnt, rate_past(history), values, horizon, streams[0])[..., 0]
    bands = errors(PATTERN, learnt, past, values["pattern_volatility"], horizon, streams[1])
    return _drawn_in(rates), _drawn_in(bands)


def pattern(history: PeopleHistory, learnt: xr.Dataset, horizon: int) -> tuple[Array, Array]:
    """Who moves, (sex, age), and each age's expected departure from that, (year, sex, age)."""
    mobility = own_mobility(history, learnt["mobility"].values)
    rows = np.flatnonzero(history.has_migrants_ages)[-_PATTERN_YEARS:]
    by_age = departures(history, mobility)[rows].reshape(len(rows), mobility.size)
    known = np.ones(len(rows), bool)
    past = Past(history.years[rows], by_age, known, 0 * by_age, own_terms(by_age, known), {})
    return mobility, expected(PATTERN, learnt, past, horizon).reshape(horizon, *mobility.shape)


@dataclass(frozen=True)
class Migrants:
    """A year's net migrants, as `project_cohort_component` asks for them.

    Attributes:
        base: The people at the start, (sex, age).
        mobility: Who moves, (sex, age).
        departures: The expected, (year, sex, age).
        rates: The net rates, (draw, year).
        bands: The errors of the departures, (draw, year, band).
        numbers: Net migrants beside those of the `rates`, (year,).
    """

    base: Array
    mobility: Array
    departures: Array
    rates: Array
    bands: Array
    numbers: Array

    def __call__(self, year: int, staying: Array) -> Array:
        """From the people who would be there without migration, (draw, sex, age)."""
        now, then = staying.sum(axis=(-2, -1), keepdims=True), self.base.sum()
        # Arrivals grow more slowly than the population does, or they would feed on themselves.
        hosts = np.minimum(now, np.sqrt(now * then))
        rate = self.rates[:, year, None, None] / PER
        wanted = rate * np.where(rate > 0, hosts, now) + self.numbers[year]
        usual = hosts * (self.base / then)
        usual[..., _SETTLED:] = staying[..., _SETTLED:]
        apart = (self.departures[year] + (self.bands[:, year] @ _BANDS)[:, None]) / PER
        net = apart * np.where(apart > 0, usual, staying)
        rest = wanted - net.sum(axis=(-2, -1), keepdims=True)
        movers = np.where(rest > 0, usual, staying) * self.mobility
        net += movers * ratio(rest, movers.sum(axis=(-2, -1), keepdims=True))
        return np.maximum(net, -MOST_LEAVING * staying, out=net)


def _drawn_in(rates: Array) -> Array:
    return _HIGHEST_RATE * np.tanh(rates / _HIGHEST_RATE)
