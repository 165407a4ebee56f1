"""What the tempo model observes: each year's change in mean age, spread and level, by parity.

Without birth order all women are at one open parity, whose intensities are the age-specific rates.
That is Kohler and Philipov's (2001) form of the model.
"""

import numpy as np
import xarray as xr

from forecast.data import FertilityData
from forecast.models.course.start import start_of
from forecast.models.course.surprises import expected_moves, usual_surprises
from forecast.models.model import Evidence, Specification
from forecast.models.parameters import PATHS
from forecast.models.reference.errors import VOLATILITY_YEARS


def prepare(data: FertilityData, specification: Specification) -> Evidence:
    """The last years' changes, beside what the reference expected of each a year before."""
    start, learnt = start_of(data), specification.learnt
    usual, lately = usual_surprises(start, learnt) ** 2, np.median(start.moves.noise[-10:], axis=0)
    by_year = ("year", "path", "parity")
    inputs = xr.Dataset(
        {
            "yearly_change": (by_year, start.moves.changes),
            "expected_change": (by_year, expected_moves(start, learnt)),
            "noise": (by_year, start.moves.noise),
            "reliability": (("path", "parity"), usual / (usual + lately)),
        },
        {
            "year": data.years[-len(start.moves.changes) :],
            "path": list(PATHS),
            "parity": data.orders - 1,
        },
    )
    return Evidence(inputs.isel(year=slice(-VOLATILITY_YEARS, None)), specification, start)
