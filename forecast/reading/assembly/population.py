"""One population's measures put together as `FertilityData`."""

from dataclasses import replace

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.reading.assembly import births as birth_tables
from forecast.reading.assembly import checks, shapes, totals
from forecast.reading.assembly import women as women_tables
from forecast.reading.assembly.births import Births
from forecast.reading.assembly.conditional import incidence_rates
from forecast.reading.assembly.doubts import doubts
from forecast.reading.assembly.exposed import doubts_of_units, doubts_of_women
from forecast.reading.assembly.women import ByYear, Women, fold
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES, Cube, tabulate
from forecast.reading.tables.facts import BIRTHS, EXPOSURE, INTENSITIES, PEOPLE, RATES, SHARES, TFR
from forecast.reading.tables.measures import Measure
from forecast.years import in_words

NOMINAL_WOMEN = 100_000
# Where the files give the births more than once, the first of these is read.
_EVENTS = [
    *((kind, shape) for shape in ("RR", "TR") for kind in (BIRTHS, RATES)),
    (INTENSITIES, "RR"),
    *((kind, shape) for shape in ("VV", "VH") for kind in (BIRTHS, RATES)),
]
_WOMEN = [(kind, shape) for kind in (EXPOSURE, PEOPLE) for shape in ("RR", "TR", "VV", "VH")]


def assemble(name: str, measures: list[Measure], options: Options) -> FertilityData:
    """Births and exposure by year, completed age and order, with every assumption as a note."""
    people = _first_of(measures, _WOMEN)
    events = _choose_events(measures, has_women=bool(people or options.women))
    people = _nearest(events, people)
    shares = [measure for measure in measures if measure.kind == SHARES]
    notes = [note for measure in (*events, *people) for note in measure.notes]
    used = {measure.cells.name for measure in (*events, *people, *shares)}
    if spare := [m.cells.name for m in measures if m.cells.name not in used and m.kind != TFR]:
        notes.append(f"Not needed beside the other tables: {', '.join(dict.fromkeys(spare))}.")
    kind, shape = events[0].kind, events[0].shape
    if (kind, shape) == (RATES, "TR"):
        events = [
            shapes.weigh_triangles(measure, [m for m in measures if m.kind == EXPOSURE])
            for measure in events
        ]
    notes += shapes.conversions([events[0], *people[:1]])

    cube, years, said = _tabulate_events(events, totals.stated_tfr(measures), options)
    notes += said
    if kind == BIRTHS and not people and not options.women:
        raise checks.no_women_error(cube, years)
    women, exposure, said = _exposure(people, cube, years, options)
    notes += said
    by_parity = women.by_parity or _parity_from_shares(shares, exposure)

    if kind == INTENSITIES:
        births, used_shares, said = incidence_rates(cube, years, by_parity, borrow=bool(shares))
        by_parity = by_parity or _times(used_shares, exposure)
        by_year = _times(births.by_year, exposure)
    else:
        alike = women.total if kind == BIRTHS and people and people[0].shape == shape else {}
        births, by_year, said = _in_squares(cube, events[0], years, exposure, alike)
    notes += said

    counts, exposed = (np.array([values[y] for y in years]) for values in (by_year, exposure))
    if not counts.any():
        mend = "Check the file and the filters."
        raise InputError(cube.place, "there are no births at all", mend)
    ages, of_ages = _covered_ages(women.place, births, years, counts, exposed)
    counts, exposed = counts[:, ages], np.nan_to_num(exposed[:, ages])
    if events[0].has_orders and counts.shape[-1] < 2:
        mend = "Give first and later births, or all births together with no order."
        raise InputError(cube.place, "there is only one birth order", mend)
    checks.check_levels(cube.place, years, ages, counts, exposed, people)
    parity, of_parity = _parity_exposure(by_parity, years, ages, counts.shape[-1])
    notes += [*of_ages, *checks.oddities(years, ages, exposed), *of_parity]
    groups = births.group_starts(ages)
    data = FertilityData(
        np.array(years), ages, counts, exposed, parity, age_groups=groups, name=name
    )
    # Without the real women, the numbers of births are nominal too.
    comparable = [m for m in measures if people or m.kind != BIRTHS]
    agreements, warnings = totals.compare(data, comparable, events)
    warnings += [
        *doubts_of_units(data, events, any(measure.kind == TFR for measure in measures)),
        *doubts_of_women(data, events, people, women),
        *doubts(data),
    ]
    return replace(data, notes=tuple(dict.fromkeys(notes + agreements)), warnings=tuple(warnings))


