"""The data as read, beside the TFR, rates or totals that the files themselves give."""

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.reading.assembly.doubts import AS_COMPONENTS
from forecast.reading.tables.cubes import Cube, partition, tabulate, take, widths_of
from forecast.reading.tables.facts import BIRTHS, RATES, TFR
from forecast.reading.tables.labels import TOTAL
from forecast.reading.tables.measures import Measure
from forecast.years import in_words, in_years

# Offices differ in their women and their ages, and some print one decimal.
TOLERANCE, ROUNDING = 0.05, 0.06
PER_1000 = 50  # A TFR above this is per 1,000 women.
_CAUSES = {
    0.5: "The women may be people of both sexes.",
    5: "Each age group's part of the TFR may have been read as a rate: give --unit components.",
}


def stated_tfr(measures: list[Measure]) -> dict[int, float]:
    """The TFR of all orders in each year for which the files give one."""
    found: dict[int | None, set[float]] = {}
    for measure in (measure for measure in measures if measure.kind == TFR):
        whole = measure.having("order", [TOTAL])
        for year, value in set(zip(whole.each("year"), whole.values, strict=True)):
            if 0 < value < np.inf:
                found.setdefault(year, set()).add(value / 1000 if value > PER_1000 else value)
    return {year: min(values) for year, values in found.items() if year and len(values) == 1}


def sums_over_ages(cube: Cube) -> tuple[Array, Array]:
    """Each year's plain sum of all orders, and its sum with every age of a group counted."""
    ages = partition(cube.place, cube.ages, np.isfinite(cube.values).any(axis=(0, 2)))
    values = take(cube.values, cube.ages, ages, axis=1)
    orders = partition(cube.place, cube.orders, np.isfinite(values).any(axis=(0, 1)))
    by_age = np.nansum(take(values, cube.orders, orders or [TOTAL], axis=2), axis=2)
    return by_age.sum(axis=1), by_age @ widths_of(ages)


def compare(
    data: FertilityData, measures: list[Measure], events: list[Measure]
) -> tuple[list[str], list[str]]:
    """Notes where the files' own figures agree with the data, and warnings where they differ."""
    tfr, notes, warnings = data.tfr, [], []
    figures = [("TFR", tfr, stated_tfr(measures), "the files' own TFR")]
    for measure in (m for m in measures if m.shape in ("RR", "VV") and m.kind in (BIRTHS, RATES)):
        if measure.kind == BIRTHS and measure in events:
            continue  # Its totals were checked as it was read.
        try:
            cube = tabulate([measure], data.years.__contains__)
            plain, weighted = sums_over_ages(cube)
        except (InputError, ValueError):
            continue  # A table that is not needed does not have to be sound.
        unit = (measure.facts.get("per") or 1000) if weighted.max(initial=0) > PER_1000 else 1
        name = measure.cells.name
        if measure.kind == RATES and are_shares(plain):
            continue
        if measure.kind == BIRTHS:
            own = data.births.sum(axis=(1, 2))
            figures.append(("number of births", own, _by_year(cube, plain), f"the total in {name}"))
        elif measure not in events:
            figures.append(("TFR", tfr, _by_year(cube, weighted / unit), f"the rates in {name}"))
        else:
            totals = _by_year(cube, _totals_of_rates(cube, plain) / unit)
            figures.append(("TFR", tfr, totals, f"the row of totals in {name}"))
            if not figures[0][2] and _is_summed_plainly(cube, plain, tfr.mean() * unit):
                sign = f"The totals in {name} are plain sums of its age groups."
                warnings.append(f"{sign} {AS_COMPONENTS}")
    for what, ours, by_year, source in figures:
        theirs = np.array([by_year.get(year, np.nan) for year in data.years])
        if (off := np.abs(ours - theirs) > np.maximum(TOLERANCE * theirs, ROUNDING)).any():
            one, other, form = ours[off][0], theirs[off][0], ".2f" if what == "TFR" else ",.0f"
            likely = [why for times, why in _CAUSES.items() if abs(one / other / times - 1) < 0.1]
            sign = f"the {what} is read as {one:{form}}, but is {other:{form}} by {source}."
            mend = likely[0] if likely else "Check how the table was understood."
            warnings.append(in_years(data.years[off], f"{sign} {mend}"))
        elif (given := np.isfinite(theirs)).any():
            gap = np.abs(ratio(ours, theirs)[given] - 1).max()
            years = in_words(data.years[given])
            notes.append(f"The {what} is within {gap:.1%} of that by {source} ({years}).")
    return notes, warnings


def are_shares(sums: Array) -> bool:
    """Whether each year's numbers add up to a whole, as fractions, per cent or per 1,000."""
    return any(np.allclose(sums, whole, rtol=0.005) for whole in (1, 100, 1000))


def _by_year(cube: Cube, values: Array) -> dict[int, float]:
    return {year: value for year, value in zip(cube.years, values, strict=True) if value > 0}


def _row_of_totals(cube: Cube) -> Array:
    if TOTAL not in cube.ages:
        return np.zeros(len(cube.years))
    row = cube.values[:, cube.ages.index(TOTAL)]
    return row[:, cube.orders.index(TOTAL)] if TOTAL in cube.orders else row.sum(axis=1)


def _totals_of_rates(cube: Cube, plain: Array) -> Array:
    """The rates' row of totals, where it is neither a mean of the rates nor their plain sum."""
    totals = _row_of_totals(cube)
    return np.where((totals > plain / 2) & (np.abs(totals - plain) > TOLERANCE * plain), totals, 0)


def _is_summed_plainly(cube: Cube, plain: Array, tfr: float) -> bool:
    """Whether the totals are sums that could be TFRs, and are far below the TFR that was read."""
    is_sum = np.allclose(_row_of_totals(cube), plain, rtol=0.01)
    could_be_tfr = plain.mean() > (700 if plain.mean() > PER_1000 else 0.7)
    return bool(is_sum and could_be_tfr and tfr > 2 * plain.mean())
