"""What is scored: the TFR, the rates by age, cohorts' births still to come, and the mean age."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData

TOTAL = "total"
MEASURES = {
    "tfr": "Total fertility rate",
    "asfr": "Rates by age",
    "births_to_come": "Births to come by age 40",
}
MEAN_AGE = "mean_age"  # the one measure that is not in births per woman
RELATIVE_TFR = "relative_tfr"  # of regions that are scored together
OF_PEOPLE = {
    "population": "Population, in percent",
    "age_groups": "Age groups, in percent",
    "old_age_ratio": "Old-age ratio, in percent",
    "life_expectancy": "Life expectancy, in years",
}
ALL_MEASURES = {
    **MEASURES,
    MEAN_AGE: "Mean age at birth, in years",
    RELATIVE_TFR: "TFR over the whole's",
    **OF_PEOPLE,
}
# Outside these ages rates are so near 0 that any interval would hold them.
YOUNGEST, OLDEST = 15, 44
# A cohort is followed to the end of this age, which is exact age 40.
LAST_AGE = 39


@dataclass(frozen=True)
class Target:
    """One measure for one birth order, in rows that are each scored over their cells.

    Attributes:
        measure: One of `ALL_MEASURES`.
        horizon: How many years ahead each row ends, (row,).
        age: Each row's cohort by its age in the jump-off year, (row,); NaN for other measures.
        values: The measure, (row, cell, draw). Only the rates by age have several cells.
        counted: The cells to score, (row, cell).
    """

    measure: str
    horizon: Array
    age: Array
    values: Array
    counted: Array


def targets(rates: Array, ages: Array, seen: Array, fertile: Array) -> Iterator[Target]:
    """Each measure of one order's rates in the years after the jump-off, (year, age, draw).

    `seen`, (year, age), is where there were women; a sum leaves the other cells out, in the
    forecast as in the outcome. `fertile`, (age,), is the ages whose own rates are scored.
    """
    rates = rates if seen.all() else rates * seen[..., None]
    ahead = np.arange(1, len(rates) + 1)
    no_age = np.full(len(ahead), np.nan)
    yield Target(
        "tfr", ahead, no_age, rates.sum(axis=1)[:, None], np.any(seen, axis=1, keepdims=True)
    )
    yield Target("asfr", ahead, no_age, rates[:, fertile], seen[:, fertile])

    starts = np.arange(max(YOUNGEST, ages[0] - 1, LAST_AGE - len(rates)), LAST_AGE)
    lives = [
        (np.arange(LAST_AGE - age), np.arange(age + 1, LAST_AGE + 1) - ages[0]) for age in starts
    ]
    births = np.array([rates[life].sum(axis=0) for life in lives])
    counted = np.array([seen[life].any() for life in lives])
    yield Target("births_to_come", LAST_AGE - starts, starts, births[:, None], counted[:, None])


def mean_age(rates: Array, ages: Array, seen: Array) -> Target:
    """The mean age at birth of each year's rates, which are given as for `targets`.

    A draw without births takes the mean age of the others. A year with none in any is not counted.
    """
    weights = np.stack([seen, seen * (ages + 0.5)], axis=1)
    births, years_of_age = np.moveaxis(weights @ rates, 1, 0)[:, :, None]
    of_all = ratio(years_of_age.sum(axis=-1, keepdims=True), births.sum(axis=-1, keepdims=True))
    values = np.where(births > 0, ratio(years_of_age, births), of_all)
    ahead = np.arange(1, len(rates) + 1)
    return Target(MEAN_AGE, ahead, np.full(len(ahead), np.nan), values, births.any(axis=-1))


def within_groups(data: FertilityData, exposure: Array) -> Array:
    """The matrix that gives each age its group's rate, (..., age, age), by exposure, (..., age).

    A group's rate is its births over its women, as it was in the table that was read. How it was
    split among single ages is no evidence, so a forecast can be neither right nor wrong about that.
    """
    group = np.searchsorted(data.age_groups or data.ages, data.ages, side="right")
    weights = (group[:, None] == group) * exposure[..., None, :]
    return ratio(weights, weights.sum(axis=-1, keepdims=True))


def targets_by_order(
    rates: Array, data: FertilityData, jump_off: int
) -> Iterator[tuple[str, Target]]:
    """The targets of (draw, year, age, order) rates, in the years that `data` has after a jump-off.

    An order's own rates are scored at the ages at which it had births in the jump-off year.
    The mean age is scored for all births and for first births.
    Data that came in age groups are scored on those: see `within_groups`.
    """
    start = jump_off - data.years[0]
    exposure = data.exposure[start + 1 : start + 1 + rates.shape[1]]
    seen = exposure > 0
    # A year at a time stays in the processor's cache, which makes it quicker.
    by_order = np.empty((rates.shape[-1], *seen.shape, len(rates)))
    for year in range(len(seen)):
        by_order[:, year] = np.ascontiguousarray(rates[:, year]).T
        if data.age_groups:
            by_order[:, year] = within_groups(data, exposure[year]) @ by_order[:, year]
    central = (data.ages >= YOUNGEST) & (data.ages <= OLDEST)
    total = by_order.sum(axis=0)
    for target in targets(total, data.ages, seen, central):
        yield TOTAL, target
    yield TOTAL, mean_age(total, data.ages, seen)
    if not data.has_orders:
        return
    yield data.order_labels[0], mean_age(by_order[0], data.ages, seen)
    for label, own, births in zip(data.order_labels, by_order, data.births[start].T, strict=True):
        for target in targets(own, data.ages, seen, central & (births > 0)):
            yield label, target
