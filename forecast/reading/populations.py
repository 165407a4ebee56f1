"""From sources to one `FertilityData` for each population."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from forecast.data import FertilityData, LaterYears
from forecast.errors import InputError
from forecast.reading.advice import with_advice
from forecast.reading.assembly import checks
from forecast.reading.assembly.later import later_years, with_later_years
from forecast.reading.assembly.population import assemble
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import Options, UnclearError, each
from forecast.reading.tables import hfd
from forecast.reading.tables.cells import DATAFRAME, Cells, Source, read_tables
from forecast.reading.tables.columns import find_column, listed
from forecast.reading.tables.headings import EXPOSURE, WOMEN
from forecast.reading.tables.labels import says_simulated
from forecast.reading.tables.meaning.explaining import find_label
from forecast.reading.tables.meaning.roles import without_codes
from forecast.reading.tables.measures import Measure
from forecast.reading.tables.quantities import find_measures

Loaded = list[list[Cells | NoTableError]]  # each source's tables
_UNNAMED, _WARNING = "", "Warning: "
_WHOLE = ("total", "all", "whole country", "nationwide", "national", "전국", "계")


@dataclass(eq=False)
class _Files:
    """The measures in all sources, under the label of their population."""

    measures: dict[str, list[Measure]] = field(default_factory=dict)
    with_births: dict[str, None] = field(default_factory=dict)
    from_hfd: set[str] = field(default_factory=set)
    skipped: list[NoTableError] = field(default_factory=list)

    def rows_of(self, label: str) -> int:
        return sum(len(measure.rows) for measure in self.measures[label])


def read(*sources: Source, population: str | None = None, **options: Any) -> FertilityData:
    """One population's births by year, completed age and any birth order, with its exposure.

    Tables are recognised by their content and may come in any order. Every assumption is in the
    result's `notes`, and what looks wrong in its `warnings`. The options are for what the content
    cannot tell.

    Args:
        *sources: Paths or DataFrames: files of the Human Fertility Database, or tables with
            births or rates and the women exposed, long or wide, as text, Excel, PC-Axis or
            JSON-stat, plain or packed.
        population: The name or code of the one to read, where the files have several.
        **options: Any of these.

            - `since`, `until`: the first and the last year of the data to use. An `until` after
              both the data and the current year is refused.
            - `name`: what to call the population.
            - `columns`: what columns hold, as `{"age": "Alter", "births_1": "Erste"}`.
            - `labels`: what labels mean, as `{"Primero": "1", "Mujeres": "female"}`.
            - `where`: the rows to keep, as `{"status": "final"}`; a value may be a list.
            - `sheet`, `encoding`, `decimal`: as in `read_cells`.
            - `unit`: of the births: "count", "per-woman", "per-100", "per-1000", "per-10000", or
              "components" of the TFR.
            - `age_definition`: "completed" years, or the age "reached" during the year.
            - `counted`: when the women were counted: "mid-year", "january" or "december".
            - `first_order`: the label of first births: 1, or 0 for previous children.
            - `missing`: "zero" counts every empty cell of births as zero.
            - `women`: the women at each single age, where the files have none.

    Raises:
        InputError: With the place, the cause and the mend.
    """
    chosen = Options.of({**options, "population": population})
    loaded = _load(sources, chosen)
    try:
        data = _only_population(loaded, chosen)
    except InputError as error:
        raise _advised(error, sources, loaded, chosen) from None
    check_until(chosen.until, [data], as_bound=True)
    return data


def read_populations(*sources: Source, **options: Any) -> dict[str, FertilityData | InputError]:
    """Every population under its label in the files: its data, or the error that it gave.

    The arguments are those of `read`. A fault of a whole file is raised. `until` is an upper
    bound, and may be any year.
    """
    chosen = Options.of(options)
    loaded = _load(sources, chosen)
    try:
        files = _read_files(loaded, chosen)
        labels = _labels(files, chosen)
    except InputError as error:
        raise _advised(error, sources, loaded, chosen) from None
    if chosen.name and len(labels) > 1:
        raise InputError("name", "there are several populations", "Choose one with --population.")
    found: dict[str, FertilityData | InputError] = {}
    has_data = False
    for label in labels:
        key = label or _name(files, label, chosen)
        try:
            if len(labels) > 1 and _UNNAMED in files.with_births:
                cause = "the births are of no named population, and the women are of several"
                raise InputError(_place(files), cause, "Choose the women's with --population.")
            found[key], has_data = _population(files, label, chosen), True
        except InputError as error:
            if label == labels[-1] and not has_data:  # A fault of all is explained once.
                own = replace(chosen, population=label) if len(labels) > 1 else chosen
                error = _advised(error, sources, loaded, own)
            named = error.place.startswith(_name(files, label, chosen)) or len(labels) == 1
            place = error.place if named else f"{key} in {error.place}"
            found[key] = InputError(place, error.cause, error.mend)
    return found


def check_until(
    until: int | None, populations: Iterable[FertilityData | InputError], *, as_bound: bool
) -> None:
    """Refuse an `until` that no population reaches, which was likely meant for the forecast.

    `as_bound` lets any year up to the current one pass, as a limit that some data fall short of.
    """
    found = [data for data in populations if isinstance(data, FertilityData)]
    if until is None or not found or (as_bound and until <= datetime.date.today().year):
        return
    if until > max((data.later or data).years[-1] for data in found):
        raise InputError(
            "until",
            f"this is the last year of the data to use, and they end in "
            f"{max(data.years[-1] for data in found)}, before {until}",
            f"Leave it out. To forecast to {until}, give --to {until}, or "
            f"fit.project(to={until}) in Python.",
        )


def read_later(tables: list[Cells], data: FertilityData, notes: list[str]) -> LaterYears:
    """The births and women by age that other tables have for the years after `data`."""
    files, place = _read_files([[cells] for cells in tables], Options()), tables[0].name
    named = [label for label in files.measures if label]
    own = [label for label in named if is_same_population(label, data.name)]
    if not own and (len(named) > 1 or (named and files.from_hfd and is_country(data.name))):
        cause = f"none of its populations ({_choices(named)}) is {data.name}"
        raise InputError(place, cause, "Give this population's, or name the data with --name.")
    measures = [m for label in (_UNNAMED, *(own or named)) for m in files.measures.get(label, [])]
    if (later := later_years(data, measures, Options(), notes)) is None:
        cause = f"there are no births or women after {data.years[-1]}, when the data end"
        raise InputError(place, cause, "Give later years, or leave it out.")
    return later


def is_same_population(label: str, other: str) -> bool:
    """Whether two labels mean one population, as SWE and Sweden do."""
    return _key(label) == _key(other)


def is_country(label: str) -> bool:
    """Whether a label is the name or the code of a country in the Human Fertility Database."""
    return _key(label).upper() in hfd.COUNTRIES


def _load(sources: tuple[Source, ...], options: Options) -> Loaded:
    if not sources:
        raise InputError("read", "no file is given", "Give the births and the exposure.")
    loaded = []
    for number, source in enumerate(sources, start=1):
        how = {"sheet": options.sheet, "encoding": options.encoding, "decimal": options.decimal}
        tables = [
            without_codes(table) if isinstance(table, Cells) else table
            for table in read_tables(source, **how)
        ]
        if isinstance(source, pd.DataFrame) and len(sources) > 1:
            tables = [replace(cells, name=f"{DATAFRAME} {number}") for cells in _tables([tables])]
        loaded.append(tables)
    return loaded


def _tables(loaded: Loaded) -> list[Cells]:
    return [cells for tables in loaded for cells in tables if isinstance(cells, Cells)]


def _only_population(loaded: Loaded, options: Options) -> FertilityData:
    files = _read_files(loaded, options)
    labels = _labels(files, options)
    if len(labels) > 1:
        cause = f"there are {len(labels)} populations"
        raise InputError(_place(files), cause, f"Choose with --population from {_choices(labels)}.")
    return _population(files, labels[0], options)


def _advised(
    error: InputError, sources: tuple[Source, ...], loaded: Loaded, options: Options
) -> InputError:
    def read_with(other: Options) -> FertilityData:
        files = _read_files(loaded, other)
        if len(labels := _labels(files, other)) > 1:
            whole = next((label for label in labels if _key(label) == "total"), labels[0])
            raise UnclearError(_place(files), "there are several", "", {"population": whole})
        return _population(files, labels[0], other)

    return with_advice(error, sources, _tables(loaded), options, read_with)


def _read_files(loaded: Loaded, options: Options) -> _Files:
    _check_names_exist(_tables(loaded), options)
    files = _Files()
    for tables in loaded:
        skipped = [error for error in tables if isinstance(error, NoTableError)]
        for cells in _tables([tables]):
            try:
                _add(files, cells, options)
            except NoTableError as error:
                skipped.append(error)
        # The database's other tables may come along with a wildcard; any other file must serve.
        if len(skipped) == len(tables) and not any(map(hfd.is_hfd, _tables([tables]))):
            raise _most_telling(skipped)
        files.skipped += skipped
    return files


def _add(files: _Files, cells: Cells, options: Options) -> None:
    label = _UNNAMED
    if hfd.is_hfd(cells) and not options.columns:
        files.from_hfd.add(cells.name)
        label, cells = hfd.country(cells) or _UNNAMED, hfd.in_plain_words(cells)
    for measure in find_measures(cells, options):
        for name, part in _by_population(measure, label):
            files.measures.setdefault(name, []).append(part)
            if part.is_births:
                files.with_births[name] = None


def _by_population(measure: Measure, label: str) -> Iterator[tuple[str, Measure]]:
    if "population" not in measure.rows:
        yield label, measure
        return
    codes, names = measure.coded("population")
    starts = [0, *np.flatnonzero(np.diff(codes)) + 1, len(codes)] if len(codes) else []
    for start, end in pairwise(starts):
        name, rows = names[codes[start]], measure.rows.iloc[start:end]
        if name:
            yield name, replace(measure, rows=rows)
        elif rows["value"].notna().any():
            place = measure.cells.place(rows["line"].iloc[0])
            raise InputError(place, "the population is empty", "Name it on every row.")


def _check_names_exist(tables: list[Cells], options: Options) -> None:
    named = [name for names in each(options.columns).values() for name in names]
    for name in (*named, *each(options.where)) if tables else ():
        if not any(find_column(cells, name) for cells in tables):
            present = dict.fromkeys(column for cells in tables for column in cells.table)
            place = " and ".join(cells.name for cells in tables)
            raise InputError(
                place, f"there is no column {name!r}", f"Choose from {listed(present)}."
            )
    for label in each(options.labels) if tables else ():
        if not any(any(find_label(cells, label)) for cells in tables):
            place = " and ".join(cells.name for cells in tables)
            raise InputError(place, f"there is no label {label!r}", "Copy it from the table.")


def _most_telling(errors: list[NoTableError]) -> NoTableError:
    return max(errors, key=lambda error: "column" in error.cause)


@lru_cache(maxsize=20_000)
def _key(label: str) -> str:
    """What two labels share if they mean one population: SWE and Sweden, Total and All."""
    name = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
    return "total" if name in _WHOLE else hfd.CODES.get(name, name).casefold()


def _labels(files: _Files, options: Options) -> list[str]:
    """The populations that have births, or the one asked for."""
    with_births = list(files.with_births)
    everything = [measure for found in files.measures.values() for measure in found]
    if not with_births:
        if files.skipped:
            raise _most_telling(files.skipped)
        raise checks.no_births_error(everything)
    spellings: dict[str, list[str]] = {}
    for label in with_births:
        spellings.setdefault(_key(label), []).append(label)
    labels = [max(own, key=files.rows_of) for own in spellings.values()]
    if labels == [_UNNAMED]:
        labels = [label for label in files.measures if label] or labels
    elif _UNNAMED in labels:
        place = next(m.cells.name for m in files.measures[_UNNAMED] if m.is_births)
        cause = "its births name no population, and those of another table do"
        raise InputError(place, cause, "Add a column population, or read the tables apart.")
    if options.population is None:
        return labels
    wanted = str(options.population)
    if labels == [_UNNAMED] and _key(wanted) == _key(_name(files, _UNNAMED, options)):
        return labels
    if matching := [label for label in labels if _key(label) == _key(wanted)]:
        return matching[:1]
    mend = f"Choose from {_choices(labels)}."
    if labels == [_UNNAMED]:
        mend = "The files name none: leave --population out, or give --column population=NAME."
    raise InputError(_place(files), f"there is no population {wanted!r}", mend)


def _population(files: _Files, label: str, options: Options) -> FertilityData:
    measures, notes = _measures_of(files, label, options)
    from_hfd = [measure for measure in measures if measure.cells.name in files.from_hfd]
    repeats = set(from_hfd) - set(hfd.without_repeats(from_hfd))
    notes += [
        f"The {m.kind} of {m.cells.name} are in another table too, which is read."
        for m in from_hfd
        if m in repeats
    ]
    once = [measure for measure in measures if measure not in repeats]
    data = with_later_years(assemble(_name(files, label, options), once, options), once, options)
    tables = list({measure.cells.name: measure.cells for measure in measures}.values())
    comments = [t.lstrip("# ") for cells in tables for t in cells.titles if t.startswith("#")]
    credits = [
        text.partition(":")[2].strip() for text in comments if text.lower().startswith("source:")
    ]
    credits += [hfd.CREDIT for cells in tables if cells.name in files.from_hfd]
    warned = [text for text in comments if text.startswith(_WARNING)]
    comments = [text for text in comments if text not in warned]
    notes += [f"{error.place} is not used: {error.cause}." for error in files.skipped]
    places = [*(cells.name for cells in tables), *(error.place for error in files.skipped)]
    warnings = [*(text.removeprefix(_WARNING) for text in warned), *data.warnings]
    return replace(
        data,
        notes=_without_folders([*filter(None, comments), *data.notes, *notes], places),
        warnings=_without_folders(warnings, places),
        source="; ".join(dict.fromkeys(credits)),
        simulated=says_simulated(comments),
    )


def _without_folders(sentences: list[str], places: list[str]) -> tuple[str, ...]:
    """Each sentence once, with files by their names where those differ, as reports are shared."""
    paths = {re.split(r", (?:sheet|dataset|line) ", place)[0] for place in places}
    names = Counter(PurePath(path).name for path in paths)
    for path in sorted(paths, key=len, reverse=True):
        if names[name := PurePath(path).name] == 1:
            sentences = [sentence.replace(path, name) for sentence in sentences]
    return tuple(dict.fromkeys(sentences))


def _measures_of(files: _Files, label: str, options: Options) -> tuple[list[Measure], list[str]]:
    """A population's own measures, with those that name no population where it is the only one."""
    own = [m for name, found in files.measures.items() if _key(name) == _key(label) for m in found]
    if not label:
        return own, []
    unnamed = files.measures.get(_UNNAMED, [])
    if unnamed and len(set(map(_key, files.with_births))) > 1 and options.population is None:
        cause = "the women are of no named population, and the births are of several"
        raise InputError(unnamed[0].cells.name, cause, "Add a column population.")
    notes = [f"{m.cells.name} names no population and is taken to be of {label}." for m in unnamed]
    own += unnamed

    others = {
        name: found for name, found in files.measures.items() if name not in files.with_births
    }
    if others and not any(measure.kind in (EXPOSURE, WOMEN) for measure in own):
        # An office may write Sejong in one table and Sejong-si in the next.
        stem = re.sub(r"-\w{2,3}$", "", _key(label))
        alike = [name for name in others if re.sub(r"-\w{2,3}$", "", _key(name)) == stem]
        if len(alike) != 1:
            raise InputError(
                next(iter(others.values()))[0].cells.name,
                f"the exposure is of {_choices(list(others))}, and does not cover {label}",
                f"Give the women of {label}, under the same name as the births.",
            )
        own += others[alike[0]]
        notes.append(f"The women of {alike[0]!r} are taken to be those of {label!r}.")
    return own, notes


def _name(files: _Files, label: str, options: Options) -> str:
    if options.name or label:
        return options.name or (hfd.COUNTRIES.get(label, label) if files.from_hfd else label)
    cells = next(m.cells for m in files.measures[label] if m.is_births)
    if cells.name.startswith(DATAFRAME):
        return "Population"
    file_name = PurePath(cells.name.partition(", sheet ")[0]).name
    return re.sub(r"(\.[A-Za-z]\w{1,3})+$", "", file_name) or file_name


def _choices(labels: list[str]) -> str:
    return listed(labels, 60)


def _place(files: _Files) -> str:
    measures = (m for found in files.measures.values() for m in found if m.is_births)
    return " and ".join(dict.fromkeys(measure.cells.name for measure in measures))
