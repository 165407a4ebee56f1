"""The distributions of what the cohort model observes."""

from forecast.models.formulas import namespace
from forecast.models.model import Values
from forecast.models.shocks import Shocks

NORMAL = 1e4  # degrees of freedom at which a Student-t is normal


def ratio_contrast(values: Values, inputs: Values) -> Shocks:
    """Log odds of ratios, over their errors.

    The first row is the youngest cohort's, as the course expects them. The others are the second
    differences between older cohorts, which tell how much one cohort differs from the next.
    """
    share, drift = (values[name][..., None, :] for name in ("progression_ratio", "ratio_drift"))
    xp = namespace(share)
    mean = xp.log(share / (1 - share)) * inputs["contrast_level"]
    return Shocks(mean, xp.sqrt(1 + drift**2 * inputs["contrast_walk"]), freedom=NORMAL)


def first_births(values: Values, inputs: Values) -> Shocks:
    """Each recent year's slope and ceiling scatter around the parameters, on the log scale."""
    slope, ceiling, scatter = (
        values[f"first_birth_{name}"][..., None] for name in ("slope", "ceiling", "scatter")
    )
    xp = namespace(slope)
    mean = xp.log(xp.concatenate([slope, ceiling], axis=-1))
    return Shocks(mean, xp.sqrt(scatter**2 + inputs["first_births_noise"]))


def yearly_error(values: Values, inputs: Values) -> Shocks:
    """The errors are a first-order autoregression, with shocks shared between orders."""
    carried, shock, correlation = (
        values[f"error_{name}"][..., None] for name in ("autocorrelation", "shock", "correlation")
    )
    scale = namespace(shock).sqrt(shock**2 + inputs["error_noise"])
    return Shocks(carried * inputs["error_before"], scale, correlation)


OBSERVED = {one.__name__: one for one in (ratio_contrast, first_births, yearly_error)}
