"""The priors that a fit starts from: the user's, and for the rest what suits the data."""

from forecast.models.pooled.priors import learnt_ranges
from forecast.models.priors import DEFAULTS, Priors
from forecast.models.reference.reference import Reference

_ALL_LATER_BIRTHS = (0.4, 0.64)  # what the defaults of parities 1 to 4 come to together
# The tempo-adjusted level over the TFR, at the usual pace of postponement in the long run.
ADJUSTED_OVER_TFR = 1.06


def starting_priors(given: Priors, orders: int, reference: Reference) -> Priors:
    """`given`, with those that are left at their defaults set for this fit.

    The reference gives what it has learnt, and a belief about the long run that is stated for one
    model is passed on to the others.
    """
    ranges, learnt = given.to_dict(), learnt_ranges(reference)
    stated = {name for name in given if given[name] != DEFAULTS[name]}
    ranges |= {name: ends for name, ends in learnt.items() if name not in stated}
    # With only two orders parity 1 is open, so its ratio has to cover all later births.
    if (
        orders == 2
        and given["progression_ratio"].ranges[1] == DEFAULTS["progression_ratio"].ranges[1]
    ):
        ranges["progression_ratio"]["1"] = _ALL_LATER_BIRTHS
    return Priors(**ranges)
