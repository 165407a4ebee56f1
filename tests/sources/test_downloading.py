import gzip

import numpy as np
import pandas as pd
import pytest

import forecast
from forecast import InputError, download, download_people
from forecast.sources import fetching
from forecast.sources.countries import countries, find_country
from forecast.sources.downloading import Downloads
from tests.sources.mirror import DEATH_RATES, YEARS, people, rates, un_table

TFR = rates(YEARS).sum(axis=(1, 2))
DEFERRED = b'{"warning":{"status":413,"label":"ASYNCHRONOUS_RESPONSE. Please try again later."}}'


def tfr(data):
    return data.rates.sum(axis=(1, 2))


@pytest.mark.parametrize("name", ["South Korea", "kor", "KR", "410", "Republic of Korea"])
def test_names_and_codes(name):
    assert find_country(name).code == "KOR"


def test_a_name_of_two_lists_them_and_a_slip_gets_the_nearest():
    assert (find_country("Niger").code, find_country("turkiye").code) == ("NER", "TUR")
    with pytest.raises(InputError, match="Choose from North Korea, South Korea"):
        find_country("Korea")
    with pytest.raises(InputError, match="Did you mean Sweden"):
        find_country("Swedn")


def test_every_country_of_the_un_is_known_by_its_number(real_data):
    places = pd.read_csv(real_data / "sources/un_locations.tsv", sep="\t").query(
        "location_type == 4"
    )
    found = {find_country("Kosovo" if x == 412 else str(x)).code for x in places["country_code"]}
    assert len(found) == len(places) == 237
    assert found <= countries().keys()


def test_the_uns_estimates_are_the_data_and_its_projection_is_not(mirror, tmp_path):
    data = download("South Korea")
    assert (data.name, data.years[-1], data.later, data.warnings) == ("South Korea", 2023, None, ())
    np.testing.assert_allclose(tfr(data), TFR, rtol=2e-3)
    assert "World Population Prospects 2024, downloaded on" in data.source
    assert "CC BY 3.0 IGO" in data.source
    for name in ("Fertility", "Population"):
        (tmp_path / name).write_bytes(un_table(name, ["KOR"]))
    files = forecast.read(
        tmp_path / "Fertility",
        tmp_path / "Population",
        where={"Variant": "Medium"},
        until=2023,
        columns={"ignore": "Births"},
    )
    np.testing.assert_allclose(data.births, files.births)
    downloads, korea = Downloads.of(None, False), find_country("KOR")
    downloads.births(korea)
    (path,) = downloads.paths(korea).values()
    assert (min(path), path[2060]) == (2024, pytest.approx(rates([2060]).sum(), rel=1e-3))


def test_the_uns_people_and_its_corrections(mirror):
    found = download_people("Niger")
    np.testing.assert_allclose(
        found.population.sum(["sex", "age"]), 2 * people(YEARS + 1).sum(axis=(1, 2)), rtol=1e-3
    )
    np.testing.assert_allclose(found.deaths, 2 * people(YEARS + 0.5) * DEATH_RATES, atol=0.51)
    np.testing.assert_allclose(tfr(download("Niger")), 3.5 * TFR, rtol=2e-3)
    with pytest.raises(InputError, match=r"Antarctica: .* no figures"):
        download("Antarctica")


def test_eurostat_gives_birth_order_months_and_people(mirror):
    downloads, finland = Downloads.of(None, False), find_country("Finland")
    data = downloads.births(finland)
    assert (data.order_labels, data.warnings) == (("1", "2", "3", "4+"), ())
    np.testing.assert_allclose(data.rates.sum(axis=1), rates(YEARS).sum(axis=1), atol=1e-3)
    assert data.source.startswith("Eurostat, downloaded on")
    assert len(downloads.latest(finland, data)) == 1
    np.testing.assert_array_equal(downloads.people(finland).population, people([*YEARS, 2024]))
    assert not any("WPP" in path for path in mirror.asked)
    assert not download("Finland", source="UN").has_orders


def without(code, *where):
    def change(own, values):
        if own == code:
            values[where] = np.nan
        return values

    return change


@pytest.mark.parametrize(
    ("change", "first", "has_orders"),
    [
        (without("demo_fordagec", ..., 3), 2004, True),  # a year without births
        (without("demo_fordagec", slice(12, 20), ..., 2), 2005, True),  # or with only some
        (without("demo_pjan", ..., slice(6)), 2006, True),
        (without("demo_fordagec", slice(None), slice(1, None), ..., slice(18)), 2000, False),
    ],
)
def test_the_latest_sound_years_are_taken(mirror, change, first, has_orders):
    mirror.change = change
    data = download("FI")
    assert (data.years[0], data.years[-1], data.has_orders) == (first, 2023, has_orders)
    assert data.notes[0].startswith("Some years are left out") == has_orders


