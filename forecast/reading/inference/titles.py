"""What a table's titles, notes and name say of all its numbers."""

import re
from pathlib import PurePath

from forecast.reading.inference.fields import LEFT_ASIDE, Sheet
from forecast.reading.tables import facts as f
from forecast.reading.tables.columns import distinct
from forecast.reading.tables.headings import AGE_REACHED, units
from forecast.reading.tables.labels import OPEN, Span, count_date, parse_sex, plain

_GIRLS = re.compile(
    r"\bgirls?\b|\b(sex|gender) of (the )?(child|infant|baby)|\b(child|infant) (sex|gender)"
)
_SEX_IN_NAME = {f.FEMALE: r"fltper|\bmxF", f.MALE: r"mltper|\bmxM"}
_OWN = ("year", "age", "order", "months", "provisional", "times")


def take_titles(sheet: Sheet) -> None:
    """Count among the titles the labels that all rows share, which are then no longer fields."""
    shared = []
    for one in [one for one in sheet.fields if one.name and not one.role and len(one.labels) == 1]:
        (label,) = one.labels
        is_own = label.is_given or any(key in label.facts for key in _OWN)
        if not (is_own or sheet.purpose.is_population(label.text)):
            shared.append(label)
            sheet.fields.remove(one)
    plainly = [label.text for label in shared if "quantity" in label.facts and not label.rest]
    sheet.titles = [*plainly, *sheet.cells.titles, *(x.text for x in shared if len(x.text) > 1)]


def names_of(sheet: Sheet) -> tuple[str, str]:
    """The names of the sheet and the file. For births by age, the file's is not heeded."""
    file, _, name = sheet.cells.name.partition(", sheet ")
    is_heeded = not (sheet.purpose.is_fertility and sheet.says("age"))
    return name.strip("'\""), PurePath(file).name.partition(".")[0] if is_heeded else ""


def add_units(sheet: Sheet) -> None:
    """What is stated holds for every number. What a title says holds where no label says it."""
    cells, every, kinds = sheet.cells, sheet.every, set(sheet.says("quantity"))
    stated = every.keys() & {"per", "counted", "reached", "times"}
    for label in (label for label in sheet.labels() if not label.is_given):
        label.keep_only(*label.facts.keys() - stated)
    found = units(" ".join(sheet.titles))
    ages = [text for one in sheet.fields if one.role == "age" for text in cells.headers[one.name]]
    if any(AGE_REACHED.search(plain(text)) for text in (*ages, *cells.footer, *sheet.titles)):
        found["reached"] = True
    elif kinds and kinds <= {f.EXPOSURE, f.PEOPLE}:
        every.pop("reached", None)  # The option is about the births.
    if {"LocID", "VarID"} <= set(cells.table):  # The UN's files count thousands.
        found["times"] = 1000
    if found.keys() & {"per", "components"} and kinds and kinds <= {*f.COUNTS} - {*f.MIGRATION}:
        counts = sheet.profile(min(kinds))
        if len(kinds) > 1 or not (counts and counts.fractions):  # They are counts, as named.
            found = {key: one for key, one in found.items() if key not in ("per", "components")}
    every |= {key: value for key, value in found.items() if not sheet.says(key)}


def add_the_rest(sheet: Sheet) -> None:
    """What matters once the quantities are known."""
    kinds, remarks = sheet.says("quantity"), " ".join((*sheet.titles, *sheet.cells.footer))
    _add_sex(sheet, " ".join(sheet.titles))
    _add_year(sheet)
    if f.PEOPLE in kinds and not sheet.says("counted"):
        _add_middle(sheet)
    orders = [plain(one.name) for one in sheet.fields if one.role == "order"]
    if any(re.search("previous|prior|earlier", name) for name in orders):
        sheet.every["first_order"] = 0
    if f.DEATH_RATES in kinds and {"tx", "ex"} & set(map(plain, sheet.cells.table)):
        # A printed life table's survival ratios start with that of births, a row too early.
        sheet.tell(f.SURVIVAL_RATIOS, LEFT_ASIDE)
    for women in {f.PEOPLE, f.EXPOSURE} & set(kinds) if "times" in units(remarks) else ():
        births, people = sheet.profile(f.BIRTHS), sheet.profile(women)
        if births and people and births.largest > people.largest:  # so only they are in thousands
            sheet.every.pop("times", None)
            sheet.tell(women, {"times": 1000})
    for label in (x for x in sheet.labels() if "age" in x.facts and not x.is_given):
        low, high = label.facts["age"]
        is_open_rate = high == OPEN and f.RATES in kinds
        if is_open_rate and re.search(rf"\b{low}\D{{1,6}}{low + 4}\b", remarks):
            label.facts["age"] = group = Span(low, low + 4)
            sheet.notes.append(
                f"By the note in {sheet.cells.name}, {label.text!r} is ages {group}."
            )
    if (times := max(sheet.says("times"), default=1)) > 1 and set(kinds) & set(f.COUNTS):
        sheet.notes.append(f"Counts in {sheet.cells.name} are times {times:,} where it says so.")


def _add_sex(sheet: Sheet, about: str) -> None:
    kinds = sheet.says("quantity")
    for one in (one for one in sheet.fields if one.says("sex") == [f.FEMALE] and f.BIRTHS in kinds):
        for label in (x for x in one.live if _GIRLS.search(plain(f"{one.name} {x.text}"))):
            label.facts["sex"] = f.GIRLS
    if sheet.says("sex"):
        return
    found = [parse_sex(about), re.search(r"\b(both sexes|males?|men)\b", plain(about)) and f.BOTH]
    for name in names_of(sheet):
        found += [sex for sex, form in _SEX_IN_NAME.items() if re.search(form, name)]
        found.append(parse_sex(name) if len(name) > 2 else None)
    if not (sex := next(filter(None, found), None)):
        return
    if sheet.purpose.is_fertility:  # "Women" in a title may be the mothers.
        kinds = [f.PEOPLE, f.EXPOSURE] if sex == f.MALE else [f.PEOPLE]
    else:
        sheet.notes.append(f"By its title or name, the sex in {sheet.cells.name} is {sex}.")
    for kind in kinds:
        sheet.tell(kind, {"sex": sex})


def _add_middle(sheet: Sheet) -> None:
    """A column with 2020.5 beside each 2020, as the UN has, dates a count."""
    middles = {f"{year}.5" for year in sheet.says("year")}
    for column in sheet.cells.table if middles else ():
        is_middle = str(sheet.cells.table[column].iloc[0]).endswith(".5")
        if is_middle and middles <= set(distinct(sheet.cells, column)):
            sheet.tell(f.PEOPLE, {"counted": "mid-year"})


def _add_year(sheet: Sheet) -> None:
    if sheet.says("year") or sheet.says("cohort") or sheet.purpose.default not in (None, f.PEOPLE):
        return
    titles = (names_of(sheet)[0], *sheet.cells.titles)
    dated = " ".join(text for text in titles if count_date(text) or not re.match("#|.*:", text))
    if len(years := set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", dated))) == 1:
        sheet.every["year"] = int(years.pop())
        sheet.notes.append(f"By its title, {sheet.cells.name} is of {sheet.every['year']}.")
