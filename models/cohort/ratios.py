"""Final progression ratios: a smooth walk over cohorts, seen through their completions.

On the log-odds scale, a cohort's ratio at today's pace is the sum of the ratio of the cohort aged
15, a walk away from that, the cohort's own luck, and the error of taking today's pace for the
future. All are normal, so the walk is integrated out for the sampler and drawn afterwards.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.linalg import eigh
from scipy.special import expit, logit

from forecast.arrays import Array, ratio
from forecast.models.cohort.cohorts import Cohorts
from forecast.models.cohort.completion import Completion
from forecast.models.future.age_noise import momentum
from forecast.models.model import Evidence, Values
from forecast.models.shocks import heavy_tails, shared_normal

YOUNGEST, COUNT = 15, 40  # the cohorts aged 15 to 54 at the jump-off
# The share of one cohort's change in the ratio that the next repeats.
WALK_PERSISTENCE = 0.8
ROUGHNESS = 0.004  # of the ratios from cohort to cohort, relative
# The share of a shock to the pace of births that goes on, and the part of its variance that is
# particular to young or old ages.
PACE_MOMENTUM, PACE_BY_AGE = 0.4, 0.5


@dataclass(frozen=True)
class RatioEvidence:
    """Arrays start with (parity, ...). `used` marks the cohorts that the walk is fitted to.

    Attributes:
        used: (cohort,).
        implied: The log odds of every cohort's ratio at today's pace, (parity, cohort).
        pace_error: Its loadings on independent future shocks, (parity, cohort, shock).
        luck: The standard deviation of a used cohort's own luck, (parity, used).
        walk: The walk's loadings on independent steps, (used, step).
        contrasts: Rows that make the used cohorts independent, (parity, used, used).
        walk_variance: What a walk of unit steps adds to each contrast's variance of 1.
    """

    used: Array
    implied: Array
    pace_error: Array
    luck: Array
    walk: Array
    contrasts: Array
    walk_variance: Array


def to_log_odds(ratios: Array) -> Array:
    """Of (..., order) ratios. The open order's is births per woman who enters it: odds already."""
    return np.concatenate([logit(ratios[..., :-1]), np.log(ratios[..., -1:])], axis=-1)


def to_ratios(shares: Array) -> Array:
    """Martinelle's ratios from (..., parity) shares who go on: the open parity's repeats."""
    last = shares[..., -1:]
    return np.concatenate([shares[..., :-1], last / np.maximum(1 - last, 0.01)], axis=-1)


def children(shares: Array) -> Array:
    """Completed fertility from (..., parity) shares who go on."""
    return np.cumprod(to_ratios(shares), axis=-1).sum(axis=-1)


def change_for(log_odds: Array, change: Array) -> Array:
    """What to add to all (..., parity) log odds for a small `change` in log completed fertility."""
    step = 0.1
    slope = np.log(children(expit(log_odds + step)) / children(expit(log_odds - step))) / (2 * step)
    return change / np.maximum(slope, 0.1)


def ratio_evidence(
    cohorts: Cohorts, completion: Completion, level_error: Array, assumed: Mapping[str, float]
) -> RatioEvidence:
    """What each cohort says about its ratios, and how surely."""
    age_now, unseen = cohorts.year - cohorts.born, cohorts.ahead > 0
    youngest = max(YOUNGEST, cohorts.ages[0])
    # A cohort that was past its twenties when the data begin is mostly assumption.
    seen_young = cohorts.women[:, cohorts.ages <= 27].any(axis=-1)
    used = (age_now >= youngest) & (age_now < youngest + COUNT)
    used &= np.maximum.accumulate(seen_young)

    implied = to_log_odds(completion.possible_ratios).T
    future = np.moveaxis(completion.rates * unseen[..., None], -1, 0)
    totals = np.maximum(completion.rates.sum(axis=1).T, 1e-9)
    share, to_come = expit(implied), future.sum(axis=-1) / totals
    # A relative change in the pace to come moves the log odds by the hazard left, over the ratio.
    leverage = np.log1p(to_come * np.exp(implied)) / share
    leverage[-1] = to_come[-1]
    weights = ratio(future, future.sum(axis=-1, keepdims=True)) * leverage[..., None]
    weights *= assumed["completion_shock"]
    pace_error = np.concatenate(
        [
            np.einsum("pca,cas->pcs", weights, _pace_loadings(cohorts), optimize=True),
            (leverage * level_error[:, None])[..., None],
        ],
        axis=-1,
    )

    women = np.maximum(cohorts.women.max(axis=-1), 1)
    binomial = (1 - to_come) / (np.maximum(women * totals, 1) * (1 - share))
    luck = np.sqrt((ROUGHNESS / (1 - share)) ** 2 + binomial)[:, used]
    walk = _walk_loadings(age_now[used] - youngest, assumed["young_cohort_steps"])
    solved = [
        eigh(walk @ walk.T, error @ error.T + np.diag(own**2))
        for error, own in zip(pace_error[:, used], luck, strict=True)
    ]
    variance, vectors = (np.array(part) for part in zip(*solved, strict=True))
    vectors *= np.where(vectors.sum(axis=1, keepdims=True) < 0, -1, 1)
    contrasts = np.swapaxes(vectors, 1, 2)
    return RatioEvidence(used, implied, pace_error, luck, walk, contrasts, np.maximum(variance, 0))


