"""`compare`, and what it returns."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from forecast.comparison import figures, text
from forecast.comparison.inputs import differing_inputs
from forecast.comparison.page import as_page
from forecast.comparison.pairs import Pair, paired
from forecast.comparison.timing import level_and_timing
from forecast.files import FilePath, check_writable, with_home, write_csvs, writing, writing_all
from forecast.results.result import Result

_TABLES = ("differences", "outcomes", "level_and_timing", "inputs")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """What changed between two forecasts. Get one from `forecast.compare`, and print it.

    Attributes:
        differences: By `measure` and `year` or `cohort`: the `difference` of the medians, later
            less earlier, and each forecast's status and quantiles.
        outcomes: The TFR and the mean age of the years since the earlier forecast: the `value`,
            that forecast's quantiles, the value's `percentile` in it, `inside_80` and
            `inside_95`. Empty for two populations.
        level_and_timing: By `year`, the `difference` in the TFR, and the parts of it that come
            from the `level` and from the `timing`. Empty for two populations.
        inputs: The data and the settings that differ, in words: `what`, `earlier`, `later`.
    """

    differences: pd.DataFrame
    outcomes: pd.DataFrame
    level_and_timing: pd.DataFrame
    inputs: pd.DataFrame
    _pair: Pair

    def write(self, folder: FilePath) -> list[Path]:
        """Write report.html and a CSV file of each table to `folder`, and return the paths."""
        folder = with_home(folder)
        check_writable(folder)
        tables = {name: getattr(self, name) for name in _TABLES}
        page, content = folder / "report.html", as_page(self._pair, *tables.values())
        labels = dict(zip(("earlier_forecast", "later_forecast"), self._pair.labels, strict=True))
        labelled = {name: table.assign(**labels) for name, table in tables.items()}
        with writing_all():
            with writing(page) as temporary:
                temporary.write_bytes(content)
            paths = write_csvs(labelled, folder)
        return [page, *paths]

    def __repr__(self) -> str:
        said = text.findings(self._pair, self.outcomes, self.level_and_timing)
        table = text.main_table(self._pair, self.differences)
        return text.as_text(self._pair, table, said, self.inputs)


def compare(
    earlier: Result | FilePath, later: Result | FilePath, *, same_population: bool | None = None
) -> Comparison:
    """Compare two vintages of a forecast, two sets of priors or two populations.

    Args:
        earlier: A result, or the path of a saved one.
        later: Likewise. Every difference is this one less the earlier.
        same_population: Whether both are of one population. By default they are if their past
            TFRs and births agree.

    Raises:
        InputError: If either is not one forecast, or they have no forecast year in common.
    """
    pair = paired(earlier, later, same_population)
    return Comparison(
        differences=figures.differences(pair),
        outcomes=figures.outcomes(pair),
        level_and_timing=level_and_timing(pair),
        inputs=differing_inputs(pair),
        _pair=pair,
    )
