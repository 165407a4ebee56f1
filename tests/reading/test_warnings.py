"""What no population does is a warning, and what populations do is not."""

import numpy as np
import pandas as pd
import pytest

from forecast import FertilityData, read, read_populations
from forecast.reading.assembly.doubts import doubts

AGES = np.arange(15, 50)
RATES = np.exp(-(((AGES[:, None] - [27, 30, 33]) / 5) ** 2) / 2) * [0.064, 0.048, 0.024]


def population(rates=RATES, *, births=1, women=1, size=50_000, seed=1):
    """1980 to 2019. `births` and `women` multiply each year's."""
    by_year = np.ones((40, 1))
    exposure = size * np.ones(35) * by_year
    expected = (exposure * (by_year.T * births).T)[..., None] * rates
    counts = np.random.default_rng(seed).poisson(expected)
    return FertilityData(np.arange(1980, 2020), AGES, counts, exposure * (by_year.T * women).T)


def from_year(year, factor):
    return np.where(np.arange(1980, 2020) >= year, factor, 1)


FAULTS = {
    "In 1980, first births add up to 2.[34]": population(3 * RATES),
    "Nobody stays childless": population(1.3 * RATES),
    "younger at births of order 2 than of order 1": population(RATES[:, [1, 0, 2]]),
    "In 2000, the TFR goes from 1.69 to 0.8": population(births=from_year(2000, 0.5)),
    "In 2019, .* incomplete.* --until 2018": population(births=from_year(2019, 0.8)),
    "In 1980, .* incomplete.* --since 1981": population(births=from_year(1981, 2) / 2),
    "In 2000, the same cohorts have 2.00 times": population(
        births=from_year(2000, 2), women=from_year(2000, 2)
    ),
    "five times too high": population(5 * RATES.sum(axis=1, keepdims=True)),
    "No population keeps a TFR of 0.3": population(RATES / 5),
}


@pytest.mark.parametrize("warning", FAULTS)
def test_each_fault_has_its_one_warning(warning):
    assert pd.Series(doubts(FAULTS[warning])).str.contains(warning).tolist() == [True]


@pytest.mark.parametrize("size", [3, 30, 300, 50_000])
def test_chance_raises_no_alarm(size):
    assert not [seed for seed in range(40) if doubts(population(size=size, seed=seed))]


@pytest.fixture
def plain(wide):
    return wide[["year", "age", "exposure"]].assign(births=wide.filter(like="births").sum(axis=1))


def test_the_files_own_tfr_rates_and_totals_are_compared(plain, wide, truth):
    tfr = pd.Series(truth.rates.sum(axis=(1, 2)), truth.years)
    stated = plain.assign(TFR=plain["year"].map(tfr).round(2))
    rated = plain.assign(rate=1000 * plain["births"] / plain["exposure"])
    for table in (stated, rated):
        data = read(table)
        assert (data.warnings, "The TFR is within 0." in data.notes[-1]) == ((), True)
        (warning,) = read(table.assign(exposure=2 * table["exposure"])).warnings
        assert "In 2000, the TFR is read as 0.8" in warning
        assert "both sexes" in warning
    more = plain[["year", "age"]].assign(births=plain["births"] * 1.2)
    assert "the number of births is read as" in read(wide, more).warnings[0]


def test_a_row_with_the_tfr_tells_components_from_rates(plain, truth):
    rates = plain.assign(rate=plain["births"] / plain["exposure"], age=plain["age"] // 5 * 5)
    parts = rates.pivot_table("rate", "age", "year", "sum").rename(index=lambda a: f"{a}-{a + 4}")
    tfr = parts.sum()
    for table in (parts, parts / 5, parts * 200):
        for label in ("TFR", "Total fertility rate"):
            data = read(pd.concat([table, tfr.to_frame(label).T]).rename_axis("age"))
            np.testing.assert_allclose(data.rates.sum(axis=(1, 2)), tfr)
    totalled = pd.concat([parts / 5, 1.5 * tfr.to_frame("Total").T]).rename_axis("age")
    assert "by the row of totals" in read(totalled).warnings[0]


def test_people_not_said_to_be_women(plain):
    table = plain.drop(columns="exposure").assign(population=2 * plain["exposure"])
    assert "not said to be female" in read(table).warnings[0]
    assert not read(table, columns={"women": "population"}).warnings
    assert not read(table.assign(population=plain["exposure"])).warnings


def test_a_comment_can_be_a_warning(wide, save):
    data = read(save("# Warning: Only mothers were asked.\n" + wide.to_csv(index=False)))
    assert (data.warnings, data.notes) == (("Only mothers were asked.",), ())


def test_real_populations_raise_no_false_alarm(real_data):
    files = [*real_data.glob("panel/*.csv"), *real_data.glob("countries/*.csv")]
    files += [real_data / "regions/sweden_counties.csv", real_data / "world/NER.csv"]
    found = [data for file in files for data in read_populations(file).values()]
    assert len(found) > 50
    assert [warning for data in found for warning in data.warnings] == []
    assert read(real_data / "world/ROU.csv").warnings[0].startswith("In 1967, the TFR goes")
