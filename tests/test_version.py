"""One version number, wherever it shows."""

import json
import re
from pathlib import Path

import forecast
from forecast import netcdf, version
from tests.handmade import ladder


def test_the_command_gives_it(command):
    assert re.fullmatch(r"\d+\.\d+\.\d+", forecast.__version__)
    done = command("--version")
    assert (done.status, done.out) == (0, f"fertility-forecast {forecast.__version__}\n")


def test_the_citation_file_cites_this_release():
    text = (Path(__file__).parents[1] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {forecast.__version__}\ndate-released: {version.YEAR}-" in text
    assert f'\ntitle: "{version.TITLE}"\nauthors:\n  - name: {version.AUTHOR}\n' in text


def test_saved_files_hold_it(tmp_path):
    for saved in (ladder(horizon=2, draws=5), forecast.Reference.load()):
        saved.save(tmp_path / "saved.nc")
        software = json.loads(netcdf.read_attributes(tmp_path / "saved.nc")["software"])
        assert software["fertility-forecast"] == forecast.__version__


def test_a_comparison_cites_it(tmp_path):
    forecast.compare(*(ladder(horizon=2, draws=n) for n in (50, 60))).write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"<cite>{version.TITLE}</cite>, version {forecast.__version__}." in page
