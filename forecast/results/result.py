"""What users hold: a fit, which projects to a result, which keeps its fit."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import pandas as pd
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.files import FilePath
from forecast.latest.reading import LatestSource, read_latest
from forecast.latest.totals import Latest
from forecast.latest.updating import COUNTED, updated, years_needed
from forecast.limits import check_horizon, check_memory
from forecast.models.ensemble import ASIDE, ByModel, mix, take_turns
from forecast.models.registry import MODELS
from forecast.models.settings import specify
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST, WhatIf, chosen_what_if, deferred
from forecast.population.projecting import project_population
from forecast.population.results import (
    SCHOOL_AGES,
    SEX_RATIO_AT_BIRTH,
    WORKING_AGES,
    PopulationProjection,
)
from forecast.population.tables import Source
from forecast.results import overview, storage
from forecast.results.fitted import Fitted, sample_models, stream
from forecast.results.influence import binding_limits
from forecast.results.measures import MEASURES, Measures, measures_of
from forecast.scenarios import questions
from forecast.scenarios.answers import Answers, PlacedPath, Probability
from forecast.scenarios.conditions import Condition
from forecast.summaries import QUANTILES, summarise

_SAVED_MEASURES = ("tfr", "completed_fertility", "parity_distribution")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Fitted):
    """A fitted model. Get one from `forecast.fit`, or from a result's `fit`.

    Attributes:
        data: The data that it saw.
        model: "ensemble", or the name of one model.
        seed: The seed of the fit and of its projections.
        settings: The priors and the sampler's settings.
        convergence: The worst R-hat and ESS, as ArviZ computes them, and the divergences.
        members: An ensemble's fits by name; otherwise empty.
        weights: Each member's share of the draws.
        left_out: Why each model that cannot describe these data is not among the members.
        warnings: Which of your priors the data overrule, and which do nothing.
    """

    def project(
        self,
        horizon: int = 30,
        *,
        what_if: WhatIf | str | None = None,
        latest: LatestSource | None = None,
    ) -> "Result":
        """Take the posterior draws `horizon` years ahead. Nothing is sampled again.

        An ensemble takes each member's share of the draws, by `weights`.

        Args:
            horizon: Years after the last one in the data.
            what_if: A `WhatIf`, "postponement stops" or "postponement continues". It changes
                the forecast's own draws, which meet the same shocks as without it.
            latest: Later figures to bring the forecast up to date with: a file or DataFrame, or a
                list of them, with `year,month,births`, `year,births` or `year,tfr`, or with births
                or women by age. Later years that came with the data are used without asking.
        """
        self._check_own("project")
        check_horizon(horizon)
        known = read_latest(latest, self.data)
        reach = horizon if known is None else max(horizon, years_needed(known))
        check_memory(self.data, self.settings.chains * self.settings.draws, reach)
        scenario = chosen_what_if(what_if)
        questions.check_what_if(scenario, self.data, self.model, self.settings.members)
        fits, shares = dict(self.members) or {self.model: self}, self.weights or {self.model: 1.0}
        shares = {
            n: one for n, one in shares.items() if one and not (n == ASIDE and scenario.changes)
        }
        if not shares:  # an ensemble from a file, which has only the pooled model
            fits = sample_models(Fit, self.data, ["tempo"], self.seed, self.settings)
            shares = {"tempo": 1.0}
        total = sum(shares.values())
        turns = take_turns({name: one / total for name, one in shares.items()}, self.settings.draws)

        def simulated(name: str, under: WhatIf) -> xr.Dataset:
            return trajectories(
                MODELS[name],
                self.data,
                specify(self.settings, MODELS[name]),
                fits[name]._groups["posterior"],
                chosen=turns == name,
                horizon=reach,
                seed=stream(self.seed, f"project {name}"),
                what_if=under,
            )

        def draws_of(name: str) -> xr.Dataset:
            if known is None:
                return simulated(name, scenario)
            later = deferred(scenario, known.last_year + 1)
            return updated(
                simulated(name, AS_FORECAST),
                known,
                self.data,
                stream(self.seed, f"update {name}"),
                what_if=None if scenario == AS_FORECAST else simulated(name, later),
                noise=scenario.noise,
            ).isel(year=slice(horizon))

        parts = {name: draws_of(name) for name in shares}
        source = (
            self if self.model in shares or shares.keys() <= self.members.keys() else fits["tempo"]
        )
        name = None if what_if is None else scenario.name
        draws = mix(parts, turns)
        for limit in binding_limits(draws):
            warnings.warn(limit, ForecastWarning, stacklevel=2)
        return Result(fit=source, draws=draws, what_if=name, latest=known)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Measures):
    """A forecast. Every measure is an xarray of draws that starts with (chain, draw).

    Rates are births per woman-year, by calendar year and completed age; a cohort is year minus
    age. The last order and the last parity include all higher ones. Without birth order there
    are `tfr`, `asfr`, `mean_age` and `completed_fertility`; the others raise an `InputError`.

    Attributes:
        fit: The fit behind it, with the data, the settings and the seed.
        draws: What was simulated: `asfr_by_order`; `member`, the model of each draw; the
            course's `gamma`, `delta` and `quantum`; `limited`, 1 where a limit binds; and
            `progression_ratio` (cohort) and `expected_tfr` (pooled), which are NaN in another
            model's draws. With later totals
            of births, `latest_births` has each whole year's births as those count them.
        latest: The later figures that it is brought up to date with, if any.
        what_if: The name of the what-if that it follows, if any.
        condition: The event that it is conditional on, in words, if any.
        answers: Probabilities of events, scenarios and an office's paths, for the report.
        population: The population projection, if one was made.
    """

    fit: Fit
    draws: xr.Dataset
    what_if: str | None = None
    condition: str | None = None
    answers: Answers = field(default_factory=Answers)
    population: PopulationProjection | None = None
    latest: Latest | None = None

    @property
    def data(self) -> FertilityData:
        """The observed data."""
        return self.fit.data

    @cached_property
    def members(self) -> dict[str, "Result"]:
        """An ensemble's draws by the model that they come from; otherwise empty.

        A member that gives no draws, as the pooled model by default, is projected when asked for.
        """
        members: ByModel[Result] = ByModel()
        if not (self.what_if or self.condition):
            members.rest = partial(_alone, self.fit, self.horizon, self.latest)
        for name, fit in self.fit.members.items():
            own = (self.draws["member"] == name).all("chain").values
            if own.any():
                part = self._select(methodcaller("isel", draw=own))
                paths = [key for key, values in part.draws.items() if values[0, 0].isnull().all()]
                members[name] = replace(part, fit=fit, draws=part.draws.drop_vars(paths))
        return members

    def summary(
        self, measure: str = "tfr", *, quantiles: Sequence[float] = QUANTILES
    ) -> pd.DataFrame:
        """A measure as a table: its labels, then `mean, q025, q10, q50, q90, q975`.

        With `latest`, a table by year ends with `status`: "observed", "estimated" or "forecast".
        """
        if measure not in MEASURES:
            mend = f"Use {', '.join(measures_of(self.data))}."
            raise InputError(f"measure {measure!r}", "there is no such measure", mend)
        table = summarise(getattr(self, measure), quantiles=quantiles)
        return table if self.latest is None else self.latest.with_status(table)

    def probability(self, event: Condition) -> Probability:
        """The probability of an `Event`, or of several combined, with its Monte Carlo error."""
        return questions.probability(self, event)

    def given(self, event: Condition) -> "Result":
        """The forecast given an event: the draws in which it happens, as one chain.

        With fewer than 200 such draws there is a `ForecastWarning`, and with none an `InputError`.
        """
        choose = questions.draws_given(self, event)
        condition = str(event) if self.condition is None else f"({self.condition}) and ({event})"
        return replace(self._select(choose), condition=condition)

    def place(self, path: questions.TfrPath) -> PlacedPath:
        """Where somebody else's TFR path falls among the draws.

        `path` is a number, or maps years to numbers and is interpolated between them.
        """
        return questions.place(self.tfr, path)

    def with_answers(
        self,
        *,
        events: questions.Events = (),
        what_ifs: Sequence[WhatIf | str] = (),
        given: questions.Events = (),
        paths: Mapping[str, questions.TfrPath] | None = None,
    ) -> "Result":
        """This result with more `answers`, which are saved with it and shown in its report.

        Args:
            events: Those whose probability is wanted: a list, or a mapping from your own names.
            what_ifs: Each a `WhatIf`, "postponement stops" or "postponement continues".
            given: Events to make the forecast conditional on, each on its own.
            paths: TFR paths by name, as `place` takes them.
        """
        answers = questions.ask(
            self,
            events,
            what_ifs,
            given,
            paths or {},
            model=self.fit.model,
            project=partial(_under_what_if, self),
        )
        return self._with(answers=answers)

    def with_population(
        self,
        base: Source,
        *,
        mortality: Source,
        migration: "Source | None" = None,
        sex_ratio_at_birth: float = SEX_RATIO_AT_BIRTH,
        school_ages: Mapping[str, tuple[int, int]] = SCHOOL_AGES,
        working_ages: tuple[int, int] = WORKING_AGES,
    ) -> "Result":
        """This result with a `population`: one cohort-component projection for each draw.

        Each input is a file, a DataFrame or a DataArray by single `age`, and by `sex`, `year`
        and `draw` where it varies by them.

        Args:
            base: `population` by sex on 1 January of the first forecast year; or only `women`.
            mortality: `death_rate`, `death_probability`, `survival_probability` or
                `survival_ratio`.
            migration: `net_migration`, in people, by age at the end of the year.
            sex_ratio_at_birth: Boys per girl.
            school_ages: The first and last age of each school-age group.
            working_ages: The first and last working age, for the dependency ratios.
        """
        population = project_population(
            self.asfr,
            self.data,
            base,
            seed=self.fit.seed,
            births=self.draws.get(COUNTED),
            mortality=mortality,
            migration=migration,
            sex_ratio_at_birth=sex_ratio_at_birth,
            school_ages=school_ages,
            working_ages=working_ages,
        )
        return self._with(population=population, answers=questions.without_population(self.answers))

    def save(self, path: FilePath) -> None:
        """Write the draws, the posterior, the data, the settings and the seed to one file."""
        parts = {name: getattr(self, name) for name in self.__dataclass_fields__}
        saved = [name for name in _SAVED_MEASURES if name in measures_of(self.data)]
        measures = xr.Dataset({name: getattr(self, name) for name in saved})
        storage.save(storage.Contents(**parts, measures=measures), path)

    def __repr__(self) -> str:
        return overview.as_text(self)

    def _repr_html_(self) -> str:
        return overview.as_html(self)

    def _with(self, **changes: Any) -> "Result":
        """Changed in what the measures do not depend on, so those at hand are kept."""
        changed = replace(self, **changes)
        cached = vars(self).keys() & {*MEASURES, "_completed"}
        vars(changed).update({name: vars(self)[name] for name in cached})
        return changed

    def _select(self, choose: Callable[[Any], Any]) -> "Result":
        """Some of the draws. The answers were about all of them, so they are left behind."""
        people = self.population
        if people is not None:
            people = replace(people, by_age=choose(people.by_age), flows=choose(people.flows))
        return replace(self, draws=choose(self.draws), answers=Answers(), population=people)


def load(path: FilePath) -> Result:
    """The result that `Result.save` wrote. It needs neither PyMC nor ArviZ, and uses no pickle.

    Raises:
        InputError: If the file is not a saved result, is damaged, or is of a newer format.
    """
    parts = dict(vars(storage.read(path, Fit)))
    measures = parts.pop("measures")
    result = Result(**parts)
    vars(result).update(measures)  # as if cached
    return result


def _alone(fit: Fit, horizon: int, latest: Latest | None, name: str) -> Result:
    return fit.members[name].project(horizon, latest=latest)


def _under_what_if(result: Result, what_if: WhatIf) -> tuple[str, Result]:
    if result.condition or result.what_if:
        raise InputError(
            "what-ifs",
            "this result is itself a scenario, and a what-if would start afresh from the fit",
            "Ask the plain forecast.",
        )
    projected = result.fit.project(result.horizon, what_if=what_if, latest=result.latest)
    return projected.fit.model, projected
