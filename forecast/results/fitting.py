"""Fitting a model to one population."""

import secrets
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from forecast.data import FertilityData
from forecast.errors import ConvergenceWarning, ForecastWarning, InputError
from forecast.files import FilePath
from forecast.limits import check_history, check_seed
from forecast.models.beliefs import starting_priors
from forecast.models.ensemble import (
    ENSEMBLE,
    Members,
    as_weights,
    check_model,
    choose_members,
    own_name,
)
from forecast.models.future.levels import beyond_the_reference
from forecast.models.inference.convergence import worst
from forecast.models.priors import Priors, as_priors
from forecast.models.reference.reference import Reference, as_reference, shipped
from forecast.models.settings import Settings
from forecast.projection.martinelle_tables import PRINTED_TABLES, MartinelleTables
from forecast.results.fitted import sample_models
from forecast.results.influence import prior_warnings
from forecast.results.result import Fit


def fit(
    data: FertilityData,
    model: str = ENSEMBLE,
    *,
    seed: int | None = None,
    priors: Priors | Mapping[str, Any] | None = None,
    assumptions: Mapping[str, float] | None = None,
    tables: MartinelleTables = PRINTED_TABLES,
    reference: Reference | FilePath | None = None,
    members: Members | None = None,
    chains: int = Settings.chains,
    draws: int = Settings.draws,
    tune: int = Settings.tune,
    target_accept: float = Settings.target_accept,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """Update a model's priors on one population's data.

    The first fit of a model on a machine compiles it; later ones reuse that. A fit that has not
    converged gives a `ConvergenceWarning` that says what to do. A prior of yours that the data
    overrule, or that does nothing, gives a `ForecastWarning`.

    Args:
        data: From `forecast.read`. Its last year is the jump-off.
        model: "ensemble"; "tempo" or "kohler-ortega"; "cohort" or "martinelle"; or "pooled".
        seed: The same seed gives the same fit and projections. Without one, one is drawn and kept.
        priors: Ranges that replace the defaults: `{"tfr_long_run": (1.2, 1.7)}`.
        assumptions: Fixed numbers that replace the defaults: `{"age_shock": 0}`.
        tables: The prior of the cohort model's progression functions and birth intervals.
        reference: What other populations have shown, from `forecast.learn`, or its file. By
            default the one that comes with the package.
        members: The ensemble's models, as `["tempo", "pooled"]` or with weights of your own, as
            `{"tempo": 1, "pooled": 2}`. By default tempo, and with birth order cohort; for a
            TFR series alone, pooled.
        chains: Independent runs of the sampler.
        draws: Draws kept from each chain.
        tune: Draws of each chain spent on tuning.
        target_accept: NUTS's target acceptance rate. Higher is slower and diverges less.
        progress: Called with a few words as each stage begins.
    """
    _check_request(data, model, seed)
    learnt, given = as_reference(reference) or shipped(), as_priors(priors)
    settings = Settings(
        priors=given,
        assumptions={} if assumptions is None else assumptions,
        tables=tables,
        reference=learnt,
        members=None if members is None else as_weights(members),
        chains=chains,
        draws=draws,
        tune=tune,
        target_accept=target_accept,
    )
    check_history(data)
    if unlike := beyond_the_reference(data, learnt):
        warnings.warn(unlike, ForecastWarning, stacklevel=2)
    settings = replace(settings, priors=starting_priors(data, settings))
    seed = secrets.randbelow(2**31) if seed is None else int(seed)
    weights, left_out = choose_members(model, data, settings.members)
    fits = sample_models(Fit, data, weights, seed, settings, progress)
    for name, member in fits.items():
        if not member.convergence.converged:
            warnings.warn(
                f"{data.title}, {name} model: {member.convergence!r}. Do not rely on its "
                f"intervals yet. {member.convergence.advice}",
                ConvergenceWarning,
                stacklevel=2,
            )
    convergence = worst([member.convergence for member in fits.values()])
    if model == ENSEMBLE:
        kept = {name: fits[name] for name in weights}
        fitted = Fit(
            data=data,
            model=model,
            seed=seed,
            settings=settings,
            convergence=convergence,
            members=kept,
            weights=weights,
            left_out=left_out,
        )
    else:
        fitted = replace(fits[own_name(model)], convergence=convergence)
    fitted = replace(fitted, warnings=prior_warnings(fitted, given))
    for warning in fitted.warnings:
        warnings.warn(warning, ForecastWarning, stacklevel=2)
    return fitted


def _check_request(data: FertilityData, model: str, seed: int | None) -> None:
    if not isinstance(data, FertilityData):
        raise InputError(
            "fit", f"the data are a {type(data).__name__}", "Pass them through forecast.read first."
        )
    check_model(model)
    check_seed(seed)
    if not data.has_ages:
        return
    if not data.births[-3:].any() or not data.exposure[-1].any():
        raise InputError(
            f"{data.title}, year {data.years[-1]}",
            "there are no births or no women to start the forecast from",
            "End the data at the last year that was observed.",
        )
    if data.has_orders and not data.births[..., 1:].any():
        raise InputError(
            data.title, "all the births are first births", "Give the later birth orders too."
        )
    if data.ages[0] > 20 or data.ages[-1] < 39:
        raise InputError(
            data.title,
            f"ages {data.ages[0]} to {data.ages[-1]} leave out much of the childbearing years",
            "Give at least ages 20 to 39, and 15 to 49 if you can.",
        )
