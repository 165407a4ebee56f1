"""From a fit to its draws of the future: each member's share, brought up to date and mixed."""

import xarray as xr

from forecast.latest.totals import Latest
from forecast.latest.updating import updated, years_needed
from forecast.limits import check_memory
from forecast.models.ensemble import ASIDE, mix, take_turns
from forecast.models.registry import MODELS
from forecast.models.settings import specify
from forecast.models.tempo import TEMPO
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST, WhatIf, deferred
from forecast.results.fitted import Kind, sample_models, stream
from forecast.scenarios.questions import check_what_if


def projected(
    fit: Kind, horizon: int, what_if: WhatIf, latest: Latest | None
) -> tuple[Kind, xr.Dataset]:
    """The draws, and the fit that they come from, which as a rule is this one."""
    data, settings = fit.data, fit.settings
    reach = horizon if latest is None else max(horizon, years_needed(latest))
    check_memory(data, settings.chains * settings.draws, reach)
    check_what_if(what_if, data, fit.model, settings.members)
    weights = {
        name: weight
        for name, weight in (fit.weights or {fit.model: 1.0}).items()
        if weight and not (name == ASIDE and what_if.changes)
    }
    if not weights:  # an ensemble of format 2 at high fertility has only the pooled model
        fit = sample_models(type(fit), data, [TEMPO.name], fit.seed, settings)[TEMPO.name]
        weights = {TEMPO.name: 1.0}
    turns = take_turns(
        {n: one / sum(weights.values()) for n, one in weights.items()}, settings.draws
    )

    def simulated(name: str, under: WhatIf) -> xr.Dataset:
        return trajectories(
            MODELS[name],
            data,
            specify(settings, MODELS[name]),
            fit.members.get(name, fit)._groups["posterior"],
            chosen=turns == name,
            horizon=reach,
            seed=stream(fit.seed, f"project {name}"),
            what_if=under,
        )

    def draws_of(name: str) -> xr.Dataset:
        if latest is None:
            return simulated(name, what_if)
        later = deferred(what_if, latest.last_year + 1)
        return updated(
            simulated(name, AS_FORECAST),
            latest,
            data,
            stream(fit.seed, f"update {name}"),
            what_if=None if what_if == AS_FORECAST else simulated(name, later),
            noise=what_if.noise,
        ).isel(year=slice(horizon))

    return fit, mix({name: draws_of(name) for name in weights}, turns)
