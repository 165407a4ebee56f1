"""What the whole's later figures mean for its regions, which have none of their own."""

from dataclasses import replace

import numpy as np

from forecast.arrays import Array, ratio
from forecast.latest.totals import Latest
from forecast.latest.updating import COUNTED
from forecast.results.result import Result


def for_regions(total: Result) -> Latest | None:
    """The whole's figures as a region's result has them: no later year counts as observed."""
    if (latest := total.latest) is None:
        return None
    note = (
        f"The later figures are those of {total.data.name} as a whole. A region's part in them is "
        "estimated from its departures."
    )
    by_age = latest.by_age
    if by_age is not None:
        by_age = replace(by_age, exposure=np.full(by_age.exposure.shape, np.nan))
    return replace(latest, by_age=by_age, notes=(note, *latest.notes))


def counted_per_birth(total: Result, women: Array) -> Array | None:
    """The births of the later totals over those of the rates and `women`, (chain, draw, year).

    The totals may count other births and imply other women. It is NaN in years without totals.
    """
    if COUNTED not in total.draws:
        return None
    return ratio(total.draws[COUNTED].values, (total.asfr.values * women).sum(axis=-1), np.nan)
