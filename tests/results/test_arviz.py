"""ArviZ's tools on the default fit."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import forecast
from forecast.models.inference.compat import import_arviz, to_groups

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def full(small_fit):
    return small_fit.full_idata()


def test_loo_of_every_observed_variable_is_its_members(small_fit):
    def elpd(idata, name):
        found = import_arviz().loo(idata, var_name=name)
        return float(found.elpd_loo if hasattr(found, "elpd_loo") else found.elpd)

    for member in small_fit.members.values():
        for name in to_groups(member.idata)["log_likelihood"]:
            assert elpd(small_fit.idata, name) == pytest.approx(elpd(member.idata, name), abs=0.5)


def test_no_group_has_gaps(full):
    for group in to_groups(full).values():
        assert all(one.notnull().all() for one in group.values())


def test_the_log_prior_is_scipys(small_fit, full):
    groups, (mean, sd) = to_groups(full), small_fit.priors["tfr_long_run"].normal(1)
    expected = stats.lognorm(sd, scale=np.exp(mean)).logpdf(groups["posterior"]["tfr_long_run"])
    np.testing.assert_allclose(groups["log_prior"]["tfr_long_run"], expected)


def test_power_scaling_finds_the_parameter_that_rests_on_its_prior(full):
    arviz, names = import_arviz(), ["tfr_long_run", "first_birth_slope"]
    if arviz.__version__.startswith("0."):
        found = arviz.psens(full, var_names=names, component_var_names=names)
    else:
        found = arviz.psense(full, var_names=names, group_var_names=names)
    assert float(found["tfr_long_run"]) > 2 * float(found["first_birth_slope"]) >= 0


def test_the_prior_predictive_is_wider_than_the_posteriors_and_is_drawn(full):
    arviz, groups = import_arviz(), to_groups(full)
    before, after = (groups[f"{one}_predictive"]["first_births"] for one in ("prior", "posterior"))
    assert before.dims == after.dims
    assert before.std("draw").mean() > after.std("draw").mean()
    if arviz.__version__.startswith("0."):
        arviz.plot_ppc(full, group="prior", var_names="tfr_change", num_pp_samples=5)
    else:
        arviz.plot_ppc_dist(full, group="prior_predictive", var_names="tfr_change", num_samples=5)
    assert pyplot.gcf().axes[0].lines
    pyplot.close("all")


def test_a_fit_of_other_models_is_refused():
    loaded = forecast.load(Path(__file__).parents[1] / "saved" / "format_2.nc")
    with pytest.raises(forecast.InputError, match="has changed since this fit was saved"):
        loaded.fit.full_idata()
