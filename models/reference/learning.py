"""Learning a reference from many populations."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from forecast.arrays import Array
from forecast.data import FertilityData, require_ages
from forecast.errors import InputError
from forecast.limits import ADVISED_YEARS, check_seed
from forecast.models.reference import errors, long_run
from forecast.models.reference.course import expected_changes, given_tfr
from forecast.models.reference.examples import HORIZONS, Examples, examples_of, first_year
from forecast.models.reference.history import GROUPS, log_tfr
from forecast.models.reference.parities import learn_parities
from forecast.models.reference.people.learning import learn_people
from forecast.models.reference.postponement import learn_pace
from forecast.models.reference.reference import Reference, named_apart
from forecast.models.reference.regression import (
    LEVELS,
    Design,
    Posterior,
    columns,
    level_weights,
    regress,
)
from forecast.models.reference.terms import STATES
from forecast.people import PeopleData

MIN_POPULATIONS = 3
# The TFR is hard to foresee and the schedule's shape much less so: the TFR's evidence counts less.
DESIGNS = {
    "tfr": Design(overlap=14, period_effect=0.12, rounds=6, firmness=0.03, half_life=60),
    "schedule": Design(overlap=4, period_effect=0, rounds=2, firmness=1, half_life=30),
}
MIN_JUMP_OFFS = 5  # different years that a horizon needs examples from
_REPLACEMENT, _SETTLED_YEARS = 2.1, 20
Populations = Mapping[str, FertilityData | InputError] | Iterable[FertilityData]


def learn(
    populations: Populations,
    *,
    seed: int | None = None,
    by_order: Populations | None = None,
    people: Mapping[str, PeopleData] | PeopleData | None = None,
) -> Reference:
    """Learn what populations have in common, for the forecasts of any population.

    Args:
        populations: By name, as `read_populations` gives them, or a list. Each needs 15 years,
            with or without birth order, by single ages or in groups.
        seed: Taken for the sake of scripts that seed every step. The posterior is worked out and
            not sampled, so every seed gives the same reference.
        by_order: Populations with birth order, to learn how the parities depart from the course of
            all births. By default, those among `populations` that have it.
        people: Past people and deaths by name, as `read_people` gives them, or as the regions of
            one, to learn mortality and migration from. Each needs 10 years of both sexes. Without
            them, a forecast of people takes what the package's own reference has learnt.
    """
    check_seed(seed)
    named = _checked(populations)
    if len(named) < MIN_POPULATIONS:
        raise InputError(
            "learn",
            f"{len(named)} populations are too few to tell what they have in common",
            f"Give at least {MIN_POPULATIONS}, and 20 or more if you can.",
        )
    given, ordered = list(named.values()), _with_orders(named, by_order)
    counted = {} if people is None else _checked_people(people)
    examples = examples_of(given)
    known = np.all(np.isfinite(examples.later), axis=-1)
    reach = sum(len(set(examples.year[one])) >= MIN_JUMP_OFFS for one in known.T)
    if reach < 2:
        mend = "Give longer series, with births in each year: 40 years or more if you can."
        raise InputError("learn", "too few years follow one another to learn from", mend)
    examples, alone = (
        replace(one, later=one.later[:, :reach], noise=one.noise[:, :reach])
        for one in (examples, examples_of(given, alone=True))
    )

    learnt = xr.Dataset(
        coords={
            "horizon": HORIZONS[:reach],
            "level": LEVELS,
            "group": list(GROUPS),
            "series": ["TFR", *GROUPS],
            "kind": list(DESIGNS),
            "population": list(named),
        }
    )
    with threadpool_limits(1):  # so that the number of cores changes no digit
        learnt.update(_regressions(examples, learnt))
        learnt.update(named_apart(_regressions(alone, learnt)))
        learnt.update(_long_run(examples))
        learnt.update(learn_parities(list(ordered.values())))
        if counted:
            learnt.update(learn_people(counted))
    since = first_year(given)
    learnt["first_year"] = "population", [max(data.years[0], since) for data in given]
    learnt["last_year"] = "population", [data.years[-1] for data in given]
    learnt["tfr_range"] = "end", np.exp([examples.level.min(), examples.level.max()])
    every: list[FertilityData | PeopleData] = [*given, *ordered.values(), *counted.values()]
    learnt.attrs = {
        "sources": sorted({data.source for data in every} - {""}),
        "simulated": any(data.simulated for data in every),
        "by_order": {name: int(data.years[-1]) for name, data in ordered.items()},
        "people": {name: int(one.population["year"][-1]) - 1 for name, one in counted.items()},
    }
    return Reference(learnt)


def _checked_people(people: object) -> Mapping[str, PeopleData]:
    if isinstance(people, PeopleData):
        people = {name: people.region(name) for name in people.regions} or {people.name: people}
    if not isinstance(people, Mapping) or not all(
        isinstance(v, PeopleData) for v in people.values()
    ):
        mend = 'Give {"Sweden": people, ...}, with each from forecast.read_people.'
        raise InputError("learn, people", "they are not populations' people by name", mend)
    if len(people) < MIN_POPULATIONS:
        cause = f"{len(people)} populations are too few to tell what they have in common"
        raise InputError("learn, people", cause, f"Give at least {MIN_POPULATIONS}, or none.")
    return {str(name): one for name, one in people.items()}


def _checked(populations: object) -> dict[str, FertilityData]:
    mend = 'Give {"Sweden": data, ...}, with each from forecast.read.'
    if isinstance(populations, str) or not isinstance(populations, Iterable):
        raise InputError("learn", f"the populations are a {type(populations).__name__}", mend)
    pairs = (
        populations.items()
        if isinstance(populations, Mapping)
        else [(getattr(one, "name", place), one) for place, one in enumerate(populations)]
    )
    named = {}
    for name, data in pairs:
        if isinstance(data, InputError):
            raise data
        if not isinstance(data, FertilityData):
            raise InputError(f"learn, {name}", f"the data are a {type(data).__name__}", mend)
        require_ages(data, "learning a reference")
        if str(name) in named:
            raise InputError("learn", f"two populations are called {name!r}", mend)
        if len(data.years) < ADVISED_YEARS or data.ages[0] > 20 or data.ages[-1] < 39:
            raise InputError(
                f"learn, {name}",
                f"it has {len(data.years)} years at ages {data.ages[0]} to {data.ages[-1]}",
                f"Give at least {ADVISED_YEARS} years at ages 20 to 39, or leave it out.",
            )
        named[str(name)] = data
    return named


def _with_orders(
    named: dict[str, FertilityData], by_order: Populations | None
) -> dict[str, FertilityData]:
    if by_order is None:
        return {name: data for name, data in named.items() if data.has_orders}
    ordered = _checked(by_order)
    for name, data in ordered.items():
        if not data.has_orders:
            mend = "Give it among the other populations, and leave it out of by_order."
            raise InputError(f"learn, by_order, {name}", "it has no birth order", mend)
    return ordered


def _regressions(examples: Examples, learnt: xr.Dataset) -> xr.Dataset:
    """Those that the examples have terms for, and their errors."""
    found = xr.merge(_regression(examples, kind) for kind in examples.terms)
    return found.merge(
        _errors(examples, found.assign_coords(learnt[["horizon", "population"]].coords))
    )


def _regression(examples: Examples, kind: str) -> xr.Dataset:
    """The TFR's change is regressed whole. The schedule's is built up from horizon to horizon."""
    names = list(examples.terms[kind])
    terms = np.stack(list(examples.terms[kind].values()), axis=-1)
    centre = terms.mean(axis=0) * np.isin(names, STATES)
    spread = np.where(np.array(names) == "constant", 1, np.sqrt(terms.var(0).mean(0)) + 1e-4)
    x = columns(terms, centre, spread, examples.level)
    changes, noise = (
        one[..., errors.SERIES_OF[kind]] for one in (examples.changes, examples.noise)
    )
    if kind == "schedule":
        changes = np.diff(changes, axis=1, prepend=0)
    found: list[Posterior] = []
    for ahead in range(changes.shape[1]):
        known = np.isfinite(changes[:, ahead, 0])
        y, year = changes[known, ahead].T, examples.year[known]
        usual = np.median(y**2, axis=1, keepdims=True) * 4 + 1e-6
        lately = examples.weight[known] * 0.5 ** ((year.max() - year) / DESIGNS[kind].half_life)
        weights = lately / lately.mean() / (1 + noise[known, ahead].T / usual)
        decade = (year.max() - year) // 10
        periods = (
            np.eye(decade.max() + 1)[decade, :, None]
            * level_weights(examples.level[known])[:, None]
        )
        sizes = found[-1].sizes if found else None
        design = DESIGNS[kind].at(HORIZONS[ahead])
        found.append(
            regress(x[:, known], y, weights, periods.reshape(len(year), -1), sizes, design)
        )
    means = np.array([one.mean for one in found])
    means = means.cumsum(axis=0) if kind == "schedule" else means
    term, part = f"{kind}_term", "group" if kind == "schedule" else "total"
    learnt = xr.Dataset(
        {
            f"{kind}_coefficients": (
                ("horizon", part, "level", term),
                means.reshape(*means.shape[:2], len(LEVELS), -1),
            ),
            f"{kind}_centre": ((part, term), centre),
            f"{kind}_spread": (term, spread),
            f"{kind}_shrinkage": (("horizon", term), [one.sizes for one in found]),
        },
        {term: names},
    )
    if kind == "tfr":
        covariance = np.array([one.covariance[0] for one in found], dtype=np.float32)
        learnt["tfr_covariance"] = ("horizon", "column", "other_column"), covariance
    return learnt


def _errors(examples: Examples, learnt: xr.Dataset) -> xr.Dataset:
    """The size, shape and persistence of the regressions' errors, and the volatilities."""
    missed = examples.changes - expected_changes(learnt, examples.terms, examples.rates)
    if "schedule" in examples.terms:
        missed[..., 1:] -= given_tfr(missed[..., 0], examples.later)
    levels, known = level_weights(examples.level), np.isfinite(missed[..., 0])
    weight = np.broadcast_to(examples.weight[:, None], known.shape)

    def regress_sizes(ahead: int, series: int, volatility: Array) -> Array:
        own, x = known[:, ahead], np.column_stack([levels, volatility])
        at = own, ahead, series
        return errors.typical_errors(missed[at], examples.noise[at], weight[own, ahead], x[own])

    horizons, series = missed.shape[1:]
    yearly = np.array([regress_sizes(0, one, 0 * examples.level)[:-1] for one in range(series)])
    typical, count = np.exp(levels @ yearly.T), learnt.sizes["population"]
    volatility, priors, latest = np.empty(typical.shape), [], []
    for chosen in map(errors.SERIES_OF.get, examples.terms):
        evidence = errors.volatility_evidence(
            missed[:, 0, chosen], typical[:, chosen], examples.noise[:, 0, chosen]
        )
        each = [evidence[examples.population == place] for place in range(count)]
        prior, known_then = errors.learn_volatility(each)
        volatility[:, chosen] = np.concatenate([one[:-1] for one in known_then])[:, None] - prior[0]
        yearly[chosen] += prior[0]
        priors.append(prior[1])
        latest.append([one[-1] - prior[0] for one in known_then])

    sizes = np.array(
        [
            [regress_sizes(ahead, one, volatility[:, one]) for one in range(series)]
            for ahead in range(horizons)
        ]
    )
    log_size = (
        np.einsum("hsl,nl->nhs", sizes[..., :-1], levels) + sizes[..., -1] * volatility[:, None]
    )
    standard = missed / np.sqrt(np.exp(2 * log_size) + examples.noise * 2 / np.pi)
    # Errors of a few years ahead and more, which are what a fan is made of.
    far = known & (learnt["horizon"].values >= min(3, learnt["horizon"].values[-1]))
    steps = np.diff(missed[known[:, 1], :2], axis=1, prepend=0) / typical[known[:, 1], None]
    return xr.Dataset(
        {
            "yearly_surprise": (("series", "level"), np.exp(yearly)),
            "volatility_spread": ("kind", priors),
            "volatility": (("kind", "population"), np.exp(latest)),
            "typical_error": (("horizon", "series", "level"), np.exp(sizes[..., :-1])),
            "volatility_power": (("horizon", "series"), np.clip(sizes[..., -1], 0, 1)),
            "error_quantiles": (
                ("series", "normal_score"),
                [errors.error_quantiles(one, weight[far]) for one in standard[far].T],
            ),
            "error_correlation": (
                ("series", "other_series"),
                errors.correlation_of(standard[far], weight[far]),
            ),
            "surprise_persistence": errors.correlation_of(steps[..., 0], weight[known[:, 1], 1])[
                0, 1
            ],
        },
        {"normal_score": errors.NORMAL_SCORES},
    )


