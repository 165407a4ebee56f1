"""The report's tables, as text."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, starmap

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import ratio
from forecast.charts.comparisons import baseline, member_series, scenario_series, variants
from forecast.charts.parts import wording
from forecast.charts.parts.diagnostics import cells, densities, parameter_diagnostics, shown_priors
from forecast.charts.parts.drawing import INNER
from forecast.charts.parts.series import Series, fits_of, group, landmark_years, quantiles, series
from forecast.charts.parts.wording import MISSING, number, span
from forecast.charts.population import population_fan
from forecast.latest.totals import BIRTHS, period_name
from forecast.models.former import FORMER_ASSUMPTIONS
from forecast.models.registry import model_for
from forecast.models.series.fitting import ComponentFit
from forecast.models.settings import ASSUMPTIONS
from forecast.report.findings import featured_cohort
from forecast.results.result import Fit, Result

INTERVALS = "Medians, with 80% intervals in brackets."


@dataclass(frozen=True)
class Table:
    """Cells of text. The first column names the rows.

    Attributes:
        details: For each row, smaller text under its name; empty where there is none.
        sketches: For each row, pairs of outlines to draw in a last column, as SVG points.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    details: Sequence[str] = ()
    sketches: Sequence[Sequence[Sequence[str]]] = ()


def period_table(result: Result) -> Table:
    """The TFR and the mean ages, in the first forecast years and then every fifth."""
    tfr = series(result, "tfr")
    first = {"Age at first birth": 1} if result.data.has_orders else {}
    orders = {**first, "Age at birth": None} if result.data.has_ages else {}
    ages = [series(result, "mean_age", order=order) for order in orders.values()]
    years = tfr.joined.index
    rows = [
        [_label(tfr, year), *_spread(tfr, year), *(_cell(age, year, ".1f") for age in ages)]
        for year in _thinned(years, [*years[: 4 + len(tfr.status)], *landmark_years(result)])
    ]
    header = ["Year", "TFR", "80% interval", "95% interval", *orders]
    if not orders:
        return Table("Total fertility rate, by year", header, rows, "Medians and intervals.")
    caption = f"Total fertility rate and mean {'ages' if first else 'age'}, by year"
    return Table(caption, header, rows, INTERVALS)


def latest_table(result: Result) -> Table:
    """The later totals, as they were read."""
    assert result.latest is not None
    rows = []
    for (measure, year), own in result.latest.totals.groupby(["measure", "year"]):
        form = ",.0f" if measure == BIRTHS else ".3f"
        spans = [
            period_name(year, first, last).removesuffix(f" {year}")
            for first, last in zip(own["first_month"], own["last_month"], strict=True)
        ]
        figures = [
            number(value, form) + "*" * (error > 0)
            for value, error in zip(own["value"], own["error"], strict=True)
        ]
        parts = "; ".join(f"{span} {one}" for span, one in zip(spans, figures, strict=True))
        whole = (own["last_month"] - own["first_month"] + 1).sum()
        total = number(own["value"].sum(), form) + "*" * bool(own["error"].any())
        name = f"{'Births' if measure == BIRTHS else 'TFR'}, {year}"
        rows.append(([name, str(whole), total], "" if spans == [str(year)] else parts))
    return Table(
        "Later totals" + " (simulated)" * result.latest.simulated,
        ["Figure", "Months", "Total"],
        [row for row, _ in rows],
        "* Provisional, in whole or in part." * bool(result.latest.totals["error"].any()),
        [parts for _, parts in rows],
    )


