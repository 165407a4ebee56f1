"""Warnings of what no population does, however the data were read.

The bounds are round figures beyond what populations have shown, and chance is allowed for. A
warning about some years is written by `in_years`, so that `FertilityData.until` can drop it.
"""

from collections.abc import Iterator

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.years import in_years

MOST_FIRST_BIRTHS = 1.5  # in a year's rates; a rush into motherhood can give more than 1
HIGHEST_RATE = 0.45  # at any age, in most years
SUDDEN = 0.6  # one year's TFR over that of the next or last
INCOMPLETE = 0.85  # the same for a first or last year, if it also stands out among the others
JUMP_IN_WOMEN = 1.3  # a cohort's size over that of the year before
MOST_AT_LAST_AGES = 0.75  # the rate there over that at the peak
# Many children take many years. These bound the standard deviation of the age at childbearing, and
# the share of the TFR before age 25, where the TFR is above the figure beside them.
HIGH_TFR, NARROWEST_IF_HIGH = 4.6, 5.7
RAISED_TFR, FEWEST_YOUNG_IF_RAISED = 3.2, 0.12
AS_COMPONENTS = (
    "If the table gives each five-year group's part of the TFR, the rates are five times too "
    "high: give --unit components."
)
_WHOLES = (0.5, 1, 5)  # what shares come to, as percentages or fractions, by age or in groups
_CHANCE = 5  # standard errors


def doubts(data: FertilityData) -> list[str]:
    """What looks wrong in the data, in sentences."""
    rates = data.rates
    variances = ratio(rates, data.exposure[..., None]).sum(axis=1)
    return [
        *_level(data, rates.sum(axis=2)),
        *_schedule(data),
        *(_orders(data, rates, variances) if data.has_orders else ()),
        *_sudden_changes(data.years, rates.sum(axis=(1, 2)), variances.sum(axis=1)),
        *_jumps_in_women(data),
    ]


def _level(data: FertilityData, rates: Array) -> Iterator[str]:
    yearly, (youngest, oldest) = rates.sum(axis=1), data.ages[[0, -1]]
    tfr = np.median(yearly)
    if youngest > 20 or oldest < 39:
        yield f"The data have only ages {youngest}-{oldest}, so every total leaves out many births."
    elif len(yearly) > 2 and any(np.allclose(yearly, whole, rtol=0.005) for whole in _WHOLES):
        yield (
            f"The TFR is {tfr:.2f} in every year, so the numbers seem to be each age's share of "
            "fertility. Give the rates themselves."
        )
    elif not 0.5 < tfr < 9.5:
        yield f"No population keeps a TFR of {tfr:.2f}. Check the units of the births and women."


def _schedule(data: FertilityData) -> Iterator[str]:
    """What is wrong with the rates by age, over all years together."""
    births, ages = data.births.sum(axis=(0, 2)), data.ages
    rates = ratio(births, data.exposure.sum(axis=0))
    peak, late = np.median(np.sort(rates)[-5:]), np.median(rates[-5:])
    only_rises = late > max(MOST_AT_LAST_AGES * peak, 2 * np.median(rates[:5]))
    if ages[-1] >= 44 and only_rises and births[-5:].sum() > 100:
        yield (
            f"Fertility does not fall with age: at ages {ages[-5]}-{ages[-1]} it is "
            f"{late / peak:.0%} of its peak. Check that the rates are not cumulated over the ages, "
            "and that the age is the mother's."
        )
    elif peak > HIGHEST_RATE:
        sign = f"Women at the peak ages have {peak:.2f} births a year, more than in any country."
        yield f"{sign} {AS_COMPONENTS}"
    elif data.age_groups and (tfr := rates.sum()) > 0:
        spread = np.sqrt(np.cov(ages, aweights=rates, ddof=0))
        is_narrow = tfr > HIGH_TFR and spread < NARROWEST_IF_HIGH
        is_late = tfr > RAISED_TFR and rates[ages < 25].sum() < FEWEST_YOUNG_IF_RAISED * tfr
        if is_narrow or is_late:
            how = "within so few ages" if is_narrow else "with so few births before age 25"
            yield f"No country has had a TFR of {tfr:.2f} {how}. {AS_COMPONENTS}"


