"""Events: structured conditions that each draw of a forecast meets or does not."""

import math
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple, NoReturn

import xarray as xr

from forecast.errors import InputError
from forecast.scenarios.conditions import Condition
from forecast.scenarios.draws import Draws


class _Measure(NamedTuple):
    words: str
    time: str
    most: float = math.inf
    needs: tuple[str, ...] = ()
    by_order: bool = False
    of_population: str | None = None  # its name on a `PopulationProjection`
    least: float = 0


_MEASURES = {
    "tfr": _Measure("TFR", "year", 15, by_order=True),
    "asfr": _Measure("fertility rate", "year", 1, ("age",), by_order=True),
    "mean_age": _Measure("mean age at birth", "year", 60, by_order=True),
    "completed_fertility": _Measure("completed fertility", "cohort", 15, by_order=True),
    "childlessness": _Measure("childlessness", "cohort", 1),
    "parity_distribution": _Measure("share of women ending", "cohort", 1, ("parity",)),
    "progression_ratios": _Measure("progression ratio", "cohort", 1, ("parity",)),
    "births": _Measure("births", "year", of_population="births"),
    "population": _Measure("population", "year", of_population="total"),
    "school_age": _Measure("children", "year", needs=("group",), of_population="school_age"),
    "dependency_ratios": _Measure(
        "dependency ratio", "year", 10, ("ratio",), of_population="dependency_ratios"
    ),
    "age_group": _Measure("number of", "year", needs=("group",), of_population="by_group"),
    "deaths": _Measure("deaths", "year", of_population="deaths"),
    "deaths_by_age": _Measure(
        "deaths", "year", needs=("age", "sex"), of_population="deaths_by_age"
    ),
    "net_migration": _Measure(
        "net migration", "year", of_population="net_migration", least=-math.inf
    ),
    "life_expectancy": _Measure(
        "life expectancy", "year", 120, ("sex",), of_population="life_expectancy"
    ),
    "median_age": _Measure("median age", "year", 100, of_population="median_age"),
    "peak_year": _Measure("peak of the population", "", of_population="peak_year"),
}
_SELECTORS = {
    "age": "at age {}",
    "order": "of order {}",
    "parity": "at parity {}",
    "group": "of {} age",
    "ratio": "({})",
    "sex": "of {}s",
}
_OWN_WORDS = {("age_group", "group"): "{}", ("deaths_by_age", "age"): "in the group from age {}"}
_WHEN = ("any", "every", "average")


