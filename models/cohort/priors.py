"""The cohort model's default priors and assumptions."""

from forecast.models.future.age_noise import AGE_NOISE
from forecast.models.future.slumps import SLUMPS
from forecast.models.future.span import late_rise_prior
from forecast.models.parameters import Assumption, by_parity, single

PRIORS = {
    "progression_ratio": by_parity(
        "cohort",
        "final share who go on from the parity, of the cohort aged 15 at the jump-off",
        "logit",
        (0.68, 0.93),
        (0.6, 0.88),
        (0.17, 0.5),
        (0.15, 0.45),
        (0.2, 0.55),
    ),
    "ratio_drift": by_parity(
        "cohort", "typical change in a ratio's log odds from cohort to cohort", "log", (0.015, 0.07)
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
    "cohort_long_run": single(
        "cohort", "where completed fertility heads: children per woman", "log", (1.19, 2.01)
    ),
    "cohort_late_rise": late_rise_prior("cohort"),
}
# Beyond these sizes a range is a slip, such as percent for shares, and forecasts overflow.
LARGEST = {
    "ratio_drift": 1,
    "first_birth_slope": 0.3,
    "first_birth_scatter": 1,
    "error_shock": 0.25,
    "cohort_long_run": 10,
    "cohort_late_rise": 0.2,
}
ASSUMPTIONS = {
    **SLUMPS,
    **AGE_NOISE,
    "cohort_age_shock": Assumption(
        0.012, (0, 0.1), "yearly relative shock that is particular to a band of ages"
    ),
    "error_inflation": Assumption(
        1.3, (0, 3), "future errors over the fitted ones, which the ratios have partly absorbed"
    ),
    "drift_floor": Assumption(
        0.5,
        (0, 0.975),
        "quantile of its prior below which the drift of future cohorts does not lie",
    ),
    "ratio_walk_limit": Assumption(
        1.2,
        (0.01, 5),
        "log odds by which future cohorts' ratios differ at most from the youngest's",
    ),
    "young_cohort_steps": Assumption(
        3.0, (0.1, 10), "how many times as large the ratios' steps are between cohorts under 30"
    ),
    "completion_shock": Assumption(
        0.06, (0.001, 0.3), "yearly relative shock to the births that cohorts have still to come"
    ),
    "completion_trend_persistence": Assumption(
        0.82, (0, 0.95), "share of each age's recent trend that is left a year on"
    ),
    "reference_weight": Assumption(
        1.0, (0, 1), "weight of the reference's course, beside those trends, in completing cohorts"
    ),
    "ratio_correlation": Assumption(
        0.8, (0, 1), "correlation between parities of the changes in the ratios"
    ),
}
