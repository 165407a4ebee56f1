"""Results made without sampling, whose draws are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

import forecast
from forecast.datasets.simulation import simulate_population
from forecast.models.inference.convergence import Convergence
from forecast.models.settings import Settings
from forecast.results.result import Fit, Result


def without_order(data):
    """The same population with all its births together."""
    return replace(data, births=data.births.sum(axis=-1, keepdims=True), parity_exposure=None)


def result_with_tfr(tfr, data=None):
    """A result whose TFR is `tfr`, (chain, draw, year), on the last observed age schedule."""
    data = data or forecast.example()
    shape = data.rates[-1] / data.rates[-1].sum()
    return result_with_rates(np.asarray(tfr, float)[..., None, None] * shape, data)


def result_with_rates(rates, data):
    """An ensemble whose rates are `rates`, (chain, draw, year, age, order)."""
    chains, draws, horizon = rates.shape[:3]
    sample = {"chain": np.arange(chains), "draw": np.arange(draws)}
    years = data.years[-1] + 1 + np.arange(horizon)
    coords = {**sample, "year": years, "age": data.ages, "order": data.orders}
    member = np.tile(np.resize(["tempo", "cohort"], draws), (chains, 1))
    variables = {"asfr_by_order": (list(coords), rates), "member": (list(sample), member)}
    common = {
        "data": data,
        "seed": 7,
        "settings": Settings(),
        "convergence": Convergence(1.002, 900.0, 800.0, 0),
    }
    values = np.arange(chains * draws).reshape(chains, draws) / 7
    members = {
        name: Fit(
            model=name,
            _groups={"posterior": xr.Dataset({name: (list(sample), values)}, sample)},
            **common,
        )
        for name in ("tempo", "cohort")
    }
    fit = Fit(model="ensemble", members=members, weights=dict.fromkeys(members, 0.5), **common)
    return Result(fit=fit, draws=xr.Dataset(variables, coords))


def ladder(data=None, *, horizon=30, draws=500):
    """Two chains whose TFRs are constant in time, and evenly spread from 1 to 2 in random order."""
    levels = 1 + (np.random.default_rng(1).permutation(2 * draws) + 0.5) / (2 * draws)
    return result_with_tfr(np.repeat(levels.reshape(2, draws, 1), horizon, axis=-1), data)


def wanderers(names, years=range(1985, 2021)):
    """Simulated populations by name, each with a quantum that wanders in its own way."""
    found = {}
    for seed, name in enumerate(names):
        quantum = np.exp(np.random.default_rng(seed).normal(0, 0.02, (len(years), 1)).cumsum(0))
        data = simulate_population(np.array(years), gamma=0.08, quantum=quantum, seed=seed)
        found[name] = replace(data, name=name)
    return found


def write_populations(populations, path):
    """One table of them all, without birth order."""
    tables = [
        pd.DataFrame(
            {"population": name, "births": data.births.sum(-1).ravel()},
            pd.MultiIndex.from_product([data.years, data.ages], names=["year", "age"]),
        ).assign(exposure=data.exposure.ravel())
        for name, data in populations.items()
    ]
    pd.concat(tables).to_csv(path)
    return path
