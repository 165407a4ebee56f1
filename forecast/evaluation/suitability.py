"""Which methods a backtest's populations allow."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace

from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError
from forecast.evaluation.cases import Methods
from forecast.models.ensemble import ENSEMBLE, choose_members
from forecast.models.registry import MODELS


def suited(
    methods: Methods, populations: Mapping[str, FertilityData]
) -> tuple[Methods, dict[str, str]]:
    """The methods that suit every population, and why each of the others is left out.

    A method is left out for all or for none, so that all are compared on the same cases. The
    ensemble stays, with the members that each population allows; one that is named must suit all.
    """
    members = MODELS if ENSEMBLE in methods.models else ()
    if members and methods.settings.members is not None:
        members = ()
        for data in populations.values():
            choose_members(ENSEMBLE, data, methods.settings.members)
    left_out = {}
    for name in dict.fromkeys([*methods.models, *members, *methods.baselines]):
        if reasons := {k: why for k, one in populations.items() if (why := _unsuitable(name, one))}:
            left_out[name] = next(iter(reasons.values()))
            if len(reasons) < len(populations):
                alone = name in (*methods.models, *methods.baselines)
                start = "It does not suit" if alone else "The ensemble does without it only for"
                left_out[name] += f" {start} {_some(reasons)}."
    models, baselines = (
        tuple(name for name in asked if name not in left_out)
        for asked in (methods.models, methods.baselines)
    )
    for asked, kept in ((methods.models, models), (methods.baselines, baselines)):
        if asked and not kept:
            mend = "Choose another method, or leave out the populations that it does not suit."
            raise InputError("backtest", " ".join(left_out[name] for name in asked), mend)
    for name in methods.models:
        if name in left_out:
            message = f"Left out of the backtest: {name}. {left_out[name]}"
            warnings.warn(message, ForecastWarning, stacklevel=3)
    return replace(methods, models=models, baselines=baselines), left_out


def _unsuitable(method: str, data: FertilityData) -> str:
    if method in MODELS:
        return MODELS[method].unsuitable(data)
    if method == "frozen_intensities" and not data.has_orders:
        return "Frozen intensities are rates by parity, so they need birth order."
    return ""


def _some(names: Collection[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(list(names)[:most]) + more
