"""A comparison in sentences and in tables of text, for the terminal and the page alike."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from forecast.charts.parts.series import known_years
from forecast.charts.parts.wording import MISSING, number, with_interval
from forecast.comparison.figures import SIDES
from forecast.comparison.pairs import MEASURES, Pair, has_fan
from forecast.latest.totals import ESTIMATED, FORECAST
from forecast.report import findings as own_findings
from forecast.report.tables import Table
from forecast.results.overview import WIDTH, aligned
from forecast.years import in_words

_FEW = 10  # years or cohorts, of which a table gives all


def cautions(pair: Pair) -> list[str]:
    """What a reader must know of either forecast before any figure."""
    first, second = map(own_findings.cautions, pair.both)
    said = [f"Both forecasts: {text}" for text in first if text in second]
    for name, own, other in zip(pair.names, (first, second), (second, first), strict=True):
        said += [f"The {name} forecast: {text}" for text in own if text not in other]
    if pair.same_population and pair.earlier.data.years[-1] > pair.later.data.years[-1]:
        said.append(
            "The first forecast has the newer data. Give the older one first to see how the years "
            "since fell in its fan."
        )
    return said


def findings(pair: Pair, outcomes: pd.DataFrame, parts: pd.DataFrame) -> list[str]:
    """The change in the TFR, its parts, and the earlier forecast's record."""
    year = _landmarks(pair)[0]
    before, after = (float(one.forecast["q50"][year]) for one in pair.series["tfr"])
    first, second = pair.names
    said = [
        f"The median TFR in {year} is {after:.2f} in the {second} forecast and {before:.2f} in "
        f"the {first}."
    ]
    if not pair.same_population:
        said.append("The two are taken to be forecasts of different populations.")
    elif len(near := parts[parts["year"].between(pair.years[0], year)]):
        mean = near.mean()
        total, level, timing = _adding_up(mean["difference"], mean["level"], 2)
        said.append(
            f"Over {in_words(near['year'])} the difference, {second} less {first}, averages "
            f"{total}: {level} from the level of fertility, and {timing} from the timing of births."
        )
    if len(since := outcomes[outcomes["measure"] == "tfr"]):
        said.append(_record(pair, since))
    return said


def main_table(pair: Pair, differences: pd.DataFrame) -> Table:
    """Each measure in a year or two, or for a cohort or two."""
    rows = []
    cohort = max(one.data.years[-1] for one in pair.both) - own_findings.COHORT_AGE
    for measure, own in _by_measure(differences).items():
        is_yearly = MEASURES[measure].along == "year"
        cohorts = [cohort, own.index[-1]] if own.index[-1] >= cohort + 5 else [cohort]
        wanted = _landmarks(pair) if is_yearly else cohorts
        for at in dict.fromkeys(min(max(at, own.index[0]), own.index[-1]) for at in wanted):
            if at in own.index:
                title = pair.title(measure) + ", %" * (MEASURES[measure].factor == 100)
                label = f"{title}, {at}" if is_yearly else f"{title}, born {at}"
                rows.append([label, *_cells(measure, own.loc[at])])
    return Table("Main figures", ["", *_header(pair)], rows, _note(pair))


def difference_tables(pair: Pair, differences: pd.DataFrame) -> list[Table]:
    """A table for each measure: its first year or cohort, every fifth, and the last."""
    tables = []
    for name, own in _by_measure(differences).items():
        measure = MEASURES[name]
        rows = [[str(at), *_cells(name, own.loc[at])] for at in _thinned(pair, own.index)]
        header = ["Year" if measure.along == "year" else "Born in", *_header(pair)]
        tables.append(Table(pair.title(name) + ", %" * (measure.factor == 100), header, rows))
    return tables


def outcome_tables(pair: Pair, outcomes: pd.DataFrame) -> list[Table]:
    """The TFR and the mean age of the years since, against the earlier forecast."""
    tables = []
    for name, own in outcomes.groupby("measure", sort=False):
        rows = []
        for _, row in own.iterrows():
            year = f"{row['year']}" + f", {ESTIMATED}" * (row["status"] == ESTIMATED)
            fan = with_interval(row["q10"], row["q50"], row["q90"], ".2f")
            rows.append([year, number(row["value"]), fan, *_placed(row)])
        header = ["Year", "Outcome", "Forecast (80%)", "Percentile", "Inside 80%", "Inside 95%"]
        caption = f"{pair.title(str(name))} against the {pair.names[0]} forecast"
        tables.append(Table(caption, header, rows))
    return tables


