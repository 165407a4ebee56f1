"""Martinelle's (1989) Tables 1 and 2, estimated from completed birth histories."""

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals.records import (
    INSTANT,
    BirthHistories,
    completed_years,
    effective_weights,
)
from forecast.projection.martinelle_tables import (
    AGE_GROUPS,
    INTERVALS,
    PARITIES,
    PRINTED_TABLES,
    RELATIVE_AGES,
    MartinelleTables,
)

COMPLETE_AT = (45, 40)
ENOUGH_HISTORIES, FEWEST_HISTORIES = 500, 50
COHORT_WIDTH = 5
# The printed tables count as this many births at each relative age and in each age group.
PRINTED_BIRTHS = 10


def martinelle_tables(
    histories: BirthHistories, *, complete_at: int | None = None
) -> tuple[MartinelleTables | None, str]:
    """The tables of those observed to age `complete_at`, and a note on how they were made.

    A birth's relative age is its rank by the parent's age among the births of the same order in
    a five-year cohort. Intervals are differences of calendar years, so twins have 0.
    """
    last_age = histories.observed_until - histories.born + INSTANT
    if complete_at is None:
        enough = (last_age >= COMPLETE_AT[0]).sum() >= ENOUGH_HISTORIES
        complete_at = COMPLETE_AT[0 if enough else 1]
    elif complete_at < 35:
        raise InputError(
            "complete_at",
            f"at {complete_at}, too many births are still to come",
            "Give 35 or more.",
        )
    complete = last_age >= complete_at
    if complete.sum() < FEWEST_HISTORIES:
        return None, (
            f"Martinelle's tables are not estimated: only {complete.sum()} histories run to age "
            f"{complete_at}."
        )
    parent, date, born = histories.parent, histories.child_born, histories.born[histories.parent]
    births = pd.DataFrame(
        {
            "order": histories.order,
            "cohort": born // COHORT_WIDTH,
            "age": np.round(date - born, 6),
            "age_reached": completed_years(date) - completed_years(born),
            "weight": effective_weights(histories)[parent],
            "followed": np.diff(parent, append=-1) == 0,
            "interval": np.diff(completed_years(date), append=0),
        }
    )[complete[parent]]
    by_parity = [births[births["order"] == parity] for parity in PARITIES]
    tables = MartinelleTables(
        np.array(list(map(_progression, by_parity, PRINTED_TABLES.progression))),
        np.array(list(map(_intervals, by_parity, PRINTED_TABLES.intervals))),
    )
    cohorts = histories.born[complete]
    note = (
        f"Martinelle's tables rest on {complete.sum():,} {histories.sex} born in "
        f"{int(cohorts.min())}-{int(cohorts.max())} and observed to age {complete_at} or more. His "
        f"printed tables count as {PRINTED_BIRTHS} births in each group, to fill empty ones."
    )
    if complete_at < COMPLETE_AT[0]:
        note += " Some births are still to come, so the longest intervals are a little too rare."
    return tables, note


def _progression(births: pd.DataFrame, printed: Array) -> Array:
    """φ(z): the share followed by another birth, with triangular weights around each z."""
    weight, followed = births["weight"].to_numpy(), births["followed"].to_numpy()
    if not followed.any():
        return printed
    at_age = births.groupby(["cohort", "age"])["weight"].sum()
    cohorts = at_age.groupby("cohort")
    rank = (cohorts.cumsum() - at_age / 2) / cohorts.transform("sum")
    relative = rank.reindex(pd.MultiIndex.from_frame(births[["cohort", "age"]])).to_numpy()
    near = np.maximum(1 - np.abs(relative[:, None] - RELATIVE_AGES) / RELATIVE_AGES[1], 0)
    standardised = followed / np.average(followed, weights=weight)
    shape = ((weight * standardised) @ near + PRINTED_BIRTHS * printed) / (
        weight @ near + PRINTED_BIRTHS
    )
    return shape / np.trapezoid(shape, RELATIVE_AGES)


def _intervals(births: pd.DataFrame, printed: Array) -> Array:
    """δ(d; x) for each age group, (group, interval)."""
    followed = births[births["followed"]]
    group = np.searchsorted(AGE_GROUPS[1:], followed["age_reached"], side="right")
    counts = PRINTED_BIRTHS * printed
    interval = np.minimum(followed["interval"].to_numpy(), INTERVALS[-1])
    np.add.at(counts, (group, interval), followed["weight"].to_numpy())
    return counts / counts.sum(axis=-1, keepdims=True)
