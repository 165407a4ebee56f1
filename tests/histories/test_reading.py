import numpy as np
import pandas as pd
import pytest

from forecast import histories
from forecast.errors import InputError
from forecast.histories.individuals.records import spells_of
from forecast.histories.individuals.simulation import as_rows

HEADER = "woman,born,observed_until,child_born\n"
SOUND = "".join(f"s{n},1970-01,2010-06,1995-0{n % 9 + 1}\n" for n in range(20))


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        path = tmp_path / "records.csv"
        path.write_text(text)
        return histories.read(path, **options)

    return read_text


def noted(records, *words):
    return any(all(word in note for word in words) for note in records.notes)


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("1970-03,2010-07,1995-10", {}),
        ("1970-03-16,2010-07-16,1995-10-16", {}),
        ("1970-03-16 00:00:00,2010-07-16T00:00:00,1995/10/16", {}),
        ("16.03.1970,16.07.2010,16.10.1995", {}),
        ("16/03/1970,16/07/2010,16/10/1995", {}),
        ("3/16/1970,7/16/2010,10/16/1995", {}),
        ("03/1970,07/2010,10.1995", {}),
        ("Mar 1970,16 July 2010,16oct1995", {}),
        ("1970m3,2010m7,1995m10", {}),
        ("197003,201007,199510", {}),
        ("19700316,20100716,19951016", {}),
        ("843,1327,1150", {}),
        ("843.0,1327.0,1150.0", {"dates": "cmc"}),
        ("1970.2083,2010.5417,1995.7917", {}),
    ],
)
def test_every_way_of_writing_a_date_gives_the_same_history(read, row, options):
    records = read(f"{HEADER}1,{row}\n", **options)
    found = [records.born[0], records.observed_until[0], records.child_born[0]]
    assert found == pytest.approx([1970 + 2.5 / 12, 2010 + 6.5 / 12, 1995 + 9.5 / 12], abs=0.003)


def test_a_date_with_either_part_first_is_refused_until_the_user_says(read):
    text = f"{HEADER}1,01/02/1970,01/02/2010,01/02/1995\n"
    with pytest.raises(InputError, match=r"line 2, column 'born'.*--dates day-first"):
        read(text)
    assert read(text, dates="day-first").born[0] == pytest.approx(1970 + 1 / 12, abs=0.002)
    assert read(text, dates="month-first").born[0] == pytest.approx(1970.004, abs=0.002)


def test_a_birthday_is_a_whole_age_in_leap_years_too(read):
    records = read(f"{HEADER}1,1980-03-01,2010-01-01,2005-03-01\n")
    assert records.child_born[0] - records.born[0] == pytest.approx(25, abs=1e-9)


@pytest.mark.parametrize(("end", "expected"), [("2010-12", 2011), ("2010-12-31", 2011)])
def test_a_register_closes_at_the_end_of_the_year(read, end, expected):
    assert read(f"{HEADER}1,1980-03,{end},\n").observed_until[0] == pytest.approx(expected)


def test_years_alone_are_taken_at_mid_year(read):
    records = read(f"{HEADER}1,1980,2010,2010\n")
    assert (records.born[0], records.observed_until[0]) == (1980.5, 2011)
    assert noted(records, "mid-year")


def test_a_column_per_child_is_the_same_as_a_row_per_child(read):
    long = read(f"{HEADER}a,1970-01,2010-06,1995-01\nb,1975-02,2010-06,\na,,,1992-03\n")
    for header, options in [("child_1,Child 2", {}), ("k1,k2", {"columns": {"child_born": "k"}})]:
        rows = "1970-01,2010-06,1995-01,1992-03\n1975-02,2010-06,,\n"
        wide = read(f"born,observed_until,{header}\n{rows}", **options)
        for name in ("born", "observed_until", "parent", "child_born"):
            np.testing.assert_array_equal(getattr(wide, name), getattr(long, name))
    assert noted(long, "put in order of birth: 1")


def test_the_order_of_rows_does_not_matter():
    made = histories.simulate(300, seed=3)
    rows = as_rows(made)
    tidy, shuffled = (
        histories.tabulate(histories.read(table)).data
        for table in (rows, rows.sample(frac=1, random_state=0))
    )
    np.testing.assert_array_equal(shuffled.births, tidy.births)
    np.testing.assert_allclose(shuffled.parity_exposure, tidy.parity_exposure)
    assert tidy.births.sum() == len(made.parent)


