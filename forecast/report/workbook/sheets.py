"""The workbook's sheets of figures: which there are, and their headings in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from forecast.charts.population import in_ages
from forecast.population.results import PopulationProjection
from forecast.regions.parts import MEAN_BY_AGE, PLANNED, POPULATION
from forecast.regions.people.tables import EVERYONE, planned_groups, planning_years
from forecast.results.measures import measures_of
from forecast.results.result import Result

WHOLE, TENTHS, HUNDREDTHS, SHARE, CHANGE = "#,##0", "0.0", "0.00", "0%", "+0.0%;-0.0%;0.0%"
PLACE, YEAR, AGES, MEDIAN = "Place", "Year", "Ages", "Median"
FAN = {
    "q50": MEDIAN,
    "q10": "Low (80% interval)",
    "q90": "High (80% interval)",
    "q025": "Very low (95% interval)",
    "q975": "Very high (95% interval)",
    "mean": "Mean",
}
_LABELS = {"population": PLACE, "group": AGES, "sex": "Sex", "year": YEAR, "cohort": "Born in"}
# By measure: the sheet's name, what it holds, and the format of its numbers.
_FANS = {
    POPULATION + "births": ("Births", "Births during each year.", WHOLE),
    POPULATION + "deaths": ("Deaths", "Deaths during each year.", WHOLE),
    POPULATION + "net_migration": (
        "Net migration",
        "Arrivals less departures in each year.",
        WHOLE,
    ),
    "life_expectancy": ("Life expectancy", "Life expectancy at birth, in years.", TENTHS),
    "tfr": (
        "Fertility",
        "The total fertility rate: the children that a woman would have at one year's rates.",
        HUNDREDTHS,
    ),
    "mean_age": ("Mothers' age", "The mean age of mothers at birth, in years.", TENTHS),
    "completed_fertility": (
        "Family size",
        "Completed fertility: the children that women born in a year will have had in all.",
        HUNDREDTHS,
    ),
    "childlessness": ("Childlessness", "The share of women born in a year with no child.", "0.0%"),
}

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Figures:
    """One sheet.

    Attributes:
        name: On its tab.
        holds: A sentence for the first sheet.
        table: With headings in words. Its first `labels` columns say what a row is.
        formats: Of the numbers, by heading.
        charts: The titles of fans to draw, with the rows of each.
    """

    name: str
    holds: str
    table: pd.DataFrame
    labels: int
    formats: Mapping[str, str]
    charts: Mapping[str, range] = field(default_factory=dict)


def measures_for(whole: Result) -> list[str]:
    """Those whose tables the sheets are made from, for the whole and for any regions."""
    of_people = [PLANNED, MEAN_BY_AGE, *(name for name in _FANS if name.startswith(POPULATION))]
    of_births = [name for name in _FANS if name in measures_of(whole.data)]
    return [*(of_people if whole.population else ()), *of_births]


def sheets_of(tables: Tables, people: PopulationProjection | None) -> Iterator[Figures]:
    """Each table starts with a column `population`, and with the rows of the whole."""
    if people is not None:
        groups = planned_groups(people)
        names = {name: group_label(name, ages) for name, ages in groups.items()}
        planned = tables[PLANNED].assign(group=lambda table: table["group"].map(names))
        who = "Females" if people.women_only else "People"
        yield _overview(planned, who)
        charted = list(names.values())[: 4 if people.age_groups else 1]
        holds = f"{who} on 1 January of each year, of all ages and in each group of ages."
        yield _fan("People", holds, WHOLE, planned, charted)
        yield _by_age(tables[MEAN_BY_AGE], who)
    for measure, (name, holds, form) in _FANS.items():
        if measure in tables and len(tables[measure]):
            charted = [name] * (measure in ("tfr", POPULATION + "births"))
            yield _fan(name, holds, form, tables[measure], charted)


def group_label(name: str, ages: tuple[int, int | None]) -> str:
    """A group of ages in words, as "Primary (6–11)"."""
    if name.replace("-", "–") == in_ages(ages):
        return f"Aged {in_ages(ages)}"
    title = name[:1].upper() + name[1:]
    return title if name == EVERYONE and ages == (0, None) else f"{title} ({in_ages(ages)})"


def _fan(name: str, holds: str, form: str, table: pd.DataFrame, charted: Sequence[str]) -> Figures:
    labels = [label for label in _LABELS if label in table]
    columns = _LABELS | FAN | {"above_base": "Chance of more than at the start", "status": "Status"}
    shown = table[[one for one in columns if one in table]].rename(columns=columns)
    place, charts = table["population"].iloc[0], {}
    for title in charted:
        own = (table["population"] == place) & (table.get("group", title) == title)
        rows = np.flatnonzero(own)
        what = "Total fertility rate" if title == _FANS["tfr"][0] else title
        charts[f"{place}: {what}"] = range(rows[0], rows[-1] + 1)
    formats = dict.fromkeys(FAN.values(), form) | {columns["above_base"]: SHARE}
    return Figures(name, holds, shown, len(labels), formats, charts)


def _overview(planned: pd.DataFrame, who: str) -> Figures:
    base, years = planned["year"].min(), planning_years(planned["year"].unique())
    at = {year: planned[planned["year"] == year].reset_index() for year in years}
    last = at[years[-1]]
    counts = {f"{who} in {base}": last["base"]}
    counts |= {f"Median in {year}": at[year]["q50"] for year in years}
    counts |= {f"{FAN[end]} in {years[-1]}": last[end] for end in ("q10", "q90")}
    counts[f"Change to {years[-1]}"] = last["q50"] - last["base"]
    shares = {
        "Change in per cent": last["q50"] / last["base"].where(last["base"] >= 0.5) - 1,
        "Chance of growth": last["above_base"],
    }
    return Figures(
        "Overview",
        f"{who} on 1 January by group of ages, now and ahead, and the chance that they grow.",
        pd.DataFrame({PLACE: last["population"], AGES: last["group"], **counts, **shares}),
        2,
        dict.fromkeys(counts, WHOLE) | dict(zip(shares, (CHANGE, SHARE), strict=True)),
    )


def _by_age(table: pd.DataFrame, who: str) -> Figures:
    ages = [one for one in table if not isinstance(one, str)]
    headings = {age: f"Age {age}{'+' * int(age == ages[-1])}" for age in ages}
    return Figures(
        "Single ages",
        f"{who} on 1 January by single age. These are means, so any ages and places add up.",
        table[["population", "year", *ages]].rename(columns=_LABELS | headings),
        2,
        dict.fromkeys(headings.values(), WHOLE),
    )
