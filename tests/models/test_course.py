"""The one course: the default forecast obeys its priors, and has no shapes of the method's own."""

import numpy as np
import pytest

import forecast
from forecast import ForecastWarning, WhatIf
from forecast.demography.tables import follow_table
from forecast.models.course import ratios
from forecast.models.course.errors import all_order_errors
from forecast.models.course.expected import expected_of
from forecast.models.course.start import start_of
from forecast.models.reference.course import Course, course_of, usual_long_run
from forecast.models.reference.history import history_of
from forecast.models.reference.reference import shipped

SAMPLE = ("chain", "draw")
EXAMPLE = forecast.example()
CALM = WhatIf("calm", noise=False)


@pytest.fixture(scope="module")
def finland(real_data):
    return forecast.read(real_data / "panel" / "FIN.csv")


def pair(quick_fit, name, low, high, data=EXAMPLE, horizon=40):
    fits = (quick_fit(data, "ensemble", priors={name: ends}) for ends in (low, high))
    return [fit.project(horizon) for fit in fits]


def test_every_default_draw_is_kohler_and_ortegas_or_martinelles(small_result):
    assert set(np.unique(small_result.draws.member)) == {"tempo", "cohort"}
    assert small_result.draws.gamma.notnull().all()


@pytest.mark.parametrize("ratio", [0.65, 0.85])
def test_a_first_birth_ratio_holds_in_finlands_draws(quick_fit, finland, ratio):
    prior = {"progression_ratio": {0: (ratio - 0.01, ratio + 0.01)}}
    result = quick_fit(finland, "ensemble", priors=prior).project(40)
    for part in (result, *result.members.values()):
        assert (abs(part.childlessness.sel(cohort=2010) - (1 - ratio)) < 0.05).mean() >= 0.75


def test_a_later_ratio_holds_and_leaves_first_births_alone(quick_fit):
    low, high = pair(quick_fit, "progression_ratio", {1: (0.54, 0.56)}, {1: (0.84, 0.86)})
    for result, ratio in ((low, 0.55), (high, 0.85)):
        drawn = result.progression_ratios.sel(cohort=2009, parity=1)
        np.testing.assert_allclose(drawn.quantile([0.05, 0.95]), ratio, atol=0.02)
    childless = [float(one.childlessness.sel(cohort=2009).median()) for one in (low, high)]
    assert childless[0] == pytest.approx(childless[1], abs=0.015)


def test_the_ratios_posterior_is_what_the_forecast_has():
    fit = forecast.fit(EXAMPLE, seed=1)  # the tails of a small fit are too rough to tell
    levels, drawn = [0.1, 0.5, 0.9], fit.project(35).progression_ratios.sel(cohort=2009)
    shown = fit.idata.posterior["progression_ratio"].sel(parity=drawn.parity)
    np.testing.assert_allclose(
        drawn.quantile(levels, SAMPLE), shown.quantile(levels, SAMPLE), atol=0.035
    )


def test_lasting_postponement_lowers_finlands_tfr_and_raises_its_mean_age(quick_fit, finland):
    ends, lasts = pair(quick_fit, "gamma_long_run", (-0.01, 0.01), (0.19, 0.21), finland, 23)
    for before, after in [(ends, lasts), (ends.members["cohort"], lasts.members["cohort"])]:
        assert after.tfr.sel(year=2035).median() < before.tfr.sel(year=2035).median() - 0.04
        assert after.mean_age[..., -1].median() >= before.mean_age[..., -1].median() + 0.8


def test_gamma_heads_for_its_prior_and_the_past_stays(quick_fit):
    ends, lasts = pair(quick_fit, "gamma_long_run", (-0.001, 0.001), (0.099, 0.101), horizon=20)
    apart = (lasts.draws.gamma - ends.draws.gamma).sel(parity=0).median(SAMPLE)
    np.testing.assert_allclose(apart[[4, 9]], 0.1 * (1 - 0.95 ** np.array([5, 10])), atol=0.008)
    past = [one.fit.idata.posterior["gamma"].mean(SAMPLE) for one in (ends, lasts)]
    np.testing.assert_allclose(*past, atol=1e-6)


def test_a_prior_on_delta_spreads_births_over_the_ages(quick_fit):
    def spread(result):
        rates = result.asfr.isel(year=-1)
        squares = (rates.age + 0.5 - result.mean_age.isel(year=-1)) ** 2
        return float(np.sqrt((rates * squares).sum("age") / rates.sum("age")).median())

    narrow, wide = pair(quick_fit, "delta_long_run", (-0.006, -0.004), (0.004, 0.006), horizon=25)
    assert spread(wide) > 1.1 * spread(narrow)


