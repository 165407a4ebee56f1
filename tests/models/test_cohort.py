from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import forecast
from forecast import Change, FertilityData, WhatIf
from forecast.charts.cohorts import fitted_cohort
from forecast.models.cohort import COHORT
from forecast.models.cohort.evidence import observed_and_predicted, prepare
from forecast.models.settings import Settings, specify
from forecast.projection import PRINTED_TABLES, MartinelleTables, project_martinelle
from forecast.projection.martinelle_tables import INTERVALS

SAMPLE = ("chain", "draw")
AGES, YEARS = np.arange(15, 50), np.arange(1960, 2021)
RATIOS = [0.8, 0.7, 0.45, 0.25, 0.3]


def simulated(*, slope=0.015, autocorrelation=0.0, shock=0.0, tables=PRINTED_TABLES, seed=0):
    """Martinelle's cohorts, each with its own slope, times errors shared by calendar year."""
    rng = np.random.default_rng(seed)
    born = np.arange(YEARS[0] - AGES[-1], YEARS[-1] - AGES[0] + 1)
    slopes = np.broadcast_to(slope, born.shape)[:, None]
    cohorts = project_martinelle(
        AGES + 0.5, np.zeros((len(born), 35, 5)), 0, RATIOS, slope=slopes, tables=tables
    )
    rates = cohorts[YEARS[:, None] - AGES - born[0], AGES - AGES[0]]
    shocks = rng.normal(0, shock, (len(YEARS), 1)) + rng.normal(0, shock, (len(YEARS), 5))
    shocks[:, 0] = 0
    rates *= np.exp(lfilter([1], [1, -autocorrelation], shocks, axis=0))[:, None]
    women = np.full(rates.shape[:2], 500_000.0)
    return FertilityData(YEARS, AGES, rng.poisson(rates * 500_000), women, simulated=True)


@pytest.mark.parametrize(("slope", "autocorrelation"), [(0.01, 0.3), (0.02, 0.8)])
def test_known_parameters_are_recovered(quick_fit, slope, autocorrelation):
    data = simulated(slope=slope, autocorrelation=autocorrelation, shock=0.015)
    fit = quick_fit(data, "cohort", priors={"error_autocorrelation": (0.1, 0.95)})
    mean = {name: draws.mean(SAMPLE) for name, draws in fit.idata.posterior.items()}
    unfinished = mean["cohort_progression_ratio"].sel(
        cohort=[1985, 1990, 1995], parity=[0, 1, 2, 3]
    )
    # What a cohort ends at: its births so far, errors and all, and the schedule's births to come.
    schedule = project_martinelle(AGES + 0.5, np.zeros((35, 5)), 0, RATIOS, slope=slope)
    for cohort, found in zip([1985, 1990, 1995], unfinished.values, strict=True):
        so_far = np.trace(data.rates[cohort + AGES[0] - YEARS[0] :])
        births = so_far + schedule[YEARS[-1] - cohort - AGES[0] + 1 :].sum(axis=0)
        np.testing.assert_allclose(found, births[:4] / np.append(1, births[:3]), atol=0.02)
    assert mean["first_birth_slope"] == pytest.approx(slope, rel=0.1)
    assert mean["first_birth_ceiling"] == pytest.approx(0.2, abs=0.02)
    assert mean["error_autocorrelation"] == pytest.approx(autocorrelation, abs=0.2)


def test_a_populations_own_intervals_are_found():
    longer = PRINTED_TABLES.intervals * np.exp(0.15 * INTERVALS)
    truth = MartinelleTables(PRINTED_TABLES.progression, longer / longer.sum(-1, keepdims=True))

    def mean_interval(tables):
        return tables.intervals[0, 1] @ INTERVALS

    printed, true = mean_interval(PRINTED_TABLES), mean_interval(truth)
    same, moved = (
        mean_interval(prepare(simulated(tables=tables), specify(Settings(), COHORT)).extras.tables)
        for tables in (PRINTED_TABLES, truth)
    )
    assert true - printed > 0.8
    assert same == pytest.approx(printed, abs=0.05)
    assert (printed + true) / 2 < moved < true  # most of the way, but shrunk toward the prior


