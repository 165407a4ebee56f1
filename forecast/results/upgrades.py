"""The record of a result saved in an earlier format, as today's format would have it."""

from typing import Any

# Format 1 has no assumptions of its own: its forecasts were all made with these.
_ASSUMED_IN_FORMAT_1 = {
    "slump_chance": 0.02,
    "slump_depth": 0.4,
    "slump_years": 5,
    "age_shock_persistence": 0.7,
    "tempo_age_shock": 0.006,
    "volatility_memory": 0.85,
    "detail_memory": 0.7,
    "cohort_age_shock": 0.012,
    "error_inflation": 1.3,
    "drift_floor": 0.5,
    "ratio_walk_limit": 1.2,
    "young_cohort_steps": 3.0,
    "completion_shock": 0.06,
    "completion_trend_persistence": 0.82,
    "ratio_correlation": 0.8,
    "reference_weight": 0,
}


def upgraded(record: dict[str, Any], version: int) -> dict[str, Any]:
    """The record with what later formats have added."""
    if version < 2:
        record["settings"]["assumptions"] = dict(_ASSUMED_IN_FORMAT_1)
    return record
