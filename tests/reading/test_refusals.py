import numpy as np
import pandas as pd
import pytest

from forecast.errors import InputError
from forecast.reading import read


def changed(table, column, value, row=13):
    table = table.astype({column: object})
    table.loc[row, column] = value
    return table


def as_rates(table, scale):
    births = table.filter(like="births").div(table["exposure"], axis=0) * scale
    return table[["year", "age"]].join(births.rename(columns=lambda c: c.replace("births", "rate")))


FAULTS = {
    r"gap in the years: 2002.*--since 2000 --until 2001": lambda t: t[t["year"] != 2002],
    r"line 142.*duplicate births for year 2000, age 28.*line 15": lambda t: t.loc[[*t.index, 13]],
    "line 15, column 'births_2': -4 is negative": lambda t: changed(t, "births_2", -4),
    "line 15: the age 'old' is not understood": lambda t: changed(t, "age", "old"),
    "line 15: the year '20o0' is not understood": lambda t: changed(t, "year", "20o0"),
    "year 2000, age 28, order 1: the births are missing": lambda t: changed(t, "births_1", None),
    r"year 2003, age 30-49, order 1: the births are missing": lambda t: t[:-20],
    "year 2003, age 15-49, order 2": lambda t: changed(t, "births_2", None, t["year"] == 2003),
    "age 28, order 1: the births are missing": lambda t: t[t["age"] != 28],
    "does not cover the births at ages 28 in 2000": lambda t: changed(t, "exposure", None),
    r"births of 2003.*--until 2002": lambda t: changed(t, "exposure", None, t["year"] == 2003),
    "age 28: there are births but no exposure": lambda t: changed(t, "exposure", 0),
    r"age 28: [\d,]+ births to 500 women": lambda t: changed(t, "exposure", 500),
    r"would be an impossible.*thousands": lambda t: t.assign(exposure=t["exposure"] / 1000),
    r"impossible 1\d\d.\d births a woman": lambda t: as_rates(t, 100),
    "births but no exposure or female population": lambda t: t.drop(columns="exposure"),
    "1 year .2000. is too short": lambda t: t.drop(columns="exposure")[:35],
    "but no births": lambda t: t[["year", "age", "exposure"]],
    "no column is known to hold the year": lambda t: t.drop(columns="year"),
    "births at age 99": lambda t: pd.concat([t, t[t["age"] == 49].assign(age=99, births_1=1)]),
    "labels 14-16 and 15 overlap": lambda t: pd.concat([t[t["age"] == 15].assign(age="14-16"), t]),
    "more than the table's own total": lambda t: t.assign(births_total=t["births_1"]),
    "no births in 2001": lambda t: changed(t, t.columns[2], 0, t["year"] == 2001).assign(
        births_2=t["births_2"] * (t["year"] != 2001), births_3plus=0
    ),
    "an order 9 but no order 3": lambda t: t.rename(columns={"births_3plus": "births_9"}),
    "'rest': the name is not understood": lambda t: t.assign(rest=t["births_1"]).drop(
        columns="births_3plus"
    ),
    "of both sexes": lambda t: t.rename(columns={"exposure": "Population, both sexes"}),
    "known to hold the age": lambda t: t.rename(columns={"age": "Age of father"}),
    "impossible 0.03": lambda t: (
        as_rates(t, 1000)
        .set_axis(["year", "age", "1", "2", "3+"], axis=1)
        .assign(exposure=t["exposure"])
    ),
    "not calendar years": lambda t: t.assign(year=t["year"].astype(str) + "M06"),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_faults_are_refused_with_their_cause(wide, save, cause):
    with pytest.raises(InputError, match=cause):
        read(save(FAULTS[cause](wide)))


@pytest.mark.parametrize(("scale", "unit"), [(1000, "per-woman"), (1, "per-1000")])
def test_rates_impossible_in_the_stated_unit(wide, scale, unit):
    with pytest.raises(InputError, match="impossible"):
        read(as_rates(wide, scale), unit=unit)


def test_missing_births_can_be_declared_zero(wide):
    assert read(changed(wide, "births_1", np.nan), missing="zero").births[0, 13, 0] == 0


def test_exposure_that_differs_on_one_row(long):
    with pytest.raises(InputError, match="year 2000, age 19: the women are both 7 and"):
        read(changed(long, "exposure", 7))


def test_women_of_another_population(wide, women):
    births = wide.drop(columns="exposure").assign(region="North")
    with pytest.raises(InputError, match="exposure is of 'South', and does not cover North"):
        read(births, women.assign(region="South"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"untill": 2001}, "no such option. Choose from"),
        ({"unit": "percent"}, "count, per-woman, per-1000"),
        ({"since": 2010}, "births in 2000-2003"),
        ({"since": 2002, "until": 2001}, "later than"),
        ({"until": "2001"}, "not a year"),
        ({"population": "SWE"}, "The files name none"),
        ({"columns": {"colour": "age"}}, "not something that a column can hold"),
        ({"women": 100}, "already gives the women"),
    ],
)
def test_bad_options(wide, options, cause):
    with pytest.raises(InputError, match=cause):
        read(wide, **options)
