"""The one path from any source to labelled numbers.

    bytes ─formats─> cells ─infer─> Layout ─apply─> measures

What the user states, in options or a layout file, goes into `infer`.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePath
from typing import Any

import pandas as pd

from forecast.errors import InputError
from forecast.files import as_typed
from forecast.reading.formats.sources import NoTableError
from forecast.reading.inference.fields import Purpose
from forecast.reading.inference.inferring import infer
from forecast.reading.layouts.applying import apply, other_names
from forecast.reading.layouts.files import read_layouts, short
from forecast.reading.layouts.layout import Layout
from forecast.reading.layouts.options import check_names_exist, with_options
from forecast.reading.options import Options, UnclearError
from forecast.reading.tables import hfd
from forecast.reading.tables.cells import DATAFRAME, Cells, read_tables
from forecast.reading.tables.columns import listed
from forecast.reading.tables.facts import IGNORE
from forecast.reading.tables.framing import Lines
from forecast.reading.tables.labels import says_simulated
from forecast.reading.tables.measures import Measure
from forecast.reading.tables.tidying import tidied

_MOST_TABLES, _MOST_COLUMNS = 4, 12  # that a refusal describes


@dataclass(frozen=True, eq=False)
class Table:
    """A table of the `source` with that number, and its layout, which is stated or whole."""

    source: int
    cells: Cells
    layout: Layout


@dataclass(frozen=True, eq=False)
class Loaded:
    """Some `sources`: their `tables`, and why their other sheets and members are `skipped`."""

    sources: Sequence[Any]
    tables: list[Table]
    skipped: list[tuple[int, NoTableError]]
    warnings: list[str]

    @property
    def is_simulated(self) -> bool:
        """Whether a title says that the numbers are made up."""
        return any(says_simulated(table.cells.titles) for table in self.tables)

    @cached_property
    def other_names(self) -> dict[str, str]:
        """Each population's label, by the other names and codes that the tables give it."""
        found = (other_names(table.cells, table.layout) for table in self.tables)
        return {other: label for own in found for other, label in own.items()}

    def without_folders(self, sentences: Iterable[str]) -> tuple[str, ...]:
        """Each sentence once, with files by their names if those differ, as reports are shared."""
        places = [*(one.cells.name for one in self.tables), *(one.place for _, one in self.skipped)]
        paths = {re.split(r", (?:sheet|dataset|line) ", place)[0] for place in places}
        names = Counter(PurePath(path).name for path in paths)
        for path in sorted(paths, key=len, reverse=True):
            if names[name := PurePath(path).name] == 1:
                sentences = [sentence.replace(path, name) for sentence in sentences]
        alike: dict[str, list[str]] = {}  # What is said of many sheets is said once.
        for sentence in dict.fromkeys(sentences):
            alike.setdefault(re.sub(", sheet '[^']*'", "", sentence), []).append(sentence)
        return tuple(
            x for all_of, own in alike.items() for x in ([all_of] if len(own) > 2 else own)
        )


def is_layout(source: object) -> bool:
    """Whether a source is a layout or the file of some, and so describes the others."""
    is_path = isinstance(source, str | os.PathLike)
    return isinstance(source, Layout) or (is_path and str(source).lower().endswith(".toml"))


def load(
    sources: Sequence[Any], options: Options, purpose: Purpose, *, strict: bool = True
) -> Loaded:
    """The tables of some sources, each with its whole layout.

    Unless it is `strict`, the options and layouts may be meant for other files.
    """
    layouts: list[Layout] = []
    for given in (*filter(is_layout, sources), *options.layouts):
        layouts += [given] if isinstance(given, Layout) else read_layouts(given)
    if not (sources := [source for source in sources if not is_layout(source)]):
        raise InputError("read", "no file is given", "Give the files of the data.")
    stated, skipped, warnings = [], [], []
    for number, source in enumerate(sources):
        for said in [layout for layout in layouts if _is_about(layout, source)] or [Layout()]:
            for cells in _cells(source, said, options):
                if isinstance(cells, NoTableError):
                    skipped.append((number, cells))
                    continue
                if cells.name == DATAFRAME and len(sources) > 1:
                    cells = replace(cells, name=f"{DATAFRAME} {number + 1}")
                stated.append(Table(number, tidied(cells), said))
    if strict:
        check_names_exist([table.cells for table in stated], options)
        if layouts and not any(_is_about(one, source) for one in layouts for source in sources):
            files = listed(dict.fromkeys(layout.file for layout in layouts))
            warnings.append(f"The layout is not used here, as it is of other files: {files}.")
    purpose, tables = replace(purpose, is_alone=len(stated) == 1 and not options.women), []
    for table in stated:
        try:
            said = with_options(table.layout, table.cells, options)
            tables.append(replace(table, layout=infer(table.cells, said, purpose)))
            warnings += tables[-1].layout.warnings
        except NoTableError as error:
            skipped.append((table.source, error))
    return Loaded(sources, tables, skipped, warnings)


