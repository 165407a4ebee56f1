"""A TFR series alone, from the file to the report."""

import inspect
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import Event, InputError
from forecast.data import tfr_series
from forecast.models.inference.graph import compiled_likelihood
from forecast.models.inference.posterior import _kernel
from forecast.results.measures import MEASURES

YEARS = np.arange(1980, 2024)
TFR = (2.2 - 0.015 * (YEARS - 1980) + 0.05 * np.sin(YEARS / 3)).round(3)
TABLE = pd.DataFrame({"year": YEARS, "tfr": TFR})
BANK = """"Data Source","World Development Indicators",

"Last Updated Date","2025-07-01",

"Country Name","Country Code","Indicator Name","Indicator Code",{},
"Aruba","ABW","Fertility rate, total (births per woman)","SP.DYN.TFRT.IN",{},
"Korea, Rep.","KOR","Fertility rate, total (births per woman)","SP.DYN.TFRT.IN",{},
"Not classified","INX","Fertility rate, total (births per woman)","SP.DYN.TFRT.IN",{},
"""


@pytest.fixture(scope="module")
def result(quick_fit):
    return quick_fit(forecast.read(TABLE), "ensemble").project(to=2050)


def test_the_world_banks_years_across_the_columns(tmp_path):
    rows = [[*YEARS, 2024], [*(TFR + 1), ""], ["", *TFR[1:], ""], [""] * 45]
    path = tmp_path / "API_SP.DYN.TFRT.IN_DS2_en_csv_v2.csv"
    path.write_text(BANK.format(*(",".join(f'"{x}"' for x in row) for row in rows)))
    for name in ("KOR", "Korea, Rep."):
        data = forecast.read(path, population=name)
        assert (data.has_ages, data.years[0], data.years[-1]) == (False, 1981, 2023)
        np.testing.assert_allclose(data.tfr, TFR[1:])
    assert [len(one.years) for one in forecast.read_populations(path).values()] == [44, 43]


@pytest.mark.parametrize(
    "heading", ["Fertility rate (period), historical", "Total fertility rate", "Kinder je Frau"]
)
def test_our_world_in_datas_long_table(heading):
    table = pd.DataFrame({"Entity": "Northland", "Code": "NRL", "Year": YEARS, heading: TFR})
    groups = [table.assign(Entity=name, Code="", **{heading: 2 * TFR}) for name in ("East", "West")]
    assert forecast.read(table).name == "Northland"
    for name in ("Northland", "NRL"):
        data = forecast.read(pd.concat([*groups, table]), population=name, since=1990)
        np.testing.assert_allclose(data.tfr, TFR[10:])


def test_gaps_steps_periods_and_units():
    data = forecast.read(TABLE[3::5])
    assert np.isnan(data.tfr).sum() == 32
    np.testing.assert_allclose(data.tfr[::5], TFR[3::5])
    assert data.until(2020).years[-1] == 2018
    periods = pd.DataFrame({"period": [f"{y}-{y + 5}" for y in YEARS[:40:5]], "TFR": TFR[:40:5]})
    assert forecast.read(periods).years[[0, -1]].tolist() == [1982, 2017]
    np.testing.assert_allclose(forecast.read(TABLE.assign(tfr=1000 * TFR)).tfr, TFR)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.assign(year=YEARS + 60), "some are projections"),
        (
            TABLE.assign(tfr=np.where(YEARS == 2000, 0, TFR)),
            "year 2000: no population has a TFR of 0",
        ),
        (pd.concat([TABLE, TABLE[-1:]]), "duplicate"),
    ],
)
def test_what_is_no_series_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        forecast.read(table)


def test_a_slip_is_doubted():
    (warning,) = forecast.read(TABLE.assign(tfr=np.where(YEARS == 2023, 5.4, TFR))).warnings
    assert warning.startswith("In 2023, the TFR leaps")


def test_the_fan_starts_at_the_data_and_widens(result):
    fan = result.summary().set_index("year")
    assert fan["q50"][2024] == pytest.approx(TFR[-1], abs=0.03)
    assert (np.diff((fan["q90"] - fan["q10"])[[2024, 2028, 2035, 2050]]) > 0).all()
    assert set(result.fit.idata.posterior) == {"tfr_long_run", "tfr_volatility"}


def test_five_year_steps_give_much_the_same(result, quick_fit):
    sparse = quick_fit(forecast.read(TABLE[3::5]), "ensemble").project(to=2050)
    assert abs(sparse.summary()["q50"] - result.summary()["q50"]).max() < 0.1


def test_chance_in_a_small_population_is_not_taken_for_a_trend(quick_fit):
    held = []
    for seed in range(12):
        tfr = 1.6 * np.exp(0.08 * np.random.default_rng(seed).standard_normal(35))
        fan = quick_fit(tfr_series(YEARS[:30], tfr[:30]), "pooled").project(5).summary()
        held += list((fan["q10"] < tfr[30:]) & (tfr[30:] < fan["q90"]))
    assert 0.7 < np.mean(held) < 0.97


