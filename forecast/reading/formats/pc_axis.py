"""PC-Axis files (.px), which the Nordic offices and many others give.

A file is a list of `KEYWORD[language]("variable")=values;`, with `DATA=` last. Only its main
language is read. The pyaxis package is not used, as importing it sets up the program's logging.
"""

import codecs
import math
import re

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading.formats.dimensions import Dimension, check_dimensions, long_grid
from forecast.reading.formats.grids import Grid, check_size

Keywords = dict[tuple[str, ...], list[str]]

_STATEMENT = re.compile(
    r'\s*+([A-Za-z][\w-]*+)(\[[\w-]+\])?\s*+(\((?:"[^"]*"|[^")])*+\))?\s*+=((?:"[^"]*"|[^";])*+);'
)
_DATA = re.compile(r"\s*DATA\s*=", re.IGNORECASE)
_AGAIN = "Download it again, or export the table as CSV."


def is_pc_axis(text: str) -> bool:
    """Whether text starts as a PC-Axis file does."""
    starts = re.match(r'\s*[A-Z][A-Z-]+\s*=\s*["\w][^\n]*[;"]', text)
    return bool(starts and re.search(r"\b(MATRIX|STUB|HEADING)\s*+=", text[:100_000]))


def declared_encoding(content: bytes) -> str | None:
    """The code page that a PC-Axis file names, unless it has since been saved as UTF-8."""
    if not (found := re.search(rb'^CODEPAGE="([\w-]+)";', content[:2000], re.MULTILINE)):
        return None
    for encoding in ("utf-8", found[1].decode()):
        try:
            content.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
        return codecs.lookup(encoding).name
    return None


def pc_axis_grid(name: str, text: str, notes: tuple[str, ...]) -> Grid:
    """The file as a long table, with a column for each variable."""
    keywords, data = _keywords(name, text)
    variables = [*keywords.get(("STUB",), ()), *keywords.get(("HEADING",), ())]
    for variable in variables or ["STUB or HEADING"]:
        if not keywords.get(("VALUES", variable)):
            raise InputError(name, f"the PC-Axis file has no VALUES for {variable!r}", _AGAIN)
    dimensions = [
        Dimension(
            variable,
            "year" if ("TIMEVAL", variable) in keywords else variable,
            keywords["VALUES", variable],
            keywords.get(("CODES", variable), ()),
            [" ".join(keywords.get(("UNITS", text), ())) for text in keywords["VALUES", variable]],
        )
        for variable in variables
    ]
    check_dimensions(name, dimensions)
    keyed = [keywords["KEYS", v][0] for v in variables if ("KEYS", v) in keywords]
    positions, values = _values(name, data, dimensions, keyed, len(text))
    titles = [text for key in ("CONTENTS", "TITLE", "UNITS") for text in keywords.get((key,), ())]
    titles += [f"# Source: {text}" for text in keywords.get(("SOURCE",), ())]
    titles += {" ".join(texts): None for key, texts in keywords.items() if key[0] == "REFPERIOD"}
    footer = [" ".join(texts) for key, texts in keywords.items() if key[0] in ("NOTE", "NOTEX")]
    return long_grid(name, dimensions, positions, values, titles=titles, footer=footer, notes=notes)


def _keywords(name: str, text: str) -> tuple[Keywords, str]:
    """The values of each (keyword, variable), and the text of the data."""
    keywords: Keywords = {}
    position = 0
    while not (data := _DATA.match(text, position)):
        if not (found := _STATEMENT.match(text, position)):
            line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
            cause = "the PC-Axis file is damaged or cut short"
            raise InputError(f"{name}, line {line}", cause, _AGAIN)
        keyword, language, variables, values = found.groups()
        if not language:
            keywords[keyword.upper(), *_strings(variables or "")] = _strings(values) or [values]
        position = found.end()
    return keywords, text[data.end() :]


def _strings(values: str) -> list[str]:
    """A list of quoted texts. A long one comes in pieces with no comma between them."""
    texts = re.findall(r'(?:"[^"]*"\s*)+', values)
    return ["".join(re.findall(r'"([^"]*)"', pieces)) for pieces in texts]


def _values(
    name: str, data: str, dimensions: list[Dimension], keyed: list[str], size: int
) -> tuple[Array, Array]:
    """Each value with its position. With KEYS, a row starts with its labels, or is all zeros."""
    cells = np.array(re.findall(r'"[^"]*"|[^\s,;"]+', data), dtype=object)
    cells[cells == '"-"'] = "0"  # The format's sign for nil; dots are for what is missing.
    cells = np.array([cell.strip('"') for cell in cells], dtype=object)
    sizes = [len(one.labels) for one in dimensions]
    width = math.prod(sizes[len(keyed) :])
    if keyed and not data.rstrip().endswith(";"):
        raise InputError(name, "DATA does not end in a semicolon, so it is cut short", _AGAIN)
    if len(cells) % (width + len(keyed)) or (not keyed and len(cells) != width):
        cause = f"DATA has {len(cells):,} cells, which do not fill {' × '.join(map(str, sizes))}"
        raise InputError(name, cause, _AGAIN)
    if not keyed:
        return np.arange(width), cells
    rows, indices = cells.reshape(-1, width + len(keyed)), []
    for keys, one, kind in zip(rows.T, dimensions, keyed, strict=False):
        known = {key: n for n, key in enumerate(one.codes if "CODES" in kind else one.labels)}
        for key in set(keys) - set(known):
            raise InputError(name, f"{key!r} in DATA is not among those of {one.name!r}", _AGAIN)
        indices.append([known[key] for key in keys])
    check_size(name, math.prod(sizes), len(sizes), size)
    values = np.full(sizes, "0", dtype=object)
    values[*(np.array(index, dtype=int) for index in indices)] = rows[:, len(keyed) :].reshape(
        -1, *sizes[len(keyed) :]
    )
    return np.arange(values.size), values.ravel()