def _long_run(examples: Examples) -> xr.Dataset:
    """The transition's pace, the level that it ends at, and the schedule that is found there."""
    ends = log_tfr(examples.later)
    years = np.broadcast_to(HORIZONS[: ends.shape[1]], ends.shape)
    row, ahead = np.nonzero(np.isfinite(ends) & (years >= min(10, years.max())))
    weights = examples.weight[row] / (DESIGNS["tfr"].overlap * len(set(ahead)))
    level, reversion, pace = long_run.learn_long_run(
        examples.level[row], years[row, ahead], ends[row, ahead], weights
    )
    rows = [np.flatnonzero(examples.population == one) for one in set(examples.population)]
    lately = [examples.level[own[-_SETTLED_YEARS:]] for own in rows]
    settled = np.array([one.mean() for one in lately if one.max() < np.log(_REPLACEMENT)])
    latest = np.array([own[-1] for own in rows])
    lowest = latest[examples.level[latest] <= np.quantile(examples.level[latest], 1 / 3)]
    paces = examples.terms["tfr"]["postponement 0 to 5"][:, 0]
    shares = examples.rates[lowest] / np.exp(examples.level[lowest, None])
    return xr.Dataset(
        {
            "long_run_tfr": level,
            "long_run_spread": long_run.spread_between(settled),
            "reversion": reversion,
            "transition_pace": pace,
            "postponement_pace": learn_pace(examples.level, paces, examples.weight),
            "low_fertility_shares": ("group", shares.mean(axis=0)),
        }
    )
