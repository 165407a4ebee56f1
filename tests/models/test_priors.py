from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import forecast
from forecast import InputError, Priors
from forecast.models.beliefs import starting_priors
from forecast.models.settings import Settings

LONG_RUNS = ("tfr_long_run", "quantum_long_run", "cohort_long_run")


def test_a_range_holds_95_percent():
    mean, sd = Priors(gamma_persistence=(0.5, 0.9))["gamma_persistence"].normal(5)
    np.testing.assert_allclose(stats.norm(mean, sd).cdf(logit([0.5, 0.9])), [0.025, 0.975], 1e-5)


def test_one_parity_can_be_replaced():
    ranges = Priors(progression_ratio={1: (0.5, 0.6)})["progression_ratio"].ranges
    assert ranges[1] == (0.5, 0.6)
    assert ranges[0] == Priors()["progression_ratio"].ranges[0]


def test_priors_print_and_go_through_plain_data():
    priors = Priors(swing_gain={"delta": [0.1, 0.2]})
    assert Priors(**priors.to_dict()) == priors != Priors()
    assert "swing_gain[delta]" in repr(priors)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"gama_shock": (1, 2)}, "Did you mean gamma_shock"),
        ({"gamma_shock": {7: (1, 2)}}, r"gamma_shock\.7: there is no such parity"),
        ({"gamma_shock": 0.1}, "is not a range"),
        ({"gamma_shock": ("a", "b")}, "is not a range"),
        ({"gamma_shock": (0, 1)}, "both above 0"),
        ({"progression_ratio": (70, 90)}, "between 0 and 1"),
        ({"quantum_shock": (1.2, 6)}, "write 5% as 0.05"),
        ({"quantum_drift": (0.1, -0.1)}, "low before high"),
        ({"quantum_drift": (0, np.nan)}, "finite"),
    ],
)
def test_bad_ranges_are_named(ranges, message):
    with pytest.raises(InputError, match=message):
        Priors(**ranges)


def starting(orders=5, **ranges):
    data = forecast.example()
    births = np.dstack([data.births[..., : orders - 1], data.births[..., orders - 1 :].sum(-1)])
    return starting_priors(replace(data, births=births), Settings(priors=Priors(**ranges)))


def test_with_fewer_orders_the_open_paritys_default_covers_all_later_births():
    closed = starting()["progression_ratio"].median(5)
    later = closed[1] * (1 + closed[2] * (1 + closed[3] / (1 - closed[4])))
    fewer = starting(3)["progression_ratio"].median(3)
    assert fewer[1] / (1 - fewer[2]) == pytest.approx(later, rel=0.05)
    assert starting(2, progression_ratio={1: (0.2, 0.3)})["progression_ratio"].ranges[1] == (
        0.2,
        0.3,
    )


@pytest.mark.parametrize("name", LONG_RUNS)
def test_the_long_run_is_one_under_each_of_its_names(name):
    passed = starting(**{name: (1.0, 2.0)})
    assert {passed[one].ranges for one in LONG_RUNS} == {((1.0, 2.0),)}


def test_two_beliefs_about_the_long_run_are_averaged_with_a_warning():
    with pytest.warns(forecast.ForecastWarning, match="Their mean is used: 1.2 to 2"):
        both = starting(tfr_long_run=(1.0, 2.0), quantum_long_run=(1.44, 2.0))
    assert both["tfr_long_run"].ranges == ((1.2, 2.0),)


def test_a_volatility_sets_the_shocks_that_are_not_stated():
    calm, stormy = (
        starting(tfr_volatility=ends, quantum_shock={1: (0.01, 0.02)})["quantum_shock"].ranges
        for ends in ((0.5, 1), (1, 2))
    )
    assert calm[1] == stormy[1] == (0.01, 0.02)
    np.testing.assert_allclose(np.divide(stormy[0], calm[0]), 2, rtol=0.01)


def test_without_a_belief_only_the_learnt_priors_depend_on_the_data():
    changed = {name for name, prior in starting().items() if prior != Priors()[name]}
    assert changed == {
        "progression_ratio",
        "gamma_shock",
        "delta_shock",
        "quantum_shock",
        *LONG_RUNS,
    }