def test_equation_1_predicts_the_cohorts_that_it_made():
    cohort = observed_and_predicted(simulated(), specify(Settings(), COHORT), 1965).sel(
        order=[2, 3]
    )
    np.testing.assert_allclose(cohort.predicted, cohort.observed, atol=0.001)


def test_jagged_past_cohorts_leave_the_far_future_possible(quick_fit):
    data = simulated()
    born = data.years[:, None] - data.ages
    jagged = replace(
        data, births=data.births * np.where((born % 2) & (born < 1978), 0.8, 1)[..., None]
    )
    fit = quick_fit(jagged, "cohort")
    assert fit.idata.posterior["ratio_drift"].sel(parity=0).mean() > 0.2
    low, high = fit.project(60).tfr[..., -1].quantile([0.025, 0.975])
    assert 0.5 < low < high < 4.5


@pytest.mark.parametrize("seed", range(6))
def test_a_handful_of_births_a_year_can_be_forecast(quick_fit, seed):
    data = forecast.example()
    births = np.random.default_rng(seed).poisson(data.rates * 6)
    tiny = replace(data, births=births, exposure=np.full(data.exposure.shape, 6.0))
    tfr = quick_fit(tiny, "cohort").project(10).tfr
    assert 1 < tfr.median() < 3
    assert tfr.quantile(0.975) < 6


def test_cells_without_women_are_not_taken_for_births_put_off(quick_fit, small_fit):
    data = small_fit.data
    seen = ~((data.years[:, None] == 2024) & (abs(data.ages - 30) <= 2)) & (data.ages > 15)
    gaps = replace(data, births=data.births * seen[..., None], exposure=data.exposure * seen)
    result, whole = quick_fit(gaps, "cohort").project(30), small_fit.members["cohort"].project(30)
    assert result.tfr[..., 0].median() == pytest.approx(float(whole.tfr[..., 0].median()), abs=0.04)
    lost = set(whole.completed_fertility.cohort.values) - set(result.childlessness.cohort.values)
    assert lost == set(range(1992, 1997))


def test_cohorts_that_a_survey_never_saw_are_not_fitted():
    data = simulated()
    seen = data.years[:, None] - data.ages >= 1976
    survey = replace(data, births=data.births * seen[..., None], exposure=data.exposure * seen)
    # The youngest cohort, and a bend for each of 1977 to 1989.
    assert prepare(survey, specify(Settings(), COHORT)).inputs.sizes["contrast"] == 1 + 13
    assert fitted_cohort(survey) == 1976


def test_cohorts_end_at_their_drawn_ratios_and_never_below_their_births(small_fit):
    fit = small_fit.members["cohort"]
    result = fit.project(40, what_if=WhatIf("calm", noise=False))
    drawn = result.draws.progression_ratio.sel(cohort=slice(1980, 2015), parity=slice(3))
    np.testing.assert_allclose(
        result.progression_ratios.sel(cohort=drawn.cohort), drawn, atol=0.002
    )

    none = fit.project(40, what_if=WhatIf("none", [Change("progression_ratio", fix={1976: 0})]))
    so_far = np.trace(fit.data.rates[1990 + 15 - 1980 :])
    to_come = none.completed_fertility_by_order.sel(cohort=1990).values - so_far
    np.testing.assert_allclose(to_come[..., :-1], 0, atol=1e-6)
    assert to_come[..., -1].min() >= 0  # the open parity has no ratio to fix
    # Only the women who already have four children go on: their share of all who would have.
    usual = result.completed_fertility_by_order.sel(cohort=1990).mean(SAMPLE).values
    expected = (usual[-1] - so_far[-1]) * so_far[-2] / usual[-2]
    assert to_come[..., -1].mean() == pytest.approx(expected, rel=0.15)


def test_a_fixed_ratio_sets_in_with_the_births_to_come(small_fit):
    what_if = WhatIf("more childless", [Change("progression_ratio", fix=0.6, parities=[0])])
    childless = small_fit.project(40, what_if=what_if).childlessness.mean(SAMPLE)
    plain = small_fit.project(40).childlessness.mean(SAMPLE)
    np.testing.assert_allclose(childless.sel(cohort=[2009, 2015]), 0.4, atol=0.003)
    rise = (childless - plain).sel(cohort=[1978, 1992, 2000]).values
    assert abs(rise[0]) < 0.003 < rise[1] < rise[2]
