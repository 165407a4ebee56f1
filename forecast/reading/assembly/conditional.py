"""Births per woman from intensities, which are births per woman at each parity."""

import numpy as np

from forecast.arrays import Array, ratio
from forecast.demography.parity import advance
from forecast.errors import InputError
from forecast.reading.assembly.births import Births
from forecast.reading.assembly.women import ByYear
from forecast.reading.tables.cubes import AGES, Cube, closed
from forecast.years import in_words

_YEARS_BORROWED = 5


def incidence_rates(
    cube: Cube, years: list[int], by_parity: ByYear, *, borrow: bool
) -> tuple[Births, ByYear, list[str]]:
    """Rates by (age, order), and the shares of women by parity that make them of the intensities.

    Ages without intensities get other years' rates with `borrow`, and otherwise no births.
    """
    rows = [n for n, span in enumerate(cube.ages) if span.low >= 0]
    spans = [closed(cube.ages[n]) for n in rows]
    if any(span.low != span.high for span in spans):
        cause = "intensities by age group cannot be split"
        raise InputError(cube.place, cause, "Give them by single age, or give births.")
    ages = [span.low for span in spans]
    table = cube.values[[cube.years.index(year) for year in years]][:, rows]
    intensities = np.zeros((len(years), AGES, sum(span.low > 0 for span in cube.orders)))
    intensities[:, ages] = table[..., [span.low > 0 for span in cube.orders]]

    # The database gives nothing for the oldest cohorts, whose first births it did not see.
    unknown = np.isnan(intensities[..., 0])
    intensities = np.nan_to_num(intensities)
    if by_parity:
        if lacking := [year for year in years if year not in by_parity]:
            cause = f"the exposure by parity does not cover {in_words(lacking)}"
            raise InputError(cube.place, cause, "Choose other years with --since or --until.")
        women = np.nan_to_num([by_parity[year] for year in years])
        if women.shape != intensities.shape:
            cause = f"there are {intensities.shape[-1]} orders but {women.shape[-1]} parities"
            raise InputError(cube.place, cause, "Give a parity for each order.")
        shares = ratio(women, women.sum(axis=-1, keepdims=True))
        note = "Rates are the conditional rates times each parity's share of the women."
    else:
        shares = _through_cohorts(intensities)
        note = (
            "Rates come from moving cohorts through the conditional rates, with those of "
            f"{years[0]} for all earlier years. Add the exposure by parity (exposRRpa) to get "
            "the observed rates."
        )
    rates = intensities * shares
    notes = [note, *_fill(cube.place, rates, unknown, years, borrow=borrow)]
    births = Births(dict(zip(years, rates, strict=True)), set(ages))
    return births, dict(zip(years, shares, strict=True)), notes


def _through_cohorts(intensities: Array) -> Array:
    """Each year's shares of woman-years by parity."""
    shares = np.zeros(intensities.shape[1:])
    shares[:, 0] = 1
    for age in range(1, AGES):
        shares[age] = advance(shares[age - 1], intensities[0, age - 1])[1]
    exposed = np.empty(intensities.shape)
    for year in range(len(exposed)):
        after = advance(shares, intensities[year])[1]
        exposed[year] = (shares + after) / 2
        shares[1:] = after[:-1]
    return exposed


def _fill(place: str, rates: Array, unknown: Array, years: list[int], *, borrow: bool) -> list[str]:
    """Say which ages lack intensities; borrow from the years before, else from those after."""
    cells = np.argwhere(unknown)
    for year, age in cells:
        known = np.flatnonzero(~unknown[:, age])
        if 15 <= age < 40:
            cause = "the conditional rate of first births is missing"
            raise InputError(f"{place}, year {years[year]}, age {age}", cause, "Fill it in.")
        earlier = known[known < year]
        if borrow and known.size:
            nearest = earlier[-_YEARS_BORROWED:] if earlier.size else known[:_YEARS_BORROWED]
            rates[year, age] = rates[nearest, age].mean(axis=0)
    if not cells.size:
        return []
    rule = (
        f"They get the mean rates of the last {_YEARS_BORROWED} years before that have them, "
        "or else of the first after."
        if borrow
        else "They count as having no births, as in the database's own PATFR."
    )
    return [
        f"Ages {in_words(cells[:, 1])} lack conditional rates in some of "
        f"{in_words(years[n] for n in cells[:, 0])}. {rule}"
    ]
