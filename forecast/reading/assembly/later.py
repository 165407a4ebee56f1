"""The years after the data: births by age without birth order, and women."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.reading.assembly.population import assemble, whole_years_of_women
from forecast.reading.options import Options
from forecast.reading.tables.cubes import AGES, in_words
from forecast.reading.tables.headings import BIRTHS, EXPOSURE, RATES, WOMEN
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, parse_order, parse_year
from forecast.reading.tables.measures import Measure, categories

_MOST_CHANGE, _FOR_YEAR_BETWEEN = 0.3, 0.08  # in the log of the births, or of the women
_ALL_ORDERS = (TOTAL, (1, OPEN))


def with_later_years(
    data: FertilityData, measures: list[Measure], options: Options
) -> FertilityData:
    """The data with their `later`. Years that cannot be used cost a warning, and not the data."""
    notes: list[str] = []
    try:
        later = later_years(data, measures, options, notes)
    except InputError as error:
        if not _births_after(data, measures, options):
            return data  # Nothing needs these women yet.
        warning = f"In {data.years[-1] + 1}, and later, the births are not used: {error}"
        return replace(data, warnings=(*data.warnings, warning))
    if not notes:
        return replace(data, later=later)
    outdated = ("Years without births by age and order are left out: ", "Not needed beside ")
    events = _births_after(data, measures, options)
    used = [f"{in_words(_years(events))}.", *(f"{measure.cells.name}." for measure in events)]
    kept = [n for n in data.notes if not (n.startswith(outdated) and n.split(": ")[-1] in used)]
    return replace(data, later=later, notes=tuple(dict.fromkeys((*kept, *notes))))


def later_years(
    data: FertilityData, measures: list[Measure], options: Options, notes: list[str]
) -> LaterYears | None:
    """What the measures have of the years after `data`. Births without order get a note."""
    events = _births_after(data, measures, options)
    people = [_unsplit(m, data) for m in measures if m.kind in (EXPOSURE, WOMEN)]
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
    labels = {label for measure in measures for label in measure.labels("year")}
    return sorted(set(filter(None, map(parse_year, labels))))


def _births_after(data: FertilityData, measures: list[Measure], options: Options) -> list[Measure]:
    """The births and rates of later years, as of all orders together."""
    found = []
    for measure in (m for m in measures if m.kind in (BIRTHS, RATES) and m.shape != "VH"):
        years = {label: parse_year(label) or 0 for label in measure.labels("year")}
        later = [label for label, y in years.items() if y > data.years[-1] and options.wants(y)]
        if not later:
            continue
        rows = measure.rows[measure.rows["year"].isin(later)]
        orders = {label: parse_order(label) for label in rows["order"][rows["value"] > 0].unique()}
        whole = [label for label, span in orders.items() if span in _ALL_ORDERS]
        whole = whole or [label for label, span in orders.items() if span == UNKNOWN]
        rows = rows[rows["order"].isin(whole or list(orders))]
        rows = rows[rows["year"].isin(rows["year"][rows["value"] > 0].unique())]
        if len(rows):
            found.append(_of_all_orders(measure, rows) if whole else replace(measure, rows=rows))
    return found


def _unsplit(women: Measure, data: FertilityData) -> Measure:
    """Later women who stand beside births of unknown order are all the women."""
    unknown = [label for label in women.labels("order") if parse_order(label) == UNKNOWN]
    if not unknown:
        return women
    later = [text for text in women.labels("year") if (parse_year(text) or 0) > data.years[-1]]
    rows = women.rows[women.rows["year"].isin(later)]
    return _of_all_orders(women, rows) if len(rows) and rows["order"].isin(unknown).all() else women


def _of_all_orders(measure: Measure, rows: pd.DataFrame) -> Measure:
    total = categories(np.zeros(len(rows), np.int8), ["total"])
    return replace(measure, rows=rows.assign(order=total).reset_index(drop=True))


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
