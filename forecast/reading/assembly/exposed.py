"""Warnings that the people read may not be the women who could have had the births."""

import re
from collections.abc import Iterator

import numpy as np

from forecast.data import FertilityData
from forecast.reading.assembly.women import Women
from forecast.reading.tables.facts import BIRTHS, RATES
from forecast.reading.tables.labels import OPEN, Span
from forecast.reading.tables.measures import Measure

_HALF_OF_USUAL_TFR = 1.2
# Children under 1 for each birth of their year: girls are just under half, and both sexes near 1.
_MOST_GIRLS, _FEWEST_OF_BOTH = 0.6, 0.8
_SOME_WOMEN = re.compile(
    r"married|marri?(age|tal)|wedlock|single(?!.?(year|age))|foreign|migrant|urban|rural"
)


def doubts_of_women(
    data: FertilityData, events: list[Measure], people: list[Measure], women: Women
) -> Iterator[str]:
    """Signs of people of both sexes, or of other women than the births are of."""
    if unsaid := [measure.cells.name for measure in people if not measure.is_of_women]:
        yield from _both_sexes(data, " and ".join(dict.fromkeys(unsaid)), women, events[0].kind)
    of_births, of_women = _narrowed(events), _narrowed(people)
    if events[0].kind == BIRTHS and people and bool(of_births) != bool(of_women):
        yield (
            f"The column {(of_births or of_women)[0]!r} seems to be of only some women, and the "
            f"{'women' if of_births else 'births'} of all. Rates need both of the same women."
        )


def doubts_of_units(data: FertilityData, events: list[Measure], has_tfr: bool) -> Iterator[str]:
    """Signs of counts in thousands, and of a rate whose women are not known."""
    values = np.concatenate([measure.values[np.isfinite(measure.values)] for measure in events])
    is_small = data.births[-1].sum() < 5000 and np.allclose(data.exposure, data.exposure.round(4))
    has_three = np.allclose(values, values.round(3)) and (values != values.round(2)).mean() > 0.6
    if events[0].kind == BIRTHS and is_small and has_three:
        yield (
            "The births have three decimals, as counts in thousands do. If they are, the intervals "
            "are far too wide: give --column births_thousands=NAME --column women_thousands=NAME."
        )
    last = max(span for one in events for span in one.labels("age") if isinstance(span, Span))
    if events[0].kind == RATES and last.high == OPEN and (low := last.low) < 45 and not has_tfr:
        less = data.rates[-1, data.ages >= low].sum() * (45 - low) / (50 - low)
        yield (
            f"The rate at {last} is taken to be per woman aged {low} to 49. Some offices give it "
            f"per woman aged {low} to {low + 4}, and the TFR is then {less:.2f} lower. Say which "
            f"with --label 'LABEL={low}-{low + 4}' or --label 'LABEL={low}-49'."
        )


def _both_sexes(data: FertilityData, place: str, women: Women, kind: str) -> Iterator[str]:
    births = dict(zip(data.years, data.births.sum(axis=(1, 2)), strict=True))
    known = [year for year in births if year in women.total and women.total[year][0] > 0]
    shares = [women.total[year][0] / births[year] for year in known if births[year] > 0]
    infants = np.median(shares) if shares and kind == BIRTHS else np.nan
    tfr = np.median(data.rates.sum(axis=(1, 2)))
    if infants > _FEWEST_OF_BOTH:
        sign = f"has {infants:.2f} infants for each birth, where girls would be about 0.5"
    elif tfr <= _HALF_OF_USUAL_TFR and not infants < _MOST_GIRLS:
        sign = f"gives a TFR of only {tfr:.2f}"
    else:
        return
    yield (
        f"The population in {place} is not said to be female, and {sign}. If it counts both "
        "sexes, every rate is halved. If it is women, say so with --column 'women=NAME'."
    )


def _narrowed(measures: list[Measure]) -> list[str]:
    """The columns whose names speak of a part of the women."""
    columns = (column for measure in measures for column in measure.labels("column"))
    return [column for column in columns if _SOME_WOMEN.search(column.lower())]