def test_the_long_run_obeys_its_prior_and_others_are_said_to_be_idle(quick_fit):
    priors = {"tfr_long_run": (1.88, 1.92), "gamma_long_run": (0.1, 0.2)}
    with pytest.warns(forecast.ForecastWarning, match="gamma_long_run does not move .* TFR alone"):
        fit = quick_fit(forecast.read(TABLE), "ensemble", priors=priors)
    assert fit.project(100).tfr[..., -1].median() == pytest.approx(1.9, abs=0.1)


def test_the_kernel_is_the_pymc_model(result):
    model, evidence = result.fit.members["pooled"]._evidence("test")
    theta = np.array([1.6, 0.7])
    own = compiled_likelihood(model.pymc_model(evidence), list(model.priors))(theta)
    np.testing.assert_allclose(np.hstack(_kernel(model, evidence)(theta)), np.hstack(own))


def test_events_targets_and_variants(result):
    low = Event("tfr", below=1.4, year=2035)
    assert float(result.probability(low)) == (result.tfr.sel(year=2035) < 1.4).mean()
    assert result.given(low).tfr.sel(year=2035).max() < 1.4
    centred = result.fit.project(to=2050, target={2040: 1.9})
    assert centred.tfr.sel(year=2045).median() == pytest.approx(1.9)
    assert result.variant({2040: 1.1}).tfr.sel(year=2050).item() == pytest.approx(1.1)


def test_it_is_saved_and_reported_with_nothing_by_age(result, tmp_path, command):
    low = Event("tfr", below=1.6, year=2035)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", forecast.ForecastWarning)
        centred = result.fit.project(to=2050, target=1.6)
        asked = centred.with_answers(events=[low], given=[low], paths={"office": 1.7})
    asked.save(tmp_path / "forecast.nc")
    loaded = forecast.load(tmp_path / "forecast.nc")
    assert loaded.tfr.equals(asked.tfr)
    assert repr(loaded) == repr(asked)
    assert command("report", tmp_path / "forecast.nc", "--out", tmp_path / "out").status == 0
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "From the TFR alone" in page
    assert 'id="ages"' not in page
    written = forecast.exports.write_trajectories(loaded, tmp_path)
    assert [path.name for path in written] == ["trajectories_tfr.csv"]


def takers(module, *first):
    """Its public functions that need nothing but one argument of such a name."""
    for name in module.__all__:
        if inspect.isfunction(function := getattr(module, name)):
            needed = [
                p for p in inspect.signature(function).parameters.values() if p.default is p.empty
            ]
            if [p.name for p in needed if p.kind != p.VAR_KEYWORD] in [[one] for one in first]:
                yield function


def test_whatever_needs_ages_says_so(result, tmp_path):
    data = result.data
    others = {name: tfr_series(YEARS, TFR, name=name) for name in "ABC"}
    asked = [
        *(lambda name=name: getattr(result, name) for name in MEASURES[1:]),
        lambda: result.probability(Event("mean_age", above=30, year=2030)),
        lambda: result.with_population(io.StringIO()),
        lambda: result.fit.project(target={"mean_age": 32}),
        lambda: result.fit.project(what_if="postponement stops"),
        lambda: result.fit.project(latest=pd.DataFrame({"year": [2024], "births": [900]})),
        lambda: forecast.fit(data, "tempo"),
        lambda: forecast.fit(data, "cohort"),
        lambda: forecast.learn(others),
        lambda: forecast.fit_regions(others),
        lambda: forecast.backtest(data, workers=1),
        lambda: forecast.compare(result, result),
        lambda: forecast.exports.write_bayespop(result, tmp_path, location=1),
        *(lambda f=f: f(data) for f in takers(forecast.measures, "data")),
        *(lambda f=f: f(data) for f in takers(forecast.charts, "data")),
    ]
    for ask in asked:
        with pytest.raises(InputError, match=r"by age|birth order"):
            ask()
    drawn = []
    for plot in takers(forecast.charts, "result"):
        try:
            plot(result)
            drawn.append(plot.__name__)
        except InputError:
            continue
    assert drawn == ["plot_models", "plot_tfr"]


@pytest.mark.parametrize("wanted", ["South Korea", "Koera, Rep."])
def test_among_many_countries_the_nearest_names_are_offered_first(wanted):
    names = [*(f"Country {number}" for number in range(70)), "Korea, Rep."]
    table = pd.concat(TABLE.assign(country=name) for name in names)
    with pytest.raises(InputError, match=r"Choose from .?Korea, Rep"):
        forecast.read(table, population=wanted)
