"""Measures of births or the TFR as a row for each period."""

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.latest.totals import BIRTHS, PROVISIONAL_ERROR, TFR
from forecast.reading.assembly.counting import one_sex
from forecast.reading.tables import facts
from forecast.reading.tables.labels import TOTAL
from forecast.reading.tables.measures import Measure

MEASURES = {facts.BIRTHS: BIRTHS, facts.TFR: TFR}


def is_by_age(measure: Measure) -> bool:
    """Whether it is of whole years and ages, as the data are."""
    return measure.has_ages and not any(
        span not in (None, (1, 12)) for span in measure.labels("months")
    )


def as_rows(measure: Measure, errors: list[Measure]) -> pd.DataFrame:
    """The columns of `Latest.totals`, with each number's `place`. `errors` stand on its lines."""
    for axis in ("age", "order"):
        has_total = TOTAL in measure.labels(axis)
        measure = measure.total(axis) if has_total else measure.added_over(axis)
    measure = one_sex(measure).filled()
    measure.check_readable()
    months = np.array([span or (1, 12) for span in measure.each("months")]).reshape(-1, 2)
    marked = measure.where("provisional", bool)
    marked |= measure.where("mark", lambda x: x == "provisional")
    rows = pd.DataFrame(
        {
            "measure": MEASURES[measure.kind],
            "year": measure.each("year"),
            "first_month": months[:, 0],
            "last_month": months[:, 1],
            "value": measure.values,
            "error": PROVISIONAL_ERROR * measure.values * marked,
            "place": list(map(measure.place, range(len(months)))),
            "part": measure.each("part"),
        },
        measure.lines,
    )
    for stated in errors:
        for row in np.flatnonzero(~np.isnan(stated.values) & np.isin(stated.lines, rows.index)):
            if not 0 <= (error := stated.values[row]) < np.inf:
                mend = "Give one in the total's unit, or in percent, as 2%."
                raise InputError(stated.place(row), "this is no standard error", mend)
            line, is_percent = stated.lines[row], stated.each("mark")[row] == "%"
            rows.loc[line, "error"] = error * (rows.loc[line, "value"] / 100 if is_percent else 1)
    period = list(rows.columns[:4])
    if rows.duplicated([*period, "part"]).any():
        return rows  # It is refused with the other periods that are given twice.
    return rows.groupby(period, as_index=False, sort=False).agg(
        {"value": "sum", "error": "sum", "place": "first"}
    )
