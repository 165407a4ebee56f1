"""The Human Fertility Database's files, recognised by their headers."""

import re

from forecast.reading.formats.sources import NoTableError
from forecast.reading.tables.cells import Cells
from forecast.reading.tables.facts import BIRTHS, IGNORE, RATES
from forecast.reading.tables.measures import Measure

CREDIT = (
    "Human Fertility Database. Max Planck Institute for Demographic Research (Germany) and "
    "Vienna Institute of Demography (Austria), www.humanfertility.org"
)
COUNTRIES = {
    "AUT": "Austria", "BEL": "Belgium", "BGR": "Bulgaria", "BLR": "Belarus", "CAN": "Canada",
    "CHE": "Switzerland", "CHL": "Chile", "CZE": "Czechia", "DEUTE": "East Germany",
    "DEUTNP": "Germany", "DEUTW": "West Germany", "DNK": "Denmark", "ESP": "Spain",
    "EST": "Estonia", "FIN": "Finland", "FRATNP": "France", "GBR_NIR": "Northern Ireland",
    "GBR_NP": "United Kingdom", "GBR_SCO": "Scotland", "GBRTENW": "England and Wales",
    "HRV": "Croatia", "HUN": "Hungary", "IRL": "Ireland", "ISL": "Iceland", "ISR": "Israel",
    "ITA": "Italy", "JPN": "Japan", "KOR": "Republic of Korea", "LTU": "Lithuania",
    "NLD": "Netherlands", "NOR": "Norway", "POL": "Poland", "PRT": "Portugal", "RUS": "Russia",
    "SVK": "Slovakia", "SVN": "Slovenia", "SWE": "Sweden", "TWN": "Taiwan", "UKR": "Ukraine",
    "USA": "United States",
}  # fmt: skip
_OTHER_NAMES = {"Czech Republic": "CZE", "U.S.A.": "USA", "The Netherlands": "NLD"}
CODES = {name.casefold(): code for code, name in COUNTRIES.items()} | {
    name.casefold(): code for name, code in _OTHER_NAMES.items()
}

_LABELS = {"code": "population", "x": "age", "ardy": "age"} | {
    name: name for name in ("year", "age", "cohort")
}
_VALUES = {
    r"B(\dp?)": r"births, order \1",
    r"ASFR(\dp?)": r"rates, order \1",
    r"m(\dp?)x": r"intensities, order \1",
    r"w(\d)x": r"shares, order \1",
    r"E(\dp?)x": r"exposure, order \1",
    r"Exposure": "exposure",
}
_ALL_ORDERS = {"ASFR": RATES, "TOTAL": BIRTHS}
_GIVE = (
    "Give births or rates (birthsRRbo or asfrRRbo; without order, birthsRR or asfrRR) with exposRR."
)


class OtherTableError(NoTableError):
    """One of the database's tables that a forecast has no use for."""


def is_hfd(cells: Cells) -> bool:
    """Whether a table has the database's own header, or its two lines of title."""
    names = {name.casefold() for name in cells.table}
    if len(cells.titles) == 2 and cells.titles[1].startswith("Last modified"):
        return cells.table.columns[0] in ("Code", "Year", "Cohort") and "order" not in names
    own = {"asfr", "asfr5p"}, {"total", "b5p"}, {"m1x", "m5px"}, {"e0x", "e4px"}
    if {"popname", "area", "year"} <= names:
        return True
    return any(pair <= names for pair in own) and not names & {"exposure", "population", "women"}


def country(cells: Cells) -> str | None:
    """The country in the title of a single-country file."""
    subject = r"(.+?), (Period|Cohort|Live births|Female|Conditional|Census|Register|Population)"
    found = re.match(subject, cells.titles[0]) if cells.titles else None
    return found[1] if found else None


def without_repeats(measures: list[Measure]) -> list[Measure]:
    """One table of each quantity by parity, and one based on a census only if there is no other.

    A country's zip has the conditional rates up to four times: in mi, pft, mic and pftc.
    """
    kept, seen = [], set()
    for measure in sorted(measures, key=lambda m: "census" in " ".join(m.cells.titles).lower()):
        by_parity = measure.kind not in (BIRTHS, RATES) and measure.has_orders
        if not (by_parity and measure.kind in seen):
            kept.append(measure)
        if by_parity:
            seen.add(measure.kind)
    return kept


def meanings(cells: Cells) -> dict[str, str]:
    """What each column holds, as a layout says it."""
    names = {name: _LABELS[name.casefold()] for name in cells.table if name.casefold() in _LABELS}
    values = {
        name: re.sub(r"(?<=\d)[pP]$", "+", re.sub(form, words, name, flags=re.IGNORECASE))
        for name in cells.table
        for form, words in _VALUES.items()
        if re.fullmatch(form, name, re.IGNORECASE)
    }
    if "PopName" in cells.table:
        raise OtherTableError(cells.name, "these are the database's raw input data", _GIVE)
    if "year" not in names.values() and "intensities, order 1" in values.values():
        cause = "this is a cohort fertility table, which lacks the older women of each year"
        raise OtherTableError(cells.name, cause, f"{_GIVE} The period table, pft, also serves.")
    if "age" not in names.values():
        raise OtherTableError(cells.name, "these are summary indicators, with no ages", _GIVE)
    values = values or {n: _ALL_ORDERS[n.upper()] for n in cells.table if n.upper() in _ALL_ORDERS}
    if not values:
        subject = f" ({cells.titles[0]})" if cells.titles else ""
        raise OtherTableError(cells.name, f"this table{subject} has no births or exposure", _GIVE)
    return dict.fromkeys(cells.table, IGNORE) | names | values
