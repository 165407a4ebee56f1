"""A result as files for other programs: quantiles, whole trajectories and bayesPop's inputs."""

import json
from collections.abc import Iterator, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from forecast.arrays import Array, chains_end_to_end, ratio
from forecast.errors import InputError
from forecast.files import FilePath, write_csv, write_csvs, writing_all, writing_csv
from forecast.population.results import FURTHER_MEASURES, OF_FORECAST_MORTALITY, POPULATION_MEASURES
from forecast.results.measures import MEASURES, measures_of
from forecast.results.result import Result
from forecast.results.variants import VARIANT_TABLES, variant_tables
from forecast.scenarios.targets import with_target
from forecast.summaries import QUANTILES, SAMPLE, summarise

BAYESPOP_AGES = np.arange(10, 55)
_WPP_YEAR = 2024  # the UN's revision that gives bayesPop its other annual inputs
# Every table that `write_tables` may write.
TABLES = (
    *(name for name in MEASURES if name != "intensities"),
    *("latest", "probabilities", "tfr_paths", "scenarios_tfr", "scenarios_completed_fertility"),
    *(
        f"population_{measure}"
        for measure in (
            *POPULATION_MEASURES,
            *FURTHER_MEASURES,
            *OF_FORECAST_MORTALITY,
            "uncertainty",
        )
    ),
    "target",
    *VARIANT_TABLES,
)

_LABELS = ("year", "cohort", "age", "order", "parity")
_BLOCK = 100  # trajectories written at a time


def write_tables(result: Result, folder: FilePath) -> list[Path]:
    """Write a CSV table of means and quantiles for each measure, answer and population figure."""
    tables = {name: result.summary(name) for name in measures_of(result.data) if name in TABLES}
    tables |= answer_tables(result)
    for measure in result.population._measures if result.population else ():
        if (draws := getattr(result.population, measure)).size:
            tables[f"population_{measure}"] = with_target(summarise(draws), result.target)
    if result.population and (shares := result.population.uncertainty_shares) is not None:
        tables["population_uncertainty"] = shares.to_dataframe().reset_index()
    if (latest := result.latest) is not None:
        if result.population:
            tables["population_births"] = latest.with_status(tables["population_births"])
        if len(latest.totals):
            tables["latest"] = latest.totals
    return write_csvs(tables, folder)


def answer_tables(result: Result) -> dict[str, pd.DataFrame]:
    """The tables of whichever probabilities, paths, scenarios and target a result has."""
    answers, tables = result.answers, {}
    if answers.probabilities:
        tables["probabilities"] = answers.probability_table()
    if answers.paths:
        tables["tfr_paths"] = answers.path_table()
    for measure in _allowed(result, "tfr", "completed_fertility") if answers.scenarios else ():
        table = pd.concat(
            _labelled(summarise(getattr(one, measure)), name=name, kind=one.kind, model=one.model)
            for name, one in answers.scenarios.items()
        )
        latest = result.latest
        tables[f"scenarios_{measure}"] = table if latest is None else latest.with_status(table)
    tables = {name: with_target(table, result.target) for name, table in tables.items()}
    if result.target is not None:
        tables["target"] = result.target.to_frame()
    return tables | variant_tables(result)


