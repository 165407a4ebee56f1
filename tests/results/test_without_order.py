"""A result from data without birth order, against the same draws with it."""

import numpy as np
import pytest
import xarray as xr

import forecast
from forecast import Change, Event, InputError, WhatIf, exports
from forecast.results.measures import MEASURES, measures_of
from forecast.runs.config import Config
from forecast.runs.questions import rehearse
from tests.handmade import ladder, without_order

ORDERED = forecast.example()
PLAIN = without_order(ORDERED)


@pytest.fixture(scope="module")
def result():
    return ladder(PLAIN, draws=20)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_measure_is_as_with_order_or_is_refused(result, measure):
    if measure in measures_of(PLAIN):
        expected = getattr(ladder(ORDERED, draws=20), measure)
        xr.testing.assert_allclose(getattr(result, measure), expected)
    else:
        with pytest.raises(InputError, match="no birth order, which is needed for"):
            result.summary(measure)


def test_it_is_printed_saved_and_exported(result, tmp_path):
    assert "Children per woman" in repr(result)
    assert "Childless" not in repr(result)
    result.save(tmp_path / "forecast.nc")
    np.testing.assert_allclose(forecast.load(tmp_path / "forecast.nc").tfr, result.tfr)
    names = {"tfr", "asfr", "mean_age", "completed_fertility"}
    assert {path.stem for path in exports.write_tables(result, tmp_path)} == names
    table = exports.tidy_quantiles(result)
    assert set(table["measure"]) == names
    assert table[["order", "parity"]].isna().all(axis=None)


@pytest.mark.parametrize(
    "asked",
    [
        {"what_ifs": [WhatIf("more", [Change("progression_ratio", shift=0.1)])]},
        {"what_ifs": [WhatIf("first", [Change("gamma", fix=0, parities=[0])])]},
        {"events": {"many": Event("childlessness", above=0.2, cohort=1990)}},
        {"given": {"few": Event("tfr", order=1, below=0.7, year=2030)}},
    ],
)
def test_a_question_that_needs_order_is_refused_before_the_fit(asked):
    with pytest.raises(InputError, match="birth order"):
        rehearse(PLAIN, Config(**asked))
