"""People, deaths, mortality or migrants as an array by region, draw, year, sex and age."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.errors import InputError
from forecast.reading.assembly.counting import whole_years
from forecast.reading.tables import facts as f
from forecast.reading.tables.cubes import AGES, partition, same_rows, take
from forecast.reading.tables.labels import OPEN, TOTAL, UNKNOWN, Span
from forecast.reading.tables.measures import Measure, as_array, place_of

_DIMS = {"population": "region", "draw": "draw", "year": "year", "sex": "sex", "age": "age"}
_TOLERANCE = 0.02  # by which the ages may differ from their printed total


def by_sex_and_age(measures: list[Measure]) -> tuple[xr.DataArray, list[str]]:
    """Measures of one kind, with the dimensions that they have, and notes.

    An age is the first of its group, and the coordinate `last_age` is its last. Totals are left
    out, and what is not given is NaN.
    """
    kind, place = measures[0].kind, place_of(measures)
    measures = [_of_each_sex(_per_person(whole_years(measure))) for measure in measures]
    axes = [
        axis
        for axis in _DIMS
        if axis == "age" or any(any(x not in (None, "") for x in m.labels(axis)) for m in measures)
    ]
    for number, measure in enumerate(measures):
        measure.check_readable(may_be_negative=kind in f.MIGRATION)
        measures[number] = measure = measure.filled()
        for axis in (axis for axis in axes if {None, ""} & set(measure.labels(axis))):
            cause = f"some of the {kind} are given by {_DIMS[axis]}, and these are not"
            raise InputError(measure.cells.name, cause, "Give all of them alike.")
    labels, values = as_array(measures, axes)
    coords = dict(zip((_DIMS[axis] for axis in axes), labels, strict=True))
    spans, notes = tuple(coords.pop("age")), [note for one in measures for note in one.notes]
    if not values.size:
        raise InputError(place, f"there are no numbers of {kind}", "Export the table again.")
    if not any(span.low >= 0 for span in spans):
        return xr.DataArray(values[..., -1], coords, list(coords), kind), notes
    rows = values.reshape(-1, len(spans))
    if kind in f.COUNTS and not measures[0].facts.get("per"):
        groups, rows, more = _in_common_groups(place, spans, rows, coords, kind)
        notes += more
    else:
        groups = partition(place, spans, np.isfinite(rows).any(axis=0))
        rows = take(rows, spans, groups, axis=1)
    are_single = all(span.high in (span.low, OPEN) for span in groups)
    if kind == f.DEATHS and measures[0].shape == "VV" and are_single:
        rows = rows @ _to_completed_age(len(groups))
        notes.append(
            f"The deaths in {place} are by the age reached, and are divided between two ages."
        )
    ages = {"age": [s.low for s in groups], "last_age": ("age", [s.high for s in groups])}
    dims = [*coords, "age"]
    return xr.DataArray(rows.reshape(*values.shape[:-1], -1), coords | ages, dims, kind), notes


def _per_person(measure: Measure) -> Measure:
    per = measure.facts.get("per") if measure.kind in (*f.MORTALITY, *f.MIGRATION) else None
    if not per or (measure.kind in f.MORTALITY and np.nanmax(measure.values, initial=0) <= 1):
        return measure
    note = f"The {measure.kind} in {measure.cells.name} are per {per:,}."
    return replace(measure, values=measure.values / per).noting(note)


def _of_each_sex(measure: Measure) -> Measure:
    """The sexes without their total, or the total where there is nothing else."""
    if measure.has_orders:
        mend = "Give them by sex and age alone, or say what the labels 1, 2, 3 are with --column."
        raise InputError(measure.cells.name, f"the {measure.kind} are by birth order", mend)
    sexes = measure.having("sex", (f.FEMALE, f.MALE))
    if not len(sexes.values):
        return measure.without("sex")
    if unknown := np.nansum(measure.having("sex", ["unknown sex"]).values):
        return sexes.noting(f"{unknown:,.0f} of unknown sex in {measure.cells.name} are left out.")
    return sexes


def _in_common_groups(
    place: str, spans: tuple[Span, ...], rows: Array, coords: dict[str, list[object]], kind: str
) -> tuple[tuple[Span, ...], Array, list[str]]:
    """Counts in the groups of the last row. Rows in other groups are split as that one is."""
    known, notes = np.isfinite(rows), []
    filled = np.asarray(known[:, [span.low >= 0 for span in spans]].any(axis=1))
    if kind not in (f.PEOPLE, f.EXPOSURE):  # A count of none is often left out.
        is_usual = (known[filled].mean(axis=0) > 0.3) & [s.low == s.high for s in spans]
        known = known | (filled[:, None] & is_usual)
        rows = np.where(known, np.nan_to_num(rows), rows)
    last = np.flatnonzero(filled)[-1]
    groups = _groups(place, spans, known[last])
    members = _members(groups)
    latest = np.abs(np.nan_to_num(_counts(rows[last:], spans, groups)[0]))
    pattern = latest @ ratio(members, members.sum(1, keepdims=True)) + 1e-9
    found = np.full((len(rows), len(groups)), np.nan)
    for alike in (own for own in same_rows(known) if filled[own[0]]):
        own = _groups(place, spans, known[alike[0]])
        counts = _counts(rows[alike], spans, own)
        if own != groups and not np.isnan(counts).any():
            shares = _members(own) * pattern
            counts = counts @ (ratio(shares, shares.sum(axis=1, keepdims=True)) @ members.T)
            notes.append(f"Where {place} has other age groups, they are split as in its last year.")
        elif own != groups:
            counts = take(counts, own, groups, axis=1)
        found[alike] = counts
    unknown, total = np.nan_to_num(take(rows, spans, [UNKNOWN, TOTAL], axis=1)).T
    summed = found.sum(axis=1)
    is_off = (total > 0) & (np.abs(summed + unknown - total) > _TOLERANCE * total + 50)
    if is_off.any() and kind not in f.MIGRATION:
        row = np.argmax(is_off)
        at = np.unravel_index(row, [len(labels) for labels in coords.values()] or [1])
        cell = [f"{dim} {labels[n]}" for (dim, labels), n in zip(coords.items(), at, strict=False)]
        added = summed[row] + unknown[row]
        cause = f"the ages add up to {added:,.0f}, but the total is {total[row]:,.0f}"
        raise InputError(", ".join([place, *cell]), cause, "Export all ages, or remove the total.")
    if unknown.any():
        notes.append(f"The {kind} of unknown age in {place} are spread in proportion.")
    return groups, found * (1 + ratio(unknown, np.nan_to_num(summed)))[:, None], notes


def _groups(place: str, spans: tuple[Span, ...], known: Array) -> tuple[Span, ...]:
    """The finest groups that have numbers. An open one takes in the empty ages just below it."""
    having = tuple(span for span, has in zip(spans, known, strict=True) if has)
    groups = list(partition(place, having, [True] * len(having)))
    while (
        len(groups) > 1
        and groups[-1].high == OPEN
        and groups[-2] not in having
        and groups[-2].low >= 70
    ):
        groups[-2:] = [Span(groups[-2].low, OPEN)]
    return tuple(groups)


def _counts(rows: Array, spans: tuple[Span, ...], groups: tuple[Span, ...]) -> Array:
    counts = take(rows, spans, groups, axis=1)
    if groups[-1].high == OPEN and np.isnan(counts[:, -1]).all():
        counts[:, -1] = np.nansum(rows[:, [groups[-1].covers(span) for span in spans]], axis=1)
    return counts


def _members(groups: tuple[Span, ...]) -> Array:
    """Which ages each group has, as (group, age). The first and the last take in all beyond."""
    edges = [0, *(span.low for span in groups[1:]), AGES]
    return np.array(
        [(np.arange(AGES) >= a) & (np.arange(AGES) < b) for a, b in pairwise(edges)], float
    )


def _to_completed_age(ages: int) -> Array:
    """Half of those who die in the year in which they reach an age are not yet of it."""
    shares = (np.eye(ages) + np.eye(ages, k=-1)) / 2
    shares[0, 0], shares[-1, -2:] = 1, (0.15, 0.85)
    return shares
