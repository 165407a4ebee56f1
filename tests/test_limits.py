import warnings

import numpy as np
import pytest

import forecast
from forecast import limits
from forecast.data import FertilityData
from forecast.errors import ForecastWarning, InputError


def history(years):
    return FertilityData(np.arange(years) + 2000, [30], np.ones((years, 1, 2)), np.ones((years, 1)))


def test_history():
    with pytest.raises(InputError, match=r"2 years \(2000-2001\) is too short"):
        limits.check_history(history(2))
    with pytest.warns(ForecastWarning, match="short history of 14 years"):
        limits.check_history(history(14))
    with warnings.catch_warnings(action="error"):
        limits.check_history(history(15))


@pytest.mark.parametrize("horizon", [0, 151, 2.5, True, "30"])
def test_horizon(horizon):
    limits.check_horizon(np.int64(150))
    with pytest.raises(InputError, match=r"horizon: .* from 1 to 150"):
        limits.check_horizon(horizon)


@pytest.mark.parametrize("counts", [(0, 10, 10), (65, 10, 10), (4, 25_001, 10), (4, 10, -1)])
def test_draws(counts):
    limits.check_draws(4, 25_000, 1000)
    with pytest.raises(InputError, match="limit"):
        limits.check_draws(*counts)


def test_memory_is_held_against_a_containers_limit(tmp_path, monkeypatch):
    pytest.importorskip("resource")
    (tmp_path / "none").write_text("max\n")
    (tmp_path / "some").write_text("2000000000\n")
    monkeypatch.setattr(limits, "_CONTAINER_LIMITS", [tmp_path / "none", tmp_path / "some"])
    limits.check_memory(forecast.example(), 4000, 30, outputs=True)
    with pytest.raises(InputError, match=r"need about \d\d\.\d GB .* has 2\.0 GB"):
        limits.check_memory(forecast.example(), 100_000, 150)


def test_where_the_memory_is_not_known_it_is_asked_for(monkeypatch):
    monkeypatch.setattr(limits, "machine_memory", lambda: None)
    limits.check_memory(forecast.example(), 100, 1)
    with pytest.raises(InputError, match="has less"):
        limits.check_memory(forecast.example(), 10**12, 150)


def test_the_room_asked_for_holds_a_saved_result(small_result, tmp_path):
    small_result.save(tmp_path / "forecast.nc")
    for_draws = np.subtract(*(limits.room_needed(small_result.data, n, 30) for n in (200, 0)))
    assert 0.5 < (tmp_path / "forecast.nc").stat().st_size / for_draws < 2
