"""Which columns of a file of records hold what."""

import re
from collections.abc import Sequence

from forecast.errors import InputError
from forecast.histories.individuals.columns import Chosen, as_lists, header_named
from forecast.histories.individuals.opening import RecordFile
from forecast.reading.tables.labels import snake_case

Roles = dict[str, list[str]]

WOMEN = ("woman", "woman_id", "mother", "mother_id")
MEN = ("man", "man_id", "father", "father_id")
# Plain names, then those of DHS, IPUMS, MICS, the NSFG and the GGS's Harmonized Histories.
# A name with + is of columns that identify a person together.
NAMES = {
    "id": (
        *(*WOMEN, *MEN, "person", "person_id", "caseid", "id", "respid"),
        *("v001+v002+v003", "hh1+hh2+ln", "wm1+wm2+wm3"),
    ),
    "born": (
        *("born", "woman_born", "mother_born", "birth_date", "date_of_birth", "dob", "born_year"),
        *("v011", "dobcmc", "wdob", "cmbirth", "born_y"),
    ),
    "observed_until": (
        *("observed_until", "interview", "interview_date", "censored", "interview_year"),
        *("v008", "intdatecmc", "wdoi", "cmintvw", "year_s"),
    ),
    "child_born": (
        *("child_born", "child_birth_date", "child_dob", "child_born_year"),
        *("b3", "kiddobcmc", "bh4c", "cmbabdob", "kid_y"),
    ),
    "married": ("married", "marriage_date", "date_of_marriage", "v509"),
    "marriage_ended": ("marriage_ended", "marriage_end"),
    "born_month": ("born_month", "born_m"),
    "observed_until_month": ("observed_until_month", "interview_month", "month_s"),
    "child_born_month": ("child_born_month", "kid_m"),
    "married_month": ("married_month",),
    "marriage_ended_month": ("marriage_ended_month",),
    "weight": (
        *("weight", "weights", "sample_weight"),
        *("v005", "perweight", "wmweight", "finalwgt", "perswgt"),
    ),
    "all_women_factor": ("all_women_factor", "awfactt"),
    "children_ever_born": ("children_ever_born", "ceb", "v201", "cheb", "parity"),
    "sex": ("sex", "gender"),
}
REQUIRED = {
    "born": "the parent's own date of birth",
    "observed_until": "the date of the interview or last observation",
    "child_born": "the children's dates of birth",
    "id": "the woman or man whose child it is",
}
PERSON_DATES = ("born", "observed_until", "married", "marriage_ended")
OF_CHILDREN = ("child_born", "child_born_month")
_NUMBERED = {
    "child_born": ("child", "birth"),
    "child_born_month": ("child_month",),
}
_ENDINGS = {"child_born": "(?:_born|_year)?", "child_born_month": "(?:_month)?"}


def find_roles(file: RecordFile, chosen: Chosen | None, among: Sequence[str] = (*NAMES,)) -> Roles:
    """The headers of each role `among` those wanted: as `chosen`, else by their usual names.

    A role chosen with an empty header is not looked for.
    """
    given = as_lists(chosen, NAMES, several=("id", *OF_CHILDREN))
    roles = {
        role: [header for name in names for header in _chosen(file, role, name)]
        for role, names in given.items()
        if role in among
    }
    taken = [header for headers in roles.values() for header in headers]
    if twice := next((header for header in taken if taken.count(header) > 1), None):
        raise InputError(file.name, f"the column {twice!r} is named twice", "Give it one role.")
    free = {snake_case(h): h for h in reversed(file.headers) if h not in taken}
    for role in among:
        if role not in roles:
            roles[role] = _usual(free, role)
    return {role: headers for role, headers in roles.items() if headers}


def lacking_roles(roles: Roles, among: Sequence[str], *, joined: bool) -> list[str]:
    """The roles that are needed and not found. A row for each person needs no identifier."""
    lacking = [role for role in REQUIRED if role in among and role not in roles]
    if "id" in lacking and not joined and has_row_per_person(roles):
        lacking.remove("id")
    if "marriage_ended" in roles and "married" not in roles:
        lacking.append("married")
    return lacking


def has_row_per_person(roles: Roles) -> bool:
    """Whether the children are in numbered columns."""
    children = roles.get("child_born", [])
    return len(children) > 1 or any(re.search(r"(\D{2}|_)0*1(\D|$)", h) for h in children)


def in_words(roles: Roles) -> str:
    """How the columns were understood, such as `born = 'v011'`."""

    def shown(headers: list[str]) -> str:
        if len(headers) > 3:
            return f"{headers[0]!r} to {headers[-1]!r} ({len(headers)} columns)"
        return " and ".join(map(repr, headers))

    return "; ".join(f"{role} = {shown(roles[role])}" for role in NAMES if role in roles)


def _chosen(file: RecordFile, role: str, name: str) -> list[str]:
    """The column of that name; for children, also those with a number after it."""
    if not name:
        return []
    if role in OF_CHILDREN:
        stem, names = snake_case(name), {snake_case(header): header for header in file.headers}
        if not (stem in names and stem[-1:].isdigit()) and (
            numbered := _numbered(names, role, stem, "_?")
        ):
            return [names[stem], *numbered] if stem in names else numbered
    return [header_named(file.name, file.headers, name)]


def _usual(free: dict[str, str], role: str) -> list[str]:
    for stem in (*NAMES[role], *_NUMBERED[role]) if role in OF_CHILDREN else ():
        if numbered := _numbered(free, role, stem, "_" if stem[-1].isdigit() else "_?"):
            return numbered
    if role == "child_born_month" and (numbered := _matching(free, r"child_?(\d+)_month")):
        return numbered
    for name in NAMES[role]:
        if all(part in free for part in name.split("+")):
            return [free[part] for part in name.split("+")]
    return []


def _numbered(names: dict[str, str], role: str, stem: str, joint: str) -> list[str]:
    return _matching(names, rf"{re.escape(stem)}{joint}(\d+){_ENDINGS[role]}")


def _matching(names: dict[str, str], pattern: str) -> list[str]:
    """The headers that match, in the order of the number that the pattern captures."""
    numbers = {
        h: int(match[1]) for name, h in names.items() if (match := re.fullmatch(pattern, name))
    }
    return sorted(numbers, key=numbers.__getitem__)
