"""A backtest of regions fitted together: one fit at each jump-off year serves all its cases."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from forecast.arrays import Array, ratio
from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.evaluation.cases import Methods, as_draws, described
from forecast.evaluation.scores import score_forecast, score_target
from forecast.evaluation.suitability import suited
from forecast.evaluation.targets import RELATIVE_TFR, TOTAL, Target, targets_by_order
from forecast.models.ensemble import ENSEMBLE
from forecast.models.future.jump_off import future_women, with_chance
from forecast.parallel.batch import Outcome, Task, task_seed
from forecast.projection.baselines import random_walk
from forecast.regions.fitting import fit_territory
from forecast.regions.results import RegionResults
from forecast.regions.territory.assembly import Territory, assemble
from forecast.regions.territory.sums import with_orders
from forecast.results.fitted import stream
from forecast.summaries import RATES

ALONE = "_alone"  # after the name of a model that is fitted to each region by itself
SHARE_OF_WHOLE = "share_of_whole"
_SHARE_YEARS = _SHARE_AGES = 5


@dataclass(frozen=True)
class Together:
    """What a backtest does otherwise when its populations are the regions of one whole.

    Attributes:
        whole: The whole's data.
        regions: By title. What they leave of the whole is fitted too, and is not scored.
        alone: Whether the models are also fitted to each region by itself.
    """

    whole: FertilityData
    regions: Mapping[str, FertilityData]
    alone: bool

    @classmethod
    def of(
        cls,
        given: Mapping[str, FertilityData | InputError],
        whole: FertilityData | str | None,
        *,
        alone: bool,
    ) -> Self:
        """From the populations by title, among which their total may be."""
        named = {getattr(data, "name", title): data for title, data in given.items()}
        territory = assemble(named, whole)
        regions = {data.title: data for name, data in territory.regions.items() if name in named}
        return cls(territory.whole, regions, alone)

    def suited(
        self, methods: Methods, scored: Mapping[str, FertilityData]
    ) -> tuple[Methods, dict[str, str]]:
        """The models that suit whatever they are fitted to, and the baselines that suit regions."""
        fitted = {self.whole.title: self.whole, **(scored if self.alone else {})}
        models, left_out = suited(replace(methods, baselines=()), fitted)
        baselines, others = suited(replace(methods, models=()), scored)
        return replace(models, baselines=baselines.baselines), left_out | others

    def scored(self, methods: Methods) -> Methods:
        """The methods as the tables name them."""
        alone = [name + ALONE for name in methods.models if self.alone]
        return replace(
            methods,
            models=(*methods.models, *alone),
            baselines=(*methods.baselines, SHARE_OF_WHOLE),
        )

    def outcomes(
        self,
        cases: Mapping[str, Task],
        seed: int,
        run: Callable[[Mapping[str, Task]], Mapping[str, Outcome]],
    ) -> dict[str, Outcome]:
        """Each case's outcome, from its own task of `run_case` and its year's joint fit."""
        years: dict[int, tuple[Methods, dict[str, str]]] = {}
        apart = {}
        for case, task in cases.items():
            data, year, methods, own_seed = task.arguments
            years.setdefault(year, (methods, {}))[1][case] = data.title
            own = methods if self.alone else replace(methods, models=())
            apart[case] = replace(task, arguments=(data, year, own, own_seed))
        names = {year: f"Regions together {year}" for year in sorted(years)}
        joint = {}
        for year, (methods, titles) in years.items():
            own_seed = task_seed(seed, self.whole.name, year)
            arguments = (self.whole, self.regions, list(titles.values()), year, methods, own_seed)
            joint[names[year]] = Task(run_together, arguments)
        found = run(joint | apart)

        outcomes = {}
        for year, (_, titles) in years.items():
            shared, has_fits = found[names[year]], True
            for case, title in titles.items():
                outcomes[case] = _joined(shared, found[case], title, with_fits=has_fits)
                has_fits &= outcomes[case].error is not None
        return {case: outcomes[case] for case in cases}


def run_together(
    whole: FertilityData,
    regions: Mapping[str, FertilityData],
    scored: Sequence[str],
    jump_off: int,
    methods: Methods,
    seed: int,
) -> dict[str, Any]:
    """Fit the regions that had begun by the jump-off, and score some. The result suits JSON."""
    begun = {one.name: one.until(jump_off) for one in regions.values() if jump_off in one.years}
    past = assemble(begun, whole.until(jump_off))
    scores: dict[str, dict[str, Any]] = {title: {} for title in scored}
    fits = {}
    for method, of_whole, of_region, fitted in _forecasts(past, methods, seed):
        whole_tfr = _tfr(of_whole, whole, jump_off)
        for title in scored:
            data = regions[title]
            scores[title][method] = _scores(of_region(data.name), data, jump_off, whole_tfr)
        if fitted is not None:
            fits[method] = {"population": whole.title, **fitted}
    return {"scores": scores, "fits": fits}


def share_of_whole(
    walk: Array, whole: FertilityData, region: FertilityData, rng: np.random.Generator
) -> Array:
    """A region that keeps its ratio to the whole's rates, (draw, year, age, order), with chance.

    The ratio is that of its last five years, in each five-year group of ages and each birth order.
    """
    years, orders = min(_SHARE_YEARS, len(region.years), len(whole.years)), len(region.orders)
    expected = region.exposure[-years:, :, None] * with_orders(whole.rates[-years:], orders)
    group = region.ages // _SHARE_AGES
    within = (group[:, None] == group).astype(float)
    share = ratio(within @ region.births[-years:].sum(axis=0), within @ expected.sum(axis=0), 1)
    return with_chance(with_orders(walk, orders) * share, future_women(region, walk.shape[1]), rng)


def _forecasts(
    past: Territory, methods: Methods, seed: int
) -> Iterator[tuple[str, Array, Callable[[str], Array], dict[str, Any] | None]]:
    """Each method's name, the whole's rates, a function for a region's, and a model's fit."""
    for name in methods.models:
        settings = methods.settings if name == ENSEMBLE else replace(methods.settings, members=None)
        fits = fit_territory(past, name, seed=seed, **vars(settings))
        results = fits.project(methods.horizon)
        fitted = described(replace(fits.total, convergence=fits.convergence))
        yield name, as_draws(results.total.draws[RATES]), partial(_rates, results), fitted

    walk = as_draws(random_walk(past.whole, methods.horizon, seed=seed))

    def by_share(name: str) -> Array:
        rng = np.random.default_rng(stream(seed, f"share of {name}"))
        return share_of_whole(walk, past.whole, past.regions[name], rng)

    yield SHARE_OF_WHOLE, walk, by_share, None


def _rates(results: RegionResults, name: str) -> Array:
    return as_draws(results[name].draws[RATES])


def _tfr(rates: Array, data: FertilityData, jump_off: int) -> tuple[Target, Target]:
    """The TFR as it is scored: that of (draw, year, age, order) rates, and the outcome."""
    later = data.rates[None, data.years > jump_off][:, : rates.shape[1]]
    forecast, outcome = (
        next(targets_by_order(one.sum(axis=-1, keepdims=True), data, jump_off))[1]
        for one in (rates, later)
    )
    return forecast, outcome


def _scores(
    rates: Array, data: FertilityData, jump_off: int, whole_tfr: tuple[Target, Target]
) -> dict[str, list[Any]]:
    """The columns of `score_forecast`, with more rows for the TFR over the whole's."""
    forecast, outcome = (
        replace(own, measure=RELATIVE_TFR, values=ratio(own.values, whole.values))
        for own, whole in zip(_tfr(rates, data, jump_off), whole_tfr, strict=True)
    )
    relative = pd.DataFrame(score_target(TOTAL, forecast, outcome.values[..., 0]))
    table = pd.concat([score_forecast(rates, data, jump_off), relative])
    return {str(name): column for name, column in table.to_dict("list").items()}


def _joined(shared: Outcome, own: Outcome, title: str, *, with_fits: bool) -> Outcome:
    """One region's part of the joint outcome, with its baselines and its fits alone."""
    if shared.error or own.error:
        return shared if shared.error else own
    fits = {name + ALONE: row for name, row in own.value["fits"].items()}
    scores = {
        name + ALONE * (name in own.value["fits"]): columns
        for name, columns in own.value["scores"].items()
    }
    value = {
        "scores": shared.value["scores"][title] | scores,
        "fits": (shared.value["fits"] if with_fits else {}) | fits,
    }
    return replace(own, value=value)
