"""The regions' past people, lined up with their births and added up to their whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.regions.moves import YEARS
from forecast.people import QUANTITIES, REGION, PeopleData
from forecast.reconstruction.counts import along_cohorts, group_of, in_single_ages, to_oldest
from forecast.reconstruction.standards import AGES, OLDEST
from forecast.regions.territory.names import label_among, listed
from forecast.regions.territory.totals import is_called_total

_MOST_APART = 0.2  # between a region's women in the two kinds of data
_MOTHERS = np.arange(20, 40)


@dataclass(frozen=True)
class LinedUp:
    """The people of exactly the `regions`, in the years that all have, and of their `whole`."""

    regions: PeopleData
    whole: PeopleData


def lined_up(people: PeopleData, names: Sequence[str], whole: FertilityData) -> LinedUp:
    """Find each region's people. The rest of a whole is the whole's own less the others'."""
    if not people.regions:
        mend = "Give a column that names the regions, as the births have."
        raise InputError("people", "they do not say which region they are in", mend)
    labels = {name: label_among(name, people.regions) for name in names}
    others = [one for one in people.regions if one not in labels.values()]
    total = label_among(whole.name, others) or next(filter(is_called_total, others), None)
    missing = [name for name, label in labels.items() if label is None]
    has_rest = missing == [f"Rest of {whole.name}"]
    if missing and not (has_rest and others):
        mend = "Give every region, under the name that its births have."
        if has_rest:
            mend = f"Add the people of {whole.name} itself, under that name."
        elif others:
            mend += f" The people also have {listed(others)}."
        raise InputError("people", f"there is nothing for {listed(missing)}", mend)

    def chosen(key: str, array: xr.DataArray) -> xr.DataArray:
        own = array.reindex({REGION: [label or "" for label in labels.values()]})
        own = own.assign_coords({REGION: list(names)})
        if has_rest and key != "death_rates":
            rest = array.reindex({REGION: [total] if total else others}).sum(REGION, skipna=False)
            if total:
                rest -= own.drop_sel({REGION: missing}).sum(REGION, skipna=False)
            own.loc[{REGION: missing[0]}] = rest if key == "net_migration" else rest.clip(min=0)
        return own

    arrays = people._arrays()
    regional = {k: chosen(k, one.astype(float)) for k, one in arrays.items() if REGION in one.dims}
    counted, notes = regional["population"].dropna("year"), list(people.notes)
    if not counted.size:
        mend = "Give the people of every region on one and the same day."
        raise InputError("people", "there is no year that all regions have", mend)
    if lost := sorted({*regional["population"]["year"].values} - {*counted["year"].values}):
        notes.append(f"Some regions lack the people of {listed([*map(str, lost)])}: none are used.")
    if unused := [one for one in others if one != total and not (has_rest and not total)]:
        notes.append(f"The people of {listed(unused)} are not used: no region has that name.")
    if has_rest:
        source = f"those of {total} less the other regions'" if total else f"{listed(others)}'s"
        notes.append(f"The people of {missing[0]} are {source}.")
    if "net_migration" in regional:
        notes.append("The regions' given net migration serves only the whole, as their sum.")
    regional["population"] = counted
    summed: dict[str, Any] = {
        key: _of_whole(key, one, regional, total) for key, one in arrays.items()
    }
    flows: dict[str, Any] = {key: regional.get(key) for key in QUANTITIES[1:]}
    return LinedUp(
        replace(people, population=counted, **flows),
        replace(people, **summed, name=whole.name, notes=tuple(notes)),
    )


