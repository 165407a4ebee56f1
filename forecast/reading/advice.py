"""A refusal that tells everything: how each column was understood, and a command that works.

The command is found by guessing what is unknown and reading again, so it is offered only if it
does read the files.
"""

import os
import shlex
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace

import pandas as pd

from forecast.data import FertilityData
from forecast.errors import InputError
from forecast.reading.formats.sources import NoTableError
from forecast.reading.options import Choices, Options, UnclearError, each
from forecast.reading.tables import hfd
from forecast.reading.tables.cells import Cells, Source
from forecast.reading.tables.columns import listed
from forecast.reading.tables.headings import EXPOSURE, WOMEN, describe
from forecast.reading.tables.meaning.guesses import guess, unread_labels
from forecast.reading.tables.meaning.phrases import PARSERS
from forecast.reading.tables.meaning.understanding import Columns, understand

_MOST_TRIES, _MOST_TABLES, _MOST_SHOWN = 8, 4, 12
_PAIRS = {"columns": "--column", "labels": "--label", "where": "--where"}


def with_advice(
    error: InputError,
    sources: Sequence[Source],
    tables: list[Cells],
    options: Options,
    read: Callable[[Options], FertilityData],
) -> InputError:
    """The error with all else that is known of the tables. `read` reads them with other options."""
    if not isinstance(error, UnclearError | NoTableError):
        return error
    understood = _understood(tables, options)
    lines = [line for columns in understood[:_MOST_TABLES] for line in _account(columns)]
    is_about_years = isinstance(error, UnclearError) and error.options.keys() & {"since", "until"}
    if is_about_years:
        lines = []
    if found := _working_options(error, tables, options, read):
        mended, data = found
        is_guess = replace(mended, since=None, until=None, population=None) != replace(
            options, since=None, until=None, population=None
        )
        lines += [
            f"{'If these guesses are right, this' if is_guess else 'This'} reads the data, with a "
            f"TFR of {data.rates[-1].sum():.2f} in {data.years[-1]}:",
            f"  {_command(sources, mended)}",
        ]
    return InputError(error.place, error.cause, "\n".join((error.mend, *lines)))


def _understood(tables: list[Cells], options: Options) -> list[Columns]:
    found = []
    for cells in (cells for cells in tables if options.columns or not hfd.is_hfd(cells)):
        try:
            found.append(understand(cells, options))
        except InputError:
            continue
    return found


def _account(columns: Columns) -> Iterator[str]:
    cells = columns.cells
    meanings = {column: role for role, column in columns.roles.items()}
    meanings |= {column: f"passed over for {other!r}" for column, other in columns.repeats.items()}
    meanings |= dict.fromkeys(columns.kinds, "what each row counts")
    meanings |= dict.fromkeys(columns.parts, "parts to add up")
    meanings |= {column: _in_words(cells.headers[column]) for column in columns.values}
    known = [column for column in cells.table if column in meanings]
    yield f"In {cells.name}:"
    yield from (f"  {column!r}: {meanings[column]}" for column in known[:_MOST_SHOWN])
    if more := known[_MOST_SHOWN:]:
        yield f"  and {len(more):,} more, up to {more[-1]!r}: {meanings[more[-1]]}"
    if unknown := [c for c in cells.table if c in (*columns.unknown, *columns.texts)]:
        yield f"  columns not understood: {listed(unknown)}"
    for role in PARSERS:
        if unread := unread_labels(columns, role):
            yield f"  {role}s not understood: {listed(unread)}"


def _in_words(header: tuple[str, ...]) -> str:
    headings = list(map(describe, header))
    measure = next((h.measure for h in reversed(headings) if h.measure), "numbers")
    said = (text for h in headings for text in (h.sex, h.year, h.label) if text)
    return ", ".join(dict.fromkeys((measure, *said))).replace("women, female", "women")


def _working_options(
    error: InputError,
    tables: list[Cells],
    options: Options,
    read: Callable[[Options], FertilityData],
) -> tuple[Options, FertilityData] | None:
    for _ in range(_MOST_TRIES):
        try:
            mended = _with(options, getattr(error, "options", {}))
            for _ in range(_MOST_TRIES):
                mended = _with(mended, _next_guess(tables, before := mended))
                if mended == before:
                    break
            if mended == options:
                return None
            return (options := mended), read(mended)
        except InputError as next_error:
            error = next_error
    return None


def _next_guess(tables: list[Cells], options: Options) -> Choices:
    understood = _understood(tables, options)
    names = (part for one in understood for c in one.values for part in one.cells.headers[c])
    has_women = bool(options.women) or any(describe(n).measure in (EXPOSURE, WOMEN) for n in names)
    return next(filter(None, (guess(one, has_women=has_women) for one in understood)), {})


def _with(options: Options, more: Choices) -> Options:
    changes = dict(more)
    for name in more.keys() & _PAIRS.keys():
        changes[name] = pairs = each(getattr(options, name))
        for key, value in more[name].items():
            pairs[key] = list(dict.fromkeys((*pairs.get(key, ()), value)))
    return replace(options, **changes)


def _command(sources: Sequence[Source], options: Options) -> str:
    """The command line for files, and the call in Python for DataFrames."""
    given = {one.name: getattr(options, one.name) for one in fields(options)}
    given = {name: value for name, value in given.items() if value not in (None, {})}
    if any(isinstance(source, pd.DataFrame) for source in sources):
        for name in given.keys() & _PAIRS.keys():
            given[name] = {k: v if len(v) > 1 else v[0] for k, v in each(given[name]).items()}
        return f"forecast.read(..., {', '.join(f'{k}={v!r}' for k, v in given.items())})"
    words = ["forecast", "check", *map(str, sources)]
    for name, value in given.items():
        pairs = each(value) if name in _PAIRS else {}
        for text in [f"{key}={one}" for key in pairs for one in pairs[key]] or [str(value)]:
            words += [_PAIRS.get(name, f"--{name.replace('_', '-')}"), text]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
