"""Adding up and taking apart populations' observed counts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forecast.arrays import Array, ratio
from forecast.data import FertilityData, LaterYears


def add_up(parts: Sequence[FertilityData], name: str, *, since: int) -> FertilityData:
    """Populations with the same ages, orders and last year, as one. Each counts from its start."""
    years = np.arange(since, parts[0].years[-1] + 1)

    def total(field: str) -> Array:
        summed = np.zeros((len(years), *getattr(parts[0], field).shape[1:]))
        for part in parts:
            summed[-len(part.years) :] += getattr(part, field)[-len(years) :]
        return summed

    has_parities = all(part.parity_exposure is not None for part in parts)
    return replace(
        parts[0],
        years=years,
        births=total("births"),
        exposure=total("exposure"),
        parity_exposure=total("parity_exposure") if has_parities else None,
        age_groups=shared_groups(parts),
        name=name,
        notes=tuple(note for note in parts[0].notes if all(note in one.notes for one in parts)),
        warnings=(),
        source="; ".join(dict.fromkeys(part.source for part in parts if part.source)),
        simulated=any(part.simulated for part in parts),
        later=_add_later(parts),
    )


def _add_later(parts: Sequence[FertilityData]) -> LaterYears | None:
    """A later year's births, or its women, are known only if they are known in every part."""
    known = [part.later for part in parts if part.later is not None]
    if len(known) < len(parts):
        return None
    years, ages = min((one.years for one in known), key=len), parts[0].ages
    lined_up = [one.at(years, ages) for one in known]
    births = np.sum([one.births for one in lined_up], axis=0)
    return LaterYears(years, ages, births, np.sum([one.exposure for one in lined_up], axis=0))


def shared_groups(parts: Sequence[FertilityData]) -> tuple[int, ...]:
    """The finest age groups in which all the parts' births are known; empty for single ages."""
    grouped = [set(part.age_groups) for part in parts if part.age_groups]
    return tuple(sorted(set.intersection(*grouped))) if grouped else ()


def remainder(whole: FertilityData, known: FertilityData, name: str) -> tuple[FertilityData, float]:
    """The whole less a known part of it, and the births by which that part exceeds it anywhere.

    Only an age group's total is evidence, so within one the remainder has the whole's pattern.
    """
    years = min(len(whole.years), len(known.years))
    starts = shared_groups([whole, known])
    group = np.searchsorted(starts or whole.ages, whole.ages, side="right")
    together = (group[:, None] == group).astype(float)

    def left(all_of_it: Array, part: Array) -> tuple[Array, float]:
        available, taken = together @ all_of_it[-years:], together @ part[-years:]
        excess = np.maximum(taken - available, 0) / together.sum(axis=1, keepdims=True)
        return all_of_it[-years:] * np.maximum(1 - ratio(taken, available), 0), excess.sum()

    births, excess = left(with_orders(whole.births, len(known.orders)), known.births)
    exposure = left(whole.exposure[..., None], known.exposure[..., None])[0]
    rest = replace(
        whole,
        years=whole.years[-years:],
        births=births * (exposure > 0),
        exposure=exposure[..., 0],
        parity_exposure=None,
        age_groups=starts,
        name=name,
        warnings=(),
        later=None,
    )
    return rest, excess + float((births * (exposure == 0)).sum())


def with_orders(values: Array, orders: int) -> Array:
    """(..., order) with the higher orders added to the last of so many."""
    if values.shape[-1] == orders:
        return values
    return np.add.reduceat(values, np.arange(orders), axis=-1)


def narrowed(data: FertilityData, youngest: int, oldest: int, orders: int) -> FertilityData:
    """Data with fewer ages or orders. The births beyond count at the nearest that is kept."""
    if (data.ages[0], data.ages[-1], len(data.orders)) == (youngest, oldest, orders):
        return data
    kept = (data.ages >= youngest) & (data.ages <= oldest)
    nearest = data.ages[kept][:, None] == np.clip(data.ages, youngest, oldest)
    by_parity = data.parity_exposure if orders > 1 else None
    inner = [age for age in data.age_groups if youngest < age <= oldest]
    return replace(
        data,
        ages=data.ages[kept],
        births=nearest @ with_orders(data.births, orders),
        exposure=data.exposure[:, kept],
        parity_exposure=None if by_parity is None else with_orders(by_parity[:, kept], orders),
        age_groups=(youngest, *inner) if data.age_groups else (),
    )
