import numpy as np
import pandas as pd
import pytest

import forecast


@pytest.fixture(scope="session")
def data():
    return forecast.example()


@pytest.fixture
def months(data):
    """The example's 2024 by month, then a year and a half that are 4% and 6% lower."""
    periods = pd.period_range("2024-01", "2026-06", freq="M")
    season = 1 - 0.06 * np.cos(2 * np.pi * periods.month.to_numpy() / 12)
    shares = periods.days_in_month.to_numpy() * season * np.repeat([1, 0.96, 0.94], [12, 12, 6])
    births = np.rint(shares / shares[:12].sum() * data.births[-1].sum()).astype(int)
    return pd.DataFrame({"year": periods.year, "month": periods.month, "births": births})
