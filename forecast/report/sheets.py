"""Which charts a result has. The chart files and the report both draw these sheets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from forecast.charts import cohorts as cohort_charts
from forecast.charts import comparisons as comparison_charts
from forecast.charts import diagnostics as diagnostic_charts
from forecast.charts import fans as fan_charts
from forecast.charts import population as population_charts
from forecast.charts import tempo as tempo_charts
from forecast.charts.parts import wording
from forecast.charts.parts.diagnostics import cells, parameter_diagnostics, shown_priors
from forecast.charts.parts.series import fits_of, group, has_cohorts, known_years, landmark_years
from forecast.latest.totals import ESTIMATED
from forecast.report.explorer.quantities import SHOWN_AGES, key_of
from forecast.results.result import Fit, Result

FAN_KEY = "Black: observed. Blue: the median, inside its 80% and 95% intervals."
SEVERAL_KEY = "Solid: observed. Dashed: the median, inside its 80% interval."
_SPLIT = "The data came in age groups, so the single ages within them are interpolated."
_OF_PEOPLE = {"deaths": "Deaths", "net_migration": "Net migration", "median_age": "Median age"}
_SHARES = (
    "Each source varies in turn while the others stay at their medians. Its share is in proportion "
    "to the square of the 80% interval's width that it then gives."
)
_RANK_PLOTS = 3
_PREDICTIVE_SERIES = 3
# The charts that are the fan of one measure. Their options are its labels.
_FANS: dict[Callable[..., Axes], str] = {
    fan_charts.plot_tfr: "tfr",
    fan_charts.plot_mean_age: "mean_age",
    cohort_charts.plot_completed_fertility: "completed_fertility",
    cohort_charts.plot_childlessness: "childlessness",
    cohort_charts.plot_progression_ratio: "progression_ratios",
    population_charts.plot_population: "population",
    population_charts.plot_school_age: "school_age",
    population_charts.plot_age_group: "age_group",
}


@dataclass(frozen=True)
class Panel:
    """One chart, under a short title.

    Attributes:
        keyed: False where the sheet's note gives the key.
        shows: The key of the same fan in the explorer, if it may be there.
        place: That fan's region.
    """

    title: str
    draw: Callable[[Axes], Any]
    keyed: bool = True
    shows: str = ""
    place: str = ""


@dataclass(frozen=True)
class Sheet:
    """Charts that are read together. `name` is also that of its file."""

    name: str
    title: str
    panels: Sequence[Panel]
    note: str = ""
    stretch: float = 1  # of the panels' height

    @property
    def columns(self) -> int:
        """Two or four panels go in pairs, and other numbers in threes."""
        return {1: 1, 2: 2, 4: 2}.get(len(self.panels), 3)


def result_sheets(result: Result) -> Iterator[Sheet]:
    """Every sheet that this result has the draws for, but for the sampler's checks."""
    yield _single("tfr", "total fertility rate", fan_charts.plot_tfr, result, _with_rings(result))
    if result.data.has_ages:
        yield from _period_sheets(result)
    if result.data.has_orders:
        yield from _order_sheets(result)
    if has_cohorts(result):
        yield from _completed_sheets(result)
    if result.data.has_ages:
        yield from _cohort_sheets(result)
        yield from _tempo_sheets(result)
    yield from _comparison_sheets(result)
    yield from _population_sheets(result)
    for model, fit in fits_of(result.fit).items():
        panels = [
            _panel(name, diagnostic_charts.plot_prior_posterior, fit, False, parameter=name)
            for name in shown_priors(fit)
        ]
        title = f"priors and posteriors of the {model} model"
        if panels:
            yield Sheet(f"priors_{model}", title, panels, "Grey: prior. Blue: posterior.", 0.8)


def check_sheets(fit: Fit) -> Iterator[Sheet]:
    """One model's rank plots, of the elements that mixed worst, and its predictive checks."""
    worst = parameter_diagnostics(fit).sort_values("r_hat", ascending=False, kind="stable")
    panels = [
        _panel(
            ", ".join(filter(None, [name, wording.element(at)])),
            diagnostic_charts.plot_ranks,
            fit,
            parameter=name,
            at=at,
        )
        for name, at in worst[["parameter", "labels"]].head(_RANK_PLOTS).itertuples(index=False)
    ]
    note = "The parameters with the highest R-hat. Chains that agree stay near the dashed lines."
    yield Sheet(f"ranks_{fit.model}", "rank plots", panels, note)

    lines, histograms = [], []
    for variable, seen in group(fit, "observed_data").items():
        words, plot = wording.variable(str(variable)), diagnostic_charts.plot_predictive
        if str(seen.dims[0]).endswith(("year", "cohort")):
            # Reversed, so that the first parity comes first for each label of the others.
            for at in list(cells(seen, seen.dims[:0:-1]))[:_PREDICTIVE_SERIES]:
                title = f"{words}: {wording.element(dict(reversed(at.items())))}".rstrip(": ")
                lines.append(_panel(title, plot, fit, False, variable=variable, at=at))
        plot_all = diagnostic_charts.plot_predictive_ranks
        histograms.append(_panel(f"{words}: all", plot_all, fit, False, variable=variable))
    note = (
        "Points: observed. Blue: the model's replications, with 80% and 95% intervals. "
        "A histogram is flat where the model is calibrated."
    )
    title = "posterior predictive checks"
    yield Sheet(f"predictive_{fit.model}", title, [*lines, *histograms], note)


