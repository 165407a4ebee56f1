"""The levels of fertility that a model or a reference can speak for."""

from forecast.data import FertilityData
from forecast.demography.parity import filled_rates
from forecast.models.reference.reference import Reference

# Up to this TFR, the models that were made for low fertility improve real-time forecasts.
HIGH_TFR = 3.5
_BEYOND = 1.25  # times the reference's highest TFR, or its lowest over this


def recent_tfr(data: FertilityData) -> float:
    """The mean of the last three years."""
    return float(filled_rates(data)[-3:].sum(axis=(1, 2)).mean())


def before_the_transition(model: str, data: FertilityData) -> str:
    """Why a model of low fertility is left out of the default ensemble, if it is."""
    if (tfr := recent_tfr(data)) <= HIGH_TFR:
        return ""
    return (
        f"The {model} model's priors describe low fertility, and the TFR here is {tfr:.1f}: "
        f"above {HIGH_TFR}, the course of the fertility transition decides the forecast."
    )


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
