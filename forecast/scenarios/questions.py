"""Answering questions from a forecast's draws. `Result` has a method for each."""

import math
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.demography.orders import require_orders
from forecast.errors import ForecastWarning, InputError
from forecast.models.ensemble import ASIDE, ENSEMBLE
from forecast.models.registry import MODELS
from forecast.models.what_if import JUMP_OFF, Change, WhatIf, chosen_what_if, parities_of, points_of
from forecast.scenarios import targets
from forecast.scenarios.answers import GIVEN, WHAT_IF, Answers, PlacedPath, Probability, Scenario
from forecast.scenarios.conditions import Condition, checked
from forecast.scenarios.draws import Draws
from forecast.scenarios.targets import TfrPath
from forecast.summaries import SAMPLE

Events: TypeAlias = Mapping[str, Condition] | Sequence[Condition]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

FEW_DRAWS = 200  # with fewer, each end of a 95% interval rests on under five draws
_MUCH = 0.1  # for the models' probabilities to differ by
_PATH_WORDS = {"gamma": "γ", "delta": "δ", "progression_ratio": "progression ratio"}


def probability(result: Draws, event: Condition) -> Probability:
    """The share of the draws in which an event happens, with its Monte Carlo error."""
    hits = checked(event).happens(result).transpose(*SAMPLE).values
    return Probability(
        event=str(event),
        value=float(hits.mean()),
        error=monte_carlo_error(hits),
        hits=int(hits.sum()),
        draws=hits.size,
        needs_population=event.needs_population,
        member_range=_member_range(hits, result.draws),
    )


def _member_range(hits: Array, draws: xr.Dataset) -> tuple[float, float] | None:
    """The lowest and highest of the models' own probabilities, where chance cannot explain them."""
    if "member" not in draws:
        return None
    member = draws["member"].transpose(*SAMPLE).values
    own = sorted((hits[member == name] for name in np.unique(member)), key=np.mean)
    low, high = float(own[0].mean()), float(own[-1].mean())
    error = math.sqrt(hits.var() * (1 / own[0].size + 1 / own[-1].size))
    return (low, high) if high - low > max(_MUCH, 3 * error) else None


