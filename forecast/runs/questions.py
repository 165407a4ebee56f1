"""The TOML file's questions: rehearsed before the fit, and answered after it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import ConvergenceWarning, InputError
from forecast.latest.totals import Latest
from forecast.limits import check_horizon
from forecast.models.ensemble import choose_members
from forecast.models.inference.convergence import Convergence
from forecast.models.settings import MIN_DRAWS
from forecast.models.what_if import deferred
from forecast.population.results import PopulationProjection
from forecast.results.result import Fit, Result
from forecast.runs.config import Config
from forecast.runs.outputs import Progress, silent
from forecast.scenarios.questions import check_what_if
from forecast.scenarios.targets import target_of
from forecast.summaries import RATES


def answer(result: Result, config: Config, *, progress: Progress = silent) -> Result:
    """The result with the population projection and the answers that `config` asks for."""
    if config.population:
        if "base" not in config.population:
            mend = "Add people = FILE to it, or give --people FILE."
            raise InputError("[population]", "it names no file of people", mend)
        progress("Projecting the population")
        result = result.with_population(**config.population)
    if config.events or config.what_ifs or config.given or config.paths:
        progress("Working out the scenarios")
        result = result.with_answers(
            events=config.events, what_ifs=config.what_ifs, given=config.given, paths=config.paths
        )
    return result


def rehearse(
    data: FertilityData,
    config: Config,
    latest: Latest | None = None,
    *,
    people: PopulationProjection | None = None,
) -> None:
    """Put the questions to a `stand_in`, so that a slip is refused before the fit.

    `people` is the stand-in's population projection, where `config` does not make it.
    """
    check_horizon(config.horizon)
    members, _ = choose_members(config.model, data, config.settings.members)
    for what_if in config.what_ifs:
        check_what_if(what_if, data, config.model, members)
        deferred(what_if, 1 + (latest.last_year if latest else data.years[-1]))
    frozen = replace(stand_in(data, config), population=people)
    if config.target is not None:
        known_until = latest.last_year if latest else int(data.years[-1])
        target_of(config.target, frozen._assumable, data, known_until)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        answer(frozen, replace(config, what_ifs=(), given={})).with_answers(events=config.given)


def stand_in(data: FertilityData, config: Config) -> Result:
    """A result of one draw, in which the last year's rates stay as they are."""
    coords: dict[str, Any] = {
        "chain": [0],
        "draw": [0],
        "year": data.years[-1] + np.arange(1, config.horizon + 1),
    }
    name, last = (RATES, data.rates[-1]) if data.has_ages else ("tfr", data.tfr[-1])
    coords |= {"age": data.ages, "order": data.orders} if data.has_ages else {}
    frozen = np.full([len(labels) for labels in coords.values()], last)
    unfitted = Fit(
        data=data,
        model=config.model,
        seed=0,
        settings=replace(config.settings, chains=1, draws=MIN_DRAWS, tune=MIN_DRAWS),
        convergence=Convergence(np.nan, np.nan, np.nan, 0),
    )
    return Result(fit=unfitted, draws=xr.Dataset({name: (list(coords), frozen)}, coords))
