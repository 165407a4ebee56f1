"""Running a backtest: every population from every jump-off year, as one batch."""

import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from forecast.data import FertilityData, require_ages
from forecast.errors import ForecastWarning, InputError
from forecast.evaluation.cases import BASELINES, Methods, run_case
from forecast.evaluation.jump_offs import JumpOffs
from forecast.evaluation.real_time import references_for, teachers
from forecast.evaluation.regions import Together
from forecast.evaluation.results import Backtest
from forecast.evaluation.suitability import suited
from forecast.files import FilePath
from forecast.limits import ADVISED_YEARS, check_horizon, check_seed
from forecast.models.ensemble import ENSEMBLE, OTHER_NAMES, check_model, own_name
from forecast.models.priors import as_priors
from forecast.models.reference.reference import shipped
from forecast.models.registry import MODELS
from forecast.models.settings import Settings
from forecast.parallel.batch import Outcome, Task, in_words, run_batch, task_seed
from forecast.people import PeopleData

Populations = FertilityData | Iterable[FertilityData] | Mapping[str, FertilityData | InputError]

_DIAGNOSTICS = ("converged", "r_hat", "ess_bulk", "ess_tail", "divergences")
_FIT_COLUMNS = ("seed", *_DIAGNOSTICS, "members", "reference_last_year")


