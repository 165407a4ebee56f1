"""Learning a reference, on simulated populations whose laws are known."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

import forecast
from forecast import FertilityData, InputError, Reference
from forecast.models.pooled.priors import PRIORS, learnt_ranges
from forecast.models.reference import long_run
from forecast.models.reference.course import course_of, expected_changes
from forecast.models.reference.history import history_of
from forecast.models.reference.reference import SHIPPED, shipped
from forecast.models.reference.terms import terms_of

pytestmark = pytest.mark.xdist_group("reference")
AGES, YEARS = np.arange(15, 50), np.arange(1960, 2021)
TREND_LEFT, SHOCK, SPREAD, POSTPONEMENT = 0.6, 0.012, 0.5, 0.06
VOLATILITIES = np.exp(SPREAD * stats.norm.ppf((np.arange(60) + 0.5) / 60))


def population(volatility, seed):
    """The TFR's yearly change is autoregressive, and births are put off at a steady pace."""
    rng = np.random.default_rng(seed)
    changes = lfilter([1], [1, -TREND_LEFT], SHOCK * volatility * rng.standard_t(5, len(YEARS)))
    mean_age = rng.uniform(25, 28) + POSTPONEMENT * (YEARS - YEARS[0])
    schedule = stats.norm.pdf(AGES + 0.5, mean_age[:, None], 5)
    rates = 1.7 * np.exp(changes.cumsum())[:, None] * schedule / schedule.sum(1, keepdims=True)
    women = np.full(rates.shape, 1e8)
    births = (rates * women)[..., None]
    return FertilityData(YEARS, AGES, births, women, name=f"Land {seed}", simulated=True)


@pytest.fixture(scope="module")
def populations():
    return [population(volatility, seed) for seed, volatility in enumerate(VOLATILITIES)]


@pytest.fixture(scope="module")
def reference(populations):
    return forecast.learn(populations, seed=1)


def test_the_known_persistence_of_trends_is_recovered(reference):
    last, expected = [], []
    for seed in range(100, 110):  # populations that it has not seen
        history = history_of(data := population(1, seed))
        last.append(np.diff(np.log(data.rates.sum(axis=(1, 2))))[14:])
        found = expected_changes(reference.parameters, terms_of(history), history.recent[:, 0])
        expected.append(found[15:, :3, 0])
    slopes = np.polyfit(np.concatenate(last), np.concatenate(expected), 1)[0]
    np.testing.assert_allclose(slopes, np.cumsum(TREND_LEFT ** np.arange(1, 4)), rtol=0.2)


def test_the_known_postponement_is_recovered(reference):
    data = population(1, 100).until(2000)
    result = forecast.fit(data, "pooled", reference=reference, seed=1).project(15)
    moved = float(result.mean_age[..., -1].median() - result.mean_age[..., 4].median())
    assert moved == pytest.approx(10 * POSTPONEMENT, abs=0.1)


def test_the_known_volatilities_are_recovered(reference):
    learnt = reference.parameters.sel(kind="tfr", series="TFR")
    np.testing.assert_allclose(learnt["yearly_surprise"].sel(level=[1.3, 2.1]), SHOCK, rtol=0.15)
    assert float(learnt["volatility_spread"]) == pytest.approx(SPREAD, abs=0.1)
    own = reference.populations["tfr_volatility"]
    assert np.corrcoef(np.log(own), np.log(VOLATILITIES))[0, 1] > 0.85


def test_the_long_runs_solution_is_that_of_its_equation():
    def pull(_, distance):
        return long_run.yearly_pull(distance, 0.05, 0.016)

    starts = np.array([-0.6, 0.1, 1.6])
    solved = solve_ivp(pull, (0, 70), starts, rtol=1e-9).y[:, -1]
    np.testing.assert_allclose(long_run.distance_after(starts, 70, 0.05, 0.016), solved, atol=1e-5)


