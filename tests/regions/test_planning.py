"""The planner's task: from one workbook to one workbook, a report and a map."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import InputError
from forecast.report.planning.outlines import read_outlines

AGES = ("--ages", "preschool=1-5", "--ages", "6-15", "--ages", "=1+1=65+")


def square(east, north=0, size=1):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    ring = [[east + size * x, north + size * y] for x, y in corners]
    return {"type": "Polygon", "coordinates": [ring]}


def geojson(path, shapes):
    features = [{"properties": {"kind": "x", "n": k}, "geometry": v} for k, v in shapes.items()]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def command(folder, *arguments):
    words = [sys.executable, "-m", "forecast", *map(str, arguments)]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planning")
    forecast.datasets.write_example_county(folder / "county.xlsx")
    geojson(folder / "map.geojson", {"North Town": square(0), "east suburb": square(1)})
    (folder / "few.toml").write_text("[sampler]\nchains = 2\ndraws = 50\ntune = 60")
    options = ("--horizon", 15, "--seed", 1, "--model", "tempo", "--config", "few.toml")
    plans = (*AGES, "--change", "East Suburb=1200:2027-2030", "--map", "map.geojson")
    first = ("regions", "county.xlsx", "--people", "county.xlsx", *options, *plans)
    second = ("population", "out/regions.nc", "--people", "county.xlsx", *plans)
    for words, out in ((first, "out"), (second, "again")):
        ran = command(folder, *words, "--out", out)
        assert ran.returncode == 0, ran.stderr
    return folder


def test_the_workbook_has_the_planners_ages_in_whole_people(folder):
    sheets = pd.read_excel(folder / "out" / "forecast.xlsx", sheet_name=None, engine="openpyxl")
    assert "simulated" in sheets["Read me"].columns[0].lower()
    assert "1,200 more people move to East Suburb" in sheets["Read me"].to_csv()
    people = sheets["People"].query("Place.str.startswith('North Town') and Year == 2030")
    assert list(people["Ages"]) == ["All ages", "Preschool (1–5)", "Aged 6–15", "=1+1 (65+)"]
    assert (people["Low (80% interval)"] < people["Median"]).all()
    draws = forecast.regions.load(folder / "out" / "regions.nc")["North Town"].population
    assert people["Median"].iloc[2] == round(np.median(draws.aged(6, 15).sel(year=2030)))
    given = pd.read_excel(folder / "county.xlsx", "People", header=2, engine="openpyxl")
    given = given.query("year == 2025")
    overview = sheets["Overview"].query("Ages == 'All ages'")["People in 2025"]
    assert list(overview[1:]) == list(given.groupby("region", sort=False)["population"].sum())


def test_the_population_command_gives_the_same_from_the_saved_regions(folder):
    for name in ("population_planned.csv", "population_by_age.csv", "tfr.csv"):
        assert (folder / "again" / name).read_bytes() == (folder / "out" / name).read_bytes()
    assert {one.name for one in (folder / "again").iterdir()} >= {"forecast.xlsx", "report.html"}


def test_the_report_leads_with_people_and_its_table_sorts(folder):
    page = folder / "out" / "report.html"
    findings = re.search(r'class="findings">(.*?)</ul>', page.read_text("utf-8"), re.DOTALL)[1]
    assert findings.index("children aged 1–5") < findings.index("total fertility rate")
    if (found := shutil.which("chromium")) is None:
        pytest.skip("no chromium to test the page in")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"]).new_page()
        tab.goto(page.as_uri())
        tab.select_option("#ages", "ages-2")
        assert tab.locator(".ages:visible").count() == 1
        for falling in (True, False):
            tab.click("#ages-2 thead th:nth-child(2) button")
            cells = tab.locator("#ages-2 tbody:last-child td:nth-child(2)").all_inner_texts()
            counts = [int(cell.replace(",", "")) for cell in cells]
            assert counts == sorted(counts, reverse=falling)
        assert tab.locator(".map").first.locator("a").count() == 2
        assert "no shape for North College" in tab.inner_text("#map")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--ages", "small"), "not a span of ages"),
        (("--change", "North Town=many"), "not people and years"),
        (("--change", "Narnia=5:2030"), "no such region"),
        (("--map", "few.toml"), "not GeoJSON"),
    ],
)
def test_a_slip_is_refused_before_the_fit(folder, options, words):
    ran = command(folder, "regions", "county.xlsx", "--people", "county.xlsx", *options)
    assert (ran.returncode, words in ran.stderr, "Sampling" in ran.stderr) == (2, True, False)


def test_a_report_that_is_made_again_can_have_its_map(folder):
    again = ("report", "out/regions.nc", "--map", "map.geojson", "--out", "remade.html")
    assert command(folder, *again).returncode == 0
    pages = (folder / "remade.html", folder / "out" / "report.html")
    remade, first = (
        re.findall(r'<path [^>]*d="([^"]+z)"', one.read_text("utf-8")) for one in pages
    )
    assert remade == first != []
    assert "has no map" in command(folder, *again, "--region", "North Town").stderr


def test_outlines_are_found_by_code_and_keep_their_proportions(tmp_path):
    shapes = {"09161": square(179, 59.5), 9162: square(-180, 59.5), "sea": None}
    found = read_outlines(geojson(tmp_path / "a.json", shapes), ["9161", "9162"])
    assert list(found.paths) == ["9161", "9162"]
    assert (found.width, found.height) == pytest.approx((1000, 1000), abs=1)  # cos 60° is a half
    metres = read_outlines(geojson(tmp_path / "b.json", {"A": square(5e5, 6e6, 2e4)}), ["A"])
    assert metres.paths["A"] == "M0 1000l1000 0 0 -1000 -1000 0 0 1000z"
    with pytest.raises(InputError, match=r"no shape has a region's name.*n = 09161"):
        read_outlines(tmp_path / "a.json", ["North"])
    with pytest.raises(InputError, match="cannot be read"):
        read_outlines(tmp_path / "none.json", ["North"])


def test_without_people_the_map_is_of_fertility(results, tmp_path):
    shapes = geojson(tmp_path / "a.json", {name: square(n) for n, name in enumerate(results)})
    forecast.report.write_regions_report(results, tmp_path / "report.html", geojson=shapes)
    assert "The median TFR in 2030, against" in (tmp_path / "report.html").read_text("utf-8")


def test_one_region_has_the_ordinary_report_with_its_people(county, tmp_path):
    forecast.report.write_report(county["East Town"], tmp_path / "report.html")
    assert "Moves between regions cancel" in (tmp_path / "report.html").read_text("utf-8")


def test_the_population_command_takes_one_populations_past_people(county, county_tables, tmp_path):
    county.total.save(tmp_path / "forecast.nc")
    whole = county_tables[1].groupby(["year", "sex", "age"])[["population", "deaths"]]
    whole.sum(min_count=1).to_csv(tmp_path / "people.csv")
    ran = command(tmp_path, "population", "forecast.nc", "--people", "people.csv", "--ages", "80+")
    assert ran.returncode == 0, ran.stderr
    saved = forecast.load(tmp_path / "forecast-population" / "forecast.nc").population
    np.testing.assert_allclose(saved.total, county.total.population.total, rtol=1e-4)
    assert saved.age_groups == {"80+": (80, None)}
