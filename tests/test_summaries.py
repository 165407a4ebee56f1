import numpy as np
import xarray as xr

from forecast import summaries


def test_figures_are_numpys_however_the_cells_fall_into_blocks(monkeypatch):
    monkeypatch.setattr(summaries, "_BLOCK", 170)
    values = np.random.default_rng(1).normal(size=(2, 20, 5, 3))
    values[values > 1.5] = np.nan
    draws = xr.DataArray(values, dims=("chain", "draw", "year", "order"))
    table = summaries.summarise(draws.transpose("year", "draw", "order", "chain"))
    flat = values.reshape(40, 15)
    np.testing.assert_allclose(table["mean"], np.nanmean(flat, axis=0))
    np.testing.assert_allclose(table.iloc[:, 3:].T, np.nanquantile(flat, summaries.QUANTILES, 0))
