"""The tempo model's default priors and assumptions."""

from forecast.models.course.assumptions import COURSE_ASSUMPTIONS
from forecast.models.future.span import late_rise_prior
from forecast.models.parameters import Prior, by_parity, single

PRIORS = {
    "gamma_long_run": by_parity(
        "tempo", "where γ heads: years of postponement a year", "linear", (-0.05, 0.05)
    ),
    "gamma_persistence": single(
        "tempo", "share of γ's distance from there that is left a year on", "logit", (0.93, 0.97)
    ),
    "gamma_shock": by_parity(
        "tempo", "typical yearly surprise in the mean age, in years", "log", (0.03, 0.16)
    ),
    "delta_long_run": by_parity(
        "tempo",
        "where δ heads: relative widening of the schedule a year",
        "linear",
        (-0.002, 0.002),
    ),
    "delta_persistence": single(
        "tempo", "share of δ's distance from there that is left a year on", "logit", (0.8, 0.92)
    ),
    "delta_shock": by_parity(
        "tempo", "typical yearly surprise in the schedule's relative width", "log", (0.003, 0.016)
    ),
    "quantum_reversion": single(
        "tempo", "share of the quantum's distance from there closed a year", "logit", (0.04, 0.08)
    ),
    "quantum_drift": by_parity(
        "tempo", "further relative change in the intensities a year", "linear", (-0.003, 0.003)
    ),
    "quantum_shock": by_parity(
        "tempo", "typical yearly surprise in the intensities, relative", "log", (0.012, 0.06)
    ),
    "quantum_response": single(
        "tempo", "typical quantum surprises that come with one of γ", "linear", (-0.3, 0.3)
    ),
    "swing_persistence": Prior(
        "tempo",
        "share of a swing's pace that is left a year on",
        "logit",
        ((0.65, 0.85), (0.65, 0.85), (0.55, 0.75)),
        "path",
    ),
    "swing_gain": Prior(
        "tempo",
        "share of a surprise that goes on as a swing",
        "logit",
        ((0.02, 0.3), (0.02, 0.3), (0.02, 0.3)),
        "path",
    ),
    "parity_correlation": Prior(
        "tempo",
        "correlation of a year's surprises between parities",
        "logit",
        ((0.1, 0.7), (0.1, 0.7), (0.4, 0.85)),
        "path",
    ),
    "earliest_mean_age": single(
        "tempo", "mean age at birth that a move to earlier births slows toward", "log", (23, 26)
    ),
    "latest_mean_age": single(
        "tempo", "mean age at birth that postponement slows toward", "log", (34, 37)
    ),
    "tempo_late_rise": late_rise_prior("tempo"),
}
# Beyond these sizes a range is a slip, such as percent for shares, and forecasts overflow.
LARGEST = {
    "gamma_long_run": 0.9,
    "gamma_shock": 1,
    "delta_long_run": 0.1,
    "delta_shock": 0.1,
    "quantum_drift": 0.05,
    "quantum_shock": 0.25,
    "quantum_response": 3,
    "earliest_mean_age": 50,
    "latest_mean_age": 50,
    "tempo_late_rise": 0.2,
}
ASSUMPTIONS = COURSE_ASSUMPTIONS
