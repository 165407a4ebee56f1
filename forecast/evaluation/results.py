"""A backtest's scores, and their means."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.evaluation.printing import as_text
from forecast.evaluation.scores import SCORES
from forecast.evaluation.targets import ALL_MEASURES, TOTAL
from forecast.files import FilePath, write_csv
from forecast.models.reference.reference import Reference

_GROUPS = ("horizon", "age", "order", "population", "jump_off")
_TABLES = {
    "summary": (),
    "by_horizon": ("order", "horizon"),
    "by_age": ("order", "age"),
    "by_order": ("order",),
    "by_population": ("population",),
    "by_jump_off": ("jump_off",),
    "by_case": ("population", "jump_off"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest:
    """The scores of past forecasts. Get one from `forecast.backtest`, and print it.

    Attributes:
        scores: A row for each population, jump-off year, method, measure, order and horizon.
        fits: A row for each fitted model, with its seed and its diagnostics.
        failures: Why a population or a case was left out, by its name.
        populations: The data of those that were scored, by their name in the tables.
        models: The models that were scored.
        baselines: The baselines beside them.
        left_out: Why a method, or a member of the ensemble, does not suit these populations.
        references: The one that the models took at each jump-off year.
    """

    scores: pd.DataFrame
    fits: pd.DataFrame
    failures: Mapping[str, str]
    populations: Mapping[str, FertilityData]
    models: tuple[str, ...]
    baselines: tuple[str, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)
    references: Mapping[int, Reference] = field(default_factory=dict)

    @property
    def hindsight(self) -> tuple[int, ...]:
        """The jump-off years whose reference has seen later years. Empty in real time."""
        return tuple(year for year, one in self.references.items() if one.last_year > year)

    @property
    def methods(self) -> tuple[str, ...]:
        """The models, then the baselines."""
        return (*self.models, *self.baselines)

    def summary(self, *by: str) -> pd.DataFrame:
        """Mean scores by measure and method, for all birth orders together unless by "order".

        `forecasts` counts the rows of `scores` behind a mean. `error_ratio` and `crps_ratio`
        divide a mean by the lowest that any baseline has in the same group.

        Args:
            *by: Any of "horizon", "age" (at the jump-off), "order", "population", "jump_off".
        """
        for name in by:
            if name not in _GROUPS:
                mend = f"Use {', '.join(_GROUPS)}."
                raise InputError(f"summary by {name!r}", "there is no such grouping", mend)
        rows = self.scores if "order" in by else self.scores[self.scores["order"] == TOTAL]
        group = ["measure", *dict.fromkeys(by)]
        grouped = rows.groupby([*group, "method"])
        means = grouped[list(SCORES)].mean()
        means.insert(0, "forecasts", grouped.size())
        means = means.reset_index()
        for score in ("error", "crps"):
            of_baselines = means[score].where(means["method"].isin(self.baselines))
            best = of_baselines.groupby([means[name] for name in group]).transform("min")
            means[f"{score}_ratio"] = means[score] / best.where(best > 0)
        return means.sort_values([*group, "method"], key=self._rank, ignore_index=True)

    def write_tables(self, folder: FilePath) -> list[Path]:
        """Write the scores, their summaries, the fits and the failures as CSV; give the paths."""
        tables = {name: self.summary(*by) for name, by in _TABLES.items()}
        if not any(data.has_orders for data in self.populations.values()):
            del tables["by_order"]
        failures = pd.DataFrame(list(self.failures.items()), columns=["case", "error"])
        tables.update(scores=self.scores, fits=self.fits, failures=failures)
        paths = [Path(folder, f"{name}.csv") for name in tables]
        for table, path in zip(tables.values(), paths, strict=True):
            write_csv(table, path)
        return paths

    def __repr__(self) -> str:
        return as_text(self)

    def _rank(self, column: pd.Series) -> pd.Series:
        """What a column is sorted by: measures and methods in their own order, the total first."""
        if column.name == "order":
            return column.replace(TOTAL, "0")
        listed = {"measure": tuple(ALL_MEASURES), "method": self.methods}.get(str(column.name))
        return column if listed is None else column.map(listed.index)