def age_table(result: Result) -> Table:
    """The rates at every fifth age, or in the age groups that the data came in."""
    data = result.data
    if data.age_groups:
        groups = starmap(range, pairwise([*data.age_groups, data.ages[-1] + 1]))
        shown = {wording.ages(ages): _group_rates(result, ages) for ages in groups}
    else:
        single = (age for age in range(15, 50, 5) if age in data.ages)
        shown = {str(age): series(result, "asfr", age=age, order=None) for age in single}
    years = [int(data.years[-1]), *landmark_years(result)]
    rows = []
    for label, rates in shown.items():
        per_thousand = Series(1000 * rates.observed, 1000 * rates.forecast)
        rows.append([label, *(_cell(per_thousand, year, ".1f") for year in years)])
    header = ["Age", f"{years[0]}, observed", *map(str, years[1:])]
    caption = "Births per 1,000 women, " + ("by age group" if data.age_groups else "at single ages")
    return Table(caption, header, rows, INTERVALS)


def cohort_table(result: Result) -> Table:
    """Completed fertility and the final parity distribution of every fifth cohort."""
    size, by_parity = series(result, "completed_fertility"), result.data.has_orders
    parities = range(len(result.data.orders) if by_parity else 0)
    spread = ["Children", "80% interval", "95% interval"][: 2 if by_parity else 3]
    shares = [series(result, "parity_distribution", parity=parity) for parity in parities]
    shares = [Series(100 * share.observed, 100 * share.forecast) for share in shares]
    cohorts = [*size.observed.index[-11:], *size.forecast.index]
    always = [*size.observed.index[-1:], featured_cohort(result)]
    rows = [
        [_label(size, at), *_spread(size, at)[: len(spread)]]
        + [_cell(share, at, ".0f") for share in shares]
        for at in _thinned(cohorts, always)
    ]
    with_children = [f"% with {parity}{'+' * (parity == parities[-1])}" for parity in parities]
    header = ["Born in", *spread, *with_children]
    if not by_parity:
        return Table("Children per woman, by cohort", header, rows, "Medians and intervals.")
    caption = "Children per woman, and women by final number of children, by cohort"
    return Table(caption, header, rows, INTERVALS)


def probability_table(result: Result) -> Table:
    """The events that were asked about."""
    asked = result.answers.probabilities
    rows = [[name, one.text, f"{one.hits:,} of {one.draws:,}"] for name, one in asked.items()]
    return Table(
        "Probabilities of events",
        ["Event", "Probability", "Draws"],
        rows,
        "± is the Monte Carlo standard error, which comes from using a finite number of draws. "
        "A range by model is given where the models differ much.",
        [one.event if one.event != name else "" for name, one in asked.items()],
    )


def scenario_table(result: Result) -> Table:
    """Each scenario, after the forecast that it is to be compared with."""
    rows, details, people = [], [], []
    bases = {name: baseline(result, name) for name in result.answers.scenarios}
    for base in dict.fromkeys(bases.values()):
        rows.append(_model_row(result, base, wording.MODEL_NAMES[base.fit.model]))
        details.append("The forecast without a scenario.")
        people.append(base.population and base.population.total)
        for name in (name for name in bases if bases[name] is base):
            one = result.answers.scenarios[name]
            rows.append([name, *_headline(result, partial(scenario_series, result, name))])
            support = one.warning or f"{one.draws:,} draws."
            details.append(f"{one.kind.capitalize()}: {one.description}. {support}")
            people.append(one.population)
    header = ["Scenario", *_headline_header(result)]
    if result.population is not None and all(one is not None for one in people):
        header.append(f"People in {int(result.population.total['year'][-1])}")
        for row, total in zip(rows, people, strict=True):
            row.append(wording.people(float(np.median(np.asarray(total)[..., -1]))))
    return Table("Main figures by scenario", header, rows, INTERVALS, details)


def model_table(result: Result) -> Table:
    """An ensemble's members with their shares of its draws, and the ensemble."""
    rows = []
    for name, member in result._members_paths.items():
        share = member.draws.sizes["draw"] / result.draws.sizes["draw"]
        figures = _headline(result, partial(member_series, result, name))
        rows.append([wording.MODEL_NAMES[name], f"{share:.0%}", *figures])
    figures = _headline(result, partial(series, result))
    rows.append([wording.MODEL_NAMES[result.fit.model], "100%", *figures])
    header = ["Model", "Share of futures", *_headline_header(result)]
    return Table("Main figures by model", header, rows, INTERVALS)


