"""Scores of a forecast of people: the total, the age groups, the old-age ratio and life expectancy.

Numbers of people and their ratio are scored as 100 times their log, so errors are about percent.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecast.arrays import Array, chains_end_to_end
from forecast.data import FertilityData
from forecast.evaluation.scores import score_target
from forecast.evaluation.targets import TOTAL, Target
from forecast.models.migration.future import MOST_LEAVING
from forecast.models.reference.people.learning import standards_of
from forecast.models.reference.reference import shipped
from forecast.people import PeopleData
from forecast.population.starting import start_of
from forecast.projection.cohort_component import project_cohort_component, survival_ratios
from forecast.reconstruction.history import PeopleHistory, boys_per_girl, history_of
from forecast.results.result import Result

_GROUPS = np.arange(0, 90, 5)
_WORKING, _OLD = slice(3, 13), slice(13, None)
_MIGRATION_YEARS = 10


@dataclass(frozen=True)
class Course:
    """Each year after a jump-off: the (draw, year, sex, age) people at its end, and its lives."""

    people: Array
    life_expectancy: Array


def can_be_scored(people: PeopleData, data: FertilityData, jump_off: int) -> bool:
    """Whether there are counts to start from, and later ones."""
    years = people.population["year"].values
    return bool(
        ((years >= data.years[0]) & (years <= jump_off + 1)).any() and years[-1] > jump_off + 1
    )


def forecast_course(result: Result, people: PeopleData) -> Course:
    """The package's forecast, from the people as they were known at the jump-off."""
    jump_off = int(result.data.years[-1])
    projection = result.with_population(people.until(jump_off)).population
    assert projection is not None
    return Course(
        chains_end_to_end(projection.by_age.sel(year=slice(jump_off + 2, None)).values),
        chains_end_to_end(projection.life_expectancy.sel(year=slice(jump_off + 1, None)).values),
    )


def frozen_course(rates: Array, past: FertilityData, people: PeopleData) -> Course:
    """With (draw, year, age) fertility, the last death rates, and ten years' mean migration."""
    jump_off = int(past.years[-1])
    history = start_of(people.until(jump_off), past, standards_of(shipped().parameters))
    recent = history.net_migration[history.has_migration][-_MIGRATION_YEARS:]
    migrants = recent.sum(axis=0) / max(len(recent), 1)
    observed = past.rates.sum(axis=-1)[past.years > history.years[-1]]
    accounts = project_cohort_component(
        history.people[-1],
        np.concatenate([np.broadcast_to(observed, (len(rates), *observed.shape)), rates], axis=1),
        survival_ratios(history.death_rates[-1]),
        first_age=int(past.ages[0]),
        migration=lambda year, staying: np.maximum(migrants, -MOST_LEAVING * staying),
        sex_ratio_at_birth=boys_per_girl(history.people),
    )
    lives = np.tile(history.life_expectancy[-1], (1, rates.shape[1], 1))
    return Course(accounts.people[:, 1 + len(observed) :], lives)


def what_happened(people: PeopleData) -> PeopleHistory:
    """All of the people's years, by single age."""
    return history_of(people, standards_of(shipped().parameters))


def score_people(course: Course, later: PeopleHistory, jump_off: int) -> pd.DataFrame:
    """A row for each measure and horizon whose outcome is known. Groups and sexes are averaged."""
    rows = np.flatnonzero(later.years > jump_off)[: course.people.shape[1]]
    ahead = later.years[rows] - jump_off
    outcome = Course(later.people[None, rows + 1], later.life_expectancy[None, rows])
    parts = []
    for (measure, draws), (_, seen) in zip(_measures(course), _measures(outcome), strict=True):
        known = (
            later.has_deaths[rows] if measure == "life_expectancy" else later.is_counted[rows + 1]
        )
        cells = seen.shape[-1]
        values = np.moveaxis(draws[:, ahead - 1], 0, -1) / cells
        counted = np.repeat(known[:, None], cells, axis=1)
        target = Target(measure, ahead, np.full(len(ahead), np.nan), values, counted)
        parts.append(pd.DataFrame(score_target(TOTAL, target, seen[0] / cells)))
    return pd.concat(parts, ignore_index=True)


def _measures(course: Course) -> Iterator[tuple[str, Array]]:
    groups = np.add.reduceat(course.people.sum(axis=2), _GROUPS, axis=-1, dtype=float) + 1

    def logged(ages: slice) -> Array:
        return 100 * np.log(groups[..., ages].sum(axis=-1, keepdims=True))

    yield "population", logged(slice(None))
    yield "age_groups", 100 * np.log(groups)
    yield "old_age_ratio", logged(_OLD) - logged(_WORKING)
    yield "life_expectancy", course.life_expectancy.astype(float)
