import numpy as np
import pandas as pd

from forecast.demography.tables import birth_probabilities, follow_table


def test_the_open_parity_has_the_databases_probability_and_its_births_stay():
    intensities = np.array([[0.2, 0.5]])
    np.testing.assert_allclose(birth_probabilities(intensities, "hfd"), [[2 / 11, 0.4]])
    np.testing.assert_allclose(follow_table(intensities, 1, "hfd")[1], [[0, 0.5]])


def test_probabilities_are_those_of_swedens_period_table(real_data):
    table = pd.read_csv(real_data / "hfd" / "SWEpft.txt", sep=r"\s+", skiprows=2, na_values=".")
    intensities, published = (table.filter(regex=rf"^{key}\d").to_numpy() for key in "mq")
    assert np.isfinite(published[:, -1]).sum() > 1000
    gap = birth_probabilities(intensities, "hfd") - published
    assert np.nanmax(np.abs(gap)) < 2e-5
