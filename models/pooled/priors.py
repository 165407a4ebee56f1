"""The pooled model's priors and assumptions. The first three are the shipped reference's."""

import numpy as np

from forecast.models.future.age_noise import AGE_NOISE
from forecast.models.future.jump_off import DETAIL_MEMORY
from forecast.models.future.span import late_rise_prior
from forecast.models.parameters import Z95, Range, single
from forecast.models.reference.course import usual_long_run
from forecast.models.reference.history import History
from forecast.models.reference.reference import Reference, of_tfr_alone

PRIORS = {
    "tfr_long_run": single(
        "pooled", "where the TFR heads: children per woman", "log", (1.13, 1.91)
    ),
    "tfr_volatility": single(
        "pooled", "size of the TFR's yearly surprises, over the usual size", "log", (0.24, 4.24)
    ),
    "schedule_volatility": single(
        "pooled", "size of the age groups' yearly surprises, over the usual", "log", (0.21, 4.67)
    ),
    "pooled_late_rise": late_rise_prior("pooled"),
}
# Beyond these sizes a range is a slip, such as percent for shares, and forecasts overflow.
LARGEST = {
    "tfr_long_run": 10,
    "tfr_volatility": 30,
    "schedule_volatility": 30,
    "pooled_late_rise": 0.2,
}
ASSUMPTIONS = AGE_NOISE | DETAIL_MEMORY


def learnt_ranges(reference: Reference, history: History) -> dict[str, Range]:
    """The priors that a reference gives a population, to two decimals."""
    learnt = reference.parameters if history.has_ages else of_tfr_alone(reference.parameters)

    def around(median: float, spread: float) -> Range:
        low, high = median * np.exp(Z95 * float(spread) * np.array([-1, 1]))
        return round(float(low), 2), round(float(high), 2)

    return {
        "tfr_long_run": around(
            np.exp(usual_long_run(learnt, history)), learnt["long_run_spread"].item()
        ),
        **{
            f"{kind}_volatility": around(1, learnt["volatility_spread"].sel(kind=kind).item())
            for kind in learnt["kind"].values
        },
    }
