"""From bytes to text."""

import codecs
import io
import re
from itertools import filterfalse
from pathlib import PurePath

from forecast.errors import InputError
from forecast.reading.formats.sources import SAVE_AS_TABLE, NoTableError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
# The letters beyond a to z of the languages that each code page serves, the likeliest page first.
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_ALPHABETS = {
    "cp1252": (
        *("àâçéèêëîïôœùûü", "äöüß", "áéíñóúüºª", "áàâãçéêíóôõúºª", "àèéìòù", "åäöéšž", "åæøéô"),
        *("áæðéíóöúýþø", "äõöüšž", "àçéèíïóòúüñ"),
    ),
    "cp1250": _CENTRAL,
    "iso8859-2": _CENTRAL,
    "cp1257": ("ąčęėįšūųž", "āčēģīķļņšūž"),
    "cp1254": ("âçğıİöşü",),
}
_SIGNS = "\xa0–—‘’“”„…©°‰€"
_SAMPLE = 200_000


def decode(name: str, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    notes: tuple[str, ...] = ()
    known = _marked_encoding(content) or encoding
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        mend = "Give one such as utf-8, cp1252 or cp949."
        raise InputError("encoding", f"{encoding!r} is not known", mend) from None
    except UnicodeDecodeError as error:
        if known and (encoding or known != "utf-8"):
            line = content.count(b"\n", 0, error.start) + 1
            mend = "Give the right --encoding, or save the file again as UTF-8."
            raise InputError(f"{name}, line {line}", f"the text is not {known}", mend) from None
        text, guess = _guess(content)
        notes = (
            f"{PurePath(name).name} is not UTF-8 and was read as {guess}. If names look wrong, "
            "give --encoding.",
        )
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").removesuffix("\x1a"), notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _guess(content: bytes) -> tuple[str, str]:
    escaped = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    start = next(stray.finditer(escaped)).start()
    sample = escaped[max(start - _SAMPLE, 0) : start + _SAMPLE]
    if len(re.findall("[\x80-\ud7ff]", sample)) > len(stray.findall(sample)):
        repaired = stray.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("latin-1"), escaped)
        return repaired, "UTF-8 with stray Latin-1 letters"
    del escaped
    cells = set(re.split(rb'[,;\t\r\n"]+', content[:_SAMPLE]))
    for line in filterfalse(bytes.isascii, io.BytesIO(content[_SAMPLE:])):
        cells.update(filterfalse(bytes.isascii, re.split(rb'[,;\t\r\n"]+', line)))
    # Labels that differ only in their numbers count once.
    worded = {re.sub(rb"\d", b"", cell): cell for cell in sorted(filterfalse(bytes.isascii, cells))}
    words = b" ".join(worded.values())[:_SAMPLE]
    # Latin scripts have single accented letters among plain ones; other scripts come in runs.
    encoding = max(_ALPHABETS, key=lambda page: _share_in_one_alphabet(words, page))
    runs = re.findall(rb"[\x80-\xff]+", words)
    is_latin = sum(map(len, runs)) <= 1.5 * len(runs)
    share = _share_in_one_alphabet(words, encoding)
    if share < 1 and not (is_latin and (share > 0.6 or max(map(len, runs)) == 1)):
        encoding = _other_script(words) or encoding
    return content.decode(encoding, "replace"), encoding


def _other_script(words: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    # A few Korean words are valid Big5 too, but Chinese is never all Korean syllables.
    is_hangul = re.fullmatch(r"[\x00-\x7f가-힣]+", words.decode("euc_kr", "replace"))
    if best is None:
        return None
    return "cp949" if is_hangul and best.encoding == "big5" else best.encoding


def _share_in_one_alphabet(words: bytes, page: str) -> float:
    """The most of the accented letters that one language has, if `page` is the code page."""
    text = words.decode(page, "replace")
    letters = [c for c in text if not c.isascii() and c not in _SIGNS]
    # Portuguese has õ only before e. Elsewhere among á and é it is the Hungarian ő.
    not_portuguese = len(re.findall("õ(?!e)", text, re.IGNORECASE))
    known = (
        sum(c in one or c.lower() in one for c in letters) - not_portuguese * ("ã" in one)
        for one in _ALPHABETS[page]
    )
    return max(known) / len(letters) if letters else 1


def check_is_table(name: str, text: str) -> None:
    """Refuse text that is empty, binary, a web page or an address."""
    start = text[:_SAMPLE].strip()
    if not start:
        raise NoTableError(name, "the file is empty", "Export or download it again.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 100:
        raise NoTableError(name, "this is a binary file, not a table", SAVE_AS_TABLE)
    if start.startswith("<") and re.search(r"<(!doctype html|html|head|body)", start, re.I):
        if re.search(r"log ?[io]n|sign ?in|password", start, re.I):
            mend = "Log in with your browser, open the data file there, and save that."
            raise NoTableError(name, "this is a saved login page, not data", mend)
        raise NoTableError(name, "this is a web page, not data", "Download the table itself.")
    if start.startswith("<?xml"):
        raise NoTableError(name, "this is XML, not a table", SAVE_AS_TABLE)
    if re.fullmatch(r"https?://\S+", start) or start.startswith("[InternetShortcut]"):
        mend = "Open it with your browser, and save the file."
        raise NoTableError(name, "the file holds a web address, not data", mend)
