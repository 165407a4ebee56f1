import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from forecast import limits
from forecast.errors import InputError
from forecast.reading import read_cells
from forecast.reading.formats.numbers import parse_number

TEXT = "place,year,births\nMalmö,2000,12.5\nVäxjö,2001,1300\nUmeå,2002,7\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "code page": TEXT.encode("cp1252"),
    "one stray byte": TEXT.encode().replace("å".encode(), b"\xe5"),
    "separate accents": TEXT.replace("ö", "o\u0308"),
    "windows": TEXT.replace("\n", "\r\n"),
    "old mac": TEXT.replace("\n", "\r"),
    "semicolons": TEXT.replace(",", ";").replace(".", ",").replace("1300", "1.300"),
    "bars": TEXT.replace(",", " | "),
    "spaces": TEXT.replace(",", "   "),
    "quoted thousands": TEXT.replace("1300", '"1,300"'),
    "spaced thousands": TEXT.replace("1300", "1\u00a0300"),
    "flags": TEXT.replace("1300", "1300 p").replace("12.5", "12.5¹").replace(",7", ",7*"),
    "trailing separators": TEXT.replace("\n", ",\n") + ",,,\n",
    "excel's hint": "sep=;\n" + TEXT.replace(",", ";"),
    "code fence": f"```csv\n{TEXT}```\n",
    "title and footer": f"Births, by place\n\nExported:,2024\n{TEXT}\nSource: an office, 2024\n",
    "row of units": TEXT.replace("births\n", "births\n,,persons\n"),
    "row of totals": TEXT + "Total,6003,1319.5\n",
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(readme="Nothing but words.", table=TEXT),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_cells(save, form):
    cells = read_cells(save(FORMS[form]))
    assert list(cells.table) == ["place", "year", "births"]
    assert list(cells.table["place"]) == ["Malmö", "Växjö", "Umeå"]
    assert list(cells.numbers("births")) == [12.5, 1300, 7]


def test_lines_are_those_of_the_file(save):
    cells = read_cells(save('# a comment\nplace,births\n\n"Two\nlines",1\nLund,about 2\nYstad,3\n'))
    assert list(cells.table.index) == [4, 6, 7]
    with pytest.raises(InputError, match="line 6, column 'births': 'about 2' is not a number"):
        cells.numbers("births")


def test_a_guessed_encoding_is_told_and_can_be_given(save):
    path = save(TEXT.replace("Malmö", "서울").encode("cp949", "replace"))
    assert "--encoding" in read_cells(path).notes[0]
    assert read_cells(path, encoding="cp949").table["place"].iloc[0] == "서울"
    with pytest.raises(InputError, match="line 2: the text is not utf-8"):
        read_cells(path, encoding="utf-8")


def test_a_number_that_reads_two_ways_is_asked_about(save):
    path = save("year;births\n2000;1.234\n2001;987\n")
    with pytest.raises(InputError, match=r"line 2.*'1.234'.*--decimal"):
        read_cells(path).numbers("births")
    assert read_cells(path, decimal="comma").numbers("births")[0] == 1234
    assert read_cells(path, decimal="point").numbers("births")[0] == 1.234


@pytest.mark.parametrize("text", ["12k", "5%", "<5", "inf", "1e999", "1,23,4", "1_000", "1 2"])
def test_what_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("text", ["", ".", "...", "…", ":", ": c", "-", "NA", "n/a", "NaN", "x"])
def test_marks_of_a_missing_number(text):
    assert np.isnan(parse_number(text))


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    table = pd.DataFrame({"year": [2000, 2001], "rate": [1.234, 5]})
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Made up"]}).to_excel(book, sheet_name="Notes", index=False)
        table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    cells = read_cells(path, decimal="comma")
    assert list(cells.numbers("rate")) == [1.234, 5]
    assert cells.place(cells.table.index[0]) == f"{path}, sheet 'Data', line 4"
    with pytest.raises(InputError, match=r"no sheet 'Births'.*'Notes', 'Data'"):
        read_cells(path, sheet="Births")
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        table.to_excel(book, sheet_name="More", index=False)
    with pytest.raises(InputError, match=r"several tables.*--sheet"):
        read_cells(path)
    assert read_cells(path, sheet="3").name.endswith("'More'")


def test_a_dataframe_keeps_every_digit():
    values = np.append(np.random.default_rng(1).lognormal(0, 8, 200), [1.234, np.nan])
    cells = read_cells(pd.DataFrame({"x": values}))
    np.testing.assert_array_equal(cells.numbers("x"), values)


REFUSED = {
    "the file is empty": "",
    "no table with a header and rows": "year,age,births\n",
    "there is no header": "2000,15,3\n2000,16,4\n",
    "saved login page": "<!DOCTYPE html><html><form>Log in<input type=password></form></html>",
    "a web page": "<html><body>Not found</body></html>",
    "holds a web address": "https://example.org/births.txt\n",
    "this is JSON": '{"year": 2000, "births": 3}',
    "a PDF": "%PDF-1.7",
    "a NetCDF file": b"\x89HDF\r\n",
    "binary file": bytes(range(1, 256)),
    "damaged or cut short": gzip.compress(TEXT.encode())[:-12],
    "archive is damaged": zipped(table=TEXT)[:60],
    "archive is empty": zipped(**{".hidden": ""}),
    "workbook cannot be read": b"\xd0\xcf\x11\xe0" + bytes(100),
    "never closed": TEXT.replace("Växjö", '"Växjö'),
    "line 3: the row has more cells": TEXT.replace("1300", "1,300"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_no_table_is_refused_with_its_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_cells(save(REFUSED[cause]))


def test_what_is_no_file(tmp_path):
    causes = {"web address": "https://example.org/a", "folder": tmp_path, "no such": tmp_path / "a"}
    for cause, source in causes.items():
        with pytest.raises(InputError, match=cause):
            read_cells(source)


def test_limits_on_size(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2000)
    with pytest.raises(InputError, match="the limit is"):
        read_cells(save(TEXT * 100))
    packed = gzip.compress(TEXT.encode() * 100)
    for content in (packed, zipped(table=TEXT * 100), zipped(table=packed)):
        with pytest.raises(InputError, match="unpacks to more"):
            read_cells(save(content))


def test_bzip2_of_any_level_is_unpacked(tmp_path):
    (tmp_path / "a.csv.bz2").write_bytes(bz2.compress(b"age,births\n20,5\n21,7\n", 1))
    assert read_cells(tmp_path / "a.csv.bz2").numbers("births").tolist() == [5, 7]


def test_a_name_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~$a.csv").write_text("age,births\n20,5\n21,7\n")
    assert read_cells("~$a.csv").numbers("births").tolist() == [5, 7]