def backtest(
    data: Populations,
    model: str | Iterable[str] | None = ENSEMBLE,
    *,
    baselines: str | Iterable[str] = tuple(BASELINES),
    horizon: int = 20,
    jump_offs: Iterable[int] | None = None,
    every: int = 5,
    first_jump_off: int | None = None,
    min_history: int = ADVISED_YEARS,
    min_future: int = 5,
    real_time: bool = False,
    learn_from: Populations | None = None,
    together: bool = False,
    whole: FertilityData | str | None = None,
    alone: bool = False,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    resume: FilePath | None = None,
    progress: Callable[[str], None] | None = None,
    people: PeopleData | Mapping[str, PeopleData] | None = None,
    **settings: Any,
) -> Backtest:
    """Forecast from past years with only the data up to each, and score against what followed.

    A case is one population and one jump-off year. One that fails is left out for every method,
    with a warning and an entry in `failures`. If all fail, that is an `InputError`. A method that
    needs birth order is left out if any population has none, with an entry in `left_out`. Data in
    age groups are scored on their groups.

    The package's own reference has seen the years after most jump-offs, which flatters the models,
    and the result says so. `real_time` and `learn_from` take that hindsight away.

    Args:
        data: One population, a list, or a mapping by name such as `read_populations` gives.
        model: "ensemble", "pooled", "tempo" or "cohort"; a list; or None for the baselines alone.
        baselines: Names of functions in `forecast.projection.baselines`. By default all six.
        horizon: The most years ahead to score.
        jump_offs: The years to forecast from, in place of the next four options.
        every: Years between jump-offs.
        first_jump_off: The year that they are counted from. Without it they are the multiples of
            `every`, so that populations share them.
        min_history: The fewest years of data up to and including a jump-off.
        min_future: The fewest years of data after it.
        real_time: Learn the reference afresh at each jump-off, from the populations up to it.
        learn_from: Further populations to learn it from, which are not scored. Implies `real_time`.
        together: Fit the populations as the regions of one whole, as `fit_regions` does.
        whole: With `together`, the whole's own data, or its name among the populations.
        alone: With `together`, also fit each region by itself, as the method `ensemble_alone`.
        seed: Each case's seed comes from this, the population's name and the jump-off year.
        workers: Local processes. By default one a core, and at most 4.
        executor: Any `concurrent.futures` executor, in place of local processes.
        resume: A folder that keeps each finished case and reference, for a later call to take up.
        progress: Called with a line of text as each case ends.
        people: Past people and deaths, from `read_people`, by name if there are several. Their
            forecasts are scored too. In real time the reference learns from all that are given.
        **settings: `members`, `reference`, `priors`, `draws` and the like, as `fit` takes them.
    """
    check_horizon(horizon)
    check_seed(seed)
    methods = Methods(
        models=tuple(
            dict.fromkeys(map(own_name, _chosen("model", model, (ENSEMBLE, *MODELS, *OTHER_NAMES))))
        ),
        baselines=_chosen("baseline", baselines, BASELINES),
        horizon=horizon,
        settings=_settings(settings),
    )
    if not methods.baselines:
        raise InputError("baselines", "there are none to compare with", "Name at least one.")
    if methods.models and ENSEMBLE not in methods.models:
        check_model(methods.models[0], methods.settings.members)
    real_time = real_time or learn_from is not None
    if real_time and methods.settings.reference is not None:
        cause = "a backtest in real time learns its own"
        raise InputError("reference", cause, "Leave one of the two out.")
    rule = JumpOffs(
        years=None if jump_offs is None else _listed(jump_offs),
        every=every,
        first=first_jump_off,
        min_history=min_history,
        min_future=min_future,
    )
    given = _by_title(data)
    if not together and (alone or whole is not None):
        mend = "Add --together, or together=True in Python."
        raise InputError("alone" if alone else "whole", "it is for regions fitted together", mend)
    joint = Together.of(given, whole, alone=alone) if together else None
    populations, cases, failures = _plan(joint.regions if joint else given, rule)
    counted = None if people is None else _people_of(populations, people, together=together)
    methods, left_out = (joint.suited if joint else suited)(methods, populations)

    def run(tasks: Mapping[str, Task]) -> dict[str, Outcome]:
        return run_batch(
            tasks,
            executor=executor,
            workers=workers,
            resume=None if resume is None else Path(resume),
            progress=None if progress is None else in_words(len(tasks), progress),
        )

    years = {year for _, year in cases.values()} if methods.models else set()
    unlearnt: dict[int, str] = {}
    if real_time and years:
        further = {} if learn_from is None else _by_title(learn_from)
        tested = {joint.whole.title: joint.whole} if joint else given
        references, unlearnt = references_for(years, teachers(tested, further), run, counted)
    else:
        references = {year: methods.settings.reference or shipped() for year in sorted(years)}
    tasks = {}
    for name, (title, year) in cases.items():
        if year in unlearnt:
            failures[name] = unlearnt[year]
            continue
        own = replace(methods, settings=replace(methods.settings, reference=references.get(year)))
        own_seed = task_seed(seed, populations[title].name, year)
        theirs = () if counted is None else (counted[populations[title].name],)
        tasks[name] = Task(run_case, (populations[title], year, own, own_seed, *theirs))
    outcomes = joint.outcomes(tasks, seed, run) if joint else run(tasks)
    methods = joint.scored(methods) if joint else methods
    failures.update({name: one.error for name, one in outcomes.items() if one.error})
    done = {cases[name]: one for name, one in outcomes.items() if not one.error}
    _report(failures, any_done=bool(done))
    scores, fits = _tables(done)
    scored = {year for _, year in done}
    return Backtest(
        scores=scores,
        fits=fits,
        failures=failures,
        populations={title: populations[title] for title, _ in done},
        models=methods.models,
        baselines=methods.baselines,
        left_out=left_out,
        references={year: one for year, one in references.items() if year in scored},
    )


def _plan(
    given: Mapping[str, FertilityData | InputError], rule: JumpOffs
) -> tuple[dict[str, FertilityData], dict[str, tuple[str, int]], dict[str, str]]:
    """The usable populations, their cases by name, and why the others cannot be used."""
    populations, cases, failures = {}, {}, {}
    for title, data in given.items():
        try:
            if isinstance(data, InputError):
                raise data
            require_ages(data, "a backtest")
            years = rule.of(data)
        except InputError as error:
            if len(given) == 1:
                raise
            failures[title] = str(error)
            continue
        populations[title] = data
        cases.update({f"{title} {year}": (title, year) for year in years})
        if unused := sorted(set(rule.years or ()) - set(years)):
            warnings.warn(
                f"{title} has data for {data.years[0]}-{data.years[-1]}, so it is not forecast "
                f"from {', '.join(map(str, unused))}.",
                ForecastWarning,
                stacklevel=3,
            )
    return populations, cases, failures


