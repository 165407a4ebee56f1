"""How a region's births divide between the birth orders, against the whole's."""

from collections.abc import Mapping

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.demography.parity import parity_history

YEARS = 5  # the latest that count
# The coefficients of variation between regions that are weighed up, all equally likely beforehand.
_VARIATIONS = np.geomspace(0.02, 0.5, 25)[:, None, None]


def parity_factors(regions: Mapping[str, FertilityData]) -> tuple[Array, Array]:
    """The shape and rate of a gamma distribution of factors on the intensities, (region, parity).

    A region's births by order are set against those that it would have at the intensities of all
    regions together, given its own women by parity and its own births at each age. The factors
    have a gamma prior around 1, with the variation between regions that the counts bear out best.
    """
    from scipy.special import gammaln

    years = min(YEARS, *(len(data.years) for data in regions.values()))
    births = np.array([data.births[-years:] for data in regions.values()])
    at_risk = np.array(
        [
            (parity_history(data).exposed * data.exposure[..., None])[-years:]
            for data in regions.values()
        ]
    )
    expected = at_risk * ratio(births.sum(axis=0), at_risk.sum(axis=0))
    expected *= ratio(births.sum(axis=-1), expected.sum(axis=-1))[..., None]
    births, expected = births.sum(axis=(1, 2)), expected.sum(axis=(1, 2))

    prior = _VARIATIONS**-2
    evidence = gammaln(prior + births) - gammaln(prior) + prior * np.log(prior)
    evidence -= (prior + births) * np.log(prior + expected)
    best = prior.ravel()[evidence.sum(axis=1).argmax(axis=0)]
    return best + births, best + expected
