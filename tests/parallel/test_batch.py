import math
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from threadpoolctl import threadpool_info

import forecast
from forecast.errors import ConvergenceWarning, InputError
from forecast.models.settings import Settings
from forecast.parallel import batch
from forecast.parallel.batch import Task, file_stems, run_batch, task_seed
from forecast.parallel.fingerprints import fingerprint

ROOTS = {
    "four": Task(math.sqrt, (4,)),
    "bad": Task(math.log, ("x",)),
    "nine": Task(math.sqrt, (9,)),
}
WARNS = {"North": Task(warnings.warn, ("too few draws", ConvergenceWarning))}


def resumed(tasks, folder):
    outcomes = run_batch(tasks, workers=1, resume=folder)
    return [name for name, outcome in outcomes.items() if outcome.resumed]


def test_a_failure_stops_nothing_else():
    outcomes = run_batch(ROOTS, workers=1)
    assert [outcome.value for outcome in outcomes.values()] == [2, None, 3]
    assert outcomes["bad"].error.startswith("TypeError")


def test_one_task_runs_in_this_process():
    assert run_batch({"only": Task(os.getpid)}, workers=4)["only"].value == os.getpid()


def test_local_processes_outlive_a_crash_and_pass_warnings_on():
    pids = {f"pid {number}": Task(os.getpid) for number in range(5)}
    tasks = {"crash": Task(os._exit, (1,)), **ROOTS, **WARNS, **pids, "blas": Task(threadpool_info)}
    with pytest.warns(ConvergenceWarning, match="North: too few draws"):
        outcomes = run_batch(tasks, workers=2)
    assert list(outcomes) == list(tasks)
    assert [name for name in tasks if outcomes[name].error] == ["crash", "bad"]
    assert "ended abruptly" in outcomes["crash"].error
    used = {outcomes[name].value for name in pids}
    assert len(used) <= 2
    assert os.getpid() not in used
    assert all(library["num_threads"] == 1 for library in outcomes["blas"].value)


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from forecast.parallel.batch import Task, run_batch\n"
        "done = run_batch({'a': Task(abs, (-1,)), 'b': Task(abs, (-2,))}, workers=2)\n"
        "print([one.value for one in done.values()])\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[1, 2]"


def test_a_given_executor_is_left_open():
    with ThreadPoolExecutor(3) as executor:
        with pytest.warns(ConvergenceWarning, match="North") as caught:
            outcomes = run_batch({**ROOTS, **WARNS}, executor=executor)
        assert executor.submit(abs, -1).result() == 1
    assert outcomes["nine"].value == 3
    assert len(caught) == 1


def test_an_interrupted_batch_resumes_and_retries_failures(tmp_path):
    def interrupt(name, outcome):
        if name == "bad":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_batch(ROOTS, workers=1, resume=tmp_path, progress=interrupt)
    assert resumed(ROOTS, tmp_path) == ["four"]
    assert resumed(ROOTS, tmp_path) == ["four", "nine"]


def test_a_resumed_task_warns_again(tmp_path):
    for expected in ([], ["North"]):
        with pytest.warns(ConvergenceWarning, match="too few draws"):
            assert resumed(WARNS, tmp_path) == expected


@pytest.mark.parametrize("change", ["input", "output", "no output", "code", "record"])
def test_nothing_stale_is_resumed(tmp_path, monkeypatch, change):
    source, target, folder = tmp_path / "in.txt", tmp_path / "out.txt", tmp_path / "kept"
    source.write_text("one")
    tasks = {"copy": Task(shutil.copyfile, (source, str(target)), outputs=(target,))}
    assert resumed(tasks, folder) == []
    assert resumed(tasks, folder) == ["copy"]
    {
        "input": lambda: source.write_text("two"),
        "output": lambda: target.write_text("edited"),
        "no output": target.unlink,
        "code": lambda: monkeypatch.setattr(batch, "code_fingerprint", lambda: "newer"),
        "record": lambda: next(folder.iterdir()).write_text('{"outc'),
    }[change]()
    assert resumed(tasks, folder) == []
    assert target.read_text("utf-8") == source.read_text("utf-8")


def test_a_worker_with_other_code_is_named_and_not_kept(tmp_path, monkeypatch):
    versions = iter(["here", "there"])
    monkeypatch.setattr(batch, "code_fingerprint", lambda: next(versions))
    with pytest.warns(forecast.ForecastWarning, match="another version"):
        run_batch({"four": ROOTS["four"]}, resume=tmp_path)
    assert not list(tmp_path.iterdir())


def test_fingerprints_see_one_birth_and_one_setting():
    data = forecast.example()
    births = data.births.copy()
    births[3, 10, 0] += 1
    assert fingerprint(data, Settings()) == fingerprint(replace(data), Settings())
    assert fingerprint(data) != fingerprint(replace(data, births=births))
    assert fingerprint(Settings()) != fingerprint(Settings(draws=999))
    assert fingerprint(["a"], "b") != fingerprint(["a", "b"])


def test_a_reference_counts_by_its_content():
    one, again = forecast.Reference.load(), forecast.Reference.load()
    repr(again), again.populations  # fills xarray's caches, which a pickle would hold
    assert fingerprint(one) == fingerprint(again) == fingerprint(pickle.loads(pickle.dumps(one)))
    learnt = one.parameters
    changed = [
        learnt.assign(reversion=learnt["reversion"] + 1e-9),
        learnt.assign_coords(population=learnt["population"].values[::-1]),
        learnt.assign_attrs(sources=["another"]),
    ]
    assert len({fingerprint(each) for each in (learnt, *changed)}) == 4


def test_seeds_differ_by_batch_population_and_year():
    seeds = {task_seed(s, name, year) for s in (1, 2) for name in "AB" for year in (1990, 1995)}
    assert len(seeds) == 8
    assert all(0 <= seed < 2**31 for seed in seeds)


def test_file_stems_are_safe_and_distinct():
    names = ["Sweden", "서울", "a/b", "a_b", "..", "", "North", "north", "CON", "x" * 300]
    stems = file_stems(names)
    assert (stems["Sweden"], stems["서울"]) == ("Sweden", "서울")
    assert len({stem.casefold() for stem in stems.values()}) == len(names)
    assert all(stem and len(stem) < 80 and not set(stem) & set("/.") for stem in stems.values())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"workers": 0}, "from 1 up"), ({"executor": "dask"}, "client.get_executor")],
)
def test_bad_workers_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run_batch(ROOTS, **options)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no cores can be withheld here")
def test_threads_and_workers_count_only_the_cores_that_the_process_may_use():
    code = """
import os, sys
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import forecast.parallel.worker
print("numpy" in sys.modules)
from forecast import netcdf
from forecast.parallel import executors, forking
print(netcdf.THREADS, executors.default_workers(), forking.can_fork())
"""
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert ran.stdout.split() == ["False", "1", "1", "False"], ran.stderr
