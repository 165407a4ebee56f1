"""The mortality model's priors and evidence, and the model in PyMC."""

from functools import partial
from typing import Any

import xarray as xr

from forecast.models.inference.compat import import_pymc
from forecast.models.inference.graph import coords_of, prior_of
from forecast.models.model import Estimated, Evidence
from forecast.models.parameters import single
from forecast.models.reference.people.lives import GAP, LIFE, pasts_of
from forecast.models.series.observing import (
    distribution,
    fast_likelihood,
    inputs_of,
    observe_series,
)
from forecast.reconstruction.history import PeopleHistory

PRIORS = {
    "life_drift": single(
        "mortality",
        "lasting gain in life expectancy beyond the expected: years a year",
        "linear",
        (-0.03, 0.03),
    ),
    "life_volatility": single(
        "mortality", "size of life expectancy's yearly surprises, over the usual", "log", (0.2, 5)
    ),
    "gap_volatility": single(
        "mortality", "size of the surprises in the sexes' gap, over the usual", "log", (0.3, 3.4)
    ),
}


def inputs(history: PeopleHistory, learnt: xr.Dataset) -> xr.Dataset:
    """The last years' gains in life expectancy and changes in the gap, and what was expected."""
    life, gap = pasts_of(history)
    return inputs_of(LIFE, learnt, life, "ages").merge(inputs_of(GAP, learnt, gap, "ages"))


def pymc_model(evidence: Evidence) -> Any:
    """Each year's gain in the sexes' mean life expectancy, and its change in their gap."""
    pm, prior = import_pymc(), partial(prior_of, evidence)
    with pm.Model(coords=coords_of(evidence)) as model:
        pm.Normal(**prior("life_drift"))
        pm.LogNormal(**prior("life_volatility"))
        pm.LogNormal(**prior("gap_volatility"))
        observe_series("life", model, evidence)
        observe_series("gap", model, evidence)
    return model


MORTALITY = Estimated(
    name="mortality",
    priors=PRIORS,
    largest={"life_drift": 0.5, "life_volatility": 100, "gap_volatility": 100},
    pymc_model=pymc_model,
    kernel=partial(fast_likelihood, ("life", "gap")),
    observed={name: partial(distribution, name) for name in ("life", "gap")},
)
