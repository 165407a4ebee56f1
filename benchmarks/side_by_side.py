"""This checkout against another, in turns and on the same files. `speed.py --against` runs it.

Both use this Python and its libraries, and only what every release has in public.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parents[1]
PACKAGES = ("forecast", "models")
WHERE = "import forecast.models; print(forecast.__file__); print(forecast.models.__file__)"


def compare(other: Path, files: Sequence[str], draws: int | None, repeats: int) -> None:
    """Print each figure's median for both checkouts, and the other's over this one's."""
    checkouts, files = (HERE, other.resolve()), [str(Path(file).resolve()) for file in files]
    with tempfile.TemporaryDirectory() as folder:
        sides = [(checkout, Path(folder, str(n))) for n, checkout in enumerate(checkouts)]
        for checkout, own in sides:
            own.mkdir()
            for found in _python(checkout, own, "-c", WHERE)[0].splitlines():
                if not Path(found).resolve().is_relative_to(checkout):
                    sys.exit(f"{checkout} is no checkout that runs: Python imports {found}.")
            _python(
                checkout, own, "-m", "compileall", "-q", *(str(checkout / one) for one in PACKAGES)
            )
        rounds = [[_figures(*side, files, draws) for side in sides] for _ in range(repeats)]
    print(f"Medians of {repeats}, against {other}\n{'':36}{'this':>9}{'other':>9}{'ratio':>7}")
    for name in rounds[0][0]:
        ours, theirs = (statistics.median(one[side][name] for one in rounds) for side in (0, 1))
        ratio = f"{theirs / ours:7.2f}" if ours else ""
        print(f"{name:36}{ours:9,.1f}{theirs:9,.1f}{ratio}")


def _figures(checkout: Path, own: Path, files: list[str], draws: int | None) -> dict[str, float]:
    """A run with the compilers' caches empty, and then one with them full."""
    for cache in ("numba", "pytensor"):
        shutil.rmtree(own / cache, ignore_errors=True)
    cold, warm = (_whole_run(checkout, own, files, draws) for _ in range(2))
    return {"cold run, s": cold["warm run, s"], **warm}


def _whole_run(checkout: Path, own: Path, files: list[str], draws: int | None) -> dict[str, float]:
    (own / "run.toml").write_text("" if draws is None else f"sampler.draws = {draws}")
    with tempfile.TemporaryDirectory(dir=own) as out:
        options = ("--seed", "1", "--config", "run.toml", "--out", out)
        _, seconds, processor, peak = _python(
            checkout, own, "-m", "forecast", "run", *files, *options
        )
        return {
            "warm run, s": seconds,
            "  processor time, s": processor,
            "  peak memory, MB": peak / 1e6,
            "  saved file, MB": Path(out, "forecast.nc").stat().st_size / 1e6,
            "  files written": len(list(Path(out).rglob("*.*"))),
        }


def _python(checkout: Path, own: Path, *arguments: str) -> tuple[str, float, float, int]:
    """What Python prints, its wall and processor time, and its peak bytes with its children's."""
    environment = os.environ | {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "",  # an installed package has its bytecode
        "NUMBA_CACHE_DIR": str(own / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={own / 'pytensor'}",
    }
    command, peaks, ended = (sys.executable, *arguments), [], threading.Event()
    with (own / "out").open("w") as out, (own / "err").open("w") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=own, env=environment, stdout=out, stderr=err)
        threading.Thread(target=_watch, args=(child.pid, peaks, ended), daemon=True).start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        ended.set()
    if status:
        sys.exit(f"Failed in {checkout}:\n{(own / 'err').read_text()}")
    peak = max([usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), *peaks])
    return (own / "out").read_text(), seconds, usage.ru_utime + usage.ru_stime, peak


def _watch(pid: int, peaks: list[int], ended: threading.Event) -> None:
    """While a process has children, note their memory together, with what they share once."""
    while not ended.wait(0.5):
        with suppress(psutil.Error):
            if children := (parent := psutil.Process(pid)).children(recursive=True):
                memory = [one.memory_full_info() for one in (parent, *children)]
                peaks.append(sum(getattr(one, "pss", one.rss) for one in memory))
