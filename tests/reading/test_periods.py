import pytest

from forecast.reading.tables.periods import parse_period, parse_periods

MARCH, SECOND_QUARTER = (3, 3), (4, 6)


@pytest.mark.parametrize(
    "label",
    [
        *("2024-03", "2024/3", "2024M03", "2024MM03", "202403", "2024.03", "03/2024", "2024. 03"),
        *("March 2024", "2024 mars", "Mar-24", "März 2024", "marzo de 2024", "2024 maaliskuu"),
        *("2024年3月", "2024년 3월", "2024-03*", "2024.03 p)", "Mar. 2024", "март 2024"),
    ],
)
def test_a_month(label):
    assert parse_period(label) == (2024, MARCH)


@pytest.mark.parametrize(
    "label",
    [
        *("2024-Q2", "2024Q2", "Q2 2024", "2024K2", "2024KW02", "2024T2", "2. Quartal 2024"),
        *("2nd quarter 2024", "II kwartał 2024", "Apr-Jun 2024", "April to June 2024"),
    ],
)
def test_a_quarter(label):
    assert parse_period(label) == (2024, SECOND_QUARTER)


@pytest.mark.parametrize("label", ["2024", "2024p", "2024*", "2024JJ00", "2024.0", "2024年"])
def test_a_year(label):
    assert parse_period(label) == (2024, None)


@pytest.mark.parametrize("label", ["2024-13", "2024W10", "2023/2024", "jui", "7", "Dec-Jan 2024"])
def test_what_is_no_period_or_is_in_doubt(label):
    assert parse_period(label) is None


@pytest.mark.parametrize(
    ("labels", "months"),
    [
        (["01/02/2024", "01/03/2024"], MARCH),
        (["02/01/2024", "03/01/2024"], MARCH),
        (["29.02.2024", "31.03.2024"], MARCH),
        (["2024-02-01", "2024-03-01 00:00:00"], MARCH),
        (["1-Feb-24", "1-Mar-24"], MARCH),
        (["45323", "45352"], MARCH),
        (["2024-01-01", "2024-04-01"], SECOND_QUARTER),
        (["2024-03-31", "2024-06-30"], SECOND_QUARTER),
        (["2023-01-01", "2024-01-01"], (1, 12)),
        (["2024.09", "2024.1"], (10, 10)),
    ],
)
def test_a_label_is_read_beside_the_others(labels, months):
    assert parse_periods(labels)[labels[-1]] == (2024, months)


def test_a_date_that_reads_both_ways_is_not_guessed():
    assert parse_periods(["02/03/2024"]) == {"02/03/2024": None}
