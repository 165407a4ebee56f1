import pytest

from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, parse_age, parse_order, parse_year

AGES = {
    (23, 23): ["23", "23.0", "2.3E+01", "Y23", "23 years", "age_23", "23 years¹", "23 Jahre"],
    (0, 14): ["14-", "under 15 years", "Y_LT15", "<15", "Less than 15 years old", "14 and under"],
    (50, OPEN): ["50+", "Y_GE50", "50 years and over", "50 years old or more", ">49", "50 & over"],
    (15, 19): ["15-19", "15 – 19 years", "Y15-19", "15 to 19", "[15,20)", "15_19", "Total 15-19"],
    TOTAL: ["Total", "TOTAL", "All ages", "Insgesamt"],
    UNKNOWN: ["UNK", "Age unknown", "Not stated"],
    None: ["", "young", "19-15", "17.5", "2024-10-14"],
}
ORDERS = {
    (1, 1): ["1", "1st", "First child", "1st birth", "B1", "order 1", "1. Kind"],
    (4, OPEN): ["4+", "4plus", "4p", "GE4", "Fourth or further child", "4th and higher"],
    (0, 0): ["0", "No previous children"],
    UNKNOWN: ["Unknown", "Birth order not stated"],
    None: ["", "twin", "1.5"],
}
YEARS = {
    2020: ["2020", "2020.0", "2020 Year", "2020p", "2020*", "Y2020", "31.12.2020", "2020-01-01"],
    None: ["20", "2020.06", "2015-2020", "2020/21", "2020Q1"],
}


@pytest.mark.parametrize(
    ("parse", "cases"), [(parse_age, AGES), (parse_order, ORDERS), (parse_year, YEARS)]
)
def test_labels(parse, cases):
    expected = {label: meaning for meaning, labels in cases.items() for label in labels}
    assert {label: parse(label) for label in expected} == expected
