"""Time the forecasting models: `python benchmarks/speed.py [PART...] [--data FILE...]`.

Without files it uses the simulated example. Run it on an idle machine.
`--against FOLDER` instead compares this checkout with another, side by side.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import forecast
from forecast.datasets.simulation import EXAMPLE_FILE
from forecast.models.inference.compat import to_groups
from forecast.models.inference.convergence import check_convergence
from forecast.models.inference.posterior import sample_parameters
from forecast.models.registry import MODELS
from forecast.models.settings import Settings, sampler_of, specify
from forecast.models.trajectories import trajectories
from forecast.models.what_if import AS_FORECAST

HORIZON = 30
RUN = (sys.executable, "-m", "forecast")
COMPILING = """
import sys, time, forecast
stages = []
note = lambda stage: stages.append((stage, time.perf_counter()))
forecast.fit(forecast.read(*sys.argv[1:]), seed=1, progress=note)
spent = [end - start for (s, start), (_, end) in zip(stages, stages[1:]) if "Loading" in s]
print(f"{sum(spent):.1f} s", end="; the process: ")
"""
SCALED = """
import sys, time, forecast
data = forecast.read(*sys.argv[2:])
forecast.fit(data, seed=1)
start = time.perf_counter()
forecast.fit(data, seed=1, draws=int(sys.argv[1])).project(30).summary("completed_fertility")
print(f"{time.perf_counter() - start:.1f} s to fit and project", end="; the process: ")
"""


def timed(task: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return task(), time.perf_counter() - start


def process(*command: str, quiet: bool = True, **environment: str) -> str:
    """The wall time and the peak memory of a command."""
    start = time.perf_counter()
    output = subprocess.DEVNULL if quiet else None
    child = subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | environment)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - start:.1f} s, {megabytes:,.0f} MB"


def runs(files: Sequence[str]) -> None:
    """Whole commands, with the compilers' caches empty and then full."""
    print("forecast --help:", process(*RUN, "--help"))
    with tempfile.TemporaryDirectory() as folder:
        caches = {
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        }
        for state in ("cold", "warm"):
            command = (*RUN, "run", *files, "--seed", "1", "--out", f"{folder}/{state}")
            print(f"forecast run, {state}:", process(*command, **caches))


def compiling(files: Sequence[str]) -> None:
    """The time that a fit spends compiling: in a first process, and in a second."""
    with tempfile.TemporaryDirectory() as folder:
        for state in ("first", "second"):
            print(f"Compiling in a {state} process: ", end="", flush=True)
            command = (sys.executable, "-c", COMPILING, *files)
            print(process(*command, quiet=False, NUMBA_CACHE_DIR=folder))


def growth(files: Sequence[str]) -> None:
    """The default draws and ten times as many, each in a process that has compiled."""
    for draws in (Settings.draws, 10 * Settings.draws):
        print(f"4 x {draws:,} draws: ", end="", flush=True)
        print(process(sys.executable, "-c", SCALED, str(draws), *files, quiet=False))


def projection(files: Sequence[str]) -> None:
    """A further fit; then all draws through the projection, in blocks and one at a time."""
    data = forecast.read(*files)
    forecast.fit(data.until(data.years[-2]), seed=1)
    fit, seconds = timed(lambda: forecast.fit(data, seed=1))
    print(f"A further ensemble fit: {seconds:.1f} s")
    for name, member in fit.members.items():
        project = partial(
            trajectories,
            MODELS[name],
            data,
            specify(fit.settings, MODELS[name]),
            to_groups(member.idata)["posterior"],
            horizon=HORIZON,
            seed=np.random.SeedSequence(1),
            what_if=AS_FORECAST,
        )
        ours, one_thread, loop = (
            timed(partial(project, **options))[1]
            for options in ({}, {"threads": 1}, {"threads": 1, "block": 1})
        )
        print(
            f"{name} projection: {ours:.1f} s; on one thread {one_thread:.1f} s; "
            f"a loop over the draws {loop:.1f} s, or {loop / ours:.1f} times as long"
        )


def samplers(files: Sequence[str]) -> None:
    """The lowest bulk ESS per second, with tuning and without compiling, on the same model."""
    data, settings = forecast.read(*files), Settings()
    sizes = sampler_of(settings)
    for name, model in MODELS.items():
        evidence = model.prepare(data, specify(settings, model))
        built = model.pymc_model(evidence)
        sample = partial(sample_parameters, model, evidence, sizes, np.random.default_rng(1), str)
        sample()
        draws, seconds = timed(sample)
        ours = check_convergence(*draws).ess_bulk / seconds

        import pymc as pm

        with built, warnings.catch_warnings(action="ignore"):
            idata = pm.sample(
                nuts_sampler="pymc", cores=os.cpu_count(), random_seed=1, quiet=True, **sizes
            )
        posterior, stats = (to_groups(idata)[key] for key in ("posterior", "sample_stats"))
        theirs = check_convergence(posterior, stats).ess_bulk / stats.attrs["sampling_time"]
        print(f"{name} ESS/s: nutpie {ours:,.0f}; PyMC {theirs:,.0f}; {ours / theirs:.1f} times")


PARTS = {part.__name__: part for part in (runs, compiling, growth, projection, samplers)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--data", nargs="+", default=[str(EXAMPLE_FILE)], metavar="FILE")
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="another checkout")
    parser.add_argument("--repeats", type=int, default=3, help="with --against: the rounds")
    parser.add_argument("--draws", type=int, help="with --against: draws a chain, for a trial")
    arguments = parser.parse_args()
    if arguments.against:
        from side_by_side import compare

        if arguments.parts or arguments.repeats < 1:
            parser.error("--against takes no parts, and at least one round")
        compare(arguments.against, arguments.data, arguments.draws, arguments.repeats)
        sys.exit()
    if arguments.draws:
        parser.error("--draws needs --against")
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.data)
