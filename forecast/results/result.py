"""What users hold: a fit, which projects to a result, which keeps its fit."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.data import FertilityData, require_ages
from forecast.errors import ForecastWarning, InputError
from forecast.files import FilePath
from forecast.latest.reading import LatestSource, read_latest
from forecast.latest.totals import Latest
from forecast.limits import horizon_of
from forecast.models.ensemble import ByModel
from forecast.models.what_if import WhatIf, chosen_what_if
from forecast.people import PeopleData
from forecast.population.forecasting import Assumed as PeopleAssumed
from forecast.population.paths import LifePath, Path
from forecast.population.projecting import with_other_rates
from forecast.population.results import (
    SCHOOL_AGES,
    WORKING_AGES,
    AgeGroups,
    PopulationProjection,
)
from forecast.population.tables import Source
from forecast.results import overview, storage
from forecast.results.fitted import Fitted, stream
from forecast.results.influence import binding_limits
from forecast.results.measures import MEASURES, Measures, measures_of
from forecast.results.people import population_of
from forecast.results.projecting import Projector
from forecast.scenarios import questions
from forecast.scenarios.answers import Answers, PlacedPath, Probability
from forecast.scenarios.conditions import Condition
from forecast.scenarios.targets import (
    Assumed,
    Target,
    TfrPath,
    centred,
    mean_future,
    target_of,
    with_target,
)
from forecast.summaries import COUNTED, QUANTILES, RATES, summarise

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
        horizon: int | None = None,
        *,
        what_if: WhatIf | str | None = None,
        latest: LatestSource | None = None,
        to: int | None = None,
        target: "Assumed | None" = None,
    ) -> "Result":
        """Take the posterior draws `horizon` years ahead. Nothing is sampled again.

        An ensemble takes each member's share of the draws, by `weights`.

        Args:
            horizon: Years after the last one in the data; by default 30.
            what_if: A `WhatIf`, "postponement stops" or "postponement continues". It changes
                the forecast's own draws, which meet the same shocks as without it.
            latest: Later figures to bring the forecast up to date with: a file or DataFrame, or a
                list of them, with `year,month,births`, `year,births` or `year,tfr`, or with births
                or women by age. Later years that came with the data are used without asking.
            to: The last year, in place of `horizon`.
            target: A path for the median TFR to follow, as `{2030: 1.55, 2040: 1.70}`. It starts
                from the last known year and keeps its last value, and the fan keeps its relative
                width. `{"tfr": ..., "mean_age": ...}` also sets the mean age at birth, or only
                that. A what-if departs from the forecast that is so centred.
        """
        self._check_own("project")
        horizon = horizon_of(self.data, horizon, to)
        projector = Projector(self, horizon, read_latest(latest, self.data))
        return self._project(projector, what_if, target)

    def _project(
        self, projector: Projector, what_if: WhatIf | str | None, target: "Assumed | None"
    ) -> "Result":
        scenario = chosen_what_if(what_if)
        draws = projector.draws(scenario)
        for limit in binding_limits(draws):
            warnings.warn(limit, ForecastWarning, stacklevel=3)
        name = None if what_if is None else scenario.name
        result = plain = Result(fit=self, draws=draws, what_if=name, latest=projector.latest)
        if target is None:
            return result
        if scenario.changes:
            plain = replace(result, draws=projector.forecast)
        assumed = plain._target_of(target, "target")
        rng = np.random.default_rng(stream(self.seed, "target")) if scenario.noise else None
        draws = centred(draws, plain.draws, assumed, self.data, rng)
        return replace(result, draws=draws, target=assumed)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Measures):
    """A forecast. Every measure is an xarray of draws that starts with (chain, draw).

    Rates are births per woman-year, by calendar year and completed age; a cohort is year minus
    age. The last order and the last parity include all higher ones. Without birth order there
    are `tfr`, `asfr`, `mean_age` and `completed_fertility`; the others raise an `InputError`.
    From a TFR series alone there is only `tfr`.

    Attributes:
        fit: The fit behind it, with the data, the settings and the seed.
        draws: What was simulated: `asfr_by_order`, or else `tfr`; `member`, the model of each
            draw; the course's `gamma`, `delta`, `quantum` and `expected_tfr`; `limited`, 1 where a
            limit binds; and the cohort model's `progression_ratio`. What a model lacks is NaN in
            its draws. With later totals of births, `latest_births` has each whole year's births as
            those count them.
        latest: The later figures that it is brought up to date with, if any.
        what_if: The name of the what-if that it follows, if any.
        condition: The event that it is conditional on, in words, if any.
        answers: Probabilities of events, scenarios and an office's paths, for the report.
        population: The population projection, if one was made.
        target: The assumed path that it is centred on, or that it follows as a variant, if any.
    """

    fit: Fit
    draws: xr.Dataset
    what_if: str | None = None
    condition: str | None = None
    answers: Answers = field(default_factory=Answers)
    population: PopulationProjection | None = None
    latest: Latest | None = None
    target: Target | None = None
    _events: tuple[Condition, ...] = ()  # those behind `condition`; a saved result has lost them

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
        members.rest = partial(_member, self._with())  # a copy, so that no circle keeps the draws
        for name, fit in self.fit.members.items():
            own = (self.draws["member"] == name).all("chain").values
            if own.any():
                part = self._select(methodcaller("isel", draw=own))
                paths = [key for key, values in part.draws.items() if values[0, 0].isnull().all()]
                members[name] = replace(part, fit=fit, draws=part.draws.drop_vars(paths))
        return members

    @cached_property
    def _members_paths(self) -> dict[str, "Result"]:
        """`members` with their paths alone, which spares a copy of the rates and the people."""
        paths = self.draws.drop_vars(RATES, errors="ignore")
        return dict(replace(self, draws=paths, population=None).members)

    def summary(
        self, measure: str = "tfr", *, quantiles: Sequence[float] = QUANTILES
    ) -> pd.DataFrame:
        """A measure as a table: its labels, then `mean, q025, q10, q50, q90, q975`.

        With `latest`, a table by year ends with `status`: "observed", "estimated" or "forecast".
        With a `target`, every table ends with `centred_on`, which says so.
        """
        if measure not in MEASURES:
            mend = f"Use {', '.join(measures_of(self.data))}."
            raise InputError(f"measure {measure!r}", "there is no such measure", mend)
        table = summarise(getattr(self, measure), quantiles=quantiles)
        return with_target(
            table if self.latest is None else self.latest.with_status(table), self.target
        )

    def probability(self, event: Condition) -> Probability:
        """The probability of an `Event`, or of several combined, with its Monte Carlo error."""
        return questions.probability(self, event)

    def given(self, event: Condition) -> "Result":
        """The forecast given an event: the draws in which it happens, as one chain.

        With fewer than 200 such draws there is a `ForecastWarning`, and with none an `InputError`.
        """
        choose = questions.draws_given(self, event)
        condition = str(event) if self.condition is None else f"({self.condition}) and ({event})"
        return replace(self._select(choose), condition=condition, _events=(*self._events, event))

    def place(self, path: "TfrPath") -> PlacedPath:
        """Where somebody else's TFR path falls among the draws.

        `path` is a number, or maps years to numbers and is interpolated between them.
        """
        return questions.place(self.tfr, path)

    def variant(self, path: "Assumed") -> "Result":
        """One whole future with a given TFR: a result of one draw, with all the same measures.

        Its ages and birth orders are those of the mean of these draws, and so are the mortality
        and the migration of its `population`.

        Args:
            path: As `target` of `Fit.project`. "10%" is the forecast's own path whose average over
                the years is at the 10th percentile.
        """
        assumed, mean = (
            replace(self._target_of(path, "variant"), is_variant=True),
            mean_future(self.draws),
        )
        draws = centred(mean, mean, assumed, self.data, None)
        if self.target is not None and assumed.own.keys() <= self.target.own.keys():
            assumed = replace(assumed, own=self.target.own[list(assumed.own)])
        return self._with_people(replace(self, draws=draws, answers=Answers(), target=assumed))

    def with_answers(
        self,
        *,
        events: questions.Events = (),
        what_ifs: Sequence[WhatIf | str] = (),
        given: questions.Events = (),
        paths: "Mapping[str, TfrPath] | None" = None,
    ) -> "Result":
        """This result with more `answers`, which are saved with it and shown in its report.

        Args:
            events: Those whose probability is wanted: a list, or a mapping from your own names.
            what_ifs: Each a `WhatIf`, "postponement stops" or "postponement continues".
            given: Events to make the forecast conditional on, each on its own.
            paths: TFR paths by name, as `place` takes them. The tables and the report also have
                the `variant` of each.
        """
        projector = Projector(self.fit, self.horizon, self.latest)
        answers = questions.ask(
            self,
            events,
            what_ifs,
            given,
            paths or {},
            model=self.fit.model,
            project=partial(_under_what_if, self, projector),
        )
        return self._with(answers=answers)

    def with_population(
        self,
        base: "PeopleData | Source | Sequence[Source]",
        *,
        mortality: "Source | None" = None,
        migration: "Source | bool | None" = None,
        sex_ratio_at_birth: float | None = None,
        school_ages: Mapping[str, tuple[int, int]] = SCHOOL_AGES,
        working_ages: tuple[int, int] = WORKING_AGES,
        age_groups: AgeGroups | None = None,
        life_expectancy: "LifePath | None" = None,
        net_migration: "Path | None" = None,
        priors: Mapping[str, Any] | None = None,
    ) -> "Result":
        """This result with a `population`: one cohort-component projection for each draw.

        From past people alone, mortality and migration are forecast, with their uncertainty.
        With `mortality`, they are taken as given: each input is then a file, a DataFrame or a
        DataArray by single `age`, and by `sex`, `year` and `draw` where it varies by them.

        Args:
            base: Past people and deaths, from `forecast.read_people`, or what that reads. With
                `mortality`, `population` by sex on 1 January of the first forecast year.
            mortality: `death_rate`, `death_probability`, `survival_probability` or
                `survival_ratio`.
            migration: False for none. With `mortality`, `net_migration` in people, by age at the
                end of the year.
            sex_ratio_at_birth: Boys per girl. By default the people's own, or 1.05.
            school_ages: The first and last age of each school-age group.
            working_ages: The first and last working age, for the dependency ratios.
            age_groups: Any other groups, as `{"pensioners": (65, None)}`.
            life_expectancy: A path for the median to follow, as `{2050: 86}`, or one for each sex,
                as `{"female": {2050: 88}, "male": {2050: 85}}`. The fan keeps its width.
            net_migration: Likewise in people a year, as `20_000` or `{2030: 20_000}`.
            priors: Ranges that replace those of the models of mortality and migration.
        """
        require_ages(self.data, "a population projection")
        ages = {"school_ages": school_ages, "working_ages": working_ages, "age_groups": age_groups}
        assumed = PeopleAssumed(
            life_expectancy=life_expectancy,
            net_migration=net_migration,
            has_migration=migration is not False,
            sex_ratio_at_birth=sex_ratio_at_birth,
            priors=priors,
        )
        population = population_of(
            self.fit, self.draws, self.asfr, base, mortality, migration, assumed, ages
        )
        return self._with(population=population, answers=questions.without_population(self.answers))

    def save(self, path: FilePath) -> None:
        """Write the draws, the posterior, the data, the settings and the seed to one file."""
        parts = {
            name: getattr(self, name) for name in self.__dataclass_fields__ if name != "_events"
        }
        saved = [name for name in _SAVED_MEASURES if name in measures_of(self.data)]
        measures = xr.Dataset({name: getattr(self, name) for name in saved})
        storage.save(storage.Contents(**parts, measures=measures), path)

    def __repr__(self) -> str:
        return overview.as_text(self)

    def _repr_html_(self) -> str:
        return overview.as_html(self)

    def _target_of(self, given: "Assumed", place: str) -> Target:
        known_until = self.latest.last_year if self.latest else int(self.data.years[-1])
        return target_of(given, self._assumable, self.data, known_until, place)

    def _with_people(self, other: "Result") -> "Result":
        """Another future of the same years, with this one's mortality and migration."""
        if self.population is None:
            return other
        births, seed = other.draws.get(COUNTED), self.fit.seed
        people = with_other_rates(self.population, other.asfr, self.data, seed=seed, births=births)
        if people is None:
            message = (
                "Scenarios and variants have no people here: this population projection is a sum "
                "of regions, or from an earlier release. Give them their own with with_population."
            )
            warnings.warn(message, ForecastWarning, stacklevel=3)
        return other._with(population=people)

    def _with(self, **changes: Any) -> "Result":
        """Changed in what the measures do not depend on, so those at hand are kept."""
        changed = replace(self, **changes)
        cached = vars(self).keys() & {*MEASURES, "_completed"}
        vars(changed).update({name: vars(self)[name] for name in cached})
        return changed

    def _select(self, choose: Callable[[Any], Any]) -> "Result":
        """Some of the draws. The answers were about all of them, so they are left behind."""
        people = self.population and self.population._select(choose)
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


def _member(result: Result, name: str) -> Result:
    """A model that has no share of the draws: the ensemble itself, or one that is aside."""
    if name == result.fit.model:
        return result
    fit, target, events = result.fit.members[name], result.target, result._events
    if result.what_if or (result.condition and not events) or (target and target.is_variant):
        raise KeyError(f"This scenario has no {name} draws. Project fit.members[{name!r}] instead.")
    whole = fit.project(result.horizon, latest=result.latest, target=target)
    return reduce(Result.given, events, whole)


def _under_what_if(result: Result, projector: Projector, what_if: WhatIf) -> tuple[str, Result]:
    if result.condition or result.what_if or (result.target and result.target.is_variant):
        raise InputError(
            "what-ifs",
            "this result is itself a scenario, and a what-if would start afresh from the fit",
            "Ask the plain forecast.",
        )
    fit, latest, target = result.fit, result.latest, result.target
    if fit._part_of is None:
        changed = fit._project(projector, what_if, target)
    else:  # a region's fit shares out the whole's forecast
        changed = fit.project(result.horizon, what_if=what_if, latest=latest, target=target)
    return changed.fit.model, result._with_people(changed)
