import datetime
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

from forecast.data import LaterYears
from forecast.errors import InputError
from forecast.latest import reading
from forecast.latest.reading import read_latest


@pytest.fixture(autouse=True)
def _in_march_2025(monkeypatch):
    date = SimpleNamespace(today=lambda: datetime.date(2025, 3, 10))
    monkeypatch.setattr(reading, "datetime", SimpleNamespace(date=date))


@pytest.fixture
def real(data):
    return replace(data, simulated=False)


def test_an_assumed_tfr_is_sent_to_target(data, real):
    for one in (data, real):
        with pytest.raises(InputError, match=r"2040 is after today.*target=.*\[target\]"):
            read_latest(pd.DataFrame({"year": [2040], "tfr": [1.6]}), one)


def test_the_months_so_far_are_taken_and_the_next_is_not(real, months):
    assert read_latest(months[:15], real).description == "births to March 2025"
    with pytest.raises(InputError, match="April 2025 is after today"):
        read_latest(months[:16], real)


def test_simulated_totals_do_not_depend_on_the_clock(data, real, months, tmp_path):
    assert read_latest(months, data).last_year == 2026
    (tmp_path / "totals.csv").write_text("# Simulated data\nyear,tfr\n2030,1.6\n")
    assert read_latest(tmp_path / "totals.csv", real).last_year == 2030


def test_future_births_by_age_are_refused_unless_they_come_with_the_data(real):
    ahead = replace(real, years=real.years + 2)
    with pytest.raises(InputError, match="2026 is after today"):
        read_latest(ahead, real)
    later = LaterYears([2025, 2026], real.ages, real.births[-2:].sum(-1), real.exposure[-2:])
    assert read_latest(None, replace(real, later=later)).last_year == 2026