def test_a_country_that_eurostat_lacks_or_has_dropped_is_the_uns(mirror):
    with pytest.raises(InputError, match=r"400.*other --source"):
        download("South Korea", source="eurostat")
    mirror.change = without("demo_fordagec", ..., slice(17, None))
    assert download("Finland").notes[0] == "The figures are the UN's, as Eurostat's end in 2016."


def test_eurostats_regions(mirror):
    europe, finland = Downloads.of(None, False).europe, find_country("FI")
    found = europe.regions(finland)
    assert (
        list(found)
        == list(europe.regions_people(finland).regions)[::-1]
        == ["Länsi-Suomi", "Helsinki-Uusimaa"]
    )
    np.testing.assert_allclose(tfr(found["Länsi-Suomi"]), TFR, atol=1e-3)


def test_a_real_reply_is_kept_and_read(mirror, real_data):
    mirror.faults = [(200, (real_data / "sources/demo_fasec_el_cy.json").read_bytes())]
    cells = forecast.reading.read_cells(Downloads.of(None, False).europe.months(find_country("GR")))
    assert cells.numbers("value")[0] == 85_346
    assert "geo=EL" in mirror.asked[0]


def test_the_cache_serves_without_the_server_until_it_is_refreshed(mirror):
    first, asked = download("Finland"), len(mirror.asked)
    mirror.change = lambda _, values: 2 * values
    assert (download("Finland").births == first.births).all()
    assert len(mirror.asked) == asked
    assert download("Finland", refresh=True).births.sum() == pytest.approx(
        2 * first.births.sum(), rel=1e-3
    )
    mirror.stop()
    assert download("Finland").years[-1] == 2023
    with pytest.raises(InputError, match=r"no answer.*earlier download is kept"):
        download("Finland", refresh=True)


FAULTS = {
    "still preparing": ("FI", (200, DEFERRED)),
    "no table, as when the service is down": ("FI", (200, b"<html>Sorry</html>")),
    "answered 503": ("FI", (503, b"")),
    "broke after 3 of 900 bytes": ("KR", (200, b"abc", 900)),
    "not the whole file": ("KR", (200, gzip.compress(un_table("Fertility", ["KOR"]))[:-99])),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_passing_fault_is_waited_out_and_a_lasting_one_spoils_nothing(mirror, cause):
    country, fault = FAULTS[cause]
    mirror.faults = [fault] * 2
    first = download(country)
    kept = {path: path.read_bytes() for path in fetching.cache_folder().rglob("*.*")}
    mirror.faults = [fault] * 3
    with pytest.raises(InputError, match=cause):
        download(country, refresh=True)
    assert {path: path.read_bytes() for path in fetching.cache_folder().rglob("*.*")} == kept
    assert (download(country).births == first.births).all()


@pytest.mark.parametrize(
    ("country", "reply", "cause"),
    [
        ("FI", (413, b"EXTRACTION_TOO_BIG"), "answered 413"),
        ("FI", (200, b'{"error":[{"label":"Maintenance"}]}'), "Maintenance"),
        ("KR", (200, gzip.compress(b"a,b\n1,2\n")), "not laid out as expected"),
        ("KR", (200, gzip.compress(b"ISO3_code" * 4_000_000)), "unpacks to far more"),
        ("KR", (200, b"", 10**9), "the limit is 500 MB"),
    ],
    ids=range(5),
)
def test_a_refusal_is_not_tried_again(mirror, country, reply, cause):
    mirror.faults = [reply]
    with pytest.raises(InputError, match=cause):
        download(country)
    assert len(mirror.asked) == 1


def test_check_tries_the_source(command, mirror):
    outcome = command("check", "--country", "Finland", "--until", 2020)
    assert (outcome.status, "Downloading FI_demo_pjan" in outcome.err) == (0, True)
    assert "Finland: years 2000-2020" in outcome.out
    assert "deaths, ages 0 to 100" in command("check", "--country", "FI", "--holds", "people").out
    for slip in (
        ["--refresh"],
        ["--country", "FI", "--unit", "count"],
        ["--country", "FI", "a.csv"],
        [],
    ):
        assert command("check", *slip).status == 2


def test_months_that_do_not_fit_the_births_are_left_out_with_a_warning(mirror):
    mirror.change = lambda code, values: values / 50 if "month" in code else values
    downloads, finland = Downloads.of(None, False), find_country("FI")
    data = downloads.births(finland)
    with pytest.warns(forecast.ForecastWarning, match="births by month are not used"):
        assert downloads.latest(finland, data) == ()