def _people_of(
    populations: Mapping[str, FertilityData], given: object, *, together: bool
) -> Mapping[str, PeopleData]:
    """People by name, among which is each population's."""
    if together:
        raise InputError("people", "regions' people are not scored together", "Leave one out.")
    names = [data.name for data in populations.values()]
    if isinstance(given, PeopleData):
        given = {one: given.region(one) for one in given.regions} or {names[0]: given}
    if not (isinstance(given, Mapping) and all(isinstance(v, PeopleData) for v in given.values())):
        mend = "Give what forecast.read_people returns, or a mapping from names to that."
        raise InputError("people", f"they are a {type(given).__name__}", mend)
    if missing := [name for name in names if name not in given]:
        mend = f"Give each population's under its name. There are: {', '.join(given)}."
        raise InputError("people", f"there are none for {', '.join(missing)}", mend)
    return given


def _report(failures: Mapping[str, str], *, any_done: bool) -> None:
    if not any_done:
        reasons = "".join(f"\n- {name}: {error}" for name, error in failures.items())
        raise InputError("backtest", "no case could be scored", f"Mend these:{reasons}")
    if failures:
        message = f"Left out of the backtest, having failed: {', '.join(failures)}."
        warnings.warn(message, ForecastWarning, stacklevel=3)


def _tables(done: Mapping[tuple[str, int], Outcome]) -> tuple[pd.DataFrame, pd.DataFrame]:
    scores, fits = [], []
    for (title, year), outcome in done.items():
        case = {"population": title, "jump_off": year}
        for method, columns in outcome.value["scores"].items():
            scores.append(pd.DataFrame({**case, "method": method, **columns}))
        fits += [{**case, "model": name, **row} for name, row in outcome.value["fits"].items()]
    return (
        pd.concat(scores, ignore_index=True).astype({"age": "Int64"}),
        pd.DataFrame(fits, columns=["population", "jump_off", "model", *_FIT_COLUMNS]),
    )


def _by_title(data: Populations) -> dict[str, FertilityData | InputError]:
    given = data.items() if isinstance(data, Mapping) else [(None, one) for one in _listed(data)]
    found: dict[str, FertilityData | InputError] = {}
    for key, one in given:
        if isinstance(one, FertilityData):
            one = one if key is None else replace(one, name=str(key))
        elif not isinstance(one, InputError):
            cause = f"the data are a {type(one).__name__}"
            raise InputError("backtest", cause, "Pass them through forecast.read first.")
        title = one.title if isinstance(one, FertilityData) else str(key or one.place)
        if title in found:
            mend = "Give each its own name, or give a mapping from names to populations."
            raise InputError("backtest", f"two populations are called {title!r}", mend)
        found[title] = one
    if not found:
        raise InputError("backtest", "there is no population", "Give at least one.")
    return found


def _listed(given: Any) -> tuple[Any, ...]:
    is_one = isinstance(given, str | pd.DataFrame) or not isinstance(given, Iterable)
    return (given,) if is_one else tuple(given)


def _chosen(
    kind: str, given: str | Iterable[str] | None, known: Collection[str]
) -> tuple[str, ...]:
    names = () if given is None else tuple(dict.fromkeys(map(str, _listed(given))))
    for name in names:
        if name not in known:
            cause = f"there is no such {kind}"
            raise InputError(f"{kind} {name!r}", cause, f"Use {', '.join(known)}.")
    return names


def _settings(given: dict[str, Any]) -> Settings:
    _chosen("setting", given, [one.name for one in fields(Settings)])
    return Settings(**{**given, "priors": as_priors(given.get("priors"))})
