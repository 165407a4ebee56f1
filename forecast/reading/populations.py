"""From sources to one `FertilityData` for each population."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import PurePath
from typing import Any

import numpy as np

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.reading.assembly import checks
from forecast.reading.assembly.counting import PERIODS, one_sex, single_years, whole_years
from forecast.reading.assembly.later import with_later_years
from forecast.reading.assembly.series import assemble_series
from forecast.reading.formats.sources import NoTableError
from forecast.reading.inference.fields import Purpose
from forecast.reading.loading import (
    Loaded,
    credits_in,
    load,
    measures_of,
    not_used,
    showing_way_out,
    with_way_out,
)
from forecast.reading.options import Options
from forecast.reading.tables import hfd
from forecast.reading.tables.cells import DATAFRAME, Source
from forecast.reading.tables.columns import listed
from forecast.reading.tables.facts import EXPOSURE, FERTILITY, PEOPLE, TFR
from forecast.reading.tables.labels import TOTAL, says_simulated, special_label
from forecast.reading.tables.measures import Measure, place_of

_UNNAMED, _WARNING = "", "Warning: "
_WHOLE = ("total", "all", "whole country", "nationwide", "national", "전국", "계")


@dataclass(frozen=True, eq=False)
class _Files:
    """The measures in all sources, under the label of their population."""

    loaded: Loaded
    measures: dict[str, list[Measure]]
    skipped: list[NoTableError]
    other_names: dict[str, str]

    @cached_property
    def is_series(self) -> bool:
        """Whether they hold nothing but the TFR."""
        return all(m.kind == TFR for own in self.measures.values() for m in own)

    def births(self, label: str) -> list[Measure]:
        """What tells of a population's births."""
        return [m for m in self.measures.get(label, ()) if m.is_births or self.is_series]

    @property
    def with_births(self) -> list[str]:
        return [label for label in self.measures if self.births(label)]

    @property
    def place(self) -> str:
        return place_of([m for label in self.measures for m in self.births(label)])

    def key(self, label: str) -> str:
        return _key(self.other_names.get(_key(label), label))


def read(*sources: Source, population: str | None = None, **options: Any) -> FertilityData:
    """One population's births by year, completed age and any birth order, with its exposure.

    Tables are recognised by their content and may come in any order. Every assumption is in the
    result's `notes`, and what looks wrong in its `warnings`. The options are for what the content
    cannot tell.

    Args:
        *sources: Paths or DataFrames: files of the Human Fertility Database, or tables with
            births or rates and the women exposed, long or wide, as text, Excel, PC-Axis or
            JSON, plain or packed. A TFR series alone will do, for a forecast of the TFR alone.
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
            - `layout`: a file of `forecast check --save-layout`, which says what the cells mean.

    Raises:
        InputError: With the place, the cause and the mend.
    """
    chosen = Options.of({**options, "population": population})
    files = _read_files(sources, chosen)
    with showing_way_out(files.loaded):
        if len(labels := _labels(files, chosen)) > 1:
            cause = f"there are {len(labels)} populations"
            mend = f"Choose with --population from {_choices(labels)}, or add them up"
            raise InputError(files.place, cause, f"{mend} with --column 'parts=NAME'.")
        data = _population(files, labels[0], chosen)
    check_until(chosen.until, [data], as_bound=True)
    return data


def read_populations(*sources: Source, **options: Any) -> dict[str, FertilityData | InputError]:
    """Every population under its label in the files: its data, or the error that it gave.

    The arguments are those of `read`. A fault of a whole file is raised. `until` is an upper
    bound, and may be any year.
    """
    chosen = Options.of(options)
    files = _read_files(sources, chosen)
    with showing_way_out(files.loaded):
        labels = _labels(files, chosen)
    if chosen.name and len(labels) > 1:
        raise InputError("name", "there are several populations", "Choose one with --population.")
    found: dict[str, FertilityData | InputError] = {}
    has_data = False
    for label in labels:
        key = label or _name(files, label, chosen)
        try:
            if len(labels) > 1 and files.births(_UNNAMED):
                cause = "the births are of no named population, and the women are of several"
                raise InputError(files.place, cause, "Choose the women's with --population.")
            found[key], has_data = _population(files, label, chosen), True
        except InputError as error:
            if label == labels[-1] and not has_data:  # A fault of all is explained once.
                error = with_way_out(error, files.loaded)
            named = error.place.startswith(_name(files, label, chosen)) or len(labels) == 1
            place = error.place if named else f"{key} in {error.place}"
            found[key] = error.with_mend(error.mend, place)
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


