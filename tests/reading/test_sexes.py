"""Tables of people by sex, in words that are known or not."""

import numpy as np
import pandas as pd
import pytest

from forecast import InputError, read


@pytest.fixture
def births(wide):
    return wide.drop(columns="exposure")


@pytest.fixture
def people(women, truth):
    """Women, men and both from age 0, with as many infant girls as the births give."""
    girls = pd.MultiIndex.from_product([truth.years, range(15)], names=["year", "age"])
    girls = girls.to_frame(index=False).assign(exposure=round(0.49 * truth.births[0].sum()))
    table = pd.concat([girls, women], ignore_index=True).rename(columns={"exposure": "f"})
    return table.assign(m=(1.05 * table["f"]).round()).eval("t = f + m")


def in_rows(people, column, labels):
    named = people.rename(columns=dict(zip("tmf", labels, strict=True)))
    return named.melt(["year", "age"], var_name=column)


@pytest.mark.parametrize(
    "labels",
    [
        ("Ambos sexos", "Hombres", "Mujeres"),
        ("Toplam", "Erkek", "Kadın"),
        ("pop_total", "pop_m", "pop_f"),
        ("Persons", "Males", "Females"),
    ],
)
def test_known_words(births, people, is_truth, labels):
    assert is_truth(read(births, in_rows(people, "sex", labels)))
    assert is_truth(read(births, people.rename(columns=dict(zip("tmf", labels, strict=True)))))


@pytest.mark.parametrize("labels", [("Total", "H", "M"), ("Total", "M", "K"), ("0", "2", "1")])
@pytest.mark.parametrize("column", ["sex", "nem"])
def test_unknown_rows_are_told_by_the_surplus_of_boys(births, people, is_truth, column, labels):
    table = in_rows(people, column, labels)
    assert is_truth(read(births, table))
    key = f"{column}:{labels[2]}"
    assert is_truth(read(births, table, columns={"sex": column}, labels={key: "female"}))


def test_the_column_of_men_is_never_taken_for_the_women(births, people, is_truth):
    table = people.rename(columns={"t": "Total", "m": "H", "f": "M"})
    assert is_truth(read(births, table))
    for unclear in (table.drop(columns="M"), table[table["age"] >= 15]):
        with pytest.raises(InputError, match="not understood"):
            read(births, unclear)


def test_infants_show_both_sexes_at_any_level_of_fertility(births, people):
    few = people.assign(population=np.where(people["age"] < 15, people["t"], people["t"] / 3))
    data = read(births, few[["year", "age", "population"]])
    assert data.rates[-1].sum() > 2
    assert "1.00 infants for each birth" in data.warnings[0]


def test_infants_show_women_at_very_low_fertility(births, people):
    many = people.assign(population=np.where(people["age"] < 15, people["f"], 2 * people["f"]))
    data = read(births, many[["year", "age", "population"]])
    assert (data.rates[-1].sum() < 1, data.warnings) == (True, ())


def test_women_divided_in_halves_are_not_taken_for_two_sexes(births, women, is_truth, save):
    shares = {"Total": 1, "Wed": 0.45, "Unwed": 0.55}
    table = pd.concat(women.assign(kind=x, value=women["exposure"] * n) for x, n in shares.items())
    text = table.drop(columns="exposure").to_csv(index=False)
    assert is_truth(read(births, save("Female population\n\n" + text)))


def test_births_of_girls_only_are_refused(long):
    with pytest.raises(InputError, match="girls only"):
        read(long.assign(**{"Sex of child": "Female"}))


def test_all_births_over_married_women(wide):
    data = read(wide.rename(columns={"exposure": "married women"}))
    assert "'married women' seems to be of only some women" in data.warnings[0]
