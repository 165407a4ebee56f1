"""Every level of fertility, and the years to 2100."""

import numpy as np
import pytest

import forecast
from forecast import histories
from forecast.datasets.simulation import simulate_population
from forecast.models.future.span import share_moved, share_realised
from forecast.models.registry import MODELS

SAMPLE = ("chain", "draw")
pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")


@pytest.fixture(scope="module")
def five_children():
    quantum = np.array([2.3, 2.3, 5.6, 11, 15.5])
    data = simulate_population(np.arange(1950, 2021), gamma=0, quantum=quantum, younger=6, seed=1)
    assert data.rates[-1].sum() == pytest.approx(5, abs=0.3)
    return data


def assert_no_jump(result, tolerance):
    last = result.data.rates[-1].sum()
    assert float(result.tfr[..., 0].median()) == pytest.approx(last, rel=tolerance)


def test_late_rates_rise_freely_by_a_little_and_never_by_more_than_their_room():
    ages, today = np.arange(15, 50), np.full(35, 0.002)
    wanted = today * np.geomspace(0.1, 300, 50)[None, :, None]
    had = (wanted * share_realised(wanted, today, ages, np.full((1, 1), 0.01)))[0]
    assert (np.diff(had, axis=0) > -1e-12).all()
    assert had[:, ages == 45].max() == pytest.approx(0.012)
    np.testing.assert_array_equal(had[:, ages < 33], wanted[0][:, ages < 33])
    small = wanted[0, :, 0] < 0.003
    np.testing.assert_allclose(
        had[small][:, ages <= 45], wanted[0, small][:, ages <= 45], rtol=0.002
    )


def test_a_schedule_moves_freely_at_first_and_ends_where_its_room_does():
    shift = np.array([0.1, -0.1]) * np.ones((1, 400, 1))
    moved = np.cumsum(shift * share_moved(shift, np.full((1, 1), 3), np.full((1, 1), 5)), axis=1)[0]
    np.testing.assert_allclose(moved[9], [1, -1], rtol=0.005)
    np.testing.assert_allclose(moved[-1], [5, -3], rtol=0.001)


@pytest.mark.parametrize(
    "path", ["panel/SWE.csv", "panel/USA.csv", "countries/KOR.csv", "countries/ITA.csv"]
)
def test_real_populations_stay_possible_to_2100(real_data, path):
    data = forecast.read(real_data / path)
    for fit in forecast.fit(data, seed=1, chains=2, draws=300, tune=200).members.values():
        result = fit.project(2100 - data.years[-1])
        late = result.asfr.sel(age=45).quantile(0.975, SAMPLE)
        assert late[29] <= 0.02
        assert late[-1] <= 0.04
        assert result.mean_age.quantile(0.975, SAMPLE).max() <= 39
        band = result.tfr.quantile([0.025, 0.975], SAMPLE)
        assert 0.3 <= band.min() < band.max() <= 3.2


@pytest.mark.parametrize(
    ("name", "least", "most"), [("NER", 1.3, 3), ("IND", 1.1, 2), ("MEX", 1.1, 2), ("CHN", 1, 2)]
)
def test_the_transition_runs_on_into_low_fertility(real_data, quick_fit, name, least, most):
    result = quick_fit(forecast.read(real_data / "world" / f"{name}.csv"), "ensemble").project(77)
    assert least <= result.tfr.sel(year=2100).median() <= most
    for member in result.members.values():
        assert_no_jump(member, 0.04)


@pytest.mark.parametrize("model", MODELS)
def test_no_model_jumps_from_five_children(five_children, quick_fit, model):
    tfr = (result := quick_fit(five_children, model).project(80)).tfr.median(SAMPLE)
    assert_no_jump(result, 0.025)
    assert abs(np.diff(np.log(tfr[:10]))).max() < 0.04
    assert 1.2 < tfr[-1] < 3


def test_at_high_fertility_the_default_is_the_papers_models_too(five_children, quick_fit):
    fit = quick_fit(five_children, "ensemble")
    tempo, pooled = (fit.members[name].project(20).tfr[..., -1] for name in ("tempo", "pooled"))
    assert fit.weights["pooled"] == 0
    assert float(tempo.median()) == pytest.approx(float(pooled.median()), rel=0.05)


@pytest.mark.parametrize("file", ["usa_nsfg_2002.csv", "mexico_enadid_2014.csv.gz"])
def test_no_member_jumps_from_a_survey(real_data, quick_fit, file):
    data = histories.tabulate(histories.read(real_data / "histories" / file)).data
    chance = data.births[-1].sum() ** -0.5  # the relative standard error of the last year's TFR
    for member in quick_fit(data, "ensemble").members.values():
        assert_no_jump(member.project(1), 0.04 + chance)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ({"tfr_long_run": (1.0, 1.2)}, {"tfr_long_run": (1.9, 2.2)}),
        ({"quantum_long_run": (1.1, 1.3)}, {"quantum_long_run": (2.0, 2.3)}),
        (
            {"progression_ratio": {0: (0.6, 0.64), 1: (0.55, 0.6)}},
            {"progression_ratio": {0: (0.92, 0.94), 1: (0.88, 0.92)}},
        ),
    ],
)
def test_one_belief_about_the_long_run_moves_every_member(quick_fit, low, high):
    fits = [quick_fit(forecast.example(), "ensemble", priors=one) for one in (low, high)]
    # The pooled model is blind to birth order.
    for name in MODELS.keys() - (["pooled"] if "progression_ratio" in low else []):
        lower, higher = (fit.members[name].project(50).tfr.median(SAMPLE) for fit in fits)
        assert higher[-1] - lower[-1] > 0.4, name