def test_twins_are_one_delivery_and_skip_a_parity(read):
    dates = ["1995-01-31", "1995-02-01", "1999-05-05"]
    records = read(HEADER + "".join(f"1,1970-01-01,2010-06-01,{date}\n" for date in dates))
    assert list(records.order) == [1, 2, 3]
    spells = spells_of(records)
    assert list(spells.parity) == [0, 2, 3]
    assert list(spells.gave_birth) == [True, True, False]
    assert noted(records, "Multiple deliveries", ": 1.")


@pytest.mark.parametrize(
    ("rows", "women", "children", "words"),
    [
        ("x,1970-01,2010-06,1975-01\nx,1970-01,2010-06,1999-01", 20, 20, "before the parent's age"),
        ("x,1970-01,2010-06,2011-01\nx,1970-01,2010-06,1999-01", 21, 21, "after the end"),
        ("x,1970-01,1960-06,", 20, 20, "end before the person's birth"),
    ],
)
def test_impossible_dates_are_left_out_and_counted_or_refused(read, rows, women, children, words):
    records = read(f"{HEADER}{SOUND}{rows}\n")
    assert (len(records), len(records.parent)) == (women, children)
    assert noted(records, words, ": 1 (", "'x'", "line 22")
    with pytest.raises(InputError, match=f"line 22: .*{words}"):
        read(f"{HEADER}{SOUND}{rows}\n", strict=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}1,1970-01,2010-06,1995-13\n", "line 2, column 'child_born': '1995-13' is not"),
        (f"{HEADER}1,1970-01,2010-06,1995-02-29\n", "'1995-02-29' is not a date"),
        (f"{HEADER}1,Feb-70,2010-06,\n", "'Feb-70' is not a date"),
        (f"{HEADER}1,843,1327,9999\n", "'9999' is not a century-month code"),
        (f"{HEADER}1,1970.03,2010.07,1995.11\n", "a year and a month"),
        (f"{HEADER}1,,2010-06,\n", "line 2: born is missing"),
        (f"{HEADER},1970-01,2010-06,\n", "the identifier is missing"),
        (f"{HEADER}1,1970-01,2010-06,\nNA,1970-01,2010-06,\n", "line 3.*identifier is missing"),
        (f"{HEADER}1,1970-01,2010-06,\n1,1971-01,2010-06,\n", "line 3.*differs from '1970-01'"),
        (f"{HEADER}1,1995-01,2010-06,1970-01\n", "check that the columns"),
        ("woman,born,child_born\n1,1970-01,\n", "--column observed_until=HEADER"),
        ("woman,born,observed_until,child_born,weight\n1,1970,2010,,-2\n", "the weight is -2"),
        ("id,born,observed_until,child_1,child_2\n1,1970,2010,,\n1,1970,2010,,\n", "a row already"),
    ],
)
def test_bad_records_are_refused_with_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_one_sex_is_chosen_but_a_childs_sex_is_not_the_parents():
    table = pd.DataFrame(
        {"id": [1, 2, 2], "sex": ["F", "M", "M"], "born": 1970.5, "observed_until": 2010.5}
    ).assign(child_born=[1995.5, 1996.5, 1999.5])
    assert len(histories.read(table).parent) == 1
    men = histories.read(table, sex="men")
    assert (men.sex, len(men.parent)) == ("men", 2)
    assert len(histories.read(table.rename(columns={"id": "woman"})).parent) == 3
    with pytest.raises(InputError, match="differs from"):
        histories.read(table.assign(sex=["F", "M", "F"]))


def test_the_us_survey_has_its_published_number_of_women(real_data):
    records = histories.read(real_data / "histories" / "usa_nsfg_2002.csv")
    assert len(records) == 7643
    assert records.weight.sum() == pytest.approx(61.6e6, rel=0.005)


def test_records_that_say_they_are_not_simulated_are_real(tmp_path):
    (tmp_path / "real.csv").write_text("# From the register, not simulated\n" + HEADER + SOUND)
    assert not histories.read(tmp_path / "real.csv").simulated


def test_counts_must_be_integers():
    with pytest.raises(InputError, match=r"women: 1000\.0 is not an integer"):
        histories.simulate(1e3)
    with pytest.raises(InputError, match=r"points: 2\.5"):
        histories.frailty(histories.simulate(10), points=2.5)