def whole_years_of_women(measures: list[Measure], years: list[int], options: Options) -> ByYear:
    """The exposure of those of `years` that have it, without any that is counted at one end."""
    people = _first_of(measures, _WOMEN)
    women, _ = _read_women(people, years, options)
    exposure = shapes.exposure_in_squares(women.total, people[0].shape)
    counted = options.counted or (
        people[0].facts.get("counted") if people[0].kind == PEOPLE else None
    )
    step = {"january": 1, "december": -1}.get(counted or "", 0)
    return {year: exposure[year] for year in years if {year, year + step} <= exposure.keys()}


def _first_of(measures: list[Measure], ranks: list[tuple[str, str]]) -> list[Measure]:
    found = ([m for m in measures if (m.kind, m.shape) == rank] for rank in ranks)
    return next(filter(None, found), [])


def _nearest(events: list[Measure], people: list[Measure]) -> list[Measure]:
    """Where the births' own tables have women in all their years, others add only further years."""

    def years(measures: list[Measure]) -> set[int]:
        return {year for one in measures for year in one.only(one.values > 0).labels("year")}

    own = [one for one in people if any(one.cells.name == m.cells.name for m in events)]
    if len(own) == len(people) or not (covered := years(own)) >= years(events):
        return people
    return own + [one for one in people if one not in own and not years([one]) & covered]


def _choose_events(measures: list[Measure], *, has_women: bool) -> list[Measure]:
    """The births or rates to read: those by birth order, if there are any."""
    ordered = [measure for measure in measures if measure.is_births and measure.has_orders]
    found = ordered or measures
    ranks = _EVENTS if has_women else [rank for rank in _EVENTS if rank[0] != BIRTHS]
    if events := _first_of(found, ranks) or _first_of(found, _EVENTS):
        return events
    raise checks.no_births_error(measures)


def _tabulate_events(
    events: list[Measure], tfr: dict[int, float], options: Options
) -> tuple[Cube, list[int], list[str]]:
    """The births or rates, and the calendar years that they give."""
    notes: list[str] = []
    kind, spans_two = events[0].kind, events[0].shape == "VH"
    cube = tabulate(events, lambda y: options.wants(y, before=2 * spans_two, after=spans_two))
    if not (has_orders := events[0].has_orders):
        cube = birth_tables.as_one_order(cube)
    own = birth_tables.years_with_orders(cube)
    if spans_two:
        sums = dict(zip(cube.years, np.nansum(cube.values, axis=(1, 2)), strict=True))
        own, notes = shapes.whole_cohort_years({year: sums[year] for year in own})
    years = [y for y in own if options.wants(y) and (not spans_two or y - 1 in own)]
    checks.check_years(events, years, options)
    if not spans_two and (empty := set(cube.years) - set(years)):
        by = "age and order" if has_orders else "age"
        notes.append(f"Years without births by {by} are left out: {in_words(empty)}.")
    if options.until is not None and options.until > years[-1]:
        notes.append(f"The data end in {years[-1]}, before {options.until}.")
    if has_orders:
        cube, said = birth_tables.number_orders(cube, options, events[0].facts)
        notes += said
    if kind != BIRTHS:
        cube, said = checks.per_woman_year(cube, events, tfr, options)
        notes += said
    return cube, years, notes


def _in_squares(
    cube: Cube, events: Measure, years: list[int], exposure: ByYear, women_alike: ByYear
) -> tuple[Births, ByYear, list[str]]:
    """Births or rates at single ages, and the births that they give by year and completed age.

    `women_alike` are in the births' own Lexis shape, where there are such.
    """
    are_rates, are_squares = events.kind == RATES, events.shape in ("RR", "TR")
    needed = [years[0] - 1, *years] if events.shape == "VH" else years
    women, nominal = exposure if are_squares else women_alike, np.full(AGES, float(NOMINAL_WOMEN))
    weights = {year: np.nan_to_num(women.get(year, nominal), nan=1) for year in needed}
    births, notes = birth_tables.single_ages(
        cube, weights, are_rates=are_rates, empty_is_zero="empty is zero" in events.facts
    )
    by_year = shapes.births_in_squares(births, weights, events.shape)
    if are_rates and not are_squares:
        by_year = _times({year: by_year[year] / NOMINAL_WOMEN for year in years}, exposure)
    return births, by_year, notes


