"""What the words of a name, a label or a title say. Values have the first word; see `inference`."""

import re
from functools import lru_cache
from typing import NamedTuple

from forecast.reading.tables import facts as f
from forecast.reading.tables import words as known
from forecast.reading.tables.labels import count_date, parse_sex, parse_year, plain
from forecast.reading.tables.periods import unit_of

_WOMEN_IN_RATE = r"(100?[,. ]?000|1[,. ]?000|100|thousand|woman)"
_ROLES = {
    "cohort": r"(birth )?cohort|(mother|woman) (year of birth|birth year)|year of birth of mother",
    "year": r"(calendar |reference |birth )?(years?|yr)( of (birth|occurrence|registration))?"
    r"|year (of )?(the )?child (was )?(born|birth)|child (year of birth|birth year)|year [12]"
    rf"|time( period)?|period|ref date|date|{known.YEAR}",
    "order": r"((live[ -])?births?[ -]?)?(order|rank|parity)( of (live )?(births?|child))?|ord brth"
    r"|bo|child (number|no)|(number of )?(previous|prior|earlier) (live )?(births|children)"
    rf"|{known.ORDER}",
    "age": r"((mother|mothers|maternal|woman|women|female|completed|single year) ?)?age"
    r"(?! ?(def|spec|-spec|.*father))"
    rf"(group|grp| \D*)?|ardy|{known.AGE}",
    "population": r"population|(country|region|area|geo|population|location)([ /]?(name|code|id"
    r"|or area))?|ref area|code|cntry|iso( \d)?|name|province|state|county|municipality|territory"
    rf"|(administrative )?district|prefecture|(geopolitical )?entity.*|{known.REGION}",
    "sex": rf"({known.SEX})( (?!ratio).*)?",
    "draw": "draw|trajectory|sample",
}
# In the order tried: "births per 1,000 women" is a rate, and "births to women" are births.
_QUANTITIES = {
    f.TFR: r"tfr|total (period )?fertility( rates?)?",
    f.ERROR: r"^((standard )?error|se|sd)$",
    f.INTENSITIES: r"intensit(y|ies)|conditional( fertility)?( rates?)?",
    f.SURVIVAL_RATIOS: r"survival ratios?|sx",
    f.SURVIVING: r"survival probabilit(y|ies)|px",
    f.DYING: r"(probabilit(y|ies)|chances?) of (dying|death)( q x,n)?|death probabilit(y|ies)|n?qx",
    f.DEATH_RATES: r"(central |age[ -]specific )?(death|mortality) rates?( m x,n)?|n?mx[fm]?",
    f.ARRIVALS: r"im?migra(nts|tions?)|in-migra\w+|arrivals|inflows?",
    f.DEPARTURES: r"emigra(nts|tions?)|out-migra\w+|departures|outflows?",
    f.NET_MIGRATION: r"(net )?migra(nts|tions?)( rates?)?",
    f.DEATHS: rf"deaths?|{known.DEATHS_WORDS}",
    f.RATES: r"(age[ -]specific )?(fertility |births? )?rates?|asfr|fertility"
    rf"|(births? )?per {_WOMEN_IN_RATE} women|births? per {_WOMEN_IN_RATE}|per woman",
    f.EXPOSURE: r"(population )?exposures?|expos|(person|wom[ae]n)[ -]?years( lived)?|e(?= \d)",
    f.SHARES: r"shares(?= \d)",
    f.BIRTHS: rf"(live ?)?births?|b(?= \d)|{known.BIRTHS_WORDS}",
    f.PEOPLE: rf"population|pop|women|{known.PEOPLE_WORDS}",
}
_FILLER = re.compile(
    rf"\bper {_WOMEN_IN_RATE}|\b1[,. ]?000$|'?\b000 s\b|'000|\bmid[ -]?year"
    r"|\b(1 (st )?jan|31 (st )?dec)\w*|\bby (mother )?age( group)?( of (the )?mother)?"
    rf"|\b((obs(ervation)? )?values?|counts?|n|number|people|{known.VALUE}|no|num|of|the|by|in|on"
    r"|at|live|order|persons?|thousands?|mean|average|risk|resident|sex"
    rf"|{known.FEMALE_WORDS}|{known.MALE_WORDS})\b|[,:]"
)
_PER = re.compile(rf"\b(?:{known.PER}) (?P<women>1[0,. ]*00|thousand|mille?|mil)\b|‰|千対")
_THOUSANDS = re.compile(
    rf"(?<!per )\b(thousands?|{known.THOUSANDS})\b|'000|千人|천 ?명"
    r"|\b(in|x|women|females?|population) 1[,. ]?000\b|(?<![\d,.] )\b000 s\b"
)
_COMPONENTS = re.compile(r"\b(components? of|contributions? to) (the )?(total fertility|tfr)")
AGE_REACHED = re.compile(
    r"^reach$|\bage reached|\bardy\b|year-of-birth method|geburtsjahrmethode|age atteint"
    r"|\bage (of (the )?mother )?at (the )?end of (the )?year|\balder vid arets slut"
)
_OTHER = re.compile(
    r"\bcum(ulat\w+)?\b|\b(mean|median|average) age|\b(crude|general|reproduction|still|infant)\b"
    r"|growth|change|densit|year of birth|birth year"
)