def _period_sheets(result: Result) -> Iterator[Sheet]:
    data = result.data
    ages = [age for age in SHOWN_AGES if age in data.ages]
    rates = partial(fan_charts.plot_rates, result)
    panels = [
        Panel(f"Age {age}", partial(rates, ages=age), False, key_of("asfr", age=age))
        for age in ages
    ]
    yield Sheet(
        "rates", "fertility at chosen ages", panels, _by_age(result, _with_rings(result, FAN_KEY))
    )
    schedule, mean_age = fan_charts.plot_age_schedule, fan_charts.plot_mean_age
    yield _single("age_schedule", "fertility by age", schedule, result, _by_age(result))
    panels = [
        _panel(wording.births(data, order), mean_age, result, order=order)
        for order in ((1, None) if data.has_orders else (None,))
    ]
    yield Sheet("mean_age", "mean age at birth", panels)


def _order_sheets(result: Result) -> Iterator[Sheet]:
    title = "total fertility rate by birth order"
    note = _with_rings(result, FAN_KEY, by_order=True)
    yield Sheet("tfr_by_order", title, _by_order(fan_charts.plot_tfr, result), note)
    title = "fertility at chosen ages, by birth order"
    panels = _by_order(fan_charts.plot_rates, result, True)
    note = _with_rings(result, SEVERAL_KEY, by_order=True)
    yield Sheet("rates_by_order", title, panels, _by_age(result, note))
    title = "fertility by age and birth order"
    panels = _by_order(fan_charts.plot_age_schedule, result, True)
    yield Sheet("age_schedule_by_order", title, panels, _by_age(result))


def _completed_sheets(result: Result) -> Iterator[Sheet]:
    data, completed = result.data, cohort_charts.plot_completed_fertility
    yield _single("completed_fertility", "completed fertility", completed, result)
    if not data.has_orders:
        return
    title, note = "completed fertility by birth order", f"{FAN_KEY} Dotted: born so far."
    yield Sheet("completed_fertility_by_order", title, _by_order(completed, result), note)
    yield _single("childlessness", "childlessness", cohort_charts.plot_childlessness, result)
    plot = cohort_charts.plot_progression_ratio
    panels = [
        _panel(wording.progression(parity), plot, result, False, parity=parity)
        for parity in range(len(data.orders) - 1)
    ]
    yield Sheet("progression_ratios", "final parity progression ratios", panels, FAN_KEY)


def _cohort_sheets(result: Result) -> Iterator[Sheet]:
    cohort = cohort_charts.example_cohort(result.data)
    title = f"births to women born in {cohort}"
    note = _by_age(result, SEVERAL_KEY if result.data.has_orders else "")
    yield _single("cohort_rates", title, cohort_charts.plot_cohort_rates, result, note)
    if not result.data.has_orders:
        return
    if "cohort" in fits_of(result.fit):
        title = f"births to women born in {cohort_charts.fitted_cohort(result.data)}"
        note = "Dotted: as the cohort model predicts each order from the one before."
        yield _single("cohort_fit", title, cohort_charts.plot_cohort_fit, result, note)
    title = "first births against the share of mothers, by cohort"
    yield _single("first_births", title, cohort_charts.plot_first_births, result)


def _tempo_sheets(result: Result) -> Iterator[Sheet]:
    panels = [_panel("TFR with and without tempo effects", tempo_charts.plot_tempo_effect, result)]
    if tempo_charts.tempo_part(result) is not None:
        births = wording.births(result.data, 1 if result.data.has_orders else None)
        panels += [
            _panel(f"{births}: {what}", tempo_charts.plot_tempo_path, result, path=path)
            for path, (what, _) in tempo_charts.PATHS.items()
        ]
    yield Sheet("tempo", "tempo effects and the paths behind the forecast", panels)


