"""From populations as they were read to regions that make up a whole."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forecast.data import FertilityData, require_ages
from forecast.errors import ForecastWarning, InputError
from forecast.reading.assembly.population import NOMINAL_WOMEN
from forecast.regions.territory.later import ending_in, last_with_births, notes_on_later
from forecast.regions.territory.names import listed
from forecast.regions.territory.sums import add_up, narrowed, remainder
from forecast.regions.territory.totals import TOLERANCE, check_no_subtotals, find_total

ALL_REGIONS = "All regions"

Populations = Mapping[str, FertilityData | InputError]


@dataclass(frozen=True)
class Territory:
    """Regions and their whole, with the same ages and the same last year.

    Attributes:
        whole: It may have more years and more birth orders than the regions.
        regions: By name. They all have the same birth orders.
        notes: What was recognised or changed on the way, in sentences.
    """

    whole: FertilityData
    regions: Mapping[str, FertilityData]
    notes: tuple[str, ...] = ()


def assemble(
    populations: Populations, whole: FertilityData | str | None = None, *, name: str | None = None
) -> Territory:
    """Tell the regions from their total, and line them up. `fit_regions` has the arguments."""
    regions, notes = _checked(populations), list[str]()
    total = whole if isinstance(whole, str) else find_total(regions)
    if not isinstance(whole, FertilityData | str | None):
        mend = "Give what forecast.read returns, or the name of one of the populations."
        raise InputError("whole", f"it is a {type(whole).__name__}", mend)
    given = whole if isinstance(whole, FertilityData) else None
    if total is not None:
        if total not in regions:
            mend = f"Choose from {listed(list(regions), 60)}."
            raise InputError("whole", f"there is no population {total!r}", mend)
        own = regions.pop(total)
        role = (
            "the whole" if given is None else "a total, and set aside for the whole that is given"
        )
        notes.append(f"{total} is taken as {role}. It is not counted as a region.")
        given = given or own
    if not regions or (given is None and len(regions) < 2):
        raise InputError(
            next(iter(populations)),
            "there is only this one population",
            "Give several regions, or a whole that this one is part of (--whole). "
            "For one population alone, use forecast run or forecast.fit.",
        )
    last = _last_year(regions)
    _check_women(regions)
    check_no_subtotals(regions)
    if given is not None:
        given, said = _until(replace(given, name=name or given.name), last)
        notes += said
    regions, given, said = _lined_up(regions, given)
    notes += said

    starts = {name: int(data.years[0]) for name, data in regions.items()}
    first, latest = min(starts.values()), max(starts.values())
    if late := [f"{name} ({year})" for name, year in starts.items() if year > first]:
        notes.append(f"These start after {first}: {listed(late)}.")
    if given is None:
        given = add_up(list(regions.values()), name or ALL_REGIONS, since=first)
        gap = " In each year it holds those that have data." if late else ""
        notes.append(f"The whole is the sum of the {len(regions)} regions.{gap}")
    else:
        known = add_up(list(regions.values()), ALL_REGIONS, since=latest)
        if _is_rates_alone(given):
            given = _with_women_of(known, given)
            notes.append(
                f"{given.name} has rates alone, so its women are taken to be the regions'."
            )
        rest, said = _rest(given, known)
        regions |= rest
        notes += said
    if given.name in regions:
        mend = "Give the whole another name, or leave that region out if it is the whole."
        raise InputError(given.name, "this is the name of both a region and the whole", mend)
    if len(regions) < 2:
        cause = f"its one region, {next(iter(regions))}, is all of it"
        raise InputError(given.title, cause, "Use forecast run or forecast.fit.")
    notes += notes_on_later(regions, given)
    regions = {name: replace(data, later=None) for name, data in regions.items()}
    return Territory(given, regions, tuple(notes))


def _checked(populations: Populations) -> dict[str, FertilityData]:
    given = list(populations.values()) if isinstance(populations, Mapping) else []
    if not given or not all(isinstance(one, FertilityData | InputError) for one in given):
        raise InputError(
            "regions",
            "they are not a mapping from names to data",
            'Give {"North": data, ...}, or what forecast.read_populations returns.',
        )
    regions = {}
    for name, data in populations.items():
        if isinstance(data, InputError):
            mend = f"{data.mend} Or leave {name} out (--leave-out)."
            raise InputError(data.place, data.cause, mend)
        if not isinstance(name, str):
            raise InputError(f"region {name!r}", "its name is not text", f'Write it as "{name}".')
        require_ages(data, "regions that add up")
        regions[name] = replace(data, name=name)
    return regions


def _last_year(regions: Mapping[str, FertilityData]) -> int:
    last = max(int(data.years[-1]) for data in regions.values())
    for data in regions.values():
        with_women = data.years[data.exposure.any(axis=1)]
        if last not in with_women:
            until = f"its women end in {with_women[-1]}" if with_women.size else "it has no women"
            raise InputError(
                data.title,
                f"{until}, and other regions go on to {last}",
                "End all regions in the same year (--until), or add this one to the region that "
                "took it over.",
            )
    return last


def _is_rates_alone(data: FertilityData) -> bool:
    """Whether the reader had no women, and took the same nominal number at every age."""
    return bool((data.exposure[data.exposure > 0] == NOMINAL_WOMEN).all())


def _check_women(regions: Mapping[str, FertilityData]) -> None:
    for data in filter(_is_rates_alone, regions.values()):
        raise InputError(
            data.title,
            "it has rates alone, and regions cannot be weighed or added up without their women",
            "Give each region's women by year and age too.",
        )


def _with_women_of(known: FertilityData, whole: FertilityData) -> FertilityData:
    women = known.exposure[np.maximum(whole.years - known.years[0], 0)]
    return replace(
        whole,
        births=whole.rates * women[..., None],
        exposure=women,
        parity_exposure=None,
        later=None,
    )


def _until(whole: FertilityData, last: int) -> tuple[FertilityData, list[str]]:
    if last not in whole.years:
        raise InputError(
            whole.title,
            f"the whole has the years {whole.years[0]}-{whole.years[-1]}, and the regions end in "
            f"{last}",
            "Give the whole up to that year, or end the regions sooner (--until).",
        )
    if last_with_births(whole) <= last:
        return ending_in(last, whole), []
    later = f"The regions end in {last}. The later years of {whole.name}"
    if not _is_rates_alone(whole):
        return ending_in(last, whole), [f"{later} bring their forecast up to date."]
    note = f"{later} lack women, and are not used."
    warnings.warn(note, ForecastWarning, stacklevel=4)
    return whole.until(last), [note]


def _lined_up(
    regions: Mapping[str, FertilityData], whole: FertilityData | None
) -> tuple[dict[str, FertilityData], FertilityData | None, list[str]]:
    """With the ages that all have, and the regions with the birth orders that all have."""
    everyone, notes = [*regions.values(), *([whole] if whole else [])], []
    youngest = max(int(data.ages[0]) for data in everyone)
    oldest = min(int(data.ages[-1]) for data in everyone)
    if youngest > 20 or oldest < 39:
        narrowest = min(everyone, key=lambda data: len(data.ages))
        cause = f"it has the ages {narrowest.ages[0]} to {narrowest.ages[-1]}"
        raise InputError(narrowest.title, cause, "Give at least ages 20 to 39 everywhere.")
    if any(len(data.ages) > oldest - youngest + 1 for data in everyone):
        notes.append(
            f"Not all have the same ages, so births before {youngest} and after {oldest} count at "
            "those two."
        )
    fewest = min(everyone, key=lambda data: len(data.orders))
    if any(len(data.orders) > len(fewest.orders) for data in regions.values()):
        orders = ", ".join(fewest.order_labels)
        has = f"only the birth orders {orders}" if fewest.has_orders else "no birth order"
        notes.append(f"{fewest.name} has {has}, so the regions' births are added up likewise.")
        warnings.warn(notes[-1], ForecastWarning, stacklevel=4)
    kept = len(fewest.orders)
    regions = {name: narrowed(one, youngest, oldest, kept) for name, one in regions.items()}
    return regions, whole and narrowed(whole, youngest, oldest, len(whole.orders)), notes


def _rest(whole: FertilityData, known: FertilityData) -> tuple[dict[str, FertilityData], list[str]]:
    """A region for what the others leave of the whole, unless they make it up."""
    women = known.exposure[-1].sum() / max(whole.exposure[-1].sum(), 1e-9)
    births = known.births[-1].sum() / max(whole.births[-1].sum(), 1e-9)
    shares = f"{women:.1%} of the women and {births:.1%} of the births of {whole.name}"
    found = f"In {whole.years[-1]} the regions have {shares}"
    if women > 1 + TOLERANCE:
        raise InputError(
            whole.title,
            found[0].lower() + found[1:],
            "Leave out rows that are sums of other regions (--leave-out), and give the whole as "
            "counts of births and women, in the regions' unit.",
        )
    if women >= 1 - TOLERANCE:
        note = f"{found}. Their forecasts are scaled to make up all of it."
        if abs(births / women - 1) > TOLERANCE:
            message = f"{note} So each starts with a jump: check that they count alike."
            warnings.warn(message, ForecastWarning, stacklevel=4)
        return {}, [note] if max(abs(women - 1), abs(births - 1)) >= 0.0005 else []
    rest, excess = remainder(whole, known, f"Rest of {whole.name}")
    notes = [f"{found}. The others are forecast as one more region, {rest.name}."]
    if excess >= 0.5:
        notes.append(
            f"In some years and ages the regions have more births than {whole.name}, {excess:,.0f} "
            "in all. The rest has none there."
        )
    return {rest.name: rest}, notes