def test_a_known_transition_is_recovered():
    rng = np.random.default_rng(0)
    start, years = np.log(rng.uniform(1, 8, 3000)), rng.choice([10, 20, 30], 3000)
    end = np.log(1.5) + long_run.distance_after(start - np.log(1.5), years, 0.04, 0.02)
    found = long_run.learn_long_run(start, years, rng.normal(end, 0.1), np.ones(3000))
    np.testing.assert_allclose(found, [1.5, 0.04, 0.02], rtol=0.08)


def test_a_saved_reference_comes_back_and_says_what_it_was_learnt_from(reference, tmp_path):
    reference.save(tmp_path / "reference.nc")
    loaded = Reference.load(tmp_path / "reference.nc")
    xr.testing.assert_identical(loaded.parameters, reference.parameters)
    assert "60 populations, some or all simulated, in 1960-2020" in repr(loaded)
    assert "Land 59" in " ".join(repr(loaded).split())
    with h5py.File(tmp_path / "reference.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match="newer release"):
        Reference.load(tmp_path / "reference.nc")


def test_a_result_carries_its_reference(reference, quick_fit, tmp_path):
    result = quick_fit(population(1, 100), "pooled", reference=reference).project(5)
    result.save(tmp_path / "forecast.nc")
    fit = forecast.load(tmp_path / "forecast.nc").fit
    assert fit.settings.reference.description == reference.description
    xr.testing.assert_identical(fit.project(5).draws, result.draws)
    with pytest.raises(InputError, match="reference"):
        Reference.load(tmp_path / "forecast.nc")


def test_a_level_that_the_reference_has_not_seen_is_warned_of(reference):
    data = population(0.1, 100)
    high = replace(data, births=data.births * 5)
    with pytest.warns(forecast.ForecastWarning, match="beyond its experience"):
        forecast.fit(high, reference=reference, seed=1)


def test_a_reference_of_format_1_opens_and_expects_what_it_did():
    """The file is never remade: it stands for what users have on their disks."""
    saved = Reference.load(Path(__file__).parents[1] / "saved" / "reference_format_1.nc")
    assert list(saved.populations.index) == [f"Land {seed}" for seed in range(5)]
    history = history_of(population(1, 100))
    found = expected_changes(saved.parameters, terms_of(history), history.recent[:, 0])[-1, :, 0]
    np.testing.assert_allclose(found, [-0.0008876, -0.0013341, -0.002307], atol=1e-6)
    assert np.isfinite(course_of(saved.parameters, history, 20).groups).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda all: all[:2], "2 populations are too few"),
        (lambda all: all[0], "the populations are a FertilityData"),
        (lambda all: [*all, all[0]], "two populations are called 'Land 0'"),
        (lambda all: {"a": all[0], "b": "b.csv"}, "learn, b: the data are a str"),
        (lambda all: [*all[1:], all[0].until(1965)], "Land 0: it has 6 years"),
    ],
)
def test_what_cannot_be_learnt_from_is_refused(populations, change, message):
    with pytest.raises(InputError, match=message):
        forecast.learn(change(populations[:4]))


def test_the_shipped_reference_is_small_credited_and_gives_the_default_priors():
    assert SHIPPED.stat().st_size < 1e6
    assert "Human Fertility Database" in repr(shipped())
    assert "United Nations" in repr(shipped())
    high = replace(data := population(1, 100), births=data.births * 3)  # has no long run of its own
    for name, ends in learnt_ranges(shipped(), history_of(high)).items():
        assert PRIORS[name].ranges == (ends,)


def test_the_documented_script_remakes_the_shipped_reference(real_data):
    from scripts.shipped_reference import by_order, populations

    again = forecast.learn(
        populations(real_data / "countries", real_data / "world"),
        by_order=by_order(real_data / "panel"),
    )
    for name in (
        "tfr_coefficients",
        "schedule_coefficients",
        "typical_error",
        "long_run_tfr",
        "parity_coefficients",
    ):
        xr.testing.assert_allclose(again.parameters[name], shipped().parameters[name], atol=1e-4)
