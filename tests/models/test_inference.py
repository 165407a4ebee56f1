"""The kernels' cache, and interrupting the sampler."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from forecast.models.inference import caching

KERNEL = """
from caching import compiled
from kernel import shared

@compiled
def own(x):
    return shared(x)

print(own(1), sum(own.stats.cache_hits.values()))
"""
SHARED = "from caching import compiled\n@compiled\ndef shared(x):\n    return x + {}\n"


@pytest.fixture
def run_kernel(tmp_path):
    """Runs a kernel that calls a shared one, in a new process.

    It gives the value, the cache's hits, and how often the user is told of compiling.
    """
    shutil.copy(caching.__file__, tmp_path)
    (tmp_path / "own.py").write_text(KERNEL)

    def run(added, **environment):
        (tmp_path / "kernel.py").write_text(SHARED.format(added))
        plain = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", tmp_path / "own.py"]
        done = subprocess.run(command, env=plain | environment, capture_output=True, text=True)
        return (*map(int, done.stdout.split()), done.stderr.count("happens only once"))

    return run


def test_a_later_process_reuses_a_kernel_unless_what_it_calls_has_changed(run_kernel, tmp_path):
    assert [run_kernel(1), run_kernel(1), run_kernel(2)] == [(2, 0, 1), (2, 1, 0), (3, 0, 1)]
    for path in tmp_path.glob("__pycache__/*.nb?"):
        path.write_bytes(b"damaged")
    assert [run_kernel(2), run_kernel(2)] == [(3, 0, 1), (3, 1, 0)]


@pytest.mark.skipif(sys.platform == "win32", reason="it has a folder for caches in any case")
def test_without_a_folder_to_cache_in_a_kernel_still_runs(run_kernel, tmp_path):
    (blocked := tmp_path / "__pycache__").write_text("a file where the folder would be")
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(Path(blocked, "x")))
    assert run_kernel(1, **homes) == (2, 0, 0)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send a child Ctrl-C")
def test_ctrl_c_while_sampling_raises():
    code = """
import os, signal
from forecast.models.inference.sampling import from_density, sample
signal.signal(signal.SIGINT, signal.default_int_handler)
calls = iter(range(10**9))
def density(x):
    if next(calls) == 5000:
        os.kill(os.getpid(), signal.SIGINT)
    return -x @ x / 2, -x
sample(from_density(density, 3), seed=1, draws=100_000)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.stderr.splitlines()[-1] == "KeyboardInterrupt"
    assert done.returncode == -signal.SIGINT
