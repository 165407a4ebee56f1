"""Tables that have no birth order, and tables that only seem to have none."""

import numpy as np
import pandas as pd
import pytest

from forecast import read, read_populations


@pytest.fixture
def plain(wide):
    return wide[["year", "age", "exposure"]].assign(births=wide.filter(like="births").sum(axis=1))


def in_groups(table):
    start = table["age"] // 5 * 5
    return table.assign(age=[f"{a}-{a + 4}" for a in start]).groupby(["year", "age"]).sum()


def test_counts(plain, truth):
    data = read(plain)
    assert (data.has_orders, data.age_groups, data.notes) == (False, (), ())
    np.testing.assert_allclose(data.births, truth.births.sum(axis=-1, keepdims=True))


@pytest.mark.parametrize("unit", [1, 1000])
def test_rates_alone(plain, truth, unit):
    data = read(plain[["year", "age"]].assign(asfr=unit * plain["births"] / plain["exposure"]))
    np.testing.assert_allclose(data.rates[..., 0], truth.rates.sum(axis=-1))


def test_groups_are_recorded_with_or_without_order(plain, wide, truth):
    for table in (plain, wide):
        data = read(in_groups(table))
        assert data.age_groups == (15, 20, 25, 30, 35, 40, 45)
        np.testing.assert_allclose(data.births[:, 5:10].sum(), truth.births[:, 5:10].sum())


def test_order_wins(plain, wide, is_truth):
    assert is_truth(read(plain.drop(columns="exposure"), wide))


def test_a_total_of_regions_is_one_more_population(plain):
    table = pd.concat([plain.assign(region=name) for name in ("North", "South", "Total")])
    assert list(read_populations(table)) == ["North", "South", "Total"]


@pytest.mark.parametrize("with_total", [False, True])
@pytest.mark.parametrize("labels", [("Pierwsze", "Drugie", "Dalsze"), ("A", "B", "C")])
def test_an_unread_column_of_orders_is_read_by_mean_ages(long, plain, is_truth, labels, with_total):
    long["order"] = long["order"].map(dict(zip(["1", "2", "3+"], labels, strict=True)))
    table = pd.concat([long, *[plain.assign(order="Total")] * with_total])
    table = table.rename(columns={"order": "xyz"})
    assert is_truth(read(table))
    assert read(table, columns={"order": "xyz"}).warnings == ()


def test_unread_columns_that_add_up_to_the_births_are_their_orders(wide, plain, is_truth):
    table = wide.set_axis(["year", "age", "uno", "dos", "resto", "exposure"], axis=1)
    assert is_truth(read(table.assign(births=plain["births"])))


def test_the_database_without_order(real_data):
    plain, ordered = (read(real_data / f"hfd/SWEasfrRR{end}.txt") for end in ("", "bo"))
    assert (plain.years[0], plain.has_orders) == (1891, False)
    np.testing.assert_allclose(plain.rates[-1, :, 0], ordered.rates[-1].sum(axis=-1), atol=3e-5)
    both = read(*(real_data / f"hfd/SWEasfrRR{end}.txt" for end in ("", "bo")))
    np.testing.assert_array_equal(both.births, ordered.births)
