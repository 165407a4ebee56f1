"""The period measures of all births together."""

import io

import numpy as np
import pandas as pd
import pytest

from forecast import FertilityData, InputError, example, measures
from tests.handmade import without_order


def test_a_steady_postponement_is_taken_out():
    """Every cohort has 2 children; a schedule that moves by γ a year has a TFR of 2 (1 - γ)."""
    years, ages, gamma = np.arange(2000, 2020), np.arange(12, 55), 0.15
    bell = np.exp(-0.5 * ((ages + 0.5 - 29 - gamma * (years[:, None] - 2000)) / 4) ** 2)
    rates = 2 * (1 - gamma) * bell / bell.sum(axis=1, keepdims=True)
    data = FertilityData(years, ages, 1e6 * rates[..., None], np.full(rates.shape, 1e6))
    table = measures.period_measures(data)
    assert list(table["order"]) == ["total"] * len(years)
    inner = table[1:-1]
    np.testing.assert_allclose(inner[["tfr_kohler_philipov", "tfr_bongaarts_feeney"]], 2, rtol=2e-3)
    np.testing.assert_allclose(inner[["gamma", "tempo_effect"]], gamma, atol=2e-3)
    np.testing.assert_allclose(table["generation_size"], 1e6)


@pytest.mark.parametrize("name", ["intensities", "parity_shares", "kohler_ortega"])
def test_what_needs_parity_is_refused(name):
    with pytest.raises(InputError, match="no birth order"):
        getattr(measures, name)(without_order(example()))


@pytest.mark.parametrize(("years", "charts"), [(1, []), (8, ["adjusted_tfr", "lexis_surface"])])
def test_the_command(command, tmp_path, years, charts):
    data = without_order(example())
    cells = pd.MultiIndex.from_product([data.years[-years:], data.ages], names=["year", "age"])
    pd.DataFrame({"asfr": data.rates[-years:].ravel()}, cells).to_csv(tmp_path / "rates.csv")
    outcome = command("measures", tmp_path / "rates.csv", "--out", tmp_path / "out")
    table = pd.read_csv(io.StringIO(outcome.out))
    np.testing.assert_allclose(table["tfr"], data.rates[-years:].sum(axis=(1, 2)), rtol=1e-6)
    assert "patfr" not in table
    assert "parity" not in outcome.err
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.png")) == charts
