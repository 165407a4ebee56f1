"""What the explorer is given, and how it is fitted into the page."""

import json
from fractions import Fraction

import numpy as np
import pytest

from forecast.models.ensemble import take_turns
from forecast.report.explorer import packing
from forecast.report.explorer.embedding import embedded
from forecast.report.explorer.quantities import result_quantities

pytestmark = pytest.mark.xdist_group("forecast")


def test_any_first_draws_have_each_members_and_each_chains_share():
    shares = {"tempo": 0.25, "cohort": 0.15, "pooled": 0.6}
    members = np.tile(take_turns(shares, 1000), 4)
    order = packing.fair_order(members)
    assert sorted(order) == list(range(4000))
    for name, share in shares.items():
        assert np.abs(np.cumsum(members[order] == name) - share * np.arange(1, 4001)).max() < 1.5
    assert np.bincount(order[:1000] // 1000) == pytest.approx([250] * 4, abs=40)


def test_a_code_tells_below_from_at_and_above_a_threshold():
    values = np.array([0, 1e-6, 1.299999, 1.3, np.nextafter(1.3, 2), np.nan])
    codes = packing.coded(values, Fraction("0.005"))
    assert codes.tolist() == [0, 1, 519, 520, 521, packing.UNDEFINED]


def test_the_lesser_measures_give_up_draws_to_stay_within_the_room(small_result):
    quantities = result_quantities(small_result)
    room = len(embedded(small_result, quantities, 10**7)) - 1000
    text = embedded(small_result, quantities, room)
    held = {one["key"]: one["held"] for one in json.loads(text)["quantities"]}
    assert len(text) <= room
    assert held["tfr order=2"] < held["tfr"] == held["completed_fertility"] == 200