def of_population(measure: Measure, names: Sequence[str], other_names: dict[str, str]) -> Measure:
    """The numbers of the population that has these `names`, or else of the total or only one."""
    labels = [label for label in measure.labels("population") if label]
    keys = {_key(name) for name in names}
    keys |= {_key(label) for other, label in other_names.items() if _key(other) in keys}
    totals = [label for label in labels if special_label(label) == TOTAL and len(labels) > 1]
    if own := [label for label in labels if _key(label) in keys] or totals:
        kept = measure.having("population", own).without("population")
        note = f"Of {measure.cells.name}, only {own[0]!r} is used."
        return kept.noting(note) if len(labels) > 1 else kept
    if len(labels) > 1:
        raise InputError(
            measure.cells.name,
            f"there are several populations ({_choices(labels)}), and none is {names[0]!r}",
            "Keep only this population's rows, as with --where, or give the data the name of one.",
        )
    if labels and is_country(labels[0]) and any(map(is_country, names)):
        cause = f"it is of {labels[0]}, and the data of {names[0]}"
        raise InputError(measure.cells.name, cause, f"Give the figures of {names[0]}.")
    return measure


def is_same_population(label: str, other: str) -> bool:
    """Whether two labels mean one population, as SWE and Sweden do."""
    return _key(label) == _key(other)


def is_country(label: str) -> bool:
    """Whether a label is the name or the code of a country in the Human Fertility Database."""
    return _key(label).upper() in hfd.COUNTRIES


def purpose_of(options: Options) -> Purpose:
    """What the tables of `read` are read for."""
    wanted = options.population
    return Purpose(
        is_population=lambda label: wanted is not None and is_same_population(label, str(wanted))
    )


def _read_files(sources: Sequence[Source], options: Options) -> _Files:
    loaded = load(sources, options, purpose_of(options))
    measures: dict[str, list[Measure]] = {}
    others = {_key(other): label for other, label in loaded.other_names.items()}
    with showing_way_out(loaded):
        found, skipped = measures_of(
            loaded,
            lambda m: m.kind == TFR or (m.kind in FERTILITY and m.has_ages),
            "births, rates or women",
            by_year=True,
        )
        while found:  # one at a time, so that a large table is not held twice
            measure = found.pop(0)
            for label, part in _by_population(one_sex(whole_years(measure))).items():
                measures.setdefault(label, []).append(part)
    return _Files(loaded, measures, skipped, others)


def _by_population(measure: Measure) -> dict[str, Measure]:
    if "population" not in measure.axes:
        return {_UNNAMED: measure}
    codes, names = measure.coded("population")
    ranked, ends = measure.only(np.argsort(codes, kind="stable")), np.bincount(codes).cumsum()
    found = {
        name: ranked.only(slice(a, b))
        for name, a, b in zip(names, [0, *ends], ends, strict=False)
        if b > a
    }
    if (unnamed := found.pop(_UNNAMED, None)) and not np.isnan(unnamed.values).all():
        place = measure.cells.place(unnamed.lines[0])
        raise InputError(place, "the population is empty", "Name it on every row.")
    return found


@lru_cache(maxsize=20_000)
def _key(label: str) -> str:
    """What two labels share if they mean one population: SWE and Sweden, Total and All."""
    name = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
    return "total" if name in _WHOLE else hfd.CODES.get(name, name).casefold()


def _labels(files: _Files, options: Options) -> list[str]:
    """The populations that have births, or the one asked for."""
    with_births = files.with_births
    everything = [measure for found in files.measures.values() for measure in found]
    if not with_births:
        if files.skipped:
            raise files.skipped[-1]
        raise checks.no_births_error(everything)
    spellings: dict[str, list[str]] = {}
    for label in with_births:
        spellings.setdefault(files.key(label), []).append(label)
    labels = [
        max(own, key=lambda x: sum(len(m.values) for m in files.measures[x]))
        for own in spellings.values()
    ]
    if labels == [_UNNAMED]:
        labels = [label for label in files.measures if label] or labels
    elif _UNNAMED in labels:
        place = files.births(_UNNAMED)[0].cells.name
        cause = "its births name no population, and those of another table do"
        raise InputError(place, cause, "Add a column population, or read the tables apart.")
    if options.population is None:
        return labels
    wanted = str(options.population)
    if labels == [_UNNAMED] and _key(wanted) == _key(_name(files, _UNNAMED, options)):
        return labels
    if matching := [label for label in labels if files.key(label) == files.key(wanted)]:
        return matching[:1]
    if len(matching := [x for x in labels if _key(x.partition(",")[0]) == _key(wanted)]) == 1:
        return matching
    mend = f"Choose from {_choices(_nearest_first(wanted, labels))}."
    if labels == [_UNNAMED]:
        mend = "The files name none: leave --population out, or give --column population=NAME."
    raise InputError(files.place, f"there is no population {wanted!r}", mend)


