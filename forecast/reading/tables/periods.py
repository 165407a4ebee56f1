"""Years, quarters and months, as statistical offices write them."""

import datetime
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from forecast.reading.tables import words as known
from forecast.reading.tables.labels import plain

# As `plain` leaves them. A name may be cut short, where that leaves no doubt.
_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz april mai juni juli august september oktober november desember",
    "januari februari mars april maj juni juli augusti september oktober november december",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januar februar marts april maj juni juli august september oktober november december",
    "jan feb mrz apr mai jun jul aug sep okt nov dez",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu "
    "marraskuu joulukuu",
    "jaanuar veebruar marts aprill mai juuni juuli august september oktoober november detsember",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november "
    "december",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad "
    "grudzien",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
)
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_ORDINALS = ("first", "second", "third", "fourth")
# The words for a part of a year, by its length in months.
_UNITS = {
    1: "mm?|months?|mon|monat|monate|mois|mes|meses|mese|maand|manad|maned|kuukausi|kuu|miesiac"
    "|mesic|месяц|月|월",
    3: "q|qtr|quarters?|k|kw|kv|kvartal|kwartaal|kwarta[lł]|quartal|t|trim|trimestre|neljannes"
    "|vuosineljannes|квартал|분기|四半期",
    6: "h|s|half( year)?|halbjahr|semestre|semester|halvar",
}
_YEAR = r"(?<!\d)(1[89]\d\d|2[01]\d\d)(?!\d)"
_FILLER = re.compile(
    rf"\b(st|nd|rd|th|er|e|o|of|de|y|x|year|jj 00|{known.YEAR}|p|r|prov\w*|prel\w*|final|revised)\b"
    r"|[년年/.,:]"
)
_TIME = r"(?:[ T]\d\d?:\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-./] ?(\d\d?)[-./] ?\d\d?\.?{_TIME}|(\d{{4}})(\d\d)\d\d")
_YEAR_LAST = re.compile(rf"(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{{4}}|\d\d){_TIME}")
_WITH_NAME = re.compile(r"(?:\d\d?\W+([^\W\d]+)|([^\W\d]+)\W+\d\d?)\W+(\d{4}|\d\d)")
_EXCEL_DAY_0 = datetime.date(1899, 12, 30)


class Period(NamedTuple):
    """What a label says: the year, the first and the last month, or both."""

    year: int | None = None
    months: tuple[int, int] | None = None


def unit_of(name: str) -> int | None:
    """The months in each period of a column named such as "month" or "Quartal"."""
    words = re.sub(r"^(calendar|birth) | (of \w+|name|number|code)$", "", plain(name))
    return next((n for n, form in _UNITS.items() if re.fullmatch(form, words)), None)


def parse_periods(labels: Sequence[str], unit: int | None = None) -> dict[str, Period | None]:
    """The period of each label of one column or header. A bare number counts `unit` months."""
    if dates := _dates(labels):
        return {label: dates.get(label) for label in labels}
    found = {label: parse_period(label, unit) for label in labels}
    if any(re.fullmatch(r"\d{4}[.,]0\d", label) for label in labels):
        # A spreadsheet has taken 2024.10 for a number.
        octobers = (label for label in labels if re.fullmatch(r"\d{4}[.,]1", label))
        found |= {label: Period(int(label[:4]), (10, 10)) for label in octobers}
    return found


def parse_period(label: str, unit: int | None = None) -> Period | None:
    """That of a label such as `2024`, `2024M03`, `2024-Q1`, `März`, `Mar-24` or `Jan-Jun 2024`."""
    words = re.sub(r"^(\d{4})(\d\d?)$", r"\1 \2", re.sub(r"^(\d+)[.,]0+$", r"\1", plain(label)))
    words = re.sub(r"^([^\W\d]{3,})[- ]+(\d\d)$", r"\1 20\2", words)
    words = re.sub(r"(?<=\d)([년年月월])|(분기)", r" \1\2 ", words)
    years = set(re.findall(_YEAR, words))
    rest = " ".join(_FILLER.sub(" ", re.sub(_YEAR, " ", words)).split()).strip("- ")
    months = _months(rest, unit or (1 if years else None))
    if len(years) > 1 or (months is None and (rest or not years)):
        return None
    return Period(int(years.pop()) if years else None, months)


def _months(words: str, unit: int | None) -> tuple[int, int] | None:
    ends = [_named(part.strip()) for part in re.split(r"-| (?:to|bis|a|till) ", words)]
    if len(ends) <= 2 and ends[0] and ends[-1]:
        return (ends[0], ends[-1]) if ends[0] <= ends[-1] else None
    for length, form in _UNITS.items():
        if (bare := re.sub(rf"^({form}) | ({form})$", "", words)) != words:
            words, unit = bare, length
            break
    counted = next((one.index(words) + 1 for one in (_ROMAN, _ORDINALS) if words in one), 0)
    number = int(words) if words.isdecimal() else counted
    if unit is None or not 1 <= number <= 12 // unit:
        return None
    return unit * (number - 1) + 1, unit * number


def _named(word: str) -> int | None:
    """The month of a name, or else of the start of one, in the first language that has it."""
    for fits in (str.__eq__, str.startswith) if len(word) > 2 else ():
        for names in _NAMES:
            if found := [n for n, name in enumerate(names.split(), 1) if fits(name, word)]:
                return found[0] if len(found) == 1 else None
    return None


def _dates(labels: Sequence[str]) -> dict[str, Period]:
    """Whole dates, each of which stands for its month, or by their spacing its quarter or year."""
    found: dict[str, tuple[int, int | None]] = {}
    either = {label: one for label in labels if (one := _YEAR_LAST.fullmatch(label))}
    side = _side_of_month([(int(one[1]), int(one[2])) for one in either.values()])
    for label in labels:
        if one := _YEAR_FIRST.fullmatch(label):
            found[label] = int(one[1] or one[3]), int(one[2] or one[4])
        elif side and label in either:
            found[label] = int(either[label][3]), int(either[label][side])
        elif one := _WITH_NAME.fullmatch(label):
            found[label] = int(one[3]), _named(plain(one[1] or one[2]))
        elif re.fullmatch(r"[345]\d{4}", label):
            day = _EXCEL_DAY_0 + datetime.timedelta(int(label))
            found[label] = day.year, day.month
    counts = {
        label: 12 * (year + 2000 * (year < 100)) + month - 1
        for label, (year, month) in found.items()
        if month and month <= 12
    }
    first = min(counts.values(), default=0)
    spacing = math.gcd(*(count - first for count in counts.values()))
    length = spacing if spacing in (3, 12) and first % spacing in (0, spacing - 1) else 1
    starts = {label: divmod(count - count % length, 12) for label, count in counts.items()}
    return {label: Period(year, (at + 1, at + length)) for label, (year, at) in starts.items()}


def _side_of_month(pairs: Sequence[tuple[int, int]]) -> int | None:
    """Whether the month is the first or the second number of dates such as 01/02/2024."""
    sides = {side: {pair[side - 1] for pair in pairs} for side in (1, 2)}
    possible = [side for side, numbers in sides.items() if max(numbers, default=0) <= 12]
    if len(possible) == 2 and any(one != other for one, other in pairs):
        possible = [side for side in possible if len(sides[side]) > 1 == len(sides[3 - side])]
    return possible[0] if possible else None
