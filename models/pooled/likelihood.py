"""The distributions of what the pooled model observes."""

from typing import Any

from forecast.models.formulas import namespace
from forecast.models.model import Values
from forecast.models.reference.long_run import yearly_pull
from forecast.models.shocks import Shocks


def own_pull(long_run: Any, log_tfr: Any, inputs: Values) -> Any:
    """The yearly change in log TFR from heading for `long_run`, and not for the usual level."""
    xp, speeds = namespace(long_run), (inputs["reversion"], inputs["transition_pace"])
    own, usual = (log_tfr - xp.log(level) for level in (long_run, inputs["usual_long_run"]))
    return yearly_pull(own, *speeds) - yearly_pull(usual, *speeds)


def tfr_change(values: Values, inputs: Values) -> Shocks:
    """The change in log TFR is Student-t around what the reference expects of this population."""
    long_run, volatility = (values[f"tfr_{name}"][..., None] for name in ("long_run", "volatility"))
    mean = inputs["tfr_expected"] + own_pull(long_run, inputs["log_tfr_before"], inputs)
    variance = (volatility * inputs["tfr_usual"]) ** 2 + inputs["tfr_noise"]
    return Shocks(mean, namespace(variance).sqrt(variance))


def rate_change(values: Values, inputs: Values) -> Shocks:
    """So is each age group's change in log rate, once the TFR's is known."""
    own = values["schedule_volatility"][..., None] * inputs["rate_usual"]
    return Shocks(inputs["rate_expected"], namespace(own).sqrt(own**2 + inputs["rate_noise"]))


OBSERVED = {one.__name__: one for one in (tfr_change, rate_change)}
