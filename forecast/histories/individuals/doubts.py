"""Warnings of records that no whole population would give."""

import re

import numpy as np

from forecast.arrays import Array
from forecast.histories.individuals.records import (
    BirthHistories,
    effective_weights,
    with_never_married,
)
from forecast.reading import Cells
from forecast.reading.tables.labels import snake_case

FEWEST = 30  # people, for a share of them to say anything
FEWEST_CHILDLESS = 0.01
MOST_CHILDLESS = 0.6  # from age 40
MOST_TEENAGE_MOTHERS = 0.42  # of those aged 15 to 19
FEWEST_TEENAGERS = 0.4  # for each person ten years older
MOST_MISCOUNTED = 0.03
# DHS's columns for the country, and for whether only the ever-married were interviewed.
DESIGN_COLUMNS = ("v000", "v020")
_CALENDARS = {"ET": "Ethiopian", "NP": "Nepali", "AF": "Afghan"}
_ALL_WOMEN = (
    "If only the ever-married were interviewed, rates are too high: give the all-women factor "
    "with --column all_women_factor=HEADER (awfactt in DHS)."
)


def sample_warnings(histories: BirthHistories) -> list[str]:
    """The first sign that some kind of person, or of birth, is not in the records."""
    everyone, sex = with_never_married(histories), histories.sex
    weight, age = effective_weights(everyone), everyone.observed_until - everyone.born
    children = np.bincount(everyone.parent, minlength=len(everyone))

    def share(of: Array, among: Array) -> float:
        enough = among[: len(histories)].sum() >= FEWEST
        return float(weight[of & among].sum() / weight[among].sum()) if enough else np.nan

    if share(children == 0, age > 0) < FEWEST_CHILDLESS:
        count = (children[: len(histories)] == 0).sum()
        return [
            f"{f'Only {count:,}' if count else 'None'} of the {len(histories):,} {sex} "
            f"{'are' if count > 1 else 'is'} childless, so the file seems to hold only "
            f"{'mothers' if sex == 'women' else 'fathers'}, and rates are too high. Give the file "
            f"of all {sex} too, with --people FILE; from DHS, use the women's file (IR) alone."
        ]
    if (childless := share(children == 0, age >= 40)) > MOST_CHILDLESS:
        return [
            f"{childless:.0%} of the {sex} aged 40 or more have no child in the records, so rates "
            "are too low. Check that every child's column is used, and that the histories go back "
            "to the first birth."
        ]
    if children.max() == 1 and children.sum() >= FEWEST and (age[everyone.parent] > 30).any():
        return [
            "Nobody has more than one child in the records, so rates are too low. Give every "
            "child's column, each with --column child_born=HEADER, or an identifier that is the "
            "parent's and not the child's."
        ]
    if sex != "women" or (histories.all_women_factor is not None):
        return []
    # Those whose histories end early have died or left, and say nothing of who was sampled.
    present = everyone.observed_until > np.median(everyone.observed_until) - 2
    teenagers, youngest = present & (age >= 15) & (age < 20), max(age[present].min(), 15)
    if everyone.married is not None and share(np.isnan(everyone.married), age < 25) < 0.02:
        return [f"Nearly all the women under 25 have been married. {_ALL_WOMEN}"]
    if youngest < 17 and (mothers := share(children > 0, teenagers)) > MOST_TEENAGE_MOTHERS:
        return [f"{mothers:.0%} of the women aged 15 to 19 are mothers. {_ALL_WOMEN}"]
    older = present & (age >= youngest + 10) & (age < 30)
    if youngest < 18 and share(teenagers, teenagers | older) < 1 - 1 / (1 + FEWEST_TEENAGERS):
        return [f"There are far fewer women under 20 than ten years older. {_ALL_WOMEN}"]
    return []


def total_warnings(header: str, stated: Array, counted: Array) -> list[str]:
    """A warning if people's children do not number what the file itself says, each (person,)."""
    known = (stated >= 0) & (stated < 40)
    differs = known & (stated != counted)
    if differs.sum() <= MOST_MISCOUNTED * known.sum():
        return []
    return [
        f"The column {header!r} gives {stated[known].sum():,.0f} children ever born, but the "
        f"records date {counted[known].sum():,} of theirs; {differs.sum():,} of {known.sum():,} "
        "histories differ. Check that every live birth is given, and nothing else."
    ]


def design_warnings(cells: Cells, *, has_factor: bool) -> list[str]:
    """What a DHS file says of its own sample and calendar."""
    first = {snake_case(header): cells.table[header].iloc[0] for header in cells.table}
    warnings = []
    if not has_factor and re.match(r"1(\.0)?$|ever", first.get("v020", ""), re.IGNORECASE):
        warnings.append(f"The column v020 marks a sample of ever-married women. {_ALL_WOMEN}")
    if calendar := _CALENDARS.get(first.get("v000", "")[:2]):
        warnings.append(
            f"DHS gives this country's dates in the {calendar} calendar, so the years here are "
            "not Gregorian ones unless you have converted the dates."
        )
    return warnings
