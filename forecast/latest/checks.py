"""Refusing totals that cannot belong to the population, and doubting those that hardly can.

All limits are in logs, and are widened by the chance in small counts and by a stated error.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from forecast.errors import InputError
from forecast.latest.indicators import FEWEST_BIRTHS
from forecast.latest.likelihood import gaps
from forecast.latest.totals import BIRTHS, TFR, period_name

_ODD_GAP, _MOST_GAP = 0.03, 0.1  # between the totals and the data, in years that both have
_MOST_DRIFT = 0.025  # the usual yearly change in that gap
_ODD_CHANGE, _MOST_CHANGE = 0.12, 0.25  # from one year to the next
_FOR_OVERLAP = 0.15  # added where an overlap has shown that the population is the same
_FOR_YEAR_BETWEEN, _FOR_SEASON = 0.08, 0.12
_MOST_WITHIN_YEAR = 0.5
_SUM = 0.02  # by which a year may differ from its months, for births of unknown month


def each_period_once(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows without sums of other rows. A period that is given twice is refused."""
    in_part = (rows["measure"] == TFR) & (_months(rows) < 12)
    if in_part.all():
        mend = "Give the TFR of whole years, or the births by month or quarter."
        raise InputError(rows["place"].iloc[0], "the TFR is for part of a year", mend)
    notes = ["The TFR of months and quarters is not used."] if in_part.any() else []
    rows = rows[~in_part]
    sums: list[Any] = []
    for _, own in rows.groupby(["measure", "year"]):
        for one, other in combinations(own.itertuples(), 2):
            _check_apart(one, other)
        for whole in own.iloc[np.argsort(_months(own).to_numpy())].itertuples():
            within = own["first_month"].ge(whole.first_month)
            within &= own["last_month"].le(whole.last_month)
            parts = own[within].drop([whole.Index, *sums], errors="ignore")
            if len(parts):
                sums.append(whole.Index)
                rows = _with_rest(rows, whole, parts)
    if sums:
        notes.append("Where a year or a quarter is given beside its months, it counts only once.")
    return rows.drop(sums), notes


def check_totals(rows: pd.DataFrame, own: pd.DataFrame, jump_off: int) -> Iterator[str]:
    """Refuse what is impossible, and yield warnings. `own` has the data's measures by year."""
    for measure, totals in rows.groupby("measure"):
        series, births = own[measure].dropna(), float(own[BIRTHS].dropna().iloc[-1])
        chance = 1 / np.sqrt(max(births, 1))
        if measure == BIRTHS:
            _check_not_cumulated(totals, births)
        _check_unit(totals, series.iloc[-1])
        seen = gaps(totals, series.index.to_numpy(), np.log(series.clip(lower=1e-9).to_numpy()))
        yield from _check_overlap(totals, seen, series, chance)
        level = series * np.exp(seen.iloc[-1] if len(seen) else 0)
        yield from _check_changes(totals[totals["year"] > jump_off], level, chance, len(seen) > 0)
        if measure == BIRTHS:
            yield from _check_within_years(totals)


def _months(rows: Any) -> Any:
    return rows.last_month - rows.first_month + 1


def _name(row: Any) -> str:
    return period_name(row.year, row.first_month, row.last_month)


def _yearly(rows: pd.DataFrame) -> float:
    """The rows' value as if for a whole year."""
    return float(rows["value"].sum() * 12 / _months(rows).sum())


def _figure(measure: str, value: float) -> str:
    if measure == TFR:
        return f"a TFR of {value:,.2f}"
    return f"{value:,.0f} births" if value >= 100 else f"{value:.3g} births"


def _check_apart(one: Any, other: Any) -> None:
    """Two periods of a year must be apart, or one must be a part of the other."""
    ends = (one.first_month, one.last_month), (other.first_month, other.last_month)
    if ends[0] == ends[1]:
        mend = "Keep one of the two, such as the later release. A layout can choose one sheet."
        raise InputError(other.place, f"{_name(one)} is given twice, also in {one.place}", mend)
    (first, last), (later, end) = sorted(ends)
    if first < later <= last < end:
        raise InputError(other.place, f"{_name(other)} overlaps {_name(one)}", "Keep one of them.")


def _with_rest(rows: pd.DataFrame, whole: Any, parts: pd.DataFrame) -> pd.DataFrame:
    """The rows, and one for the months of a `whole` that its `parts` leave out."""
    rest, covered = whole.value - parts["value"].sum(), np.zeros(13, bool)
    for part in parts.itertuples():
        covered[part.first_month : part.last_month + 1] = True
    left = [month for month in range(whole.first_month, whole.last_month + 1) if not covered[month]]
    if abs(rest) <= _SUM * whole.value:  # which may be the sum of the year so far
        return rows
    if rest < 0 or not left or left[-1] - left[0] >= len(left):
        raise InputError(
            whole.place,
            f"{_name(whole)} has {whole.value:,.0f} births, but its parts add up to "
            f"{parts['value'].sum():,.0f}",
            "Give each month's own births, or the total alone.",
        )
    row = whole._asdict() | {"first_month": left[0], "last_month": left[-1], "value": rest}
    return pd.concat([rows, pd.DataFrame([row], [rows.index.max() + 1], rows.columns)])