def timing_table(pair: Pair, parts: pd.DataFrame) -> Table:
    """The difference in the TFR and its two parts."""
    own = parts.set_index("year")
    rows = [
        [str(year), *_adding_up(own["difference"][year], own["level"][year], 2)]
        for year in _thinned(pair, own.index)
    ]
    header = ["Year", "Difference", "From the level", "From the timing"]
    return Table("The difference in the TFR, in children per woman", header, rows)


def input_table(pair: Pair, inputs: pd.DataFrame) -> Table:
    """What differs in the data and the settings."""
    header = ["What", *map(str.capitalize, pair.names)]
    return Table("Data and settings that differ", header, inputs.to_numpy().tolist())


def as_text(pair: Pair, table: Table, said: Sequence[str], inputs: pd.DataFrame) -> str:
    """The labels, any cautions, the findings, the main table and what differs."""
    differing = [f"  {what}: {first} -> {second}" for what, first, second in inputs.to_numpy()]
    blocks = [
        _wrapped([*pair.labels, *cautions(pair)]),
        _wrapped(said),
        "\n".join([*aligned([table.header, *table.rows]), _wrapped([table.note])]),
        _wrapped(["What differs", *differing] if differing else ["No data or settings differ."]),
    ]
    return "\n\n".join(blocks)


def _wrapped(lines: Sequence[str]) -> str:
    return "\n".join(textwrap.fill(line, WIDTH, subsequent_indent="    ") for line in lines)


def _record(pair: Pair, since: pd.DataFrame) -> str:
    last, count, name = since.iloc[-1], len(since), pair.names[0]
    verb = "is estimated at" if last["status"] == ESTIMATED else "was"
    said = (
        f"The TFR of {last['year']} {verb} {last['value']:.2f}, where the {name} forecast had "
        f"{last['q50']:.2f}."
    )
    if not has_fan(pair.earlier):
        return said
    return (
        f"{said} In {in_words(since['year'])} it was inside that forecast's 80% interval in "
        f"{since['inside_80'].sum()} of {count} year{'s' * (count > 1)}, and inside its 95% "
        f"interval in {since['inside_95'].sum()}."
    )


def _landmarks(pair: Pair) -> list[int]:
    """The tenth year that neither has figures of, if both go well beyond it, and the last."""
    known = {year for one in pair.both for year in known_years(one)}
    years = [year for year in pair.years if year not in known]
    return [years[9], years[-1]] if len(years) >= 15 else pair.years[-1:]


def _thinned(pair: Pair, labels: pd.Index) -> list[int]:
    kept = {*labels[:1], *labels[-1:], *_landmarks(pair)}
    return [at for at in labels if len(labels) <= _FEW or at % 5 == 0 or at in kept]


def _by_measure(differences: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        str(name): own.set_index(MEASURES[str(name)].along)
        for name, own in differences.groupby("measure", sort=False)
    }


def _header(pair: Pair) -> list[str]:
    return [*map(str.capitalize, pair.names), "Difference"]


def _note(pair: Pair) -> str:
    first, second = pair.names
    return (
        f"Medians, with 80% intervals in brackets. A difference is {second} less {first}, "
        "before rounding."
    )


def _cells(name: str, row: Any) -> list[str]:
    measure, cells = MEASURES[name], []
    for side in SIDES:
        low, middle, high = (measure.factor * row[f"{side}_{q}"] for q in ("q10", "q50", "q90"))
        status = row[f"{side}_status"]
        cells.append(
            with_interval(low, middle, high, measure.form) + f", {status}" * (status != FORECAST)
        )
    return [*cells, _signed(measure.factor * row["difference"], measure.form)]


def _placed(row: pd.Series) -> list[str]:
    if pd.isna(share := row["percentile"]):
        return [MISSING] * 3
    percentile = "below 1" if share < 1 else "above 99" if share > 99 else f"{share:.0f}"
    return [percentile, *("yes" if row[name] else "no" for name in ("inside_80", "inside_95"))]


def _signed(value: float, form: str) -> str:
    text = number(value, form)
    return f"+{text}" if value > 0 and text != number(0, form) else text


def _adding_up(difference: float, level: float, decimals: int) -> list[str]:
    """The difference, the level and the timing, rounded so that they still add up."""
    difference, level = round(float(difference), decimals), round(float(level), decimals)
    return [_signed(value, f".{decimals}f") for value in (difference, level, difference - level)]