class Heading(NamedTuple):
    """The `facts` that a text gives, and the `rest` of its words and numbers."""

    facts: f.Facts
    rest: str


@lru_cache(maxsize=20_000)
def role_of(text: str) -> str | None:
    """The labels that a column of this name holds, such as "year" or "age"."""
    words = re.sub(r"^by |(?<=\w) ?(labels?|codes?)$", "", plain(text))
    named = (role for role, form in _ROLES.items() if re.fullmatch(form, words))
    unit = unit_of(text) if len(words) > 2 else None
    return next(named, None) or {1: "month", 3: "quarter"}.get(unit or 0)


def is_other(text: str) -> bool:
    """Whether a name that speaks of births or people is of something else, such as a mean age."""
    return _OTHER.search(plain(text)) is not None


def named_quantities(text: str) -> list[str]:
    """The quantities that a title names, the first first."""
    words, starts = plain(text), {}
    for name, form in _QUANTITIES.items():
        if found := re.search(rf"\b({form})\b", words):
            starts[name] = found.start()
            words = re.sub(rf"\b({form})\b", lambda one: " " * len(one[0]), words)
    return sorted(starts, key=starts.__getitem__)


def units(text: str) -> f.Facts:
    """What a text says of the unit, the date of a count and the kind of age."""
    words = plain(text)
    per = [int(re.sub(r"\D", "", one["women"] or "") or 1000) for one in _PER.finditer(words)]
    in_thousands = _THOUSANDS.search(words) or re.search(r"\(0{3}('?s)?\)", text)
    found = {
        "per": 1000 if 1000 in per else next(iter(per), None),
        "times": 1000 if in_thousands else 10**6 if "millions" in words else None,
        "counted": count_date(text),
        "reached": bool(AGE_REACHED.search(words)),
        "components": bool(_COMPONENTS.search(words)) and "specific" not in words,
    }
    return {key: value for key, value in found.items() if value}


@lru_cache(maxsize=20_000)
def describe(text: str) -> Heading:
    """The meaning of a name such as `births_5plus`, `2020` or `Female (Person)`."""
    facts, words = units(text), plain(text)
    if year := parse_year(text):
        return Heading(facts | {"year": year}, "")
    if role_of(text) not in (None, "population"):
        return Heading(facts, "")
    for name, form in _QUANTITIES.items():
        if re.search(rf"\b({form})\b", words):
            facts["quantity"], words = name, re.sub(rf"\b({form})\b", " ", words)
            break
    if len(years := re.findall(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)", words)) == 1:
        facts["year"], words = int(years[0]), words.replace(years[0], " ")
    is_people = facts.get("quantity", f.PEOPLE) == f.PEOPLE
    if sex := parse_sex(text if is_people else words if len(words.strip()) > 1 else ""):
        facts["sex"] = sex
    elif is_people and re.search(r"\b(both sexes|males?|men)\b", plain(text)):
        return Heading(facts | {"sex": f.BOTH}, "")
    rest = " ".join(_FILLER.sub(" ", words).split())
    rest = rest if re.search(r"\d", rest) else rest.strip("-+/ ")
    is_sex = sex and len(rest.split()) == 1 and parse_sex(rest)
    return Heading(facts, "" if is_sex else rest)
