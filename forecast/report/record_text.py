"""One measure's past scores, as a paragraph and a table."""

from dataclasses import dataclass

import pandas as pd

from forecast.evaluation.targets import LAST_AGE
from forecast.models.reference.postponement import HIGH_TFR
from forecast.report.findings import REPLACEMENT
from forecast.report.likeness import ANY_LOW, ANY_PACE, FAST, MAIN_YEARS_AHEAD, VERY_LOW_TFR, Kind
from forecast.report.tables import Table

BADLY_MISSED = 0.75  # a population with less than this share inside the 95% interval
LEVELS = {
    "very low": f"below {VERY_LOW_TFR}",
    "low": f"between {VERY_LOW_TFR} and {REPLACEMENT}",
    ANY_LOW: f"up to {REPLACEMENT}",
    "middle": f"between {REPLACEMENT} and {HIGH_TFR}",
    "high": f"above {HIGH_TFR}",
}
_NARROW_80, _WIDE_80, _NARROW_95 = 0.75, 0.87, 0.9
_FEW_FORECASTS = 30
_ONE_SIDED = 0.5  # the bias as a share of the mean error


@dataclass(frozen=True)
class Measure:
    """How a measure of `past_accuracy` is spoken of. A cohort's rows are named by its age."""

    name: str
    unit: str
    scale: int = 1
    decimals: int = 2
    needs_order: bool = False
    of_cohorts: bool = False

    def amount(self, value: float) -> str:
        return f"{self.scale * value:.{self.decimals}f}"

    def label(self, years_ahead: int) -> str:
        if self.of_cohorts:
            return str(LAST_AGE - years_ahead)
        return "1 year" if years_ahead == 1 else f"{years_ahead} years"

    def when(self, years_ahead: int) -> str:
        label = self.label(years_ahead)
        return f"For women aged {label} at the start" if self.of_cohorts else f"After {label}"


MEASURES = {
    "tfr": Measure("the TFR", "children per woman"),
    "mean_age": Measure("the mean age at birth", "years"),
    "mean_age_first": Measure("the mean age at first birth", "years", needs_order=True),
    "childlessness": Measure(
        f"childlessness at {LAST_AGE + 1}",
        "percentage points",
        scale=100,
        decimals=1,
        needs_order=True,
        of_cohorts=True,
    ),
}


@dataclass(frozen=True)
class Part:
    """What is said of one measure."""

    text: str
    table: Table


def part(name: str, rows: pd.DataFrame, introduced: Kind, *, is_beyond: bool) -> Part:
    """The record in `rows`, by years ahead. Any class but the one `introduced` is named.

    `is_beyond` says that the population at hand lies outside the range of those tested.
    """
    measure, row = MEASURES[name], main_row(rows)
    said = [_errors(measure, row), _coverage(row, is_beyond), _spread(measure, row)]
    said.append(_narrowest(measure, rows.drop(row.name)))
    if row["kind"] != introduced:
        order = ", forecast with birth order" * row["kind"].by_order
        whose = described(row["kind"]) + order
        said.insert(0, f"For {measure.name}, the record is that of {whose}.")
    return Part(" ".join(filter(None, said)), _table(measure, rows, row["kind"]))


def main_row(rows: pd.DataFrame) -> pd.Series:
    """The row that the sentences speak of."""
    return rows.loc[:MAIN_YEARS_AHEAD].iloc[-1]


def described(kind: Kind) -> str:
    """A class of populations in words."""
    said = f"populations whose TFR was {LEVELS[kind.level]}"
    if kind.pace == ANY_PACE:
        return said
    most = "more than" if kind.pace == "fast" else "at most"
    return f"{said} and had moved by {most} {FAST:.0%} within five years"


def _errors(measure: Measure, row: pd.Series) -> str:
    said = (
        f"{measure.when(row.name)}, the median missed {measure.name} by "
        f"{measure.amount(row['mean_error'])} {measure.unit} on average"
    )
    if abs(row["bias"]) > _ONE_SIDED * row["mean_error"]:
        said += f", mainly by being too {'high' if row['bias'] > 0 else 'low'}"
    no_change = measure.amount(row["no_change_error"])
    return f"{said}. Assuming no change would have missed it by {no_change}."


