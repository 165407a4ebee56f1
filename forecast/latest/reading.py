"""From what a user gives as `latest`, and the data's own later years, to checked figures."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from forecast.arrays import ratio
from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.latest.checks import check_totals, each_period_once
from forecast.latest.likelihood import OVERLAP, UNTIED, gaps
from forecast.latest.tables import MEASURES, as_rows, is_by_age
from forecast.latest.totals import BIRTHS, TFR, Latest, as_totals, period_name
from forecast.reading.assembly.counting import one_sex, whole_years
from forecast.reading.assembly.later import joined, later_of, later_years
from forecast.reading.assembly.population import NOMINAL_WOMEN
from forecast.reading.inference.fields import Purpose
from forecast.reading.loading import Loaded, is_layout, load, measures_of, not_used, showing_way_out
from forecast.reading.options import Options
from forecast.reading.populations import is_country, is_same_population, of_population
from forecast.reading.tables.cells import Source
from forecast.reading.tables.facts import ERROR, FERTILITY
from forecast.reading.tables.measures import Measure, place_of
from forecast.years import in_words

LatestSource: TypeAlias = Source | FertilityData | Sequence[Source | FertilityData] | Latest
_MOST_YEARS = 30
_MANY_YEARS = 8
_SIMULATED_YEARS = 2  # after simulated data, which totals may cover whatever the date


class NothingLaterError(InputError):
    """Totals end where the data do, or before."""


def read_latest(given: LatestSource | None, data: FertilityData) -> Latest | None:
    """All that is known of the births after `data`, checked against them; None if nothing is."""
    jump_off = int(data.years[-1])
    if isinstance(given, Latest):
        if given.jump_off != jump_off:
            cause = f"it follows data that end in {given.jump_off}, and these end in {jump_off}"
            raise InputError("latest", cause, "Give the totals themselves.")
        return given
    sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    sources = [] if all(map(is_layout, sources)) else sources
    if not data.has_ages:
        if not sources:
            return None
        cause = "later figures are set against births by age, and the data are the TFR alone"
        raise InputError("latest", cause, "Add the later years' TFR to the series itself.")
    tables, by_age, simulated, notes = _sorted_out(sources, data)
    if not simulated:
        _check_begun(tables, by_age, data)
    latest = Latest(
        jump_off=jump_off,
        totals=as_totals([]),
        by_age=joined(data, [data.later, *by_age]),
        simulated=simulated,
    )
    doubts: list[str] = []
    if tables:
        rows, of_years = _in_time(pd.concat(tables, ignore_index=True), data)
        rows, of_periods = each_period_once(rows)
        own = _own_measures(data, latest)
        _check_women(rows, data)
        doubts += check_totals(rows, own, jump_off)
        notes += [*of_years, *of_periods, *_ties(rows, own)]
        latest = replace(latest, totals=as_totals(rows))
    if latest.last_year == jump_off:
        if not sources:
            return None
        cause = f"it has no births and no TFR after {jump_off}, when the data end"
        raise NothingLaterError("latest", cause, "Give later totals, or leave it out.")
    notes += _assumed(latest)
    return replace(latest, notes=tuple(dict.fromkeys(notes)), warnings=tuple(doubts))


def _sorted_out(
    sources: Sequence[Source | FertilityData], data: FertilityData
) -> tuple[list[pd.DataFrame], list[LaterYears], bool, list[str]]:
    """The totals, the years by age, and whether any are simulated."""
    years = [later_of(one, data) for one in sources if isinstance(one, FertilityData)]
    simulated = any(isinstance(one, FertilityData) and one.simulated for one in sources)
    tables = [
        x.to_frame() if isinstance(x, pd.Series) else x
        for x in sources
        if not isinstance(x, FertilityData)
    ]
    if all(map(is_layout, tables)):
        return [], years, simulated, []
    names = (data.name, *data.other_names)
    loaded = load(tables, Options(), purpose_of(names), strict=False)
    rows, notes = totals_in(loaded, names)
    with showing_way_out(loaded, "totals"):
        if by_age := list(filter(is_by_age, _measures(loaded, names)[0])):
            later, said = _years_by_age(by_age, data)
            years.append(later)
            notes += said
    return rows, years, simulated or loaded.is_simulated, notes


def _years_by_age(measures: list[Measure], data: FertilityData) -> tuple[LaterYears, list[str]]:
    later, notes = later_years(data, [one_sex(whole_years(one)) for one in measures], Options())
    if later is None:
        cause = f"there are no births or women after {data.years[-1]}, when the data end"
        raise InputError(place_of(measures), cause, "Give later years, or leave it out.")
    return later, notes


def totals_in(loaded: Loaded, names: Sequence[str]) -> tuple[list[pd.DataFrame], list[str]]:
    """The rows of each table of totals, and notes."""
    with showing_way_out(loaded, "totals"):
        measures, notes = _measures(loaded, names)
        by_age = {measure.cells.name for measure in measures if is_by_age(measure)}
        totals = [m for m in measures if m.kind in MEASURES and m.cells.name not in by_age]
        rows = [
            as_rows(m, [e for e in measures if e.kind == ERROR and e.cells is m.cells])
            for m in totals
        ]
    notes += [*(note for measure in totals for note in measure.notes), *loaded.warnings]
    return [one for one in rows if len(one)], list(loaded.without_folders(notes))


def _measures(loaded: Loaded, names: Sequence[str]) -> tuple[list[Measure], list[str]]:
    found, skipped = measures_of(
        loaded,
        lambda m: is_by_age(m) or m.kind in (*MEASURES, ERROR),
        "births or the TFR",
        by_year=True,
    )
    own = [
        of_population(one, names or ["given with --population"], loaded.other_names)
        for one in found
    ]
    return own, not_used(skipped, "later totals")


def purpose_of(names: Sequence[str]) -> Purpose:
    """What the tables of later totals are read for, of the population with these names."""

    def is_population(label: str) -> bool:
        return is_country(label) or any(is_same_population(label, name) for name in names)

    return Purpose((*FERTILITY, ERROR), is_population=is_population, by_month=True)


def _check_begun(
    tables: Sequence[pd.DataFrame], by_age: Sequence[LaterYears], data: FertilityData
) -> None:
    """Refuse births or a TFR of a period that has not begun. Women may be given for any year."""
    today = datetime.date.today()
    reached = (today.year, today.month)
    if data.simulated:
        reached = max(reached, (int(data.years[-1]) + _SIMULATED_YEARS, 12))
    columns = ["year", "first_month", "last_month", "place"]
    periods = [row for table in tables for row in table[columns].itertuples(index=False, name=None)]
    for part in by_age:
        periods += [(year, 1, 12, "latest") for year in part.years[np.isfinite(part.births).any(1)]]
    for year, first_month, last_month, place in periods:
        if (year, first_month) > reached:
            raise InputError(
                place,
                f"{period_name(year, first_month, last_month)} is after today, {today}, and later "
                "totals are of births that have happened",
                "Correct the year, or leave it out. To centre the forecast on a TFR that you "
                "assume, give target= in Python, or [target] in the settings file.",
            )


def _in_time(rows: pd.DataFrame, data: FertilityData) -> tuple[pd.DataFrame, list[str]]:
    first, last = data.years[-OVERLAP:][0], data.years[-1]
    if (far := rows[rows["year"] > last + _MOST_YEARS]).size:
        cause = f"{far['year'].iloc[0]} is more than {_MOST_YEARS} years after the data"
        raise InputError(far["place"].iloc[0], cause, "Correct the year.")
    if rows["year"].max() <= last:
        cause = f"the totals end in {rows['year'].max()}, and the data already reach {last}"
        mend = "Give later totals, leave them out, or end the data sooner with --until."
        raise NothingLaterError(rows["place"].iloc[-1], cause, mend)
    notes = [f"Totals before {first} are not needed."] if rows["year"].min() < first else []
    return rows[rows["year"] >= first], notes


def _own_measures(data: FertilityData, latest: Latest) -> pd.DataFrame:
    """The births and the TFR of each year that is known by age."""
    years, births, women = data.years, data.births.sum(axis=-1), data.exposure
    if (later := latest.by_age) is not None:
        years = np.concatenate([years, later.years])
        births, women = np.vstack([births, later.births]), np.vstack([women, later.exposure])
    tfr = np.where(np.isfinite(births + women), ratio(births, women), np.nan).sum(axis=1)
    return pd.DataFrame({BIRTHS: births.sum(axis=1), TFR: tfr}, years)


def _check_women(rows: pd.DataFrame, data: FertilityData) -> None:
    births = rows[rows["measure"] == BIRTHS]
    if len(births) and np.isin(data.exposure[-1], (0, NOMINAL_WOMEN)).all():
        cause = "the data are rates without their women, so numbers of births say nothing of them"
        mend = "Give the women by age with the data, or give a published TFR instead."
        raise InputError(births["place"].iloc[0], cause, mend)


def _ties(rows: pd.DataFrame, own: pd.DataFrame) -> list[str]:
    notes = []
    for measure, totals in rows.groupby("measure"):
        what = "The totals of births are" if measure == BIRTHS else "The published TFR is"
        seen = gaps(totals, own.index.to_numpy(), np.log(own[measure].clip(lower=1e-9).to_numpy()))
        if seen.empty:
            notes.append(
                f"{what} taken to agree with the data to about {UNTIED:.0%}. Give "
                f"{own[measure].last_valid_index()} too, so that the two can be tied together."
            )
            continue
        gap = np.expm1(seen.iloc[-1])
        side = f"{abs(gap):.1%} {'above' if gap > 0 else 'below'}"
        notes.append(
            f"{what} tied to the data through {in_words(seen.index)}. The figure for "
            f"{seen.index[-1]} is {side if abs(gap) >= 0.0005 else 'the same as'} the data's."
        )
    return notes


def _assumed(latest: Latest) -> list[str]:
    notes, totals = [], latest.totals
    counted = {*totals["year"][totals["measure"] == BIRTHS], *latest.years_by_age}
    counted = {year for year in counted if year > latest.jump_off}
    if given := counted & set(latest.years_with_women):
        notes.append(f"The women of {in_words(given)} are given by age.")
    if unknown := counted - given:
        notes.append(
            f"The women of {in_words(unknown)} are not known. Their cohorts are carried on with "
            "their recent migration, and the intervals allow for the error in that."
        )
    births = totals[totals["measure"] == BIRTHS]
    starts, ends = (12 * births["year"] + births[end] for end in ("first_month", "last_month"))
    if (after_gap := births[starts > ends.shift() + 1]).size:
        later = (
            period_name(*row) for row in after_gap[["year", "first_month", "last_month"]].values
        )
        notes.append(f"Births are missing before {', '.join(later)}, and are estimated.")
    if len(provisional := totals["year"][totals["error"] > 0]):
        notes.append(f"Totals of {in_words(provisional)} are provisional, and may yet be revised.")
    if (count := latest.last_year - latest.jump_off) >= _MANY_YEARS:
        notes.append(
            f"The models are fitted to data that end {count} years before these figures do. If "
            "the births are known by age, compare a forecast from all years without birth order."
        )
    return notes
