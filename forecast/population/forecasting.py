"""From a fertility forecast and past people to a forecast of the whole population."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, single, to_bits
from forecast.data import FertilityData
from forecast.errors import ConvergenceWarning, ForecastWarning, InputError
from forecast.models.inference.posterior import parameters_of
from forecast.models.migration import MIGRATION
from forecast.models.migration import future as migration_future
from forecast.models.migration import graph as migration_graph
from forecast.models.mortality import MORTALITY
from forecast.models.mortality import future as mortality_future
from forecast.models.mortality import graph as mortality_graph
from forecast.models.parameters import LABELS, Prior
from forecast.models.priors import replaced, unknown_name
from forecast.models.reference.people.learning import standards_of
from forecast.models.reference.people.lives import PANDEMIC, last_known
from forecast.models.reference.reference import shipped
from forecast.models.series.fitting import ComponentFit, fit_component
from forecast.models.series.observing import with_learnt_spread
from forecast.models.settings import Settings, sampler_of
from forecast.people import PeopleData
from forecast.population import paths
from forecast.population.futures import accounts_of, mean_of, uncertainty_shares
from forecast.population.projecting import (
    ONE_FUTURE,
    check_sex_ratio,
    checked_ages,
    compare_births,
    from_base_year,
)
from forecast.population.results import PopulationProjection
from forecast.population.starting import disagreement, past_of, start_of
from forecast.reconstruction.history import PeopleHistory, boys_per_girl
from forecast.summaries import SAMPLE

COMPONENTS = {model.name: model for model in (MORTALITY, MIGRATION)}
_INPUTS = {"mortality": mortality_graph.inputs, "migration": migration_graph.inputs}
_FEW_YEARS = 5

Streams = Callable[[str], np.random.Generator]


@dataclass(frozen=True, kw_only=True)
class Assumed:
    """What a user may state of a forecast of people. `Result.with_population` describes each."""

    life_expectancy: "paths.LifePath | None" = None
    net_migration: "paths.Path | None" = None
    has_migration: bool = True
    sex_ratio_at_birth: float | None = None
    priors: Mapping[str, Any] | None = None


def forecast_population(
    asfr: xr.DataArray,
    data: FertilityData,
    people: PeopleData,
    assumed: Assumed,
    *,
    settings: Settings,
    streams: Streams,
    births: xr.DataArray | None = None,
    **ages: Any,
) -> PopulationProjection:
    """One projection for each draw of `asfr`, each with its own mortality and migration.

    `streams` gives each purpose its random numbers, and `ages` are those of `checked_ages`.
    """
    learnt, notes = _learnt(settings)
    history = start_of(people, data, standards_of(learnt))
    groups = checked_ages(history.people.shape[-1] - 1, **ages)
    priors, boys = _priors(assumed.priors, learnt), assumed.sex_ratio_at_birth
    check_sex_ratio(boys := boys_per_girl(history.people) if boys is None else boys)
    if assumed.net_migration is not None and not assumed.has_migration:
        raise InputError("net_migration", "migration is switched off", "Leave one of them out.")
    fits = {
        name: fit_component(
            model, _INPUTS[name](history, learnt), priors, sampler_of(settings), streams(name)
        )
        for name, model in COMPONENTS.items()
        if assumed.has_migration or model is MORTALITY
    }
    sexes = [str(sex) for sex in people.population["sex"].values]
    years = np.arange(history.years[-1] + 1, asfr["year"].values[-1] + 1)
    is_one = asfr[..., 0, 0].size == 1
    drawn = fits["mortality"]._groups["posterior"] if is_one else asfr
    cells = {**{dim: drawn[dim].values for dim in SAMPLE}, "year": years, "sex": sexes}
    futures, components = _futures(history, learnt, fits, assumed, xr.Coordinates(cells), streams)
    futures = mean_of(futures, asfr) if is_one else futures
    components = components.assign(first_age=int(data.ages[0]), sex_ratio_at_birth=boys)
    rates, known = from_base_year(asfr, data, years, births)
    by_age, flows, deaths = accounts_of(futures, components, rates, known)
    projection = PopulationProjection(
        by_age=by_age,
        flows=flows,
        **groups,
        uncertainty=ONE_FUTURE if is_one else _uncertainty(assumed),
        simulated=people.simulated or data.simulated,
        fits=fits,
        past=past_of(history, sexes),
        _futures=futures,
        _components=components,
        _deaths_by_age=deaths,
    )
    notes = [
        *history.notes,
        *notes,
        *_notes(history, assumed),
        f"{boys:.3f} boys are born for each girl.",
    ]
    if known is not None:
        notes += compare_births(known, rates, by_age.values[..., 0, data.ages], years)
    shares = None
    if not is_one:
        shares = uncertainty_shares(futures, components, rates, known, groups["working_ages"])
    doubts = (*people.warnings, disagreement(history, data), _short_of_path(projection, assumed))
    said = dict.fromkeys(filter(None, doubts), ForecastWarning) | _unconverged(fits)
    for message, kind in said.items():
        warnings.warn(message, kind, stacklevel=3)
    return replace(projection, notes=tuple(notes), warnings=tuple(said), uncertainty_shares=shares)


def _futures(
    history: PeopleHistory,
    learnt: xr.Dataset,
    fits: Mapping[str, ComponentFit],
    assumed: Assumed,
    cells: xr.Coordinates,
    streams: Streams,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The `futures` and `components` of `accounts_of`, by chain, draw, year and sex."""
    shape, years = tuple(cells.sizes[dim] for dim in SAMPLE), cells["year"].values

    def simulated(name: str, simulate: Callable[..., Any]) -> Any:
        values = parameters_of(fits[name]._groups["posterior"])
        rows = np.arange(shape[0] * shape[1]) % len(next(iter(values.values())))
        chosen = {key: one[rows] for key, one in values.items()}
        return simulate(chosen, history, learnt, len(years), streams(f"future {name}"))

    def by_chain(values: Array, *dims: str) -> tuple[tuple[str, ...], Array]:
        return (*SAMPLE, "year", *dims), single(values).reshape(*shape, *values.shape[1:])

    lives = simulated("mortality", mortality_future.simulate)
    if assumed.life_expectancy is not None:
        today = pd.Series(history.life_expectancy[-1], cells["sex"].values)
        lives = paths.centred_lives(lives, assumed.life_expectancy, years, today)
    schedule, response = mortality_future.schedules(history, learnt, np.median(lives, axis=0))
    lives = mortality_future.LifeTables(schedule, response).within_reach(lives)
    futures, by_age = {"life_expectancy": by_chain(lives, "sex")}, ("year", "sex", "age")
    components = {
        "people": (by_age[1:], history.people[-1]),
        "schedule": (by_age, schedule),
        "response": (by_age, response),
    }
    if assumed.has_migration:
        rates, bands = simulated("migration", migration_future.simulate)
        mobility, departures = migration_future.pattern(history, learnt, len(years))
        numbers = np.zeros(len(years))
        if assumed.net_migration is not None:
            most, last = history.people[-1].sum() / 2, history.net_migration[-1].sum()
            numbers = paths.yearly(
                assumed.net_migration, years, last, "net_migration", (-most, most)
            )
            rates = rates - np.median(rates, axis=0)
        futures["migration_rate"] = by_chain(rates)
        futures["migration_pattern"] = by_chain(to_bits(bands, 8), "age_band")
        components |= {
            "mobility": (by_age[1:], mobility),
            "departures": (by_age, departures),
            "numbers": (by_age[:1], numbers),
        }
    labelled = xr.Dataset(futures, cells)
    if assumed.has_migration:
        labelled["age_band"] = list(LABELS["age_band"])
    return labelled, xr.Dataset(components, {"year": years, "sex": cells["sex"].values})


