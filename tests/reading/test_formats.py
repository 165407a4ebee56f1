"""PC-Axis, JSON-stat, code pages and workbooks."""

import json
import logging
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from forecast import InputError, read, read_populations
from forecast.reading import read_cells


def quoted(texts):
    return ",".join(f'"{text}"' for text in texts)


@pytest.fixture
def pc_axis(truth):
    """As Statistics Finland writes it: two languages, codes, a total, and nil as "-"."""
    ages = [f"{age} v" for age in truth.ages]
    cells = np.concatenate([truth.births.sum(-1, keepdims=True), truth.births], axis=-1)
    rows = cells.transpose(1, 2, 0).reshape(-1, 4).astype(int)
    data = "\n".join(" ".join(str(n) if n else '"-"' for n in row) for row in rows)
    return f"""CHARSET="ANSI";
CODEPAGE="iso-8859-15";
LANGUAGE="fi";
MATRIX="x";
TITLE="Elävänä syntyneet; "
"äidin iän mukaan";
TITLE[en]="Deaths";
STUB="Äidin ikä","Mones";
STUB[en]="Age","Order";
HEADING="Aika";
VALUES("Äidin ikä")={quoted(ages[:9])},
{quoted(ages[9:])};
VALUES[en]("Age")="none";
VALUES("Mones")="Yhteensä","1.","2.","3+";
VALUES("Aika")={quoted(truth.years)};
TIMEVAL("Aika")=TLIST(A1),{quoted(truth.years)};
CODES("Mones")="SSS","01","02","99";
SOURCE="Made up";
DATA=
{data};
"""


def test_pc_axis(pc_axis, women, save, is_truth):
    for encoding in ("iso-8859-15", "utf-8-sig", "utf-8"):
        data = read(save(pc_axis.encode(encoding), "births.px"), women)
        assert is_truth(data)
        assert data.source == "Made up"
        assert not any("--encoding" in note for note in data.notes)


def test_pc_axis_with_keys(save):
    cells = read_cells(
        save(
            'MATRIX="x";STUB="area";HEADING="year";VALUES("area")="A","B","C";\n'
            'VALUES("year")="2000","2001";CODES("area")="1","2","3";KEYS("area")=CODES;\n'
            'DATA=\n"3",5 "..";\n"1",7 8;'
        )
    )
    assert list(cells.table["area"]) == list("AABBCC")
    np.testing.assert_array_equal(cells.numbers("value"), [7, 8, 0, 0, 5, np.nan])


def test_pc_axis_cut_short(pc_axis, save):
    with pytest.raises(InputError, match=r"DATA has \d+ cells, which do not fill 35 × 4 × 4"):
        read(save(pc_axis[:-40]))
    with pytest.raises(InputError, match="line 11: the PC-Axis file is damaged or cut short"):
        read(save(pc_axis[:260]))


@pytest.fixture
def json_stat(truth):
    """As Eurostat writes it: codes with labels, in any order, and values by position."""

    def dimension(label, labels):
        index = dict(reversed([(code, n) for n, code in enumerate(labels)]))
        return {"label": label, "category": {"index": index, "label": labels}}

    dimensions = {
        "unit": {"category": {"label": {"NR": "Number"}}},
        "geo": dimension("Geopolitical entity (reporting)", {"AA": "North", "BB": "South"}),
        "when": dimension("When", {str(year): str(year) for year in truth.years}),
        "age": dimension("Age class", {f"Y{age}": f"{age} years" for age in truth.ages}),
        "ord_brth": dimension("Birth order", {"1": "First", "2": "Second", "GE3": "Third or more"}),
    }
    values = np.array([truth.births, 2 * truth.births]).ravel()
    return {
        "version": "2.0",
        "class": "dataset",
        "label": "Live births by mother's age and birth order",
        "id": list(dimensions),
        "size": [1, 2, 4, 35, 3],
        "role": {"time": ["when"]},
        "dimension": dimensions,
        "value": {str(n): value for n, value in enumerate(values) if value},
    }