def _coverage(row: pd.Series, is_beyond: bool) -> str:
    inside_80, inside_95 = row["within_80"], row["within_95"]
    if inside_80 < _NARROW_80 and inside_95 < _NARROW_95:
        verdict = "so both were too narrow"
    elif inside_80 < _NARROW_80:
        verdict = "so the 80% interval was too narrow"
    elif inside_95 < _NARROW_95:
        verdict = "so large misses were more common than the 95% interval allows"
    else:
        is_wide = inside_80 > _WIDE_80
        verdict = "which is " + ("more than needed" if is_wide else "about as it should be")
        if row["badly_missed"] or row["worst_at_level"] < BADLY_MISSED:
            verdict += " on average, but not everywhere"
        elif is_beyond:
            verdict += " for those populations, but may not be for this one"
    said = (
        f"The 80% interval held the outcome in {inside_80:.0%} of the forecasts and the 95% "
        f"interval in {inside_95:.0%}, {verdict}."
    )
    if row["forecasts"] < _FEW_FORECASTS:
        said += f" From only {row['forecasts']} forecasts, these shares are rough."
    return said


def _spread(measure: Measure, row: pd.Series) -> str:
    span = "Over these and all older women" if measure.of_cohorts else "Over all years up to then"
    said = (
        f"{span}, the 95% interval held {row['worst_95']:.0%} of the outcomes in the population "
        "where it did worst"
    )
    if row["badly_missed"] > 1:
        count = f"{row['badly_missed']} of {row['populations_so_far']}"
        said += f", and under {BADLY_MISSED:.0%} in {count} populations"
    if row["worst_at_level"] < min(row["worst_95"], BADLY_MISSED):
        said += (
            f". Among all forecasts from a TFR {LEVELS[row['level']]}, however it had moved, one "
            f"population had only {row['worst_at_level']:.0%}"
        )
    return f"{said}."


def _narrowest(measure: Measure, others: pd.DataFrame) -> str:
    """The worst of the other rows, if its intervals were too narrow."""
    narrow = others[(others["within_80"] < _NARROW_80) | (others["within_95"] < _NARROW_95)]
    if narrow.empty:
        return ""
    row = narrow.loc[(narrow["within_80"] + narrow["within_95"]).idxmin()]
    return (
        f"{measure.when(row.name)}, the two intervals held {row['within_80']:.0%} and "
        f"{row['within_95']:.0%} of the outcomes, which is too few."
    )


def _table(measure: Measure, rows: pd.DataFrame, usual: Kind) -> Table:
    first = "Age at the start" if measure.of_cohorts else "Ahead"
    shares = ["Inside the 80% interval", "Inside the 95% interval", "In the worst population"]
    so_far = "that age and all older ones" if measure.of_cohorts else "all years up to then"
    notes = [
        f"An error is the distance from the median to the outcome, in {measure.unit}. No change "
        "means the last year's rates by age. The last column is the lowest share that any "
        f"population had inside the 95% interval, over {so_far}."
    ]
    others = [kind for kind in dict.fromkeys(rows["kind"]) if kind != usual]
    marks = {kind: "*" * count for count, kind in enumerate(others, 1)}
    for kind, mark in marks.items():
        order = f", forecast {'with' if kind.by_order else 'without'} birth order"
        order *= kind.by_order != usual.by_order
        notes.append(f"{mark} For lack of closer forecasts, from {described(kind)}{order}.")
    return Table(
        f"Past forecasts of {measure.name} against what happened",
        [first, "Forecasts", "Mean error", "If no change is assumed", *shares],
        [
            [
                measure.label(years) + marks.get(row["kind"], ""),
                str(row["forecasts"]),
                *(measure.amount(row[error]) for error in ("mean_error", "no_change_error")),
                *(f"{row[share]:.0%}" for share in ("within_80", "within_95", "worst_95")),
            ]
            for years, row in rows.iterrows()
        ],
        " ".join(notes),
    )
