"""The few numbers of each year through which a draw's rates meet the later figures."""

import numpy as np

from forecast.arrays import Array, knot_weights

AT_BIRTHS, AT_TFR, AT_BANDS = 0, 1, slice(2, None)  # along the last axis of the indicators
FEWEST_BIRTHS = 0.5  # stand in for none, which has no log
_CENTRES = np.arange(17, 43, 5)


def bands_of(ages: Array) -> Array:
    """Overlapping bands of ages, (band, age), whose weights add up to 1 at each age."""
    centres = _CENTRES[(ages[0] <= _CENTRES) & (ages[-1] >= _CENTRES)]
    return knot_weights(ages, centres, axis=0)


def indicators(rates: Array, women: Array, ages: Array) -> Array:
    """The logs of the births, of the TFR, and of each band's share of it, (..., year, indicator).

    `rates` is (..., year, age) and `women` is (year, age).
    """
    least = FEWEST_BIRTHS / women.mean(axis=-1)
    births = np.maximum((rates * women).sum(axis=-1), FEWEST_BIRTHS)
    tfr = np.maximum(rates.sum(axis=-1, dtype=float), least)[..., None]
    shares = (rates @ bands_of(ages).T + least[:, None]) / tfr
    return np.log(np.concatenate([births[..., None], tfr, shares], axis=-1))
