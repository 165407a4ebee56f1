import pytest

import forecast
from forecast.runs.outputs import write_outputs
from tests.handmade import ladder, without_order


def test_tables_by_birth_order_are_not_taken_for_those_of_a_run_without(tmp_path, monkeypatch):
    monkeypatch.setattr("forecast.report.writing.write_charts_and_report", lambda *_: [])
    write_outputs(ladder(horizon=2, draws=2), tmp_path)
    (tmp_path / "regions.nc").touch()
    with pytest.warns(forecast.ForecastWarning, match="not from this run") as caught:
        write_outputs(ladder(without_order(forecast.example()), horizon=2, draws=2), tmp_path)
    named = str(caught[0].message).rstrip(".").rpartition(": ")[2].split(", ")
    assert {"childlessness.csv", "tfr_by_order.csv", "regions.nc"} <= set(named)
    assert not {"tfr.csv", "forecast.nc"} & set(named)
