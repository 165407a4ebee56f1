"""The years after the data: births by age without birth order, and women."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.reading.assembly.population import assemble, whole_years_of_women
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES
from forecast.reading.tables.facts import BIRTHS, EXPOSURE, PEOPLE, RATES
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN
from forecast.reading.tables.measures import Measure, years_of
from forecast.years import in_words, in_years

_MOST_CHANGE, _FOR_YEAR_BETWEEN = 0.3, 0.08  # in the log of the births, or of the women
_ALL_ORDERS = (TOTAL, (1, OPEN))


def with_later_years(name: str, measures: list[Measure], options: Options) -> FertilityData:
    """The data with their `later`. Years that cannot be used cost a warning, and not the data."""
    data = assemble(name, measures, options)
    events = _births_after(data, measures, options)
    try:
        later, notes = later_years(data, measures, options)
    except InputError as error:
        if not events:
            return data  # Nothing needs these women yet.
        warning = in_years([data.years[-1] + 1], f"and later, the births are not used: {error}")
        return replace(data, warnings=(*data.warnings, warning))
    if events:  # Their years and tables are then not among those that are left out.
        late = set(years_of(events))
        earlier = [
            m.only(~m.where("year", late.__contains__)) if m.is_births else m for m in measures
        ]
        data = assemble(name, [one for one in earlier if len(one.values)], options)
    return replace(data, later=later, notes=(*data.notes, *notes))


def later_years(
    data: FertilityData, measures: list[Measure], options: Options
) -> tuple[LaterYears | None, list[str]]:
    """What the measures have of the years after `data`. Births without order get a note."""
    events = _births_after(data, measures, options)
    people = [_unsplit(m, data) for m in measures if m.kind in (EXPOSURE, PEOPLE)]
    wanted = [year for year in years_of(people) if year > data.years[-1] and options.wants(year)]
    women = whole_years_of_women(people, wanted, options) if wanted else {}
    bearing = data.births[-1].sum(axis=-1)
    women = {y: w for y, w in women.items() if bearing @ (w[data.ages] > 0) > 0.99 * bearing.sum()}
    if not (events or women):
        return None, []
    years = np.arange(data.years[-1] + 1, max([*women, *years_of(events)]) + 1)
    births, exposure = np.full((2, len(years), AGES), np.nan)
    for year, own in women.items():
        exposure[year - years[0]] = np.where(np.isnan(own), _aged(data, year), own)
    notes = []
    if events:
        has_women = set(years_of(events)) <= set(women)
        options = replace(options, since=int(years[0]), women=None)
        if not has_women:
            people, options = [], replace(options, women=float(np.median(data.exposure[-1])))
        read = assemble(data.name, [*events, *people], options)
        rows = read.years - years[0]
        births[rows] = 0
        births[np.ix_(rows, read.ages)] = read.births.sum(axis=-1)
        if not has_women and all(measure.kind == RATES for measure in events):
            aged = [_aged(data, year) for year in read.years]
            exposure[rows] = np.where(np.isnan(exposure[rows]), aged, exposure[rows])
            births[rows] *= exposure[rows] / options.women
        notes.append(
            f"The births of {in_words(read.years)} are known by age but not by order. The models "
            f"are fitted up to {data.years[-1]}, and the forecast is brought up to date with them."
        )
    later = LaterYears(years, np.arange(AGES), births, exposure).at(years, data.ages)
    _check_alike(later, data, (events or people)[0].cells.name)
    return later, notes


def later_of(other: FertilityData, data: FertilityData) -> LaterYears:
    """The years of `other` that follow `data`."""
    years = np.arange(data.years[-1] + 1, other.years[-1] + 1)
    if not years.size:
        cause = f"it ends in {other.years[-1]}, and the data already reach {data.years[-1]}"
        raise InputError(other.title, cause, "Give later years, or leave it out.")
    later = LaterYears(other.years, other.ages, other.births.sum(axis=-1), other.exposure)
    later = later.at(years, data.ages)
    _check_alike(later, data, other.title)
    return later


def joined(data: FertilityData, parts: Sequence[LaterYears | None]) -> LaterYears | None:
    """One run of years at the data's ages. Where two have a year, the last has the last word."""
    known = [part for part in parts if part is not None]
    if not known:
        return None
    years = np.arange(data.years[-1] + 1, max(part.years[-1] for part in known) + 1)
    births, exposure = np.full((2, len(years), len(data.ages)), np.nan)
    for part in known:
        part = part.at(years, data.ages)
        for whole, own in ((births, part.births), (exposure, part.exposure)):
            np.copyto(whole, own, where=np.isfinite(own))
    return LaterYears(years, data.ages, births, exposure)


def _births_after(data: FertilityData, measures: list[Measure], options: Options) -> list[Measure]:
    """The births and rates of later years, as of all orders together."""
    found = []
    for measure in (m for m in measures if m.kind in (BIRTHS, RATES) and m.shape != "VH"):
        later = {y for y in years_of([measure]) if y > data.years[-1] and options.wants(y)}
        if not later:
            continue
        own = measure.having("year", later)
        orders = own.only(own.values > 0).labels("order")
        whole = [span for span in orders if span in _ALL_ORDERS]
        if not whole and UNKNOWN in orders:
            whole = [UNKNOWN]
        own = own.having("order", whole or orders)
        own = own.having("year", own.only(own.values > 0).labels("year"))
        if len(own.values):
            found.append(own.without("order") if whole else own)
    return found


def _unsplit(women: Measure, data: FertilityData) -> Measure:
    """Later women who stand beside births of unknown order are all the women."""
    later = women.only(women.where("year", lambda y: isinstance(y, int) and y > data.years[-1]))
    return later.without("order") if later.labels("order") == [UNKNOWN] else women


def _aged(data: FertilityData, year: int) -> Array:
    """The data's last women at their ages in a later year, (age,)."""
    return np.interp(np.arange(AGES), data.ages + year - data.years[-1], data.exposure[-1])


def _check_alike(later: LaterYears, data: FertilityData, place: str) -> None:
    """Refuse years whose births or women are far from those of the year before."""
    for what, values, own in (
        ("births", later.births, data.births[-1]),
        ("women", later.exposure, data.exposure[-1]),
    ):
        before, last = data.years[-1], own.sum()
        for year, total in zip(later.years, values.sum(axis=1), strict=True):
            if np.isnan(total):
                continue
            room = _MOST_CHANGE + _FOR_YEAR_BETWEEN * (year - before - 1) + 6 / np.sqrt(last + 1)
            if abs(np.log((total + 1) / (last + 1))) > room:
                raise InputError(
                    f"{place}, year {year}",
                    f"there are {total:,.0f} {what}, after {last:,.0f} in {before}",
                    "Give whole years of the same population, in the same unit.",
                )
            before, last = year, total
