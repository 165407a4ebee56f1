import numpy as np
import pytest

import forecast
from forecast import Change, InputError, WhatIf
from forecast.datasets.simulation import simulate_population
from forecast.models.course.expected import adjusted_schedule, levelled
from forecast.models.course.start import start_of
from forecast.models.what_if import BUILT_IN
from forecast.projection import project_kohler_ortega

SAMPLE = ("chain", "draw")


@pytest.mark.parametrize(("gamma", "delta"), [(0.15, 0.004), (-0.05, -0.003)])
def test_known_gamma_and_delta_are_recovered(quick_fit, gamma, delta):
    # The first year is still stable, so the births before the data are seeded rightly.
    on = (np.arange(1990, 2021) > 1990)[:, None]
    data = simulate_population(
        np.arange(1990, 2021), gamma=gamma * on, delta=delta * on, women=2e7, younger=1.5, seed=1
    )
    posterior = quick_fit(data, "tempo").idata.posterior
    for name, truth, tolerance in (("gamma", gamma, 0.025), ("delta", delta, 0.0015)):
        found = posterior[name].sel(year=2020, parity=[0, 1, 2]).mean(SAMPLE)
        np.testing.assert_allclose(found, truth, atol=tolerance)


def test_the_prior_on_the_long_run_quantum_moves_the_far_future(quick_fit):
    low, high = (
        quick_fit(forecast.example(), "tempo", priors={"quantum_long_run": ends})
        .project(30)
        .tfr.median(SAMPLE)
        for ends in ((1.1, 1.15), (2.1, 2.2))
    )
    assert high[-1] - low[-1] > 0.3
    assert abs(high[0] - low[0]) < 0.05


@pytest.mark.parametrize("fix", [0, "jump-off"])
def test_built_in_scenarios_without_noise_are_the_deterministic_projection(small_fit, fix):
    name = "postponement stops" if fix == 0 else "postponement continues"
    changes = [*BUILT_IN[name].changes, Change("quantum", fix=1)]
    result = small_fit.members["tempo"].project(20, what_if=WhatIf(name, changes, noise=False))

    start = start_of(small_fit.data)
    gamma, delta = levelled(start.trends[-1])
    going_on = np.full((20, 1), fix != 0)
    expected = project_kohler_ortega(
        start.ages,
        adjusted_schedule(start, gamma, delta),
        start.jump_off.shares,
        gamma=going_on * gamma,
        delta=going_on * delta,
    )
    # The draws are worked out in single precision.
    np.testing.assert_allclose(result.asfr_by_order[1, 7], expected.rates, rtol=2e-5, atol=1e-8)


def test_a_what_if_leaves_the_rest_uncertain_and_meets_the_same_shocks(small_fit):
    tempo = small_fit.members["tempo"]
    plain = tempo.project(12).draws
    changes = [
        Change("quantum", shift={2028: -0.2}, parities=[0]),
        Change("delta", fix={2026: 0.0, 2030: 0.004}),
    ]
    changed = tempo.project(12, what_if=WhatIf("fewer first births", changes)).draws
    factor = (changed.quantum / plain.quantum).mean(SAMPLE)
    np.testing.assert_allclose(factor.sel(year=[2026, 2028, 2036], parity=0), [0.9, 0.8, 0.8])
    np.testing.assert_allclose(factor.sel(parity=1), 1)
    np.testing.assert_allclose(changed.delta.sel(year=2028), 0.002)
    np.testing.assert_array_equal(changed.gamma, plain.gamma)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Change("gama", fix=0), "no such path"),
        (lambda: Change("gamma"), "either `fix` or `shift`"),
        (lambda: Change("gamma", fix=10), "not a number from"),
        (lambda: Change("progression_ratio", fix="jump-off"), "not a number from"),
        (lambda: WhatIf("x", [Change("gamma", fix={2000: 0})]), "not a forecast year"),
        (lambda: WhatIf("x", [Change("gamma", fix=0, parities=[5])]), "choose from 0 to 4"),
        (lambda: Change("gamma", fix=0, start=2030.5), "not a year"),
        (
            lambda: Change("gamma", fix={2030: 0}, start=2035),
            "a value for 2030, and starts in 2035",
        ),
        (lambda: WhatIf("x", [Change("gamma", fix=0, start=2020)]), "not a forecast year"),
        (lambda: WhatIf("x", Change("gamma", fix=0)), "no list of Change"),
        (lambda: Change("gamma", fix=0, parities=0), "no list"),
        (lambda: [Change("gamma", fix=0)], "or make a WhatIf"),
        (lambda: "postponement ends", "none is built in"),
    ],
)
def test_bad_what_ifs_are_named(small_fit, make, message):
    with pytest.raises(InputError, match=message):
        small_fit.members["tempo"].project(5, what_if=make())
