"""The women of the years after the data, who turn numbers of births into rates.

Cohorts grow or shrink by migration and death. With g(t) the log of that growth, averaged over the
ages by their births, g(t + 1) = `PERSISTENCE` g(t) + a random step, whose size follows from how
much g has changed in this population. `benchmarks/latest.py` learns the constants.
"""

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData, LaterYears

PERSISTENCE = 0.974
LEAST_STEP, OWN_STEP = 0.0007, 1.44  # the step's standard deviation is the first + the second × own
_UNSEEN_STEP = 0.003  # of a population whose own cannot be told
YEARS = 10  # that are looked back on
_CENSUS = 0.01  # growth further than this from that of the years before is taken as a recount


def women_ahead(data: FertilityData, later: LaterYears | None, count: int) -> tuple[Array, Array]:
    """The woman-years of `count` years, (year, age), and the covariance of their log errors."""
    rates = data.rates[-3:].sum(axis=(0, 2))
    seen = list(data.exposure[-YEARS:])
    step = LEAST_STEP + OWN_STEP * usual_change(growth(np.array(seen), rates))
    women: list[Array] = []
    response = np.zeros((count, count))
    known = 0  # the years up to the last whose women are given
    for year in range(count):
        given = later.exposure[year] if later and year < len(later.exposure) else None
        if given is not None and np.isfinite(given).all():
            women.append(given)
            seen, known = [*(seen if known == year else []), given], year + 1
            continue
        fading = PERSISTENCE ** np.arange(year - known + 1)
        change = last_growth(growth(np.array(seen), rates)) * PERSISTENCE * fading[-1]
        women.append(_a_year_on(women[-1] if women else seen[-1]) * np.exp(change))
        response[year, known : year + 1] = step * fading.cumsum()[::-1]
    return np.array(women), response @ response.T


def growth(women: Array, rates: Array) -> Array:
    """The log growth of the cohorts of `women`, (year, age), from each year to the next."""
    after, before = women[1:, 1:], women[:-1, :-1]
    weights = rates[1:] * ((after > 0) & (before > 0))
    after, before = ((values * weights).sum(axis=1) for values in (after, before))
    return np.log(after[before > 0] / before[before > 0])


def last_growth(past: Array) -> float:
    """The growth to carry on from."""
    if not past.size:
        return 0.0
    usual = np.median(past[-5:])
    return float(np.clip(past[-1], usual - _CENSUS, usual + _CENSUS))


def usual_change(past: Array) -> float:
    """How much the growth has changed from year to year."""
    return float(np.abs(np.diff(past)).clip(max=_CENSUS).mean()) if len(past) > 2 else _UNSEEN_STEP


def _a_year_on(women: Array) -> Array:
    """Each cohort a year older. A new one is as large as the youngest."""
    ages = np.arange(len(women))
    return np.interp(ages - 1, ages[women > 0], women[women > 0])
