"""Every chart. Each function draws on Matplotlib axes and returns them.

The charts of a forecast, a population projection and a fit make a new pyplot figure if they are
given no `ax`. Inside `with styled():`, figures of your own get the package's look.
"""

from forecast.charts.backtests import (
    plot_backtest_cases,
    plot_backtest_scores,
    plot_calibration,
    plot_past_fans,
)
from forecast.charts.cohorts import (
    plot_childlessness,
    plot_cohort_fit,
    plot_cohort_rates,
    plot_completed_fertility,
    plot_first_births,
    plot_parity_share,
    plot_progression_ratio,
)
from forecast.charts.comparisons import plot_models, plot_paths, plot_scenario
from forecast.charts.diagnostics import (
    plot_predictive,
    plot_predictive_ranks,
    plot_prior_posterior,
    plot_ranks,
)
from forecast.charts.dimensions import plot_contour_map, plot_dimension
from forecast.charts.fans import plot_age_schedule, plot_mean_age, plot_rates, plot_tfr
from forecast.charts.frailty import plot_model_comparison, plot_period_effects
from forecast.charts.parts.style import styled
from forecast.charts.periods import (
    plot_adjusted_tfr,
    plot_cumulated_intensities,
    plot_decomposition,
    plot_intensity_schedules,
    plot_lexis_surface,
    plot_stable_parities,
)
from forecast.charts.population import (
    plot_age_group,
    plot_dependency_ratios,
    plot_life_expectancy,
    plot_population,
    plot_pyramid,
    plot_school_age,
    plot_uncertainty_shares,
)
from forecast.charts.regions import plot_pooling, plot_ranking, plot_region
from forecast.charts.tempo import plot_tempo_effect, plot_tempo_path

__all__ = [
    "plot_adjusted_tfr",
    "plot_age_group",
    "plot_age_schedule",
    "plot_backtest_cases",
    "plot_backtest_scores",
    "plot_calibration",
    "plot_childlessness",
    "plot_cohort_fit",
    "plot_cohort_rates",
    "plot_completed_fertility",
    "plot_contour_map",
    "plot_cumulated_intensities",
    "plot_decomposition",
    "plot_dependency_ratios",
    "plot_dimension",
    "plot_first_births",
    "plot_intensity_schedules",
    "plot_lexis_surface",
    "plot_life_expectancy",
    "plot_mean_age",
    "plot_model_comparison",
    "plot_models",
    "plot_parity_share",
    "plot_past_fans",
    "plot_paths",
    "plot_period_effects",
    "plot_pooling",
    "plot_population",
    "plot_predictive",
    "plot_predictive_ranks",
    "plot_prior_posterior",
    "plot_progression_ratio",
    "plot_pyramid",
    "plot_ranking",
    "plot_ranks",
    "plot_rates",
    "plot_region",
    "plot_scenario",
    "plot_school_age",
    "plot_stable_parities",
    "plot_tempo_effect",
    "plot_tempo_path",
    "plot_tfr",
    "plot_uncertainty_shares",
    "styled",
]
