"""One population from data to a folder: fit, project, answer the questions, write everything."""

from pathlib import Path
from typing import Any

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import check_writable
from forecast.latest.reading import read_latest
from forecast.limits import check_memory, room_needed
from forecast.results.fitting import fit
from forecast.results.result import Result
from forecast.runs.config import Config
from forecast.runs.outputs import SAVED, Progress, save_somewhere, silent, write_outputs
from forecast.runs.questions import answer, rehearse
from forecast.summaries import summarise


def run_forecast(
    data: FertilityData, config: Config, folder: Path, *, progress: Progress = silent
) -> Result:
    """Do all that `forecast run` does for one population. It can be sent to another process."""
    config = config.for_data(data)
    latest = read_latest(config.latest, data)
    rehearse(data, config, latest)
    check_memory(data, outputs=True, **needs_of(config))
    check_writable(folder, room=room_needed(data, **needs_of(config)))
    fitted = fit(data, config.model, seed=config.seed, progress=progress, **vars(config.settings))
    progress("Projecting every draw")
    result = fitted.project(config.horizon, latest=latest, target=config.target)
    try:
        result = answer(result, config, progress=progress)
    except Exception as error:
        save_somewhere(result.save, folder / SAVED)  # a question that fails must not cost the fit
        if not isinstance(error, InputError):
            raise
        mend = f"{error.mend} The forecast itself is saved in {folder / SAVED}."
        raise InputError(error.place, error.cause, mend) from None
    write_outputs(result, folder, progress=progress)
    return result


def run_and_sum_up(data: FertilityData, config: Config, folder: Path) -> dict[str, Any]:
    """`run_forecast` as a batch's task: gives the seed, the verdict and the main figures."""
    result = run_forecast(data, config, folder)
    last = summarise(result.tfr).iloc[-1]
    people = {}
    if result.population is not None:
        first, end = (summarise(result.population.total).iloc[at] for at in (0, -1))
        people = {"people_at_start": round(first["q50"])}
        people |= {f"people_{name}": round(end[name]) for name in ("q10", "q50", "q90")}
    return {
        "name": data.title,
        "seed": result.fit.seed,
        "converged": bool(result.fit.convergence.converged),
        "year": int(last["year"]),
        **{f"tfr_{name}": float(value) for name, value in last.drop("year").items()},
        "ranked": {
            "observed_year": int(data.years[-1]),
            "observed_tfr": float(data.tfr[-1]),
            **people,
        },
    }


def needs_of(config: Config) -> dict[str, Any]:
    """What decides a run's memory and room, as `memory_needed` and `room_needed` take it."""
    draws = config.settings.chains * config.settings.draws
    return {"draws": draws, "horizon": config.horizon, "people": bool(config.population)}
