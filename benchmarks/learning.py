"""Time and memory of learning a reference, as the number of populations grows.

python benchmarks/learning.py COUNTRIES WORLD    # the folders of scripts/shipped_reference.py
"""

import multiprocessing
import resource
import runpy
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import forecast

SCRIPT = Path(__file__).parents[1] / "scripts" / "shipped_reference.py"


def measure(folders: list[Path], copies: int) -> dict[str, float]:
    """Learn from each population so many times over, in a process that does nothing else."""
    start = time.perf_counter()
    once = runpy.run_path(str(SCRIPT))["populations"](*folders)
    populations = {f"{name} {copy}": data for copy in range(copies) for name, data in once.items()}
    read, processor = time.perf_counter(), time.process_time()
    forecast.learn(populations)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "populations": len(populations),
        "reading_s": read - start,
        "learning_s": time.perf_counter() - read,
        "learning_cpu_s": time.process_time() - processor,
        "peak_mb": peak / (1e6 if sys.platform == "darwin" else 1e3),
    }


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = pool.map(measure, [[*map(Path, sys.argv[1:])]] * 3, (1, 2, 4))
        print(pd.DataFrame(rows).round(1).to_string(index=False))
