"""R-hat and the effective sample sizes, against ArviZ's."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from forecast.models.inference.compat import import_arviz
from forecast.models.inference.convergence import check_convergence, diagnose


def posterior(chains, draws):
    """Antithetic to sticky chains; chains apart in level or in spread; and draws with ties."""
    noise = np.random.default_rng(draws).normal(size=(7, chains, draws))
    memories = [-0.7, 0, 0.5, 0.99]
    series = [lfilter([1], [1, -memory], one) for memory, one in zip(memories, noise, strict=False)]
    apart = np.arange(1, chains + 1)[:, None]
    return xr.Dataset(
        {
            "series": (("memory", "chain", "draw"), series),
            "level": (("chain", "draw"), noise[4] + apart),
            "spread": (("chain", "draw"), noise[5] * apart),
            "tied": (("chain", "draw"), noise[6].round(1)),
        },
        {"memory": memories},
    ).transpose("chain", "draw", ...)


@pytest.mark.parametrize(("chains", "draws"), [(4, 1000), (2, 102), (3, 301), (1, 200), (2, 12)])
def test_they_are_those_of_arviz(chains, draws):
    arviz, drawn = import_arviz(), posterior(chains, draws)
    expected = {
        "r_hat": arviz.rhat(drawn),
        "ess_bulk": arviz.ess(drawn, method="bulk"),
        "ess_tail": arviz.ess(drawn, method="tail", prob=(0.05, 0.95)),
    }
    rows = diagnose(drawn).to_dict("records")
    assert len(rows) == 7
    for row in rows:
        for name, values in expected.items():
            theirs = float(values[row["parameter"]].sel(row["labels"]))
            assert row[name] == pytest.approx(theirs, rel=1e-6, nan_ok=True), (name, row)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda drawn: drawn.isel(draw=slice(3)),
        lambda drawn: drawn * 0,
        lambda drawn: drawn.where(drawn["draw"] != 5),
    ],
)
def test_draws_that_are_too_few_stuck_or_missing_have_not_converged(spoil):
    sound, stats = posterior(4, 500)[["tied"]], xr.Dataset({"diverging": False})
    assert check_convergence(sound, stats).converged
    assert not check_convergence(spoil(sound), stats).converged
