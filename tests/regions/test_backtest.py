from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import InputError
from forecast.datasets.simulated_regions import as_table, departing_region, simulated_regions
from forecast.evaluation.regions import share_of_whole
from forecast.regions.territory.sums import add_up

pytestmark = pytest.mark.filterwarnings("ignore::forecast.ForecastWarning")

FEW = {"chains": 2, "draws": 30, "tune": 40}
OPTIONS = {"jump_offs": [2020], "horizon": 3, "baselines": "frozen_rates", "workers": 1, **FEW}


@pytest.fixture(scope="module")
def regions():
    return simulated_regions(3)


@pytest.fixture(scope="module")
def scored(regions):
    return forecast.backtest(regions, "tempo", together=True, alone=True, **OPTIONS)


def rows(backtest, method, measure, region="Region 2 (simulated)"):
    return backtest.scores.query("method == @method & measure == @measure & population == @region")


def test_the_scores_are_those_of_the_regions_fitted_together_at_the_jump_off(scored, regions):
    joint = scored.fits.query("model == 'tempo'")
    assert list(joint["population"]) == ["All regions (simulated)"]
    past = {name: data.until(2020) for name, data in regions.items()}
    results = forecast.fit_regions(past, "tempo", seed=joint["seed"].item(), **FEW).project(3)
    tfr, sample = results["Region 2"].tfr, ("chain", "draw")
    assert list(rows(scored, "tempo", "tfr")["q50"]) == pytest.approx(tfr.median(sample).values)

    relative = rows(scored, "tempo", "relative_tfr")
    assert list(relative["q50"]) == pytest.approx((tfr / results.total.tfr).median(sample).values)
    whole = add_up(list(regions.values()), "", since=2005)
    observed = regions["Region 2"].rates.sum(axis=(1, 2)) / whole.rates.sum(axis=(1, 2))
    assert list(relative["observed"]) == pytest.approx(observed[-4:-1])


def test_a_region_alone_scores_as_in_an_ordinary_backtest(scored, regions):
    assert scored.methods == ("tempo", "tempo_alone", "frozen_rates", "share_of_whole")
    ordinary = forecast.backtest(regions["Region 2"], "tempo", **OPTIONS)
    for ours, theirs in [("tempo_alone", "tempo"), ("frozen_rates", "frozen_rates")]:
        assert list(rows(scored, ours, "asfr")["crps"]) == list(
            rows(ordinary, theirs, "asfr")["crps"]
        )
    assert "TFR over the whole's" in repr(scored)
    assert "tempo: 0 of 1 fits converged" in repr(scored)


def test_nothing_after_the_jump_off_is_seen_not_even_a_region_that_begins_later(scored, regions):
    def doubled(data):
        return replace(data, births=data.births * (1 + (data.years > 2020))[:, None, None])

    later = {name: doubled(data) for name, data in regions.items()}
    later["New"] = add_up([simulated_regions(2, seed=2)["Region 1"]], "New", since=2021)
    changed = forecast.backtest(later, "tempo", together=True, **OPTIONS)
    assert list(changed.failures) == ["New (simulated)"]
    for method in ("tempo", "share_of_whole"):
        before, after = (rows(one, method, "tfr") for one in (scored, changed))
        assert list(after["q90"]) == list(before["q90"])
        assert list(after["observed"]) == pytest.approx(2 * before["observed"].to_numpy())


def test_the_share_of_the_whole_keeps_a_regions_ratio_by_birth_order():
    whole, rng = forecast.example(), np.random.default_rng(1)
    region = departing_region(whole, 1e6, rng=rng)
    factors = np.linspace(0.8, 1.2, len(whole.orders))
    walk = np.tile(0.9 * whole.rates[-1], (2, 3, 1, 1))
    rates = share_of_whole(walk, whole, replace(region, births=region.births * factors), rng)
    assert rates.sum(axis=2) == pytest.approx(walk.sum(axis=2) * factors, rel=0.03)


def test_the_command_knows_the_total_and_draws_its_charts(command, regions, tmp_path):
    total = add_up(list(regions.values()), "", since=2005)
    as_table({"Total": total, **regions}).to_csv(tmp_path / "regions.csv", index=False)
    arguments = ("backtest", tmp_path / "regions.csv", "--baselines-only", "--out", tmp_path)
    arguments += ("--jump-off", 2022, "--workers", 1, "--leave-out", "Region 1")
    assert "Add --together" in command(*arguments).err
    done = command(*arguments, "--together")
    assert done.status == 0, done.err
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert set(scores["population"]) == {"Region 2", "Region 3"}
    assert set(scores.query("measure == 'relative_tfr'")["method"]) == {"share_of_whole"}
    assert (tmp_path / "charts" / "calibration.png").exists()


def test_options_for_regions_need_together(regions):
    with pytest.raises(InputError, match="together=True"):
        forecast.backtest(regions, alone=True)
