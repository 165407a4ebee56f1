"""The distributions of what the pooled model observes."""

from forecast.models.formulas import namespace
from forecast.models.model import Values
from forecast.models.shocks import Shocks


def tfr_change(values: Values, inputs: Values) -> Shocks:
    """The change in log TFR is Student-t around what the reference expects of this population."""
    own = values["tfr_volatility"][..., None] * inputs["tfr_usual"]
    return Shocks(inputs["tfr_expected"], namespace(own).sqrt(own**2 + inputs["tfr_noise"]))


def rate_change(values: Values, inputs: Values) -> Shocks:
    """So is each age group's change in log rate, once the TFR's is known."""
    own = values["schedule_volatility"][..., None] * inputs["rate_usual"]
    return Shocks(inputs["rate_expected"], namespace(own).sqrt(own**2 + inputs["rate_noise"]))


OBSERVED = {one.__name__: one for one in (tfr_change, rate_change)}
