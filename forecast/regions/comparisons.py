"""Setting regions against each other: groups, probabilities and ranks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.regions.fitted import FittedRegions
from forecast.regions.territory.names import listed
from forecast.results.result import Result
from forecast.scenarios import Event, questions
from forecast.scenarios.answers import Probability
from forecast.summaries import FAN, SAMPLE, summarise

_AT_EACH_END = 12  # of a long ranking, in print


def checked_groups(
    groups: Mapping[str, Sequence[str]], regions: Sequence[str], whole: str
) -> dict[str, tuple[str, ...]]:
    """Groups whose names are free, and which each hold some of the regions once."""
    example = f"Give names of regions, such as {list(regions[:2])}."
    if not isinstance(groups, Mapping):
        raise InputError("groups", "they are not a mapping from names to regions", example)
    checked = {}
    for name, given in groups.items():
        place = f"group {name!r}" if name else "group"
        if not isinstance(name, str) or name in (*regions, whole):
            raise InputError(place, "its name is taken, or is not text", "Give it another.")
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        checked[name] = members = tuple(given) if is_list else ()
        if not members:
            raise InputError(place, f"{given!r} is not a list of regions", example)
        for member in members:
            if member not in regions:
                mend = f"Use {listed(list(regions), 60)}."
                raise InputError(place, f"there is no region {member!r}", mend)
            if members.count(member) > 1:
                raise InputError(place, f"it has {member} twice", "Name each region once.")
    return checked


def probability_above(
    first: Result, second: Result, year: int | tuple[int, int] | None, when: str
) -> Probability:
    """The share of the draws in which the first TFR is above the second."""
    if not first.tfr.coords.equals(second.tfr.coords):
        cause = f"{first.data.name} and {second.data.name} do not have the same draws and years"
        raise InputError("probability_above", cause, "Take both from the same regions' results.")
    years = first.tfr["year"].values
    span = (int(years[0]), int(years[-1])) if year is None else year
    event = Event("tfr", above=0, year=span, when=when)
    lead: Any = SimpleNamespace(tfr=first.tfr - second.tfr, population=None, draws=first.draws)
    time = str(event).partition("above 0 ")[2]
    words = f"TFR of {first.data.title} above that of {second.data.title} {time}"
    return replace(questions.probability(lead, event), event=words)


def ranking(tfr: xr.DataArray, total: xr.DataArray, year: int | None) -> pd.DataFrame:
    """`RegionResults.ranking`, from the draws of the regions' TFR and of the whole's."""
    years = tfr["year"].values
    year = int(years[-1]) if year is None else year
    if year not in years.tolist():
        mend = f"Choose one from {years[0]} to {years[-1]}."
        raise InputError(f"year {year!r}", "it is not a forecast year", mend)
    own = tfr.sel(year=year, drop=True).transpose(*SAMPLE, "region")
    table = summarise(own).rename(columns={"region": "population"})
    table.insert(1, "year", year)
    ranks = (-own.values).argsort(axis=-1).argsort(axis=-1) + 1
    for name, level in {"rank_q10": 0.1, "rank_q50": 0.5, "rank_q90": 0.9}.items():
        table[name] = np.quantile(ranks, level, axis=(0, 1), method="inverted_cdf")
    ratios = own / total.sel(year=year, drop=True)
    table = table.join(summarise(ratios)[list(FAN)].add_prefix("ratio_"))
    table["above_total"] = (own > total.sel(year=year, drop=True)).mean(SAMPLE).values
    return table.sort_values("q50", ascending=False, kind="stable", ignore_index=True)


def as_text(fits: FittedRegions, total: Result, ranked: pd.DataFrame) -> str:
    """What was forecast, and the whole and the regions in the last year."""
    years, whole = total.tfr["year"].values, total.data
    lines = [
        f"{whole.title}: forecast of {len(fits.regions)} regions for {years[0]}-{years[-1]}",
        f"{total.fit.model.capitalize()} model of the whole, {total.tfr[..., 0].size:,} draws, "
        f"seed {total.fit.seed}, {fits.convergence!r}",
    ]
    if not fits.convergence.converged:
        lines.append(f"Do not rely on the intervals yet. {fits.convergence.advice}")
    lines += [*cautions(fits), *fits.notes]
    if total.latest is not None:
        lines.append(f"The whole is brought up to date with {total.latest.description}")
        lines += [f"Warning: {warning}" for warning in total.latest.warnings]
    lines += [f"The whole is centred on {total.target.description}"] if total.target else []
    lines += [f"What if: {total.what_if}"] if total.what_if else []
    observed = {data.title: data.tfr[-1] for data in (whole, *fits.regions.values())}
    rows = [(whole.title, *np.quantile(total.tfr[..., -1], [0.1, 0.5, 0.9]))]
    rows += ranked[["population", "q10", "q50", "q90"]].itertuples(index=False)
    width = max(map(len, observed))
    table = [
        f"{name:{width}}{observed[name]:11.2f}{middle:11.2f}   {low:.2f} to {high:.2f}"
        for name, low, middle, high in rows
    ]
    if (hidden := len(ranked) - 2 * _AT_EACH_END) > 1:
        table[1 + _AT_EACH_END : -_AT_EACH_END] = [f"({hidden} more)"]
    header = f"{'':{width}}   TFR {whole.years[-1]}   TFR {years[-1]}   80% interval"
    return "\n".join([*lines, "", header, *table])


def cautions(fits: FittedRegions) -> list[str]:
    """What looks wrong in the data, each once, with where it was found."""
    found = said_of(fits, lambda data: data.warnings)
    return [f"Warning ({listed(names, 3)}): {warning}" for warning, names in found.items()]


def said_of(
    fits: FittedRegions, sentences: Callable[[FertilityData], Iterable[str]]
) -> dict[str, list[str]]:
    """Each of the `sentences` of the whole's and the regions' data, with whose it is."""
    found: dict[str, list[str]] = {}
    for data in (fits.total.data, *fits.regions.values()):
        for sentence in sentences(data):
            found.setdefault(sentence, []).append(data.name)
    return found
