"""A result in a few lines, for a terminal or a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr

from forecast.latest.totals import FORECAST, Latest
from forecast.population.results import PopulationProjection
from forecast.results.fitted import Fitted
from forecast.results.influence import binding_limits, reach
from forecast.scenarios.answers import Answers
from forecast.scenarios.targets import Target
from forecast.summaries import QUANTILES

_HEADER = ("", "median", "80% interval", "95% interval")
WIDTH = 100


class Shown(Protocol):
    """What an overview takes from a result."""

    @property
    def fit(self) -> Fitted: ...
    @property
    def draws(self) -> xr.Dataset: ...
    @property
    def target(self) -> Target | None: ...
    @property
    def what_if(self) -> str | None: ...
    @property
    def condition(self) -> str | None: ...
    @property
    def answers(self) -> Answers: ...
    @property
    def population(self) -> PopulationProjection | None: ...
    @property
    def latest(self) -> Latest | None: ...
    @property
    def tfr(self) -> xr.DataArray: ...
    @property
    def mean_age(self) -> xr.DataArray: ...
    @property
    def completed_fertility(self) -> xr.DataArray: ...
    @property
    def childlessness(self) -> xr.DataArray: ...


class _Overview(NamedTuple):
    heading: list[str]
    rows: list[tuple[str, ...]]
    sections: dict[str, list[str]]


def as_text(result: Shown) -> str:
    """What was forecast, the main figures with their intervals, and any answers."""
    heading, rows, sections = _overview(result)
    lines = [*heading, "", *aligned([_HEADER, *rows])]
    for title, items in sections.items():
        lines += ["", title]
        lines += [
            textwrap.fill(item, WIDTH, initial_indent="  ", subsequent_indent="    ")
            for item in items
        ]
    return "\n".join(lines)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table's lines, with its first column to the left and the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    cells = ([row[0].ljust(first), *map(str.rjust, row[1:], others)] for row in rows)
    return ["   ".join(row).rstrip() for row in cells]


def as_html(result: Shown) -> str:
    """The same as `as_text`, with a real table."""
    heading, rows, sections = _overview(result)

    def each(tag: str, texts: tuple[str, ...] | list[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{each('th', row[:1])}{each('td', row[1:])}</tr>" for row in rows)
    lists = "".join(
        f"<p>{each('b', [title])}</p><ul>{each('li', items)}</ul>"
        for title, items in sections.items()
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{each("b", heading[:1])}</p>'
        f"{each('p', heading[1:])}<table><thead><tr>{each('th', _HEADER)}</tr></thead>"
        f"<tbody>{body}</tbody></table>{lists}</div>"
    )


def _overview(result: Shown) -> _Overview:
    fit, years, count = result.fit, result.tfr["year"].values, result.tfr[..., 0].size
    heading = [
        f"{result.fit.data.title}: forecast for {years[0]}-{years[-1]}",
        f"{fit.model.capitalize()} model, {count:,} draw{'s' * (count > 1)}, seed {fit.seed}, "
        f"{fit.convergence!r}",
    ]
    if not fit.convergence.converged:
        heading.append(f"Do not rely on the intervals yet. {fit.convergence.advice}")
    heading += [
        f"Warning: {warning}"
        for warning in (*fit.data.warnings, *fit.warnings, *binding_limits(result.draws))
    ]
    if result.latest is not None:
        heading.append(f"Brought up to date with {result.latest.description}")
        heading += [f"Warning: {warning}" for warning in result.latest.warnings]
    if result.population is not None:
        heading += [f"Warning: {warning}" for warning in result.population.warnings]
    if result.target:
        heading.append(f"{result.target!r}. This is not the package's own forecast.")
    if result.what_if:
        heading.append(f"What if: {result.what_if}")
    if result.condition:
        heading.append(f"Given that: {result.condition}")
    return _Overview(heading, _rows(result), _sections(result))


def _rows(result: Shown) -> list[tuple[str, ...]]:
    data, years = result.fit.data, result.tfr["year"].values
    rows: list[tuple[str, ...]] = [
        (f"TFR {data.years[-1]}, observed", f"{data.tfr[-1]:.2f}", "", "")
    ]
    status = {year: result.latest.status(year) if result.latest else FORECAST for year in years}
    known = [year for year in years if status[year] != FORECAST]
    ahead = years[len(known) :].tolist()
    for year in known[-3:]:
        rows.append(_row(f"TFR {year}, {status[year]}", result.tfr.sel(year=year), ".2f"))
    for year in dict.fromkeys([*ahead[:1], *ahead[:10][-1:], *ahead[-1:]]):
        rows.append(_row(f"TFR {year}", result.tfr.sel(year=year), ".2f"))
    if not data.has_ages:
        return rows
    rows.append(_row(f"Mean age at birth {years[-1]}", result.mean_age[..., -1], ".1f"))
    if (cohorts := result.completed_fertility["cohort"].values).size:
        born = f"cohort {cohorts[-1]}"
        rows.append(_row(f"Children per woman, {born}", result.completed_fertility[..., -1], ".2f"))
        if data.has_orders:
            rows.append(_row(f"Childless, {born}", result.childlessness[..., -1], ".0%"))
    if (people := result.population) is not None:
        born, all_ages = (
            ("Girls born", "Females") if people.women_only else ("Births", "Population")
        )
        rows.append(_row(f"{born} {years[-1]}", people.births[..., -1], ",.0f"))
        rows.append(_row(f"{all_ages}, 1 January {years[-1] + 1}", people.total[..., -1], ",.0f"))
        if people.fits:
            for lives in people.life_expectancy[:, :, -1].transpose("sex", ...):
                rows.append(
                    _row(f"Life expectancy {years[-1]}, {lives['sex'].item()}s", lives, ".1f")
                )
    return rows


def _row(label: str, draws: xr.DataArray, form: str) -> tuple[str, ...]:
    lowest, low, middle, high, highest = (
        format(value, form) for value in np.nanquantile(draws, QUANTILES)
    )
    if draws.size == 1:
        return label, middle, "", ""
    return label, middle, f"{low} to {high}", f"{lowest} to {highest}"


def _sections(result: Shown) -> dict[str, list[str]]:
    answers, people = result.answers, result.population
    scenarios = []
    for name, scenario in answers.scenarios.items():
        _, middle, interval, _ = _row(name, scenario.tfr[..., -1], ".2f")
        scenarios.append(
            f"{name}: {middle} ({interval}); {scenario.kind}, {scenario.model} model, "
            f"{scenario.draws:,} draws{', which are few' if scenario.warning else ''}"
        )
    sections = {
        "Probabilities, ± their Monte Carlo error": [
            f"{name}: {found.text}" for name, found in answers.probabilities.items()
        ],
        f"Scenarios: TFR in {int(result.tfr['year'][-1])}, median (80% interval)": scenarios,
        "Other TFR paths": [f"{name}: {path!r}" for name, path in answers.paths.items()],
        "Priors": [] if result.target else reach(result.fit, result.draws),
        "Later figures": [] if result.latest is None else list(result.latest.notes),
        "Left out of the ensemble": list(result.fit.left_out.values()),
        "Population projection": [] if people is None else [people.uncertainty],
    }
    return {title: items for title, items in sections.items() if items}
