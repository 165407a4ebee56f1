"""Refusals of data that were read but cannot be right, or cannot be forecast from."""

import numpy as np

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.limits import MIN_YEARS
from forecast.reading.options import Options
from forecast.reading.tables.cubes import Cube, closed, in_words, partition, runs, take
from forecast.reading.tables.headings import INTENSITIES
from forecast.reading.tables.labels import parse_year
from forecast.reading.tables.measures import Measure

# No population has had a total fertility rate outside these.
LOWEST_TFR, HIGHEST_TFR = 0.2, 15
_FULL_AGES = 25  # With fewer ages, the rates can add up to very little.


def no_births_error(measures: list[Measure]) -> InputError:
    """Why measures without births cannot be used."""
    return InputError(
        _place(measures),
        "there are women or exposure, but no births",
        "Add the file of births or rates, or name their column with --column births=NAME.",
    )


def no_women_error(cube: Cube, years: list[int]) -> InputError:
    """Why counts of births alone cannot be used."""
    cause = "there are births but no exposure or female population"
    mend = (
        "Add a file or column with the women by year and age (exposRR in the Human Fertility "
        "Database). If the numbers are rates, give --unit per-woman or --unit per-1000."
    )
    if len(years) < MIN_YEARS:
        count = "1 year" if len(years) == 1 else f"{len(years)} years"
        ages, orders = (
            [str(s) for s in labels if s.low >= 0] for labels in (cube.ages, cube.orders)
        )
        in_orders = f" in orders {', '.join(orders)}" if len(orders) > 1 else ""
        cause = (
            f"births at ages {ages[0]} to {ages[-1]}{in_orders} were read, but "
            f"a history of {count} ({in_words(years)}) is too short to forecast from, and there "
            "is no exposure or female population"
        )
        mend = f"Export at least {MIN_YEARS} consecutive years. {mend}"
    return InputError(cube.place, cause, mend)


def check_years(events: list[Measure], years: list[int], options: Options) -> None:
    """Refuse a choice of no years, and years with a gap."""
    by_order = " and order" * events[0].has_orders
    if not years:
        asked = options.since is not None or options.until is not None
        cause = f"there are no births by age{by_order}{' in the years asked for' * asked}"
        mend = f"The table has births in {in_words(_years_of(events)) or 'no year'}."
        raise InputError(_place(events), cause, mend)
    if len(spans := runs(years)) > 1:
        gaps = set(range(years[0], years[-1])) - set(years)
        offers = " or ".join(
            f"{in_words(range(a, b + 1))} (--since {a} --until {b})" for a, b in spans
        )
        cause = f"there is a gap in the years: {in_words(gaps)} without births by age{by_order}"
        raise InputError(_place(events), cause, f"Use {offers}.")


def check_coverage(people: list[Measure], years: list[int], covered: set[int]) -> None:
    """Refuse years of births that have no exposure."""
    if not (lacking := set(years) - covered):
        return
    mend = f"Give the women for those years; it has {in_words(_years_of(people)) or 'none'}."
    if spans := runs(covered & set(years)):
        first, last = max(spans, key=lambda span: (span.high - span.low, span.high))
        limits = [f"--since {first}"] * (first > years[0]) + [f"--until {last}"] * (
            last < years[-1]
        )
        mend = f"Give the women for those years, or use the rest with {' '.join(limits)}."
    cause = f"the exposure does not cover the births of {in_words(lacking)}"
    raise InputError(_place(people), cause, mend)


def rate_unit(cube: Cube, events: list[Measure], options: Options, notes: list[str]) -> int:
    """The women that a rate is for, 1 or 1,000: as stated, or the only one that is possible."""
    ages = partition(cube.place, cube.ages, np.isfinite(cube.values).any(axis=(0, 2)))
    widths = np.array([closed(span).high - closed(span).low + 1 for span in ages])
    rates = take(cube.values, cube.ages, ages, axis=1)[..., [s.low > 0 for s in cube.orders]]
    if events[0].kind == INTENSITIES:
        rates = rates[..., :1]
    tfr = (np.nansum(rates, axis=2) @ widths).max()
    stated = {"per-woman": 1, "per-1000": 1000}.get(options.unit or "")
    stated = stated or (1000 if events[0].per_1000 else None)
    unit = stated or (1000 if tfr > 20 * HIGHEST_TFR else 1)
    words = "per 1,000 women" if unit == 1000 else "per woman"
    if tfr > 0 and not _is_possible(tfr / unit, widths.sum()):
        raise InputError(
            cube.place,
            f"rates {words} would add up to an impossible {tfr / unit:,.4g} births a woman",
            "Give the right --unit: per-woman, per-1000 or count.",
        )
    if unit == 1000:
        why = "" if stated else ": per woman they would be impossible"
        notes.append(f"The rates in {cube.place} are read as {words}{why}.")
    return unit


def check_levels(place: str, years: list[int], ages: Array, births: Array, exposure: Array) -> None:
    """Refuse births that are impossibly many or few for their women."""
    total = births.sum(axis=-1)
    tfr = ratio(total, exposure).sum(axis=1)
    units = "Check that births and women are both in persons, not thousands; for rates give --unit."
    if tfr.any() and not _is_possible(usual := np.median(tfr[tfr > 0]), len(ages)):
        raise InputError(
            place, f"the total fertility rate would be an impossible {usual:,.4g}", units
        )
    expected = np.median(total.sum(axis=1))
    if expected > 30 and (
        none := [y for y, row in zip(years, total, strict=True) if not row.any()]
    ):
        cause = f"there are no births in {in_words(none)}, and {expected:,.0f} in a usual year"
        raise InputError(place, cause, "Fill them in, or choose years with --since and --until.")
    # A few women can have twins, and a woman-year can be short.
    for year, age in np.argwhere((total > exposure + 3) & (exposure > 0))[:1]:
        cause = f"{total[year, age]:,.0f} births to {exposure[year, age]:,.0f} women are impossible"
        raise InputError(f"{place}, year {years[year]}, age {ages[age]}", cause, units)


def doubts(years: list[int], ages: Array, births: Array, exposure: Array) -> list[str]:
    """Notes on what is possible, but more often a slip."""
    notes = []
    tfr = np.median(ratio(births.sum(axis=-1), exposure).sum(axis=1))
    if ages[0] > 17 or ages[-1] < 43:
        notes.append(f"The data have only ages {ages[0]}-{ages[-1]}, so totals leave out births.")
    elif not 0.6 < tfr < 9:
        notes.append(f"A total fertility rate of {tfr:.2f} is rare: check the units of the data.")
    usual = np.median(exposure, axis=1, keepdims=True)
    for year, age in np.argwhere((exposure > 0) & (exposure < usual / 20) & (usual > 1000))[:1]:
        notes.append(
            f"The exposure in {years[year]} at age {ages[age]} is only {exposure[year, age]:,.0f}, "
            f"beside {usual[year, 0]:,.0f} at a usual age: check that the file is whole, "
            "unless that is the oldest age that a survey saw."
        )
    return notes


def _is_possible(tfr: float, ages: int) -> bool:
    return (LOWEST_TFR if ages >= _FULL_AGES else LOWEST_TFR / 100) <= tfr <= HIGHEST_TFR


def _years_of(measures: list[Measure]) -> set[int]:
    labels = (text for m in measures for text in m.rows["year"][m.rows["value"] > 0].unique())
    return set(filter(None, map(parse_year, labels)))


def _place(measures: list[Measure]) -> str:
    return " and ".join(dict.fromkeys(measure.cells.name for measure in measures))
