"""What the births of months and quarters say about those of whole years.

The log of a month's births per day is a Gaussian process: the sum of a level that wanders, a
trend that bends, a season that changes slowly, the month's share of weekend days, and noise. A
year is the mean of its months. So, given the years, the periods are normal with a mean that is
linear in them, and that is the likelihood. It takes the season from the periods themselves, and it
lets a fall late in one year speak for a lower next year.
"""

from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array

_ANY_LEVEL, _ANY_TREND = 1.0, 0.01  # standard deviations so wide that they say nothing
_PASSING = 2.0  # months, over which a passing wave fades by the factor e


@dataclass(frozen=True)
class Months:
    """Standard deviations in log births. `benchmarks/latest.py` learns the defaults.

    Attributes:
        level_step: Of the level's change in a month.
        trend_step: Of the trend's change in a month.
        wave: Of the part of the season that is one wave a year.
        half_wave: Of the part that is two waves a year.
        passing_wave: Of a wave that one year has and the next has not.
        season: Of the rest of the season.
        season_change: The share of the season's variance that is new in each year.
        weekend: Of the effect of a weekend day, against a weekday.
        noise: Of a month's own departure, beyond the chance in its count.
    """

    level_step: float = 0.0065
    trend_step: float = 0.00043
    wave: float = 0.031
    half_wave: float = 0.017
    passing_wave: float = 0.014
    season: float = 0.022
    season_change: float = 0.0036
    weekend: float = 0.36
    noise: float = 0.0073


def days_in(years: Array) -> Array:
    """The days of each month of consecutive years, (month,)."""
    return np.diff(_first_days(years)).astype(float)


def covariance(years: Array, yearly_births: float, sizes: Months) -> Array:
    """Of the log births per day in the months of consecutive years, (month, month)."""
    starts, days = _first_days(years), days_in(years)
    month = np.arange(len(days), dtype=float)
    earlier, apart = np.minimum.outer(month, month), np.abs(np.subtract.outer(month, month))
    season = sizes.wave**2 * np.cos(2 * np.pi * apart / 12)
    season += sizes.half_wave**2 * np.cos(4 * np.pi * apart / 12)
    season += sizes.season**2 * ((apart % 12 == 0) - 1 / 12)
    weekends = np.busday_count(starts[:-1], starts[1:], weekmask="Sat Sun") / days - 2 / 7
    return (
        _ANY_LEVEL**2
        + _ANY_TREND**2 * np.outer(month, month)
        + sizes.level_step**2 * earlier
        + sizes.trend_step**2 * earlier**2 * (earlier / 3 + apart / 2)
        + season * (1 - sizes.season_change) ** (apart / 12)
        + sizes.passing_wave**2 * np.cos(2 * np.pi * apart / 12) * np.exp(-apart / _PASSING)
        + sizes.weekend**2 * np.outer(weekends, weekends)
        + (sizes.noise**2 + 12 / yearly_births) * np.eye(len(days))
    )


def given_years(
    years: Array, within: Array, births: Array, yearly_births: float, sizes: Months
) -> tuple[Array, Array, Array]:
    """The periods' births as `values`, which are normal(`design` @ log yearly births, `errors`).

    Args:
        years: Consecutive years, (year,).
        within: Whether each of their months belongs to each period, (period, month).
        births: Those of each period, which lies within one year, (period,).
        yearly_births: About how many a year has.
        sizes: The process.

    Returns:
        `values` (period,), `design` (period, year) and `errors` (period, period).
    """
    days = days_in(years)
    in_period, in_year = within * days, np.repeat(np.eye(len(years)), 12, axis=1) * days
    period_days, year_days = in_period.sum(axis=1), in_year.sum(axis=1)
    periods, wholes = in_period / period_days[:, None], in_year / year_days[:, None]
    months = covariance(years, yearly_births, sizes)
    between = periods @ months @ wholes.T
    design = np.linalg.solve(wholes @ months @ wholes.T, between.T).T
    daily = np.log(births / period_days)
    # A mean of logs lies a little below the log of the mean, and a year's periods must add up.
    for own in (within @ in_year.T > 0).T:
        if own.any():
            mean = np.log(births[own].sum() / period_days[own].sum())
            daily[own] += mean - np.average(daily[own], weights=period_days[own])
    errors = periods @ months @ periods.T - design @ between.T
    return daily + design @ np.log(year_days), design, (errors + errors.T) / 2


def _first_days(years: Array) -> Array:
    months = np.datetime64(f"{years[0]}-01") + np.arange(12 * len(years) + 1)
    return months.astype("datetime64[D]")
