"""From sources to arrays of people, deaths, mortality and migration."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import ratio
from forecast.errors import InputError
from forecast.reading.assembly.counting import single_years, whole_years
from forecast.reading.assembly.people import by_sex_and_age
from forecast.reading.inference.fields import Purpose
from forecast.reading.loading import credits_in, load, measures_of, not_used, showing_way_out
from forecast.reading.options import Options
from forecast.reading.populations import is_same_population, of_population
from forecast.reading.tables import facts as f
from forecast.reading.tables.measures import Coded, Measure, place_of

_MOTHERS = range(10, 56)
PURPOSES = {
    "people": Purpose((f.PEOPLE, f.DEATHS, *f.MORTALITY, *f.MIGRATION, f.EXPOSURE)),
    "base": Purpose((f.PEOPLE,), f.PEOPLE),
    "mortality": Purpose((*f.MORTALITY, f.DEATHS, f.EXPOSURE, f.PEOPLE), f.DEATH_RATES),
    "migration": Purpose(f.MIGRATION, f.NET_MIGRATION),
}
MIGRATION_RATES = "net migration rates"


@dataclass(frozen=True)
class Counts:
    """What some sources hold.

    Attributes:
        arrays: By kind, as `by_sex_and_age` gives them. People are those of 1 January, and the
            mortality of a period is that of its middle.
        names: The populations that were read, where they are named and there is no `region`.
        first_year: Where the years are the middles of periods, the year in which the first begins.
        explaining: A context in which a refusal says how to correct the tables' layout.
    """

    place: str
    arrays: dict[str, xr.DataArray]
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    source: str = ""
    first_year: int | None = None
    explaining: Callable[[], AbstractContextManager[None]] = nullcontext


def read_counts(
    sources: Sequence[Any], options: Options, holds: str, names: Sequence[str] = ()
) -> Counts:
    """The tables that `holds` names in `PURPOSES`, of the population with these `names` if any."""
    purpose = replace(
        PURPOSES[holds], is_population=lambda x: any(is_same_population(x, name) for name in names)
    )
    loaded = load(sources, options, purpose, strict=holds == "people")
    with showing_way_out(loaded, holds):
        lack = {"people": "people, deaths or migrants", "base": "the people"}.get(holds, holds)
        measures, skipped = measures_of(
            loaded, lambda measure: measure.kind in purpose.wanted, lack
        )
        measures, aside = _without_mothers(measures) if holds == "people" else (measures, [])
        if names:
            measures = [of_population(measure, names, loaded.other_names) for measure in measures]
        labels = tuple({label: None for m in measures for label in m.labels("population") if label})
        if len(labels) < 2 or all(is_same_population(labels[0], label) for label in labels):
            measures = [measure.without("population") for measure in measures]
        by_kind: dict[str, list[Measure]] = {}
        for measure in measures:
            by_kind.setdefault(_array_name(measure), []).append(measure)
        arrays, notes, warnings = {}, aside, list(loaded.warnings)
        for kind, own in by_kind.items():
            if own[0].kind in f.MIGRATION:
                arrays[kind], said = _net_migration(own)
                warnings += _one_flow_only(own)
            elif kind == f.PEOPLE:
                arrays[kind], said = _on_1_january(own)
            else:
                arrays[kind], said = by_sex_and_age(list(map(_in_time, own)))
            notes += said
    if any(map(_may_be_thousands, by_kind.get(f.PEOPLE, ()))):
        warnings.append(
            "The people are few and not whole, as counts in thousands are. If they are thousands, "
            'say so in the title, or in a layout with every = "times 1000".'
        )
    periods = [m for m in measures if m.kind in f.MORTALITY and any(m.labels("to"))]
    if starts := [year for measure in periods for year in measure.labels("year")]:
        notes.append("The mortality of a period is taken as that of its middle.")
    notes += not_used(skipped, lack)
    credits = credits_in(title for table in loaded.tables for title in table.cells.titles)
    return Counts(
        place_of(measures),
        arrays,
        () if any("region" in array.dims for array in arrays.values()) else labels,
        loaded.without_folders(notes),
        loaded.without_folders(warnings),
        loaded.is_simulated,
        "; ".join(dict.fromkeys(credits)),
        min(starts, default=None),
        partial(showing_way_out, loaded, holds),
    )


def _without_mothers(measures: list[Measure]) -> tuple[list[Measure], list[str]]:
    """A workbook's sheet of births may have women too, which are not the people beside it."""

    def is_of_mothers(measure: Measure) -> bool:
        firsts = [age.low for age in measure.labels("age") if getattr(age, "low", -1) >= 0]
        return bool(firsts) and all(first in _MOTHERS for first in firsts)

    kept = {measure.cells.name for measure in measures if not is_of_mothers(measure)}
    if not any(m.kind == f.PEOPLE and m.cells.name in kept for m in measures):
        return measures, []
    counts = (m for m in measures if m.kind in (f.PEOPLE, f.EXPOSURE, f.DEATHS))
    aside = dict.fromkeys(m.cells.name for m in counts if m.cells.name not in kept)
    notes = [f"{name} has only mothers' ages, so it gives no people." for name in aside]
    return [measure for measure in measures if measure.cells.name not in aside], notes


def _array_name(measure: Measure) -> str:
    if measure.kind not in f.MIGRATION:
        return measure.kind
    return MIGRATION_RATES if measure.facts.get("per") else f.NET_MIGRATION


