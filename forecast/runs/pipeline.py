"""One population from data to a folder: fit, project, answer the questions, write everything."""

import tempfile
import uuid
import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.files import check_writable as check_writable
from forecast.files import writing_all
from forecast.latest.reading import read_latest
from forecast.latest.totals import Latest
from forecast.limits import check_horizon, check_memory, room_needed
from forecast.models.ensemble import ENSEMBLE, choose_members
from forecast.models.inference.convergence import Convergence
from forecast.models.what_if import JUMP_OFF, WhatIf, parities_of, points_of
from forecast.results import exports
from forecast.results.fitting import fit
from forecast.results.result import Fit, Result
from forecast.runs.config import Config
from forecast.scenarios.questions import check_what_if
from forecast.summaries import summarise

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
    latest = read_latest(config.latest, data)
    rehearse(data, config, latest)
    check_memory(data, outputs=True, **needs_of(config))
    check_writable(folder, room=room_needed(data, **needs_of(config)))
    fitted = fit(data, config.model, seed=config.seed, progress=progress, **vars(config.settings))
    progress("Projecting every draw")
    result = fitted.project(config.horizon, latest=latest)
    try:
        result = answer(result, config, progress=progress)
    except Exception as error:
        _save(result, folder / SAVED)  # a question that fails must not cost the fit
        if not isinstance(error, InputError):
            raise
        mend = f"{error.mend} The forecast itself is saved in {folder / SAVED}."
        raise InputError(error.place, error.cause, mend) from None
    write_outputs(result, folder, progress=progress)
    return result


def run_and_sum_up(data: FertilityData, config: Config, folder: Path) -> dict[str, Any]:
    """`run_forecast` as a batch's task: gives the seed, the verdict and the last year's TFR."""
    result = run_forecast(data, config, folder)
    last = summarise(result.tfr).iloc[-1]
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
    """Write the saved result, the tables, the charts and the report.

    One that fails stops no other, and the error at the end names them all.
    """
    from forecast.report.writing import write_charts_and_report

    stages: dict[str, Callable[[], list[Path] | None]] = {
        "Saving the result": lambda: _save(result, folder / SAVED),
        "Writing the tables": lambda: exports.write_tables(result, folder),
        "Drawing the charts and the report": lambda: write_charts_and_report(
            result, folder / CHARTS, folder / REPORT
        ),
    }
    written: list[Path] = []
    with writing_all() as failures:
        for stage, write in stages.items():
            progress(stage)
            try:
                written += write() or []
            except InputError as error:
                failures.append(error)
    _warn_of_earlier_files(folder, written)


def _save(result: Result, path: Path) -> None:
    """Where the folder has no room for the fit after all, the temporary folder may."""
    try:
        result.save(path)
    except InputError as error:
        if not isinstance(error.__cause__, OSError):
            raise
        try:
            spare = Path(tempfile.gettempdir(), f"forecast-{uuid.uuid4().hex[:8]}")
            spare.mkdir(mode=0o700)
        except OSError:
            raise error from None
        try:
            result.save(spare / SAVED)
        except InputError:
            spare.rmdir()
            raise error from None
        mend = f"{error.mend} The forecast is saved in {spare / SAVED} instead; move it from there."
        raise InputError(error.place, error.cause, mend) from None


def _warn_of_earlier_files(folder: Path, written: list[Path]) -> None:
    tables = (folder / f"{name}.csv" for name in exports.OPTIONAL_TABLES)
    found = {*filter(Path.exists, tables), *(folder / CHARTS).glob("[!.]*.png")}
    if earlier := sorted(path.relative_to(folder).as_posix() for path in found - set(written)):
        message = f"{folder} also holds files that are not from this run: {', '.join(earlier)}."
        warnings.warn(message, ForecastWarning, stacklevel=3)


def needs_of(config: Config) -> dict[str, Any]:
    """What decides a run's memory and room, as `memory_needed` and `room_needed` take it."""
    draws = config.settings.chains * config.settings.draws
    return {"draws": draws, "horizon": config.horizon, "people": bool(config.population)}


def rehearse(data: FertilityData, config: Config, latest: Latest | None = None) -> None:
    """Put the questions to a stand-in with frozen rates, so a slip is refused before the fit."""
    check_horizon(config.horizon)
    members, _ = choose_members(config.model, data, config.settings.members)
    for what_if in config.what_ifs:
        check_what_if(what_if, data)
        _check_what_if(what_if, data, config.model, members)
        _check_years(what_if, 1 + (latest.last_year if latest else data.years[-1]))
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


def _check_what_if(
    what_if: WhatIf, data: FertilityData, model: str, members: Collection[str]
) -> None:
    place = f"what-if {what_if.name!r}"
    if model != ENSEMBLE and what_if.model not in (None, model):
        raise InputError(
            place,
            f"it applies to the {what_if.model} model, and the model is {model}",
            f"Use --model {what_if.model} or {ENSEMBLE}, or leave it out.",
        )
    if what_if.model not in (None, *members):
        raise InputError(
            place,
            f"it applies to the {what_if.model} model, which is not in this ensemble",
            f"Name {what_if.model} among the members, or leave it out.",
        )
    for change in what_if.changes:
        parities_of(change, len(data.orders))


def _check_years(what_if: WhatIf, start: int) -> None:
    place = f"what-if {what_if.name!r}"
    for change in what_if.changes:
        is_by_year = what_if.model == "tempo" and change.fix != JUMP_OFF
        if is_by_year and (year := points_of(change, start)[0][0]) < start:
            raise InputError(
                place, f"{year} is not a forecast year", f"Name years from {start} on."
            )
