"""Made-up mortality, in the shapes of the Human Mortality Database's and the UN's files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import forecast
from forecast.datasets import example_inputs
from forecast.population import death_rates
from tests.handmade import ladder

AGES = np.arange(111)
STARTS = np.array([0, 1, *range(5, 101, 5)])
GROUPS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 100, 5)), "100+"]
LEVELS = {"female": 0.0, "male": 0.4}


def true_rates(sex):
    rates = expit(LEVELS[sex] - 11.5 + 0.11 * (AGES + 0.5)) + 1e-4 * (AGES < 70)
    return np.where(AGES == 0, 0.004, rates)


def abridged(sex):
    """Each group's death rate and chance of dying, from the single ages' life table."""
    rates = true_rates(sex)
    alive = np.exp(-np.append(0, rates.cumsum()))
    deaths = np.append(-np.diff(alive)[:-1], alive[-2])
    died, lived = np.add.reduceat(deaths, STARTS), np.add.reduceat(deaths / rates, STARTS)
    return pd.DataFrame({"mx": died / lived, "qx": np.minimum(died / alive[STARTS], 1).round(12)})


@pytest.fixture(scope="module")
def project():
    result = ladder(horizon=10, draws=1)
    return lambda mortality: (
        result.with_population(example_inputs()["base"], mortality=mortality).population
    )


@pytest.fixture(scope="module")
def truth(project):
    return project(
        pd.concat(pd.DataFrame({"sex": s, "age": AGES, "mx": true_rates(s)}) for s in LEVELS)
    )


def write_hmd(path, title, table):
    heading = f"Utopia, {title}\tLast modified: 01 Jan 2025;  Methods Protocol: v6 (2017)\n\n"
    path.write_text(heading + table.to_string(index=False, na_rep=".", float_format="%.6f") + "\n")
    return path


@pytest.mark.parametrize("years", [["2022", "2023", "2024"], ["2015-2019", "2020-2024"]])
def test_the_hmds_death_rates_are_closed_where_few_are_alive(project, truth, tmp_path, years):
    female, male = true_rates("female"), true_rates("male")
    female[110], male[[101, 102, 103]], male[104:] = 0, [0, 6, 0], np.nan
    ages = [*map(str, AGES[:-1]), "110+"]
    table = pd.concat(
        pd.DataFrame({"Year": year, "Age": ages, "Female": female, "Male": male, "Total": female})
        for year in years
    )
    found = project(write_hmd(tmp_path / "Mx_1x1.txt", "Death rates (period 1x1), ", table))
    np.testing.assert_allclose(found.by_age, truth.by_age, rtol=1e-4)
    assert any("closed at age 101 to 110" in note for note in found.notes)


def test_the_hmds_life_tables_come_in_a_file_for_each_sex(project, truth, tmp_path):
    files = [
        write_hmd(
            tmp_path / f"{number}.txt",
            f"Life tables (period 5x1), {sex.title()}s",
            abridged(sex).assign(Year=2024, Age=GROUPS, ex=50)[["Year", "Age", "mx", "qx", "ex"]],
        )
        for number, sex in enumerate(LEVELS)
    ]
    np.testing.assert_allclose(project(files).total, truth.total, rtol=2e-4)
    with pytest.raises(forecast.InputError, match="nothing for males"):
        project(files[0])
    with pytest.raises(forecast.InputError, match="duplicate death rates"):
        project([files[0], files[0]])


@pytest.mark.parametrize("column", ["mx", "qx"])
@pytest.mark.parametrize("ages", [GROUPS, STARTS])
def test_abridged_tables_give_nearly_the_single_ages_projection(project, truth, column, ages):
    table = pd.concat(abridged(sex)[[column]].assign(sex=sex, age=ages) for sex in LEVELS)
    found = project(table)
    np.testing.assert_allclose(found.total, truth.total, rtol=3e-4)
    np.testing.assert_allclose(found.by_age[..., :90], truth.by_age[..., :90], rtol=0.003)


def test_split_rates_give_back_each_groups_chance_of_dying():
    hazards = np.random.default_rng(1).lognormal(-5, 1, (20, len(STARTS)))
    hazards[0, 3] = 0
    single = death_rates.single_ages(hazards, STARTS, are_hazards=True)
    expected = hazards * np.append(np.diff(STARTS), 1)
    np.testing.assert_allclose(np.add.reduceat(single, STARTS, axis=-1), expected)


def test_the_uns_periods_are_interpolated_between_their_middles(project, tmp_path):
    """Rates rise by 0.001 a year, and the period 2025-2030 has its middle on 1 January 2028."""
    periods = {f"{year}-{year + 5}": 0.01 + (year + 3 - 2028) / 1000 for year in (2025, 2030, 2035)}
    wide = pd.DataFrame({"name": forecast.example().name, "age": STARTS, **periods})
    pd.concat([wide.assign(name="Elsewhere"), wide]).to_csv(
        tmp_path / "mx.tsv", sep="\t", index=False
    )
    long = wide.melt(["name", "age"], var_name="Time", value_name="mx").assign(Sx=0.5, ex=9)
    long = long.rename(columns={"name": "Location", "age": "AgeGrp"})
    for source in (tmp_path / "mx.tsv", long):
        people = project(source).by_age.sel(sex="male")[0, 0]
        rates = [
            -np.log(people.sel(year=y + 1, age=41) / people.sel(year=y, age=40))
            for y in (2025, 2030)
        ]
        np.testing.assert_allclose(rates, [0.01, 0.0125], rtol=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"age": GROUPS, "mx": 0.01}).drop(1), "age 1: the death rates are missing"),
        (pd.DataFrame({"age": AGES, "mx": 0.01}).drop(85), "age 85: the death rates are missing"),
        (pd.DataFrame({"age": STARTS, "Sx": 0.9}), "survival ratios are for groups"),
        (pd.DataFrame({"age": AGES, "female": 0.99, "male": 0.99}), "these are no death rates"),
        (pd.DataFrame({"age": AGES, "year": "2030-2035", "mx": 0.01}), "starts in 2030"),
        (pd.DataFrame({"age": [0, 0], "country": ["A", "B"], "mx": 0.01}), "several populations"),
    ],
)
def test_bad_mortality_is_refused(project, table, message):
    with pytest.raises(forecast.InputError, match=message):
        project(table)


def test_a_forecast_without_birth_order_projects_the_population(quick_fit):
    data = forecast.example()
    data = replace(data, births=data.births.sum(axis=-1, keepdims=True), parity_exposure=None)
    result = quick_fit(data, "tempo").project(horizon=5).with_population(**example_inputs())
    people = result.population
    women = people.by_age.sel(sex="female", age=data.ages, year=[2025, 2026]).mean("year")
    births = (women * result.asfr.sel(year=2025)).sum("age")
    np.testing.assert_allclose(people.births.sel(year=2025), births, rtol=1e-5)


@pytest.mark.parametrize(
    ("column", "indicator"),
    [("mx", "Age specific mortality rate m(x,n)"), ("qx", "Probability of dying q(x,n)")],
)
def test_a_portals_values_are_named_by_their_indicator(project, truth, column, indicator):
    table = pd.concat(
        pd.DataFrame({"Sex": sex, "Age": GROUPS, "Value": abridged(sex)[column]}) for sex in LEVELS
    )
    found = project(table.assign(Indicator=indicator, Time="2020/2025"))
    np.testing.assert_allclose(found.total, truth.total, rtol=3e-4)
