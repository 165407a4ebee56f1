"""A backtest as a page of text."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import pandas as pd

from forecast.data import FertilityData
from forecast.evaluation.targets import ALL_MEASURES, MEASURES, OF_PEOPLE, RELATIVE_TFR
from forecast.models.reference.reference import Reference

_SHOWN_HORIZONS = (1, 5, 10, 15, 20, 30, 40, 50)
_SHOWN_AGES = (20, 25, 30, 35)
_MAX_ROWS = 20
_KEY = (
    "Error and CRPS are in births per woman, and a ratio is to the best baseline: lower is\n"
    "better. 80% and 95% are the shares of outcomes inside those intervals."
)
_PEOPLE_KEY = (
    "For people, each baseline holds the last death rates, and the mean migration of ten years."
)
_COLUMNS = {
    "error": ("error", ".4f"),
    "error_ratio": ("ratio", ".2f"),
    "crps": ("CRPS", ".4f"),
    "crps_ratio": ("ratio", ".2f"),
    "coverage80": ("80%", ".2f"),
    "coverage95": ("95%", ".2f"),
    "width80": ("width80", ".3f"),
}


class Scored(Protocol):
    """What is printed of a backtest."""

    @property
    def scores(self) -> pd.DataFrame: ...
    @property
    def fits(self) -> pd.DataFrame: ...
    @property
    def failures(self) -> Mapping[str, str]: ...
    @property
    def left_out(self) -> Mapping[str, str]: ...
    @property
    def populations(self) -> Mapping[str, FertilityData]: ...
    @property
    def models(self) -> tuple[str, ...]: ...
    @property
    def references(self) -> Mapping[int, Reference]: ...
    @property
    def hindsight(self) -> tuple[int, ...]: ...
    def summary(self, *by: str) -> pd.DataFrame: ...


def as_text(backtest: Scored) -> str:
    """All methods on each measure; then where the first model does well and badly."""
    blocks = [_heading(backtest), _KEY]
    summary = backtest.summary()
    if summary["measure"].isin(list(OF_PEOPLE)).any():
        blocks.append(_PEOPLE_KEY)
    for measure, title in ALL_MEASURES.items():
        rows = summary[summary["measure"] == measure]
        if len(rows) or measure not in (RELATIVE_TFR, *OF_PEOPLE):
            blocks.append(_table(title, list(rows["method"]), rows))
    if backtest.models:
        blocks += _breakdowns(backtest, backtest.models[0])
    return "\n\n".join(blocks)


def _heading(backtest: Scored) -> str:
    scores, names = backtest.scores, list(backtest.populations)
    cases = len(scores[["population", "jump_off"]].drop_duplicates())
    simulated = sum(data.simulated for data in backtest.populations.values())
    several = f"{len(names)} populations" + (f" ({simulated} simulated)" if simulated else "")
    years = "-".join(map(str, sorted({scores["jump_off"].min(), scores["jump_off"].max()})))
    lines = [
        f"Backtest of {names[0] if len(names) == 1 else several}: {cases} "
        f"case{'s' * (cases > 1)} from {years}, horizon up to {scores['horizon'].max()}"
    ]
    for model, converged in backtest.fits.groupby("model", sort=False)["converged"]:
        share = f"{converged.sum()} of {len(converged)} fits converged ({converged.mean():.0%})"
        lines.append(f"{model}: {share}")
    if backtest.references:
        lines.append(textwrap.fill(_what_was_known(backtest), 100))
    lines += [f"Left out: {why}" for why in backtest.left_out.values()]
    if grouped := sum(bool(data.age_groups) for data in backtest.populations.values()):
        some = f" in {grouped} of the populations" * (grouped < len(names))
        lines.append(f"The data came in age groups{some}, and are scored on those groups.")
    if backtest.failures:
        lines.append(f"Failed and left out: {', '.join(backtest.failures)}")
    return "\n".join(lines)


def _what_was_known(backtest: Scored) -> str:
    references, seen = list(backtest.references.values()), backtest.hindsight
    if seen:
        which = (
            f"the jump-offs up to {max(seen)}" if len(seen) < len(references) else "each jump-off"
        )
        return (
            f"NOT IN REAL TIME: the reference was learnt from {references[0].description}, so it "
            f"has seen years after {which}. That flatters the models; --real-time avoids it."
        )
    counts = sorted({len(one.populations) for one in references})
    span = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    return f"In real time: the reference, of {span} populations, saw no year after a jump-off."


def _breakdowns(backtest: Scored, model: str) -> Iterator[str]:
    def own(by: str) -> pd.DataFrame:
        means = backtest.summary(by)
        return means[means["method"] == model]

    periods, cohorts = own("horizon"), own("age")
    periods = periods[periods["measure"].isin(["tfr", "asfr", *OF_PEOPLE])]
    periods = periods[periods["horizon"].isin([*_SHOWN_HORIZONS, periods["horizon"].max()])]
    cohorts = cohorts[cohorts["age"].isin(_SHOWN_AGES)]
    labels = [
        f"{row.measure}, year {row.horizon} ({row.forecasts} case{'s' * (row.forecasts != 1)})"
        for row in periods.itertuples()
    ]
    labels += [f"births to come from {age}" for age in cohorts["age"]]
    yield _table(f"{model} by target", labels, pd.concat([periods, cohorts]))

    for by, words in (("order", "order"), ("population", "population"), ("jump_off", "jump-off")):
        means = own(by)
        if means[by].nunique() > 1:
            yield _side_by_side(f"{model} by {words}", means, by)


def _table(title: str, labels: Sequence[str], rows: pd.DataFrame) -> str:
    width = max([26, *map(len, labels)])
    lines = [f"{title:{width + 2}}" + "".join(f"{name:>9}" for name, _ in _COLUMNS.values())]
    for label, row in zip(labels, rows.to_dict("records"), strict=True):
        cells = (_cell(row[name], style) for name, (_, style) in _COLUMNS.items())
        lines.append(f"  {label:{width}}{''.join(cells)}".rstrip())
    return "\n".join(lines)


def _side_by_side(title: str, means: pd.DataFrame, by: str) -> str:
    """A row a group, with each measure's CRPS ratio and 80% coverage. Of many, the worst."""
    groups = list(dict.fromkeys(means[by]))
    ratios, covered = (
        means.pivot(index=by, columns="measure", values=score).reindex(columns=list(MEASURES))
        for score in ("crps_ratio", "coverage80")
    )
    lines = [
        f"{title:28}" + "".join(f"{measure:>21}" for measure in MEASURES),
        f"{'':28}" + f"{'CRPS ratio':>14}{'80%':>7}" * len(MEASURES),
    ]
    worst = set(ratios["tfr"].nlargest(_MAX_ROWS).index) if len(groups) > _MAX_ROWS else groups
    for group in (group for group in groups if group in worst):
        cells = (
            _cell(ratios.at[group, measure], ".2f", 14)
            + _cell(covered.at[group, measure], ".2f", 7)
            for measure in MEASURES
        )
        lines.append(f"  {group!s:26}{''.join(cells)}")
    if len(groups) > _MAX_ROWS:
        lines.append(f"  These are the {len(worst)} of {len(groups)} with the highest TFR ratio.")
    return "\n".join(lines)


def _cell(value: float, style: str, width: int = 9) -> str:
    return " " * width if pd.isna(value) else f"{value:>{width}{style}}"
