"""One population from data to a folder: fit, project, answer the questions, write everything."""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.limits import check_horizon
from forecast.models.ensemble import ENSEMBLE
from forecast.models.inference.convergence import Convergence
from forecast.models.what_if import JUMP_OFF, WhatIf, parities_of, points_of
from forecast.results import exports
from forecast.results.fitting import fit
from forecast.results.result import Fit, Result
from forecast.runs.config import Config
from forecast.scenarios.questions import check_what_if

Progress = Callable[[str], None]

SAVED = "forecast.nc"
REPORT = "report.html"
CHARTS = "charts"


def _silent(stage: str) -> None:
    """Shows no progress."""


def run_forecast(
    data: FertilityData, config: Config, folder: Path, *, progress: Progress = _silent
) -> Result:
    """Do all that `forecast run` does for one population. It can be sent to another process."""
    rehearse(data, config)
    check_writable(folder)
    fitted = fit(data, config.model, seed=config.seed, progress=progress, **vars(config.settings))
    progress("Projecting every draw")
    result = fitted.project(config.horizon)
    try:
        result = answer(result, config, progress=progress)
    except Exception as error:
        result.save(folder / SAVED)  # a question that fails must not cost the fit
        if not isinstance(error, InputError):
            raise
        mend = f"{error.mend} The forecast itself is saved in {folder / SAVED}."
        raise InputError(error.place, error.cause, mend) from None
    write_outputs(result, folder, progress=progress)
    return result


def run_and_sum_up(data: FertilityData, config: Config, folder: Path) -> dict[str, Any]:
    """`run_forecast` as a batch's task: gives the seed, the verdict and the last year's TFR."""
    result = run_forecast(data, config, folder)
    last = result.summary("tfr").iloc[-1]
    return {
        "name": data.title,
        "seed": result.fit.seed,
        "converged": bool(result.fit.convergence.converged),
        "year": int(last["year"]),
        **{f"tfr_{name}": float(value) for name, value in last.drop("year").items()},
    }


def answer(result: Result, config: Config, *, progress: Progress = _silent) -> Result:
    """The result with the population projection and the answers that `config` asks for."""
    if config.population:
        progress("Projecting the population")
        result = result.with_population(**config.population)
    if config.events or config.what_ifs or config.given or config.paths:
        progress("Working out the scenarios")
        result = result.with_answers(
            events=config.events, what_ifs=config.what_ifs, given=config.given, paths=config.paths
        )
    return result


def write_outputs(result: Result, folder: Path, *, progress: Progress = _silent) -> None:
    """Write the saved result, the tables, the charts and the report."""
    from forecast.report import write_charts, write_report

    progress("Saving the result")
    result.save(folder / SAVED)
    progress("Writing the tables")
    written = exports.write_tables(result, folder)
    progress("Drawing the charts")
    written += write_charts(result, folder / CHARTS)
    tables = (folder / f"{name}.csv" for name in exports.OPTIONAL_TABLES)
    found = {*filter(Path.exists, tables), *(folder / CHARTS).glob("*.png")}
    if earlier := sorted(path.relative_to(folder).as_posix() for path in found - set(written)):
        message = f"{folder} also holds files that are not from this run: {', '.join(earlier)}."
        warnings.warn(message, ForecastWarning, stacklevel=2)
    progress("Writing the report")
    write_report(result, folder / REPORT)


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written to, without making it."""
    try:
        with tempfile.TemporaryFile(dir=next(p for p in (folder, *folder.parents) if p.exists())):
            pass
    except OSError as error:
        raise InputError(
            str(folder),
            f"this cannot be the output folder ({error.strerror})",
            "Give --out a folder that you can write to.",
        ) from None


def rehearse(data: FertilityData, config: Config) -> None:
    """Put the questions to a stand-in with frozen rates, so a slip is refused before the fit."""
    check_horizon(config.horizon)
    for what_if in config.what_ifs:
        check_what_if(what_if, data)
        _check_what_if(what_if, data, config.model)
    coords = {
        "chain": [0],
        "draw": [0],
        "year": data.years[-1] + np.arange(1, config.horizon + 1),
        "age": data.ages,
        "order": data.orders,
    }
    frozen = np.tile(data.rates[-1], (1, 1, config.horizon, 1, 1))
    unfitted = Fit(
        data=data,
        model=config.model,
        seed=0,
        settings=config.settings,
        convergence=Convergence(np.nan, np.nan, np.nan, 0),
    )
    stand_in = Result(
        fit=unfitted, draws=xr.Dataset({"asfr_by_order": (list(coords), frozen)}, coords)
    )
    stand_in = answer(stand_in, replace(config, what_ifs=(), given={}))
    stand_in.with_answers(events=config.given)


def _check_what_if(what_if: WhatIf, data: FertilityData, model: str) -> None:
    place = f"what-if {what_if.name!r}"
    if model != ENSEMBLE and what_if.model not in (None, model):
        raise InputError(
            place,
            f"it applies to the {what_if.model} model, and the model is {model}",
            f"Use --model {what_if.model} or {ENSEMBLE}, or leave it out.",
        )
    start = data.years[-1] + 1
    for change in what_if.changes:
        parities_of(change, len(data.orders))
        is_by_year = what_if.model == "tempo" and change.fix != JUMP_OFF
        if is_by_year and (year := points_of(change, start)[0][0]) < start:
            raise InputError(
                place, f"{year} is not a forecast year", f"Name years from {start} on."
            )
