from dataclasses import replace

import numpy as np
import pytest

import forecast
from forecast.models.former import FORMER_ASSUMPTIONS
from forecast.models.registry import MODELS


def forecast_with(fit, name, one):
    end = one.possible[one.default < one.possible[1]]
    other = replace(fit.settings, assumptions={name: (one.default + end) / 2})
    return replace(fit, settings=other).project(20).asfr.values


@pytest.mark.parametrize("model", MODELS)
def test_every_assumption_moves_its_models_forecast(small_fit, model):
    fit = small_fit.members[model]
    usual = fit.project(20).asfr.values
    for name, one in MODELS[model].assumptions.items():
        assert not np.allclose(forecast_with(fit, name, one), usual), name


def test_every_former_assumption_still_moves_the_default_forecast(small_fit):
    usual = small_fit.project(20).asfr.values
    for name, one in FORMER_ASSUMPTIONS.items():
        assert not np.allclose(forecast_with(small_fit, name, one), usual), name
        assert small_fit.settings.assumptions[name] == one.default
    assert not FORMER_ASSUMPTIONS.keys() & small_fit.settings.assumptions.keys()


def test_without_slumps_the_fan_reaches_less_far_down(small_fit):
    lowest = [
        replace(small_fit, settings=replace(small_fit.settings, assumptions={"slump_chance": one}))
        .project(15)
        .tfr[..., -1]
        .quantile(0.1)
        for one in (0, 0.05)
    ]
    assert lowest[0] > lowest[1] + 0.1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"slump_chanse": 0}, "Did you mean slump_chance"),
        ({"slump_chance": 2}, "2 is not a number from 0 to 0.2"),
        ({"slump_chance": True}, "not a number"),
        ([0.1], "they are a list"),
    ],
)
def test_a_slip_is_refused(given, message):
    with pytest.raises(forecast.InputError, match=message):
        forecast.fit(forecast.example(), assumptions=given)