def _check_not_cumulated(totals: pd.DataFrame, births: float) -> None:
    parts = totals[_months(totals) < 12].sort_values(["year", "first_month"])
    usual = births * _months(parts) / 12
    for year, own in parts.groupby("year"):
        times = own["value"] / usual[own.index]
        is_rising = len(own) > 1 and (np.diff(own["value"]) > 0.5 * usual[own.index][1:]).all()
        if is_rising and times.iloc[-1] > 1.5 + 4 / np.sqrt(usual.iloc[0]):
            raise InputError(
                own["place"].iloc[-1],
                f"the births of {year} rise from {own['value'].iloc[0]:,.0f} to "
                f"{own['value'].iloc[-1]:,.0f}, so they are cumulated",
                "Give each period's own births: its figure less the one before.",
            )
    is_short = len(parts) and _months(parts).max() <= 6
    if is_short and parts["value"].between(0.75 * births, 1.3 * births).all():
        cause = "each part of a year has a whole year's births, as a sum of the last 12 months has"
        raise InputError(parts["place"].iloc[0], cause, "Give each period's own births.")


def _check_unit(totals: pd.DataFrame, last: float) -> None:
    measure, times = totals["measure"].iloc[0], _yearly(totals) / max(last, 1e-9)
    for factor in (0.001, 1000, 1e-6, 100):
        if 0.7 < times / factor < 1.4:
            unit = "children per woman" if measure == TFR else "numbers of births"
            raise InputError(
                totals["place"].iloc[0],
                f"the totals come to {_figure(measure, _yearly(totals))} a year, against "
                f"{_figure(measure, last)} in the data, so they are in another unit",
                f"Give {unit}: {'divide' if factor > 1 else 'multiply'} them by "
                f"{max(factor, 1 / factor):,.0f}.",
            )


def _check_overlap(
    totals: pd.DataFrame, seen: pd.Series, own: pd.Series, chance: float
) -> Iterator[str]:
    if seen.empty:
        return
    year, measure = seen.abs().idxmax(), totals["measure"].iloc[0]
    rows = totals[totals["year"] == year]
    said = (
        f"{year} the totals have {_figure(measure, _yearly(rows))}, and the data "
        f"{_figure(measure, own[year])}"
    )
    mend = "Check that both are of the same population, and count the same births."
    if seen.abs().median() > _MOST_GAP + 2 * chance or abs(seen[year]) > _MOST_CHANGE + 4 * chance:
        cause = f"in {said}, so they are of another population"
        raise InputError(rows["place"].iloc[0], cause, mend)
    if len(seen) > 2 and seen.diff().abs().median() > _MOST_DRIFT + chance:
        cause = f"the totals do not rise and fall with the data in {seen.index[0]}-{seen.index[-1]}"
        raise InputError(rows["place"].iloc[0], f"{cause}, so they are of another population", mend)
    if abs(seen[year]) > _ODD_GAP + chance:
        yield f"In {said}. Only the totals' changes are used. {mend}"


def _check_changes(
    later: pd.DataFrame, level: pd.Series, chance: float, is_tied: bool
) -> Iterator[str]:
    for year, rows in later.groupby("year"):
        measure, months = rows["measure"].iloc[0], _months(rows).sum()
        before = level.index[level.index < year].max()
        value = max(_yearly(rows), FEWEST_BIRTHS if measure == BIRTHS else 1e-9)
        change = abs(np.log(value / max(level[before], 1e-9)))
        room = _FOR_YEAR_BETWEEN * (year - before - 1) + _FOR_SEASON * (months < 12)
        room += (
            4 * chance * np.sqrt(1 + 12 / months) + 3 * rows["error"].sum() * 12 / months / value
        )
        pace = " at the pace of its months" if months < 12 else ""
        said = (
            f"{year} has {_figure(measure, _yearly(rows))}{pace}, after "
            f"{_figure(measure, level[before])} in {before}"
        )
        if change > _MOST_CHANGE + _FOR_OVERLAP * is_tied + room:
            raise InputError(
                rows["place"].iloc[0],
                f"{said}, so this is another population, or only part of the period",
                "Check the file; give a year that is not over by its months. If the figure is "
                "right, give it a column error, such as 10%.",
            )
        if change > _ODD_CHANGE + room:
            yield f"By the totals, {said}. So large a change is rare: check that they are complete."
        level = pd.concat([level[level.index != year], pd.Series({year: value})])


def _check_within_years(totals: pd.DataFrame) -> Iterator[str]:
    monthly = totals["value"] / _months(totals)
    for row in totals.itertuples():
        usual = max(monthly[totals["year"] == row.year].median() * _months(row), 1)
        room = np.expm1(_MOST_WITHIN_YEAR) if row.value > usual else -np.expm1(-_MOST_WITHIN_YEAR)
        if abs(row.value - usual) > room * usual + 5 * np.sqrt(usual) + 3 * row.error:
            raise InputError(
                row.place,
                f"{_name(row)} has {row.value:,.0f} births, where the rest of its year suggests "
                f"{usual:,.0f}",
                "Correct it, or leave it out if its births are not all registered yet.",
            )
    ends = ["year", "first_month", "last_month"]
    earlier = totals.assign(year=totals["year"] + 1)
    pairs = totals.merge(earlier, on=ends, suffixes=("", "_before")).sort_values(ends)
    changes = np.log((pairs["value"] + 1) / (pairs["value_before"] + 1)).to_numpy()
    if len(changes) > 3:
        last = pairs.iloc[-1]
        room = _ODD_CHANGE + (4 * np.sqrt(last["value"] + 1) + last["error"]) / (last["value"] + 1)
        if changes[-1] < np.median(changes[-7:-1]) - room:
            yield (
                f"{_name(last)} is {-np.expm1(changes[-1]):.0%} below a year earlier, far more "
                "than the periods before it. Leave it out if its births are not all registered."
            )
