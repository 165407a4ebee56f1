import calendar
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.errors import InputError
from forecast.latest.reading import read_latest


def named(table):
    return table.assign(month=[calendar.month_name[month] for month in table["month"]])


def dated(table, form):
    dates = pd.to_datetime(table[["year", "month"]].assign(day=1))
    return pd.DataFrame({"period": dates.dt.strftime(form), "value": table["births"]})


def by_sex(table):
    boys = table["births"] // 2
    counts = {"Boys": boys, "Girls": table["births"] - boys, "Total": table["births"]}
    return pd.concat(table.assign(sex=sex, births=own) for sex, own in counts.items())


def with_sums(table):
    wide = named(table).pivot(index="year", columns="month", values="births")
    return wide.assign(Total=wide.sum(axis=1)).reset_index()


LAYOUTS = {
    "names of months": named,
    "dates": lambda table: dated(table, "%d.%m.%Y"),
    "codes": lambda table: dated(table, "%YM%m"),
    "a column a month, and the year so far": with_sums,
    "numbered columns": lambda table: table.pivot(
        index="year", columns="month"
    ).births.reset_index(),
    "a column a year": lambda table: (
        named(table).pivot(index="month", columns="year").births.reset_index()
    ),
    "one row": lambda table: dated(table, "%Y-%m").set_index("period").T.reset_index(),
    "the year said once": lambda table: table.assign(year=table["year"].where(table["month"] == 1)),
    "by sex": by_sex,
    "boys and girls": lambda table: by_sex(table).query("sex != 'Total'"),
    "a footnote on a year": lambda table: with_sums(table).replace({"year": {2026: "2026 1"}}),
    "several populations": lambda table: pd.concat(
        [table.assign(country="Elsewhere", births=5), table.assign(country="Simulated population")]
    ),
    "regions and their total": lambda table: pd.concat(
        [table.assign(region="North", births=5), table.assign(region="Total")]
    ),
    "newest first": lambda table: table[::-1],
    "thousands with a point": lambda table: table.assign(
        births=[f"{count:,}".replace(",", ".") for count in table["births"]]
    ),
    "in Swedish": lambda table: table.set_axis(["år", "månad", "Levande födda"], axis=1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_totals(data, months, layout, tmp_path):
    LAYOUTS[layout](months).to_csv(tmp_path / "births.csv", sep=";", index=False, encoding="utf-16")
    totals = read_latest(tmp_path / "births.csv", data).totals
    assert (totals["first_month"] == totals["last_month"]).all()
    np.testing.assert_array_equal(totals[["year", "first_month", "value"]], months)
    assert not totals["error"].any()


def test_a_workbook_has_births_on_one_sheet_and_the_tfr_on_another(data, months, tmp_path):
    with pd.ExcelWriter(tmp_path / "latest.xlsx") as book:
        months.to_excel(book, sheet_name="Births", index=False)
        pd.DataFrame({"Year": [2025], "TFR": [1.66]}).to_excel(book, sheet_name="T", index=False)
    latest = read_latest(tmp_path / "latest.xlsx", data)
    assert latest.description == "births to June 2026 and the TFR to 2025"
    assert [latest.status(year) for year in (2024, 2026, 2027)] == [
        "observed",
        "estimated",
        "forecast",
    ]


def test_a_year_beside_some_of_its_months_gives_the_rest(data, months):
    table = pd.concat([months[12:18], pd.DataFrame({"year": [2025], "births": [90_000]})])
    last = read_latest(table, data).totals.iloc[-1]
    assert (last["first_month"], last["last_month"]) == (7, 12)
    assert last["value"] == 90_000 - months["births"][12:18].sum()


@pytest.mark.parametrize(
    ("columns", "error"),
    [
        ({"births": ["90000 p"]}, 900),
        ({"year": ["2025*"]}, 900),
        ({"provisional": [True]}, 900),
        ({"provisional": ["no"]}, 0),
        ({"OBS_FLAG": ["p"]}, 900),
        ({"status": ["final"]}, 0),
        ({"error": ["2%"]}, 1800),
        ({"error": [500], "status": ["provisional"]}, 500),
    ],
)
def test_provisional_totals_have_an_error(data, columns, error):
    table = pd.DataFrame({"year": [2025], "births": [90_000]} | columns)
    assert read_latest(table, data).totals["error"].tolist() == [error]


@pytest.mark.parametrize(("mark", "error"), [("", 0), ("p", 75)])
def test_months_by_age_are_provisional_only_where_they_are_marked(data, mark, error):
    rows = [
        {"year": 2025, "month": month, "age": age, "births": f"{births}{own}"}
        for month, own in (("January", ""), ("February", mark))
        for age, births in (("15-29", 3000), ("30-49", 4500))
    ]
    assert read_latest(pd.DataFrame(rows), data).totals["error"].tolist() == [0, error]


def times(table, factor):
    return table.assign(births=table["births"] * factor)


def with_last(table, factor):
    return times(table, [1] * (len(table) - 1) + [factor])


FAULTS = {
    "another unit.*multiply them by 1,000": lambda table: times(table, 0.001),
    "another unit.*divide them by 1,000": lambda _: pd.DataFrame({"year": [2025], "tfr": [1650]}),
    "in 2024 the totals have.*another population": lambda table: times(table, 1.2),
    "2025 has.*another population": lambda table: times(table[12:], 0.5),
    "2026 has.*only part of the period": lambda table: table.groupby("year")[["births"]].sum(),
    "they are cumulated": lambda table: table.assign(births=table.groupby("year").births.cumsum()),
    "last 12 months": lambda table: table.assign(births=table["births"].rolling(12).sum()),
    "row 30.*March 2025 is given twice.*row 14": lambda table: pd.concat([table, table[14:15]]),
    "boys only": lambda table: by_sex(table).query("sex == 'Boys'"),
    "June 2026 has.*not all registered": lambda table: with_last(table, 0.3),
    "negative": lambda table: with_last(table, -1),
    "the data already reach 2024": lambda table: table[:12],
    "'Smarch' is not understood": lambda table: named(table).replace("March", "Smarch"),
    "'many' is not a number": lambda table: table.assign(births=["many", *table["births"][1:]]),
    "no column is known to hold the year": lambda table: table[["births"]],
    "part of a year": lambda table: table[["year", "month"]].assign(tfr=1.7),
    "parts add up to": lambda table: with_sums(table).assign(Total=80_000),
    "several populations.*none is": lambda table: pd.concat(table.assign(country=n) for n in "AB"),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_what_cannot_be_this_populations_is_refused(data, months, cause):
    with pytest.raises(InputError, match=cause):
        read_latest(FAULTS[cause](months), data)


def test_another_country_of_the_same_size_is_refused(data, months):
    with pytest.raises(InputError, match="of NOR, and the data of Finland"):
        read_latest(months.assign(code="NOR"), replace(data, name="Finland"))
    births = data.births[-6:].sum(axis=(1, 2)) * (1 + 0.03 * (-1) ** np.arange(6))
    table = pd.DataFrame({"year": range(2019, 2026), "births": [*births, births[-1]]})
    with pytest.raises(InputError, match="do not rise and fall with the data"):
        read_latest(table, data)


def test_what_is_possible_but_odd_gets_a_warning(data, months):
    assert read_latest(months, data).warnings == ()
    assert "Only the totals' changes" in read_latest(times(months, 1.06), data).warnings[0]
    assert "June 2026 is 27% below" in read_latest(with_last(months, 0.75), data).warnings[0]


def test_births_need_the_women_and_a_tfr_does_not(data, months):
    women = np.full(data.exposure.shape, 100_000)
    rates = replace(data, births=data.rates * 100_000, exposure=women)
    with pytest.raises(InputError, match="rates without their women"):
        read_latest(months, rates)
    assert read_latest(pd.DataFrame({"year": [2025], "tfr": [1.7]}), rates).last_year == 2025


def test_no_real_countrys_own_months_are_refused(real_data):
    for name, own in pd.read_csv(real_data / "monthly.csv").groupby("population"):
        data = forecast.read(real_data / "countries" / f"{name}.csv", since=2005, until=2012)
        own = own[own["year"] <= 2015].drop_duplicates(["year", "month"], keep=False)
        assert read_latest(own, data).last_year == 2015


def test_what_is_missing_or_not_used_is_said(data, months):
    table = months.assign(women=2_000_000, births=months["births"].mask(months.index == 14))
    notes = " ".join(read_latest(table, data).notes)
    for words in ("missing before April 2025", "not used: 'women'", "through 2024"):
        assert words in notes
