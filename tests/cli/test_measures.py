import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats


def write_population(path, mean_ages, header=""):
    """A TFR of 0.8 for first births and 0.6 for later ones, which come three years later."""
    ages = np.arange(12, 56)
    years = [
        pd.DataFrame(
            {
                "year": 2000 + index,
                "age": ages,
                "births_1": 40_000 * stats.norm.pdf(ages + 0.5, mean_age, 4),
                "births_2plus": 30_000 * stats.norm.pdf(ages + 0.5, mean_age + 3, 4),
                "exposure": 50_000,
            }
        )
        for index, mean_age in enumerate(mean_ages)
    ]
    path.write_text(header + pd.concat(years).round(3).to_csv(index=False))
    return path


@pytest.fixture
def postponing(tmp_path):
    return write_population(tmp_path / "births.csv", 28 + 0.1 * np.arange(8))


def rows(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out), index_col=["year", "order"])


def test_a_row_for_each_year_and_order(command, postponing):
    outcome = command("measures", postponing)
    table = rows(outcome)
    assert list(table.columns[:3]) == ["tfr", "tfr_bongaarts_feeney", "patfr"]
    assert list(table.loc[2003].index) == ["1", "2+", "total"]
    np.testing.assert_allclose(table.loc[2003].tfr, [0.8, 0.6, 1.4], atol=1e-3)
    for column in ("tfr_bongaarts_feeney", "tfr_kohler_philipov"):
        assert table.loc[(2003, "total"), column] == pytest.approx(1.4 / 0.9, abs=1e-3)
    assert table.loc[2007].tfr_bongaarts_feeney.isna().all()
    assert table.loc[2007].period_fertility_index.notna().all()
    assert "Exposure by parity is rebuilt" in outcome.err


def test_a_single_year_has_tables_but_no_adjustment(command, postponing):
    table = rows(command("measures", postponing, "--until", 2000))
    assert table.patfr.notna().all()
    assert table.tfr_kohler_ortega.isna().all()


def test_where_r_reaches_one_the_cell_is_empty_and_the_cause_is_given(command, tmp_path):
    outcome = command("measures", write_population(tmp_path / "b.csv", [28, 28, 28, 31, 31, 31]))
    adjusted = rows(outcome).xs("total", level="order").tfr_bongaarts_feeney
    assert list(adjusted.dropna().index) == [2001, 2004]
    assert "Bongaarts-Feeney adjustment, year 2002, order 1" in outcome.err
    assert "r is 1.50" in outcome.err


def test_the_convention_can_be_chosen(command, postponing):
    database = rows(command("measures", postponing)).patfr
    paper = rows(command("measures", postponing, "--convention", "ortega-kohler")).patfr
    assert paper[2003, "2+"] < database[2003, "2+"]
    outcome = command("measures", postponing, "--convention", "paper")
    assert (outcome.status, outcome.out) == (2, "")
    assert "hfd, midyear, ortega-kohler" in outcome.err


def test_simulated_data_say_so(command, tmp_path):
    path = write_population(tmp_path / "b.csv", [28, 28.1, 28.2], "# Simulated data\n")
    assert rows(command("measures", path)).population.str.contains("simulated", case=False).all()


def test_out_holds_the_table_and_the_charts(command, postponing, tmp_path):
    outcome = command("measures", postponing, "--out", tmp_path / "out")
    assert (tmp_path / "out" / "measures.csv").read_text("utf-8") == outcome.out
    assert len(list((tmp_path / "out").glob("*.png"))) == 6
