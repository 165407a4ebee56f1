"""Commands that are stopped while they write."""

import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")

SLOW = """
import pathlib, signal, sys, time
from forecast.cli import main
from forecast.files import writing

def write(name):
    with writing(pathlib.Path("out", name)) as temporary:
        temporary.write_text("half")
        time.sleep(120)

def start():
    for name in ("SIGTERM", "SIGHUP"):
        signal.signal(getattr(signal, name), signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main.app.command()(one)
    main.app.command()(many)
    main.main(sys.argv[1:])

def one():
    write("a")

def many():
    from forecast.parallel.batch import Task, run_batch
    run_batch({name: Task(write, (name,)) for name in "abc"}, workers=2)
"""


@pytest.mark.parametrize(
    ("command", "begun", "name"),
    [("one", 1, "SIGINT"), ("one", 1, "SIGTERM"), ("one", 1, "SIGHUP"), ("many", 2, "SIGTERM")],
)
def test_a_stopped_command_ends_at_once_and_leaves_nothing(tmp_path, command, begun, name):
    (tmp_path / "slow.py").write_text(SLOW)
    (out := tmp_path / "out").mkdir()
    arguments = [sys.executable, "-c", "import slow; slow.start()", command]
    with subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.PIPE) as process:
        try:
            while len(list(out.iterdir())) < begun and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(getattr(signal, name))
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + getattr(signal, name)
    assert not list(out.iterdir())
