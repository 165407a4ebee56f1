"""Births and exposure in any Lexis shape as squares, with a note that says how."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forecast.arrays import ratio
from forecast.demography import lexis
from forecast.reading.assembly.births import Births
from forecast.reading.assembly.women import ByYear
from forecast.reading.tables.cubes import closed
from forecast.reading.tables.labels import Span
from forecast.reading.tables.measures import Measure
from forecast.years import in_words

_HOW = {
    "TR": "by Lexis triangle. The two triangles of each year and age are joined.",
    "VV": "by the age reached during the year. Each age is divided between the two completed "
    "ages that it spans.",
    "VH": "by cohort and completed age, in cells that span two calendar years. Each year gets "
    "half of the two cells that cross it, which smooths the series and lets in a little of "
    "the years on either side.",
}


def conversions(measures: list[Measure]) -> list[str]:
    """How the measures that are not in squares are converted."""
    return [f"{m.cells.name} gives {m.kind} {_HOW[m.shape]}" for m in measures if m.shape in _HOW]


def weigh_triangles(rates: Measure, exposure: list[Measure]) -> Measure:
    """Rates by triangle, each times its share of the square's exposure, so that they add up."""
    weights = np.where(rates.where("part", bool), 0.5, 1.0)
    women = {
        key: value
        for measure in exposure
        if measure.shape == "TR"
        for key, value in zip(_triangles(measure), measure.values, strict=True)
    }
    for row, (year, age, part) in enumerate(_triangles(rates) if women else ()):
        own, *both = (women.get((year, age, one), 0) for one in (part, "lower", "upper"))
        if own > 0 and part:
            weights[row] = own / np.nansum(both)
    return replace(rates, values=rates.values * weights)


def _triangles(measure: Measure) -> Iterator[tuple[int, int, str]]:
    ages = (closed(span).low if isinstance(span, Span) else -1 for span in measure.each("age"))
    return zip(measure.each("year"), ages, measure.each("part"), strict=True)


def exposure_in_squares(women: ByYear, shape: str) -> ByYear:
    """Woman-years by year and completed age."""
    if shape == "VH":
        return _horizontal(women)
    if shape != "VV":
        return women
    squares = {}
    for year, counts in women.items():
        older = np.append(counts[1:], np.nan)
        # The database's youngest cohort has only the triangle after its birthday.
        is_half = np.isnan(np.roll(counts, 1)) & (counts < 0.6 * older)
        squares[year] = (counts * (1 + is_half) + np.where(np.isnan(older), counts, older)) / 2
    return squares


def births_in_squares(births: Births, weights: ByYear, shape: str) -> ByYear:
    """Births by year and completed age. `weights` are the women in the births' own shape."""
    if shape == "VH":
        return _horizontal(births.by_year)
    if shape != "VV":
        return births.by_year
    ages = slice(min(births.ages), max(births.ages) + 1)
    squares = {}
    for year, counts in births.by_year.items():
        early = lexis.share_before_birthday(ratio(counts[ages], weights[year][ages, None]))
        squares[year] = counts.copy()
        squares[year][ages] = lexis.vertical_to_squares(counts[ages], early)
    return squares


def whole_cohort_years(totals: dict[int, float]) -> tuple[list[int], list[str]]:
    """The years of horizontal parallelograms, without any at an edge that holds half its births.

    Where birth order was recorded in only one of a cell's two years, the database still gives it.
    """
    halves = [
        year
        for year, total in totals.items()
        for step in (-1, 1)
        if year + step not in totals and total < 0.7 * totals.get(year - step, 0)
    ]
    note = f"Cells that start in {in_words(halves)} hold only one year's births and are left out."
    return [year for year in totals if year not in halves], [note] if halves else []


def _horizontal(values: ByYear) -> ByYear:
    return {
        year: lexis.horizontal_to_squares(values[year - 1], values[year])
        for year in values
        if year - 1 in values
    }
