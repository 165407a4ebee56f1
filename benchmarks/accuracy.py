"""Backtest the default forecast in real time, for docs/accuracy.md and the report's track record.

    python benchmarks/accuracy.py PANEL COUNTRIES WORLD [--out DIR] [--workers N] [--draws N]

docs/accuracy.md describes the three folders. DIR gets their tables and references, the manual's
`calibration.png` and `tables.md`, and `past_accuracy.csv`, which belongs in forecast/report.

An interrupted run resumes from DIR while no file of the package has changed. After a change,
`--rebuild` remakes `past_accuracy.csv` and `tables.md` from the scores in DIR, and fits nothing.
"""

import argparse
import runpy
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

import forecast
from forecast.charts.backtests import plot_calibration
from forecast.charts.parts import style
from forecast.data import FertilityData
from forecast.evaluation import targets
from forecast.evaluation.results import Backtest
from forecast.report.likeness import ANY_LOW, ANY_PACE, LOW_LEVELS, Kind, Likeness
from forecast.report.record_text import BADLY_MISSED, LEVELS, MEASURES

SCRIPT = Path(__file__).parents[1] / "scripts" / "shipped_reference.py"
HORIZON = 40
YEARS_AHEAD = [1, 5, 10, 20, 30, 40]
COHORT_AGES = [20, 25, 30, 35]
# The record of each level of fertility comes from the best data that there are for it.
SOURCES = {"panel": LOW_LEVELS, "countries": LOW_LEVELS, "world": ("middle", "high")}
JUMP_OFFS = {"panel": (1975, 5), "countries": (1975, 5), "world": (1980, 10)}  # first, and every
FEWEST_FORECASTS = 10
# Each measure of the record, as the backtest's measure and birth order.
SCORED = {
    "tfr": ("tfr", targets.TOTAL),
    "mean_age": (targets.MEAN_AGE, targets.TOTAL),
    "mean_age_first": (targets.MEAN_AGE, "1"),
    "childlessness": ("births_to_come", "1"),
}
GROUP = ["measure", *Kind._fields]


def read_folder(folder: Path) -> dict[str, FertilityData]:
    return {path.stem: forecast.read(path, name=path.stem) for path in sorted(folder.glob("*.csv"))}


def needed(source: str, populations: Mapping[str, FertilityData]) -> dict[str, FertilityData]:
    """The populations that, at some jump-off, are at a level whose record this source gives."""
    first, every = JUMP_OFFS[source]
    return {
        name: data
        for name, data in populations.items()
        if any(
            Likeness.of(data.until(year)).level in SOURCES[source]
            for year in range(first, data.years[-1] - 4, every)
            if year in data.years
        )
    }


def classified(
    scores: pd.DataFrame, populations: Mapping[str, FertilityData], levels: tuple[str, ...]
) -> pd.DataFrame:
    """The default forecast's scores from these levels, once for each class of the jump-off."""
    names = pd.DataFrame(
        [(name, *scored) for name, scored in SCORED.items()], columns=["name", "measure", "order"]
    )
    scores = scores.merge(names).drop(columns="measure")
    scores = scores.rename(columns={"name": "measure", "horizon": "years_ahead"})
    keys = ["population", "jump_off", "measure", "years_ahead"]
    no_change = scores.query("method == 'frozen_rates'").set_index(keys)["error"]
    ours = scores.query("method == 'ensemble'").join(no_change.rename("no_change"), on=keys)
    # Too many first births are too few childless women.
    ours.loc[ours["measure"] == "childlessness", "bias"] *= -1
    classes = []
    for name, year in ours[keys[:2]].drop_duplicates().itertuples(index=False):
        own = Likeness.of(populations[name].until(year))
        if own.level in levels:
            classes += [(name, year, own.tfr, *one, own.by_order) for one in own.classes]
    return ours.merge(pd.DataFrame(classes, columns=[*keys[:2], "start", *Kind._fields]))


