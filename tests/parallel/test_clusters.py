"""Dask clusters that fail, each started here on 127.0.0.1."""

import math
import threading
import warnings

import pytest

from forecast.errors import ForecastWarning
from forecast.parallel import batch
from forecast.parallel.batch import Task, run_batch
from forecast.parallel.executors import dask_executor

TASKS = {"four": Task(math.sqrt, (4,)), "nine": Task(math.sqrt, (9,))}


@pytest.fixture
def empty(monkeypatch):
    monkeypatch.setattr(batch, "_LOOK_SECONDS", 0.1)
    monkeypatch.setattr(batch, "WORKERS_WAIT_SECONDS", 30)
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def run_until_warned(cluster, then):
    with dask_executor(cluster.scheduler_address) as executor, warnings.catch_warnings():
        warnings.simplefilter("always", ForecastWarning)
        action = threading.Thread(target=then)
        warnings.showwarning = lambda text, *_: "no workers" in str(text) and action.start()
        outcomes = run_batch(TASKS, executor=executor)
    action.join()
    return outcomes


def test_without_workers_it_says_so_and_gives_up(empty, monkeypatch):
    monkeypatch.setattr(batch, "WORKERS_WAIT_SECONDS", 0.3)
    with (
        dask_executor(empty.scheduler_address) as executor,
        pytest.warns(ForecastWarning, match="has no workers"),
    ):
        outcomes = run_batch(TASKS, executor=executor)
    assert all("had no workers" in outcome.error for outcome in outcomes.values())


def test_a_worker_that_comes_late_is_used(empty):
    outcomes = run_until_warned(empty, lambda: empty.scale(1))
    assert [outcome.value for outcome in outcomes.values()] == [2, 3]


def test_a_lost_scheduler_is_named(empty, monkeypatch):
    monkeypatch.setattr("forecast.parallel.executors.CONNECT_SECONDS", 2)
    outcomes = run_until_warned(empty, empty.close)
    assert all("scheduler is lost" in outcome.error for outcome in outcomes.values())
