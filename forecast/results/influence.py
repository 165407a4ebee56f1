"""Whether a forecast obeys its priors: the draws that each reaches, and what overrules it."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from forecast.models.beliefs import PASSED_ON
from forecast.models.cohort import COHORT
from forecast.models.course.futures import LIMITED, LIMITS
from forecast.models.former import LONG_RUN, OTHER_LONG_RUNS
from forecast.models.parameters import LABELS
from forecast.models.priors import Priors, stated_places
from forecast.results.fitted import Fitted
from forecast.summaries import SAMPLE

# The priors that a summary speaks of.
_MAIN = (
    *(LONG_RUN, "gamma_long_run", "delta_long_run"),
    *("progression_ratio", "first_birth_slope", "error_autocorrelation"),
)


def prior_warnings(fit: Fitted, given: Priors) -> tuple[str, ...]:
    """Of the priors that the user has `given`, those that do nothing or that the data overrule."""
    said: list[str] = []
    for stated, prior in given.items():
        name = LONG_RUN if stated in OTHER_LONG_RUNS else stated
        if not (places := stated_places(stated, given)):
            continue
        if prior.dim == "parity":
            places = [place for place in places if place < len(fit.data.orders)]
        if why := _why_idle(fit, name, places):
            said.append(f"The prior {name} does not move this forecast, as {why}.")
        else:
            said += _overruled(fit, name, places)
    return tuple(dict.fromkeys(said))


def _why_idle(fit: Fitted, name: str, places: list[int]) -> str:
    shares = fit.weights or {fit.model: 1.0}
    if places and any(_reached(fit, shares, one) for one in (name, *PASSED_ON.get(name, ()))):
        return ""
    if not fit.data.has_ages:
        return "the data are the TFR alone"
    if not fit.data.has_orders and (not places or fit.priors[name].model == COHORT.name):
        return "the data have no birth order"
    return "none of its models has that parameter" if places else "the data have no such parity"


def member_shares(draws: xr.Dataset) -> dict[str, float]:
    """Each model's share of these draws, which a condition may have changed."""
    models, counts = np.unique(draws["member"].values, return_counts=True)
    return dict(zip(map(str, models), counts / counts.sum(), strict=True))


def reach(fit: Fitted, draws: xr.Dataset) -> list[str]:
    """Which share of the draws each of the main priors acts on, a sentence for each share."""
    shares = member_shares(draws)
    by_share: dict[int, list[str]] = {}
    for name in _MAIN:
        if percent := round(100 * _reached(fit, shares, name)):
            by_share.setdefault(percent, []).append(name)
    return [
        f"{'All' if percent == 100 else f'{percent}% of the'} draws obey {', '.join(names)}."
        for percent, names in sorted(by_share.items(), reverse=True)
    ]


def binding_limits(draws: xr.Dataset) -> list[str]:
    """A sentence for each limit that holds most of the draws back."""
    if LIMITED not in draws:
        return []
    shares = (draws[LIMITED] > 0.5).mean(SAMPLE).to_series()
    return [
        f"In {share:.0%} of the draws, {LIMITS[name]}"
        for name, share in shares.items()
        if share > 0.5
    ]


def _posteriors(fit: Fitted) -> dict[str, xr.Dataset]:
    fits: Mapping[str, Fitted] = fit.members or {fit.model: fit}
    return {name: one._groups.get("posterior", xr.Dataset()) for name, one in fits.items()}


def _reached(fit: Fitted, shares: Mapping[str, float], name: str) -> float:
    """The share of the draws whose model has a parameter."""
    return sum(shares.get(model, 0) for model, draws in _posteriors(fit).items() if name in draws)


def _overruled(fit: Fitted, name: str, places: list[int]) -> list[str]:
    prior, said = fit.priors[name], []
    for draws in [one[name] for one in _posteriors(fit).values() if name in one][:1]:
        medians = np.atleast_1d(draws.median(SAMPLE))
        for place in places:
            low, high = prior.ranges[place]
            if not low <= medians[place] <= high:
                label = f"[{LABELS[prior.dim][place]}]" if prior.dim else ""
                said.append(
                    f"The data overrule the prior {name}{label}: it is {low:g} to {high:g}, and "
                    f"the forecast uses about {medians[place]:.3g}. To insist, narrow the range."
                )
    return said
