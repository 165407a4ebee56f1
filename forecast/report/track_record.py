"""How forecasts like a given one have done before. docs/accuracy.md gives the method."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecast.limits import ADVISED_YEARS
from forecast.models.beliefs import starting_priors
from forecast.models.ensemble import ENSEMBLE, choose_members
from forecast.models.settings import Settings
from forecast.report.borrowing import is_shipped
from forecast.report.likeness import ANY_PACE, LOW_LEVELS, Likeness, past_accuracy, rows_for
from forecast.report.record_text import MEASURES, Part, described, main_row, part
from forecast.results.result import Result

_FAR = 20
_BEYOND = 1.1  # times the highest TFR that a tested forecast started from, or the lowest over this


@dataclass(frozen=True)
class TrackRecord:
    """An opening and, if this forecast has a record, a part for each measure and their limits."""

    paragraphs: list[str]
    parts: list[Part] = field(default_factory=list)
    limits: str = ""


def track_record(result: Result, past: pd.DataFrame | None = None) -> TrackRecord:
    """The record of populations like this one within this horizon, if it is this forecast's.

    `past` is a table to quote in place of `past_accuracy()`.
    """
    if why := _why_not(result):
        return TrackRecord([why])
    past = past_accuracy() if past is None else past
    own = Likeness.of(result.data)
    wanted = [name for name, one in MEASURES.items() if own.by_order or not one.needs_order]
    every = {name: rows for name in wanted if len(rows := rows_for(past, name, own))}
    if "tfr" not in every:
        return TrackRecord(["Too few populations like this one have been tested to give a record."])
    shown = {name: rows.loc[: max(result.horizon, rows.index[0])] for name, rows in every.items()}
    main = main_row(shown["tfr"])
    beyond = _beyond(own, main)
    untested = [MEASURES[name].name for name in wanted if name not in every]
    return TrackRecord(
        [" ".join(filter(None, [_this_one(own), _test(own, main), beyond]))],
        [part(name, rows, main["kind"], is_beyond=bool(beyond)) for name, rows in shown.items()],
        _limits(result, own, every["tfr"].index[-1], untested),
    )


def _why_not(result: Result) -> str:
    if result.what_if or result.condition or result.target:
        return (
            "This is a scenario: it shows what follows if its assumption holds, and has no record "
            "of its own. The report of the forecast itself says how such forecasts have done."
        )
    if result.fit._part_of is not None:
        return (
            f"This is a part of {result.fit._part_of}, and the record of forecasts for whole "
            "countries does not apply to it. The manual gives that of regions."
        )
    if not result.data.has_ages:
        return (
            "Forecasts from the TFR alone have been tested against what later happened, and the "
            "manual's page on accuracy gives their scores."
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


def _this_one(own: Likeness) -> str:
    return (
        f"This population's TFR averaged {own.tfr:.2f} in the last three years of its data, and "
        f"moved by {own.movement:.0%} within the last five."
    )


def _test(own: Likeness, row: pd.Series) -> str:
    kind = row["kind"]
    said = [f"The record is that of {described(kind)}."]
    if kind.level != own.level or kind.pace == ANY_PACE:
        said.append("Too few forecasts started from a closer match.")
    said.append(
        f"The method made {row['forecasts']} forecasts for {row['populations']} of them, starting "
        f"between {row['first_jump_off']} and {row['last_jump_off']}. Each saw only the years up "
        "to its start, in its own population and in all others, and was then compared with what "
        "happened."
    )
    if own.by_order and not kind.by_order:
        said.append("Unlike this one, they were made without birth order.")
    return " ".join(said)


def _beyond(own: Likeness, row: pd.Series) -> str:
    if own.tfr < row["lowest_tfr"] / _BEYOND:
        how = f"as low as this one: the lowest was {row['lowest_tfr']:.2f}"
    elif own.tfr > row["highest_tfr"] * _BEYOND:
        how = f"as high as this one: the highest was {row['highest_tfr']:.2f}"
    else:
        return ""
    return f"None started from a TFR {how}. So the record may not hold here."


def _limits(result: Result, own: Likeness, longest: int, untested: list[str]) -> str:
    said = [
        "These are averages, and one forecast can miss by far more. The method was designed "
        "with those years known, so expect it to do somewhat worse. They are figures for whole "
        "countries, and a small population is harder to forecast."
    ]
    if own.level not in LOW_LEVELS:
        said.append("The outcomes are the UN's estimates, which are smoother than a register's.")
    if untested:
        said.append(f"At this level of fertility there is no record of {' or '.join(untested)}.")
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
