import io
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def table(tmp_path):
    lines = ["year,ikä,kind,births_1,births_2plus,exposure"]
    for kind in ("draft", "final"):
        lines += [f"{y},{a},{kind},30,20,1000" for y in range(2000, 2020) for a in range(15, 45)]
    path = tmp_path / "north.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return [str(path), "--column", "age=ikä", "--where", "kind=final"]


def test_check_shows_what_was_read(command, table):
    outcome = command("check", *table, "--until", 2018)
    assert (outcome.status, outcome.err) == (0, "")
    assert "north: years 2000-2018, ages 15-44, orders 1, 2+" in outcome.out
    assert ["2018", "1,500", "1.500", "0.900", "0.600"] in map(str.split, outcome.out.splitlines())
    assert "kind = 'final'" in " ".join(outcome.out.split())
    assert "Exposure by parity is rebuilt" in outcome.out


def test_a_short_history_is_shown_and_then_refused(command, table):
    outcome = command("check", *table, "--since", 2019)
    assert outcome.status == 2
    assert "1.500" in outcome.out
    assert "1 year (2019) is too short" in outcome.err
    assert "Warning: north has a short history" in command("check", *table, "--since", 2015).err


def test_first_births_past_one_are_told(command, table):
    assert "First births add up to more than" not in command("check", *table).out
    path = Path(table[0])
    path.write_bytes(path.read_bytes().replace(b",30,20,", b",40,20,"))
    assert "First births add up to more than" in command("check", *table).out


def test_an_option_that_is_no_pair(command, table):
    outcome = command("check", *table, "--where", "final")
    assert outcome.status == 2
    assert "--where sex=Female" in outcome.err


def test_check_imports_no_sampler(table):
    script = (
        "import sys; from forecast.cli.main import app; "
        "assert 'pandas' not in sys.modules; app(sys.argv[1:], standalone_mode=False); "
        "assert not {'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, "check", *table], capture_output=True)
    assert done.returncode == 0, done.stderr


def test_a_name_that_the_terminal_cannot_show(command, table, monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert command("check", *table, "--name", "Malmö").status == 0
    assert terminal.buffer.getvalue().startswith(rb"Malm\xf6: years")


def test_reading_options_from_a_toml_file(command, table, tmp_path):
    config = tmp_path / "run.toml"
    config.write_text(
        '[reading]\nuntil = 2017\nname = "North"\ncolumns = { age = "ikä" }\n'
        'where = { kind = "draft" }\nlabels = { births_2plus = "births 2" }\n',
        encoding="utf-8",
    )
    outcome = command("check", table[0], "--config", config)
    assert "North: years 2000-2017" in outcome.out
    assert "'births_2plus' in" in outcome.out
    outcome = command("check", *table, "--config", config, "--until", 2018)
    assert "North: years 2000-2018" in outcome.out
    assert "kind = 'final' are" in " ".join(outcome.out.split())


def test_a_label_may_have_an_equals_sign(command, table):
    path = Path(table[0])
    path.write_bytes(path.read_bytes().replace(b",44,", b",v >= 44,"))
    assert "ages 15-44" in command("check", *table, "--label", "v >= 44=44").out
