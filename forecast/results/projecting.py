"""From a fit to its draws of the future: each member's share, brought up to date and mixed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import xarray as xr

from forecast.arrays import Array, ratio
from forecast.latest.totals import Latest
from forecast.latest.updating import updated, years_needed
from forecast.limits import check_memory
from forecast.models.ensemble import ASIDE, mix, take_turns
from forecast.models.registry import model_for
from forecast.models.settings import specify
from forecast.models.tempo import TEMPO
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST, WhatIf, deferred
from forecast.results.fitted import Fitted, sample_models, stream
from forecast.scenarios.questions import check_what_if
from forecast.summaries import RATES, SAMPLE


@dataclass(frozen=True, eq=False)
class Projector:
    """Gives a fit's draws under any what-if, and simulates only once what they have in common."""

    fit: Fitted
    horizon: int
    latest: Latest | None
    _plain: dict[str, xr.Dataset] = field(default_factory=dict, init=False)  # by member

    def draws(self, what_if: WhatIf) -> xr.Dataset:
        """Under a what-if each has the posterior draw and the shocks of the forecast's."""
        data, settings = self.fit.data, self.fit.settings
        check_memory(data, settings.chains * settings.draws, self._reach)
        check_what_if(what_if, data, self.fit.model, settings.members)
        return mix({name: self._updated(name, what_if) for name in self._weights}, self._turns)

    @cached_property
    def forecast(self) -> xr.Dataset:
        """The draws without a what-if."""
        return self.draws(AS_FORECAST)

    @property
    def _reach(self) -> int:
        return max(self.horizon, 0 if self.latest is None else years_needed(self.latest))

    @property
    def _weights(self) -> dict[str, float]:
        weights = self.fit.weights or {self.fit.model: 1.0}
        return {name: share for name, share in weights.items() if share}

    @cached_property
    def _turns(self) -> Array:
        return take_turns(self._weights, self.fit.settings.draws)

    def _updated(self, name: str, what_if: WhatIf) -> xr.Dataset:
        """One member's share of the draws, given any later figures."""
        if (latest := self.latest) is None:
            return self._simulated(name, what_if)
        later = deferred(what_if, latest.last_year + 1)
        plain = self._plain[name] if name in self._plain else self._simulated(name, AS_FORECAST)
        changed = None
        if what_if != AS_FORECAST:
            self._plain[name] = plain  # the next what-if needs it too
            changed = self._simulated(name, later)
        seed = stream(self.fit.seed, f"update {name}")
        draws = updated(plain, latest, self.fit.data, seed, what_if=changed, noise=what_if.noise)
        return draws.isel(year=slice(self.horizon))

    def _simulated(self, name: str, what_if: WhatIf) -> xr.Dataset:
        if name != ASIDE or not what_if.changes:
            return self._of_model(self.fit.members.get(name, self.fit), name, what_if)
        # The pooled model has no paths to change: its rates move as another model's mean does.
        plain, other = replace(what_if, changes=()), _with_paths(self.fit)
        after, before = (
            self._of_model(other, name, one)[RATES].mean(SAMPLE) for one in (what_if, plain)
        )
        own = self._simulated(name, plain)
        own[RATES] *= ratio(after.values, before.values, 1)
        return own

    def _of_model(self, member: Fitted, name: str, what_if: WhatIf) -> xr.Dataset:
        """The draws of `member` in the turns of the member `name`, and with its random numbers."""
        model = model_for(member.model, self.fit.data)
        return trajectories(
            model,
            self.fit.data,
            specify(self.fit.settings, model),
            member._groups["posterior"],
            chosen=self._turns == name,
            horizon=self._reach,
            seed=stream(self.fit.seed, f"project {name}"),
            what_if=what_if,
        )


def _with_paths(fit: Fitted) -> Fitted:
    """A member that a what-if can change. An ensemble of format 2 at high fertility has none."""
    for name, member in fit.members.items():
        if name != ASIDE:
            return member
    return sample_models(type(fit), fit.data, [TEMPO.name], fit.seed, fit.settings)[TEMPO.name]
