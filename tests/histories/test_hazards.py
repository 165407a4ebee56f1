from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from forecast import histories
from forecast.errors import ForecastWarning, InputError
from forecast.histories.individuals.records import effective_weights, spells_of
from forecast.histories.individuals.simulation import as_rows, log_hazard
from forecast.histories.kravdal import hazards
from forecast.histories.kravdal.segments import at_risk, blocks, relative_parity
from forecast.models.histories.laplace import find_mode
from forecast.models.inference.compat import import_arviz

COARSE = histories.Nodes(year=(1990, 2010))
register = pytest.mark.xdist_group("simulated register")


@pytest.fixture(scope="module")
def fit():
    return histories.frailty(histories.simulate(20_000, sigma=0.893), reference_year=1990)


def mode_of(records, model, prior_scale=1000):
    layout = hazards.plan(records, COARSE, 2000)[0]
    rows = tuple(blocks(layout, at_risk(records, layout), effective_weights(records)))
    labels, regression = hazards.build(layout, rows, model, points=15, prior_scale=prior_scale)
    return labels, find_mode(regression)


def late_rise(fit, model, transition):
    """Draws of the hazard in 2010-2019 over that in 1981-1990."""
    logs = np.log(fit.period_draws(model).sel(transition=transition))
    late, early = (logs.sel(year=slice(y, y + 9)).mean("year") for y in (2010, 1981))
    return np.exp(late - early).values


@register
def test_the_joint_model_recovers_sigma_and_the_period_effects(fit):
    assert fit.summary().loc["sigma", "mean"] == pytest.approx(0.893, abs=0.1)
    effects = fit.period_effects().query("model == 'joint' and year != 1990")
    young = (effects["transition"] == "first 15-30").to_numpy()
    level = [
        log_hazard(np.array(0), np.array(25), year, 0, postponement=0.06, trend=0)
        for year in (effects["year"].to_numpy() + 0.5, np.array(1990.5))
    ]
    true = np.exp(np.where(young, level[0] - level[1], 0))
    assert ((effects["q025"] < true) & (true < effects["q975"])).mean() > 0.85
    assert np.abs(np.log(effects["q50"] / true))[young].mean() < 0.08


@register
@pytest.mark.parametrize("transition", ["second", "third"])
def test_only_the_separate_models_show_a_rise_that_is_not_there(fit, transition):
    separate, joint, control = (late_rise(fit, model, transition) for model in hazards.MODELS)
    assert np.quantile(separate, 0.025) > 1
    assert np.quantile(joint, 0.025) < 1 < np.quantile(joint, 0.975)
    assert control.mean() < separate.mean()


@register
def test_arviz_takes_the_draws(fit):
    assert len(import_arviz().summary(fit.idata, var_names=["sigma", "constant"])) == 6
    assert "sigma" not in fit.members["separate"].posterior
    assert (fit.period_draws().sel(year=1990) == 1).all()


def test_a_real_trend_is_kept():
    records = histories.simulate(6000, trend=0.03, seed=2)
    fit = histories.frailty(records, models="joint", nodes=COARSE, reference_year=1990)
    slope = fit.summary().loc["year_slope[second, 1990-2010]"]
    assert 0.015 < slope["q025"] < 0.03 < slope["q975"]


def pieces(values, *nodes):
    """Kravdal's spline transformation: the years spent below, between and above the nodes."""
    edges = [-np.inf, *nodes, np.inf]
    return [np.clip(values, low, high) for low, high in pairwise(edges)]


