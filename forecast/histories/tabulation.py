"""From birth histories to births and exact exposure by year, age and parity."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from forecast.arrays import Array, ratio
from forecast.data import MAX_ORDERS, FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.files import FilePath, write_csv
from forecast.histories.individuals.records import (
    INSTANT,
    BirthHistories,
    completed_years,
    count_up,
    effective_weights,
    last_full_year,
    spells_of,
    with_never_married,
)
from forecast.histories.martinelle import martinelle_tables
from forecast.histories.output import marked, write_with_notes
from forecast.limits import check_history
from forecast.projection.martinelle_tables import MartinelleTables
from forecast.reading import read

AGES = {"women": (14, 49), "men": (14, 59)}
# Surveys start at age 15 or 18. A table is not cut to fit a last year that starts any later.
LATEST_START = 18
FEW_BIRTHS = 20  # in a usual year
OF_MEN = "The exposure is that of men. A forecast takes it as it would that of women."
SPELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Tabulation:
    """Histories as the tables that a forecast needs.

    Attributes:
        data: Births and exposure, for `forecast.fit`. Cells that nobody lived in have exposure 0.
        coverage: For each year, the `youngest` and `oldest` age seen, the `person_years` lived
            (unweighted) and the `effective_person_years` in `data`.
        martinelle: The progression functions and interval distributions of completed histories,
            or None where there are too few.
    """

    data: FertilityData
    coverage: pd.DataFrame
    martinelle: MartinelleTables | None

    def to_frame(self) -> pd.DataFrame:
        """The panel layout: a row for each year and age."""
        data, last = self.data, MAX_ORDERS - 1
        assert data.parity_exposure is not None
        names = [
            *(f"births_{order}" for order in range(1, MAX_ORDERS)),
            f"births_{MAX_ORDERS}plus",
            "exposure",
            *(f"exposure_{parity}" for parity in range(last)),
            f"exposure_{last}plus",
        ]
        values = np.dstack([data.births, data.exposure, data.parity_exposure])
        index = pd.MultiIndex.from_product([data.years, data.ages], names=["year", "age"])
        return pd.DataFrame(values.reshape(len(index), -1), index, names).reset_index()

    def save(self, folder: FilePath) -> None:
        """Write `panel.csv`, `coverage.csv` and, if there are any, `martinelle_tables.csv`."""
        folder = Path(folder)
        heading = f"Tabulated by completed age from birth histories: {self.data.title}."
        # The reader would take a survey's header, such as age_reached, to describe the panel.
        notes = [
            note for note in self.data.notes if not note.startswith(("Columns", "Missing codes"))
        ]
        said = (heading, *marked(self.data.warnings), *notes)
        write_with_notes(self.to_frame(), folder / "panel.csv", said)
        write_csv(self.coverage.reset_index(), folder / "coverage.csv")
        if self.martinelle is not None:
            write_csv(self.martinelle.to_frame(), folder / "martinelle_tables.csv")

    def __repr__(self) -> str:
        return repr(self.data)


def tabulate(
    histories: BirthHistories,
    *,
    since: int | None = None,
    until: int | None = None,
    ages: tuple[int, int] | None = None,
    complete_at: int | None = None,
) -> Tabulation:
    """Births by year, age and order, and the exact years lived at each parity.

    With weights w, a cell's weighted births and exposure e are both multiplied by Σwe / Σw²e.
    Its rates stay the weighted ones, and its counts are those of a simple random sample that is
    as precise. An all-women factor then adds the never-married to the exposure at parity 0.

    Args:
        histories: The records.
        since: The first year; by default that in which births begin.
        until: The last year; by default the last that is observed to its end.
        ages: The first and last completed age; by default those from 14 to 49 (59 for men) that
            the last year covers.
        complete_at: The age to which a history must run to count in Martinelle's tables; by
            default 45, or 40 where few run that far.
    """
    full = last_full_year(histories) if until is None else until
    low, high = ages or AGES[histories.sex]
    if not 0 <= low < high < 100:
        raise InputError("ages", f"{low} to {high} is no range", "Give the lower age first.")
    first = int(histories.born.min()) + low
    if not first <= (first if since is None else since) <= full < histories.observed_until.max():
        raise InputError(
            histories.name,
            f"there is nothing to tabulate from {since or first} to {full}",
            f"Choose years from {first} to {last_full_year(histories)}.",
        )
    grid = _Grid(np.arange(first if since is None else since, full + 1), np.arange(low, high + 1))
    weight = effective_weights(histories)
    lived, weighted, squared = _exposure(histories, grid, weight)
    if not lived[-1].any():
        raise InputError(
            histories.name, f"nobody is observed at ages {low} to {high} in {full}", "Give others."
        )
    scale = ratio(weighted.sum(axis=-1), squared.sum(axis=-1))[..., None]
    counted, births = _births(histories, grid, weight)
    lived = seen = lived.sum(axis=-1)
    if histories.all_women_factor is not None:
        everyone = with_never_married(replace(histories, weight=weight))
        assert everyone.weight is not None
        weighted = _exposure(everyone, grid, everyone.weight)[1]
        seen = (weighted * scale).sum(axis=-1)

    columns = slice(None) if ages else _covered_ages(seen[-1], grid.ages)
    first_row = _first_row(lived[:, columns], counted[:, columns] if since is None else None)
    rows = slice(first_row, None)
    kept = (rows, columns)
    exposure, years, seen_ages = (weighted * scale)[kept], grid.years[rows], grid.ages[columns]
    coverage = _coverage(lived[kept], exposure.sum(axis=-1), years, seen_ages)
    tables, tables_note = martinelle_tables(histories, complete_at=complete_at)
    outside = len(histories.parent) - int(counted[kept].sum())
    year_notes, said = _year_notes(histories, full, chosen=until is not None)
    said += _last_year_warnings(coverage, seen_ages)
    for warning in said:
        warnings.warn(warning, ForecastWarning, stacklevel=2)
    notes = [
        _weight_note(histories, weight),
        *([OF_MEN] if histories.sex == "men" else []),
        *histories.notes,
        f"Births outside {years[0]}-{years[-1]} or ages {seen_ages[0]}-{seen_ages[-1]}, which "
        f"count only towards parity: {outside:,} of {len(histories.parent):,}.",
        *year_notes,
        *_unseen_notes(coverage, seen_ages),
        tables_note,
    ]
    data = FertilityData(
        years,
        seen_ages,
        (births * scale)[kept],
        exposure.sum(axis=-1),
        exposure,
        name=histories.name,
        notes=tuple(notes),
        warnings=(*histories.warnings, *said),
        simulated=histories.simulated,
    )
    return Tabulation(data, coverage, tables)


def check_readable(tables: Tabulation) -> None:
    """Refuse tables whose panel `forecast check` would refuse, and warn as it would."""
    data = tables.data
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        check_history(data)
        tables.save(folder)
        try:
            doubts = read(Path(folder) / "panel.csv").warnings
        except InputError as error:
            cause = error.cause.replace(str(Path(folder) / "panel.csv"), "the table")
            raise InputError(
                data.name,
                f"the table of {data.years[0]}-{data.years[-1]} and ages {data.ages[0]}-"
                f"{data.ages[-1]} is not written, because no forecast could read it: {cause}",
                "Check the columns and any warning, or choose other --since, --until or --ages.",
            ) from error
    for warning in doubts:
        if warning not in data.warnings:
            warnings.warn(warning, ForecastWarning, stacklevel=2)


@dataclass(frozen=True)
class _Grid:
    years: Array
    ages: Array

    def add_up(self, year: Array, age: Array, parity: Array, *values: Array) -> Array:
        """The sums of each of `values` as (value, year, age, parity), within the grid."""
        shape = (len(self.years), len(self.ages), MAX_ORDERS)
        row, column = year - self.years[0], age - self.ages[0]
        inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
        cell = ((row * shape[1] + column) * MAX_ORDERS + np.minimum(parity, MAX_ORDERS - 1))[inside]
        sums = [np.bincount(cell, each[inside], int(np.prod(shape))) for each in values]
        return np.reshape(sums, (len(values), *shape))


def _exposure(histories: BirthHistories, grid: _Grid, weight: Array) -> Array:
    """Σe, Σwe and Σw²e by year, age and parity. Each year of a spell is cut at the birthday."""
    spells = spells_of(histories)
    total = np.zeros((3, len(grid.years), len(grid.ages), MAX_ORDERS))
    for first in range(0, len(spells.person), SPELLS_AT_ONCE):
        some = slice(first, first + SPELLS_AT_ONCE)
        person = spells.person[some]
        start = np.maximum(spells.start[some], histories.born[person] + grid.ages[0])
        end = np.minimum(spells.end[some], histories.born[person] + grid.ages[-1] + 1)
        row, year = count_up(np.floor(start).astype(int), np.ceil(end).astype(int))
        born, w, parity = histories.born[person[row]], weight[person[row]], spells.parity[some][row]
        birthday, age_reached = year + born % 1, year - np.floor(born).astype(int)
        for age, low, high in (
            (age_reached - 1, year, birthday),
            (age_reached, birthday, year + 1),
        ):
            lived = np.minimum(end[row], high) - np.maximum(start[row], low)
            lived[lived < INSTANT] = 0
            total += grid.add_up(year, age, parity, lived, w * lived, w**2 * lived)
    return total


def _births(histories: BirthHistories, grid: _Grid, weight: Array) -> Array:
    """Unweighted and weighted births. One at the very end of observation falls just before it."""
    parent = histories.parent
    date = np.minimum(histories.child_born, histories.observed_until[parent] - 3 * INSTANT)
    cell = completed_years(date), completed_years(date - histories.born[parent])
    return grid.add_up(*cell, histories.order - 1, np.ones(len(parent)), weight[parent])


def _first_row(lived: Array, births: Array | None) -> int:
    """The first year from which all have exposure.

    Given births, it also follows the early years without one, when most people were yet to come.
    In a small sample such years are common, so only those before the first birth go.
    """
    total = lived.sum(axis=1)
    empty = total == 0
    if births is not None:
        early = ~np.logical_or.accumulate(total >= total.max() / 2)
        yearly = births.sum(axis=(1, 2))
        is_small = np.median(yearly[~early]) < FEW_BIRTHS
        empty |= early & ((yearly.cumsum() if is_small else yearly) == 0)
    return int(np.flatnonzero(empty[:-1]).max(initial=-1)) + 1


def _covered_ages(last_year: Array, ages: Array) -> slice:
    """The ages at which the last year has a fifth or more of its usual exposure."""
    covered = np.flatnonzero(last_year >= np.median(last_year[last_year > 0]) / 5)
    return slice(covered[0] if ages[covered[0]] <= LATEST_START else 0, covered[-1] + 1)


def _coverage(lived: Array, effective: Array, years: Array, ages: Array) -> pd.DataFrame:
    seen = pd.DataFrame(np.where(lived > 0, ages, np.nan), pd.Index(years, name="year"))
    return pd.DataFrame(
        {
            "youngest": seen.min(axis=1).astype("Int64"),
            "oldest": seen.max(axis=1).astype("Int64"),
            "person_years": lived.sum(axis=1),
            "effective_person_years": effective.sum(axis=1),
        }
    )


def _year_notes(
    histories: BirthHistories, last: int, *, chosen: bool
) -> tuple[list[str], list[str]]:
    """Notes and warnings on where the table ends."""
    if chosen and last > last_full_year(histories):
        note = f"The last year, {last}, is not observed to its end, so it has fewer people in it."
        return [], [note]
    if not chosen and histories.observed_until.max() > last + 1 + INSTANT:
        return [f"The table ends with {last}, the last year that is observed to its end."], []
    return [], []


def _unseen_notes(coverage: pd.DataFrame, ages: Array) -> list[str]:
    """Which ages the records miss in which years."""
    notes = []
    oldest = coverage["oldest"].dropna()
    if (short := oldest[oldest < ages[-1]]).size:
        first, last = short.index[[0, -1]]
        notes.append(
            f"The records miss the older ages in {short.size} years: they stop at age "
            f"{short[first]} in {first}, and at {short[last]} in {last}. Those cells have "
            "exposure 0, and the TFR of those years lacks their births."
        )
    if ages[-1] < AGES["women"][1]:
        notes.append(f"No year has ages above {ages[-1]}, so every total lacks their births.")
    return notes


def _last_year_warnings(coverage: pd.DataFrame, ages: Array) -> list[str]:
    youngest, oldest = coverage[["youngest", "oldest"]].iloc[-1]
    if youngest == ages[0] and oldest == ages[-1]:
        return []
    return [
        f"The last year, {coverage.index[-1]}, has only ages {youngest} to {oldest}, so a forecast "
        "cannot start from it. End the table earlier, or give fewer ages."
    ]


def _weight_note(histories: BirthHistories, weight: Array) -> str:
    if histories.weight is None:
        return "Rates are not weighted: each person counts once."
    return (
        f"Rates are weighted. Each cell's counts are scaled to its effective sample size (Kish's; "
        f"{weight.sum():,.0f} of {len(histories):,} {histories.sex} in all), so they are not "
        "population totals."
    )
