"""Any file as a table of text cells, with a header and the source's line numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath
from forecast.reading.formats.decoding import check_is_table, decode
from forecast.reading.formats.delimited import text_grid
from forecast.reading.formats.grids import Grid, as_text
from forecast.reading.formats.json_stat import is_json, json_grids
from forecast.reading.formats.numbers import (
    decimal_marks,
    is_ambiguous,
    parse_number,
    parse_numbers,
)
from forecast.reading.formats.pc_axis import declared_encoding, is_pc_axis, pc_axis_grid
from forecast.reading.formats.sources import NoTableError, check_is_text, is_workbook, unpack
from forecast.reading.formats.workbooks import sheet_grids
from forecast.reading.options import UnclearError
from forecast.reading.tables.framing import Frame, Lines, find_table

Source: TypeAlias = FilePath | pd.DataFrame
DATAFRAME = "DataFrame"
DECIMAL_MARKS = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, eq=False)
class Cells:
    """A table of trimmed text.

    Attributes:
        name: The file, as messages name it.
        table: The cells under their columns' names; "" where empty. The index is the line
            number, or the row's position from 0 in a DataFrame.
        headers: Each column's text in every header row. A name that spans columns is repeated.
        titles: The lines above the header.
        footer: The lines below the data, and a last row of totals.
        notes: What had to be assumed, in sentences.
        decimal: The decimal mark, where the user gave it.
        usual_decimal: The mark that goes with the file's separator, if one does.
        row_word: What a message calls a row: in a PC-Axis or JSON-stat file, it is a value.
        header_lines: The first and the last line of the header, where it has lines.
    """

    name: str
    table: pd.DataFrame
    headers: dict[str, tuple[str, ...]]
    titles: tuple[str, ...] = ()
    footer: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    decimal: str | None = None
    usual_decimal: str | None = None
    row_word: str = "line"
    header_lines: tuple[int, ...] = ()

    def place(self, line: int | None = None, column: str | None = None) -> str:
        """Where a cell is, for a message."""
        where = [self.name]
        if line is not None:
            where.append(f"{'row' if self.name.startswith(DATAFRAME) else self.row_word} {line}")
        if column is not None:
            where.append(f"column {column!r}")
        return ", ".join(where)

    def coded(self, column: str) -> tuple[Array, Array]:
        """A column as each row's position among its different cells, and those cells."""
        if column not in self._coded:
            codes, distinct = pd.factorize(self.table[column].to_numpy(object))
            self._coded[column] = codes.astype(np.min_scalar_type(-len(distinct) - 1)), distinct
        return self._coded[column]

    def with_column(self, column: str, texts: Array) -> "Cells":
        """The table with other cells in one column."""
        table = self.table.copy(deep=False)
        table[column] = pd.Series(texts, table.index, dtype=object)
        changed = replace(self, table=table)
        changed._coded.update({name: c for name, c in self._coded.items() if name != column})
        return changed

    def numbers(self, column: str, *, strict: bool = True) -> Array:
        """A column as floats, NaN where a cell is empty or marked as missing.

        A cell that is no number is refused, or is infinite if not `strict`.
        """
        if column not in self._parsed:
            self._parsed[column] = self._parse(column)
        values = self._parsed[column][self.coded(column)[0]]
        if strict and np.isinf(values).any():
            raise self.not_a_number(self.table.index[np.isinf(values).argmax()], column)
        return values

    def _parse(self, column: str) -> Array:
        codes, distinct = self.coded(column)
        parsed = parse_numbers(distinct)
        for index in np.flatnonzero(list(map(is_ambiguous, distinct))):
            if (mark := self.decimal or self.proven_decimal) is None:
                raise UnclearError(
                    self.place(self.table.index[np.argmax(codes == index)], column),
                    f"{distinct[index]!r} can be read with a decimal mark or as thousands",
                    "Give the decimal mark: --decimal point or --decimal comma.",
                )
            parsed[index] = parse_number(distinct[index], mark)
        return parsed

    def not_a_number(self, line: int, column: str) -> InputError:
        """The error for a cell that should hold a number."""
        cause = f"{self.table.at[line, column]!r} is not a number"
        return InputError(self.place(line, column), cause, "Correct the cell.")

    @cached_property
    def _coded(self) -> dict[str, tuple[Array, Array]]:
        return {}

    @cached_property
    def _parsed(self) -> dict[str, Array]:
        return {}

    @cached_property
    def proven_decimal(self) -> str | None:
        """The decimal mark that the cells prove, or else that goes with the separator."""
        proven = decimal_marks(text for column in self.table for text in self.coded(column)[1])
        if not proven:
            return self.usual_decimal
        return proven.pop() if len(proven) == 1 else None


