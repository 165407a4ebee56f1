"""How forecasts like a given one have done before. docs/accuracy.md gives the method."""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd

from forecast.data import FertilityData
from forecast.limits import ADVISED_YEARS
from forecast.models.beliefs import starting_priors
from forecast.models.ensemble import ENSEMBLE, choose_members
from forecast.models.future.levels import HIGH_TFR, recent_tfr
from forecast.models.settings import Settings
from forecast.report.borrowing import is_shipped
from forecast.report.findings import REPLACEMENT
from forecast.report.tables import Table
from forecast.results.result import Result

_POPULATIONS = {
    "low, by order": "populations of low fertility with births by order",
    "low": "populations of low fertility without birth order",
    "middle": f"countries whose TFR was between {REPLACEMENT} and {HIGH_TFR}",
    "high": f"countries whose TFR was above {HIGH_TFR}",
}
_YEARS_AHEAD = 10  # that the sentences speak of
_FAR = 20


@dataclass(frozen=True)
class TrackRecord:
    """Paragraphs, and the table that they speak of where there is a record for this forecast."""

    paragraphs: list[str]
    table: Table | None = None


@cache
def past_accuracy() -> pd.DataFrame:
    """The default forecast's errors in the TFR: a row for each `case` and `years_ahead`."""
    with (resources.files("forecast.report") / "past_accuracy.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def track_record(result: Result) -> TrackRecord:
    """The record at this level of fertility and within this horizon, if it is this forecast's."""
    if why := _why_not(result):
        return TrackRecord([why])
    case = case_of(result.data)
    every = past_accuracy()[past_accuracy()["case"] == case].set_index("years_ahead")
    rows = every.loc[: max(result.horizon, every.index[0])]
    paragraphs = [_test(case, rows.iloc[0]), _outcome(rows.loc[:_YEARS_AHEAD].iloc[-1])]
    return TrackRecord([*paragraphs, _limits(result, case, every.index[-1])], _table(rows))


def case_of(data: FertilityData) -> str:
    """The kind of population whose record applies, by its level and its birth order."""
    if (tfr := recent_tfr(data)) > REPLACEMENT:
        return "high" if tfr > HIGH_TFR else "middle"
    return "low, by order" if data.has_orders else "low"


def _why_not(result: Result) -> str:
    if result.what_if or result.condition:
        return (
            "This is a scenario: it shows what follows if its assumption holds, and has no record "
            "of its own. The report of the forecast itself says how such forecasts have done."
        )
    if result.fit._part_of is not None:
        return (
            f"This is a part of {result.fit._part_of}, and the record of forecasts for whole "
            "countries does not apply to it. The manual gives that of regions."
        )
    if differences := _differences(result):
        return (
            "The package's default forecast has been tested against what later happened. This "
            f"one differs from it in its {' and its '.join(differences)}, so that record does not "
            "apply. The command “forecast backtest” tests such choices on a population's own past."
        )
    return ""


def _differences(result: Result) -> list[str]:
    """What was not left at its default. The sampler's settings change only the precision."""
    fit, own, usual = result.fit, result.fit.settings, Settings()
    weights, _ = choose_members(ENSEMBLE, fit.data)
    used = dict(fit.weights) if fit.members else {fit.model: 1.0}
    # Another reference brings its own priors, and is one difference.
    priors = starting_priors(fit.data, Settings(reference=own.reference))
    same = {
        "models": used.keys() == weights.keys()
        and np.allclose([used[name] for name in weights], list(weights.values())),
        "priors": all(own.priors.of(name) == priors.of(name) for name in used)
        and np.allclose(own.tables.progression, usual.tables.progression)
        and np.allclose(own.tables.intervals, usual.tables.intervals),
        "fixed assumptions": own.assumptions == usual.assumptions,
        "reference": is_shipped(own.reference),
    }
    return [name for name, is_same in same.items() if not is_same]


def _test(case: str, row: pd.Series) -> str:
    return (
        f"The same method has been tried on the past of {row['populations']} {_POPULATIONS[case]}. "
        f"It made {row['forecasts']} forecasts, starting between {row['first_jump_off']} and "
        f"{row['last_jump_off']}. Each saw only the years up to its start, in its own population "
        "and in all others, and was then compared with what happened."
    )


def _outcome(row: pd.Series) -> str:
    inside = row["within_80"]
    if inside < 0.75:
        verdict = "so the intervals were too narrow"
    elif inside > 0.87:
        verdict = "so the intervals were wider than they needed to be"
    else:
        verdict = "which is about as it should be"
    return (
        f"After {_years(row.name)}, the median missed the TFR by {row['mean_error']:.2f} children "
        f"per woman on average. Assuming no change would have missed it by "
        f"{row['no_change_error']:.2f}. The 80% interval held the outcome in {inside:.0%} of the "
        f"forecasts, {verdict}."
    )


def _limits(result: Result, case: str, longest: int) -> str:
    said = [
        "These are averages over calm and stormy times, and one forecast can miss by far more. "
        "The method was designed with those years known, so expect it to do somewhat worse. They "
        "are figures for whole countries, and a small population is harder to forecast."
    ]
    if case in ("middle", "high"):
        said.append("The outcomes are the UN's estimates, which are smoother than a register's.")
    if result.horizon >= _FAR:
        said.append(
            f"The rows from {_FAR} years on rest on older forecasts, which share the same few "
            "decades, and they say less than their number suggests."
        )
    if result.horizon > longest:
        year = result.data.years[-1] + longest
        said.append(
            f"The record ends {longest} years ahead: it says nothing of years after {year}."
        )
    if len(result.data.years) < ADVISED_YEARS:
        said.append("The forecasts that were tested had longer histories than this one.")
    if result.latest:
        said.append("Unlike this one, the forecasts that were tested had no later figures.")
    return " ".join(said)


def _table(rows: pd.DataFrame) -> Table:
    header = ["Ahead", "Forecasts", "Mean error", "If no change is assumed"]
    return Table(
        "Past forecasts of the TFR against what happened",
        [*header, "Inside the 80% interval", "Inside the 95% interval"],
        [
            [
                _years(years),
                str(row["forecasts"]),
                *(f"{row[error]:.2f}" for error in ("mean_error", "no_change_error")),
                *(f"{row[share]:.0%}" for share in ("within_80", "within_95")),
            ]
            for years, row in rows.iterrows()
        ],
        "An error is the distance from the median to the outcome, in children per woman.",
    )


def _years(count: object) -> str:
    return "1 year" if count == 1 else f"{count} years"
