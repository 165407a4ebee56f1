"""Time and memory of reading large tables, all made up.

python benchmarks/reading.py             # every case
python benchmarks/reading.py long stray  # some of them

Each file is read in a new process. Time is CPU time, and memory is the peak above that of the
interpreter with the reader imported. The peak comes from /proc, so this runs on Linux.
"""

import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from forecast import FertilityData, read_populations

REGIONS, AGES = 300, np.arange(15, 50)
ORDERS = {"births_1": "1", "births_2": "2", "births_3": "3", "births_4": "4", "births_5plus": "5+"}


def regions(years: int, count: int = REGIONS) -> pd.DataFrame:
    """A row for each region, year and age, with a column for each order."""
    rng = np.random.default_rng(1)
    names = [f"Region {number:03}" for number in range(count)]
    index = pd.MultiIndex.from_product(
        [names, range(2024 - years, 2024), AGES], names=["region", "year", "age"]
    )
    size = rng.lognormal(9, 0.7, count).repeat(years * len(AGES))
    exposure = (size * rng.uniform(0.98, 1.02, len(index))).round(1)
    peaks, heights = [27, 30, 32, 34, 36], [0.064, 0.048, 0.018, 0.005, 0.002]
    rates = np.exp(-(((AGES[:, None] - peaks) / 5) ** 2) / 2) * heights
    births = rng.poisson(exposure[:, None] * np.tile(rates, (count * years, 1)))
    return pd.DataFrame(births, index, list(ORDERS)).assign(exposure=exposure).reset_index()


def wide(path: Path) -> None:
    regions(75).to_csv(path, index=False)


def long(path: Path) -> None:
    table = regions(19).rename(columns=ORDERS)
    keys = ["region", "year", "age", "exposure"]
    table.melt(keys, var_name="order", value_name="births").to_csv(path, index=False)


def office(path: Path) -> None:
    """With semicolons, decimal commas, labels in words, totals and births of unknown order."""
    table = regions(56).assign(births_unknown=1)
    table["births_total"] = table.filter(like="births").sum(axis=1)
    table["age"] = table["age"].astype(str) + " years"
    table.to_csv(path, index=False, sep=";", decimal=",")


def without_order(path: Path) -> None:
    table = regions(97)
    table.assign(births=sum(table.pop(name) for name in ORDERS)).to_csv(path, index=False)


def age_groups(path: Path) -> None:
    table = regions(74)
    table["age"] = table["age"].map({age: f"{age // 5 * 5}-{age // 5 * 5 + 4}" for age in AGES})
    keys = ["region", "year", "age"]
    table = table.groupby(keys, as_index=False).sum().rename(columns=ORDERS).round(1)
    long = table.melt([*keys, "exposure"], var_name="order", value_name="births")
    long.to_csv(path, index=False)


def workbook(path: Path, stray: str | None = None) -> None:
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        regions(30, 1).to_excel(book, sheet_name="Births", index=False)
        if stray:
            book.sheets["Births"][stray] = "x"


def stray(path: Path) -> None:
    workbook(path, "XFD1048576")


CASES = {
    case.__name__: case for case in (wide, long, office, without_order, age_groups, workbook, stray)
}


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 976.6


def measure(path: Path) -> dict[str, float]:
    before, start = megabytes("VmRSS"), time.process_time()
    found = read_populations(path)
    seconds, memory = time.process_time() - start, megabytes("VmHWM") - before
    size = path.stat().st_size / 1e6
    return {
        "file_mb": size,
        "populations": sum(isinstance(one, FertilityData) for one in found.values()),
        "cpu_s": seconds,
        "memory_mb": memory,
        "times_file": memory / size if size > 1 else np.nan,
    }


def main() -> None:
    rows, fresh = {}, multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or CASES:
            CASES[name](path := Path(folder) / name)
            with ProcessPoolExecutor(1, fresh) as process:
                rows[name] = process.submit(measure, path).result()
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
