import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

from forecast import histories
from forecast.errors import InputError
from forecast.histories.lutz.counts import count_histories
from forecast.models.inference.compat import import_arviz


def true_chance(table):
    married = -0.15 * table["marital_duration"].fillna(6)
    return expit(-1 - 0.1 * (table["age"] - 25) + married + 0.3 * (table["interval"] == 2))


@pytest.fixture(scope="module")
def counts():
    levels = [range(25, 33), [np.nan, 0, 1, 2, 3], [np.nan, 0, 1, 2]]
    names = ["age", "marital_duration", "interval"]
    table = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    rng = np.random.default_rng(9)
    table["exposed"] = rng.integers(200, 600, len(table))
    table["births"] = rng.binomial(table["exposed"], true_chance(table))
    return table


@pytest.fixture(scope="module")
def fit(counts):
    return histories.dimensions(counts, prior_scale=1000)


def glm(cells, dimensions):
    terms = " + ".join(["1", *(f"C({name})" for name in dimensions)])
    cells = cells.assign(others=cells["exposed"] - cells["births"])
    return smf.glm(f"births + others ~ {terms}", cells, family=sm.families.Binomial()).fit()


def test_deviances_and_tests_agree_with_statsmodels(counts, fit):
    assert len(fit.models) == 7
    assert len(fit.tests) == 12
    for test in fit.tests.itertuples():
        used = test.model.split("+")
        cells = counts.dropna(subset=used)
        full, reduced = glm(cells, used), glm(cells, set(used) - {test.dimension})
        assert (test.deviance, test.df) == pytest.approx((full.deviance, full.df_resid), rel=1e-6)
        change = reduced.deviance - full.deviance, reduced.df_resid - full.df_resid
        assert (test.change, test.change_df) == pytest.approx(change, rel=1e-6)
        assert test.p_value == pytest.approx(stats.chi2.sf(*change), rel=1e-3)


@pytest.mark.parametrize("model", ["age", "interval+age", "age+marital_duration+interval"])
def test_probabilities_and_intervals_agree_with_statsmodels(counts, fit, model):
    used = model.split("+")
    ours = fit.probabilities(model)
    theirs = glm(counts.dropna(subset=used), used).get_prediction(ours[used].astype(float))
    expected = theirs.summary_frame()[["mean", "mean_ci_lower", "mean_ci_upper"]]
    np.testing.assert_allclose(ours[["q50", "q025", "q975"]], expected, rtol=0.01)


def test_the_fullest_model_covers_the_true_chances(counts):
    fitted = histories.dimensions(counts).probabilities()
    assert true_chance(fitted).between(fitted["q025"], fitted["q975"]).mean() > 0.85


def test_arviz_takes_the_draws(fit):
    idata = fit.to_idata("age")
    assert len(import_arviz().summary(idata)) == 9
    predicted = idata.posterior_predictive["births"].mean(["chain", "draw"]).sum()
    assert predicted == pytest.approx(float(idata.observed_data["births"].sum()), rel=0.01)
    assert idata.log_likelihood["births"].shape == (4, 1000, 160)


def test_ages_without_births_do_not_blow_up():
    births = [0, 0, 30, 200, 400, 200, 30, 4, 0, 0, 0]
    table = pd.DataFrame({"age": range(39, 50), "exposed": 5000, "births": births})
    fit = histories.dimensions(table)
    assert fit.summary()["sd"].max() < 1.5
    assert fit.probabilities().query("births == 0")["q975"].between(1e-4, 3e-3).all()
    assert fit.tests["deviance"].item() == pytest.approx(0, abs=0.01)
    assert any("no births at age 39, 40, 47, 48, 49" in note for note in fit.notes)


def test_people_are_classified_on_the_first_of_january():
    records = histories.BirthHistories(
        born=np.array([1980.5]),
        observed_until=np.array([2008.5]),
        parent=np.array([0, 0]),
        child_born=np.array([2005.25, 2005.25]),
        married=np.array([2004.5]),
        marriage_ended=np.array([2006.5]),
    )
    expected = [
        [23, np.nan, np.nan, 0, 1, 0],
        [24, 0, np.nan, 0, 1, 1],
        [25, 1, 0, 2, 1, 0],
        [26, np.nan, 1, 2, 1, 0],
    ]
    np.testing.assert_array_equal(count_histories(records, 2004, 2008).table, expected)


def test_parities_add_up_and_saved_counts_give_the_same_fit(tmp_path):
    records = histories.simulate(1500, seed=10)
    whole, childless, mothers = (
        histories.dimensions(records, parity=parity, draws=10) for parity in (None, 0, "1+")
    )
    assert childless.models == ("age", "marital_duration", "age+marital_duration")
    for column in ("exposed", "births"):
        assert childless.counts[column].sum() + mothers.counts[column].sum() == (
            whole.counts[column].sum()
        )
    whole.save(tmp_path)
    again = histories.dimensions(tmp_path / "counts.csv", draws=10)
    pd.testing.assert_frame_equal(again.tests, whole.tests)
    assert "simulated" in again.title


def test_a_table_of_both_sexes_with_grouped_ages():
    table = pd.DataFrame(
        {"sex": ["F", "F", "M", "M"], "age": ["20-29", "30+"] * 2, "parity": "3+", "persons": 1000}
    ).assign(births=[100, 50, 40, 80])
    men = histories.dimensions(table, sex="men", parity="3+")
    assert list(men.probabilities()["observed"]) == [0.04, 0.08]
    assert men.tests["population"].item() == "all men"
    with pytest.raises(InputError, match="Ask for parity 3"):
        histories.dimensions(table, parity=3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"births": [5, 200]}, "200 births to 100 people"),
        ({"age": ["20", "Total"]}, "'Total' is not a whole number"),
        ({"births": 0}, "there are no births"),
    ],
)
def test_bad_counts_are_refused(change, message):
    table = pd.DataFrame({"age": [20, 21], "exposed": 100, "births": 5}).assign(**change)
    with pytest.raises(InputError, match=message):
        histories.dimensions(table)
