"""What the names of columns mean."""

import re
from dataclasses import dataclass
from functools import lru_cache

from forecast.reading.tables import words as known
from forecast.reading.tables.labels import (
    is_part_of_year,
    parse_age,
    parse_order,
    parse_sex,
    parse_year,
    plain,
)

BIRTHS, RATES, INTENSITIES = "births", "rates", "intensities"
EXPOSURE, WOMEN, SHARES = "exposure", "women", "shares"
TFR = "TFR"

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
    rf"|(administrative )?district|prefecture|geopolitical entity.*|{known.REGION}",
}
# In the order tried: "births per 1,000 women" is a rate, and "births to women" are births.
_MEASURES = {
    TFR: r"tfr|total (period )?fertility( rates?)?",
    INTENSITIES: r"intensit(y|ies)|conditional( fertility)?( rates?)?",
    RATES: r"(age[ -]specific )?(fertility |births? )?rates?|asfr|fertility"
    rf"|(births? )?per {_WOMEN_IN_RATE}( women)?",
    EXPOSURE: r"(population )?exposures?|expos|(person|wom[ae]n)[ -]?years( lived)?|e(?= \d)",
    SHARES: r"shares(?= \d)",
    BIRTHS: rf"(live ?)?births?|b(?= \d)|{known.BIRTHS}",
    WOMEN: rf"population|pop|women|frauen|mujeres|femmes|{known.PEOPLE}",
}
_VALUE = rf"(obs(ervation)? )?values?|counts?|n|number|persons|people|{known.VALUE}"
_FILLER = re.compile(
    rf"\bper {_WOMEN_IN_RATE}|\b1[,. ]?000$|'?\b000 s\b|'000|\bmid[ -]?year"
    r"|\b(1 (st )?jan|31 (st )?dec)\w*|\bby (mother )?age( group)?( of (the )?mother)?"
    rf"|\b({_VALUE}|no|num|of|the|by|in|on|at|live|order|persons?|thousands?|mean|average|risk"
    rf"|resident|sex|{known.FEMALE}|{known.MALE})\b|[,:]"
)
_PER = re.compile(rf"\b(?:{known.PER}) (?P<women>1[0,. ]*00|thousand|mille?|mil)\b|‰")
THOUSANDS = re.compile(
    r"(?<!per )\bthousands?\b|'000|\b(in|x|women|females?|population) 1[,. ]?000\b"
    r"|(?<![\d,.] )\b000 s\b"
)
COMPONENTS = re.compile(r"\b(components? of|contributions? to) (the )?(total fertility|tfr)")
AGE_REACHED = re.compile(
    r"\bage reached|\bardy\b|year-of-birth method|geburtsjahrmethode|age atteint"
    r"|\bage (of (the )?mother )?at (the )?end of (the )?year|\balder vid arets slut"
)


@dataclass(frozen=True)
class Heading:
    """What one text says about the numbers under or beside it.

    Attributes:
        measure: What is counted, such as `BIRTHS`.
        year: The label of a year or of part of one.
        label: The label of an age or an order, or of their total.
        sex: "female" or "male".
        is_value: Whether it says only that here are the numbers.
        unread: The words that mean nothing known.
    """

    measure: str | None = None
    year: str | None = None
    label: str | None = None
    sex: str | None = None
    is_value: bool = False
    unread: str = ""

    @property
    def says_something(self) -> bool:
        return any(
            (self.measure, self.year, self.label, self.is_value, self.sex and not self.unread)
        )


@lru_cache(maxsize=20_000)
def role_of(text: str) -> str | None:
    """The label that a column of this name holds: year, age, order, cohort or population."""
    words = re.sub(r"^by |(?<=\w) ?(labels?|codes?)$", "", plain(text))
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, words)), None)


def is_other(text: str) -> bool:
    """Whether a name that speaks of births or rates is of something else, such as a mean age."""
    form = r"\bcum(ulat\w+)?\b|\b(mean|median|average) age|\b(crude|general|death|reproduction)\b"
    return re.search(form, plain(text)) is not None


def first_measure(words: str) -> str | None:
    """The measure that a title names first."""
    found = {name: re.search(rf"\b({form})\b", words) for name, form in _MEASURES.items()}
    starts = {name: match.start() for name, match in found.items() if match}
    first = min(starts, key=starts.__getitem__, default=None)
    return RATES if first == TFR or women_in_rate(words) else first


def women_in_rate(words: str) -> int | None:
    """The women whose births a rate counts, if words such as "per 1,000" say so."""
    found = [int(re.sub(r"\D", "", one["women"] or "") or 1000) for one in _PER.finditer(words)]
    return 1000 if 1000 in found else next(iter(found), None)


@lru_cache(maxsize=20_000)
def describe(text: str) -> Heading:
    """The meaning of a name such as `births_5plus`, `First child`, `2020` or `Female (Person)`."""
    if parse_year(text) or is_part_of_year(text):
        return Heading(year=text)
    words = plain(text)
    if re.fullmatch(_VALUE, words):
        return Heading(is_value=True)
    measure = year = None
    for name, form in _MEASURES.items():
        if re.search(rf"\b({form})\b", words):
            measure, words = name, re.sub(rf"\b({form})\b", " ", words)
            break
    if found := re.search(r"\b(1[89]|20)\d\d\b", words):
        year, words = found[0], words.replace(found[0], " ")
    sex = parse_sex(words) if len(words) > 1 else parse_sex(text) if measure is None else None
    if measure == WOMEN:
        sex = parse_sex(text)
    rest = " ".join(_FILLER.sub(" ", words).split())
    if parse_age(rest) or parse_order(rest):
        return Heading(measure, year, rest, sex)
    unread = "" if sex and len(rest.split()) == 1 and parse_sex(rest) else rest.strip("- ")
    return Heading(measure, None if unread and not measure else year, None, sex, unread=unread)