def measures_of(
    loaded: Loaded, is_of_use: Callable[[Measure], bool], what: str, *, by_year: bool = False
) -> tuple[list[Measure], list[NoTableError]]:
    """The measures that are of use, and why other tables have none. Each source must have some.

    `what` they hold is for messages.
    """
    found, skipped, serving = [], list(loaded.skipped), set()
    for table in loaded.tables:
        cells, applied = table.cells, apply(table.cells, table.layout)
        own, there = list(filter(is_of_use, applied)), f"(there are {listed(cells.table, 12)})"
        if by_year and any("year" not in one.axes for one in own):
            cause = f"no column is known to hold the year {there}"
            raise UnclearError(cells.name, cause, "Name it with --column year=NAME, or add one.")
        if own:
            unused = [
                column for one in applied if one not in own for column in one.labels("column")
            ]
            note = f"Columns of {cells.name} that are not used: {listed(unused)}."
            found += [one.noting(note) if unused else one for one in own]
            serving.add(table.source)
            continue
        lack = "the age" if applied and not any(one.has_ages for one in applied) else what
        mend = "Name it, as in --column age=NAME or --column births=NAME."
        error = NoTableError(cells.name, f"no column is known to hold {lack} {there}", mend)
        skipped.append((table.source, error))
    for number in sorted({number for number, _ in skipped} - serving):
        errors = [error for source, error in skipped if source == number]
        # The database's other tables may come along with a wildcard.
        if not found or not all(isinstance(error, hfd.OtherTableError) for error in errors):
            raise errors[-1]
    return found, [error for _, error in skipped]


def not_used(skipped: Iterable[NoTableError], what: str) -> list[str]:
    """A note for each table that was passed over in the search for `what`."""
    return [f"{error.place} is not used for {what}: {error.cause}." for error in skipped]


def credits_in(titles: Iterable[str]) -> list[str]:
    """Whom the lines above a table name as its source."""
    lines = (title.lstrip("# ") for title in titles)
    return [line.partition(":")[2].strip() for line in lines if line.lower().startswith("source:")]


def whole_layouts(loaded: Loaded) -> list[Layout]:
    """The layouts to save: each table's with its file, its sheet and its lines."""
    found, names = [], [_file_name(source) for source in loaded.sources]
    for table in loaded.tables:
        cells, layout = table.cells, table.layout
        path, _, sheet = cells.name.partition(", sheet ")
        member = path.removeprefix(str(loaded.sources[table.source])) if names[table.source] else ""
        if layout.header is None and cells.row_word == "line" and names[table.source]:
            layout = replace(layout, header=cells.header_lines)
        file = names[table.source] + member.replace(", dataset ", "/, dataset ")
        found.append(replace(layout, file=file, sheet=sheet[1:-1] or layout.sheet))
    unread = {number for number, _ in loaded.skipped} - {table.source for table in loaded.tables}
    note = "No table was found. Give its lines, as in header = [3, 4] and rows = [5, 90]."
    return found + [Layout(file=names[number], notes=(note,)) for number in sorted(unread)]


def may_be_misread(error: InputError) -> bool:
    """Whether a refusal may come of a misunderstood table, and no option is known to mend it."""
    return not error.options if isinstance(error, UnclearError) else isinstance(error, NoTableError)


def with_way_out(error: InputError, loaded: Loaded, holds: str = "") -> InputError:
    """The error, with how the tables were understood, and how to correct that."""
    lines = [error.mend]
    if may_be_misread(error):
        for table in loaded.tables[:_MOST_TABLES]:
            columns = [pair for pair in short(table.layout.columns).items() if pair[1] != IGNORE]
            lines.append(f"In {table.cells.name}:")
            if table.layout.every:
                lines.append(f"  every number: {table.layout.every}")
            lines += [f"  {column!r}: {meaning}" for column, meaning in columns[:_MOST_COLUMNS]]
    if all(map(_file_name, loaded.sources)):
        words = ["forecast", "check", *map(str, loaded.sources)]
        command = as_typed([*words, "--holds", holds] if holds else words)
        lines += [
            "If a table is misunderstood, this writes a layout to correct and give with --layout. "
            "Add any reading options to it:",
            f"  {command} --save-layout layout.toml",
        ]
    return error.with_mend("\n".join(lines))


@contextmanager
def showing_way_out(loaded: Loaded, holds: str = "") -> Iterator[None]:
    """Give any refusal from within `with_way_out`."""
    try:
        yield
    except InputError as error:
        raise with_way_out(error, loaded, holds) from None


def _file_name(source: Any) -> str:
    return "" if isinstance(source, pd.DataFrame) else PurePath(str(source)).name


def _is_about(layout: Layout, source: Any) -> bool:
    file = layout.file.partition("/")[0]  # The rest is a member of an archive.
    return file in ("", _file_name(source)) or fnmatchcase(_file_name(source), file)


def _cells(source: Any, said: Layout, options: Options) -> Iterator[Cells | NoTableError]:
    lines = None
    if said.header is not None or said.rows:
        header = said.header if said.header is not None else ((said.rows or (2,))[0] - 1,)
        lines = Lines(header, said.rows or (max(header, default=0) + 1,))
    text = {
        "encoding": options.encoding or said.encoding,
        "decimal": options.decimal or said.decimal,
    }
    for cells in read_tables(source, sheet=said.sheet or options.sheet, lines=lines, **text):
        name = cells.place if isinstance(cells, NoTableError) else cells.name
        if name.partition(", sheet ")[0].endswith(said.file.partition("/")[2]):
            yield cells
