"""Years without birth order that follow years with it."""

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.datasets.simulation import EXAMPLE_FILE
from forecast.latest.reading import read_latest

ORDERS = ["births_1", "births_2", "births_3", "births_4", "births_5plus"]


@pytest.fixture
def table():
    table = pd.read_csv(EXAMPLE_FILE, comment="#").query("year >= 2015")
    return table.assign(births=table[ORDERS].sum(axis=1))


def parts(table):
    return table.query("year <= 2022").drop(columns="births"), table.query("year > 2022").drop(
        columns=ORDERS
    )


def one_wide(table):
    return [pd.concat(parts(table))]


def one_long(table, label="total"):
    early, late = parts(table)
    early = early.melt(["year", "age", "exposure"], ORDERS, "order", "births")
    return [pd.concat([early.assign(order=early["order"].str[7:]), late.assign(order=label)])]


def rates_apart(table):
    early, late = parts(table)
    rates = late.assign(asfr=late["births"] / late["exposure"])[["year", "age", "asfr"]]
    return [early.drop(columns="exposure"), rates, table[["year", "age", "exposure"]]]


@pytest.mark.parametrize(
    "sources", [parts, one_wide, one_long, lambda table: one_long(table, "unknown"), rates_apart]
)
def test_the_reader_keeps_both(data, table, sources):
    read = forecast.read(*sources(table))
    np.testing.assert_array_equal(read.births, data.births[-10:-2])
    np.testing.assert_allclose(read.later.births, data.births[-2:].sum(axis=-1))
    np.testing.assert_array_equal(read.later.exposure, data.exposure[-2:])
    notes = " ".join(read.notes)
    assert "2023-2024 are known by age" in notes
    assert "left out" not in notes
    assert "Not needed" not in notes


def test_nothing_is_seen_after_the_year_asked_for(table):
    assert forecast.read(*parts(table), until=2022).later is None
    assert forecast.read(*parts(table)).until(2022).later is None
    assert forecast.read(*parts(table), until=2023).later.years.tolist() == [2023]


def test_latest_takes_them_too_with_or_without_women(data, table):
    early, late = parts(table)
    for source in (late, forecast.read(late), late.drop(columns="exposure")):
        latest = read_latest(source, forecast.read(early))
        np.testing.assert_allclose(latest.by_age.births, data.births[-2:].sum(axis=-1))
        has_women = not isinstance(source, pd.DataFrame) or "exposure" in source
        assert latest.status(2024) == ("observed" if has_women else "estimated")
        assert latest.status(2024, by_order=True) == "estimated"


def test_half_a_year_by_age_is_not_taken_for_a_whole_one(table):
    early, late = parts(table)
    late = late.assign(births=late["births"] // 2)
    read = forecast.read(early, late)
    assert read.later is None
    assert "the births are not used" in read.warnings[-1]
    with pytest.raises(forecast.InputError, match=r"year 2023.*Give whole years"):
        read_latest(late, read)


def test_later_women_alone_wait_for_totals(data, table):
    early, late = parts(table)
    read = forecast.read(early.drop(columns="exposure"), table[["year", "age", "exposure"]])
    assert read_latest(None, read) is None
    totals = late.groupby("year")[["births"]].sum()
    assert read_latest(totals, read).years_with_women.tolist() == [2023, 2024]
    given = read_latest([totals, late.drop(columns="births")], forecast.read(early))
    np.testing.assert_array_equal(given.by_age.exposure, data.exposure[-2:])


def test_the_databases_rates_without_order_go_a_year_further(real_data):
    files = [real_data / "hfd" / f"SWE{name}.txt" for name in ("asfrRRbo", "exposRR")]
    data = forecast.read(*files, since=2010)
    later = pd.read_csv(real_data / "countries" / "SWE.csv").query("year == 2023")
    by_age = read_latest(later, data).by_age
    rates = by_age.births[by_age.exposure > 0] / by_age.exposure[by_age.exposure > 0]
    assert rates.sum() == pytest.approx(1.454, abs=0.002)
