"""Backtest the default forecast in real time, for docs/accuracy.md and the report's track record.

    python benchmarks/accuracy.py PANEL COUNTRIES WORLD [--out DIR] [--workers N]

docs/accuracy.md describes the three folders. DIR gets each one's tables, charts and references, and
an interrupted run resumes from it. Copy its `past_accuracy.csv` to forecast/report.
"""

import argparse
import runpy
from pathlib import Path

import pandas as pd

import forecast
from forecast.data import FertilityData
from forecast.evaluation.results import Backtest
from forecast.report.track_record import case_of

SCRIPT = Path(__file__).parents[1] / "scripts" / "shipped_reference.py"
HORIZON = 40
YEARS_AHEAD = [1, 5, 10, 20, 30, 40]
# The record of each kind of population comes from the best data that there are for it.
CASES = {"panel": ["low, by order"], "countries": ["low"], "world": ["middle", "high"]}
JUMP_OFFS = {"panel": (1975, 5), "countries": (1975, 5), "world": (1980, 10)}  # first, and every
FEWEST_FORECASTS = 10


def read_folder(folder: Path) -> dict[str, FertilityData]:
    return {path.stem: forecast.read(path, name=path.stem) for path in sorted(folder.glob("*.csv"))}


def record(backtest: Backtest) -> pd.DataFrame:
    """The errors in the TFR, by the kind of population at the jump-off and the years ahead."""
    scores = backtest.scores.query(
        "measure == 'tfr' and order == 'total' and horizon in @YEARS_AHEAD"
    )
    keys = ["population", "jump_off", "horizon"]
    no_change = scores.query("method == 'frozen_rates'").set_index(keys)["error"]
    ours = scores.query("method == 'ensemble'").join(no_change.rename("no_change"), on=keys)
    ours["case"] = [
        case_of(backtest.populations[name].until(year))
        for name, year in zip(ours["population"], ours["jump_off"], strict=True)
    ]
    means = ours.groupby(["case", ours["horizon"].rename("years_ahead")]).agg(
        populations=("population", "nunique"),
        forecasts=("population", "size"),
        first_jump_off=("jump_off", "min"),
        last_jump_off=("jump_off", "max"),
        mean_error=("error", "mean"),
        no_change_error=("no_change", "mean"),
        bias=("bias", "mean"),
        width_80=("width80", "mean"),
        within_80=("coverage80", "mean"),
        within_95=("coverage95", "mean"),
    )
    return means[means["forecasts"] >= FEWEST_FORECASTS].reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in CASES:
        parser.add_argument(name, type=Path)
    parser.add_argument("--out", type=Path, default=Path("forecast-accuracy"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()

    teachers = runpy.run_path(str(SCRIPT))["populations"](options.countries, options.world)
    records = []
    for name, (first, every) in JUMP_OFFS.items():
        backtest = forecast.backtest(
            read_folder(getattr(options, name)),
            horizon=HORIZON,
            first_jump_off=first,
            every=every,
            learn_from=teachers,
            workers=options.workers,
            resume=options.out / name / "resume",
            progress=print,
        )
        print(backtest)
        backtest.write_tables(options.out / name)
        forecast.report.write_backtest_charts(backtest, options.out / name / "charts")
        for year, reference in backtest.references.items():
            reference.save(options.out / name / "references" / f"{year}.nc")
        rows = record(backtest)
        records.append(rows[rows["case"].isin(CASES[name])])
    table = pd.concat(records).round(3)
    table.to_csv(options.out / "past_accuracy.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