def _may_be_thousands(people: Measure) -> bool:
    """Whether they have decimals, and no more than the largest country has in thousands."""
    values = people.values[np.isfinite(people.values)]
    has_decimals = values.size and (np.abs(values - values.round()) > 1e-6).mean() > 0.6
    return bool(
        has_decimals and np.allclose(values, values.round(3), 0) and np.median(values) < 10_000
    )


def _in_time(measure: Measure) -> Measure:
    """A period's counts in its single years, and its mortality at its middle."""
    if any("(cohort " in title for title in measure.cells.titles):
        raise InputError(measure.cells.name, "its years are cohorts", "Give the period table.")
    if measure.kind not in f.MORTALITY:
        return single_years(measure, ("population", "sex", "age"))
    if not any(measure.labels("to")):
        return measure
    from_july = measure.facts.get("counted") == "mid-year"
    ends = zip(measure.each("year"), measure.each("to"), strict=True)
    middles, codes = np.unique(
        [(a + b + from_july) / 2 if b else a for a, b in ends], return_inverse=True
    )
    return replace(measure, axes={**measure.axes, "year": Coded(codes, middles.tolist())})


def _on_1_january(measures: list[Measure]) -> tuple[xr.DataArray, list[str]]:
    measures = list(map(whole_years, measures))
    dates = {measure.facts.get("counted") for measure in measures}
    if "mid-year" in dates and len(dates) > 1:
        cause = "some of the people are counted at mid-year, and some are not"
        raise InputError(
            place_of(measures), cause, "Give counts of one date, or say it with --counted."
        )
    shifted = []
    for measure in map(_in_time, measures):
        if measure.facts.get("counted") == "december" and "year" in measure.axes:
            codes, labels = measure.coded("year")
            later = Coded(codes, [year + 1 if isinstance(year, int) else year for year in labels])
            note = f"The people of 31 December in {measure.cells.name} are of the next 1 January."
            measure = replace(measure, axes={**measure.axes, "year": later}).noting(note)
        shifted.append(measure)
    people, notes = by_sex_and_age(shifted)
    if None in dates and "year" in people.dims:
        notes.append(f"The people in {place_of(measures)} are taken to be those of 1 January.")
    if dates != {"mid-year"} or not {"year", "age"} <= set(people.dims):
        return people, notes
    years, last = people["year"].values, people.isel(year=-1)
    if len(years) < 2 or years[-1] - years[-2] > 1:
        notes.append("The people at mid-year stand for those of the next 1 January.")
        return people.assign_coords(year=years + 1), notes
    # The next mid-year count, from each cohort's last change, or in groups of ages from their own.
    before = people.isel(year=-2)
    is_single = (people["last_age"] == people["age"]) & (people["age"] > 0)
    younger, earlier = (
        xr.where(is_single, one.shift(age=1), one).transpose(*last.dims) for one in (last, before)
    )
    ahead = last * ratio(younger.values, earlier.values, 1)
    after = people.shift(year=-1).fillna(ahead.drop_vars("year"))
    notes.append(
        "The people of 1 January are the mean of the mid-year counts on either side, the last of "
        "which is carried on from the year before."
    )
    means = ((people + after) / 2).assign_coords(year=years + 1).rename(people.name)
    return means.isel(year=np.append(np.diff(years) == 1, True)), notes


def _net_migration(measures: list[Measure]) -> tuple[xr.DataArray, list[str]]:
    """Arrivals less departures, and the sum of tables that are of the same cells."""
    arrays, notes, place = [], [], place_of(measures)
    with_net = {measure.cells.name for measure in measures if measure.kind == f.NET_MIGRATION}
    for measure in measures:
        if measure.kind == f.NET_MIGRATION or measure.cells.name not in with_net:
            array, said = by_sex_and_age([_in_time(measure)])
            arrays.append(-abs(array) if measure.kind == f.DEPARTURES else array)
            notes += said
    ages = [
        {*zip(a["age"].values, a["last_age"].values, strict=True)} if "age" in a.dims else set()
        for a in arrays
    ]
    spans = sorted(set().union(*ages))
    if len({array.dims for array in arrays}) > 1 or any(a[1] >= b[0] for a, b in pairwise(spans)):
        raise InputError(place, "the migrants are divided in different ways", "Give them alike.")
    if len({tuple(a["year"].values) for a in arrays if "year" in a.dims}) > 1 and any(
        np.intersect1d(arrays[0]["year"], other["year"]).size for other in arrays[1:]
    ):
        raise InputError(
            place, "the tables of migrants have different years", "Give each the same."
        )
    bare = [array.drop_vars("last_age", errors="ignore") for array in arrays]
    net = xr.concat(bare, "table", join="outer").sum("table", min_count=1).rename(f.NET_MIGRATION)
    if spans:
        net = net.assign_coords(last_age=("age", [high for _, high in spans]))
    if len(arrays) > 1:
        notes.append(f"Net migration is the sum of the migrants in {place}, less those who leave.")
    return net, notes


def _one_flow_only(measures: list[Measure]) -> list[str]:
    kinds = {measure.kind for measure in measures}
    if kinds not in ({f.ARRIVALS}, {f.DEPARTURES}):
        return []
    lone = "immigrants, so nobody leaves" if f.ARRIVALS in kinds else "emigrants, so nobody arrives"
    return [f"{place_of(measures)} has only {lone}. Give both flows, or their balance."]
