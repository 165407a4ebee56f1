"""Refusals of data that were read but cannot be right, or cannot be forecast from."""

import datetime
from dataclasses import replace

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import HIGHEST_TFR
from forecast.errors import InputError
from forecast.limits import MIN_YEARS
from forecast.reading.assembly.doubts import MOST_FIRST_BIRTHS
from forecast.reading.assembly.totals import TOLERANCE, are_shares, sums_over_ages
from forecast.reading.options import RATE_UNITS, Options, UnclearError
from forecast.reading.tables.cubes import Cube, take, widths_of
from forecast.reading.tables.facts import INTENSITIES
from forecast.reading.tables.labels import OPEN, TOTAL, Span, says_simulated
from forecast.reading.tables.measures import Measure, place_of, years_of
from forecast.years import in_words, runs

LOWEST_TFR = 0.2  # that any population has had
_FULL_AGES = 25  # With fewer ages, the rates can add up to very little.


class NoBirthsError(UnclearError):
    """Files have women or a TFR alone, and so can serve only beside others."""


def no_births_error(measures: list[Measure]) -> InputError:
    """Why measures without births cannot be used."""
    return NoBirthsError(
        place_of(measures),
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
    return UnclearError(cube.place, cause, mend)


def check_years(events: list[Measure], years: list[int], options: Options) -> None:
    """Refuse a choice of no years, and years with a gap."""
    by_order = " and order" if events[0].has_orders else ""
    if not years:
        asked = options.since is not None or options.until is not None
        cause = f"there are no births by age{by_order}{' in the years asked for' if asked else ''}"
        mend = f"The table has births in {_years_with_numbers(events) or 'no year'}."
        raise InputError(place_of(events), cause, mend)
    check_past(events, years[-1])
    if len(spans := runs(years)) > 1:
        gaps = set(range(years[0], years[-1])) - set(years)
        offers = " or ".join(
            f"{in_words(range(a, b + 1))} (--since {a} --until {b})" for a, b in spans
        )
        cause = f"there is a gap in the years: {in_words(gaps)} without births by age{by_order}"
        latest = [(a, b) for a, b in spans if b - a + 1 >= MIN_YEARS] or spans
        chosen = {"since": latest[-1][0], "until": latest[-1][1]}
        raise UnclearError(place_of(events), cause, f"Use {offers}.", chosen)


def check_past(events: list[Measure], last: int) -> None:
    """Refuse a last year that is still to come."""
    is_real = not any(says_simulated(measure.cells.titles) for measure in events)
    if last > (now := datetime.date.today().year) and is_real:
        cause = f"the figures go on to {last}, which is in the future, so some are projections"
        mend = f"Give the last year that was observed, as in --until {now - 2}."
        raise UnclearError(place_of(events), cause, mend)


def check_coverage(people: list[Measure], years: list[int], covered: set[int]) -> None:
    """Refuse years of births that have no exposure."""
    if not (lacking := set(years) - covered):
        return
    mend = f"Give the women for those years; it has {_years_with_numbers(people) or 'none'}."
    chosen = {}
    if spans := runs(covered & set(years)):
        first, last = max(spans, key=lambda span: (span[1] - span[0], span[1]))
        limits = {"since": first, "until": last}
        chosen = {name: year for name, year in limits.items() if years[0] < year < years[-1]}
        if first == last:
            chosen = limits
        written = " ".join(f"--{name} {year}" for name, year in chosen.items())
        mend = f"Give the women for those years, or use the rest with {written}."
    cause = f"the exposure does not cover the births of {in_words(lacking)}"
    raise UnclearError(place_of(people), cause, mend, chosen)


def per_woman_year(
    cube: Cube, events: list[Measure], tfr: dict[int, float], options: Options
) -> tuple[Cube, list[str]]:
    """Rates per woman and year, from the unit that is stated, or the only one that is possible.

    `tfr` is the files' own, by year.
    """
    lowest = min((span for span in cube.orders if span.low > 0), default=TOTAL)
    first = replace(cube, orders=(lowest,), values=take(cube.values, cube.orders, [lowest], axis=2))
    plain, weighted = sums_over_ages(first if events[0].kind == INTENSITIES else cube)
    widths, notes = widths_of(cube.ages), list[str]()
    if tfr and are_shares(plain):
        if lacking := set(cube.years) - tfr.keys():
            cause = f"the numbers are shares by age, and there is no TFR for {in_words(lacking)}"
            raise InputError(cube.place, cause, "Give it, or choose years with --since or --until.")
        if not np.allclose([tfr[year] for year in cube.years], weighted, rtol=0.005):
            levels = np.array([tfr[year] for year in cube.years]) / plain
            rates = replace(cube, values=cube.values * levels[:, None, None] / widths[:, None])
            note = f"The numbers in {cube.place} are each age's share of the TFR that is given."
            return rates, [note]
    stated = events[0].facts.get("per")
    unit = stated or (1000 if weighted.max() > 20 * HIGHEST_TFR else 1)

    last = max(cube.ages)
    if tfr.keys() & set(cube.years) and last.high == OPEN and last.low < 45:
        # The TFR shows which women the rate is of.
        ages = tuple(Span(last.low, last.low + 4) if span == last else span for span in cube.ages)
        sums = [sums_over_ages(one)[1] / unit for one in (cube, replace(cube, ages=ages))]
        wide, narrow = (
            np.nanmean(np.abs(one - [tfr.get(y, np.nan) for y in cube.years])) for one in sums
        )
        if narrow < wide:
            note = f"By the TFR in {cube.place}, the rate at {last} is of ages {max(ages)}."
            rates, notes = per_woman_year(replace(cube, ages=ages), events, tfr, options)
            return rates, [note, *notes]
    is_grouped = weighted.sum() > 2 * plain.sum()
    gaps = [
        abs(own / unit / tfr[y] - 1) for y, own in zip(cube.years, plain, strict=True) if y in tfr
    ]
    seems_so = np.median(gaps) < TOLERANCE if gaps else events[0].facts.get("components")
    if options.unit == "components" or (options.unit is None and is_grouped and seems_so):
        cube, weighted = replace(cube, values=cube.values / widths[:, None]), plain
        notes.append(
            f"The numbers in {cube.place} are read as each age group's part of the TFR, and are "
            "divided by its width. If they are rates, give --unit per-woman or --unit per-1000."
        )
    elif is_grouped and events[0].has_orders:
        usual = np.median(sums_over_ages(first)[1]) / unit
        if usual > 1.5 * MOST_FIRST_BIRTHS:
            raise UnclearError(
                cube.place,
                f"as rates, first births would add up to an impossible {usual:.3g} a woman",
                "If the numbers are each age group's part of the TFR, five times its rate, give "
                "--unit components. Otherwise give the right --unit.",
                {"unit": "components"} if usual < 5 * MOST_FIRST_BIRTHS else None,
            )
    words, total = f"per {unit:,} women" if unit > 1 else "per woman", weighted.max() / unit
    if total > 0 and not _is_possible(total, widths[[s.low >= 0 for s in cube.ages]].sum()):
        fitting = [name for name, per in RATE_UNITS.items() if 0.7 < total * unit / per < 7]
        raise UnclearError(
            cube.place,
            f"rates {words} would add up to an impossible {total:,.4g} births a woman",
            f"Give the right --unit: {', '.join(RATE_UNITS)}, components or count."
            + "".join(f" They would fit --unit {name}." for name in fitting[:1]),
            {"unit": fitting[0]} if fitting and not stated and _falls_with_age(cube) else None,
        )
    if unit > 1:
        why = "" if stated else ": per woman they would be impossible"
        notes.append(f"The rates in {cube.place} are read as {words}{why}.")
    return replace(cube, values=cube.values / unit), notes


def check_levels(
    place: str, years: list[int], ages: Array, births: Array, exposure: Array, people: list[Measure]
) -> None:
    """Refuse births that are impossibly many or few for their women."""
    total = births.sum(axis=-1)
    tfr = ratio(total, exposure).sum(axis=1)
    units = "Check that births and women are both in persons, not thousands; for rates give --unit."
    if tfr.any() and not _is_possible(usual := np.median(tfr[tfr > 0]), len(ages)):
        cause = f"the total fertility rate would be an impossible {usual:,.4g}"
        columns = [column for measure in people for column in measure.labels("column")]
        if len(columns) == 1 and _is_possible(usual / 1000, len(ages)):
            meaning = f"{'women' if people[0].is_of_women else 'pop'}_thousands"
            units += f" If the women are in thousands, give --column '{meaning}={columns[0]}'."
            raise UnclearError(place, cause, units, {"columns": {meaning: columns[0]}})
        raise InputError(place, cause, units)
    expected = np.median(total.sum(axis=1))
    none = [year for year, row in zip(years, total, strict=True) if not row.any()]
    if expected > 30 and none:
        cause = f"there are no births in {in_words(none)}, and {expected:,.0f} in a usual year"
        raise InputError(place, cause, "Fill them in, or choose years with --since and --until.")
    # A few women can have twins, and a woman-year can be short.
    for year, age in np.argwhere((total > exposure + 3) & (exposure > 0))[:1]:
        cause = f"{total[year, age]:,.0f} births to {exposure[year, age]:,.0f} women are impossible"
        raise InputError(f"{place}, year {years[year]}, age {ages[age]}", cause, units)


def oddities(years: list[int], ages: Array, exposure: Array) -> list[str]:
    """Notes on what is usual in a survey, and may be a slip elsewhere."""
    notes = []
    if ages[0] > 17 or ages[-1] < 43:
        notes.append(f"The data have only ages {ages[0]}-{ages[-1]}, so totals leave out births.")
    usual = np.median(exposure, axis=1, keepdims=True)
    for year, age in np.argwhere((exposure > 0) & (exposure < usual / 20) & (usual > 1000))[:1]:
        notes.append(
            f"The exposure in {years[year]} at age {ages[age]} is only {exposure[year, age]:,.0f}, "
            f"beside {usual[year, 0]:,.0f} at a usual age: check that the file is whole, "
            "unless that is the oldest age that a survey saw."
        )
    return notes


def _falls_with_age(cube: Cube) -> bool:
    by_age = np.nansum(cube.values[:, [span.low >= 0 for span in cube.ages]], axis=(0, 2))
    return bool(by_age[-1] < by_age.max() / 2)


def _is_possible(tfr: float, ages: int) -> bool:
    return (LOWEST_TFR if ages >= _FULL_AGES else LOWEST_TFR / 100) <= tfr <= HIGHEST_TFR


def _years_with_numbers(measures: list[Measure]) -> str:
    return in_words(years_of(measure.only(measure.values > 0) for measure in measures))
