"""Where a batch runs: on this machine's processes, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from numbers import Integral
from types import ModuleType
from typing import Any

from forecast.arrays import usable_cores
from forecast.errors import InputError
from forecast.parallel.worker import prepare_worker

# A fit takes up to 2 GB, and runs its chains on cores of their own.
MAX_DEFAULT_WORKERS = 4
CONNECT_SECONDS = 15


def default_workers() -> int:
    """One worker for each core that this process may use, up to `MAX_DEFAULT_WORKERS`."""
    return min(usable_cores(), MAX_DEFAULT_WORKERS)


def check_workers(executor: Executor | None, workers: int | None) -> None:
    """Refuse anything but an executor, a number of local processes, or neither."""
    if executor is not None and not isinstance(executor, Executor):
        mend = "Give a concurrent.futures executor; from Dask, client.get_executor()."
        raise InputError("executor", f"it is a {type(executor).__name__}", mend)
    if workers is not None and executor is not None:
        raise InputError("workers", "an executor has workers of its own", "Give only one of them.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError("workers", f"{workers!r} cannot be used", "Give a whole number from 1 up.")


class LocalProcesses(Executor):
    """Spawned processes that last from task to task, so each compiles a model once.

    Unlike in one `ProcessPoolExecutor`, a process that dies takes only its own task with it and is
    replaced, and the caller's script needs no `if __name__ == "__main__"`.
    """

    def __init__(self, workers: int) -> None:
        self.workers, self._threads = workers, ThreadPoolExecutor(workers)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._starting = threading.Lock()
        self._processes: set[BaseProcess] = set()
        self._is_stopped = False

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """After an interrupt or an error, the tasks that are running are not waited for."""
        if kind is not None:
            with self._starting:
                self._is_stopped = True
                for process in self._processes:
                    process.terminate()
        self.shutdown(cancel_futures=kind is not None)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._hand_over, fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(cancel_futures=cancel_futures)
        for pool in self._pools.values():
            pool.shutdown(wait)

    def _hand_over(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = self._start()
        try:
            task = self._pools[thread].submit(fn, *args, **kwargs)
            # A pool keeps the bytes of the last call that it sent, which may be very many.
            self._pools[thread].submit(os.getpid)
            return task.result()
        except BrokenProcessPool:
            self._pools.pop(thread).shutdown()
            raise

    def _start(self) -> ProcessPoolExecutor:
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), prepare_worker)
        with self._starting:
            if self._is_stopped:
                raise BrokenProcessPool
            others = set(multiprocessing.active_children())
            # A spawned process runs its parent's main script again, unless there seems to be none.
            main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                pool.submit(os.getpid)
            finally:
                sys.modules["__main__"] = main
            self._processes |= set(multiprocessing.active_children()) - others
        return pool


def has_no_workers(executor: Executor) -> bool:
    """Whether this is the executor of a Dask cluster that answers, and has no workers."""
    client = getattr(executor, "_client", None)
    if client is None or getattr(client, "status", None) != "running":
        return False
    try:
        return not client.nthreads()
    except Exception:  # a lost scheduler fails in several ways, and cancels the tasks itself
        return False


@contextmanager
def dask_executor(scheduler: str) -> Iterator[Executor]:
    """The executor of the running Dask cluster whose scheduler has this address."""
    place = f"scheduler {scheduler!r}"
    try:
        from distributed import Client
    except ImportError:
        mend = 'Install this package with its extra: "fertility-forecast[dask]".'
        raise InputError(place, "Dask is not installed", mend) from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Give the address that `dask scheduler` prints, as tcp://HOST:8786."
        raise InputError(place, f"it cannot be reached ({error})", mend) from None
    with client:
        yield client.get_executor(pure=False)
