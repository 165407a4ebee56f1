"""The sentences and the sortable tables on the regions' people."""

from dataclasses import dataclass

import pandas as pd

from forecast.charts.parts import wording
from forecast.charts.parts.wording import LIKELY
from forecast.charts.population import in_ages, who_at
from forecast.charts.regions import planned_rows
from forecast.population.results import PopulationProjection
from forecast.regions.people.tables import EVERYONE, planned_groups, planning_years
from forecast.regions.results import RegionResults
from forecast.regions.territory.names import listed
from forecast.report.workbook.sheets import group_label

_NAMED = 5


@dataclass(frozen=True)
class Cell:
    """A figure, the interval that stands under it, and the `value` to sort by."""

    text: str
    value: float
    interval: str = ""


@dataclass(frozen=True)
class GroupTable:
    """One group of ages: the cells of the `whole`, and those of each region and group by name."""

    label: str
    header: list[str]
    whole: list[Cell]
    rows: dict[str, list[Cell]]


def featured(people: PopulationProjection) -> list[str]:
    """The groups that get sentences, maps and fans: the user's own, or three of the usual."""
    names = list(planned_groups(people))
    return names if people.age_groups else list(dict.fromkeys([*names[:3], names[-1]]))


def changes(results: RegionResults, group: str) -> pd.DataFrame:
    """By region, the last year's row of a group of ages, with its median `change` as a share."""
    rows = [planned_rows(results, name, group).iloc[-1] for name in results]
    table = pd.DataFrame(rows, list(results)).infer_objects()
    return table.assign(change=table["q50"] / table["base"].where(table["base"] >= 0.5) - 1)


def people_findings(results: RegionResults) -> list[str]:
    """For each featured group of ages, the whole's future, and who grows and who shrinks."""
    if (people := results.total.population) is None:
        return []
    said, groups = [], planned_groups(people)
    for group in featured(people):
        rows, table = planned_rows(results, None, group), changes(results, group)
        last, who = rows.iloc[-1], who_at(people, groups[group])
        who += "" if group == EVERYONE else f" aged {in_ages(groups[group])}"
        low, middle, high = (wording.people(last[one]) for one in ("q10", "q50", "q90"))
        sentences = [
            f"{results.total.data.name} had {wording.people(last['base'])} {who} in "
            f"{rows.index[0]}. The median for {rows.index[-1]} is {middle} (80% interval {low} "
            f"to {high})."
        ]
        table = table.dropna(subset="change").sort_values("change", ascending=False)
        sides = {
            "grows": table[table["above_base"] >= LIKELY],
            "shrinks": table[table["above_base"] <= 1 - LIKELY][::-1],
        }
        sure = [
            f"{way} in {listed([f'{k} ({_share(v)})' for k, v in own['change'].items()], _NAMED)}"
            for way, own in sides.items()
            if len(own)
        ]
        if sure:
            sentences.append(f"With a chance of {LIKELY:.0%} or more, it {'; and '.join(sure)}.")
        elif len(table):
            ends = (f"{_share(table['change'].iloc[at])} in {table.index[at]}" for at in (-1, 0))
            sentences.append(
                f"No region has a {LIKELY:.0%} chance to grow or to shrink. The median change "
                f"runs from {' to '.join(ends)}."
            )
        said.append(" ".join(sentences))
    return said


def group_tables(results: RegionResults) -> list[GroupTable]:
    """A table for each group of ages."""
    people = results.total.population
    assert people is not None
    days = people.by_age["year"].values
    years = planning_years(days)
    header = [str(days[0]), *map(str, years), f"Change to {years[-1]}", "Chance of growth"]
    return [
        GroupTable(
            group_label(group, ages),
            header,
            _cells(planned_rows(results, None, group), years),
            {
                name: _cells(planned_rows(results, name, group), years)
                for name in (*results, *results.groups)
            },
        )
        for group, ages in planned_groups(people).items()
    ]


def own_sentence(results: RegionResults, name: str) -> str:
    """A region's or a group's people now and at the end; nothing without a projection."""
    if results.total.population is None:
        return ""
    rows = planned_rows(results, name, EVERYONE)
    last, who = rows.iloc[-1], who_at(results.total.population, (0, None))
    return (
        f"It had {last['base']:,.0f} {who} in {rows.index[0]}, and the median for "
        f"{rows.index[-1]} is {wording.people(last['q50'])} ({wording.people(last['q10'])} to "
        f"{wording.people(last['q90'])})."
    )


def _cells(rows: pd.DataFrame, years: list[int]) -> list[Cell]:
    last = rows.iloc[-1]
    base, chance = last["base"], last["above_base"]
    counts = [
        Cell(f"{row.q50:,.0f}", row.q50, f"{row.q10:,.0f} to {row.q90:,.0f}")
        for row in rows.loc[years].itertuples()
    ]
    change = Cell("–", 0)
    if base >= 0.5:
        low, middle, high = (last[one] / base - 1 for one in ("q10", "q50", "q90"))
        change = Cell(_share(middle), middle, f"{_share(low)} to {_share(high)}")
    return [Cell(f"{base:,.0f}", base), *counts, change, Cell(wording.short_chance(chance), chance)]


def _share(change: float) -> str:
    return f"{change:+.0%}".replace("-", "−") if abs(change) >= 0.005 else "0%"
