"""What the reference expects of a population one year ahead, and how far off that usually is."""

import numpy as np
import xarray as xr

from forecast.arrays import Array
from forecast.models.course.start import Start
from forecast.models.reference.course import at_level, effects_by_age, expected_changes
from forecast.models.reference.history import log_tfr
from forecast.models.reference.parities import departures_by_year
from forecast.models.reference.terms import terms_of

# Between the parities' surprises in mean age, spread and level.
USUAL_CORRELATION = np.array([0.35, 0.35, 0.65])
_SCALE_OVER_SPREAD = 0.8  # of a Student-t with five degrees of freedom


def expected_moves(start: Start, learnt: xr.Dataset) -> Array:
    """Of each of the last years, from the year before it: (year, path, parity)."""
    history, years = start.history, len(start.moves.changes)
    changes = expected_changes(learnt, terms_of(history), history.recent[:, 0])[-years - 1 : -1, 0]
    tempo = np.einsum("tg,tgk->tk", changes[:, 1:], _as_tempo(start))
    apart, response = departures_by_year(learnt, start.terms[:-1], 1)
    return apart[:, 0] + np.einsum("kpj,tj->tkp", response[0], np.hstack([tempo, changes[:, :1]]))


def usual_surprises(start: Start, learnt: xr.Dataset) -> Array:
    """Their scale at this level of fertility, (path, parity)."""
    usual = at_level(learnt["yearly_surprise"], log_tfr(start.history.recent[-1, 0]))
    loadings = usual[1:, None] * _as_tempo(start)[-1]
    between = learnt["error_correlation"].values[1:, 1:]
    whole = np.append(np.diag(loadings.T @ between @ loadings), usual[0] ** 2)
    if (parities := start.terms.shape[-1]) == 1:
        return np.sqrt(whole)[:, None]
    own = _SCALE_OVER_SPREAD * learnt["parity_error"].values[0, :, :parities]
    return np.sqrt(departures_by_year(learnt, start.terms[-1], 1)[1][0] ** 2 @ whole + own**2)


def _as_tempo(start: Start) -> Array:
    """The shift and the stretch in a change of each age group, (year, group, 2)."""
    groups = start.history.recent[-len(start.whole.changes) :, 0]
    rates = groups.repeat(5, axis=1)[:, np.clip(start.ages - 15, 0, 34)]
    return effects_by_age(rates, start.ages) @ np.swapaxes(start.whole.reading[:, :2, 0], 1, 2)