def _pace_loadings(cohorts: Cohorts) -> Array:
    """How each future cell's log pace answers to independent unit shocks, (cohort, age, shock)."""
    years = len(cohorts.ages)
    in_time = momentum(years, PACE_MOMENTUM)[np.clip(cohorts.ahead - 1, 0, years - 1)]
    angle = (cohorts.ages - 15) * np.pi / 22
    by_age = np.sqrt(PACE_BY_AGE) * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    by_age = np.pad(by_age, [(0, 0), (1, 0)], constant_values=np.sqrt(1 - PACE_BY_AGE))
    loadings = in_time[..., None] * by_age[:, None]
    return loadings.reshape(*cohorts.ahead.shape, -1)


def _walk_loadings(steps_back: Array, young_steps: float) -> Array:
    """A walk from 0 whose steps have unit variance and repeat each other, (cohort, step)."""
    lag = np.abs(np.subtract.outer(np.arange(COUNT), np.arange(COUNT)))
    steps = np.linalg.cholesky(WALK_PERSISTENCE**lag)
    larger = np.interp(np.arange(COUNT), [15, 25], [young_steps, 1])
    return np.tri(COUNT, k=-1)[steps_back] * larger @ steps


def states(values: Values, evidence: Evidence, rng: np.random.Generator) -> xr.Dataset:
    """Every unfinished cohort's ratios, and the last step of the walk, given the parameters.

    A draw of everything from its prior is moved by the regression on what it fails to explain,
    which makes it a draw from the posterior (Matheron's rule). Unlike the likelihood, it gives
    the draws heavy tails and lets the parities move together, so that their sum is not too sure.
    """
    cohorts: Cohorts = evidence.extras.cohorts
    seen: RatioEvidence = evidence.extras.ratios
    count, parities = values["progression_ratio"].shape
    together, young_steps = (
        evidence.assumed[name] for name in ("ratio_correlation", "young_cohort_steps")
    )
    tails = heavy_tails((count, 1), rng)
    shocks = shared_normal(
        (count, seen.pace_error.shape[-1], parities), together, rng, mirrored=True
    )
    steps = shared_normal((count, COUNT, parities), together, rng, mirrored=True)
    log_odds, last_step = (
        np.empty((count, len(cohorts.born), parities)),
        np.empty((count, parities)),
    )
    for parity in range(parities):
        drift, loadings = values["ratio_drift"][:, [parity]], seen.pace_error[parity]
        shock, step = tails * shocks[..., parity], tails * steps[..., parity]
        luck = tails * seen.luck[parity] * rng.standard_normal((count, seen.used.sum()))
        drawn = logit(values["progression_ratio"][:, [parity]]) + drift * step @ seen.walk.T
        drawn += luck + shock @ loadings[seen.used].T
        missed = (seen.implied[parity, seen.used] - drawn) @ seen.contrasts[parity].T
        missed = missed / (1 + drift**2 * seen.walk_variance[parity]) @ seen.contrasts[parity]
        shock += missed @ loadings[seen.used]
        log_odds[..., parity] = seen.implied[parity] - shock @ loadings.T
        last_step[:, parity] = (
            -young_steps * drift[:, 0] * (step[:, 0] + drift[:, 0] * (missed @ seen.walk[:, 0]))
        )

    kept = cohorts.born >= min(cohorts.born[seen.used][0], cohorts.year - cohorts.ages[-1])
    kept &= cohorts.born <= cohorts.born[seen.used][-1]
    shares = at_least_achieved(expit(log_odds[:, kept]), evidence.extras.achieved[kept])
    return xr.Dataset(
        {
            "cohort_progression_ratio": (("sample", "cohort", "parity"), shares),
            "ratio_trend": (("sample", "parity"), last_step),
        },
        {"cohort": cohorts.born[kept], "parity": np.arange(parities)},
    )


def at_least_achieved(shares: Array, achieved: Array) -> Array:
    """Raise (..., cohort, parity) shares where they imply fewer births than a cohort has had."""
    shares, reached = shares.copy(), np.ones(shares.shape[:-1])
    for parity in range(shares.shape[-1]):
        least = ratio(achieved[:, parity], reached)
        least = least / (1 + least) if parity == shares.shape[-1] - 1 else np.minimum(least, 1)
        shares[..., parity] = np.maximum(shares[..., parity], least)
        reached = reached * shares[..., parity]
    return shares