def _read_women(
    people: list[Measure], years: list[int], options: Options
) -> tuple[Women, list[str]]:
    counted = people[0].facts.get("counted")
    is_count = people[0].kind == PEOPLE or options.counted is not None
    before = people[0].shape == "VH" or (is_count and counted == "december")
    after = is_count and counted == "january"
    cube = tabulate(people, lambda year: years[0] - before <= year <= years[-1] + after)
    women, notes = women_tables.single_ages(cube) if cube.years else (Women(cube.place), [])
    women, said = women_tables.person_years(women, counted, years) if is_count else (women, [])
    return women, notes + said


def _exposure(
    people: list[Measure], births: Cube, years: list[int], options: Options
) -> tuple[Women, ByYear, list[str]]:
    """The women as they are given, and their years lived by year and completed age."""
    if not people:
        count = options.women or NOMINAL_WOMEN
        advice = "" if options.women else " For a small population, give its exposure or --women."
        note = (
            f"No exposure is given, so each age is taken to have {count:,.0f} women. Numbers of "
            f"births, and the chance variation in them, rest on that.{advice}"
        )
        return Women(), {year: np.full(AGES, float(count)) for year in years}, [note]
    women, notes = _read_women(people, years, options)
    if options.women:
        raise InputError("women", f"{women.place} already gives the women", "Leave the option out.")
    exposure = shapes.exposure_in_squares(women.total, people[0].shape)
    checks.check_coverage(people, years, {y for y in exposure if np.fmax.reduce(exposure[y]) > 0})
    if women.by_parity:
        return women, exposure, notes
    exposure, said = women_tables.to_the_ends(exposure, births)
    return women, exposure, notes + said


def _times(rates: ByYear, exposure: ByYear) -> ByYear:
    """Numbers from rates or shares. Without exposure they stay positive, to be refused later."""
    return {y: values * np.nan_to_num(exposure[y], nan=1)[:, None] for y, values in rates.items()}


def _parity_from_shares(shares: list[Measure], exposure: ByYear) -> ByYear:
    if not shares or not (cube := tabulate(shares, exposure.__contains__)).years:
        return {}
    by_year = women_tables.single_ages(cube)[0].by_parity
    return _times(
        {y: ratio(s, s.sum(axis=1, keepdims=True), np.nan) for y, s in by_year.items()}, exposure
    )


def _covered_ages(
    place: str, births: Births, years: list[int], counts: Array, exposed: Array
) -> tuple[Array, list[str]]:
    """The ages to keep. An open group's births move inwards if it has no women of its own."""
    notes = []
    having = sorted(births.ages & set(np.flatnonzero(np.isfinite(exposed).any(axis=0))))
    for age in sorted(births.open_ages) if having else ():
        nearest = int(np.clip(age, having[0], having[-1]))
        if abs(nearest - age) == 1 and counts[:, age].any():
            counts[:, nearest] += counts[:, age]
            counts[:, age] = 0
            notes.append(f"There are no women for age {age}, so its births are added to {nearest}.")
    in_years, at_ages = np.nonzero(np.isnan(exposed) & counts.any(axis=-1))
    if at_ages.size:
        raise InputError(
            place,
            f"the exposure does not cover the births at ages {in_words(at_ages)} "
            f"in {in_words(years[n] for n in in_years)}",
            "Give the women at every age that has births.",
        )
    ages = np.arange(having[0], having[-1] + 1)
    if empty := np.isnan(exposed[:, ages]).sum():
        notes.append(f"{empty:,} cells have no births and no exposure, and count as empty.")
    return ages, notes


def _parity_exposure(
    by_parity: ByYear, years: list[int], ages: Array, orders: int
) -> tuple[Array | None, list[str]]:
    known = [year for year in years if year in by_parity]
    if not known or orders == 1:
        return None, []
    if (parities := by_parity[known[0]].shape[1]) < orders:
        note = f"Exposure by parity is not used: it has {parities} parities for {orders} orders."
        return None, [note]
    notes = [f"Exposure by parity is given for {in_words(known)}."]
    exposure = np.full((len(years), len(ages), orders), np.nan)
    for year in known:
        values = fold(by_parity[year][ages], orders)
        if np.isnan(values).any():
            notes.append("Ages without exposure by parity get it from their cohort's births.")
        exposure[years.index(year)] = np.nan_to_num(values)
    return exposure, notes
