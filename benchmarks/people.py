"""What forecasting the people adds to a default run: its time, and the size of its saved file.

python benchmarks/people.py                                  # the simulated example
python benchmarks/people.py --data FILE... --people FILE...
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from forecast.datasets import PEOPLE_FILE
from forecast.datasets.simulation import EXAMPLE_FILE


def measure(arguments: list[str]) -> dict[str, float]:
    """One `forecast run` in a process of its own."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "forecast", "run", *arguments, "--seed", "1", "--out", out]
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return {
            "seconds": time.perf_counter() - start,
            "cpu_seconds": after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime,
            "saved_mb": Path(out, "forecast.nc").stat().st_size / 1e6,
        }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", nargs="+", default=[str(EXAMPLE_FILE)])
    parser.add_argument("--people", nargs="+", default=[str(PEOPLE_FILE)])
    parser.add_argument("--runs", type=int, default=3, help="of each, in turns; the median counts")
    given = parser.parse_args()
    people = [word for file in given.people for word in ("--people", file)]
    runs = {"with people": [*given.data, *people], "without": given.data}
    rows = [{"run": name} | measure(one) for _ in range(given.runs) for name, one in runs.items()]
    table = pd.DataFrame(rows).groupby("run").median()
    table.loc["ratio"] = table.loc["with people"] / table.loc["without"]
    print(table.round(2).to_string())
