"""The cohort model's default priors and assumptions."""

from forecast.models.course.assumptions import COURSE_ASSUMPTIONS
from forecast.models.future.span import late_rise_prior
from forecast.models.parameters import Assumption, by_parity, single

PRIORS = {
    "progression_ratio": by_parity(
        "cohort",
        "final share who go on from the parity, of the cohort aged 15 at the jump-off",
        "logit",
        (0.2, 0.99),
        (0.15, 0.98),
        (0.025, 0.9),
    ),
    "ratio_drift": by_parity(
        "cohort",
        "typical change in a ratio's log odds from cohort to cohort, beside the course",
        "log",
        (0.005, 0.06),
    ),
    "first_birth_slope": single(
        "cohort", "rise in the first-birth probability by year of age", "log", (0.005, 0.05)
    ),
    "first_birth_ceiling": single(
        "cohort", "first-birth probability when 90% of them have happened", "logit", (0.12, 0.4)
    ),
    "first_birth_scatter": single(
        "cohort", "relative scatter of that slope and ceiling from year to year", "log", (0.04, 0.3)
    ),
    "error_autocorrelation": single(
        "cohort", "share of a year's error that is left a year on", "logit", (0.6, 0.93)
    ),
    "error_shock": single(
        "cohort", "typical new relative error in a year's births", "log", (0.012, 0.05)
    ),
    "error_correlation": single(
        "cohort", "correlation of a year's new errors between orders", "logit", (0.3, 0.85)
    ),
    "cohort_late_rise": late_rise_prior("cohort"),
}
# Beyond these sizes a range is a slip, such as percent for shares, and forecasts overflow.
LARGEST = {
    "ratio_drift": 1,
    "first_birth_slope": 0.3,
    "first_birth_scatter": 1,
    "error_shock": 0.25,
    "cohort_late_rise": 0.2,
}
ASSUMPTIONS = {
    **COURSE_ASSUMPTIONS,
    "error_inflation": Assumption(
        0.7, (0, 3), "future errors of equation 1, beside the course's, over the fitted ones"
    ),
    "completion_trend_persistence": Assumption(
        0.5, (0, 0.95), "share of the recent trend in equation 1's error that is left a year on"
    ),
    "reference_weight": Assumption(
        1.0, (0, 1), "weight of the course, beside equation 1, in the number of later births"
    ),
}