def test_a_steeper_slope_brings_the_cohort_models_first_births_forward(quick_fit, small_fit):
    flat, steep = pair(quick_fit, "first_birth_slope", (0.008, 0.0081), (0.02, 0.0202))
    later, earlier = (one.mean_age_by_order.sel(year=2050, order=1) for one in (flat, steep))
    is_cohort = flat.draws.member == "cohort"
    assert (later - earlier).where(is_cohort).mean() > 1.5
    assert abs((later - earlier).where(~is_cohort).mean()) < 0.1
    share = f"{small_fit.weights['cohort']:.0%}"
    assert f"{share} of the draws obey first_birth_slope, error_autocorrelation" in repr(flat)


def test_more_autocorrelation_makes_the_errors_in_second_births_last(quick_fit):
    def persistence(result):
        second = result.members["cohort"].tfr_by_order.sel(order=2)
        change = np.diff(np.log(second.values[..., 10:30]), axis=-1).reshape(-1, 19)
        change -= change.mean(axis=0)
        return np.corrcoef(change[:, 1:].ravel(), change[:, :-1].ravel())[0, 1]

    brief, lasting = pair(quick_fit, "error_autocorrelation", (0.1, 0.11), (0.9, 0.91))
    assert persistence(lasting) > persistence(brief) + 0.1


@pytest.mark.parametrize("path", ["countries/AUT.csv", "countries/SWE.csv", "panel/FIN.csv"])
def test_a_population_near_1_4_gets_most_of_the_way_to_its_long_run(real_data, path):
    # All the default's draws: with 200, the median's Monte Carlo error is 0.02.
    data = forecast.read(real_data / path)
    fit = forecast.fit(data, seed=1, priors={"tfr_long_run": (1.68, 1.72)})
    assert 1.58 <= fit.project(38).tfr[..., -1].median() <= 1.78


def test_no_expected_tfr_turns_after_the_last_years_run_has_ended(real_data):
    learnt = shipped().parameters
    for path in sorted((real_data / "countries").glob("*.csv")):
        course = course_of(learnt, history_of(forecast.read(path)), 80)
        tfr = np.exp(course.start + course.tfr)[4:]
        rises, falls = (np.maximum(sign * np.diff(tfr), 0).sum() for sign in (1, -1))
        assert min(rises, falls) < 0.03, path.stem


def test_the_parities_add_up_to_the_reference_in_the_long_run():
    start, learnt = start_of(EXAMPLE), shipped().parameters
    long_run = np.exp(usual_long_run(learnt, start.history))
    expected = expected_of(start, learnt, long_run, 90)
    tfr = expected.rates.sum(axis=(1, 2))
    np.testing.assert_allclose(tfr, start.rates.sum() * np.exp(expected.course.tfr), rtol=0.04)
    assert tfr[-1] == pytest.approx(long_run, rel=0.01)


def test_nigers_trajectories_look_like_histories(real_data, quick_fit):
    tfr = (
        quick_fit(forecast.read(real_data / "world" / "NER.csv"), "ensemble").project(77).tfr.values
    )
    assert ((tfr[..., 5:] - tfr[..., :-5]).max(axis=-1) > 0.5).mean() < 0.05
    assert tfr.max() < 8.8


def test_the_models_agree_on_japans_age_at_first_birth(real_data, quick_fit):
    fit = quick_fit(forecast.read(real_data / "panel" / "JPN.csv"), "ensemble")
    tempo, cohort = (
        fit.members[name].project(41, what_if=CALM).mean_age_by_order.sel(year=2050, order=1)
        for name in ("tempo", "cohort")
    )
    assert float(cohort.median()) == pytest.approx(float(tempo.median()), abs=0.4)


def test_childlessness_is_no_mere_echo_of_completed_fertility(small_fit):
    result = small_fit.project(35)
    both = [
        one.sel(cohort=2005).values.ravel()
        for one in (result.childlessness, result.completed_fertility)
    ]
    assert -0.92 < np.corrcoef(both)[0, 1] < -0.4


