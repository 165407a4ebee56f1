from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import histories
from forecast.errors import ForecastWarning, InputError
from forecast.histories.individuals.simulation import as_rows, log_hazard
from forecast.histories.martinelle import martinelle_tables
from forecast.projection.martinelle import next_births
from forecast.projection.martinelle_tables import PRINTED_TABLES, MartinelleTables


@pytest.fixture(scope="module")
def register():
    return histories.simulate(40_000, sigma=0, seed=4)


@pytest.fixture(scope="module")
def tables(register):
    return histories.tabulate(register)


def test_one_womans_years_are_cut_at_birthdays_and_births():
    dates = np.array([2001.5, 2001.5])
    one = histories.BirthHistories(np.array([1980.25]), np.array([2003.0]), np.array([0, 0]), dates)
    with pytest.warns(ForecastWarning, match="has only ages 21 to 22"):
        frame = histories.tabulate(one, since=2001, ages=(20, 22)).to_frame()
    cells = frame.set_index(["year", "age"]).stack()
    assert cells[cells > 0].to_dict() == {
        (2001, 20, "exposure"): 0.25,
        (2001, 20, "exposure_0"): 0.25,
        (2001, 21, "births_1"): 1,
        (2001, 21, "births_2"): 1,
        (2001, 21, "exposure"): 0.75,
        (2001, 21, "exposure_0"): 0.25,
        (2001, 21, "exposure_2"): 0.5,
        (2002, 21, "exposure"): 0.25,
        (2002, 21, "exposure_2"): 0.25,
        (2002, 22, "exposure"): 0.75,
        (2002, 22, "exposure_2"): 0.75,
    }


def test_every_birth_and_every_year_lived_is_counted(register, tables):
    lived = np.clip(register.observed_until - register.born, 14, 50) - 14
    assert histories.tabulate(register, since=1969).data.exposure.sum() == pytest.approx(
        lived.sum()
    )
    assert tables.data.births.sum() == len(register.parent)


