"""The migration model's priors and evidence, and the model in PyMC."""

from functools import partial
from typing import Any

import xarray as xr

from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, prior_of
from forecast.models.model import Estimated, Evidence
from forecast.models.parameters import LABELS, Prior, single
from forecast.models.reference.people.moves import (
    PATTERN,
    RATE,
    own_mobility,
    pattern_past,
    rate_past,
)
from forecast.models.series.observing import (
    distribution,
    fast_likelihood,
    inputs_of,
    observe_series,
)
from forecast.reconstruction.history import PeopleHistory

PRIORS = {
    "migration_drift": single(
        "migration",
        "lasting net migration beyond the expected: per 1,000 people a year",
        "linear",
        (-0.3, 0.3),
    ),
    "migration_volatility": single(
        "migration", "size of the net rate's yearly surprises, over the usual", "log", (0.09, 11)
    ),
    "pattern_volatility": Prior(
        "migration",
        "size of the surprises in a band of ages, over the usual",
        "log",
        ((0.1, 10),) * len(LABELS["age_band"]),
        "age_band",
    ),
}


def inputs(history: PeopleHistory, learnt: xr.Dataset) -> xr.Dataset:
    """The last years' net rates and each band's departures, and what was expected of them."""
    pattern = pattern_past(history, own_mobility(history, learnt["mobility"].values))
    rate = inputs_of(RATE, learnt, rate_past(history), "ages")
    return rate.merge(inputs_of(PATTERN, learnt, pattern, "age_band"))


def pymc_model(evidence: Evidence) -> Any:
    """Each year's net migration rate, and how each band of ages departs from its share of that."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.Normal(**prior("migration_drift"))
        pm.LogNormal(**prior("migration_volatility"))
        pm.LogNormal(**prior("pattern_volatility"))
        observe_series("migration", model, evidence)
        observe_series("pattern", model, evidence)
    return model


MIGRATION = Estimated(
    name="migration",
    priors=PRIORS,
    largest={"migration_drift": 50, "migration_volatility": 300, "pattern_volatility": 300},
    pymc_model=pymc_model,
    kernel=partial(fast_likelihood, ("migration", "pattern")),
    observed={name: partial(distribution, name) for name in ("migration", "pattern")},
)