def monte_carlo_error(hits: Array) -> float:
    """The standard error of the mean of (chain, draw) indicators.

    It is the larger of the binomial error, √(p(1 - p)/n), and the error from the means of batches
    of √draws consecutive draws, which allows for autocorrelation within the chains.
    """
    size = math.isqrt(hits.shape[1])
    batches = hits[:, : hits.shape[1] // size * size].reshape(-1, size).mean(axis=1)
    between = size * batches.var(ddof=1) if len(batches) > 1 else 0.0
    return math.sqrt(max(hits.var(), between) / hits.size)


def draws_given(result: Draws, event: Condition) -> Callable[[Any], Any]:
    """A function that keeps the draws in which an event happens, as one chain."""
    hits = checked(event).happens(result).transpose(*SAMPLE).values
    if not hits.any():
        raise InputError(
            f"given that {event}",
            f"it happens in none of the {hits.size:,} draws",
            "Choose a likelier event, fit more draws, or use a what-if.",
        )
    if warning := _few_draws(event, int(hits.sum()), hits.size):
        warnings.warn(warning, ForecastWarning, stacklevel=3)
    chain, draw = np.nonzero(hits)
    at = {"chain": xr.Variable("kept", chain), "draw": xr.Variable("kept", draw)}

    def kept(draws: Labelled) -> Labelled:
        chosen = draws.drop_vars(SAMPLE).isel(at).rename(kept="draw")
        return chosen.assign_coords(draw=np.arange(len(draw))).expand_dims(chain=[0])

    return kept


def _few_draws(event: Condition, hits: int, draws: int) -> str:
    if hits >= FEW_DRAWS:
        return ""
    return (
        f"Only {hits} of {draws:,} draws have {event}, so the forecast given that is rough. "
        f"For at least {FEW_DRAWS}, fit more draws or choose a likelier event."
    )


def place(tfr_draws: xr.DataArray, path: TfrPath, name: str = "path") -> PlacedPath:
    """Where a TFR path falls among the draws, in the forecast years that it covers."""
    years = tfr_draws["year"].values
    keys, values = targets.points_of(path, tfr_draws, f"TFR path {name!r}")
    covered = years[(years >= keys[0]) & (years <= keys[-1])]
    if not covered.size:
        raise InputError(
            f"TFR path {name!r}",
            f"it runs from {keys[0]} to {keys[-1]}, outside the forecast",
            f"Give years from {years[0]} to {years[-1]}.",
        )
    tfr = xr.DataArray(np.interp(covered, keys, values), {"year": covered}, name="tfr")
    draws = tfr_draws.sel(year=covered)
    return PlacedPath(
        tfr=tfr,
        share_below=(draws < tfr).mean(SAMPLE).rename("share_below"),
        average_share_below=float((draws.mean("year") < tfr.mean()).mean()),
    )


def check_what_if(
    what_if: WhatIf, data: FertilityData, model: str, members: Collection[str] | None
) -> None:
    """Refuse a what-if that these data cannot answer, or the pooled model, which has no paths.

    `members` are the only models that an ensemble may use; None allows any.
    """
    place, needed = f"what-if {what_if.name!r}", what_if.model
    if needed is None:
        return
    if why := MODELS[needed].unsuitable(data):
        raise InputError(place, why, "Leave this what-if out.")
    if any(change.parities is not None for change in what_if.changes):
        require_orders(data, f"the `parities` of the {place}")
    if model == ASIDE:
        cause = f"it applies to the {needed} model, and the model is {model}"
        raise InputError(place, cause, f"Use the model {needed} or {ENSEMBLE}, or leave it out.")
    if members is not None and set(members) == {ASIDE}:
        cause = f"it applies to the {needed} model, which is not in this ensemble"
        raise InputError(place, cause, f"Name {needed} among the members, or leave it out.")
    for change in what_if.changes:
        parities_of(change, len(data.orders))


def ask(
    result: Draws,
    events: Events,
    what_ifs: Sequence[WhatIf | str],
    conditions: Events,
    paths: Mapping[str, TfrPath],
    *,
    model: str,
    project: Callable[[WhatIf], tuple[str, Draws]],
) -> Answers:
    """The answers so far, with those to these questions added.

    `model` made the draws, and `project` gives the model and the draws under a what-if.
    """
    chances = {name: probability(result, event) for name, event in _named(events).items()}
    scenarios: dict[str, Scenario] = {}
    for what_if in [what_ifs] if isinstance(what_ifs, str | WhatIf) else what_ifs:
        chosen = chosen_what_if(what_if)
        _check_unused(chosen.name, scenarios)
        its_model, projected = project(chosen)
        scenarios[chosen.name] = Scenario(
            kind=WHAT_IF,
            description=_described(chosen),
            model=its_model,
            tfr=projected.tfr,
            completed_fertility=projected._of_cohorts,
            population=_total(projected),
        )
    for name, event in _named(conditions).items():
        _check_unused(name, scenarios)
        chance = probability(result, event)
        if chance.hits:
            kept = draws_given(result, event)
            scenarios[name] = Scenario(
                kind=GIVEN,
                description=str(event),
                model=model,
                tfr=kept(result.tfr),
                completed_fertility=kept(result._of_cohorts),
                population=None if (people := _total(result)) is None else kept(people),
                warning=_few_draws(event, chance.hits, chance.draws),
                needs_population=event.needs_population,
            )
        else:
            chances.setdefault(name, chance)
            message = f"No draw has {event}, so there is no forecast given that."
            warnings.warn(message, ForecastWarning, stacklevel=3)
    placed = {name: place(result.tfr, path, name) for name, path in paths.items()}
    return Answers(
        probabilities={**result.answers.probabilities, **chances},
        scenarios={**result.answers.scenarios, **scenarios},
        paths={**result.answers.paths, **placed},
    )


def without_population(answers: Answers) -> Answers:
    """The answers that still hold once the population projection is replaced."""
    every: list[tuple[str, Probability | Scenario]] = [
        *answers.probabilities.items(),
        *answers.scenarios.items(),
    ]
    if lost := [repr(name) for name, one in every if one.needs_population]:
        message = f"Left out, as about the earlier population projection: {', '.join(lost)}."
        warnings.warn(f"{message} Ask again for the new one.", ForecastWarning, stacklevel=3)
    return replace(
        answers,
        probabilities={
            k: one for k, one in answers.probabilities.items() if not one.needs_population
        },
        scenarios={
            k: replace(one, population=None)
            for k, one in answers.scenarios.items()
            if not one.needs_population
        },
    )


def _total(result: Draws) -> xr.DataArray | None:
    return None if result.population is None else result.population.total.rename("population")


def _named(events: Events) -> Mapping[str, Condition]:
    if isinstance(events, Mapping):
        return events
    return {str(event): event for event in ([events] if isinstance(events, Condition) else events)}


def _check_unused(name: str, scenarios: Mapping[str, Scenario]) -> None:
    if name in scenarios:
        raise InputError(f"scenario {name!r}", "two scenarios have this name", "Rename one.")


def _described(what_if: WhatIf) -> str:
    parts = [*map(_in_words, what_if.changes), *([] if what_if.noise else ["no future shocks"])]
    return "; ".join(parts) or "nothing changed"


def _in_words(change: Change) -> str:
    subject = _PATH_WORDS.get(change.path, change.path)
    if change.parities is not None:
        subject += f" at parity {', '.join(map(str, change.parities))}"
    if change.fix == JUMP_OFF:
        return (
            f"{subject} held at its jump-off value"
            if change.start is None
            else f"{subject} held from {change.start}"
        )
    is_shift, is_quantum = change.fix is None, change.path == "quantum"

    def amount(value: float) -> str:
        if is_quantum:
            return f"{100 * value:+g}%" if is_shift else f"{100 * value:g}% of its jump-off value"
        return f"{value:+g}" if is_shift else f"{value:g}"

    by = "by cohort" if change.path == "progression_ratio" else "by"
    keys, values = points_of(change, 0)
    since = "" if change.start is None else f", from {change.start}"
    steps = [amount(v) + (f" {by} {k}" if k else "") for k, v in zip(keys, values, strict=True)]
    return f"{subject} {'shifted' if is_shift else 'fixed at'} {', '.join(steps)}{since}"