def test_first_birth_intensities_are_those_that_made_them(tables):
    data = tables.data
    clocks = data.ages + 0.5, data.years[:, None] + 0.5, 0
    true = np.exp(log_hazard(np.array(0), *clocks, postponement=0.06, trend=0)) * (data.ages >= 15)
    expected, births = true * data.parity_exposure[..., 0], data.births[..., 0]
    assert births.sum() == pytest.approx(expected.sum(), rel=0.02)
    large = expected > 10
    assert np.mean((births - expected)[large] ** 2 / expected[large]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("parity", [1, 2])
def test_later_intensities_are_those_that_made_them(register, tables, parity):
    """The true hazard, averaged over the mothers at that parity on a day in each year."""
    dates = np.full((len(register), register.order.max()), np.inf)
    dates[register.parent, register.order - 1] = register.child_born
    data = tables.data
    for years in (range(1990, 2005), range(2005, 2020)):
        true = []
        for day in np.array(years) + 0.5:
            age = day - register.born
            at = (dates[:, parity - 1] < day) & (dates[:, parity] >= day) & (age < 50)
            clocks = age[at], day, day - dates[at, parity - 1]
            true.append(np.exp(log_hazard(np.array(parity), *clocks, postponement=0, trend=0)))
        rows = np.isin(data.years, years)
        rate = data.births[rows, :, parity].sum() / data.parity_exposure[rows, :, parity].sum()
        assert rate == pytest.approx(np.concatenate(true).mean(), rel=0.05)


def test_weights_set_the_rates_and_the_effective_sample_size():
    records = histories.simulate(2000, seed=5)
    weight = np.where(np.arange(2000) % 2, 300.0, 100.0)
    plain = histories.tabulate(records).data
    weighted = histories.tabulate(replace(records, weight=weight)).data
    assert weighted.exposure.sum() / plain.exposure.sum() == pytest.approx(0.8, abs=0.01)
    assert any("1,600 of 2,000" in note for note in weighted.notes)

    def part(keep):
        rows = as_rows(records)
        part = histories.read(rows[rows["woman"] % 2 == keep])
        return histories.tabulate(part, since=2000, ages=(20, 40)).data

    light, heavy = part(1), part(0)
    rates = (light.births + 3 * heavy.births) / (light.exposure + 3 * heavy.exposure)[..., None]
    found = histories.tabulate(replace(records, weight=weight), since=2000, ages=(20, 40)).data
    np.testing.assert_allclose(found.rates, rates)


def test_unseen_ages_are_empty_and_stated(tables):
    assert tables.coverage.loc[1990, "oldest"] == 35
    assert not tables.data.exposure[tables.data.years == 1990][0, tables.data.ages > 35].any()
    assert any("miss the older ages" in note for note in tables.data.notes)


def test_years_without_records_are_refused(register):
    with pytest.raises(InputError, match="Choose years from 1969 to 2019"):
        histories.tabulate(register, until=2030)


def test_saved_tables_read_back_and_stay_labelled(tables, tmp_path):
    tables.save(tmp_path)
    data = forecast.read(tmp_path / "panel.csv")
    assert data.simulated
    np.testing.assert_allclose(data.births, tables.data.births)
    np.testing.assert_allclose(data.parity_exposure, tables.data.parity_exposure, rtol=1e-6)
    again = MartinelleTables.from_frame(pd.read_csv(tmp_path / "martinelle_tables.csv"))
    np.testing.assert_allclose(again.intervals, tables.martinelle.intervals, atol=1e-7)


def test_own_tables_predict_second_births_better_than_the_printed(register, tables):
    complete = register.born[register.parent] < 1965
    age = np.floor(register.child_born) - np.floor(register.born[register.parent])
    ages = np.arange(15, 52)
    first, second = (
        np.bincount(age[complete & (register.order == order)].astype(int), minlength=52)[15:]
        for order in (1, 2)
    )
    own, printed = (
        np.abs(
            next_births(ages, first, 1, second.sum() / first.sum(), tables=shapes) - second
        ).sum()
        for shapes in (tables.martinelle, PRINTED_TABLES)
    )
    assert own < printed
    assert own < 0.07 * second.sum()


def test_martinelles_tables_find_known_shapes():
    """Only the younger half of mothers go on, always three calendar years later."""
    first = 1970 + np.linspace(0, 15, 4000, endpoint=False)
    parent = np.sort(np.concatenate([np.arange(4000), np.arange(2000)]))
    dates = first[parent] + 3 * (np.diff(parent, prepend=-1) == 0)
    records = histories.BirthHistories(np.full(4000, 1950.0), np.full(4000, 2000.0), parent, dates)
    found = martinelle_tables(records)[0]
    np.testing.assert_allclose(found.progression[0, 1:10], 2, atol=0.08)
    np.testing.assert_allclose(found.progression[0, 11:], 0, atol=0.08)
    assert found.intervals[0, 1, 3] > 0.99
    np.testing.assert_allclose(found.intervals[0, 4], PRINTED_TABLES.intervals[0, 4])


def test_too_few_completed_histories_give_no_tables():
    found, note = martinelle_tables(histories.simulate(60))
    assert found is None
    assert "not estimated" in note


def test_the_us_survey_gives_about_the_registered_tfr(real_data, tmp_path):
    records = histories.read(real_data / "histories" / "usa_nsfg_2002.csv")
    tables = histories.tabulate(records)
    tables.save(tmp_path)
    data = forecast.read(tmp_path / "panel.csv")
    np.testing.assert_allclose(data.rates, tables.data.rates, rtol=1e-6)
    registered = forecast.read(real_data / "panel" / "USA.csv")
    assert data.years[-1] == 2001
    recent = registered.rates[np.isin(registered.years, data.years[-5:])].sum() / 5
    assert data.rates[-5:].sum() / 5 == pytest.approx(recent, rel=0.1)