def path_table(result: Result) -> Table:
    """Where each given TFR path falls."""
    rows = []
    for name, path in result.answers.paths.items():
        years = path.tfr["year"].values
        shares = (float(path.share_below[-1]), path.average_share_below)
        ends = [f"{years[0]}–{years[-1]}", number(float(path.tfr[-1]))]
        rows.append([name, *ends, *map(wording.chance, shares)])
    header = ["Path", "Years", "TFR at its end", "Lower at its end", "Lower on average"]
    note = (
        "The probability that the TFR is lower than the path in the path's last year, and on "
        "average over all its years. The average is what matters for a population projection."
    )
    if result.target is not None:
        note += " These are chances in the forecast as it is centred on the assumed path."
    return Table("Given TFR paths", header, rows, note)


def target_table(result: Result) -> Table:
    """Where the assumed path lies in the package's own forecast, every fifth year."""
    assert result.target is not None
    rows, words = [], {"tfr": ("TFR", ".2f"), "mean_age": ("Mean age at birth", ".1f")}
    for measure, table in result.target.to_frame().groupby("measure", sort=False):
        (word, form), table = words[str(measure)], table.set_index("year")
        for year, row in table.loc[_thinned(table.index, ())].iterrows():
            figures = (number(row[name], form) for name in ("assumed", "own_median"))
            rows.append([f"{word} {year}", *figures, wording.chance(row["share_below"])])
    header = ["", "Assumed", "The package's own median", "Chance of a lower one"]
    return Table("The assumed path in the package's own forecast", header, rows)


def variant_table(result: Result) -> Table:
    """The variants side by side: a column each, and a row a figure."""
    columns = []
    for variant in variants(result).values():
        years = landmark_years(result)
        own = {f"TFR {year}": (variant.tfr.sel(year=year), ".2f") for year in years}
        own[f"Mean age at birth {years[-1]}"] = variant.mean_age[..., -1], ".1f"
        if (cohorts := variant.completed_fertility["cohort"].values).size:
            born = f"women born in {cohorts[-1]}"
            own[f"Children, {born}"] = variant.completed_fertility[..., -1], ".2f"
            if result.data.has_orders:
                own[f"Childless, {born}"] = variant.childlessness[..., -1], ".0%"
        if (people := variant.population) is not None:
            names = ("Girls born", "Females") if people.women_only else ("Births", "Population")
            own[f"{names[0]} {years[-1]}"] = people.births[..., -1], ",.0f"
            own[f"{names[1]}, 1 January {years[-1] + 1}"] = people.total[..., -1], ",.0f"
        columns.append({label: number(one.item(), form) for label, (one, form) in own.items()})
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    note = (
        "A variant is one whole future with its path's TFR. Its ages and birth orders are those "
        "that the forecast expects, and it has no probability of its own."
    )
    return Table("The variants side by side", ["", *variants(result)], rows, note)


def population_table(result: Result) -> Table:
    """People, births and the dependency ratio, every fifth year."""
    people = result.population
    assert people is not None
    total, births = population_fan(people, "total"), population_fan(people, "births")
    size = 1000 if births["q50"].max() >= 5000 else 1
    names = ("Females", "Girls born") if people.women_only else ("Population", "Births")
    columns = {
        names[0]: (total / size, ",.0f"),
        names[1]: (births / size, ",.1f" if size > 1 else ",.0f"),
    }
    if people.dependency_ratios.size:
        ratio = population_fan(people, "dependency_ratios", ratio="total")
        columns["Dependency ratio"] = (ratio, ".2f")
    rows = _fan_rows(columns.values(), _thinned(total.index, [total.index[0], births.index[-1]]))
    caption = "People on 1 January, and births during the year" + ", in thousands" * (size > 1)
    return Table(caption, ["Year", *columns], rows, INTERVALS)


