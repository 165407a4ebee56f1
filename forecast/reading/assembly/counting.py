"""Births and women counted once each: the right sex, and whole single years."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from forecast.errors import InputError
from forecast.reading.options import UnclearError
from forecast.reading.tables import facts as f
from forecast.reading.tables.measures import Coded, Measure, as_array

PERIODS = (
    "The figures are of periods of several years, which are spread smoothly over single years. "
    "They show no change from year to year, so the intervals of the next years are too narrow."
)


def one_sex(measure: Measure) -> Measure:
    """Women without men, and births of both sexes."""
    present, name = set(measure.labels("sex")), measure.cells.name
    if measure.kind in (f.EXPOSURE, f.PEOPLE):
        if f.FEMALE in present and len(present) > 1:
            note = f"Of the people in {name}, women are read."
            return measure.having("sex", [f.FEMALE]).noting(note)
        if f.MALE in present or (f.BOTH in present and measure.kind == f.PEOPLE):
            raise UnclearError(
                name,
                "the population is that of men or of both sexes",
                "Export the female population. If it is there, name its column with "
                "--column 'women=NAME', or its rows with --label 'LABEL=female'.",
            )
        return measure
    if (whole := present & {"", f.BOTH}) and present - whole:
        note = f"Of the {measure.kind} in {name}, both sexes' total is read."
        own = measure.having("sex", whole).noting(note)
        has_parts = "part" in own.axes and own.labels("part") != [""]
        return measure.added_over("sex") if has_parts else own
    if present in ({f.MALE}, {f.GIRLS}):
        which = "boys" if present == {f.MALE} else "girls"
        raise InputError(name, f"the {measure.kind} are of {which} only", "Export both sexes.")
    if present == {f.FEMALE}:
        note = f'"Female" in {name} is taken to describe the mothers, not the children.'
        return measure.noting(note)
    if len(present - whole) > 1 and measure.kind == f.BIRTHS:
        return measure.added_over("sex").noting(f"Births of boys and girls in {name} are added up.")
    return measure


def whole_years(measure: Measure) -> Measure:
    """The measure without months and quarters."""
    if "months" not in measure.axes:
        return measure
    name = measure.cells.name
    is_whole = measure.where("months", lambda span: span in (None, (1, 12)))
    if not is_whole.any() and measure.kind == f.PEOPLE:  # A count is of its period's first day.
        for month, date in ((7, "mid-year"), (1, "january"), (12, "december")):
            periods = [span for span in measure.labels("months") if span and span.low == month]
            if periods:
                own = measure.having("months", periods).without("months")
                own = own.noting(f"Of the counts in {name}, those of {date} are read.")
                return replace(own, facts=measure.facts | {"counted": date})
    if not is_whole.any():
        raise InputError(name, "the periods are not calendar years", "Export the table by year.")
    return measure.only(is_whole).noting(f"Periods in {name} that are no years are left out.")


def single_years(measure: Measure, axes: tuple[str, ...]) -> Measure:
    """Periods of several years spread over them, keeping each period's mean or total."""
    if not any(measure.labels("to")):
        return measure
    measure.check_readable(may_be_negative=True)
    ends = zip(measure.each("year"), measure.each("to"), strict=True)
    periods = sorted({(start, end or start) for start, end in ends if isinstance(start, int)})
    edges = np.array([*(start for start, _ in periods), periods[-1][1] + 1])
    if [end + 1 for _, end in periods] != list(edges[1:]):
        cause = "the periods overlap or leave a gap"
        raise InputError(measure.cells.name, cause, "Give periods that follow each other.")
    labels, values = as_array([measure.filled()], ("year", *axes))
    values = np.stack(
        [values[labels[0].index(y)] if y in labels[0] else values[0] * np.nan for y in edges[:-1]]
    )
    widths = np.diff(edges).reshape(-1, *[1] * len(axes))
    is_flow = measure.kind in f.COUNTS and measure.kind != f.PEOPLE
    totals = np.nan_to_num(values if is_flow else values * widths)
    running = np.cumsum([np.zeros_like(totals[0]), *totals], axis=0)
    years = np.arange(edges[0], edges[-1] + 1)
    single = np.diff(PchipInterpolator(edges, running)(years), axis=0)
    if measure.kind not in f.MIGRATION:
        single = single.clip(min=0)
    single[np.isnan(values).repeat(widths.ravel(), axis=0)] = np.nan
    codes = np.indices(single.shape).reshape(single.ndim, -1)
    coded = map(Coded, codes, [years[:-1].tolist(), *labels[1:]])
    named = dict(zip(("year", *axes), coded, strict=True))
    first = np.zeros_like(codes[0])  # Every number is placed at the table's first line and column.
    named["column"] = Coded(first, measure.labels("column")[:1])
    return replace(measure, values=single.ravel(), lines=measure.lines[first], axes=named)
