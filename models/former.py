"""Priors and assumptions that something else has replaced. Programs may still state them."""

from dataclasses import replace

from forecast.models.future.slumps import SLUMPS
from forecast.models.parameters import Assumption
from forecast.models.pooled import POOLED

LONG_RUN = "tfr_long_run"
# Postponement ends in the long run, and the TFR, the quantum and completed fertility then agree.
LONG_RUN_IN = {"tempo": "quantum_long_run", "cohort": "cohort_long_run"}
OTHER_LONG_RUNS = {
    name: replace(POOLED.priors[LONG_RUN], model="", meaning=f"another name for {LONG_RUN}")
    for name in LONG_RUN_IN.values()
}
# Each is `age_shock` in one model, and the pooled model's also in the others.
# Like the others here, it acts only where it is not its default.
AGE_SHOCKS = {
    f"{model}_age_shock": Assumption(usual, (0, 0.1), f"age_shock, in the {model} model")
    for model, usual in {"tempo": 0.006, "cohort": 0.012, "pooled": 0.004}.items()
}
FORMER_ASSUMPTIONS = {
    **SLUMPS,
    **AGE_SHOCKS,
    "volatility_memory": Assumption(
        0.85, (0, 1), "share of a population's unusual calm or storm that is left a year on"
    ),
    "completion_shock": Assumption(0.06, (0.001, 0.3), "scales the errors of equation 1"),
    "young_cohort_steps": Assumption(3.0, (0.1, 10), "scales the cohorts' own departures"),
    "drift_floor": Assumption(
        0.5, (0, 0.975), "quantile of its posterior below which ratio_drift does not lie"
    ),
    "ratio_walk_limit": Assumption(
        1.2, (0.01, 5), "log odds by which a cohort departs from the course at most"
    ),
}