def component_table(result: Result) -> Table:
    """Life expectancy, net migration and the median age, every fifth year."""
    people = result.population
    assert people is not None
    columns = {
        f"Life expectancy, {sex}s": (population_fan(people, "life_expectancy", sex=sex), ".1f")
        for sex in people.by_age["sex"].values.tolist()
    }
    moves = population_fan(people, "net_migration")
    size = 1000 if moves.abs().max(axis=None) >= 20_000 else 1
    columns["Net migration" + ", thousands" * (size > 1)] = (moves / size, ",.0f")
    columns["Median age"] = (population_fan(people, "median_age"), ".1f")
    rows = _fan_rows(columns.values(), _thinned(moves.index, moves.index[:1]))
    return Table("Mortality, migration and ageing", ["Year", *columns], rows, INTERVALS)


def component_prior_table(fit: ComponentFit) -> Table:
    """The priors of mortality or of migration, beside what the data made of them."""
    frame = fit.to_frame()
    rows = [
        [row.parameter, span(row.prior_low, row.prior_high, ".2f"), span(row.low, row.high, ".2f")]
        for row in frame.itertuples()
    ]
    caption, header = f"The {fit.model} model's parameters", ["", "Prior 95%", "Posterior 95%"]
    details = list(frame["meaning"].mask(frame["meaning"].duplicated(), ""))
    return Table(caption, header, rows, f"The sampler: {fit.convergence!r}.", details)


def prior_table(fit: Fit) -> Table:
    """One model's priors, beside what the data made of them."""
    rows, priors = [], shown_priors(fit)
    for name, prior in priors.items():
        draws, lines = group(fit, "posterior")[name], []
        for labels, before in zip(cells(draws, draws.dims[2:]), prior.ranges, strict=False):
            low, middle, high = np.quantile(draws.sel(labels), [0.025, 0.5, 0.975])
            form = _form_for(high - low)
            after = [span(low, high, form), number(middle, form)]
            lines.append([wording.element(labels), span(*before, ".3g"), *after])
        rows.append([name, *map("\n".join, zip(*lines, strict=True))])
    header = ["Parameter", "For", "Prior, 95%", "Posterior, 95%", "Median"]
    if not any(row[1] for row in rows):
        for row in (header, *rows):
            del row[1]
    return Table(
        f"Priors of the {fit.model} model",
        header,
        rows,
        "Prior against posterior: the prior's density is grey and the posterior's blue.",
        [_meaning(fit, prior.meaning) for prior in priors.values()],
        [_sketches(fit, name) for name in priors],
    )


def assumption_table(fit: Fit) -> Table:
    """The fixed numbers that shaped the forecast."""
    rows, details = [], []
    for name, value in fit.settings.assumptions.items():
        users = [model for model in fits_of(fit) if name in model_for(model, fit.data).assumptions]
        is_idle = name == "ratio_correlation" and not fit.data.has_orders
        if (users or name in FORMER_ASSUMPTIONS) and not is_idle:
            one = (ASSUMPTIONS | FORMER_ASSUMPTIONS)[name]
            rows.append([name, ", ".join(users), f"{value:g}", f"{one.default:g}"])
            details.append(_meaning(fit, one.meaning))
    note = "These numbers shape the intervals, and this population's data do not update them."
    return Table(
        "Fixed assumptions", ["Assumption", "Model", "Value", "Default"], rows, note, details
    )


def diagnostic_table(fit: Fit) -> Table:
    """The worst of each diagnostic among the elements of each parameter."""
    rows = []
    for name, found in parameter_diagnostics(fit).groupby("parameter", sort=False):
        r_hat, bulk = found["r_hat"].max(), found["ess_bulk"].min()
        sizes = [number(size, ",.0f") for size in (bulk, found["ess_tail"].min())]
        verdict = "passes" if found["passes"].all() else "FAILS"
        rows.append([str(name), number(r_hat, ".3f"), *sizes, verdict])
    return Table(
        f"Convergence of the {fit.model} model",
        ["Parameter", "R-hat", "Bulk ESS", "Tail ESS", "Check"],
        rows,
        "A parameter with several values shows its worst. ESS is the effective sample size.",
    )