@pytest.mark.parametrize(
    ("transition", "parity", "ages", "age_nodes"),
    [
        ("first 15-30", 0, (15, 30), (20, 25)),
        ("first 30-40", 0, (30, 40), (35,)),
        ("second", 1, (15, 40), (35,)),
        ("third", 2, (15, 40), (35,)),
    ],
)
def test_separate_models_agree_with_a_poisson_regression(transition, parity, ages, age_nodes):
    """Statsmodels gets each spell as 30 slices of exposure, and each birth as a cell of its own."""
    records = histories.simulate(1000, seed=6)
    dates = np.full((len(records), records.order.max() + 1), np.inf)
    dates[:, 0], dates[records.parent, records.order] = records.born, records.child_born
    start = np.maximum(dates[:, parity], records.born + ages[0])
    end = np.minimum(
        dates[:, parity + 1], np.minimum(records.observed_until, records.born + ages[1])
    )
    women = np.flatnonzero(start < end)
    mothers = women[end[women] == dates[women, parity + 1]]
    points, shares = np.polynomial.legendre.leggauss(30)
    half = (end - start)[women, None] / 2
    who = np.concatenate([np.repeat(women, 30), mothers])
    date = np.concatenate([(start[women, None] + half * (1 + points)).ravel(), end[mothers]])
    exposure = np.concatenate([(half * shares).ravel(), np.full(len(mothers), 1e-9)])
    columns = pieces(date - records.born[who], *age_nodes) + pieces(date, 1990, 2010)
    columns += pieces(date - dates[who, parity], 2, 4, 6, 8) if parity else []
    design = sm.add_constant(np.column_stack([column - column.mean() for column in columns]))
    births = (np.arange(len(who)) >= 30 * len(women)).astype(float)
    theirs = sm.GLM(births, design, sm.families.Poisson(), exposure=exposure).fit(method="newton")

    labels, mode = mode_of(records, "separate")
    ours = [c.transition == transition and c.term != "constant" for c in labels]
    np.testing.assert_allclose(mode.sd[ours], theirs.bse[1:], rtol=0.01)
    assert (np.abs(mode.coefficients[ours] - theirs.params[1:]) < 0.03 * theirs.bse[1:]).all()


def test_a_weight_of_two_counts_as_two_women():
    records = histories.simulate(800, seed=7)
    rows = as_rows(records)
    copies = rows[rows["woman"] <= 400].assign(woman=lambda table: -table["woman"])
    twice = mode_of(histories.read(pd.concat([rows, copies], ignore_index=True)), "joint")[1]
    weighted = histories.read(rows.assign(weight=np.where(rows["woman"] <= 400, 2, 1)))
    mode = mode_of(weighted, "joint")[1]
    assert (np.abs(mode.coefficients - twice.coefficients) < 0.01 * twice.sd).all()
    assert np.median(mode.sd / twice.sd) == pytest.approx(np.sqrt(1200 / 720), rel=0.01)


def test_relative_parity_is_measured_against_those_still_observed():
    records = histories.BirthHistories(
        born=np.full(4, 1970.0),
        observed_until=np.array([2010.0, 2010, 2010, 1992]),
        parent=np.array([0, 0, 1]),
        child_born=np.array([1990.0, 1998, 1995]),
    )
    spells = spells_of(records)
    found = relative_parity(records, spells)[spells.parity > 0]
    assert found == pytest.approx([1 - 1 / 4, 2 - (1 / 4 + 2 / 3), 1 - (1 / 4 + 1 / 3)])


def test_few_births_give_a_warning_and_finite_estimates():
    with pytest.warns(ForecastWarning) as caught:
        fit = histories.frailty(histories.simulate(100), draws=50)
    assert any("fourth births for period effects" in str(warning.message) for warning in caught)
    assert np.isfinite(fit.summary()).all(axis=None)
    assert "fourth" not in set(fit.period_effects()["transition"])


def test_too_few_quadrature_points_give_a_warning():
    with pytest.warns(ForecastWarning, match="more points"):
        histories.frailty(
            histories.simulate(4000, sigma=1.4), models="joint", nodes=COARSE, points=3
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"models": ["both"]}, "Choose from separate, joint, control"),
        ({"method": "mcmc"}, "Choose laplace or nuts"),
        ({"reference_year": 1900}, "Choose a year from 19"),
        ({"points": 1}, "from 2 to 100"),
        ({"nodes": replace(COARSE, year=(2000, 1990))}, "do not rise between 1970 and 2020"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        histories.frailty(histories.simulate(200), **options)


@pytest.mark.filterwarnings("ignore::forecast.errors.ForecastWarning")
def test_laplace_agrees_with_nuts_on_a_small_sample():
    records = histories.simulate(400, seed=2)
    nodes = histories.Nodes(year=(), first_age=(20,), later_age=(), duration=(2,))
    laplace, nuts = (
        histories.frailty(records, models="joint", nodes=nodes, method=method, draws=draws)
        for method, draws in (("laplace", 1000), ("nuts", 100))
    )
    quick, exact = laplace.summary(), nuts.summary()
    gaps = np.abs(quick["mean"] - exact["mean"]) / exact["sd"]
    assert gaps.max() < 1
    assert gaps.filter(like="year_slope").max() < 0.5
    assert (quick["sd"] / exact["sd"]).median() == pytest.approx(1, abs=0.15)
    assert nuts.idata.log_likelihood["births"].shape == (4, 100, 400)
