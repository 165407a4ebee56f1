"""A TFR series alone, put together as `FertilityData`."""

import numpy as np

from forecast.data import FertilityData, tfr_series
from forecast.errors import InputError
from forecast.reading.assembly import checks
from forecast.reading.assembly.totals import PER_1000
from forecast.reading.options import Options
from forecast.reading.tables.measures import Measure, as_array, place_of
from forecast.years import in_words, in_years

_LEAP = 0.4  # a year's change in the log TFR that is likelier a slip than a fact


def assemble_series(name: str, measures: list[Measure], options: Options) -> FertilityData:
    """The TFR of all orders. That of a period of several years is placed in its middle year."""
    notes = [note for measure in measures for note in measure.notes]
    measures = [one.total("order").filled() for one in measures]
    for measure in measures:
        measure.check_readable()
    ends = {a: b or a for m in measures for a, b in zip(m.each("year"), m.each("to"), strict=True)}
    (starts,), tfr = as_array(measures, ["year"])
    years = np.array([(start + ends[start]) // 2 for start in starts], int)
    wanted = np.array([options.wants(ends[one]) and options.wants(one) for one in starts], bool)
    if not wanted.any():
        mend = f"The table has the TFR of all births in {in_words(starts) or 'no year'}."
        raise InputError(place_of(measures), "there is no TFR to read", mend)
    if (np.diff(years) <= 0).any():
        raise InputError(place_of(measures), "the periods overlap", "Give each year once.")
    if (years != starts).any():
        notes.append("The TFR of a period of several years is placed in its middle year.")
    years, tfr = years[wanted], tfr[wanted]
    checks.check_past(measures, int(years[-1]))
    if np.median(tfr) > PER_1000:
        tfr = tfr / 1000
        notes.append("By its size, the TFR is per 1,000 women.")
    if (steps := np.diff(years)).max(initial=1) > 1:
        notes.append(f"The TFR is known in {len(years)} of the years. The others count as unknown.")
    notes.append("Only the TFR is given, so only the TFR is forecast.")
    leaps = years[1:][np.abs(np.diff(np.log(np.maximum(tfr, 1e-3)))) > _LEAP * np.sqrt(steps)]
    warnings = [in_years(leaps, "the TFR leaps. Check it for a slip.")] if leaps.size else []
    return tfr_series(years, tfr, name=name, notes=notes, warnings=warnings)
