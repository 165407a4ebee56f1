"""A fitted model's draws and what decided them."""

import zlib
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.ensemble import ByModel, merge_groups, to_sample, with_borrowed
from forecast.models.inference.checks import with_prior_checks
from forecast.models.inference.compat import to_idata
from forecast.models.inference.convergence import Convergence, check_convergence
from forecast.models.inference.leave_one_out import loo_pit
from forecast.models.inference.posterior import (
    compile_together,
    groups_of,
    own_draws,
    sample_parameters,
)
from forecast.models.model import Evidence, Model
from forecast.models.priors import Priors
from forecast.models.registry import MODELS, model_for
from forecast.models.settings import Settings, sampler_of, specify


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted:
    """All of a `Fit` but its projection, which makes a `Result`."""

    data: FertilityData
    model: str
    seed: int
    settings: Settings
    convergence: Convergence
    members: Mapping[str, Self] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _groups: Mapping[str, xr.Dataset] = field(default_factory=dict)
    _part_of: str | None = None  # in a region's fit, the whole whose models and draws it shows

    def __post_init__(self) -> None:
        object.__setattr__(self, "members", ByModel(self.members))

    @property
    def priors(self) -> Priors:
        """The priors that were used."""
        return self.settings.priors

    @cached_property
    def idata(self) -> Any:
        """The draws as the installed ArviZ takes them. An ensemble's holds all its members'."""
        if self.members:
            return to_idata(merge_groups({name: one._groups for name, one in self.members.items()}))
        return to_idata(self._groups)

    def full_idata(self) -> Any:
        """`idata` with the groups `prior_predictive` and `log_prior`, for power scaling."""
        fits: Mapping[str, Fitted] = self.members or {self.model: self}
        groups = {}
        for name, fit in fits.items():
            rng = np.random.default_rng(stream(self.seed, f"prior {name}"))
            groups[name] = with_prior_checks(*fit._evidence("full_idata"), fit._groups, rng)
        return to_idata(merge_groups(groups) if self.members else groups[self.model])

    def pymc_model(self) -> Any:
        """A new `pm.Model` of this fit, with its data and priors, to draw, sample or extend."""
        model, evidence = self._evidence("pymc_model")
        return model.pymc_model(evidence)

    def with_posterior(self, idata: Any) -> Self:
        """This fit with draws of your own, such as `pm.sample` gives for an extended model.

        They must hold every parameter of `pymc_model()`; other variables are left aside.
        """
        model, evidence = self._evidence("with_posterior")
        draws, stats = own_draws(idata, evidence)
        rng = np.random.default_rng(stream(self.seed, f"fit {self.model}"))
        groups = groups_of(model, evidence, draws, stats, rng)
        return replace(
            self,
            settings=replace(self.settings, chains=draws.sizes["chain"], draws=draws.sizes["draw"]),
            convergence=check_convergence(draws, stats),
            _groups=with_borrowed(model, groups, dict.fromkeys(model.borrows, self._groups)),
        )

    def loo_pit(self) -> dict[str, xr.DataArray]:
        """For each observed value, the chance of a lower one when its year or cohort is left out.

        There is an array for each variable that a model observes. The chances are evenly spread
        from 0 to 1 where the model is calibrated.
        """
        fits: Mapping[str, Fitted] = self.members or {self.model: self}
        return {
            str(name): loo_pit(fit._groups, str(name))
            for fit in fits.values()
            for name in fit._groups["log_likelihood"]
        }

    def _check_own(self, asked: str) -> None:
        if self._part_of is not None:
            cause = f"{self.data.name} is part of {self._part_of}, and has no model of its own"
            mend = "Ask the regions' fits, or the whole's in their `total`; regions.nc holds both."
            raise InputError(asked, cause, mend)

    def _evidence(self, asked: str) -> tuple[Model, Evidence]:
        self._check_own(asked)
        if self.members:
            mend = f'Ask one of them, as in fit.members["{next(iter(self.members))}"].{asked}.'
            raise InputError(asked, "an ensemble is a mixture of several models", mend)
        model = model_for(self.model, self.data)
        return model, model.prepare(self.data, specify(self.settings, model))

    def __repr__(self) -> str:
        lines = [
            f"{self.model.capitalize()} fit to {self.data!r}",
            f"{self.settings.chains} chains of {self.settings.draws} draws, seed {self.seed}",
        ]
        if self.settings.reference is not None:
            lines.append(f"Reference learnt from {self.settings.reference.description}")
        lines += [f"Warning: {warning}" for warning in self.warnings]
        fits: Mapping[str, Fitted] = self.members or {self.model: self}
        for name, member in fits.items():
            share = f", {self.weights[name]:.0%} of the draws" if self.members else ""
            share = ", for the long run" if self.weights.get(name) == 0 else share
            lines += [
                "",
                f"{name} model{share}: {member.convergence!r}",
                member._parameter_table(borrowed=not self.members),
            ]
        lines += [f"\nLeft out: {why}" for why in self.left_out.values()]
        return "\n".join(lines)

    def _parameter_table(self, *, borrowed: bool) -> str:
        rows = [f"  {'parameter':32}{'prior 95%':>20}{'posterior 95%':>22}"]
        for name, prior in self.priors.items():
            draws = self._groups["posterior"].get(name)
            if draws is None or prior.model not in (MODELS if borrowed else [self.model]):
                continue
            ends = np.quantile(draws, [0.025, 0.975], axis=(0, 1)).reshape(2, -1).T
            labels = [f"[{label}]" for label in draws[prior.dim].values] if prior.dim else [""]
            for label, before, after in zip(labels, prior.ranges, ends, strict=False):
                spans = [f"{low:.3g} to {high:.3g}" for low, high in (before, after)]
                rows.append(f"  {name + label:32}{spans[0]:>20}{spans[1]:>22}")
        return "\n".join(rows)


