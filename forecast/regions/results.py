"""What users hold: the regions' fits, which project to their results, which keep the fits."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.latest.totals import Latest
from forecast.models.inference.convergence import worst
from forecast.models.what_if import chosen_what_if
from forecast.people import PeopleData
from forecast.population.results import PopulationProjection
from forecast.regions import comparisons, storage
from forecast.regions.blocks import BLOCK, Workforce, in_blocks
from forecast.regions.fitted import FittedRegions, futures, whole_rates, women_ahead
from forecast.regions.latest import counted_per_birth, for_regions, own_figures, read_regions_latest
from forecast.regions.part_fit import as_part
from forecast.regions.parts import (
    POPULATION,
    Drawn,
    Part,
    measures_in,
    parts_of_all,
    people_of_all,
    summed_up,
    tables_of,
    to_keep,
    with_status,
)
from forecast.regions.people.changes import KnownChange
from forecast.regions.people.forecasting import shared_people
from forecast.regions.people.given import ByRegion, inputs_by_region
from forecast.regions.people.sharing import SharedPeople, add_parts, add_people
from forecast.regions.sharing import (
    Scaling,
    births_of_all,
    known_and_other,
    leaving_known,
    own_births,
)
from forecast.regions.territory.names import listed
from forecast.regions.territory.sums import add_up
from forecast.results.result import Fit, Result
from forecast.scenarios import questions
from forecast.scenarios.answers import Answers, Probability
from forecast.scenarios.targets import with_target
from forecast.summaries import QUANTILES, SAMPLE

_KEPT = 2  # of the regions that were last asked for


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionFits(FittedRegions):
    """Regions fitted together. Get them from `forecast.fit_regions`, or from results' `fits`.

    Attributes:
        total: The whole's own fit.
        regions: Each region's data, by name.
        notes: What was recognised or changed to make the regions a whole, in sentences.
        priors: Those of the regions' model.
    """

    def project(
        self,
        horizon: int | None = None,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> "RegionResults":
        """Project the whole, and share out each of its draws among the regions.

        Args:
            horizon: Years after the last one in the data; by default 30.
            workers: Local processes to share the regions among; by default only this one.
            executor: Any `concurrent.futures` executor instead. Neither changes a draw.
            **options: Any other argument of `Fit.project`, such as `to`, for the whole. Tables
                in `latest` may also have rows of the regions.
        """
        workforce = Workforce(workers, executor)
        latest = read_regions_latest(options.pop("latest", None), self.total.data, self.regions)
        total = self.total.project(horizon, latest=latest, **options)
        shared, own = futures(self, total, noise=chosen_what_if(options.get("what_if")).noise)

        def summed(work: Callable[..., Array]) -> Array:
            blocks = ([own(name) for name in names] for names in in_blocks(list(self.regions)))
            return np.asarray(sum(workforce.map(partial(work, shared), blocks)))

        if own_figures(latest):
            women = women_ahead(self, total.horizon).values.sum(axis=0)
            shared = leaving_known(shared, women, *summed(known_and_other))
            first = Scaling.of(whole_rates(self, total), women, summed(births_of_all))
            shared = replace(shared, factor=first.factor)
        return RegionResults(
            fits=self,
            total=total,
            _births=lambda name: partial(own_births, shared, own(name)),
            _summed=summed(births_of_all),
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegionResults(Mapping[str, Result]):
    """The regions' forecasts: a `Result` under each name, with the same draws in the same order.

    A region's draws are made when it is asked for, so keep a result that you use often. Methods
    that go through all regions take `workers` or an `executor`, as `RegionFits.project` does.

    Attributes:
        fits: The fits behind them.
        total: The whole's forecast. In every draw the regions' births add up to its births.
        groups: The regions of each group that the tables and the report also show.
    """

    fits: RegionFits
    total: Result
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    _births: Callable[[str], Callable[[], Array]]
    _summed: Array
    _people: storage.People | None = None
    _kept: dict[str, Result] = field(default_factory=dict, init=False)
    _tables: dict[tuple[str, tuple[float, ...]], pd.DataFrame] = field(
        default_factory=dict, init=False
    )
    _tfrs: dict[str | None, xr.DataArray] = field(default_factory=dict, init=False)  # by group

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __getitem__(self, name: str) -> Result:
        if name not in self:
            raise _NoSuchRegionError.of(name, list(self))
        if name not in self._kept:
            self._kept[name] = self.group([name], name=name)
        for earlier in list(self._kept)[:-_KEPT]:
            del self._kept[earlier]
        return self._kept[name]

    def __contains__(self, name: object) -> bool:
        return name in self.fits.regions

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits.regions)

    def __len__(self) -> int:
        return len(self.fits.regions)

    @cached_property
    def women(self) -> xr.DataArray:
        """The woman-years by which the regions' rates add up, (region, year, age)."""
        return women_ahead(self.fits, self.total.horizon)

    @property
    def tfr(self) -> xr.DataArray:
        """Every region's total fertility rate, (chain, draw, region, year)."""
        if None not in self._tfrs:
            self._summaries(["tfr"])
        return self._tfrs[None]

    def group(self, regions: Sequence[str], *, name: str | None = None) -> Result:
        """Some regions as one, from the sums of their births and of their women."""
        chosen = self._checked(regions)
        alone = len(chosen) == 1
        part = replace(
            self._part(chosen[0], self._people if alone else None),
            data=self._sum_of(chosen, name or listed(list(chosen))),
            women=self.women.sel(region=list(chosen)).values.sum(axis=0),
            births=lambda: sum((self._births(one)() for one in chosen), np.zeros(1)),
        )
        drawn = Drawn(part)
        figures = {self._latest: self.total.latest} if self._latest else {}
        again = partial(_share_out, self.fits, chosen, part.data.name, figures)
        fit = as_part(self.total.fit, part.data, again)
        return replace(
            self.total,
            fit=replace(fit, convergence=worst([fit.convergence, self.fits._convergence])),
            draws=drawn.draws.assign(member=self.total.draws["member"]),
            answers=Answers(),
            latest=self._latest,
            population=drawn.people() if alone else self._people_of(chosen, Workforce()),
        )

    def with_groups(self, groups: Mapping[str, Sequence[str]]) -> "RegionResults":
        """These results with groups of regions for the tables, the report and the saved file."""
        checked = comparisons.checked_groups(groups, list(self), self.total.data.name)
        return replace(self, groups={**self.groups, **checked})

    def probability_above(
        self,
        first: str | Result,
        second: str | Result,
        *,
        year: int | tuple[int, int] | None = None,
        when: str = "every",
    ) -> Probability:
        """The probability that one TFR stays above another.

        Args:
            first: A region or one of `groups` by name, or a result such as `total`.
            second: Likewise.
            year: One year, or the first and last of a span; by default all forecast years.
            when: Whether it is above in "every" one of them, in "any", or on "average".
        """
        return comparisons.probability_above(self._named(first), self._named(second), year, when)

    def ranking(self, year: int | None = None) -> pd.DataFrame:
        """The regions by their median TFR in a forecast year, by default the last; highest first.

        Beside the TFR's quantiles are those of its rank, `rank_q10, rank_q50, rank_q90`; of its
        ratio to the whole's, `ratio_q025` and so on; and `above_total`, the chance of over 1.
        """
        titles = [data.title for data in self.fits.regions.values()]
        return comparisons.ranking(self.tfr.assign_coords(region=titles), self.total.tfr, year)

    def summary(
        self,
        measure: str = "tfr",
        *,
        quantiles: Sequence[float] = QUANTILES,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> pd.DataFrame:
        """As `Result.summary`, with a first column `population`: the whole, regions and groups."""
        return self._summaries([measure], quantiles, Workforce(workers, executor))[measure].copy()

    def with_population(
        self,
        base: "PeopleData | ByRegion",
        *,
        mortality: "ByRegion | None" = None,
        migration: "ByRegion | bool | None" = None,
        changes: Sequence[KnownChange] = (),
        workers: int | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> "RegionResults":
        """These results with a `population` in each region, and their sum in `total`.

        From the regions' past people alone, the whole's mortality and migration are forecast, and
        each region's share of every draw. With `mortality`, each region is projected by itself.

        Args:
            base: Past people and any deaths by region, from `forecast.read_people`, or what that
                reads. With `mortality`, the base population: a table with a column `region`, a
                mapping from regions to tables, or a file name with `{population}` in it.
            mortality: Likewise, or one table for all.
            migration: Likewise with `mortality`. Otherwise False, for none in the whole.
            changes: Moves that are known, beyond those that are forecast.
            workers: As in `RegionFits.project`.
            executor: Likewise.
            **options: Those of `Result.with_population`, such as `age_groups`. A path of life
                expectancy or of net migration is the whole's.
        """
        workforce = Workforce(workers, executor)
        if mortality is None:
            unsummed = self._with_shares(base, migration=migration, changes=changes, **options)
            return unsummed._with_sum(workforce)
        sources = {"base": base, "mortality": mortality, "migration": migration}
        inputs = inputs_by_region(
            list(self), sources, {"seed": self.total.fit.seed, "changes": changes, **options}
        )
        changed = replace(self, _people=inputs.__getitem__)
        people = changed._people_of(list(self), workforce)
        answers = questions.without_population(self.total.answers)
        return replace(changed, total=replace(self.total, population=people, answers=answers))

    def save(
        self, path: FilePath, *, workers: int | None = None, executor: Executor | None = None
    ) -> None:
        """Write the whole, every region's draws and the fits to one file, for `regions.load`."""
        self._saved(path, Workforce(workers, executor))

    def __repr__(self) -> str:
        return comparisons.as_text(self.fits, self.total, self.ranking())

    @cached_property
    def _scaling(self) -> Scaling:
        women = self.women.values.sum(axis=0)
        return Scaling.of(whole_rates(self.fits, self.total), women, self._summed)

    @cached_property
    def _latest(self) -> Latest | None:
        return for_regions(self.total)

    @cached_property
    def _counted(self) -> Array | None:
        return counted_per_birth(self.total, self.women.values.sum(axis=0))

    def _with_shares(
        self, base: Any, *, changes: Sequence[KnownChange] = (), **options: Any
    ) -> "RegionResults":
        """With forecast people that are of no use until `_with_sum` or `_saved` has summed them."""
        total, shared = shared_people(self.total, self.fits.regions, base, changes, options)
        return replace(self, total=total, _people=shared)

    def _with_sum(self, workforce: Workforce) -> "RegionResults":
        if not isinstance(self._people, SharedPeople) or self._people.summed:
            return self
        summed = add_parts(workforce.map(parts_of_all, self._blocks(list(self))))
        return replace(self, _people=replace(self._people, summed=summed))

    def _saved(self, path: FilePath, workforce: Workforce) -> "RegionResults":
        """Save, and give these results with any sum of shares that was lacking and is now known."""
        people = self._people
        summed = dict(people.summed or {}) if isinstance(people, SharedPeople) else {}
        size = BLOCK if people is None or isinstance(people, SharedPeople) else 1  # those are large
        blocks = (self._parts(names, scaled=False) for names in in_blocks(list(self), size))

        def regions() -> Iterator[storage.Own]:
            for kept, parts in workforce.map(partial(to_keep, not summed), blocks):
                add_parts([parts], summed)
                yield from kept

        contents = storage.Contents(self.fits, self.total, self.groups, self._summed, people)
        storage.save(contents, regions(), summed, path)
        if isinstance(people, SharedPeople):
            return replace(self, _people=replace(people, summed=summed))
        return self

    def _as_saved(self, path: FilePath) -> "RegionResults":
        """These results, reading the regions' draws from their file, which beats drawing them."""
        reader, people = storage.Reader.of(path, self), self._people
        if isinstance(people, SharedPeople):
            people = replace(people, shares=reader.shares)
        elif people is not None:
            people = reader.people
        return replace(self, _births=_read_by(reader), _people=people)

    def _part(self, name: str, people: storage.People | None = None) -> Part:
        data, draws = self.fits.regions[name], self.total.draws
        labels = {dim: draws[dim].values for dim in (*SAMPLE, "year", "age")}
        return Part(
            data=data,
            women=self.women.sel(region=name).values,
            births=self._births(name),
            scaling=self._scaling,
            labels={**labels, "order": data.orders},
            counted=self._counted,
            people=people(name) if people else None,
        )

    def _parts(self, names: Sequence[str], *, scaled: bool = True) -> list[Part]:
        """A worker that needs no `scaled` people is spared the whole's draws of them."""
        people = self._people
        if isinstance(people, SharedPeople):
            people = partial(people, scaled=scaled)
        return [self._part(name, people) for name in names]

    def _blocks(self, names: Sequence[str], *, people: bool = True) -> Iterator[list[Part]]:
        for block in in_blocks(names):
            yield self._parts(block) if people else [self._part(name) for name in block]

    def _people_of(self, names: Sequence[str], workforce: Workforce) -> PopulationProjection | None:
        return add_people(workforce.map(people_of_all, self._blocks(names if self._people else [])))

    def _summaries(
        self,
        measures: Sequence[str],
        quantiles: Sequence[float] = QUANTILES,
        workforce: Workforce | None = None,
        passing: Mapping[str, Callable[[pd.DataFrame], None]] | None = None,
    ) -> dict[str, pd.DataFrame]:
        """Each measure's table. One pass over the regions makes all that are not yet at hand.

        The tables of the measures in `passing` are handed over one by one, and not kept.
        """
        known = measures_in(next(iter(self.fits.regions.values())), people=bool(self._people))
        if unknown := [name for name in measures if name not in known]:
            cause = "these regions have no such measure"
            raise InputError(f"measure {unknown[0]!r}", cause, f"Use {', '.join(known)}.")
        levels, passing = tuple(np.ravel(quantiles)), passing or {}
        if wanted := [name for name in measures if (name, levels) not in self._tables] + [*passing]:
            kept: dict[str, list[pd.DataFrame]] = {name: [] for name in wanted}
            for place, tables in enumerate(self._each(wanted, quantiles, workforce or Workforce())):
                latest = self._latest if place else self.total.latest  # the whole's come first
                for name, table in tables.items():
                    take = passing.get(name, kept[name].append)
                    take(with_target(with_status(name, table, latest), self.total.target))
            for name in kept.keys() - passing.keys():
                self._tables[name, levels] = pd.concat(kept.pop(name), ignore_index=True)
        return {name: self._tables[name, levels] for name in measures}

    def _each(
        self, measures: Sequence[str], quantiles: Sequence[float], workforce: Workforce
    ) -> Iterator[dict[str, pd.DataFrame]]:
        """The tables of the whole, of each region and of each group. Their TFRs are kept."""
        yield tables_of(self.total, self.total.population, measures, quantiles)
        tfr = self.total.tfr.astype(np.float32).expand_dims(region=list(self), axis=2).copy()
        people = any(name.startswith(POPULATION) for name in measures)
        work = partial(summed_up, measures, quantiles)
        blocks = self._blocks(list(self), people=people)
        found = (one for block in workforce.map(work, blocks) for one in block)
        for place, (draws, own) in enumerate(found):
            tfr.values[:, :, place] = draws
            yield own
        for group in map(self._named, self.groups):
            self._tfrs[group.data.name] = group.tfr
            yield tables_of(group, group.population, measures, quantiles)
        self._tfrs[None] = tfr

    def _tfr_of(self, name: str) -> xr.DataArray:
        """A region's or a group's draws of the TFR, without making its rates again."""
        every = self.tfr
        return every.sel(region=name, drop=True) if name in self else self._tfrs[name]

    def _data_of(self, name: str) -> FertilityData:
        """A region's or a group's data."""
        if name in self.groups:
            return self._sum_of(self.groups[name], name)
        if name not in self:
            raise _NoSuchRegionError.of(name, [*self, *self.groups])
        return self.fits.regions[name]

    def _sum_of(self, regions: Sequence[str], name: str) -> FertilityData:
        data = [self.fits.regions[one] for one in regions]
        since = max(int(one.years[0]) for one in data)
        return add_up(data, name, since=since) if len(data) > 1 else replace(data[0], name=name)

    def _named(self, which: str | Result) -> Result:
        if isinstance(which, Result):
            return which
        if which == self.total.data.name:
            return self.total
        return self.group(self.groups[which], name=which) if which in self.groups else self[which]

    def _checked(self, regions: Sequence[str]) -> tuple[str, ...]:
        return comparisons.checked_groups({"": regions}, list(self), self.total.data.name)[""]


def load(path: FilePath) -> RegionResults:
    """The results that `RegionResults.save` wrote. A region is read when it is asked for.

    Raises:
        InputError: If the file holds no regions, is damaged, or is of a newer format.
    """
    contents = storage.read(path, RegionFits)
    assert isinstance(contents.fits, RegionFits)
    return RegionResults(
        fits=contents.fits,
        total=contents.total,
        groups=contents.groups,
        _births=_read_by(storage.Reader.of(path, contents.fits.regions)),
        _summed=contents.summed,
        _people=contents.people,
    )


def _read_by(reader: storage.Reader) -> Callable[[str], Callable[[], Array]]:
    """This process does the reading, since a worker may have no disk in common with it."""
    return lambda name: partial(np.asarray, reader.births(name))


class _NoSuchRegionError(InputError, KeyError):
    """Also a `KeyError`, as any mapping raises."""

    @classmethod
    def of(cls, name: object, names: list[str]) -> "_NoSuchRegionError":
        return cls(f"region {name!r}", "there is no such region", f"Use {listed(names, 60)}.")


def _share_out(
    fits: RegionFits,
    regions: tuple[str, ...],
    name: str,
    figures: Mapping[Latest, Latest | None],
    whole: Fit,
    horizon: int | None,
    **options: Any,
) -> Result:
    """A part's forecast anew. `figures` leads from its own `latest` back to the whole's."""
    if isinstance(latest := options.get("latest"), Latest):
        options["latest"] = figures.get(latest, latest)
    return replace(fits, total=whole).project(horizon, **options).group(regions, name=name)
