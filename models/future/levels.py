"""The levels of fertility that a model or a reference can speak for."""

import numpy as np

from forecast.data import FertilityData
from forecast.demography.parity import filled_rates
from forecast.models.reference.reference import Reference

_BEYOND = 1.25  # times the reference's highest TFR, or its lowest over this


def recent_tfr(data: FertilityData) -> float:
    """The mean of the last three years."""
    if not data.has_ages:
        return float(np.nanmean(data.tfr[-3:]))
    return float(filled_rates(data)[-3:].sum(axis=(1, 2)).mean())


def beyond_the_reference(data: FertilityData, reference: Reference) -> str:
    """A warning where the reference has seen no population at about this level."""
    tfr, (low, high) = recent_tfr(data), reference.parameters["tfr_range"].values
    if low / _BEYOND <= tfr <= high * _BEYOND:
        return ""
    return (
        f"{data.title} has a TFR of {tfr:.2f}, and the reference was learnt from TFRs of "
        f"{low:.2f} to {high:.2f}, so the forecast goes beyond its experience. Check the data, "
        "or learn a reference from populations like this one."
    )
