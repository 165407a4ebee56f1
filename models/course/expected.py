"""The course that the reference expects, as paths of γ, δ and quantum for each parity."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.demography.parity import intensities_of
from forecast.demography.schedules import moments
from forecast.demography.tempo import tempo_effect
from forecast.models.course.start import TREND_GAIN, Start, smoothing
from forecast.models.course.surprises import usual_surprises
from forecast.models.reference.course import (
    Course,
    at_single_ages,
    course_of,
    effects_by_age,
    own_departure,
)
from forecast.models.reference.moves import moves_of
from forecast.models.reference.parities import departures_by_year
from forecast.models.reference.postponement import lowness
from forecast.projection.kohler_ortega import (
    ParityProjection,
    follow_cohorts,
    follow_rates,
    moved_intensities,
)

MIN_SHARE_LEFT = 0.25  # of an intensity after its tempo effect
# γ and δ level off toward these, so that the tempo effect stays well below 1.
MAX_TREND = np.array([[0.7], [0.05]])
# Parities from the first of these keep this much of their share of births; see below.
_LATER, _STEADY, _ADDING_YEARS = 2, 0.6, 30
# Errors in mean age and spread at low fertility, over those that the examples had. A new era of
# postponement is never among the examples of the one before. With birth order it is more, as the
# women who wait at each parity absorb a part of every shift.
_WIDER = {True: np.array([2.0, 1.25]), False: np.array([1.35, 1.1])}
_MANY, _TRACE = 1e7, 1e-7  # women, so that there is no noise; and an intensity of next to nothing


@dataclass(frozen=True)
class Expected:
    """The years after the jump-off. The tempo paths are γ and δ, and the third is the log level.

    Attributes:
        course: What the reference expects of all births together.
        own_level: The log TFR's distance from that, on the way to the prior's long run, (year,).
        trends: γ and δ, (year, 2, parity).
        swings: The rest of each year's move in mean age and spread, likewise.
        quantum: The level of the adjusted intensities against the jump-off's, (year, parity).
        adjusted: The intensities without the tempo effect, and at the jump-off's quantum. The
            first row is the jump-off's, (1 + year, age, parity).
        mean_age: The mean ages that those are moved about, (1 + year, parity).
        rates: What all of that gives, (year, age, order).
        exposed: The share of women at each parity, (year, age, parity).
        leverage: What a shift and a stretch do to the log level, (year, 2, parity).
        after_mean: How far births come after the mean age of their schedule, (year, parity).
        response: Each parity's change for one of all births, (year, path, parity, path).
        as_tempo: The shift and the stretch in a change of each age group, (year, group, 2).
        by_age: The rest of that change, (year, group, age).
        usual_surprises: The scale of a year's surprises in such a population, (path, parity).
    """

    course: Course
    own_level: Array
    trends: Array
    swings: Array
    quantum: Array
    adjusted: Array
    mean_age: Array
    rates: Array
    exposed: Array
    leverage: Array
    after_mean: Array
    response: Array
    as_tempo: Array
    by_age: Array
    usual_surprises: Array


def expected_of(start: Start, learnt: xr.Dataset, long_run: float, years: int) -> Expected:
    """The parities go their expected ways, and are scaled at each age to the reference's rates."""
    course = course_of(learnt, start.history, years)
    own_level = own_departure(learnt, course, np.full((1, 1), long_run))[0]
    rates = at_single_ages(start.smooth, start.ages, course.groups)
    rates *= (start.rates.sum() * np.exp(course.tfr + own_level) / rates.sum(axis=-1))[:, None]
    whole = moves_of(start.ages, np.vstack([start.smooth, rates])[..., None], np.array(_MANY))
    effects = effects_by_age(rates, start.ages)
    as_paths = effects @ np.swapaxes(whole.reading[:, :, 0], 1, 2)

    apart, response = departures_by_year(learnt, start.terms[-1], years)
    moved = apart + np.einsum("tkpj,tj->tkp", response, whole.changes[..., 0].cumsum(axis=0))
    steps = np.diff(moved[:, :2], axis=0, prepend=0)
    fading = (1 - TREND_GAIN) ** np.arange(1, years + 1)[:, None, None]
    trends = levelled(fading * start.trends[-1] + np.tensordot(smoothing(years), steps, 1))
    adjusted = adjusted_schedule(start, *levelled(start.trends[-1]))
    (gamma, delta), (shift, stretch) = (np.swapaxes(one, 0, 1) for one in (trends, steps - trends))
    plain = _TRACE + moved_intensities(start.ages, adjusted, gamma, delta, 1.0, shift, stretch)

    followed = _scaled_to(rates, start, moved)
    if len(start.birth_shares) > _LATER:
        followed = follow_cohorts(start.jump_off.shares, _with_steady_shares(start, followed))
    intensities, births = followed.intensities, followed.rates + _TRACE**2
    exposed = ratio(followed.rates, intensities)
    quantum = ratio(births.sum(axis=1), (plain * exposed).sum(axis=1), 1)

    age, weight = start.ages[:, None] + 0.5, births / births.sum(axis=1, keepdims=True)
    mean_age = moments(age[:, 0], adjusted)[0] + np.pad(moved[:, 0], [(1, 0), (0, 0)])
    from_mean = age - mean_age[1:, None]
    slope = np.gradient(np.log(intensities + _TRACE), axis=1)
    left = np.maximum(1 - tempo_effect(age[:, 0], mean_age[1:], gamma, delta), MIN_SHARE_LEFT)
    return Expected(
        course=course,
        own_level=own_level,
        trends=trends,
        swings=steps - trends,
        quantum=quantum,
        adjusted=np.vstack([adjusted[None], intensities / (quantum[:, None] * left)]),
        mean_age=mean_age,
        rates=followed.rates,
        exposed=exposed,
        leverage=(np.stack([-slope, -1 - from_mean * slope], 1) * weight[:, None]).sum(axis=2),
        after_mean=(from_mean * weight).sum(axis=1),
        response=response,
        as_tempo=as_paths[..., :2] * _WIDER[len(start.birth_shares) > 1] ** lowness(start.history),
        by_age=effects - as_paths @ whole.effects[:, :, 0],
        usual_surprises=usual_surprises(start, learnt),
    )


