"""The years after the data: births by age without birth order, and women."""

from dataclasses import replace

import numpy as np

from forecast.arrays import Array
from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.reading.assembly.population import assemble, whole_years_of_women
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES, in_words
from forecast.reading.tables.facts import BIRTHS, EXPOSURE, PEOPLE, RATES
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN
from forecast.reading.tables.measures import Measure

_MOST_CHANGE, _FOR_YEAR_BETWEEN = 0.3, 0.08  # in the log of the births, or of the women
_ALL_ORDERS = (TOTAL, (1, OPEN))


def with_later_years(name: str, measures: list[Measure], options: Options) -> FertilityData:
    """The data with their `later`. Years that cannot be used cost a warning, and not the data."""
    data, notes = assemble(name, measures, options), list[str]()
    events = _births_after(data, measures, options)
    try:
        later = later_years(data, measures, options, notes)
    except InputError as error:
        if not events:
            return data  # Nothing needs these women yet.
        warning = f"In {data.years[-1] + 1}, and later, the births are not used: {error}"
        return replace(data, warnings=(*data.warnings, warning))
    if events:  # Their years and tables are then not among those that are left out.
        late = set(_years(events))
        earlier = [
            m.only(~m.where("year", late.__contains__)) if m.is_births else m for m in measures
        ]
        data = assemble(name, [one for one in earlier if len(one.values)], options)
    return replace(data, later=later, notes=(*data.notes, *notes))


def later_years(
    data: FertilityData, measures: list[Measure], options: Options, notes: list[str]
) -> LaterYears | None:
    """What the measures have of the years after `data`. Births without order get a note."""
    events = _births_after(data, measures, options)
    people = [_unsplit(m, data) for m in measures if m.kind in (EXPOSURE, PEOPLE)]
    wanted = [year for year in _years(people) if year > data.years[-1] and options.wants(year)]
    women = whole_years_of_women(people, wanted, options) if wanted else {}
    bearing = data.births[-1].sum(axis=-1)
    women = {y: w for y, w in women.items() if bearing @ (w[data.ages] > 0) > 0.99 * bearing.sum()}
    if not (events or women):
        return None
    years = np.arange(data.years[-1] + 1, max([*women, *_years(events)]) + 1)
    births, exposure = np.full((2, len(years), AGES), np.nan)
    for year, own in women.items():
        exposure[year - years[0]] = np.where(np.isnan(own), _aged(data, year), own)
    if events:
        has_women = set(_years(events)) <= set(women)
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
    return later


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


def _years(measures: list[Measure]) -> list[int]:
    return sorted({y for measure in measures for y in measure.labels("year") if isinstance(y, int)})


def _births_after(data: FertilityData, measures: list[Measure], options: Options) -> list[Measure]:
    """The births and rates of later years, as of all orders together."""
    found = []
    for measure in (m for m in measures if m.kind in (BIRTHS, RATES) and m.shape != "VH"):
        later = {y for y in _years([measure]) if y > data.years[-1] and options.wants(y)}
        if not later:
            continue
        own = measure.only(measure.where("year", later.__contains__))
        orders = own.only(own.values > 0).labels("order")
        whole = [span for span in orders if span in _ALL_ORDERS] or [UNKNOWN] * (UNKNOWN in orders)
        own = own.only(own.where("order", (whole or orders).__contains__))
        own = own.only(own.where("year", own.only(own.values > 0).labels("year").__contains__))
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