def _of_whole(
    key: str, given: xr.DataArray, regional: dict[str, xr.DataArray], total: str | None
) -> xr.DataArray | None:
    """The regions' sum, and in years without one any flows of the whole's own."""
    if REGION not in given.dims:
        return given
    own, people = regional[key], regional["population"]
    if key == "death_rates":
        weights = people.sum(("year", "sex", "age"))
        summed = (own * weights).sum(REGION, skipna=False) / weights.sum()
    else:
        summed = own.sum(REGION, skipna=False)
    if key != "population" and total in given[REGION].values:
        summed = summed.fillna(given.sel({REGION: total}, drop=True))
    return summed if (summed := summed.dropna("year")).size else None


def single_ages(people: PeopleData, base: int, survival: Array) -> xr.DataArray:
    """The last years' people to `base`, (region, year, sex, age), filled in by this `survival`."""
    counted = people.population.sel(year=slice(None, base))
    years = counted["year"].values
    counted = counted.sel(year=slice(min(base - YEARS, years[-2:][0]), None))
    counts, starts = to_oldest(counted.values, counted["age"].values)
    rows = counted["year"].values - int(counted["year"][0])
    survival = np.broadcast_to(survival, (rows[-1] + 1, *survival.shape))
    found = np.empty((len(counts), rows[-1] + 1, counts.shape[2], len(AGES)))
    for own, filled in zip(counts, found, strict=True):
        filled[rows] = in_single_ages(own, starts, rows, survival[rows])
        for start, end in pairwise(rows):
            if end > start + 1:
                between = along_cohorts(filled[start], filled[end], survival[start:end])
                filled[start + 1 : end] = between
    coords = {REGION: counted[REGION], "year": np.arange(base - rows[-1], base + 1)}
    return xr.DataArray(found, coords, (REGION, "year", "sex", "age"))


def base_shares(shares: Array, whole: Array, people: PeopleData, base: int) -> Array:
    """(region, sex, age) shares of the `whole`, raked so that each group keeps its given number."""
    counted = people.population.sel(year=base)
    counts, starts = to_oldest(counted.values, counted["age"].values)
    for _ in range(1 if len(starts) == len(AGES) else 30):
        summed = np.add.reduceat(shares * whole, starts, axis=-1)
        shares = shares * np.maximum(ratio(counts, summed, 1), 1e-6)[..., group_of(starts)]
        shares /= shares.sum(axis=0)
    return shares


def deaths_and_expected(
    people: PeopleData, single: xr.DataArray, dying: Array
) -> tuple[Array, Array]:
    """Each region's known deaths, and those that all regions' mortality would have given it."""
    deaths, exposure = people.deaths, single.isel(year=slice(-11, -1))
    if deaths is None and (rates := people.death_rates) is not None:
        rates = rates.sel(age=slice(None, OLDEST))
        by_age = rates.isel(age=group_of(rates["age"].values)).drop_vars("age")
        deaths = by_age * exposure
    if deaths is None:
        return np.zeros(len(single)), np.zeros(len(single))
    totals = deaths.sum([dim for dim in ("sex", "age") if dim in deaths.dims], skipna=False)
    seen = totals.reindex(year=exposure["year"]).transpose(REGION, "year").values
    usual = np.where(np.isnan(seen), 0, (exposure.values * dying).sum(axis=(2, 3)))
    usual *= ratio(np.nansum(seen, axis=0), usual.sum(axis=0))
    return np.nansum(seen, axis=1), usual.sum(axis=1)


def disagreements(single: xr.DataArray, regions: Sequence[FertilityData]) -> list[str]:
    """A warning where regions' women are not those of their births' data; otherwise none."""
    ours = single.values[:, -1, 0, _MOTHERS].sum(axis=-1)
    theirs = np.array([data.exposure[-1, np.isin(data.ages, _MOTHERS)].sum() for data in regions])
    apart = np.abs(ours - theirs) > _MOST_APART * theirs + 20
    if not (names := [data.name for data, far in zip(regions, apart, strict=True) if far]):
        return []
    return [
        f"In {listed(names)}, the people's women aged 20-39 differ by over {_MOST_APART:.0%} from "
        "those given with the births. Check that the names mean the same places in both."
    ]
