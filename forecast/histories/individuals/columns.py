"""Finding columns by their headers, and choosing the rows of one sex."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.reading import Cells
from forecast.reading.tables.columns import listed
from forecast.reading.tables.labels import snake_case

Chosen = Mapping[str, str | Sequence[str]]

SEXES = {
    "women": ("f", "w", "2", "female", "woman", "women"),
    "men": ("m", "1", "male", "man", "men"),
}


def as_lists(
    chosen: Chosen | None, roles: Collection[str], several: Collection[str] = ()
) -> dict[str, list[str]]:
    """The user's headers for each role. Only the roles in `several` may have more than one."""
    lists = {}
    for role, given in (chosen or {}).items():
        if role not in roles:
            raise InputError(
                "columns", f"{role!r} is not a role of a column", f"Choose from {', '.join(roles)}."
            )
        many = isinstance(given, Iterable) and not isinstance(given, str)
        lists[role] = list(dict.fromkeys(map(str, given))) if many else [str(given)]
        if len(lists[role]) > 1 and role not in several:
            month = f" A month of its own goes in {role}_month." if f"{role}_month" in roles else ""
            cause = f"{role} is given more than once ({listed(lists[role])})"
            raise InputError("columns", cause, f"Give it one column.{month}")
    return lists


def header_named(place: str, headers: Sequence[str], name: str) -> str:
    """The header that a user means, in any case."""
    matches = [header for header in headers if snake_case(header) == snake_case(name)]
    if not matches:
        raise InputError(place, f"there is no column {name!r}", f"Choose from {listed(headers)}.")
    return name if name in matches else matches[0]


def find_columns(
    cells: Cells, names: Mapping[str, Sequence[str]], chosen: Chosen | None
) -> dict[str, str]:
    """The header of each role that the table has: as `chosen`, else by its usual `names`."""
    headers = list(cells.table.columns)
    found = {
        role: header_named(cells.name, headers, name)
        for role, given in as_lists(chosen, names).items()
        for name in given
    }
    free = [header for header in headers if header not in found.values()]
    for role, usual in names.items():
        matches = [header for name in usual for header in free if snake_case(header) == name]
        if matches and role not in found:
            found[role] = matches[0]
    return found


def require(cells: Cells, found: Mapping[str, str], role: str, meaning: str) -> None:
    """Refuse a table that has no column for `role`."""
    if role not in found:
        raise InputError(
            cells.name,
            f"no column gives {meaning}; the columns are {listed(list(cells.table.columns))}",
            f"Name it {role}, or say which it is with --column {role}=HEADER.",
        )


def rows_of_sex(cells: Cells, column: str, sex: str) -> Array:
    """Which rows are of `sex`. Codes are 1 for men and 2 for women, as in ISO 5218."""
    text = cells.table[column].str.lower().str.removesuffix(".0")
    if (unknown := ~text.isin([*SEXES["women"], *SEXES["men"]]).to_numpy()).any():
        row = int(np.argmax(unknown))
        raise InputError(
            cells.place(text.index[row], column),
            f"{cells.table[column].iloc[row]!r} is not a sex",
            "Write F or M, female or male, or 2 for women and 1 for men.",
        )
    rows: Array = text.isin(SEXES[sex]).to_numpy()
    if not rows.any():
        raise InputError(
            cells.place(column=column), f"there are no {sex}", "Choose the other sex with --sex."
        )
    return rows


def check_sex(sex: str | None) -> None:
    """Refuse anything but women, men or no choice."""
    if sex is not None and sex not in SEXES:
        raise InputError("sex", f"{sex!r} is not known", "Choose women or men.")


def name_of(cells: Cells) -> str:
    """The file's name without its folder and endings."""
    return Path(cells.name).name.split(".")[0] or cells.name


def file_notes(cells: Cells) -> list[str]:
    """What was assumed about the file itself, and what was taken to be no data."""
    footer = [f"Lines below the table, not used: {listed(cells.footer, 3)}."]
    return [*cells.notes, *(footer if cells.footer else [])]
