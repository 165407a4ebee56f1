"""The sheets of Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product

import numpy as np

from forecast.errors import InputError
from forecast.reading.formats.grids import Grid, as_text, check_size
from forecast.reading.formats.sources import DAMAGE, member_bytes

_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["'])([A-Z]{1,3})(\d{1,7})""")
_ROW = re.compile(rb"""(<(?:\w+:)?row\s(?:[^<>]*?\s)?r=["'])(\d{1,7})""")
_EXTENT = re.compile(rb"<(?:\w+:)?dimension\s[^<>]*/>")
_SMALL_AREA = 200_000
# OpenDocument's runs of a thousand or more empty cells, and of as many rows of them.
_EMPTY_CELLS = re.compile(rb'(?<=number-columns-repeated=")\d{4,}(?="[^<>]*/>)')
_EMPTY_ROWS = re.compile(
    rb'(?<=number-rows-repeated=")\d{4,}(?="[^<>]*>(?:\s*<[^<>]*/>)*\s*</table:table-row>)'
)


def sheet_grids(name: str, content: bytes, sheet: str | None) -> Iterator[Grid]:
    """The grid of the sheet named (or numbered from 1), or of every visible sheet."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        content, line_of = _without_gaps(name, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [s.name for s in workbook.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_find_sheet(name, workbook.sheet_names, str(sheet))]
        for title in names:
            found = workbook.get_sheet_by_name(title)
            rows = {
                line_of.get(number, number): row
                for number, row in enumerate(found.iter_rows() if found.height else (), start=1)
                if row.count("") < len(row)
            } or {1: [""]}
            place = f"{name}, sheet {title!r}" if len(workbook.sheet_names) > 1 else name
            cells = np.array(list(rows.values()), dtype=object)
            yield Grid(place, as_text(cells), np.array(list(rows)))
    except (CalamineError, *DAMAGE) as error:
        mend = "Save it again as .xlsx or CSV, without a password."
        raise InputError(name, f"the workbook cannot be read ({error})", mend) from error


def _without_gaps(name: str, content: bytes) -> tuple[bytes, dict[int, int]]:
    """A zipped workbook without long runs of empty rows and columns, and each row's old number.

    Calamine holds every cell up to the farthest, so one stray cell can ask for all the memory.
    """
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content, {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {one.filename: member_bytes(archive, one) for one in archive.infolist()}
        if "content.xml" in members:
            return _zipped(members | {"content.xml": _with_short_runs(members["content.xml"])}), {}
        sheets = [one for one in members if re.fullmatch(r"xl/.*sheet.*\.xml", one)]
        used = {sheet: _used(members[sheet]) for sheet in sheets}
        if not any(_is_sparse(rows, columns) for rows, columns in used.values()):
            return content, {}
        # All sheets share the new numbers, and a gap stays a gap, as it parts titles from headers.
        kept = {row + after for rows, _ in used.values() for row in rows for after in (0, 1)}
        new_row = {row: number for number, row in enumerate(sorted(kept), start=1)}
        for sheet, (_, columns) in used.items():
            check_size(name, len(new_row), len(columns), len(members[sheet]))
            members[sheet] = _renumbered(members[sheet], new_row, columns)
    return _zipped(members), {number: row for row, number in new_row.items()}


def _with_short_runs(xml: bytes) -> bytes:
    """An OpenDocument workbook's content with its far cells nearer, still outside its tables."""
    widest = max(row.count(b"<table:table-cell") for row in xml.split(b"table-row>"))
    if widest < 500:
        xml = _EMPTY_CELLS.sub(b"%d" % (2 * widest + 10), xml)
    return _EMPTY_ROWS.sub(b"2", xml)


def _zipped(members: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def _used(xml: bytes) -> tuple[set[int], list[bytes]]:
    """The rows of a sheet that have cells, and such columns from left to right."""
    rows, columns = set(), set()
    for cell in _CELL.finditer(xml):
        columns.add(cell[2])
        rows.add(cell[3])
    numbers = {int(row) for row in rows} | {int(row) for _, row in _ROW.findall(xml)}
    return numbers, sorted(columns, key=lambda letters: (len(letters), letters))


def _is_sparse(rows: set[int], columns: list[bytes]) -> bool:
    if not columns:
        return False
    last = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(columns[-1])))
    return max(rows) * last > max(_SMALL_AREA, 2 * len(rows) * len(columns))


def _renumbered(xml: bytes, new_row: dict[int, int], columns: list[bytes]) -> bytes:
    names = (bytes(one) for size in (1, 2, 3) for one in product(range(65, 91), repeat=size))
    new_column = dict(zip(columns, names, strict=False))
    xml = _ROW.sub(lambda row: b"%s%d" % (row[1], new_row[int(row[2])]), _EXTENT.sub(b"", xml))
    return _CELL.sub(lambda c: b"%s%s%d" % (c[1], new_column[c[2]], new_row[int(c[3])]), xml)


def _find_sheet(name: str, sheets: list[str], wanted: str) -> str:
    choices = {str(number): title for number, title in enumerate(sheets, start=1)}
    choices |= {title.casefold(): title for title in sheets}
    if wanted.casefold() not in choices:
        mend = f"Choose from {', '.join(map(repr, sheets))}."
        raise InputError(name, f"there is no sheet {wanted!r}", mend)
    return choices[wanted.casefold()]
