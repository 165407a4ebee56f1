import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import weakref
from types import SimpleNamespace

import pytest

from forecast import files
from forecast.errors import InputError
from tests.locks import hold_open


def write(path, text):
    with files.writing(path) as temporary:
        temporary.write_text(text)


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir() if path.is_file()}


def test_a_file_that_cannot_be_replaced_is_kept_with_the_new_one_beside_it(tmp_path, monkeypatch):
    write(tmp_path / "tfr.csv", "first")
    hold_open(monkeypatch, "tfr.csv")
    for number, text in enumerate(["second", "third"], 1):
        with pytest.raises(InputError, match=rf"cannot be replaced.*tfr\.new\.{number}\.csv"):
            write(tmp_path / "tfr.csv", text)
    assert contents(tmp_path) == {
        "tfr.csv": "first",
        "tfr.new.1.csv": "second",
        "tfr.new.2.csv": "third",
    }


def test_of_several_files_all_are_tried_and_all_failures_named(tmp_path, monkeypatch):
    def write_all():
        with files.writing_all():
            for name in "abc":
                write(tmp_path / name, "new")

    write(tmp_path / "a", "old")
    hold_open(monkeypatch, "a")
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match=r"a\.new\.1.*\n.*b\.new\.1"):
        write_all()
    assert contents(tmp_path) == {"a": "old", "a.new.1": "new", "b.new.1": "new", "c": "new"}


def test_what_windows_and_macos_add_to_a_folder_is_no_data(tmp_path):
    for name in ("a.csv", "B.csv", ".DS_Store", "desktop.ini", "Thumbs.db", "~$a.xlsx"):
        (tmp_path / name).touch()
    assert [path.name for path in files.files_in(tmp_path)] == ["B.csv", "a.csv"]


@pytest.mark.parametrize(
    ("system", "typed"), [("win32", r'run "C:\my data.csv"'), ("darwin", r"run 'C:\my data.csv'")]
)
def test_a_command_is_quoted_for_the_systems_shell(system, typed, monkeypatch):
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=system))
    assert files.as_typed(["run", r"C:\my data.csv"]) == typed


def test_a_folder_is_probed_without_tempfile_and_left_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "_get_candidate_names", None)
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    files.check_writable(tmp_path / "new" / "folder")
    assert not list(tmp_path.iterdir())


def test_a_disk_that_gives_no_size_is_not_taken_for_full(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=0, free=0))
    files.check_writable(tmp_path, room=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1, free=0))
    with pytest.raises(InputError, match="need about 1 MB, and 0 MB are free"):
        files.check_writable(tmp_path, room=10**6)


@pytest.mark.parametrize("seconds", [0, 30])
def test_ctrl_c_in_a_finalizer_is_not_lost(tmp_path, seconds):
    def interrupt():
        raise KeyboardInterrupt

    def write_slowly():
        with files.writing(tmp_path / "tfr.csv") as temporary:
            temporary.write_text("half")
            weakref.finalize(set(), interrupt)
            for _ in range(100 * seconds):
                time.sleep(0.01)
            assert not seconds

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_slowly()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert not list(tmp_path.iterdir())


def test_what_a_killed_process_left_is_removed_once_it_is_old(tmp_path):
    code = (
        "import os, sys; from forecast.files import writing\n"
        "with writing(sys.argv[1]) as path: path.write_text('half'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "forecast.nc"], check=True)
    (left,) = tmp_path.iterdir()
    write(tmp_path / ".notes.20240101.txt", "mine")
    assert left.exists()  # another run may be writing it
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    write(tmp_path / "tfr.csv", "new")
    assert set(contents(tmp_path)) == {".notes.20240101.txt", "tfr.csv"}
