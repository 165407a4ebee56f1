import copy
import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import FertilityData, InputError
from forecast.data import LaterYears
from forecast.datasets.simulation import make_example
from forecast.files import csv_text, writing


def small(**changes):
    parts = {
        "years": [2000, 2001],
        "ages": [20, 21, 22],
        "births": np.ones((2, 3, 2)),
        "exposure": np.full((2, 3), 10.0),
    }
    return FertilityData(**parts | changes, name="Testland")


def test_data_cannot_be_changed():
    births = np.ones((2, 3, 2))
    data = small(births=births)
    births[0] = 9
    assert data.births.max() == 1
    with pytest.raises(ValueError, match="read-only"):
        data.births[0] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.name = "Other"


@pytest.mark.parametrize("again", [copy.deepcopy, lambda data: pickle.loads(pickle.dumps(data))])
def test_a_copy_cannot_be_changed_nor_can_its_later_years(again):
    later = LaterYears(np.array([2002]), np.arange(20, 23), np.ones((1, 3)), np.full((1, 3), 9.0))
    data = again(small(later=later))
    assert (data.name, data.later.exposure.sum()) == ("Testland", 27)
    for values in (data.years, data.births, data.later.births, data.later.exposure):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [2000, 2002]}, "years jump from 2000 to 2002"),
        ({"ages": [20, 20.5, 21]}, "not a list of whole numbers"),
        ({"births": np.ones((2, 3, 6))}, "births come in 6 orders"),
        ({"births": np.ones((2, 3))}, r"as \(year, age, order\)"),
        ({"births": -np.ones((2, 3, 2))}, "Testland, year 2000, age 20: births are negative"),
        ({"exposure": [[1, 1, 1], [1, 0, 1]]}, "year 2001, age 21: there are births but no exp"),
        ({"exposure": np.full((2, 3), np.nan)}, "exposure is missing"),
        ({"parity_exposure": -np.ones((2, 3, 2))}, "parity exposure is negative"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_empty_cells_are_ordinary():
    assert not small(births=np.zeros((2, 3, 2)), exposure=np.zeros((2, 3))).rates.any()


def test_until():
    assert small().until(2000).births.shape == (1, 3, 2)
    with pytest.raises(InputError, match="from 2000 to 2001"):
        small().until(1990)


def test_the_example_is_what_its_script_makes_and_says_it_is_simulated():
    example, made = forecast.example(), make_example()
    assert example.simulated
    assert "simulated" in repr(example).lower()
    np.testing.assert_allclose(
        example.rates.sum(axis=(1, 2)), made.rates.sum(axis=(1, 2)), atol=0.03
    )


def test_a_replaced_file_is_kept_and_a_failed_write_changes_nothing(tmp_path):
    path = tmp_path / "table.csv"
    for text in ("first", "second", "second"):
        with writing(path) as temporary:
            temporary.write_text(text)
    with pytest.raises(ZeroDivisionError), writing(path) as temporary:
        temporary.write_text(str(temporary.write_text("half") / 0))
    found = {file.name: file.read_text("utf-8") for file in tmp_path.rglob("*") if file.is_file()}
    assert found == {"table.csv": "second", "table.1.csv": "first"}


def test_text_stays_text_in_csv():
    assert csv_text(pd.DataFrame({"name": ["=1+1"], "value": [-1.5]})) == "name,value\n'=1+1,-1.5\n"


def test_until_leaves_no_warning_about_later_years():
    warnings = ("In 2001, it halves.", "In 2000, it jumps. Likewise in 2001-2003, 2007.", "Odd.")
    data = small(
        years=range(2000, 2008),
        births=np.ones((8, 3, 2)),
        exposure=np.ones((8, 3)),
        warnings=warnings,
    )
    assert data.until(2007).warnings == warnings
    assert data.until(2002).warnings[1] == "In 2000, it jumps. Likewise in 2001-2002."
    assert data.until(2000).warnings == ("In 2000, it jumps.", "Odd.")


def test_until_keeps_a_users_warning_that_lists_ages():
    data = small(warnings=("Ages 20-24 are estimated. Likewise in 15-19.",))
    assert data.until(data.years[0]).warnings == data.warnings
