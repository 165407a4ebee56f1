"""Countries by any of their names and ISO codes."""

import difflib
import re
from dataclasses import dataclass
from functools import cache

from forecast.errors import InputError
from forecast.reading.tables.labels import plain

# Names in use that ISO 3166 does not list. The first is the one that is shown.
_ALSO = {
    "BRN": ("Brunei",),
    "CIV": ("Côte d'Ivoire", "Ivory Coast"),
    "COD": ("DR Congo", "Democratic Republic of the Congo"),
    "CPV": ("Cabo Verde", "Cape Verde"),
    "FSM": ("Micronesia",),
    "GBR": ("United Kingdom", "UK", "Britain", "Great Britain"),
    "GRC": ("Greece", "EL"),
    "MKD": ("North Macedonia", "Macedonia"),
    "MMR": ("Myanmar", "Burma"),
    "PSE": ("Palestine",),
    "RUS": ("Russia",),
    "SWZ": ("Eswatini", "Swaziland"),
    "TLS": ("Timor-Leste", "East Timor"),
    "TUR": ("Türkiye", "Turkey"),
}


@dataclass(frozen=True)
class Country:
    """Its usual `name`, its ISO codes of three letters and of two, and its other names."""

    name: str
    code: str
    short_code: str
    other_names: tuple[str, ...] = ()


@cache
def countries() -> dict[str, Country]:
    """All of them, by their codes of three letters."""
    import pycountry

    found = {"XKX": Country("Kosovo", "XKX", "XK")}
    for one in pycountry.countries:
        listed = (getattr(one, key, "") for key in ("common_name", "name", "official_name"))
        turned = " ".join(one.name.split(", ")[::-1])  # "Korea, Republic of"
        name, *others = dict.fromkeys(filter(None, (*_ALSO.get(one.alpha_3, ()), *listed, turned)))
        found[one.alpha_3] = Country(name, one.alpha_3, one.alpha_2, (*others, one.numeric))
    return found


def find_country(name: str) -> Country:
    """The country of a name or code. One that fits several, or none, is refused with those."""
    known = {
        _key(text): one
        for one in countries().values()
        for text in (*one.other_names, one.short_code, one.code, one.name)
    }
    if (wanted := _key(str(name))) in known:
        return known[wanted]
    within = {one.name for key, one in known.items() if f" {wanted} " in f" {key} "}
    if len(within) > 1:
        cause = f"{name!r} is in the names of {len(within)} countries"
        raise InputError("country", cause, f"Choose from {', '.join(sorted(within)[:30])}.")
    near = within or {known[key].name: None for key in difflib.get_close_matches(wanted, known, 3)}
    mend = (
        f"Did you mean {' or '.join(near)}?" if near else "Give its English name or its ISO code."
    )
    raise InputError("country", f"there is no country {name!r}", mend)


def _key(name: str) -> str:
    words = re.findall(r"\w+", plain(name).replace("&", "and"))
    return " ".join(word.lstrip("0") for word in words if word != "the")
