"""Habits of statistical offices that could mislead a reader who goes by values."""

import json

import numpy as np
import pandas as pd
import pytest

from forecast import read, read_people
from tests.reading import madeup


@pytest.fixture
def counts(wide):
    """Births and women by year and five-year group."""
    table = wide.assign(births=wide.filter(like="births").sum(axis=1), age=wide["age"] // 5 * 5)
    return table.groupby(["year", "age"])[["births", "exposure"]].sum()


@pytest.fixture
def rates(counts):
    return (1000 * counts["births"] / counts["exposure"]).unstack()


def named(table, form):
    return table.rename(columns=lambda age: form.format(age, age + 4))


def long_of(rates):
    return named(rates, "{}-{}").stack().rename("value").reset_index()


def with_codes(rates):
    table = long_of(rates)
    codes = pd.factorize(table["age"])[0]
    series = {"cat_code": [f"{230 + 10 * n:05}" for n in codes], "Vector": [f"v{n}" for n in codes]}
    return table.assign(**series)


def among_indicators(rates):
    table = named(rates, "{} - {} Years (Per Thousand Females)")
    return table.assign(
        TFR=rates.sum(axis=1) / 200, **dict.fromkeys(("Aa", "Bb", "Cc", "Dd", "Ee"), 1.1)
    ).T.rename_axis("Series")


HABITS = {
    "codes of ages and of series": with_codes,
    "rates among other series": among_indicators,
    "a footnote's number": lambda r: named(r, "{}-{}").rename(columns={"15-19": "15-191)"}),
    "a part of the population beside its total": lambda r: pd.concat(
        {"Islanders": named(1.3 * r, "{}-{}"), "Total Population": named(r, "{}-{}")}, axis=1
    ),
    "fathers beside mothers": lambda r: pd.concat(
        [long_of(r).assign(Parent="Mother"), long_of(r * 0.9).assign(Parent="Father")]
    ),
    "a unit under the first year": lambda r: (
        "Alter;2000;2001;2002;2003\n;Lebendgeborene auf 1 000 Frauen;;;\n"
        + named(r, "{}-{}").T.to_csv(sep=";", header=False)
    ),
    "a unit under the first age": lambda r: (
        "Année;Âge;;;;;;\n;"
        + ";".join(named(r, "{}-{}"))
        + "\n;pour 1 000;;;;;;\n"
        + r.to_csv(sep=";", header=False)
    ),
    "labels that are counted": lambda r: r.rename(columns=lambda a: f"{a // 5 - 2}.{a} a {a + 4}"),
    "a dash before the next group's start": lambda r: named(r, "{}-{}").rename(
        columns={"15-19": "-20"}
    ),
    "Buddhist years": lambda r: (
        named(r, "{}-{}").T.rename(columns=lambda y: y + 543).rename_axis("อายุ")
    ),
    "rows in JSON": lambda r: json.dumps(
        [["YR", *named(r, "ASFR{}_{}")], *r.reset_index().to_numpy().tolist()]
    ),
    "the ends said twice": lambda r: r.rename(
        columns=lambda a: f"{a} az {a + 5} (od {a} do {a + 5})"
    ),
}


@pytest.mark.parametrize("habit", HABITS)
def test_rates_keep_their_tfr_and_get_no_women(rates, save, habit):
    table = HABITS[habit](rates)
    data = read(save(table) if isinstance(table, str) else table)
    np.testing.assert_allclose(data.rates.sum(axis=(1, 2)), rates.sum(axis=1) / 200)
    assert (data.years[0], (data.exposure == 100_000).all()) == (2000, True)


def test_the_files_own_tfr_shows_which_women_an_open_rate_is_of(rates):
    table = named(rates.drop(columns=45), "{}-{}").rename(columns={"40-44": "40+"})
    data = read(table.assign(TFR=table.sum(axis=1) / 200))
    np.testing.assert_allclose(data.rates.sum(axis=(1, 2)), table.sum(axis=1) / 200)
    assert data.warnings == ()


def test_women_in_a_columns_name_are_the_mothers(counts):
    births = named(counts["births"].unstack(), "Nacimientos de mujeres de {} a {} años")
    data = read(births.join(named(counts["exposure"].unstack(), "Mujeres de {} a {} años")))
    np.testing.assert_allclose(data.births.sum(axis=(1, 2)), births.sum(axis=1))


def test_women_who_end_at_44_are_carried_on(counts):
    table = counts.reset_index()
    data = read(table.assign(exposure=table["exposure"].where(table["age"] < 45)))
    assert data.births.sum() == pytest.approx(counts["births"].sum())
    np.testing.assert_allclose(data.exposure[:, -1], data.exposure[:, -6])


def test_an_unknown_caption_above_the_orders_hides_nothing(wide, women, is_truth):
    orders = (
        wide.set_index(["year", "age"]).filter(like="births").set_axis(["1", "2", "3+"], axis=1)
    )
    table = pd.concat({"Total": orders.sum(axis=1).rename(""), "Hijos": orders}, axis=1)
    assert is_truth(read(table, women))


def test_women_of_the_third_quarter_are_of_mid_year(wide, women, is_truth):
    counts = women.rename(columns={"exposure": "women"})
    quarters = [
        counts.assign(year=counts["year"].astype(str) + f"K{n}", women=counts["women"] + n - 3)
        for n in (2, 3, 4)
    ]
    assert is_truth(read(wide.drop(columns="exposure"), pd.concat(quarters)))


def test_people_with_decimals_may_be_thousands(save):
    people = madeup.people_of(np.random.default_rng(1))[0][0]
    table = pd.DataFrame({"year": 2020, "age": madeup.AGES, "female": people[0] / 1000})
    assert "thousands" in read_people(table).warnings[0]
    told = read_people(save("Population (000's)\n\n" + table.to_csv(index=False)))
    assert (told.warnings, float(told.population.sum())) == ((), pytest.approx(people[0].sum()))


def test_years_of_birth_beside_ages_are_not_the_year(save):
    people = madeup.people_of(np.random.default_rng(1))[0][0]
    table = pd.DataFrame({"Née en": 2019 - madeup.AGES, "Âge": madeup.AGES})
    table = table.assign(Femmes=people[0], Hommes=people[1])
    found = read_people(save("Population au 1er janvier 2020\n\n" + table.to_csv(index=False)))
    np.testing.assert_array_equal(found.population.sel(year=2020), people)
