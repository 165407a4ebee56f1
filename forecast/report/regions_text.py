"""The sentences and tables of the regions' report."""

from dataclasses import dataclass

import numpy as np

from forecast.charts.parts import wording
from forecast.charts.parts.series import landmark_years
from forecast.charts.parts.wording import LIKELY, number, span
from forecast.charts.regions import region_series
from forecast.regions import comparisons
from forecast.regions.results import RegionResults
from forecast.regions.territory.names import listed
from forecast.report import findings
from forecast.report.tables import INTERVALS, Table

_MOST_CHANGED = 10


@dataclass(frozen=True)
class Rank:
    """A row of the ranking. `bar` has the five quantiles of its ratio, from 0 to 100 across."""

    cells: list[str]
    bar: list[str]


def cautions(results: RegionResults) -> list[str]:
    """What a reader must know before any figure."""
    fits, total = results.fits, results.total
    said = comparisons.cautions(fits)
    said += [one for one in findings.cautions(total) if one not in total.data.warnings]
    said += findings.people_cautions(total)
    if not fits._convergence.converged:
        said.append(
            "The sampler of the regions' model has not converged, so do not rely on these figures. "
            + fits._convergence.advice
        )
    return said


def main_findings(results: RegionResults, ranked: list[str], year: int) -> list[str]:
    """What a reader should take away. `ranked` has the regions by their TFR in `year`."""
    table = results.ranking(year).set_axis(ranked)
    high, low = (
        f"{row.name}, at {row.q50:.2f} (80% interval {span(row.q10, row.q90)})"
        for row in (table.iloc[0], table.iloc[-1])
    )
    lead = float((results._tfr_of(ranked[0]) > results._tfr_of(ranked[-1])).sel(year=year).mean())
    of_whole = findings.findings(results.total)[: 2 if results.total.latest else 1]
    said = [
        " ".join([f"{results.total.data.name}.", *of_whole]),
        f"In {year} the median TFR is highest in {high}, and lowest in {low}. The regions rise and "
        f"fall together, so the chance that the first is then above the second is "
        f"{wording.chance(lead)}.",
    ]
    sides = {"above": table["above_total"], "below": 1 - table["above_total"]}
    sure = {side: list(chance.index[chance >= LIKELY]) for side, chance in sides.items()}
    parts = [f"{side} the whole's in {listed(names)}" for side, names in sure.items() if names]
    if parts:
        said.append(
            f"With a chance of {LIKELY:.0%} or more, the TFR of {year} is {'; and '.join(parts)}."
        )
    else:
        said.append(
            f"No region has a {LIKELY:.0%} chance to be above or below the whole in {year}."
        )
    parameters = results.fits.parameters.set_index(["parameter", "component"])
    left = parameters.loc[("departure_persistence", "level"), ["q025", "q50", "q975"]] ** 10
    said.append(
        f"Of a region's departure from the whole's level, about {left['q50']:.0%} is left ten "
        f"years on (95% interval {span(left['q025'], left['q975'], '.0%')})."
    )
    return said


def rings(results: RegionResults) -> str:
    """What follows the key of the regions' charts, where later figures are marked in them."""
    latest = results.total.latest
    return f" Rings: estimated from the whole's figures, {latest.description}." if latest else ""


def ranks(results: RegionResults, year: int) -> tuple[list[Rank], str]:
    """The rows of the ranking, and where the whole lies across their bars."""
    table = results.ranking(year)
    ratios = table.filter(like="ratio_").to_numpy()
    least, most = min(np.nanmin(ratios), 1), max(np.nanmax(ratios), 1)

    def across(value: float) -> str:
        return f"{2 + 96 * (value - least) / (most - least):.1f}"

    rows = [
        Rank(
            [
                f"{row.q50:.2f} ({span(row.q10, row.q90)})",
                f"{row.rank_q50} ({span(row.rank_q10, row.rank_q90, '.0f')})",
                wording.short_chance(row.above_total),
                f"{row.ratio_q50:.0%} ({span(row.ratio_q10, row.ratio_q90, '.0%')})",
            ],
            list(map(across, quantiles)),
        )
        for row, quantiles in zip(table.itertuples(), ratios, strict=True)
    ]
    return rows, across(1)


def pooling_table(results: RegionResults) -> Table:
    """The regions whose fitted level lies furthest from the one that they last showed."""
    fits = results.fits
    table = fits.departures[fits.departures["measure"] == "level"].set_axis(list(fits.regions))
    changes = (table["q50"] - table["observed"]).abs().sort_values(ascending=False, kind="stable")
    year, tfr = fits.total.data.years[-1], fits.total.data.tfr[-1]
    rows = [
        [
            name,
            f"{fits.regions[name].births[-1].sum():,.0f}",
            number(tfr * row["observed"]),
            f"{tfr * row['q50']:.2f} ({span(tfr * row['q10'], tfr * row['q90'])})",
        ]
        for name, row in table.loc[changes.index[:_MOST_CHANGED]].iterrows()
    ]
    header = ["Region", f"Births in {year}", "Observed TFR", "Fitted TFR"]
    note = f"{INTERVALS} The whole had {tfr:.2f}."
    return Table(f"Where pooling changed the TFR of {year} most", header, rows, note)


def own_sentence(results: RegionResults, name: str) -> str:
    """A region's or a group's size, and its TFR now and ahead."""
    data, tfr = results._data_of(name), region_series(results, name, "tfr")
    ahead = " and ".join(
        f"{row['q50']:.2f} in {year} ({span(row['q10'], row['q90'])})"
        for year, row in tfr.forecast.loc[landmark_years(results.total)].iterrows()
    )
    members = (
        f"The sum of {listed(list(results.groups[name]), 30)}. " if name in results.groups else ""
    )
    return (
        f"{members}In {data.years[-1]} it had {data.births[-1].sum():,.0f} births, and a TFR of "
        f"{tfr.observed.iloc[-1]:.2f}. The median forecast, with its 80% interval, is {ahead}."
    )


def parameter_table(results: RegionResults) -> Table:
    """What the regions' model assumed and learnt, a column for each curve."""
    table = results.fits.parameters
    components = [one for one in table["component"].unique() if one]
    rows, details = [], []
    for name, own in table.groupby("parameter", sort=False):
        priors = dict.fromkeys(
            span(low, high, ".3g") for low, high in own[["prior_low", "prior_high"]].values
        )
        medians = [number(value, ".3f") for value in own["q50"]]
        rows.append([name, "; ".join(priors), *(medians * len(components))[: len(components)]])
        details.append(own["meaning"].iloc[0])
    header = ["Parameter", "Prior 95%", *map(str.capitalize, components)]
    return Table("The regions' model: priors and posterior medians", header, rows, details=details)


def notes(results: RegionResults) -> list[str]:
    """All that was assumed about the data, each once, with the regions that it concerns."""
    found = comparisons.said_of(results.fits, lambda data: data.notes)
    read = [
        note if len(names) >= len(results) else f"{listed(names, 3)}: {note}"
        for note, names in found.items()
    ]
    people = results.total.population
    return [*results.fits.notes, *read, *((people.uncertainty, *people.notes) if people else ())]