def _population(files: _Files, label: str, options: Options) -> FertilityData:
    measures, notes = _measures_of(files, label, options)
    from_hfd = [measure for measure in measures if hfd.is_hfd(measure.cells)]
    repeats = set(from_hfd) - set(hfd.without_repeats(from_hfd))
    notes += [
        f"The {m.kind} of {m.cells.name} are in another table too, which is read."
        for m in from_hfd
        if m in repeats
    ]
    name, once = _name(files, label, options), [m for m in measures if m not in repeats]
    if files.is_series:
        data = assemble_series(name, once, options)
    else:
        once = [single_years(m, ("age", "order", "sex")) for m in once]
        data = with_later_years(name, once, options)
    tables = list({measure.cells.name: measure.cells for measure in measures}.values())
    comments = [t.lstrip("# ") for cells in tables for t in cells.titles if t.startswith("#")]
    credits = [*credits_in(comments), *(hfd.CREDIT for cells in tables if hfd.is_hfd(cells))]
    warned = [text for text in comments if text.startswith(_WARNING)]
    comments = [text for text in comments if text not in warned]
    notes += not_used(files.skipped, "the births")
    warnings = [*(text.removeprefix(_WARNING) for text in warned), *files.loaded.warnings]
    if any(m.is_births and any(m.labels("to")) for m in measures):
        warnings.append(PERIODS)
    others = (other for other, own in files.loaded.other_names.items() if own == label)
    own_name = _name(files, label, replace(options, name=None, population=None))
    return replace(
        data,
        notes=files.loaded.without_folders([*filter(None, comments), *data.notes, *notes]),
        warnings=files.loaded.without_folders([*warnings, *data.warnings]),
        other_names=tuple(
            dict.fromkeys(x for x in (own_name, *others) if x != data.name and label)
        ),
        source="; ".join(dict.fromkeys(credits)),
        simulated=says_simulated(comments),
    )


def _measures_of(files: _Files, label: str, options: Options) -> tuple[list[Measure], list[str]]:
    """A population's own measures, with those that name no population where it is the only one."""
    key = files.key(label)
    own = [m for name, found in files.measures.items() if files.key(name) == key for m in found]
    if not label:
        return own, []
    unnamed = files.measures.get(_UNNAMED, [])
    if unnamed and len(set(map(files.key, files.with_births))) > 1 and options.population is None:
        cause = "the women are of no named population, and the births are of several"
        raise InputError(unnamed[0].cells.name, cause, "Add a column population.")
    notes = [f"{m.cells.name} names no population and is taken to be of {label}." for m in unnamed]
    own += unnamed

    if any(measure.kind in (EXPOSURE, PEOPLE) for measure in own):
        return own, notes
    others = {
        name: found
        for name, found in files.measures.items()
        if not any(m.is_births for m in found) and any(m.kind != TFR for m in found)
    }
    if others:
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
        if str(options.population).casefold() in files.other_names:
            return options.name or str(options.population)
        from_hfd = any(hfd.is_hfd(table.cells) for table in files.loaded.tables)
        return options.name or (hfd.COUNTRIES.get(label, label) if from_hfd else label)
    cells = files.births(label)[0].cells
    if cells.name.startswith(DATAFRAME):
        return "Population"
    file_name = PurePath(cells.name.partition(", sheet ")[0]).name
    return re.sub(r"(\.[A-Za-z]\w{1,3})+$", "", file_name) or file_name


def _nearest_first(wanted: str, labels: list[str]) -> list[str]:
    """Those that share a word with `wanted`, or are spelt much like it; then the others."""
    words = set(re.findall(r"\w{3,}", _key(wanted)))
    near = [label for label in labels if words & set(re.findall(r"\w+", _key(label)))]
    return list(dict.fromkeys([*difflib.get_close_matches(wanted, labels, 3, 0.8), *near, *labels]))


def _choices(labels: list[str]) -> str:
    return listed(labels, 60)
