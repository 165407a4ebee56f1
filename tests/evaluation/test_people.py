from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast.evaluation.people import Course, score_people, what_happened
from tests.handmade import wanderers, write_populations
from tests.simulated_people import wandering_people

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")
PEOPLE = wandering_people("ABC")
QUICK = {"chains": 1, "draws": 60, "tune": 60, "jump_offs": [2012], "baselines": "frozen_rates"}


def test_known_errors_are_scored_in_percent_and_in_years():
    later = what_happened(PEOPLE["A"])
    course = Course(1.02 * later.people[None, -5:], later.life_expectancy[None, -5:] - 0.5)
    errors = score_people(course, later, 2015).groupby("measure")["bias"].mean()
    expected = {"population": 1.98, "age_groups": 1.98, "old_age_ratio": 0, "life_expectancy": -0.5}
    assert errors.to_dict() == pytest.approx(expected, abs=0.01)


def test_in_real_time_the_people_are_forecast_from_nothing_later():
    def scores(people):
        with ThreadPoolExecutor(1) as executor:
            found = forecast.backtest(
                wanderers("ABC"),
                "pooled",
                people=people,
                real_time=True,
                executor=executor,
                **QUICK,
            )
        assert not found.hindsight
        assert "Life expectancy, in years" in repr(found)
        return found

    first = scores(PEOPLE)
    assert first.references[2012].parameters.attrs["people"] == dict.fromkeys("ABC", 2012)
    lives = first.summary().query("measure == 'life_expectancy'").set_index("method")
    assert lives.loc["pooled", "crps_ratio"] < 0.6  # frozen rates miss the steady decline
    deaths = PEOPLE["C"].deaths
    other = forecast.PeopleData(
        PEOPLE["C"].population, deaths.where(deaths["year"] <= 2012, 2 * deaths)
    )
    np.testing.assert_array_equal(scores(PEOPLE | {"C": other}).scores["q50"], first.scores["q50"])


def test_a_population_without_its_people_is_refused():
    with pytest.raises(forecast.InputError, match="none for B"):
        forecast.backtest(wanderers("AB"), None, people={"A": PEOPLE["A"]})


def test_the_commands_take_a_folder_of_people(command, tmp_path):
    births, folder = (
        write_populations(wanderers("ABC"), tmp_path / "births.csv"),
        tmp_path / "people",
    )
    folder.mkdir()
    for name, one in PEOPLE.items():
        table = one.population.to_dataframe("population").join(one.deaths.to_dataframe("deaths"))
        table.to_csv(folder / f"{name}.csv")
    learnt = command("learn", births, "--people", folder, "--out", tmp_path / "reference.nc")
    assert "Mortality and migration: A, B, C" in learnt.out, learnt.err
    options = ("--baselines-only", "--jump-off", 2010, "--workers", 1, "--out", tmp_path / "out")
    scored = command("backtest", births, "--people", folder / "{population}.csv", *options)
    assert "Old-age ratio" in scored.out, scored.err
    assert "age_groups" in set(pd.read_csv(tmp_path / "out" / "summary.csv")["measure"])
