"""Fitting Lutz's logit models of age, marital duration and time since the last birth."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.histories.individuals.columns import Chosen
from forecast.histories.individuals.opening import RecordFile, open_records
from forecast.histories.individuals.reading import Choices, from_files
from forecast.histories.individuals.records import BirthHistories
from forecast.histories.lutz.counts import (
    DIMENSIONS,
    OPEN_FROM,
    Counts,
    at_parity,
    count_histories,
    holds_counts,
    read_counts,
)
from forecast.histories.lutz.results import DimensionsFit, LogitModel
from forecast.models.histories.dimensions import LogitLikelihood
from forecast.models.histories.laplace import Regression, Sampling, find_mode

# The prior standard deviation of the change in log odds from one year of a clock to the next.
STEP_SD = {"age": 0.5, "marital_duration": 0.5, "interval": 1.0}
PRIOR_CONSTANT = (-2.5, 3.0)
# Priors this many times wider leave the maximum of the likelihood, which deviances need.
FLAT = 1000.0


def dimensions(
    source: BirthHistories | FilePath | pd.DataFrame,
    *,
    parity: int | str | None = None,
    since: int | None = None,
    until: int | None = None,
    sex: str | None = None,
    columns: Chosen | None = None,
    method: str = "laplace",
    prior_scale: float = 1.0,
    draws: int = 1000,
    seed: int = 1,
) -> DimensionsFit:
    """The chance of a birth in a year, by age, marital duration and years since the last birth.

        logit p = constant + A(age) + M(marital duration) + I(interval)

    with an effect for each whole year of each clock on 1 January. Each dimension is fitted alone,
    in pairs and all three together, as far as the data have them. Models with marital duration
    are of the married, and those with the interval are of parents. Lutz, "The demographic
    dimensions of fertility in Finland 1984".

    Args:
        source: Histories, or a file or DataFrame of histories or counts. Counts have the columns
            `exposed`, `births`, any of `age`, `marital_duration` and `interval`, and optionally
            `parity`, `sex` and `year`.
        parity: Only those at this parity on 1 January, such as 1 or "3+".
        since: The first year; for histories, by default four years before the last.
        until: The last year; by default the last that is observed to its end.
        sex: "women" or "men", for a file that has both.
        columns: A file's headers by role, where they are not the usual ones.
        method: "laplace" (the mode and a normal approximation) or "nuts".
        prior_scale: Multiplies the priors' standard deviations; 1000 gives maximum likelihood.
        draws: Draws in each of four chains.
        seed: The same seed gives the same draws.
    """
    sampling = Sampling(method, draws, seed)
    if not isinstance(source, BirthHistories):
        choices = Choices(columns=columns, sex=sex)
        counts = load_counts(open_records(source), None, choices, since=since, until=until)
    elif sex in (None, source.sex):
        counts = count_histories(source, since, until)
    else:
        raise InputError(source.name, f"these are {source.sex}", f"Read the file with sex={sex!r}.")
    return fit_counts(at_parity(counts, parity), sampling, prior_scale=prior_scale)


def load_counts(
    file: RecordFile,
    people: RecordFile | None,
    choices: Choices,
    *,
    since: int | None,
    until: int | None,
) -> Counts:
    """The counts in a table, whether it holds counts or histories."""
    if people is None and holds_counts(file.headers, choices.columns):
        cells = file.load(file.headers)
        return read_counts(
            cells, columns=choices.columns, sex=choices.sex, since=since, until=until
        )
    return count_histories(from_files(file, people, choices), since, until)


def fit_counts(counts: Counts, sampling: Sampling, *, prior_scale: float = 1.0) -> DimensionsFit:
    """Every model that the cells allow, with the test of each of its dimensions."""
    if not 0.01 <= prior_scale <= FLAT:
        raise InputError("prior_scale", f"{prior_scale} is out of range", "Give 0.01 to 1000.")
    table = counts.table
    given = [name for name in DIMENSIONS if name in table]

    @cache
    def deviance(used: tuple[str, ...], needed: tuple[str, ...]) -> tuple[float, int]:
        cells = table.dropna(subset=list(needed))
        likelihood, regression = _regression(cells, _bases(cells, used), FLAT)
        free = len(cells) - int(np.linalg.matrix_rank(likelihood.design))
        return likelihood.deviance(find_mode(regression).coefficients), free

    models, tests, skipped = {}, [], []
    for used in (each for size in (1, 2, 3) for each in combinations(given, size)):
        name, needed = "+".join(used), tuple(each for each in used if each in OPEN_FROM)
        cells = table.dropna(subset=list(needed))
        if cells["births"].sum() == 0 or any(cells[each].nunique() < 2 for each in used):
            skipped.append(name)
            continue
        bases = _bases(cells, used)
        likelihood, regression = _regression(cells, bases, prior_scale)
        coefficients, stats = sampling.draw(regression, find_mode(regression))
        population = _population(counts.sex, needed)
        models[name] = LogitModel(
            name, population, cells, bases, likelihood, coefficients, stats, sampling.seed
        )
        for dropped in used:
            full = deviance(used, needed)
            reduced = deviance(tuple(each for each in used if each != dropped), needed)
            gain, more = max(reduced[0] - full[0], 0), reduced[1] - full[1]
            p_value = chdtrc(more, gain) if more else np.nan
            tests.append((name, population, *full, dropped, gain, more, p_value))
    if not models:
        raise InputError(
            counts.title,
            "there are no births, or no dimension with two or more values",
            "Choose more years or parities.",
        )
    names = ["model", "population", "deviance", "df", "dimension", "change", "change_df", "p_value"]
    return DimensionsFit(
        title=counts.title,
        simulated=counts.simulated,
        sex=counts.sex,
        counts=table,
        tests=pd.DataFrame(tests, columns=names),
        notes=(*counts.notes, *_notes(table, given, skipped)),
        _models=models,
    )


def _bases(cells: pd.DataFrame, used: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    """For each dimension, the matrix (level, step) from steps between neighbours to effects.

    The effects average 0 over the births, so the constant is the log odds of a typical cell.
    """
    bases = {}
    for name in used:
        births = cells.groupby(name)["births"].sum()
        climbed = np.tri(len(births), len(births) - 1, k=-1)
        centred = climbed - np.average(climbed, axis=0, weights=births)
        bases[name] = pd.DataFrame(centred, births.index.astype(int))
    return bases


def _regression(
    cells: pd.DataFrame, bases: dict[str, pd.DataFrame], prior_scale: float
) -> tuple[LogitLikelihood, Regression]:
    """A random walk over each dimension's levels holds a level without births near the next."""
    columns = [basis.loc[cells[name].astype(int)].to_numpy() for name, basis in bases.items()]
    design = np.hstack([np.ones((len(cells), 1)), *columns])
    steps = [STEP_SD[name] * np.sqrt(np.diff(basis.index)) for name, basis in bases.items()]
    sd: Array = np.concatenate([[PRIOR_CONSTANT[1]], *steps])
    mean = np.append(PRIOR_CONSTANT[0], np.zeros(len(sd) - 1))
    likelihood = LogitLikelihood(design, cells["exposed"].to_numpy(), cells["births"].to_numpy())
    return likelihood, Regression(likelihood, mean, sd * prior_scale)


def _population(sex: str, needed: tuple[str, ...]) -> str:
    who = {"women": "mothers", "men": "fathers"}[sex] if "interval" in needed else sex
    return f"{'married' if 'marital_duration' in needed else 'all'} {who}"


def _notes(table: pd.DataFrame, given: list[str], skipped: list[str]) -> list[str]:
    notes = []
    if missing := [name for name in DIMENSIONS if name not in given]:
        notes.append(f"The data do not give {' or '.join(missing)}, so no model has it.")
    if skipped:
        notes.append(f"Not fitted, for lack of births or of variation: {', '.join(skipped)}.")
    for name in given:
        births = table.groupby(name)["births"].sum()
        if empty := [f"{level:.0f}" for level in births.index[births == 0]]:
            notes.append(
                f"There are no births at {name} {', '.join(empty)}. The prior holds those effects "
                "near their neighbours'."
            )
        if births.index.max() == OPEN_FROM.get(name):
            notes.append(f"The {name} {OPEN_FROM[name]} takes in all longer ones.")
    return notes