def read_cells(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Cells:
    """The one table of a DataFrame or file: text, workbook, PC-Axis or JSON-stat, plain or packed.

    The encoding, separator, decimal mark, titles and footer are found from the content.

    Args:
        source: A path or a DataFrame.
        sheet: A workbook's sheet, by name or number from 1; needed if several hold tables.
        encoding: The encoding of a text file that is not UTF-8 and has no byte-order mark.
        decimal: "point" or "comma" (or the mark itself), for numbers such as 1.234.
    """
    found = list(read_tables(source, sheet=sheet, encoding=encoding, decimal=decimal))
    tables = [table for table in found if isinstance(table, Cells)]
    if not tables:
        raise next(error for error in found if isinstance(error, InputError))
    if len(tables) == 1 and not any(map(any, tables[0].headers.values())):
        mend = "Put the names of the columns in a row above the data."
        raise NoTableError(tables[0].place(tables[0].table.index[0]), "there is no header", mend)
    if len(tables) > 1:
        names = "; ".join(table.name.removeprefix(str(source)).lstrip(",/ ") for table in tables)
        mend = "Choose a sheet with --sheet, or unpack the archive and give one file."
        raise InputError(str(source), f"there are several tables ({names})", mend)
    return tables[0]


def read_tables(
    source: Source,
    *,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    lines: Lines | None = None,
) -> Iterator[Cells | NoTableError]:
    """Each sheet or archive member of a source, at least one: its table, or why it has none."""
    if decimal not in DECIMAL_MARKS:
        raise InputError("decimal", f"{decimal!r} is no decimal mark", "Give point or comma.")
    mark = DECIMAL_MARKS[decimal]
    if isinstance(source, pd.DataFrame):
        yield _frame_cells(source, mark)
        return
    if not isinstance(source, str | PathLike):
        cause = f"a {type(source).__name__} cannot be read"
        raise InputError("source", cause, "Give each path or DataFrame as an argument of its own.")
    grid = None
    for grid in list(_grids(source, sheet, encoding, lines and (lines.header or lines.rows)[0])):
        try:
            yield _cells(grid, find_table(grid, lines), mark) if isinstance(grid, Grid) else grid
        except NoTableError as error:
            yield error
    if grid is None:
        yield NoTableError(str(source), "the archive is empty", "Download it again.")


def _grids(
    path: FilePath, sheet: str | None, encoding: str | None, first: int | None
) -> Iterator[Grid | NoTableError]:
    for name, content in unpack(path):
        try:
            if is_workbook(name, content):
                yield from sheet_grids(name, content, sheet)
                continue
            check_is_text(name, content)
            text, notes = decode(name, content, encoding or declared_encoding(content))
            if is_pc_axis(text):
                yield pc_axis_grid(name, text, notes)
            elif is_json(text):
                yield from json_grids(name, text, notes)
            else:
                check_is_table(name, text)
                content = text.encode()
                del text  # A large file should not be held once more while it is split.
                yield text_grid(name, content, notes, first)
        except NoTableError as error:
            yield error


def _frame_cells(table: pd.DataFrame, decimal: str | None) -> Cells:
    if table.empty:
        raise InputError(DATAFRAME, "there are no rows of data", "Give a table with rows.")
    if named := [name for name in table.index.names if name is not None and name not in table]:
        table = table.reset_index(named)
    levels = [table.columns.get_level_values(n) for n in range(table.columns.nlevels)]
    header = as_text(np.array([level.to_numpy(object) for level in levels]))
    grid = Grid(DATAFRAME, as_text(table.to_numpy(object)), np.arange(len(table)))
    return _cells(grid, Frame((), header, grid.cells, grid.lines, ()), decimal)


def _cells(grid: Grid, frame: Frame, decimal: str | None) -> Cells:
    header = frame.header.copy()
    for level, row in enumerate(header[:-1]):
        below = (frame.header[level + 1 :] != "").any(axis=0)
        for column in range(1, len(row)):
            if not row[column] and below[column]:
                row[column] = row[column - 1]
    names = _column_names(header)
    table = pd.DataFrame(frame.body, index=frame.lines, columns=names, dtype=object, copy=False)
    headers = {name: tuple(parts) for name, parts in zip(names, header.T, strict=True)}
    return Cells(
        grid.name,
        table,
        headers,
        frame.titles,
        frame.footer,
        grid.notes,
        decimal,
        grid.decimal,
        grid.row_word,
        frame.header_lines,
    )


def _column_names(header: Array) -> list[str]:
    """The first header row that tells all columns apart; failing that, all the rows joined."""
    for row in header:
        if all(row) and len(set(row)) == len(row):
            return list(row)
    names: dict[str, None] = {}
    for number, parts in enumerate(header.T, start=1):
        name = " ".join(dict.fromkeys(filter(None, parts))) or f"column {number}"
        names[f"{name} (column {number})" if name in names else name] = None
    return list(names)