def test_json_stat(json_stat, women, save, is_truth):
    handlers = list(logging.root.handlers)
    path = save(json.dumps(json_stat))
    assert is_truth(read(path, women, population="North"))
    assert is_truth(read(path, women, where={"geo code": "AA"}))
    assert list(read_populations(path, women=50_000)) == ["North", "South"]
    layout = {key: json_stat.pop(key) for key in ("id", "size", "role")}
    first_version = {"dataset": json_stat | {"dimension": json_stat["dimension"] | layout}}
    assert is_truth(read(save(json.dumps(first_version)), women, population="North"))
    assert logging.root.handlers == handlers


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"value": [1, 2]}, "2 values do not fill 1 × 2 × 4 × 35 × 3"),
        ({"id": ["unit", "sex"]}, "not valid JSON-stat .it lacks 'sex'"),
        ({"value": {"99999": 1}}, "not valid JSON-stat"),
        ({"value": {}}, "no rows of data"),
    ],
)
def test_faulty_json_stat(json_stat, save, change, cause):
    with pytest.raises(InputError, match=cause):
        read(save(json.dumps(json_stat | change)))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Łódź Śląskie Małopolskie Świętokrzyskie"),
        ("cp1250", "Dolnośląskie Poznań"),
        ("iso8859-2", "Łódź Śląskie Małopolskie"),
        ("cp1250", "Plzeň Středočeský Vysočina"),
        ("cp1252", "Malmö Växjö Skåne"),
        ("cp1252", "Isère Rhône Ardèche"),
        ("cp1252", "Tromsø Bærum Ålesund"),
        ("cp1252", "Coruña Málaga León"),
        ("cp1250", "Győr Békés Nógrád Csongrád"),
        ("cp1252", "João Camões Évora"),
        ("cp949", "서울"),
        ("cp932", "第1子 第2子 15～19歳"),
        ("gb18030", "年份 年龄 孩次 出生人数 15岁 16岁 17岁"),
        ("big5", "臺北市 新北市 桃園市 高雄市"),
        ("cp1253", "Αττική Κρήτη Θεσσαλία Ήπειρος"),
        ("cp1257", "Rīga Liepāja Cēsis Limbaži Ķekava"),
        ("cp1254", "İzmir Muğla Eskişehir Çorum"),
        ("cp1251", "Москва Новосибирская Татарстан Свердловская область"),
        ("cp949", "서울특별시 부산광역시 경기도 강원도 전라남도"),
        ("cp932", "北海道 東京都 神奈川県 大阪府 さいたま市"),
    ],
)
def test_code_pages(save, encoding, names):
    text = "place;births\n" + "".join(f"{name};5\n" for name in names.split())
    assert list(read_cells(save(text.encode(encoding))).table["place"]) == names.split()


@pytest.mark.parametrize("hint", ["sep=;", "sep =|", '"sep=^"', "SEP=\t"])
def test_a_line_that_names_the_separator(wide, save, is_truth, hint):
    assert is_truth(read(save(f"{hint}\n" + wide.to_csv(index=False, sep=hint.strip('"')[-1]))))


@pytest.mark.parametrize("corner", ["XFD1048576", "A1048576", "XFD1", "CV200000"])
def test_a_stray_cell_in_a_far_corner(wide, tmp_path, is_truth, corner):
    path = tmp_path / "book.xlsx"
    wide.to_excel(path, index=False, startrow=499)
    book = openpyxl.load_workbook(path)
    book.active[corner] = "checked"
    book.save(path)
    tracemalloc.start()
    cells = read_cells(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6
    assert cells.table.index[0] == 501
    assert is_truth(read(path))


def test_a_stray_cell_in_the_far_corner_of_an_opendocument_workbook(wide, tmp_path, is_truth):
    def row(cells, repeated=1):
        return f'<table:table-row table:number-rows-repeated="{repeated}">{cells}</table:table-row>'

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    gap = '<table:table-cell table:number-columns-repeated="16000"/>'
    rows = [row("".join(map(text.format, cells)) + gap) for cells in (wide.columns, *wide.values)]
    rows += [row(gap, 1_000_000), row(gap + text.format("checked"))]
    with zipfile.ZipFile(path := tmp_path / "book.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="S">{"".join(rows)}</table:table>')
    assert is_truth(read(path))
    assert read_cells(path).footer == ("checked",)