def _learnt(settings: Settings) -> tuple[xr.Dataset, list[str]]:
    """The reference's parameters, or the package's where it has learnt nothing of people."""
    if settings.reference is not None and "mobility" in settings.reference.parameters:
        return settings.reference.parameters, []
    note = "The fit's reference has no people, so mortality and migration rest on the package's."
    return shipped().parameters, [] if settings.reference is None else [note]


def _priors(given: Mapping[str, Any] | None, learnt: xr.Dataset) -> dict[str, Prior]:
    usual = {name: one for model in COMPONENTS.values() for name, one in model.priors.items()}
    priors = with_learnt_spread(usual, learnt)
    if not isinstance(given, Mapping | None):
        mend = 'Give ranges by name, such as {"life_drift": (0, 0.1)}.'
        raise InputError("priors", f"they are a {type(given).__name__}", mend)
    for name, ends in (given or {}).items():
        if name not in priors:
            raise unknown_name("priors", "parameter", name, priors)
        largest = COMPONENTS[priors[name].model].largest[name]
        priors[name] = replaced(name, priors[name], ends, largest)
    return priors


def _uncertainty(assumed: Assumed) -> str:
    drawn = (
        "fertility, mortality and migration" if assumed.has_migration else "fertility and mortality"
    )
    stated = {"life expectancy": assumed.life_expectancy, "net migration": assumed.net_migration}
    centred = " and ".join(name for name, path in stated.items() if path is not None)
    return (
        f"The intervals include the uncertainty of {drawn}. They take the base population as known."
        + " There is no migration." * (not assumed.has_migration)
        + f" The medians of {centred} are assumed, and not the package's own." * bool(centred)
    )


def _notes(history: PeopleHistory, assumed: Assumed) -> list[str]:
    year = history.years[last_known(history)]
    known = {"mortality": history.has_deaths.sum()}
    if assumed.has_migration:
        known["migration"] = history.has_migration.sum()
    notes = [
        f"With {count} year{'s' * int(count != 1)} of {name}, its uncertainty is mostly that of "
        "other populations, around what is given."
        for name, count in known.items()
        if count < _FEW_YEARS
    ]
    if np.isin(history.years[history.has_deaths], PANDEMIC).any():
        fades = f" What {year} lost to it is soon made up." * bool(year in PANDEMIC)
        notes.append(
            f"The pandemic of 2020 to 2022 sets neither mortality's level nor its pace.{fades}"
        )
    return notes


def _short_of_path(projection: PopulationProjection, assumed: Assumed) -> str:
    if assumed.net_migration is None or projection._components is None:
        return ""
    wanted = projection._components["numbers"]
    short = projection.net_migration.median(SAMPLE) - wanted > 1 + 0.05 * abs(wanted)
    short &= wanted < -0.01 * projection.total.median(SAMPLE)
    if not short.any():
        return ""
    first = int(short["year"][np.argmax(short.values)])
    return (
        f"From {first} the path of net migration takes more people than can leave, which is half "
        "of an age in a year. Fewer leave in the projection."
    )


def _unconverged(fits: Mapping[str, ComponentFit]) -> dict[str, type[Warning]]:
    return {
        f"The {name} model: {fit.convergence!r}. {fit.convergence.advice}": ConvergenceWarning
        for name, fit in fits.items()
        if not fit.convergence.converged
    }
