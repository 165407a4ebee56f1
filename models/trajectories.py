"""Taking posterior draws through a model's projection, a block of draws at a time."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from forecast.arrays import THREADS, Array
from forecast.data import FertilityData
from forecast.models.course.cohorts import with_ratio_moments
from forecast.models.former import LONG_RUN, OTHER_LONG_RUNS
from forecast.models.future.jump_off import future_women, with_chance
from forecast.models.inference.posterior import by_chain, parameters_of, prior_draws, rounded
from forecast.models.model import Model, Specification
from forecast.models.what_if import WhatIf

BLOCK = 150  # draws: enough to vectorise well, and few enough to stay in the processor's cache


def trajectories(
    model: Model,
    data: FertilityData,
    specification: Specification,
    posterior: xr.Dataset,
    *,
    horizon: int,
    seed: np.random.SeedSequence,
    what_if: WhatIf,
    chosen: Array | slice = slice(None),
    block: int = BLOCK,
    threads: int = THREADS,
) -> xr.Dataset:
    """`asfr_by_order`, or else `tfr`, and its paths, for each chain's `chosen` draws."""
    evidence = model.prepare(data, specification)
    # A fit that was saved before a parameter existed has learnt nothing about it.
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    values = parameters_of(prior_draws(evidence, shape, np.random.default_rng(seed)))
    values |= parameters_of(posterior)
    for name in OTHER_LONG_RUNS.keys() & values.keys():
        values.setdefault(LONG_RUN, values[name])
    rows = np.arange(shape[0] * shape[1]).reshape(shape)[:, chosen].ravel()
    values = {name: draws[rows] for name, draws in with_ratio_moments(values).items()}
    count, women = len(rows), future_women(data, horizon) if data.has_ages else None
    coords = {"year": data.years[-1] + np.arange(1, horizon + 1)}
    coords |= {"age": data.ages, "order": data.orders} if data.has_ages else {}
    # Single precision halves a saved result, and is far finer than the forecast.
    rates = np.empty((count, *map(len, coords.values())), dtype=np.float32)

    def project(first: int, own: np.random.SeedSequence) -> xr.Dataset:
        # Apart, so that a what-if meets the same future shocks as the forecast beside it.
        shocks, chance = map(np.random.default_rng, own.spawn(2))
        some = {name: draws[first : first + block] for name, draws in values.items()}
        expected, path = model.simulate(some, evidence, horizon, shocks, what_if)
        if women is not None and what_if.noise:
            expected = with_chance(expected, women, chance)
        rates[first : first + block] = expected
        return path

    # Each block has its own random numbers, so the number of threads changes nothing.
    firsts = range(0, count, block)
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        paths = list(pool.map(project, firsts, seed.spawn(len(firsts))))
    flat = rounded(xr.concat(paths, "sample"), bits=24)
    labelled = xr.DataArray(rates, coords, ["sample", *coords])
    flat = (
        flat.assign(asfr_by_order=labelled)
        if data.has_ages
        else flat.assign(tfr=labelled.astype(float))
    )
    return by_chain(flat, posterior.sizes["chain"])
