"""The series of migration: the net rate, and how each band of ages departs from its usual share.

With N the people of all ages, P those of one sex and age, and π the shares of the usual migrants,

    net migrants(sex, age) = rate × N × π(sex, age) + departure(sex, age) × P(sex, age)

Rates and departures are per 1,000 people a year.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from forecast.arrays import Array, ratio
from forecast.models.parameters import LABELS
from forecast.models.reference.people.series import Past, Series, average, lately
from forecast.reconstruction.history import PeopleHistory

PER = 1000
BAND_STARTS = np.array([int(band.rstrip("+").split("-")[0]) for band in LABELS["age_band"]])
RATE = Series(
    "migration",
    (
        ("constant", 1),
        ("long-lived", 1),
        ("long-lived", 0.85),
        ("long-run level", 1),
        ("long-run level", 0.85),
        ("own level", 0.93),
        ("last departure", 0.87),
    ),
    pull=0.965,
    least=0.1,
    widening=1.55,
)
PATTERN = Series(
    "pattern",
    (("own level", 0.997), ("own level", 0.85), ("last departure", 0.85)),
    pull=0.975,
    least=0.1,
    widening=1.3,
)
_LARGE = 4  # a departure beyond this is mostly gone in a year
_EXODUS = 15  # no population goes on losing more than this
_FIRMNESS = 30  # of the usual shares: the sum of squared rates at which a population's count half
_SMALLEST = (100_000, 300_000)  # people: about the fewest that a reference's countries have
_FEW = 20  # people, added to an age's so that its rates stay finite


def rate_past(history: PeopleHistory) -> Past:
    """That of `RATE`."""
    totals = history.people.sum(axis=(1, 2))[:, None]
    rates = PER * history.net_migration.sum(axis=(1, 2))[:, None] / totals[:-1]
    known = history.has_migration
    terms = own_terms(rates, known, is_total=True)
    lives = history.life_expectancy.mean(axis=1, keepdims=True)
    lives = np.vstack([lives[:1], lives])
    terms["long-lived"] = np.clip((np.maximum.accumulate(lives) - 70) / 10, 0, 1.2)
    terms["long-run level"] = _LARGE * np.tanh(lately(rates, known, 0.98) / _LARGE)
    terms["constant"] = np.ones(1)
    signs = _signs(rates, known, terms, totals)
    return Past(history.years, rates, _evidence(history, known), 0 * rates, terms, signs)


def pattern_past(history: PeopleHistory, mobility: Array) -> Past:
    """That of `PATTERN`, with a column for each band."""
    people = np.add.reduceat(history.people[1:].sum(axis=1), BAND_STARTS, axis=-1) + _FEW
    apart = np.add.reduceat(beyond_shares(history, mobility).sum(axis=1), BAND_STARTS, axis=-1)
    values, known = PER * apart / people, history.has_migrants_ages
    terms = own_terms(values, known)
    signs = _signs(values, known, terms, history.people.sum(axis=(1, 2))[:, None])
    return Past(history.years, values, _evidence(history, known), 0 * values, terms, signs)


def own_terms(values: Array, known: Array, *, is_total: bool = False) -> dict[str, Array]:
    """A series' own level, and its last year's departure from that, which is softly limited."""
    level, last = lately(values, known, 0.9), average(values, known, 0)
    level = np.maximum(level, _EXODUS * np.tanh(level / _EXODUS)) if is_total else level
    return {"own level": level, "last departure": _LARGE * np.tanh((last - level) / _LARGE)}


def own_mobility(history: PeopleHistory, usual: Array) -> Array:
    """Who moves when net migration swings, (sex, age): the usual, drawn to the population's own."""
    rates, by_age = swings(history)
    usual = usual[: by_age.shape[1]]
    weights = np.minimum(1, 3 * _LARGE / (np.abs(rates) + 1e-9)) * rates
    own = gaussian_filter1d(np.tensordot(weights, by_age, 1), 2, mode="nearest")
    scale = (usual * history.people[-1]).sum() / history.people[-1].sum()
    blend = np.maximum(own + _FIRMNESS * usual / scale, 0) / (weights @ rates + _FIRMNESS)
    # The old seldom move: what seems so is more often a correction of their number.
    return np.clip(blend, 0.2 * usual / scale, 5 * usual / scale)


def swings(history: PeopleHistory) -> tuple[Array, Array]:
    """The rate of all ages, (year,), and of each, (year, sex, age), about their means."""
    known = history.has_migrants_ages
    net, people = history.net_migration[known][-40:], history.people[1:][known][-40:]
    rates = PER * net.sum(axis=(1, 2)) / people.sum(axis=(1, 2))
    by_age = PER * net / (people + _FEW)
    return rates - rates.sum() / max(len(net), 1), by_age - by_age.sum(axis=0) / max(len(net), 1)


def beyond_shares(history: PeopleHistory, mobility: Array) -> Array:
    """The net migrants, (year, sex, age), less each year's total shared out by `mobility`."""
    movers = history.people[1:] * mobility
    shares = ratio(movers, movers.sum(axis=(1, 2), keepdims=True))
    return history.net_migration - shares * history.net_migration.sum(axis=(1, 2), keepdims=True)


def departures(history: PeopleHistory, mobility: Array) -> Array:
    """Each single age's departure, (year, sex, age), smoothed from age 2 on."""
    parts = [beyond_shares(history, mobility), history.people[1:] + _FEW]
    for part in parts:
        part[..., 2:] = gaussian_filter1d(part[..., 2:], 1.5, mode="reflect")
    return PER * parts[0] / parts[1]


def _evidence(history: PeopleHistory, known: Array) -> Array:
    """The first year has nothing before it to be expected from."""
    return known & history.is_yearly & (known.cumsum() > 1)


def _signs(values: Array, known: Array, terms: dict[str, Array], totals: Array) -> dict[str, Array]:
    level = terms["own level"]
    spread = average(np.abs(values - level[1:]), known, 0.95)
    seen = np.append(0, known.cumsum())[:, None]
    spread = (seen * spread + 2) / (seen + 1)  # a short series has not shown how far it can swing
    # Small countries' migration is the hardest to foresee. That says nothing of a district's.
    is_country = np.interp(totals, _SMALLEST, [0, 1])
    return {
        "log spread": np.log(spread + 0.1),
        "log level": np.log(np.abs(level) + 0.5),
        "log departure": np.log(np.abs(average(values, known, 0) - level) + 0.5),
        "log people": is_country * np.log(totals / 1e7),
    }
