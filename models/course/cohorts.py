"""What cohorts bring to the course: the prior on their final ratios, and their own departures."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import logit

from forecast.arrays import Array, single
from forecast.models.course import ratios
from forecast.models.course.outlook import Outlook
from forecast.models.course.paths import share_lasting
from forecast.models.future.age_noise import momentum
from forecast.models.model import Values
from forecast.models.shocks import mirrored_normal, shared_normal

_CENTRE, _SPREAD = "ratio_centre", "ratio_spread"
_MOST_SCALING = 3.0  # of log intensities, for the sake of a ratio
_SETTLED = 25  # years, after which the youngest cohort has had nearly all its births
_REVERSION = 0.2  # the share of a cohort's own departure that the next does not share
_CHILDLESS_ERROR, _MOST_UNSURE = 0.03, 0.7  # in their share; and in the log of their first births


def with_ratio_moments(values: Values) -> dict[str, Array]:
    """A whole posterior's draws, each with the mean and spread of all their ratios' log odds."""
    if "progression_ratio" not in values:
        return dict(values)
    log_odds = logit(values["progression_ratio"])
    moments = {_CENTRE: log_odds.mean(axis=0), _SPREAD: log_odds.std(axis=0)}
    return dict(values) | {k: np.broadcast_to(one, log_odds.shape) for k, one in moments.items()}


def believed_ratios(values: Values, outlook: Outlook, intensities: Array) -> tuple[Array, Array]:
    """The factor on the quantum, (draw, year, parity), that gives the ratios their posterior.

    A draw whose youngest cohort lies z of the course's standard deviations from its mean is moved
    to z of the posterior's. Beside the factor comes whether a draw's ratios were out of reach.
    """
    start, (count, years, _, parities) = outlook.start, intensities.shape
    if _CENTRE not in values:
        return np.ones((count, years, parities)), np.zeros(count, bool)
    born = np.array([ratios.youngest_cohort(start)])
    shares, met = ratios.parities_today(start, born), ratios.by_cohort(start, born, intensities)
    mean, spread = outlook.youngest_ratios
    own = ratios.final_log_odds(shares, ratios.births_to_come(shares, met))
    wanted = values[_CENTRE][:, None] + values[_SPREAD][:, None] * (own - mean) / spread

    ramp = _setting_in(outlook, born)
    along = ratios.by_cohort(start, born, np.broadcast_to(ramp[:, None], intensities.shape[1:]))
    scaling = ratios.scaling_for(wanted, shares, met, along, _MOST_SCALING)
    return np.exp(scaling * ramp), np.abs(scaling).max(axis=(1, 2)) >= _MOST_SCALING


def _setting_in(outlook: Outlook, born: Array) -> Array:
    """From 0 to 1 a little after the cohort's mean age at each birth, (year, parity).

    As far as the prior of the long run is firmer than usual, that takes over afterwards.
    """
    start, learnt = outlook.start, outlook.specification.learnt
    ahead = np.arange(1, len(outlook.expected.rates) + 1)[:, None]
    births = ratios.by_cohort(start, born, outlook.expected.rates)[0] + 1e-12
    middle = np.maximum(ratios.years_ahead(start, born)[0] @ births / births.sum(axis=0), 1)
    lasting = share_lasting(outlook.specification)
    fading = (1 - float(learnt["reversion"])) ** np.maximum(ahead - _SETTLED, 0)
    rising = np.sin(np.pi / 2 * np.minimum(ahead / (1.3 * middle), 1))
    return rising * (lasting + (1 - lasting) * fading)


def cohort_effects(values: Values, outlook: Outlook, rng: np.random.Generator) -> Array:
    """Each cohort's own factor on its births to come, (draw, year, age, parity).

    It sets in over some years, and is shared in part with the cohorts beside it.
    """
    start, assumed = outlook.start, outlook.specification.assumed
    years, drift = len(outlook.expected.quantum), values["ratio_drift"]
    born, (own, childless) = ratios.cohorts_within(start, years), rng.spawn(2)
    if "drift_floor" in assumed:
        drift = np.maximum(drift, np.quantile(drift, assumed["drift_floor"], axis=0))
    shape = (len(drift), len(born), drift.shape[-1])
    steps = shared_normal(shape, assumed["ratio_correlation"], own, mirrored=True) * drift[:, None]
    walk = momentum(len(born), 0, _REVERSION) @ steps * (assumed.get("young_cohort_steps", 3) / 3)
    if limit := assumed.get("ratio_walk_limit"):
        walk = limit * np.tanh(walk / limit)
    walk /= ratios.sensitivity(outlook.youngest_ratios[0])
    # Where few of a cohort are still childless, a small error in their number is a large one.
    unsure = _CHILDLESS_ERROR / (ratios.parities_today(start, born)[:, 0] + 1e-9)
    walk[..., 0] += np.minimum(unsure, _MOST_UNSURE) * mirrored_normal(shape[:2], childless)

    # Each year's cohorts are a window of them all, from the youngest to the oldest.
    youngest_first = single(np.swapaxes(np.expm1(walk), 1, 2)[..., ::-1])
    windows = sliding_window_view(youngest_first, len(start.ages), axis=-1)[:, :, ::-1]
    arrived = single(1 - (1 - _REVERSION) ** np.arange(1, years + 1))[:, None]
    effects = np.multiply(arrived[..., None], np.swapaxes(windows, 1, 2), order="C")
    effects += 1
    return np.swapaxes(effects, 2, 3)
