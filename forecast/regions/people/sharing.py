"""Sharing out each draw of the whole's people, births and deaths among its regions.

As with births, each region draws shares of its own, and in every cell one factor scales them to the
whole. Net migration is what then balances a region's accounts, so moves between regions cancel.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import xarray as xr

from forecast.arrays import Array, chains_end_to_end, ratio, single
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.models.regions.shares import Outlook, draw_shares, unfolded
from forecast.population.projecting import from_base_year
from forecast.population.results import PopulationProjection
from forecast.results.result import Result
from forecast.summaries import COUNTED, SAMPLE

Parts = Mapping[str, Array]  # as `unfolded` gives them


class OwnPeople(Protocol):
    """What gives a region's people from its rates, and from its part in later totals of births."""

    def project(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None = None
    ) -> PopulationProjection: ...


@dataclass(frozen=True)
class Mothers:
    """What a region's share of the births is measured against.

    Attributes:
        years: Those of the projection's flows.
        women: The whole's mean woman-years, (year, age).
        births: Theirs at the whole's rates, (draw, year).
        counted: The whole's births where later totals give them, and else NaN.
    """

    years: Array
    women: Array
    births: Array
    counted: Array

    @classmethod
    def of(cls, total: Result, mean: Array) -> "Mothers":
        """From the whole's forecast, and its `mean` people."""
        assert total.population is not None
        years, women = total.population.flows["year"].values, mean[:, 0, total.data.ages]
        women = single(women[1:] + women[:-1]) / 2
        rates, counted = _in_years(total.asfr, total.data, years, total.draws.get(COUNTED))
        return cls(years, women, (rates * women).sum(axis=-1) + 1e-9, counted)


@dataclass(frozen=True)
class Undrawn:
    """A region's shares before they are drawn. The same arguments give the same draws."""

    outlook: Outlook
    mothers: Mothers

    def drawn(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None
    ) -> xr.Dataset:
        whole = self.mothers
        if data.years[0] > whole.years[0]:
            cause = f"its births start in {data.years[0]}, after the people of {whole.years[0]}"
            raise InputError(data.name, cause, "Give later people, or its earlier births.")
        rates, counted = _in_years(asfr, data, whole.years, births)
        mothers = rates * whole.women / whole.births[..., None]
        known = ratio(counted, whole.counted, np.nan)
        return draw_shares(self.outlook, mothers, int(data.ages[0]), known)


@dataclass(frozen=True)
class Scale:
    """From any region's own parts to its people.

    Attributes:
        factors: The whole's people, births and deaths over the sums of the regions' parts.
        days: The labels of the people.
        like: A projection with the flows' labels, the groups and the notes of a region's.
    """

    factors: Parts
    days: xr.Coordinates
    like: PopulationProjection

    def people(self, parts: Parts, past: xr.DataArray) -> PopulationProjection:
        """The people of these parts, which are used up. `past` is (year, age)."""
        people = np.multiply(parts["people"], self.factors["people"], out=parts["people"])
        births, deaths = (parts[name] * self.factors[name] for name in ("births", "deaths"))
        moved = np.diff(people.sum(axis=-1, dtype=float), axis=1) - births + deaths
        by_age, flows = self.days, self.like.flows.coords
        shape, dims = [flows.sizes[dim] for dim in SAMPLE], (*SAMPLE, "year", "sex")
        found = {"births": births, "deaths": deaths, "net_migration": moved}
        return replace(
            self.like,
            by_age=xr.DataArray(
                people.reshape(*shape, *people.shape[1:]), by_age, (*dims, "age"), name="by_age"
            ),
            flows=xr.Dataset(
                {k: (dims, one.reshape(*shape, *one.shape[1:])) for k, one in found.items()}, flows
            ),
            past=xr.Dataset({"total": past.sum("age", dtype=float)}),
        )


@dataclass(frozen=True)
class Share:
    """One region's forecast people. Without a `scale`, only its own parts can be had."""

    shares: Undrawn | xr.Dataset
    past: xr.DataArray
    scale: Scale | None = None

    def drawn(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None
    ) -> xr.Dataset:
        """What a file keeps of it."""
        own = self.shares
        return own.drawn(asfr, data, births) if isinstance(own, Undrawn) else own

    def project(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None = None
    ) -> PopulationProjection:
        assert self.scale is not None
        return self.scale.people(unfolded(self.drawn(asfr, data, births)), self.past)


@dataclass(frozen=True)
class Kept:
    """A region's people as a file has them."""

    people: PopulationProjection

    def project(
        self, asfr: xr.DataArray, data: FertilityData, births: xr.DataArray | None = None
    ) -> PopulationProjection:
        return self.people


@dataclass(frozen=True, eq=False)
class SharedPeople:
    """All regions' forecast people.

    Attributes:
        shares: Gives a region's by its name.
        past: Their counted people, (region, year, age).
        whole: The forecast that they share.
        summed: The sum of their own parts, once that is known.
    """

    shares: Callable[[str], Undrawn | xr.Dataset]
    past: xr.DataArray
    whole: PopulationProjection
    summed: Parts | None = None

    def __call__(self, name: str, *, scaled: bool = True) -> Share:
        scale = self._scale if scaled and self.summed is not None else None
        return Share(self.shares(name), self.past.sel(region=name, drop=True), scale)

    @cached_property
    def _scale(self) -> Scale:
        assert self.summed is not None
        whole = self.whole
        numbers = {"people": whole.by_age, "births": whole.flows["births"]}
        numbers["deaths"] = whole.flows["deaths"]
        like = PopulationProjection(
            by_age=xr.DataArray(),
            flows=xr.Dataset(coords=whole.flows.coords),
            school_ages=whole.school_ages,
            working_ages=whole.working_ages,
            age_groups=whole.age_groups,
            uncertainty=whole.uncertainty,
            notes=whole.notes,
            simulated=whole.simulated,
        )
        factors = {k: chains_end_to_end(one.values) / self.summed[k] for k, one in numbers.items()}
        return Scale(factors, xr.Dataset(coords=whole.by_age.coords).coords, like)


def add_parts(each: Iterable[Parts], total: dict[str, Array] | None = None) -> dict[str, Array]:
    """The sum of regions' own parts, added in place to any `total` so far."""
    total = {} if total is None else total
    for parts in each:
        for name, values in parts.items():
            if name in total:
                total[name] += values
            else:
                total[name] = values.copy()
    return total


def add_people(parts: Iterable[PopulationProjection | None]) -> PopulationProjection | None:
    """The sum of projections, draw by draw, with the notes that they all have."""
    total = None
    for part in parts:
        if total is None or part is None:
            total = part
            continue
        if not total.by_age.coords.equals(part.by_age.coords):
            raise InputError(
                "base population",
                "the regions differ in its year, its sexes or its ages, so they cannot be added up",
                "Give every region the same ones.",
            )
        total = replace(
            total,
            by_age=total.by_age + part.by_age,
            flows=total.flows + part.flows,
            notes=tuple(note for note in total.notes if note in part.notes),
            simulated=total.simulated or part.simulated,
            past=None if total.past is None or part.past is None else total.past + part.past,
            _components=None,
        )
    return total


def _in_years(
    asfr: xr.DataArray, data: FertilityData, years: Array, births: xr.DataArray | None
) -> tuple[Array, Array]:
    """The rates, (draw, year, age), and the births that later totals give, or NaN."""
    rates, known = from_base_year(asfr, data, years, births)
    known = np.full(rates.shape[:3], np.nan) if known is None else known
    return single(chains_end_to_end(rates)), chains_end_to_end(known)
