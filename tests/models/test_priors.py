from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import forecast
from forecast import InputError, Priors
from forecast.models.beliefs import starting_priors
from forecast.models.settings import Settings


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


def test_with_two_orders_the_open_paritys_default_covers_all_later_births():
    closed = starting()["progression_ratio"].median(5)
    later = closed[1] * (1 + closed[2] * (1 + closed[3] / (1 - closed[4])))
    share = starting(2)["progression_ratio"].median(2)[1]
    assert share / (1 - share) == pytest.approx(later, rel=0.05)
    assert starting(2, progression_ratio={1: (0.2, 0.3)})["progression_ratio"].ranges[1] == (
        0.2,
        0.3,
    )


def test_a_long_run_belief_is_passed_on_but_overrules_no_other():
    passed = starting(tfr_long_run=(1.0, 2.0))
    assert passed["tfr_long_run"].ranges == ((1.0, 2.0),)
    assert passed["quantum_long_run"].ranges == passed["cohort_long_run"].ranges == ((1.06, 2.12),)
    both = starting(tfr_long_run=(1.0, 2.0), quantum_long_run=(1.5, 1.6))
    assert (both["tfr_long_run"].ranges, both["quantum_long_run"].ranges) == (
        ((1, 2),),
        ((1.5, 1.6),),
    )


def test_sure_progression_ratios_are_a_belief_in_their_completed_fertility():
    ratios = {0: 0.8, 1: 0.5, 2: 0.5, 3: 0.5, 4: 0.5}  # 0.8 + 0.4 + 0.2 + 0.1 + 0.1 children
    priors = starting(progression_ratio={p: (one - 1e-4, one + 1e-4) for p, one in ratios.items()})
    for name in ("cohort_long_run", "quantum_long_run"):
        np.testing.assert_allclose(priors[name].ranges, 1.6, atol=0.002)


def test_without_a_belief_only_the_progression_ratios_depend_on_the_data():
    assert {name for name, prior in starting().items() if prior != Priors()[name]} == {
        "progression_ratio"
    }
