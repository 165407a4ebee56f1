"""Two forecasts that can be compared, and the measures that both have."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import numpy as np

from forecast.charts.fans import PER_WOMAN
from forecast.charts.parts import wording
from forecast.charts.parts.series import (
    Series,
    has_cohorts,
    known_years,
    observed,
    observed_births,
    series,
)
from forecast.charts.population import population_fan
from forecast.data import require_ages
from forecast.errors import InputError
from forecast.files import FilePath, with_home
from forecast.regions.results import RegionResults
from forecast.regions.storage import holds_regions
from forecast.results.result import Fit, Result, load

# The usual gap, in logs, that a revision leaves in the past TFR and births of one population.
_REVISION, _REVISION_UNDER_ONE_NAME = 0.02, 0.06


@dataclass(frozen=True)
class Measure:
    """How a measure is named and printed. Its figures are multiplied by `factor` for that."""

    title: str
    along: str
    unit: str
    form: str
    factor: float = 1


MEASURES = {
    "tfr": Measure("Total fertility rate", "year", PER_WOMAN, ".2f"),
    "mean_age": Measure("Mean age at birth", "year", "Mean age of mothers", ".1f"),
    "completed_fertility": Measure("Completed fertility", "cohort", PER_WOMAN, ".2f"),
    "childlessness": Measure("Childlessness", "cohort", "Percent of women", ".1f", 100),
    "population": Measure("Population on 1 January", "year", "People", ",.0f"),
}


@dataclass(frozen=True, eq=False)
class Pair:
    """Two results with a forecast year in common."""

    earlier: Result
    later: Result
    same_population: bool

    @property
    def both(self) -> tuple[Result, Result]:
        """The earlier, then the later."""
        return self.earlier, self.later

    @property
    def years(self) -> list[int]:
        """The years that both project."""
        return np.intersect1d(self.earlier.draws["year"], self.later.draws["year"]).tolist()

    @property
    def names(self) -> tuple[str, str]:
        """What to call them in a sentence. Only vintages are earlier and later."""
        is_newer = _known_to(self.later) > _known_to(self.earlier)
        return ("earlier", "later") if self.same_population and is_newer else ("first", "second")

    @property
    def labels(self) -> list[str]:
        """Each in full, such as "Earlier: Sweden, data to 2015"."""
        return [
            f"{name.capitalize()}: {wording.subject(one)}, data to {one.data.years[-1]}"
            + (f", {one.latest.description}" if one.latest else "")
            for name, one in zip(self.names, self.both, strict=True)
        ]

    @property
    def simulated(self) -> bool:
        """Whether the data or the later totals of either are made up."""
        return any(one.data.simulated or (one.latest and one.latest.simulated) for one in self.both)

    @cached_property
    def series(self) -> dict[str, tuple[Series, Series]]:
        """The measures that both have."""
        names = ["tfr", "mean_age"]
        if all(map(has_cohorts, self.both)):
            names.append("completed_fertility")
            if all(one.data.has_orders for one in self.both):
                names.append("childlessness")
        found = {name: (series(self.earlier, name), series(self.later, name)) for name in names}
        one, other = self.earlier.population, self.later.population
        if one is not None and other is not None and one.women_only == other.women_only:
            first, second = population_fan(one, "total"), population_fan(other, "total")
            found["population"] = Series.ahead(first), Series.ahead(second)
        return found

    def title(self, measure: str) -> str:
        """A measure's title, which says so where the population is made up or only of females."""
        title = MEASURES[measure].title
        people = [one.population for one in self.both if one.population is not None]
        if measure == "population":
            title += ", females only" * people[0].women_only
            title += " (simulated)" * any(one.simulated for one in people)
        return title


def paired(
    earlier: Result | FilePath, later: Result | FilePath, same_population: bool | None
) -> Pair:
    """The two results, loaded and checked."""
    first, second = _result(earlier, "earlier"), _result(later, "later")
    for one in (first, second):
        require_ages(one.data, "a comparison")
    if same_population is None:
        same_population = _is_same_population(first, second)
    pair = Pair(first, second, same_population)
    if not pair.years:
        spans = [one.draws["year"].values for one in pair.both]
        given = {"earlier": earlier, "later": later}
        raise InputError(
            " and ".join(name if isinstance(at, Result) else str(at) for name, at in given.items()),
            "the forecasts have no year in common: they are for "
            + " and for ".join(f"{years[0]}-{years[-1]}" for years in spans),
            f"Take the one that ends first to {max(years[0] for years in spans)} or beyond, with a "
            "longer horizon.",
        )
    return pair


def has_fan(result: Result) -> bool:
    """Whether a result has more than one draw, and so intervals."""
    return result.draws.sizes["chain"] * result.draws.sizes["draw"] > 1


def _result(given: object, place: str) -> Result:
    if isinstance(given, Result):
        return given
    if isinstance(given, str | PathLike):
        if holds_regions(path := with_home(given)):
            raise InputError(
                str(given),
                "this file holds regions, and a comparison takes one forecast from each side",
                "Name a region, a group or the whole with --region; in Python, give "
                'forecast.regions.load(path)["NAME"] or its .total.',
            )
        return load(path)
    mend = "Give a Result, or the path of a saved one."
    if isinstance(given, Fit):
        mend = "Give its forecast, as fit.project()."
    elif isinstance(given, RegionResults):
        mend = 'Give one region, as results["NAME"], or the whole, as results.total.'
    raise InputError(place, f"a {type(given).__name__} is not one forecast", mend)


def _known_to(result: Result) -> tuple[int, int]:
    return int(result.data.years[-1]), len(known_years(result))


def _is_same_population(one: Result, other: Result) -> bool:
    """Whether the past TFRs and births agree. A name may be only that of a file."""
    same_name = one.data.name.casefold() == other.data.name.casefold()
    tfr = observed(one, "tfr"), observed(other, "tfr")
    births = observed_births(one.data), observed_births(other.data)
    ratios = [(second / first).dropna() for first, second in (tfr, births)]
    if any(ratio.empty for ratio in ratios):
        return same_name
    gap = max(np.median(np.abs(np.log(ratio.clip(lower=1e-9)))) for ratio in ratios)
    return bool(gap < (_REVISION_UNDER_ONE_NAME if same_name else _REVISION))