def tidy_quantiles(result: Result, *, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
    """Every measure that the data allow in one long table, a row a quantile.

    The columns are `population, measure, year, cohort, age, order, parity, quantile, value`. A
    label that a measure does not have is empty. With `latest`, `status` follows them.
    """
    levels = list(dict.fromkeys(quantiles))
    parts = []
    for measure in measures_of(result.data):
        wide = result.summary(measure, quantiles=levels).drop(
            columns=["mean", "centred_on"], errors="ignore"
        )
        labels = [label for label in (*_LABELS, "status") if label in wide]
        long = wide.loc[wide.index.repeat(len(levels)), labels].assign(
            quantile=np.tile(levels, len(wide)), value=wide.drop(columns=labels).to_numpy().ravel()
        )
        parts.append(_labelled(long, population=result.data.title, measure=measure))
    columns = ["population", "measure", *_LABELS, "quantile", "value"]
    columns += [] if result.latest is None else ["status"]
    table = pd.concat(parts, ignore_index=True).reindex(columns=columns)
    return with_target(table.astype(dict.fromkeys(_LABELS, "Int64")), result.target)


def write_quantiles(
    result: Result, folder: FilePath, *, quantiles: Sequence[float] = QUANTILES
) -> list[Path]:
    """Write `tidy_quantiles` as quantiles.csv."""
    path = Path(folder, "quantiles.csv")
    write_csv(tidy_quantiles(result, quantiles=quantiles), path)
    return [path]


def write_trajectories(result: Result, folder: FilePath, *, count: int | None = None) -> list[Path]:
    """Write each draw's rates by year and age, its TFR and its completed fertility.

    The files are trajectories_asfr.csv, trajectories_tfr.csv and
    trajectories_completed_fertility.csv. A `trajectory` is the same draw in all of them, and in
    `write_bayespop`. The draws are shuffled by the forecast's seed, so that the first few, or
    every nth, are a fair sample. `count` takes the first so many.
    """
    chosen, paths = _chosen(result, count), []
    with writing_all():
        for measure in _allowed(result, "asfr", "tfr", "completed_fertility"):
            paths.append(Path(folder, f"trajectories_{measure}.csv"))
            with writing_csv(paths[-1]) as add:
                for block in _blocks(getattr(result, measure), chosen):
                    add(with_target(block, result.target))
    return paths


def write_bayespop(
    result: Result, folder: FilePath, *, location: int, count: int | None = None
) -> list[Path]:
    """Write the inputs `tfr.file` and `pasfr` of bayesPop's `pop.predict(annual = TRUE)`.

    bayespop_tfr.csv has `LocID,Year,Trajectory,TF`. bayespop_pasfr.txt is tab-separated, with a
    row for each age from 10 to 54 and a column a year: the percentage of the year's fertility at
    that age, averaged over the trajectories. Both start with the observed years.

    Args:
        result: The forecast.
        folder: Where to write.
        location: The population's code in bayesPop: the UN's, such as 752 for Sweden.
        count: As in `write_trajectories`.
    """
    if isinstance(location, bool) or not isinstance(location, Integral) or location < 0:
        mend = "Give the UN's numeric code, such as 752 for Sweden."
        raise InputError("location", f"{location!r} is not a code", mend)
    data, chosen = result.data, _chosen(result, count)
    observed, future = data.rates.sum(axis=-1), _flat(result.asfr)[chosen]
    years = np.concatenate([data.years, result.asfr["year"]])
    tfr = np.hstack([np.tile(observed.sum(axis=-1), (len(chosen), 1)), future.sum(axis=-1)])
    trajectories = {
        "LocID": location,
        "Year": np.tile(years, len(chosen)),
        "Trajectory": np.repeat(np.arange(1, len(chosen) + 1), len(years)),
        "TF": tfr.ravel(),
    }
    shares = _shares(np.vstack([observed, _shares(future).mean(axis=0)]))
    if (barren := years[~shares.any(axis=-1)]).size:
        raise InputError(
            f"{data.title}, year {barren[0]}",
            "there are no births, so there is no age pattern for bayesPop",
            "Start the data after that year, with --since.",
        )
    # Births before 10 or after 54 count at those ages, so that each year adds up to 100.
    within = np.clip(data.ages, *BAYESPOP_AGES[[0, -1]])[:, None] == BAYESPOP_AGES
    percent = pd.DataFrame(100 * (shares @ within).T, columns=years.astype(str))
    paths = [Path(folder, "bayespop_tfr.csv"), Path(folder, "bayespop_pasfr.txt")]
    patterns = _labelled(percent, country_code=location, age=BAYESPOP_AGES)
    with writing_all():
        write_csv(pd.DataFrame(trajectories), paths[0])
        write_csv(patterns, paths[1], separator="\t")
    return paths


def bayespop_call(
    result: Result, paths: Sequence[Path], *, location: int, count: int | None = None
) -> str:
    """The R call that fits the files at `paths`, which `write_bayespop` wrote."""
    tfr, pasfr = (json.dumps(path.absolute().as_posix(), ensure_ascii=False) for path in paths)
    first, last = result.draws["year"].values[[0, -1]]
    return (
        "bayesPop::pop.predict(\n"
        f"  countries = {location}, annual = TRUE, wpp.year = {_WPP_YEAR},\n"
        f"  present.year = {first - 1}, end.year = {last}, "
        f"nr.traj = {len(_chosen(result, count))}, fixed.pasfr = TRUE,\n"
        f"  inputs = list(\n    tfr.file = {tfr},\n    pasfr = {pasfr}\n  )\n)"
    )


def _allowed(result: Result, *measures: str) -> list[str]:
    return [name for name in measures if name in measures_of(result.data)]


def _shares(rates: Array) -> Array:
    return ratio(rates, rates.sum(axis=-1, keepdims=True))


def _labelled(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def _flat(draws: xr.DataArray) -> Array:
    return chains_end_to_end(draws.transpose(*SAMPLE, ...).values)


def _chosen(result: Result, count: int | None) -> Array:
    """In random order, since every nth draw of an ensemble could come from one model alone."""
    total = result.draws.sizes["chain"] * result.draws.sizes["draw"]
    if count is not None and not (isinstance(count, Integral) and 1 <= count <= total):
        mend = f"Give a whole number from 1 to {total:,}."
        raise InputError("count", f"there are {total:,} trajectories, not {count!r}", mend)
    return np.random.default_rng(result.fit.seed).permutation(total)[:count]


def _blocks(draws: xr.DataArray, chosen: Array) -> Iterator[pd.DataFrame]:
    values, dims = _flat(draws), draws.dims[2:]
    for first in range(0, len(chosen), _BLOCK):
        some = chosen[first : first + _BLOCK]
        labels = [first + 1 + np.arange(len(some)), *(draws[dim].values for dim in dims)]
        cells = pd.MultiIndex.from_product(labels, names=["trajectory", *dims])
        yield pd.DataFrame({draws.name: values[some].ravel()}, cells).reset_index()
