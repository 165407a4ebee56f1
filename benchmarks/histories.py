"""Speed, recovery and accuracy of the birth-history models.

python benchmarks/histories.py speed DATA    # DATA holds histories/, with the two surveys
python benchmarks/histories.py recovery      # known parameters, over 20 simulated registers
python benchmarks/histories.py nuts          # Laplace's approximation against NUTS
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from forecast import histories
from forecast.histories.individuals.simulation import log_hazard

USA, MEXICO = "usa_nsfg_2002.csv", "mexico_enadid_2014.csv.gz"
TASKS = {
    "tabulate": histories.tabulate,
    "dimensions": histories.dimensions,
    "frailty": histories.frailty,
    "frailty, joint only": lambda records: histories.frailty(records, models="joint"),
}
SIGMA, POSTPONEMENT = 0.893, 0.06


def measure(path: Path, task: str, every: int) -> dict[str, object]:
    """Read every nth woman and run one task, in a process that does nothing else."""
    wall, cpu = time.perf_counter(), time.process_time()
    if every == 1:
        records = histories.read(path)
    else:
        records = histories.read(pd.read_csv(path).query(f"woman % {every} == 0"))
    TASKS[task](records)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "file": path.name,
        "task": task,
        "women": len(records),
        "wall_s": time.perf_counter() - wall,
        "cpu_s": time.process_time() - cpu,
        "peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


def speed(data: Path) -> None:
    cases = [(name, task, 1) for name in (USA, MEXICO) for task in list(TASKS)[:3]]
    cases += [(MEXICO, "frailty, joint only", every) for every in (4, 2, 1)]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        runs = [pool.submit(measure, data / "histories" / name, *case) for name, *case in cases]
        print(pd.DataFrame([run.result() for run in runs]).round(1).to_string(index=False))


def recovery(registers: int) -> None:
    sigmas, effects = [], []
    for seed in range(1, registers + 1):
        records = histories.simulate(20_000, sigma=SIGMA, postponement=POSTPONEMENT, seed=seed)
        fit = histories.frailty(records, reference_year=1990)
        sigmas.append(fit.summary().loc["sigma"])
        effects.append(fit.period_effects().query("year != 1990"))
    sigma, table = pd.DataFrame(sigmas), pd.concat(effects, ignore_index=True)
    print(
        f"sigma {SIGMA}: estimates average {sigma['mean'].mean():.3f}, from "
        f"{sigma['mean'].min():.3f} to {sigma['mean'].max():.3f}; "
        f"{(abs(sigma['mean'] - SIGMA) < 0.1).sum()} of {registers} are within 0.1, and "
        f"{((sigma['q025'] < SIGMA) & (sigma['q975'] > SIGMA)).sum()} 95% intervals cover it"
    )
    now, then = (
        log_hazard(np.array(0), np.array(25), year, np.array(0), postponement=POSTPONEMENT, trend=0)
        for year in (table["year"].to_numpy() + 0.5, np.array(1990.5))
    )
    table["true"] = np.exp(np.where(table["transition"] == "first 15-30", now - then, 0))
    covered = table["true"].between(table["q025"], table["q975"])
    print("\nShare of 95% intervals that cover the true period effect:")
    print(covered.groupby(table["model"], sort=False).mean().round(3).to_string())
    late = table.query("year >= 2010").pivot_table(
        ["q50", "true"], "transition", "model", lambda v: np.exp(np.log(v).mean()), sort=False
    )
    print(f"\nGeometric mean effect of 2010-2019 against 1990:\n{late.round(2).to_string()}")


def nuts(women: int) -> None:
    records, nodes = histories.simulate(women), histories.Nodes(year_step=10)
    summaries = {}
    for method in ("laplace", "nuts"):
        cpu = time.process_time()
        fit = histories.frailty(records, models="joint", nodes=nodes, method=method, draws=500)
        summaries[method] = fit.summary()
        sigma = "{mean:.3f} ({q025:.3f}-{q975:.3f})".format(**summaries[method].loc["sigma"])
        print(f"{method}: sigma {sigma}, {time.process_time() - cpu:.0f} s of CPU")
    quick, exact = summaries.values()
    gap, ratio = abs(quick["mean"] - exact["mean"]) / exact["sd"], quick["sd"] / exact["sd"]
    print(
        f"Means differ by {gap.median():.2f} sd (median) and {gap.max():.2f} ({gap.idxmax()}); "
        f"year slopes by at most {gap.filter(like='year_slope').max():.2f}. "
        f"Ratio of sds: {ratio.min():.2f} to {ratio.max():.2f}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Benchmarks of the birth-history models.")
    commands = parser.add_subparsers(required=True)
    for run, argument, settings in (
        (speed, "data", {"type": Path}),
        (recovery, "--registers", {"type": int, "default": 20}),
        (nuts, "--women", {"type": int, "default": 2000}),
    ):
        command = commands.add_parser(run.__name__)
        command.add_argument(argument, **settings)
        command.set_defaults(run=run)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)
