"""Regions fitted together: how a run grows with their number, and the gain over fitting each alone.

    python benchmarks/regions.py growth [--regions 30 300] [--workers N]
    python benchmarks/regions.py people [BIRTHS PEOPLE] [--times 1 10] [--workers N]
    python benchmarks/regions.py gain FILE... [--references DIR]

`growth` runs `forecast regions` on simulated regions. Run it on an idle machine.
`people` does so with past people: on two files with a column region, or on 96 simulated districts,
and on so many times those regions.
`gain` backtests files with the columns region, year, age, births and exposure: as they are, and
thinned to small areas. DIR has the references, YEAR.nc, that a backtest in real time wrote.
"""

import argparse
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from side_by_side import HERE, _python

import forecast
from forecast.datasets.simulated_county import in_groups, simulated_county
from forecast.datasets.simulated_regions import as_table, simulated_regions

SMALL_AREA = 100  # births a year in the median region, once thinned
HORIZON, EVERY, MIN_HISTORY = 10, 5, 8
COUNTS = ["births", "exposure", "population", "deaths"]
SAMPLER = {"chains": 2, "draws": 250, "tune": 300}


def growth(counts: Sequence[int], workers: int | None) -> None:
    """Whole runs on simulated regions."""
    timed(counts, lambda count: [as_table(simulated_regions(count))], workers)


def with_people(files: Sequence[Path], times: Sequence[float], workers: int | None) -> None:
    """Whole runs with people. Further regions are copies of the first, each a little smaller."""
    tables = [pd.read_csv(file, dtype={"region": str}) for file in files]
    tables = tables or list(map(in_groups, simulated_county(96)))
    names = tables[0]["region"].unique()

    def copied(table: pd.DataFrame, count: int) -> Iterator[pd.DataFrame]:
        rng = np.random.default_rng(0)
        yield table[table["region"].isin(names[:count])]
        for copy, first in enumerate(range(len(names), count, len(names)), start=2):
            rows = table[table["region"].isin(names[: count - first])]
            smaller = {one: 0.97 * rows[one] for one in rows.columns.intersection(COUNTS)}
            if "births" in rows:
                smaller["births"] = rng.poisson(smaller["births"])
            yield rows.assign(region=rows["region"] + f" copy {copy}", **smaller)

    counts = [round(factor * len(names)) for factor in times]
    timed(counts, lambda count: [pd.concat(copied(one, count)) for one in tables], workers)


def timed(
    counts: Sequence[int], tables: Callable[[int], list[pd.DataFrame]], workers: int | None
) -> None:
    """With the default draws and horizon, after a run that fills the compilers' caches."""
    with tempfile.TemporaryDirectory() as name:
        folder, first = Path(name), 0.0

        def run(count: int, *options: str) -> tuple[str, float, float, int]:
            births, *people = tables(count)
            births.to_csv(folder / "regions.csv", index=False)
            for table in people:
                table.to_csv(folder / "people.csv", index=False)
                options += ("--people", "people.csv")
            command = ("-m", "forecast", "regions", "regions.csv", "--out", str(count))
            return _python(HERE, folder, *command, "--seed", "1", "--missing", "zero", *options)

        run(2, "--horizon", "1")
        for count in counts:
            printed, wall, processor, peak = run(count, *[f"--workers={workers}"] * bool(workers))
            size = (folder / str(count) / "regions.nc").stat().st_size
            first = first or processor
            print(
                f"{count} regions: {wall:.0f} s; processor {processor:.0f} s, or "
                f"{processor / first:.1f} times the first; peak {peak / 1e9:.2f} GB; "
                f"saved file {size / 1e6:,.0f} MB\n  {printed.splitlines()[1]}",
                flush=True,
            )


def thinned(table: pd.DataFrame) -> pd.DataFrame:
    """Small areas with the same true rates: each birth is kept with one and the same chance."""
    chance = min(SMALL_AREA / table.groupby(["region", "year"])["births"].sum().median(), 1)
    births = np.random.default_rng(0).binomial(table["births"].round().astype(int), chance)
    return table.assign(births=births, exposure=table["exposure"] * chance)


def backtests(
    table: pd.DataFrame, references: Path | None
) -> Iterator[forecast.evaluation.Backtest]:
    """One for every fifth year back from the table's last, with the latest reference by then."""
    regions, first, last = (
        forecast.read_populations(table),
        table["year"].min(),
        table["year"].max(),
    )
    for year in range(last - EVERY, first + MIN_HISTORY - 2, -EVERY):
        known = [] if references is None else sorted(references.glob("[0-9]" * 4 + ".nc"))
        known = [path for path in known if int(path.stem) <= year]
        if references is not None and not known:
            raise SystemExit(f"{references} has no reference from {year} or before.")
        yield forecast.backtest(
            regions,
            together=True,
            alone=True,
            baselines=["frozen_rates", "five_year_trend", "random_walk"],
            jump_offs=[year],
            horizon=HORIZON,
            reference=forecast.Reference.load(known[-1]) if known else None,
            workers=1,
            **SAMPLER,
        )


def gain(files: Sequence[Path], references: Path | None) -> None:
    """Mean scores over all regions, jump-offs and horizons: for each file, and for all."""
    warnings.simplefilter("ignore", forecast.ForecastWarning)  # of short histories and few draws
    parts = []
    for file in files:
        table = pd.read_csv(file)
        for size, rows in {"as they are": table, "thinned": thinned(table)}.items():
            for one in backtests(rows, references):
                parts.append(one.scores.assign(file=file.stem, size=size))
                for case, error in one.failures.items():
                    print(f"Left out of {file.stem}, {size}: {case}: {error}")
    scores = pd.concat(parts).query("measure != 'births_to_come'")
    for by in (["size", "file"], ["size"]):
        means = scores.groupby([*by, "measure", "method"])[["crps", "coverage80", "coverage95"]]
        print(means.mean().round(4).to_string(), end="\n\n")
    print(scores.drop_duplicates(["size", "file", "population", "jump_off"]).value_counts("size"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = parser.add_subparsers(dest="part", required=True)
    timing, scoring = parts.add_parser("growth"), parts.add_parser("gain")
    timing.add_argument("--regions", nargs="+", type=int, default=[30, 300], metavar="N")
    peopled = parts.add_parser("people")
    peopled.add_argument("files", nargs="*", type=Path, metavar="FILE")
    peopled.add_argument("--times", nargs="+", type=float, default=[1, 10], metavar="N")
    for part in (timing, peopled):
        part.add_argument("--workers", type=int, metavar="N")
    scoring.add_argument("files", nargs="+", type=Path, metavar="FILE")
    scoring.add_argument("--references", type=Path, metavar="DIR")
    arguments = parser.parse_args()
    if arguments.part == "growth":
        growth(arguments.regions, arguments.workers)
    elif arguments.part == "people":
        with_people(arguments.files, arguments.times, arguments.workers)
    else:
        gain(arguments.files, arguments.references)
