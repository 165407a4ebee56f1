"""People whose mortality and migration are forecast."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forecast
from forecast import charts, exports
from forecast.datasets import PEOPLE_FILE, example_inputs, example_people
from forecast.models.settings import Settings
from forecast.people import PeopleData
from forecast.scenarios import Event
from tests.handmade import ladder
from tests.simulated_people import death_rates, in_groups, labelled, people_of

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ConvergenceWarning")
SAMPLE = ("chain", "draw")
PEOPLE = example_people()


def quick(horizon=20, data=None):
    result = ladder(data, horizon=horizon, draws=150)
    settings = Settings(chains=2, draws=150, tune=150)
    return replace(result, fit=replace(result.fit, settings=settings))


def projected(people=PEOPLE, result=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", forecast.ForecastWarning)
        return (result or quick()).with_population(people, **options).population


def width(draws):
    return draws.quantile(0.9, SAMPLE) - draws.quantile(0.1, SAMPLE)


@pytest.fixture(scope="module")
def result():
    return quick().with_population(PEOPLE_FILE, age_groups={"pensioners": (65, None)})


def assert_balanced(people):
    change = people.flows["births"] - people.flows["deaths"] + people.flows["net_migration"]
    by_sex = people.by_age.sum("age", dtype=float)
    np.testing.assert_allclose(by_sex.diff("year"), change, atol=3e-7 * by_sex.max())
    np.testing.assert_allclose(people.deaths_by_age.sum("age"), people.flows["deaths"], rtol=1e-4)
    assert (people.by_age >= 0).all()


def test_people_births_deaths_and_migration_balance_in_every_draw(result):
    people = result.population
    assert_balanced(people)
    assert (people.total.sel(year=2025) == PEOPLE.population.sel(year=2025).sum()).all()
    assert (width(people.by_group.sel(group="pensioners"))[1:] > 0).all()
    np.testing.assert_array_equal(people.by_group[..., 0], people.aged(65))
    assert "fertility, mortality and migration" in people.uncertainty


def test_deaths_by_age_give_the_draws_life_expectancy_back(result):
    people = result.population
    ages, deaths = people.deaths_by_age["age"].values, people.deaths_by_age[0, 0, 9, 0].values
    rates = deaths / np.add.reduceat(people.by_age[0, 0, 9:11, 0].mean("year").values, ages)
    spans = np.diff(ages)
    dying = spans * rates[:-1] / (1 + spans * rates[:-1] / 2)
    alive = np.append(1, np.cumprod(1 - dying))
    abridged = (alive[:-1] * dying / rates[:-1]).sum() + alive[-1] / rates[-1]
    assert abridged == pytest.approx(float(people.life_expectancy[0, 0, 9, 0]), abs=0.2)


def test_the_median_age_and_the_peak(result):
    people = result.population
    ages = np.repeat(np.arange(101) + 0.5, (people.by_age[1, 2, -1].sum("sex") / 50).astype(int))
    assert people.median_age[1, 2, -1] == pytest.approx(np.median(ages), abs=0.55)
    np.testing.assert_array_equal(
        people.total.sel(year=people.peak_year, drop=True), people.total.max("year")
    )


def test_the_same_seed_gives_the_same_people_and_a_longer_forecast_begins_alike(result):
    longer = projected(result=quick(25))
    np.testing.assert_allclose(longer.total[..., :21], result.population.total, rtol=1e-6)


def test_the_shares_of_uncertainty_follow_their_sources(result):
    shares = result.population.uncertainty_shares
    np.testing.assert_allclose(shares.sum("source"), 1)
    assert shares.sel(measure="old_age_ratio", source="fertility", year=2035) < 1e-3  # unborn yet
    closed = projected(migration=False)
    assert not closed.net_migration.any()
    assert (closed.uncertainty_shares.sel(source="migration") < 1e-9).all()
    assert closed.uncertainty_shares.sel(measure="total", source="fertility")[-1] > 0.8


def test_an_office_centres_life_expectancy_and_migration_on_its_paths(result):
    lives = {"female": {2034: 90}, "male": {2030: 84, 2044: 88}}
    people = projected(life_expectancy=lives, net_migration={2025: 50_000, 2035: -10_000})
    middle = people.life_expectancy.median(SAMPLE)
    np.testing.assert_allclose(middle.sel(year=[2034, 2044], sex="female"), 90, atol=1e-3)
    np.testing.assert_allclose(middle.sel(year=2037, sex="male"), 86, atol=1e-3)
    moved = people.net_migration.median(SAMPLE).sel(year=[2025, 2030, 2044])
    np.testing.assert_allclose(moved, [50_000, 20_000, -10_000], atol=30)
    np.testing.assert_allclose(
        width(people.life_expectancy), width(result.population.life_expectancy), atol=1e-3
    )
    assert "are assumed" in people.uncertainty
    both = projected(life_expectancy={2044: 80})
    assert both.life_expectancy.median(SAMPLE)[-1].mean() == pytest.approx(80, abs=1e-3)
    assert (both.aged(65) < result.population.aged(65))[..., -1].mean() > 0.99


def test_emigration_never_takes_more_people_than_there_are():
    people = projected(net_migration=-2_000_000)
    assert_balanced(people)
    assert "more people than can leave" in " ".join(people.warnings)


def test_a_prior_moves_the_forecast(result):
    people = projected(priors={"migration_drift": (1.99, 2.01)})
    more = (people.net_migration - result.population.net_migration)[..., 0] / people.total[..., 0]
    own = float(result.population.fits["migration"].idata.posterior["migration_drift"].mean())
    assert 1000 * float(more.mean()) == pytest.approx(2 - own, abs=0.2)


@pytest.mark.parametrize("last", [2020, 2021, 2022, 2024])
def test_the_pandemic_does_not_set_the_level(last):
    years, result = np.arange(1995, last + 1), quick(data=forecast.example().until(last))
    toll = np.where((years >= 2020) & (years <= 2022), 1.25, 1)[:, None, None]
    calm, struck = (
        projected(people_of(years, rates=death_rates(years) * factor), result).life_expectancy
        for factor in (1, toll)
    )
    assert abs((struck - calm).median(SAMPLE)[4:]).max() < 0.25  # of a loss of two years


def test_groups_with_an_open_85_give_much_the_same_old_people(result):
    fives = np.arange(0, 90, 5)
    grouped = projected(
        PeopleData(*(in_groups(one, fives) for one in (PEOPLE.population, PEOPLE.deaths)))
    )
    for age, within in ((0, 0.005), (85, 0.02), (90, 0.05)):
        ours, theirs = (one.aged(age)[..., 5].median() for one in (grouped, result.population))
        assert float(ours / theirs) == pytest.approx(1, abs=within)


@pytest.mark.parametrize("sexes", [1, 2])
def test_one_base_year_has_the_references_uncertainty_around_what_is_given(sexes):
    rates = labelled(death_rates([2025]), [2025])[:, :sexes]
    totals = xr.DataArray([30_000.0], {"year": [2024]})
    people = projected(PeopleData(PEOPLE.population[-1:, :sexes], None, rates, totals))
    assert_balanced(people)
    assert people.net_migration[..., 0].median().item() == pytest.approx(30_000, rel=0.2)
    gain = people.life_expectancy.median(SAMPLE)[0] - people.past["life_expectancy"][0]
    assert ((gain > 0) & (gain < 0.5)).all()
    assert (width(people.life_expectancy)[-1] > 1.5).all()
    assert "With 1 year of mortality" in " ".join(people.notes)


def test_nothing_after_the_jump_off_is_seen():
    result = quick(5, forecast.example().until(2018))
    whole, cut = projected(result=result), projected(PEOPLE.until(2018), result)
    xr.testing.assert_identical(whole.by_age, cut.by_age)
    assert "later figures are not used" in " ".join(whole.notes)


def test_an_earlier_base_year_takes_the_observed_rates():
    people = projected(PEOPLE.until(2020))
    assert people.total["year"][0] == 2021
    assert float(people.total.sel(year=2025).median()) == pytest.approx(
        float(PEOPLE.population[-1].sum()), rel=0.01
    )


def test_other_women_than_the_fertility_datas_are_warned_of():
    thousands = replace(PEOPLE, population=PEOPLE.population / 1000, deaths=PEOPLE.deaths / 1000)
    with pytest.warns(forecast.ForecastWarning, match="of one population, and in persons"):
        quick(2).with_population(thousands)


def test_scenarios_and_variants_keep_each_draws_mortality_and_migration(result):
    long_lived = Event(
        "life_expectancy",
        sex="male",
        year=2044,
        above=float(result.population.life_expectancy[..., -1, 1].quantile(0.2)),
    )
    given = result.given(long_lived).population
    assert given.deaths_by_age.shape[:2] == given.total.shape[:2] == (1, 240)
    assert_balanced(given)
    variant = result.variant(1.5).population
    assert_balanced(variant)
    assert variant.total[0, 0, -1] == pytest.approx(
        float(result.population.total[..., -1].mean()), rel=0.01
    )


def test_events_are_about_each_measure(result):
    people = result.population
    for event, draws in {
        Event("age_group", group="pensioners", year=2040, below=2e6): people.aged(65).sel(
            year=2040
        ),
        Event("net_migration", year=2030, below=-1000): people.net_migration.sel(year=2030),
        Event("median_age", year=2045, below=45): people.median_age.sel(year=2045),
        Event("deaths", year=2040, below=100_000): people.deaths.sel(year=2040),
        Event("deaths_by_age", age=0, sex="male", year=2030, below=100): people.deaths_by_age[
            :, :, 5, 1, 0
        ],
        Event("peak_year", below=2040): people.peak_year,
    }.items():
        assert result.probability(event).value == (draws < event.below).mean()
    assert str(Event("peak_year", below=2040)) == "peak of the population before 2040"
    with pytest.raises(forecast.InputError, match="known only to 2045"):
        result.probability(Event("peak_year", below=2060))


def test_everything_is_saved_and_goes_on_from_the_file(result, tmp_path):
    result.save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    ours, theirs = loaded.population, result.population
    for name in (*theirs._measures, "past", "uncertainty_shares"):
        xr.testing.assert_identical(getattr(ours, name), getattr(theirs, name))
    assert (ours.notes, ours.age_groups, repr(ours.fits)) == (
        theirs.notes,
        theirs.age_groups,
        repr(theirs.fits),
    )
    xr.testing.assert_allclose(*(one.variant(1.3).population.total for one in (loaded, result)))


def test_the_tables_and_charts(result, tmp_path):
    exports.write_tables(result, tmp_path)
    lives = pd.read_csv(tmp_path / "population_life_expectancy.csv")
    np.testing.assert_allclose(
        lives["q50"], result.population.life_expectancy.median(SAMPLE).values.ravel(), rtol=1e-5
    )
    assert set(pd.read_csv(tmp_path / "population_uncertainty.csv")) == {
        "measure",
        "year",
        "source",
        "share",
    }
    ax = charts.plot_age_group(result, group="pensioners")
    assert ax.get_ylabel().startswith("People")
    assert "65+" in ax.get_title("left")
    assert len(charts.plot_uncertainty_shares(result).collections) == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mortality": example_inputs()["mortality"]}, "both given and forecast"),
        ({"migration": example_inputs()["migration"]}, "goes with given mortality"),
        ({"migration": False, "net_migration": 0}, "switched off"),
        ({"life_expectancy": {2030: 850}}, "from 20 to 110"),
        ({"life_expectancy": {"women": 85}}, "paths for 'women'"),
        ({"net_migration": {2010: 5}}, "before the forecast"),
        ({"priors": {"life_drif": (0, 1)}}, "Did you mean life_drift"),
        ({"age_groups": {"old": (80, 70)}}, "not a span"),
    ],
)
def test_a_slip_is_refused(options, cause):
    with pytest.raises(forecast.InputError, match=cause):
        projected(result=quick(2), **options)


def test_given_mortality_has_no_life_expectancy_of_its_own():
    people = quick(2).with_population(**example_inputs()).population
    with pytest.raises(forecast.InputError, match="given, and not forecast"):
        _ = people.life_expectancy


@pytest.mark.parametrize("name", ["SWE", "KOR", "NER", "QAT", "SYR"])
def test_death_rates_and_the_sexes_gap_stay_plausible_to_2100(real_data, name):
    data = forecast.read(real_data / "world" / f"{name}.csv")
    people = forecast.read_people(real_data / "world_people" / f"{name}.csv.gz")
    found = projected(people, quick(77, data))
    assert_balanced(found)
    lives = found.life_expectancy[:, :, -1].quantile([0.1, 0.9], SAMPLE)
    assert 60 < lives.min() < lives.max() < 102
    gap = -found.life_expectancy[:, :, -1].diff("sex")
    assert -1 < gap.quantile(0.1) < gap.quantile(0.9) < 10
    rates = np.exp(found._components["schedule"][-1])
    assert (rates.sel(age=slice(40, 95, 5)).diff("age") > 0).all()
    assert rates.min() > 3e-6