def _meaning(fit: Fit, text: str) -> str:
    """Without birth order, a model's intensities are the rates by age."""
    return text if fit.data.has_orders else text.replace("intensities", "rates")


def _group_rates(result: Result, ages: range) -> Series:
    """A group's births per woman-year. The forecast weights its ages as the jump-off does."""
    data, within = result.data, np.isin(result.data.ages, ages)
    women = data.exposure[-1, within]
    weights = women if women.any() else np.ones(len(women))
    rates = result.asfr.isel(age=within)
    draws = xr.dot(rates, xr.DataArray(weights / weights.sum(), dims="age"))
    observed = ratio(data.births[-1, within].sum(), women.sum(), np.nan)
    return Series(pd.Series({data.years[-1]: float(observed)}), quantiles(draws))


def _fan_rows(columns: Iterable[tuple[pd.DataFrame, str]], years: list[int]) -> list[list[str]]:
    """A row a year, from each column's quantiles and the format of its numbers."""
    shown = [(Series.ahead(fan), form) for fan, form in columns]
    return [[str(year), *(_cell(one, year, form) for one, form in shown)] for year in years]


def _headline_header(result: Result) -> list[str]:
    cohort = featured_cohort(result)
    born = [] if cohort is None else [f"Children, women born in {cohort}"]
    return [*(f"TFR {year}" for year in landmark_years(result)), *born]


def _headline(result: Result, find: Callable[[str], Series]) -> list[str]:
    cohort = featured_cohort(result)
    born = [] if cohort is None else [_cell(find("completed_fertility"), cohort)]
    return [*(_cell(find("tfr"), year) for year in landmark_years(result)), *born]


def _model_row(result: Result, part: Result, name: str) -> list[str]:
    return [name, *_headline(result, partial(series, part))]


def _thinned(labels: Sequence[int] | pd.Index, always: Iterable[int | None]) -> list[int]:
    """Every fifth year or cohort, the last, and `always`."""
    kept = {*always, labels[-1]}
    return [label for label in labels if label % 5 == 0 or label in kept]


def _label(shown: Series, at: int) -> str:
    status = "observed" if at in shown.observed.index else shown.status.get(at)
    return f"{at}, {status}" if status else str(at)


def _cell(shown: Series, at: int, form: str = ".2f") -> str:
    if at in shown.observed.index:
        return number(shown.observed[at], form)
    if at not in shown.forecast.index or np.isnan(shown.forecast["q50"][at]):
        return MISSING
    low, middle, high = shown.forecast.loc[at, INNER]
    return wording.with_interval(low, middle, high, form)


def _spread(shown: Series, at: int) -> list[str]:
    """The median, the 80% interval and the 95% interval."""
    if at in shown.observed.index:
        return [number(shown.observed[at]), "", ""]
    lowest, low, middle, high, highest = map(number, shown.forecast.loc[at])
    return [middle, f"{low}–{high}", f"{lowest}–{highest}"]


def _sketches(fit: Fit, parameter: str) -> list[list[str]]:
    """A parameter's densities in boxes of 100 by 20, on one horizontal scale."""
    rows = [curves for _, *curves in densities(fit, parameter)]
    ends = [x[end] for curves in rows for x, _ in curves for end in (0, -1)]

    def points(x: np.ndarray, height: np.ndarray) -> str:
        across = np.interp(x, [min(ends), max(ends)], [0, 100])
        return " ".join(f"{a:.1f},{19 - 17 * b:.1f}" for a, b in zip(across, height, strict=True))

    return [[points(*curve) for curve in curves] for curves in rows]


def _form_for(width: float) -> str:
    """Enough decimals to show an interval of this width to two figures."""
    return f".{int(np.clip(1 - np.floor(np.log10(max(width, 1e-6))), 0, 6))}f"
