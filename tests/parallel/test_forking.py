"""Jobs shared with a forked copy. Each script runs in a new process, which has no threads."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from forecast.parallel.executors import default_workers
from forecast.parallel.forking import can_fork

forks = pytest.mark.skipif(
    sys.platform != "linux" or default_workers() < 2, reason="nothing is forked here"
)

START = """
import os, time, warnings
from forecast.parallel.forking import from_both_ends
parent = os.getpid()
print("once")
def here(): return os.getpid() == parent
def slow(): time.sleep(0.5); return here()
"""


def run(script):
    done = subprocess.run(
        [sys.executable, "-c", START + script], capture_output=True, text=True, timeout=60
    )
    assert done.stdout.count("once") == 1
    return done.stdout.split()[1:], done.stderr


@forks
def test_the_copy_takes_the_last_jobs_and_is_gone_afterwards():
    script = """
print(*from_both_ends([slow, here, here]))
try: os.wait()
except ChildProcessError: print("gone")
"""
    assert run(script) == (["True", "False", "False", "gone"], "")


@forks
@pytest.mark.parametrize("fault", ["time.sleep(600)", "os._exit(1)", "1 / 0"])
def test_a_copy_that_hangs_or_dies_loses_nothing(fault):
    script = f"print(*from_both_ends([slow, lambda: here() or {fault}]))"
    assert run(script) == (["True", "True"], "")


@forks
def test_warnings_and_errors_are_raised_in_the_caller():
    _, said = run("from_both_ends([slow, lambda: warnings.warn('look' + 'out'), here])")
    assert said.count("lookout") == 1
    _, said = run("from_both_ends([slow, lambda: 1 / 0])")
    assert said.count("ZeroDivisionError") == 1


def test_nothing_is_forked_beside_another_thread():
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(can_fork).result()
        assert not can_fork()