def record(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of `past_accuracy.csv`, from what `classified` gives.

    The last three columns count every year up to `years_ahead`, so that they include forecasts
    whose data end sooner. They give the number of populations, the lowest share that one had
    inside the 95% interval, and how many had less than `BADLY_MISSED` there.
    """
    rows = []
    for group, own in scores.groupby(GROUP):
        of_cohorts = MEASURES[group[0]].of_cohorts
        for ahead in [targets.LAST_AGE - age for age in COHORT_AGES] if of_cohorts else YEARS_AHEAD:
            then, so_far = own[own["years_ahead"] == ahead], own[own["years_ahead"] <= ahead]
            if len(then) < FEWEST_FORECASTS:
                continue
            inside = so_far.groupby("population")["coverage95"].mean()
            rows.append(
                dict(zip(GROUP, group, strict=True))
                | {
                    "years_ahead": ahead,
                    "populations": then["population"].nunique(),
                    "forecasts": len(then),
                    "first_jump_off": then["jump_off"].min(),
                    "last_jump_off": then["jump_off"].max(),
                    "lowest_tfr": then["start"].min(),
                    "highest_tfr": then["start"].max(),
                    "mean_error": then["error"].mean(),
                    "no_change_error": then["no_change"].mean(),
                    "bias": then["bias"].mean(),
                    "width_80": then["width80"].mean(),
                    "within_80": then["coverage80"].mean(),
                    "within_95": then["coverage95"].mean(),
                    "populations_so_far": len(inside),
                    "worst_95": inside.min(),
                    "badly_missed": (inside < BADLY_MISSED).sum(),
                }
            )
    return pd.DataFrame(rows).sort_values([*GROUP, "years_ahead"]).round(4)


def manual_tables(past: pd.DataFrame) -> Iterator[str]:
    """The lines of a Markdown table for each measure, by broad level of fertility."""
    broad = [(ANY_LOW, True), (ANY_LOW, False), ("middle", False), ("high", False)]
    for name, measure in MEASURES.items():
        own = past[(past["measure"] == name) & (past["pace"] == ANY_PACE)]
        ahead = "age at the jump-off" if measure.of_cohorts else "years ahead"
        yield f"\nErrors in {measure.name}, in {measure.unit}:\n"
        yield (
            f'| TFR at the jump-off | {ahead} | forecasts | mean error | error of "no change" | '
            "bias | width of the 80% interval | inside the 80% | inside the 95% |"
        )
        yield "|---" * 9 + "|"
        for level, by_order in broad:
            title = f" {LEVELS[level]}{', by order' * by_order} "
            for row in own[(own["level"] == level) & (own["by_order"] == by_order)].itertuples():
                cells = [
                    measure.label(row.years_ahead).split()[0],
                    str(row.forecasts),
                    measure.amount(row.mean_error),
                    measure.amount(row.no_change_error),
                    f"{measure.scale * row.bias:+z.{measure.decimals}f}",
                    measure.amount(row.width_80),
                    f"{row.within_80:.0%}",
                    f"{row.within_95:.0%}",
                ]
                yield f"|{title}| {' | '.join(cells)} |"
                title = " "


def write_calibration(backtest: Backtest, path: Path) -> None:
    with style.styled():
        figure = style.new_figure(11.5, 3.9)
        for ax, measure in zip(figure.subplots(1, 3), targets.MEASURES, strict=True):
            plot_calibration(backtest, ax, measure=measure)
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
        title = f"{len(backtest.populations)} populations: how often the intervals held the outcome"
        source = runpy.run_path(str(SCRIPT))["REGISTERS"]
        style.save_figure(figure, path, title, note=style.credit(source, simulated=False))


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in SOURCES:
        parser.add_argument(name, type=Path)
    parser.add_argument("--out", type=Path, default=Path("forecast-accuracy"))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--draws", type=int, default=250, help="a chain (default: %(default)s)")
    parser.add_argument("--chains", type=int, help="default: as in forecast.fit")
    parser.add_argument("--tune", type=int, help="default: as in forecast.fit")
    parser.add_argument("--rebuild", action="store_true", help="use the scores in DIR")
    options = parser.parse_args()
    for name in SOURCES if options.rebuild else ():
        if not (path := options.out / name / "scores.csv").is_file():
            parser.error(f"there is no {path} to rebuild from")
    return options


def run_backtests(options: argparse.Namespace, data: dict[str, dict[str, FertilityData]]) -> None:
    teachers = runpy.run_path(str(SCRIPT))["populations"](options.countries, options.world)
    sampler = {name: getattr(options, name) for name in ("draws", "chains", "tune")}
    for name, (first, every) in JUMP_OFFS.items():
        backtest = forecast.backtest(
            needed(name, data[name]),
            baselines="frozen_rates",
            horizon=HORIZON,
            first_jump_off=first,
            every=every,
            learn_from=teachers,
            workers=options.workers,
            resume=options.out / name / "resume",
            progress=print,
            **{key: value for key, value in sampler.items() if value is not None},
        )
        print(backtest)
        backtest.write_tables(options.out / name)
        for year, reference in backtest.references.items():
            reference.save(options.out / name / "references" / f"{year}.nc")
        if name == "countries":
            write_calibration(backtest, options.out / "calibration.png")


def main() -> None:
    options = parse()
    data = {name: read_folder(getattr(options, name)) for name in SOURCES}
    if not options.rebuild:
        run_backtests(options, data)
    parts = []
    for name, levels in SOURCES.items():
        path = options.out / name / "scores.csv"
        scores = pd.read_csv(path, dtype={"population": str, "order": str})
        parts.append(classified(scores, data[name], levels))
    past = record(pd.concat(parts))
    past.to_csv(options.out / "past_accuracy.csv", index=False)
    tables = "\n".join(manual_tables(past))
    (options.out / "tables.md").write_text(f"{tables}\n", encoding="utf-8")
    print(tables)


if __name__ == "__main__":
    main()