def _comparison_sheets(result: Result) -> Iterator[Sheet]:
    measures = list(comparison_charts.MEASURES.items())[: 1 + has_cohorts(result)]

    def pair(plot: Callable[..., Axes], **options: Any) -> list[Panel]:
        return [
            _panel(title.capitalize(), plot, result, measure=measure, **options)
            for measure, title in measures
        ]

    if len(result._members_paths) > 1:
        yield Sheet("models", "the models side by side", pair(comparison_charts.plot_models))
    for number, (name, scenario) in enumerate(result.answers.scenarios.items(), 1):
        note = f"{scenario.kind.capitalize()}: {scenario.description}. {scenario.warning}".strip()
        panels = pair(comparison_charts.plot_scenario, name=name)
        yield Sheet(f"scenario_{number}", f"scenario “{name}”", panels, note)
    if result.answers.paths:
        yield _single(
            "paths", "given TFR paths in the forecast", comparison_charts.plot_paths, result
        )
    if result.data.has_ages and (found := list(comparison_charts.variants(result).values())):
        has = {"mean_age": True, "completed_fertility": has_cohorts(result)}
        has["childlessness"] = has_cohorts(result) and result.data.has_orders
        has |= dict.fromkeys(("births", "total"), found[0].population is not None)
        panels = [
            _panel(
                what[0].upper() + what[1:], comparison_charts.plot_variants, result, measure=name
            )
            for name, (what, _) in comparison_charts.VARIANT_MEASURES.items()
            if has[name]
        ]
        yield Sheet("variants", "the variants side by side", panels)
    if result.target is not None:
        titles = {"tfr": "Total fertility rate", "mean_age": "Mean age at birth"}
        panels = [
            _panel(titles[str(name)], comparison_charts.plot_target, result, measure=name)
            for name in result.target.path
        ]
        note = "The fan is the package's own forecast, without the assumption."
        yield Sheet("target", "the assumption in the package's own forecast", panels, note)


def _population_sheets(result: Result) -> Iterator[Sheet]:
    """The population projection's fans and its pyramid, if there is one."""
    if (people := result.population) is None:
        return
    who = "Females" if people.women_only else "Population"
    born = "Girls born" if people.women_only else "Births"
    panels = [
        _panel(f"{who} on 1 January", population_charts.plot_population, result),
        _panel(born, population_charts.plot_population, result, measure="births"),
    ]
    if people.dependency_ratios.size:
        panels.append(_panel("Dependency ratios", population_charts.plot_dependency_ratios, result))
    label = " (simulated)" if people.simulated and not result.data.simulated else ""
    yield Sheet("population", f"population projection{label}", panels, people.uncertainty)
    if people.fits:
        panels = [
            _panel("Life expectancy at birth", population_charts.plot_life_expectancy, result),
            *(
                _panel(title, population_charts.plot_population, result, measure=measure)
                for measure, title in _OF_PEOPLE.items()
                if measure != "net_migration" or "migration" in people.fits
            ),
        ]
        yield Sheet("components", f"mortality, migration and ageing{label}", panels)
    if people.uncertainty_shares is not None:
        panels = [
            _panel(title, population_charts.plot_uncertainty_shares, result, measure=measure)
            for measure, title in {"total": who, "old_age_ratio": "Old-age ratio"}.items()
        ]
        yield Sheet("uncertainty", f"where the uncertainty comes from{label}", panels, _SHARES)
    adults = {population_charts.who_at(people, ages) for ages in people.school_ages.values()}
    school = "children of school age" if adults <= {"children", "girls"} else "age groups"
    for name, title, plot, groups in (
        ("school_ages", school, population_charts.plot_school_age, people.school_ages),
        ("age_groups", "age groups", population_charts.plot_age_group, people.age_groups),
    ):
        panels = [
            _panel(f"{one}, ages {population_charts.in_ages(ages)}", plot, result, False, group=one)
            for one, ages in groups.items()
        ]
        if panels:
            note = "The median, inside its 80% and 95% intervals."
            yield Sheet(name, title + label, panels, note, 0.75)
    pyramids = [
        _panel(f"1 January {year}", population_charts.plot_pyramid, result, year=year)
        for year in [*landmark_years(result)[:-1], int(people.by_age["year"][-1])]
    ]
    yield Sheet("pyramid", f"population by sex and age{label}", pyramids, people.uncertainty, 1.4)


def _panel(
    title: str, plot: Callable[..., Axes], source: Any, keyed: bool = True, /, **options: Any
) -> Panel:
    shows = key_of(**{"measure": _FANS[plot], **options}) if plot in _FANS else ""
    return Panel(title, partial(plot, source, **options), keyed, shows)


def _single(
    name: str, title: str, plot: Callable[..., Axes], result: Result, note: str = ""
) -> Sheet:
    return Sheet(name, title, [_panel(title, plot, result)], note)


def _with_rings(result: Result, note: str = "", *, by_order: bool = False) -> str:
    """The note under a chart by year."""
    if not result.latest or ESTIMATED not in known_years(result, by_order=by_order).values():
        return note
    return f"{note} Rings: estimated from {result.latest.description}.".strip()


def _by_age(result: Result, note: str = "") -> str:
    """The note under a chart of single ages."""
    return f"{note} {_SPLIT}".strip() if result.data.age_groups else note


def _by_order(plot: Callable[..., Axes], result: Result, keyed: bool = False) -> list[Panel]:
    return [
        _panel(wording.births(result.data, order), plot, result, keyed, order=order)
        for order in (None, *result.data.orders.tolist())
    ]
