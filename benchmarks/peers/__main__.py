"""Score the default forecast in real time beside other methods, for docs/accuracy.md.

    python benchmarks/peers countries DATA
    python benchmarks/peers people DATA --only SWE --only USA

DATA has these. Each folder has a CSV file for each population, named by its code.

    panel/                 year,age,births_1,...,births_5plus,exposure, at ages 14 to 49
    countries/, world/     year,age,births,exposure; single ages, and groups such as 15-19
    people/, world_people/ year,sex,age,population,deaths, at ages 0 to 100
    regions_people/NAME/   births.csv.gz and people.csv.gz: the same with a column region
    cohorts.csv            population,cohort,15,...,44: the rates of the cohorts of 1900-1949,
                           from which Schmertmann's method takes its prior
    monthly.csv            population,year,month,births
    published.csv          source,data,population,jump_off,first,last,median,lo80,hi80,base:
                           a past forecast of the TFR in the years from first to last. source is
                           "offices" or a revision of the UN's, data the population's folder, and
                           base the UN's estimate of its last period
    published_people.csv   population,jump_off,measure,year,median,lo80,hi80: the UN's forecast
                           of growth, as a factor, in population, population_0_14 or
                           population_65_plus

The scores and the references are kept in the folder of --out, from which a run resumes. Delete it
after a change to the package.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import people_suites
import suites
from ours import Ours

SUITES = suites.SUITES | people_suites.SUITES
SCORES = ["error", "crps", "cover80", "cover95"]
RECENT = 2005


def ratios(scores: pd.DataFrame) -> pd.DataFrame:
    """For each family of targets, our error over each method's and our CRPS over the best one's.

    The ratios are geometric means over the family's targets. Our intervals' coverage follows.
    """
    means = scores.groupby(["method", "target"])[SCORES].mean()
    ours, others = means.loc["ours"], means.drop(index="ours")
    logs = np.log(others["error"].unstack("method").rdiv(ours["error"], axis=0))
    logs["crps"] = np.log(ours["crps"] / others["crps"].groupby("target").min())

    def by_family(table: pd.DataFrame) -> pd.DataFrame:
        return table.groupby(lambda target: target.split()[0]).mean()

    return np.exp(by_family(logs)).join(by_family(ours[["cover80", "cover95"]]))


def summary(scores: pd.DataFrame) -> str:
    means = scores.groupby(["target", "method"])[SCORES].mean()
    tables = {name: mean.unstack().dropna(axis=1, how="all") for name, mean in means.items()}
    tables["Our error over each method's, and our CRPS over the best one's"] = ratios(scores)
    if 0 < len(recent := scores[scores["jump_off"] >= RECENT]) < len(scores):
        tables[f"The same from {RECENT} on"] = ratios(recent)
    return "\n\n".join(f"{name}\n{table.round(3).to_string()}" for name, table in tables.items())


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--out", type=Path, default=Path("forecast-accuracy/peers"))
    parser.add_argument("--only", action="append", metavar="POPULATION", help="repeatable")
    parser.add_argument("--draws", type=int, default=250, help="a chain (default: %(default)s)")
    return parser.parse_args()


def main() -> None:
    options = parse()

    def chosen(name: str) -> bool:
        return not options.only or name in options.only

    (references := options.out / "references").mkdir(parents=True, exist_ok=True)
    ours, path = Ours(options.data, references, options.draws), options.out / f"{options.suite}.csv"
    rows = pd.read_csv(path).to_dict("records") if path.exists() else []
    done = {(row["population"], row["jump_off"]) for row in rows}
    for name, jump_off, run in SUITES[options.suite](options.data):
        if (name, jump_off) not in done and chosen(name):
            print(name, jump_off, flush=True)
            rows += [{"population": name, "jump_off": jump_off} | row for row in run(ours)]
            pd.DataFrame(rows).to_csv(path, index=False)
    scores = pd.DataFrame(row for row in rows if chosen(row["population"]))
    if scores.empty:
        raise SystemExit(f"{options.data} has no such population that can be tested.")
    print(f"\n{scores.groupby(['population', 'jump_off']).ngroups} cases\n\n{summary(scores)}")


if __name__ == "__main__":
    main()
