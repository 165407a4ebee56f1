"""A result's people: forecast from their own past, or projected with given components."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from forecast.errors import InputError
from forecast.people import PeopleData
from forecast.population.forecasting import Assumed, forecast_population
from forecast.population.projecting import project_population
from forecast.population.results import SEX_RATIO_AT_BIRTH, PopulationProjection
from forecast.population.tables import as_people
from forecast.results.fitted import Fitted, stream
from forecast.summaries import COUNTED

_OF_FORECASTS = ("changes", "life_expectancy", "net_migration", "priors")


def population_of(
    fit: Fitted,
    draws: xr.Dataset,
    asfr: xr.DataArray,
    base: Any,
    mortality: Any,
    migration: Any,
    assumed: Assumed,
    ages: Mapping[str, Any],
) -> PopulationProjection:
    """What `Result.with_population` describes."""
    table = None if isinstance(migration, bool) else migration
    if mortality is None:
        if table is not None:
            raise InputError(
                "migration",
                "a table of future migrants goes with given mortality",
                "Give mortality too; or give net_migration, a path to centre the forecast on.",
            )
        return forecast_population(
            asfr,
            fit.data,
            as_people(base),
            assumed,
            settings=fit.settings,
            streams=lambda purpose: np.random.default_rng(stream(fit.seed, f"people {purpose}")),
            births=draws.get(COUNTED),
            **ages,
        )
    check_all_given(base, migration, vars(assumed))
    boys = assumed.sex_ratio_at_birth
    return project_population(
        asfr,
        fit.data,
        base,
        seed=fit.seed,
        births=draws.get(COUNTED),
        mortality=mortality,
        migration=table,
        sex_ratio_at_birth=SEX_RATIO_AT_BIRTH if boys is None else boys,
        **ages,
    )


def check_all_given(base: Any, migration: Any, options: Mapping[str, Any]) -> None:
    """Beside given mortality, refuse what is for a forecast of mortality and migration."""
    stated = [name for name in _OF_FORECASTS if options.get(name) is not None]
    if stated or isinstance(base, PeopleData) or migration is True:
        raise InputError(
            stated[0] if stated else "mortality",
            "mortality and migration cannot be both given and forecast",
            "Leave mortality out to forecast them from past people, or give only their tables.",
        )