def test_a_longer_forecast_begins_as_a_shorter_one(small_fit):
    short, long = (small_fit.project(horizon).tfr[..., :5] for horizon in (5, 45))
    np.testing.assert_allclose(short, long, atol=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_cohorts_are_followed_as_the_fertility_table_follows_them(seed):
    intensities = np.random.default_rng(seed).uniform(0, 0.6, (3, 1, 35, 4))
    found = ratios.births_to_come(np.eye(4)[:1], intensities)
    np.testing.assert_allclose(found, follow_table(intensities, 0, "midyear")[1], atol=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_intensities_are_scaled_to_any_ratios_within_reach(seed):
    rng, shares = np.random.default_rng(seed), np.eye(4)[:1]
    intensities = rng.uniform(0, 0.15, (6, 1, 35, 4))
    ramp, wanted = np.ones((1, 35, 4)), rng.uniform(-1.5, 1.5, (6, 1, 4))
    scaled = intensities * np.exp(ratios.scaling_for(wanted, shares, intensities, ramp, 5))[:, None]
    totals = follow_table(scaled, 0, "midyear")[1].sum(axis=-2)
    np.testing.assert_allclose(ratios.to_log_odds(totals), wanted, atol=0.01)


def test_a_prior_that_the_data_overrule_is_named(quick_fit, tmp_path):
    message = "The data overrule the prior first_birth_slope: it is 0.05 to 0.2"
    with pytest.warns(ForecastWarning, match=message):
        fit = quick_fit(EXAMPLE, "ensemble", priors={"first_birth_slope": (0.05, 0.2)})
    fit.project(2).save(tmp_path / "forecast.nc")
    assert message in repr(forecast.load(tmp_path / "forecast.nc"))


def test_a_prior_that_does_nothing_is_named(quick_fit):
    with pytest.warns(ForecastWarning, match="first_birth_slope does not move this forecast"):
        quick_fit(EXAMPLE, "tempo", priors={"first_birth_slope": (0.01, 0.02)})


def test_a_limit_that_binds_in_most_draws_is_named(quick_fit, small_result):
    assert "Warning" not in repr(small_result)
    fit = quick_fit(EXAMPLE, "ensemble", priors={"gamma_long_run": (0.39, 0.41)})
    with pytest.warns(ForecastWarning, match="of the draws, the mean age at birth is held back"):
        result = fit.project(40)
    assert "latest_mean_age" in repr(result)


def test_a_stated_limit_on_the_mean_age_holds_the_course_back_too(quick_fit, finland):
    fit = quick_fit(finland, "tempo", priors={"latest_mean_age": (32, 32.5)})
    for target in (None, {2040: 1.5}):
        with pytest.warns(ForecastWarning, match="held back"):
            mean_age = fit.project(60, target=target).mean_age.isel(year=-1)
        assert 31.5 < mean_age.median() < 32.6
        assert (mean_age > 33).mean() < 0.25


def test_a_long_run_that_is_changed_in_a_fits_priors_holds(quick_fit, small_fit):
    priors = small_fit.priors.to_dict() | {"tfr_long_run": (1.68, 1.72)}
    fit = quick_fit(EXAMPLE, "tempo", priors=priors)
    assert fit.priors["tfr_long_run"].ranges[0] == (1.68, 1.72)
    expected = fit.project(120).draws.expected_tfr.isel(year=-1)
    np.testing.assert_allclose(expected, 1.7, atol=0.08)


def test_the_pooled_model_follows_a_condition_and_a_target(small_fit, small_result):
    event = forecast.Event("tfr", year=2040, above=1.2)
    with pytest.warns(ForecastWarning, match="draws"):
        pooled = small_result.given(event).members.get("pooled")
    assert pooled.fit.model == "pooled"
    assert pooled.tfr.sel(year=2040).min() > 1.2
    pooled = small_fit.project(20, target={2040: 1.9}).members["pooled"]
    assert float(pooled.tfr.sel(year=2040).median()) == pytest.approx(1.9, abs=0.01)
    assert small_result.variant(1.5).members.get("pooled") is None


def test_the_fan_keeps_widening_only_while_a_transition_is_unfinished():
    def spreads(tfr):
        years, end = np.arange(1, 141), np.log(min(tfr, 1.5) / tfr)
        course = Course(np.log(tfr), 0.4, end * (1 - 0.95**years), None, 0.0 * years)
        rng, usual = np.random.default_rng(1), np.ones((2000, 2))
        errors = all_order_errors(shipped().parameters, course, usual, {}, rng)[..., 0]
        return np.diff(np.quantile(errors, [0.25, 0.75], axis=0), axis=0)[0, [14, 39, -1]]

    (early, later, settled), low = spreads(2.8), spreads(1.4)
    assert later / early == pytest.approx(np.sqrt(40 / 15), rel=0.1)
    assert settled == pytest.approx(low[-1], rel=0.1)
    assert low[1] < 0.6 * later
