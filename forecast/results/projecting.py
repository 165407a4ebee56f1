"""From a fit to its draws of the future: each member's share, brought up to date and mixed."""

from dataclasses import replace

import xarray as xr

from forecast.arrays import ratio
from forecast.latest.totals import Latest
from forecast.latest.updating import RATES, updated, years_needed
from forecast.limits import check_memory
from forecast.models.ensemble import ASIDE, mix, take_turns
from forecast.models.registry import model_for
from forecast.models.settings import specify
from forecast.models.tempo import TEMPO
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST, WhatIf, deferred
from forecast.results.fitted import Fitted, sample_models, stream
from forecast.scenarios.questions import check_what_if
from forecast.summaries import SAMPLE


def projected(fit: Fitted, horizon: int, what_if: WhatIf, latest: Latest | None) -> xr.Dataset:
    """The draws. Under a what-if each has the posterior draw and the shocks of the forecast's."""
    data, settings = fit.data, fit.settings
    reach = horizon if latest is None else max(horizon, years_needed(latest))
    check_memory(data, settings.chains * settings.draws, reach)
    check_what_if(what_if, data, fit.model, settings.members)
    weights = {name: one for name, one in (fit.weights or {fit.model: 1.0}).items() if one}
    turns = take_turns(weights, settings.draws)

    def of_model(member: Fitted, name: str, under: WhatIf) -> xr.Dataset:
        model = model_for(member.model, data)
        return trajectories(
            model,
            data,
            specify(settings, model),
            member._groups["posterior"],
            chosen=turns == name,
            horizon=reach,
            seed=stream(fit.seed, f"project {name}"),
            what_if=under,
        )

    def simulated(name: str, under: WhatIf) -> xr.Dataset:
        if name != ASIDE or not under.changes:
            return of_model(fit.members.get(name, fit), name, under)
        # The pooled model has no paths to change: its rates move as another model's mean does.
        plain, other = replace(under, changes=()), _with_paths(fit)
        after, before = (of_model(other, name, one)[RATES].mean(SAMPLE) for one in (under, plain))
        own = simulated(name, plain)
        own[RATES] *= ratio(after.values, before.values, 1)
        return own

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

    return mix({name: draws_of(name) for name in weights}, turns)


def _with_paths(fit: Fitted) -> Fitted:
    """A member that a what-if can change. An ensemble of format 2 at high fertility has none."""
    for name, member in fit.members.items():
        if name != ASIDE:
            return member
    return sample_models(type(fit), fit.data, [TEMPO.name], fit.seed, fit.settings)[TEMPO.name]