Kind = TypeVar("Kind", bound=Fitted)


def sample_models(
    kind: type[Kind],
    data: FertilityData,
    names: Iterable[str],
    seed: int,
    settings: Settings,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Kind]:
    """Fit these models and those that they borrow from, and give each the draws that it borrows."""
    say = progress or (lambda stage: None)
    say("Loading the models")
    models = [model_for(name, data) for name in to_sample(names, data)]
    prepared = [(model, model.prepare(data, specify(settings, model))) for model in models]
    compile_together(prepared)
    # Only sampling uses every core, so one model is finished while the next is sampled.
    with ThreadPoolExecutor(1) as thread:
        finishing = {
            model.name: thread.submit(_sample(kind, data, model, evidence, seed, settings, say))
            for model, evidence in prepared
        }
    fits = {name: one.result() for name, one in finishing.items()}
    lenders = {name: fit._groups for name, fit in fits.items()}
    return {
        name: replace(fit, _groups=with_borrowed(MODELS[name], fit._groups, lenders))
        for name, fit in fits.items()
    }


def _sample(
    kind: type[Kind],
    data: FertilityData,
    model: Model,
    evidence: Evidence,
    seed: int,
    settings: Settings,
    progress: Callable[[str], None],
) -> Callable[[], Kind]:
    """Sample one model. What is returned works out the rest of its fit."""
    rng = np.random.default_rng(stream(seed, f"fit {model.name}"))
    draws, stats = sample_parameters(model, evidence, sampler_of(settings), rng, progress)
    return lambda: kind(
        data=data,
        model=model.name,
        seed=seed,
        settings=settings,
        convergence=check_convergence(draws, stats),
        _groups=groups_of(model, evidence, draws, stats, rng),
    )


def stream(seed: int, purpose: str) -> np.random.SeedSequence:
    """Random numbers of their own for each purpose, so a member equals the model fitted alone."""
    return np.random.SeedSequence([seed, zlib.crc32(purpose.encode())])
