from dataclasses import replace

import numpy as np
import pytest

import forecast
from forecast.models.registry import MODELS


@pytest.mark.parametrize("model", MODELS)
def test_every_assumption_moves_its_models_forecast(small_fit, model):
    fit = small_fit.members[model]
    usual = fit.with_posterior(fit.idata).project(20).asfr.values
    for name, one in MODELS[model].assumptions.items():
        end = one.possible[one.default < one.possible[1]]
        other = replace(fit.settings, assumptions={name: (one.default + end) / 2})
        changed = replace(fit, settings=other).with_posterior(fit.idata).project(20).asfr.values
        assert not np.allclose(changed, usual), name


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