@dataclass(frozen=True, repr=False)
class Event(Condition):
    """A measure strictly below a value, above one, or between two.

    >>> Event("tfr", below=1.3, until=2040)
    TFR below 1.3 in any forecast year to 2040
    >>> Event("childlessness", above=0.25, cohort=1995)
    childlessness above 25% in cohort 1995

    Attributes:
        measure: By year: "tfr", "asfr" or "mean_age". By cohort: "completed_fertility",
            "childlessness", "parity_distribution" or "progression_ratios". By year, with a
            population projection: "births", "population", "school_age", "age_group",
            "dependency_ratios", "deaths", "net_migration", "median_age", and where mortality is
            forecast "life_expectancy" and "deaths_by_age". Without a time: "peak_year".
        below: The upper bound. Shares and rates run from 0 to 1.
        above: The lower bound.
        year: One year, or the first and last of a span.
        until: The last of a span of years that starts with the forecast.
        cohort: One year of birth, or the first and last of a span.
        when: Whether the bounds hold at "any" time in a span, at "every" one, or on "average".
        age: For "asfr"; for "deaths_by_age", the first of a group.
        order: One birth order of "tfr", "asfr", "mean_age" or "completed_fertility".
        parity: For "parity_distribution" and "progression_ratios".
        group: For "school_age" and "age_group".
        ratio: For "dependency_ratios": "young", "old" or "total".
        sex: For "life_expectancy" and "deaths_by_age": "female" or "male".
    """

    measure: str
    _: KW_ONLY
    below: float | None = None
    above: float | None = None
    year: int | tuple[int, int] | None = None
    until: int | None = None
    cohort: int | tuple[int, int] | None = None
    when: str = "any"
    age: int | None = None
    order: int | None = None
    parity: int | None = None
    group: str | None = None
    ratio: str | None = None
    sex: str | None = None

    def __post_init__(self) -> None:
        if self.measure not in _MEASURES:
            self._refuse("there is no such measure", f"Use {', '.join(_MEASURES)}.")
        if self.when not in _WHEN:
            self._refuse(f"`when` is {self.when!r}", f"Use {', '.join(_WHEN)}.")
        self._check_bounds()
        self._check_time()
        kind = _MEASURES[self.measure]
        for name in kind.needs:
            if name not in self._selection:
                self._refuse(f"the {name} is not given", f"Add `{name}`.")
        for name in self._selection:
            if name not in kind.needs and not (name == "order" and kind.by_order):
                self._refuse(f"this measure has no {name}", f"Leave `{name}` out.")

    def happens(self, result: Draws) -> xr.DataArray:
        """Whether it happens in each draw, (chain, draw). An undefined value meets no bound."""
        time, draws = _MEASURES[self.measure].time, self._draws(result)
        low = -math.inf if self.above is None else self.above
        high = math.inf if self.below is None else self.below
        if not time:
            self._check_peak(result)
            return (draws > low) & (draws < high)
        first, last = self._span
        first = int(result.tfr["year"][0]) if first is None else first
        for dim, label in (*self._selection.items(), (time, first), (time, last)):
            self._check_label(draws, dim, label)
        if last < first:
            self._refuse(f"the forecast starts in {first}", "Give a later year as `until`.")
        values = draws.sel({**self._selection, time: slice(first, last)}, drop=True)
        if self.when == "average":
            values = values.mean(time, keepdims=True, skipna=False)
        within = (values > low) & (values < high)
        return within.all(time) if self.when == "every" else within.any(time)

    def __repr__(self) -> str:
        kind = _MEASURES[self.measure]
        if not kind.time:
            ends = {"after": self.above, "before": self.below}
            said = (f"{word} {year:g}" for word, year in ends.items() if year is not None)
            return f"{kind.words} {' and '.join(said)}"
        is_share = kind.time == "cohort" and kind.most == 1
        low, high = (
            f"{100 * bound:.10g}%" if is_share else f"{bound:,.10g}"
            for bound in (self.above or 0, self.below or 0)
        )
        bounds = f"between {low} and {high}"
        if self.above is None or self.below is None:
            bounds = f"below {high}" if self.above is None else f"above {low}"
        first, last = self._span
        if first == last:
            time = f"in {first}" if kind.time == "year" else f"in cohort {first}"
        else:
            unit = kind.time if first else "forecast year"
            time = (
                f"on average over the {unit}s"
                if self.when == "average"
                else f"in {self.when} {unit}"
            )
            time += f" from {first} to {last}" if first else f" to {last}"
        chosen = [
            _OWN_WORDS.get((self.measure, name), _SELECTORS[name]).format(label)
            for name, label in self._selection.items()
        ]
        return " ".join([kind.words, *chosen, bounds, time])

    @property
    def needs_population(self) -> bool:
        """Whether it is about the population projection."""
        return _MEASURES[self.measure].of_population is not None

    @property
    def _selection(self) -> dict[str, Any]:
        return {name: label for name in _SELECTORS if (label := getattr(self, name)) is not None}

    @property
    def _span(self) -> tuple[Any, Any]:
        if self.until is not None:
            return None, self.until
        given = self.cohort if self.year is None else self.year
        return (given[0], given[1]) if isinstance(given, tuple | list) else (given, given)

    def _draws(self, result: Draws) -> xr.DataArray:
        name = _MEASURES[self.measure].of_population
        if name is None:
            return getattr(result, self.measure + ("" if self.order is None else "_by_order"))
        if result.population is None:
            self._refuse(
                "the result has no population projection",
                "Give --people or [population] in the TOML file, or call `with_population`.",
            )
        return getattr(result.population, name)

    def _check_peak(self, result: Draws) -> None:
        """A population that is largest in the last year may peak in any later one."""
        last = int(result.tfr["year"][-1]) + 1
        if max(self.below or 0, (self.above or 0) + 1) > last:
            mend = "Name earlier years, or lengthen the horizon."
            raise InputError(f"event '{self}'", f"the population is known only to {last}", mend)

    def _check_label(self, draws: xr.DataArray, dim: str, label: Any) -> None:
        labels = draws[dim].values.tolist()
        if label in labels:
            return
        mend = f"Choose from {', '.join(map(str, labels))}."
        if not labels:
            mends = {"cohort": "Lengthen the horizon.", "group": "Name it among the age_groups."}
            mend = mends.get(dim, "Project older ages too.")
        elif not isinstance(labels[0], str) and labels[-1] - labels[0] < len(labels):
            longer = dim in ("year", "cohort") and label > labels[-1]
            mend = f"Choose from {labels[0]} to {labels[-1]}"
            mend += f", or lengthen the horizon by {label - labels[-1]}." if longer else "."
        raise InputError(f"event '{self}'", f"the forecast has no {dim} {label!r}", mend)

    def _check_bounds(self) -> None:
        bounds = [bound for bound in (self.above, self.below) if bound is not None]
        if not bounds:
            self._refuse("there is no bound", "Give `below`, `above` or both.")
        least, most = _MEASURES[self.measure].least, _MEASURES[self.measure].most
        for bound in bounds:
            if not (isinstance(bound, Real) and math.isfinite(bound) and least <= bound <= most):
                mend = "Give a number from 0 " + ("up." if most == math.inf else f"to {most}.")
                mend = "Give a number." if least < 0 else mend
                hint = " Write 25% as 0.25." if most == 1 else ""
                self._refuse(f"{bound!r} is not a value that it can take", mend + hint)
        if len(bounds) == 2 and bounds[0] >= bounds[1]:
            self._refuse(
                f"nothing is both above {self.above} and below {self.below}",
                "Swap them for a range, or join two events with | (`any` in the TOML file).",
            )

    def _check_time(self) -> None:
        time = _MEASURES[self.measure].time
        allowed = ["year", "until"] if time == "year" else ["cohort"]
        given = [name for name in ("year", "until", "cohort") if getattr(self, name) is not None]
        if not time:
            if given:
                self._refuse("this measure is itself a year", f"Leave `{given[0]}` out.")
            return
        if len(given) != 1 or given[0] not in allowed:
            names = " or ".join(f"`{name}`" for name in allowed)
            self._refuse(f"this measure is by {time}", f"Give {names}, and no other time.")
        value = getattr(self, given[0])
        is_span = given[0] != "until" and isinstance(value, tuple | list) and len(value) == 2
        ends = list(value) if is_span else [value]
        if not all(isinstance(end, Integral) for end in ends) or ends != sorted(ends):
            mend = "Give a whole year, or the first and the last of a span."
            self._refuse(f"`{given[0]}` is {value!r}", mend)

    def _refuse(self, cause: str, mend: str) -> NoReturn:
        raise InputError(f"event on {self.measure!r}", cause, mend)
