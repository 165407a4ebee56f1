"""The rules for unsorted rows, twins, censoring and impossible dates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.histories.individuals.records import INSTANT, SAME_DELIVERY, BirthHistories
from forecast.reading.tables.columns import listed

YOUNGEST_PARENT = 10
OLDEST_PARENT = {"women": 60, "men": 90}
OLDEST_PERSON = 120
SHORTEST_PREGNANCY = 7 / 12
# A fault in more than this share of the records is a wrong column or format, not stray errors.
MAX_FAULTY = 0.2
NEEDED = ("born", "observed_until", "weight", "all_women_factor")
LEFT_OUT = "They are left out."


@dataclass(frozen=True)
class Records:
    """Histories as the file has them.

    Attributes:
        place: Names the file, or a line of it, for messages.
        sex: "women" or "men".
        labels: Each person's identifier, (person,).
        lines: Each person's first line, (person,).
        people: `born`, `observed_until` and the optional values, each (person,).
        parent: Each child's parent, (child,).
        child_born: Each child's date of birth, (child,).
        child_lines: Each child's line, (child,).
        child_place: As `place`, for the file that has the children.
        has_missing_values: Whether an empty cell is a value known to be missing, and no slip.
    """

    place: Callable[..., str]
    sex: str
    labels: Array
    lines: Array
    people: dict[str, Array]
    parent: Array
    child_born: Array
    child_lines: Array
    child_place: Callable[..., str]
    has_missing_values: bool


def apply_rules(records: Records, *, strict: bool) -> BirthHistories:
    """Sound histories, with a note for each rule that touched any record.

    With `strict`, the first impossible date is refused instead.
    """
    people, notes = dict(records.people), list[str]()
    born, until = people["born"], people["observed_until"]
    parent, date = records.parent, records.child_born

    def fault(bad: Array, cause: str, rule: str, *, of_children: bool) -> None:
        if not bad.any():
            return
        where = records.child_place if of_children else records.place
        place = where((records.child_lines if of_children else records.lines)[bad].min())
        who = np.unique(parent[bad]) if of_children else np.flatnonzero(bad)
        if strict or bad.mean() > MAX_FAULTY:
            first = int(np.argmax(bad))
            person = parent[first] if of_children else first
            read = {"born": born[person], "observed_until": until[person]}
            read |= {"child_born": date[first]} if of_children else {}
            years = ", ".join(f"{role} in {v // 1:.0f}" for role, v in read.items() if v > 0)
            raise InputError(
                place,
                f"{cause} ({bad.sum():,} of {len(bad):,}); this one is read as {years or 'empty'}",
                "Correct the dates, or check that the columns and the kind of date are right.",
            )
        line = place.removeprefix(f"{where()}, ")
        notes.append(
            f"{cause[0].upper()}{cause[1:]}: {bad.sum():,} (of {records.sex} "
            f"{listed(list(records.labels[who]), 5)}; first in {line}). {rule}"
        )

    weightless = people.get("weight", np.ones(len(born))) == 0
    unknown = np.zeros(len(born), dtype=bool)
    for role in (role for role in NEEDED if role in people):
        missing = np.isnan(people[role]) & ~weightless & ~unknown
        if missing.any() and not records.has_missing_values:
            raise InputError(
                records.place(records.lines[missing][0]),
                f"{role} is missing ({missing.sum():,} of {len(missing):,} {records.sex})",
                "Fill it in, or leave these histories out with --missing ''.",
            )
        fault(missing, f"histories in which {role} is missing", LEFT_OUT, of_children=False)
        unknown |= missing

    unlived = (until < born) | (until > born + OLDEST_PERSON)
    cause = f"histories that end before the person's birth or after age {OLDEST_PERSON}"
    fault(unlived, cause, LEFT_OUT, of_children=False)

    age, oldest = date - born[parent], OLDEST_PARENT[records.sex]
    late = (date > until[parent] + INSTANT) & ~unlived[parent]
    unborn = ((age < YOUNGEST_PARENT - INSTANT) | (age >= oldest)) & ~late & ~unlived[parent]
    cause = f"births before the parent's age {YOUNGEST_PARENT} or from age {oldest}"
    rule = "Their whole histories are left out, because their parities are in doubt."
    fault(unborn, cause, rule, of_children=True)
    rule = "They are left out; the rest of each history is kept."
    fault(late, "births after the end of observation", rule, of_children=True)

    if "married" in people:
        start = people["married"]
        end = people.setdefault("marriage_ended", np.full(len(born), np.nan))
        wrong = (start < born) | (end < start) | (np.isnan(start) & ~np.isnan(end))
        cause = "marriages that begin before the person's birth, or end without having begun"
        fault(wrong, cause, "These people count as never married.", of_children=False)
        people["married"] = np.where(wrong, np.nan, start)
        people["marriage_ended"] = np.where(wrong, np.nan, end)

    kept = ~unlived & ~unknown
    kept[parent[unborn]] = False
    if (weightless := kept & weightless).any():
        notes.append(f"Histories with weight 0, left out: {weightless.sum():,}.")
        kept &= ~weightless
    if not kept.any():
        raise InputError(
            records.place(), "no history is left to use", "Check the dates and weights."
        )

    counted = kept[parent] & ~late
    date = np.minimum(date, until[parent])[counted]
    parent, date, order_notes = _deliveries((kept.cumsum() - 1)[parent[counted]], date, records.sex)
    people = {role: values[kept] for role, values in people.items()}
    censored = (people["observed_until"] - people["born"] < 50).sum()
    notes += order_notes
    notes.append(
        f"Each history runs from the person's birth to observed_until; {censored:,} of "
        f"{kept.sum():,} end before age 50 and are censored there."
    )
    return BirthHistories(
        people["born"],
        people["observed_until"],
        parent,
        date,
        weight=people.get("weight"),
        all_women_factor=people.get("all_women_factor"),
        married=people.get("married"),
        marriage_ended=people.get("marriage_ended"),
        sex=records.sex,
        notes=tuple(notes),
    )


def _deliveries(parent: Array, date: Array, sex: str) -> tuple[Array, Array, list[str]]:
    """Children sorted by parent and date, with one date for all children of a delivery."""
    notes = []
    by_parent = np.argsort(parent, kind="stable")
    parent, date = parent[by_parent], date[by_parent]
    siblings = np.diff(parent, prepend=-1) == 0
    if (unsorted := np.unique(parent[siblings & (np.diff(date, prepend=0) < 0)])).size:
        notes.append(f"Histories whose children were put in order of birth: {unsorted.size:,}.")
    date = date[np.lexsort((date, parent))]

    gap = np.diff(date, prepend=0)
    twin = siblings & (gap <= SAME_DELIVERY)
    if twin.any():
        notes.append(
            f"Multiple deliveries (children born within a month of each other): "
            f"{(np.diff(twin.astype(int)) == 1).sum():,}. Each child has its own birth order, and "
            "the parent spends no time at the parities between."
        )
    close = siblings & ~twin & (gap < SHORTEST_PREGNANCY - INSTANT)
    if close.any() and sex == "women":
        notes.append(
            f"Births more than one but under seven months after the last: {close.sum():,}. One of "
            "each pair is misdated; both are kept as given."
        )
    return parent, date[np.maximum.accumulate(np.where(twin, 0, np.arange(len(date))))], notes
