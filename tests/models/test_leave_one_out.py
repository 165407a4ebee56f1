import numpy as np
import pytest
import xarray as xr
from scipy import stats

from forecast.errors import InputError
from forecast.models.inference.leave_one_out import loo_pit


def test_it_is_the_exact_answer_for_a_normal_mean():
    rng, sample = np.random.default_rng(1), ("chain", "draw")
    seen = xr.DataArray(rng.normal([[-0.7], [0], [0], [0.7]], 0.3, (4, 3)), dims=("year", "parity"))
    mean = xr.DataArray(rng.normal(seen.mean(), 12**-0.5, (4, 2000)), dims=sample)
    replicated = mean + xr.DataArray(rng.normal(size=(4, 2000, 4, 3)), dims=(*sample, *seen.dims))
    groups = {
        "posterior": xr.Dataset({"mean": mean}),
        "observed_data": xr.Dataset({"y": seen}),
        "posterior_predictive": xr.Dataset({"y": replicated}),
        "log_likelihood": xr.Dataset({"y": (-0.5 * (mean - seen) ** 2).sum("parity")}),
    }
    without_the_year = (seen.sum() - seen.sum("parity")) / 9
    exact = stats.norm.cdf((seen - without_the_year) / np.sqrt(1 + 1 / 9))
    np.testing.assert_allclose(loo_pit(groups, "y"), exact, atol=0.025)
    assert np.abs(stats.norm.cdf(seen - seen.mean()) - exact).max() > 0.04  # nothing left out


@pytest.mark.filterwarnings("ignore:.*Pareto")
@pytest.mark.parametrize("member", ["tempo", "cohort"])
def test_it_takes_every_series_of_a_fit(small_fit, member):
    groups = small_fit.members[member]._groups
    for name, seen in groups["observed_data"].items():
        found = loo_pit(groups, name)
        xr.testing.assert_equal(found.coords.to_dataset(), seen.coords.to_dataset())
        assert 0.2 < found.mean() < 0.8
    with pytest.raises(InputError, match=f"no such series.*{name}"):
        loo_pit(groups, "births")


@pytest.mark.filterwarnings("ignore:.*Pareto")
def test_a_fit_gives_it_for_all_that_its_members_observe(small_fit):
    found = small_fit.loo_pit()
    assert set(found) == set(small_fit.idata["observed_data"].data_vars)
    assert all(0.2 < chances.mean() < 0.8 for chances in found.values())