def _scaled_to(rates: Array, start: Start, moved: Array) -> ParityProjection:
    """The parities' schedules, `moved` as (year, path, parity), and scaled to (year, age) rates."""
    last, none = start.jump_off, np.zeros(moved[:, 0].shape)
    steps = np.swapaxes(np.diff(moved[:, :2], axis=0, prepend=0), 0, 1)
    schedules = moved_intensities(start.ages, last.smooth, none, none, 1.0, *steps)
    since_today = np.vstack([last.smooth[None], schedules + _TRACE])
    exposed = np.tile(last.exposed, (len(since_today), 1, 1))
    for _ in range(2):  # the level is that of the births, which turn on the women at each parity
        found = moves_of(start.ages, since_today, _MANY * exposed).changes[:, 2].cumsum(axis=0)
        level = np.exp(moved[:, 2] - found)[:, None]
        followed = follow_rates(last.shares, schedules * level, rates)
        exposed[1:] = ratio(followed.rates, followed.intensities)
    return followed


def _with_steady_shares(start: Start, followed: ParityProjection) -> Array:
    """The intensities, with third and later births moved toward their jump-off's share of all.

    When fewer women reach a high parity, those who do are the likelier to go on, so that share
    changes less than intensities alone imply. This adds to the reference's total at first, and
    less and less so later on.
    """
    shares, totals = start.jump_off.shares, followed.rates.sum(axis=1)
    apart = ratio(start.birth_shares * totals.sum(axis=-1, keepdims=True), totals, 1)
    factor = np.clip(apart, 0.25, 4) ** (_STEADY * lowness(start.history))
    factor[:, :_LATER] = 1
    added = (totals * factor).sum(axis=-1) / totals.sum(axis=-1)
    factor /= (added ** (1 - 0.5 ** ((np.arange(len(added)) / _ADDING_YEARS) ** 2)))[:, None]
    moved, own = (intensities_of(shares, followed.rates * one) for one in (factor[:, None], 1))
    return followed.intensities * ratio(moved, own, 1)


def adjusted_schedule(start: Start, gamma: Array, delta: Array) -> Array:
    """The jump-off's smooth intensities without their tempo effect, (..., age, parity)."""
    age, adjusted = start.ages + 0.5, start.jump_off.smooth
    for _ in range(3):  # the effect turns on the adjusted schedule's own mean age
        left = 1 - tempo_effect(age, moments(age, adjusted)[0], gamma, delta)
        adjusted = start.jump_off.smooth / np.maximum(left, MIN_SHARE_LEFT)
    return adjusted


def levelled(trends: Array) -> Array:
    """γ and δ, (..., 2, parity), bent smoothly so as to stay within `MAX_TREND`."""
    return trends / np.sqrt(np.sqrt(1 + ((trends / MAX_TREND) ** 2) ** 2))