def _orders(data: FertilityData, rates: Array, variances: Array) -> Iterator[str]:
    first = rates[..., 0].sum(axis=1)
    if (many := first - _CHANCE * np.sqrt(variances[:, 0]) > MOST_FIRST_BIRTHS).any():
        yield in_years(
            data.years[many],
            f"first births add up to {first[many][0]:.2f} a woman, and a woman has at most one. "
            "Check that the rates are per woman of any parity, and that the women are all there.",
        )
    elif _has_no_childless(data, rates[..., 0]):
        yield (
            "Nobody stays childless: most cohorts have a first birth for every woman. Check that "
            "the women include those without children, and that the orders are each mother's."
        )
    births = data.births.sum(axis=0)[:, :3]
    counts, mean_ages = births.sum(axis=0), ratio(data.ages @ births, births.sum(axis=0))
    errors = 6 * np.sqrt(ratio(np.ones(len(counts)), counts, np.inf))  # 6 years is a usual spread.
    for order in np.flatnonzero(-np.diff(mean_ages) > _CHANCE * (errors[1:] + errors[:-1]))[:1]:
        one, other = data.order_labels[order : order + 2]
        yield (
            f"Mothers are younger at births of order {other} than of order {one} "
            f"({mean_ages[order + 1]:.1f} and {mean_ages[order]:.1f}). Check the orders' labels."
        )


def _has_no_childless(data: FertilityData, first: Array) -> bool:
    """By the women's own parities at 40 and over, or else by cohorts seen from 15 to 40."""
    if data.parity_exposure is not None:
        women = np.nansum(data.parity_exposure[:, data.ages >= 40], axis=(0, 1))
        if women.sum() > 1000:
            return bool(women[0] < 0.002 * women.sum())
    first = first[:, data.ages <= 40]
    seen = first.shape[1]
    mothers = [first.diagonal(-start).sum() for start in range(len(first) - seen + 1)]
    return len(mothers) >= 5 and np.median(mothers) > 0.995 and np.median(data.exposure) > 1000


def _sudden_changes(years: Array, tfr: Array, variances: Array) -> Iterator[str]:
    if len(years) < 2:
        return
    steps = np.diff(tfr)
    is_real = np.abs(steps) > _CHANCE * np.sqrt(variances[1:] + variances[:-1])
    kept = ratio(np.minimum(tfr[1:], tfr[:-1]), np.maximum(tfr[1:], tfr[:-1]), 1)
    sudden = is_real & (kept < SUDDEN)
    for end, beside, option in ((0, 1, "--since"), (-1, -2, "--until")):
        others = np.delete(1 - kept, end)
        stands_out = 1 - kept[end] > 5 * np.median(others) if others.size else False
        is_low = kept[end] < INCOMPLETE and stands_out and is_real[end]
        if tfr[end] < tfr[beside] and (is_low or sudden[end]):
            sudden[end] = False
            yield in_years(
                [years[end]],
                f"the TFR is {tfr[end]:.2f}, and in {years[beside]} it is {tfr[beside]:.2f}. The "
                "year may be incomplete, with only part of its births: if so, give "
                f"{option} {years[beside]}.",
            )
    for step in np.flatnonzero(sudden)[:1]:
        yield in_years(
            years[1:][sudden],
            f"the TFR goes from {tfr[step]:.2f} to {tfr[step + 1]:.2f} at once. Unless that is a "
            "known shock, check that births and women are counted alike in both years.",
        )


def _jumps_in_women(data: FertilityData) -> Iterator[str]:
    before, after = data.exposure[:-1, :-1], data.exposure[1:, 1:]
    if not before.size:
        return
    growth = np.median(ratio(after, before, 1), axis=1)
    either_way = np.maximum(growth, ratio(np.ones(1), growth, np.inf))
    jumps = (either_way > JUMP_IN_WOMEN) & (np.median(before, axis=1) >= 30)
    # A survey sees only part of its last year, for births and women alike.
    tfr = data.rates[-2:].sum(axis=(1, 2))
    jumps[-1] &= not (growth[-1] < 1 and SUDDEN * tfr[1] < tfr[0])
    if jumps.any():
        yield in_years(
            data.years[1:][jumps],
            f"the same cohorts have {growth[jumps][0]:.2f} times as many women as in the year "
            "before. Unless that is known migration or war, check that the territory, the sex and "
            "the unit stay the same.",
        )
