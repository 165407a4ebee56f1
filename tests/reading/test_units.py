"""Numbers that are not what they seem: other units, shares, parts and cumulated rates."""

import numpy as np
import pandas as pd
import pytest

from forecast import InputError, read


@pytest.fixture
def rates(truth):
    """A row for each year and a column for each age."""
    table = pd.DataFrame(truth.rates.sum(axis=2), truth.years, truth.ages)
    return table.rename_axis("year")


@pytest.fixture
def grouped(rates):
    return rates.T.groupby(lambda age: f"{age // 5 * 5}-{age // 5 * 5 + 4}").mean().T


@pytest.mark.parametrize(
    ("title", "women"),
    [
        ("Taux de fécondité pour 10 000 femmes", 10_000),
        ("Nombre de naissances pour 100 femmes", 100),
        ("Births per 100,000 women", 100_000),
        ("Nacidos por cada 1.000 mujeres", 1000),
        ("Родившиеся на 1000 женщин", 1000),
    ],
)
def test_rates_per_any_number_of_women(rates, save, title, women):
    data = read(save(f"{title}\n" + (rates * women).to_csv(sep=";")))
    np.testing.assert_allclose(data.rates.sum(axis=2), rates)


def test_a_unit_that_is_not_told_is_offered(rates, save):
    path = save("Fertility rates\n" + (rates * 100).to_csv(sep=";"))
    with pytest.raises(InputError, match=r"impossible.*would fit --unit per-100\."):
        read(path)
    np.testing.assert_allclose(read(path, unit="per-100").rates.sum(axis=2), rates)


def test_women_in_thousands_that_do_not_say_so(wide, is_truth):
    table = wide.assign(PopFemale=wide.pop("exposure") / 1000)
    with pytest.raises(InputError, match="--column 'women_thousands=PopFemale'"):
        read(table)
    assert is_truth(read(table, columns={"women_thousands": "PopFemale"}))
    assert is_truth(read(table.rename(columns={"PopFemale": "Women (1000)"})))


def test_points_between_thousands_are_known_by_the_whole_numbers(wide, women, save, is_truth):
    table = wide.drop(columns="exposure")
    written = table.assign(births_1=table["births_1"].map("{:,}".format).str.replace(",", "."))
    assert is_truth(read(save(written, sep=";"), women))


def test_components_of_a_very_low_tfr(grouped):
    data = read(5 * 0.6 * grouped)
    assert "No country has had a TFR of 5.1" in data.warnings[0]
    assert "--unit components" in data.warnings[0]
    assert read(5 * 0.6 * grouped, unit="components").warnings == ()


def test_components_by_their_total(grouped):
    table = (5 * 0.6 * grouped).assign(Total=lambda parts: parts.sum(axis=1))
    assert any("plain sums" in warning for warning in read(table).warnings)
    assert read(grouped.assign(Total=grouped.sum(axis=1))).warnings == ()


def test_shares_of_fertility_are_no_rates(rates):
    assert "1.00 in every year" in read(rates.div(rates.sum(axis=1), axis=0)).warnings[0]


def test_cumulated_rates(grouped):
    table = grouped.cumsum(axis=1).melt(ignore_index=False, var_name="age", value_name="rate")
    assert "does not fall with age" in read(table).warnings[0]


def test_columns_with_one_meaning_are_added_up(wide, is_truth):
    table = wide.assign(third=wide["births_3plus"] // 2).eval("later = births_3plus - third")
    data = read(table.drop(columns="births_3plus"), columns={"births_3plus": ["third", "later"]})
    assert is_truth(data)
    assert "The columns 'third', 'later' of DataFrame are added up." in data.notes


def test_births_beside_rates_without_women_raise_no_alarm(rates):
    table = rates.melt(ignore_index=False, var_name="age", value_name="ASFR")
    assert read(table.assign(Births=30 * table["ASFR"])).warnings == ()
