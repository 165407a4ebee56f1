"""Short jobs shared with a forked copy of this process, where that is safe.

A copy starts at once with all that is in memory. A new process would need longer to import the
libraries and to receive a forecast's draws than such jobs take.
"""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, parent_process
from multiprocessing.connection import Connection
from typing import NoReturn, TypeVar

from forecast.arrays import usable_cores

Made = TypeVar("Made")


def from_both_ends(
    jobs: Sequence[Callable[[], Made]], first: Callable[[], object] = lambda: None
) -> list[Made]:
    """What each job returns. A job must do nothing else, since it may run twice.

    This process works from the first job on, and a copy from the last one back. This one never
    waits: it runs whatever has not arrived when its turn comes. So a copy that hangs or dies loses
    nothing, and errors and warnings are raised here. `first` is other work, which this process does
    once the copy has begun.
    """
    with _copy_working_on(jobs) as arrived:
        first()
        return [arrived[place] if place in arrived else job() for place, job in enumerate(jobs)]


def can_fork() -> bool:
    """Only on Linux with a core to spare, outside a batch's workers, and with no other thread.

    Another thread might hold a lock that the copy needs. Notebooks and Dask's workers have some.
    """
    if sys.platform != "linux":
        return False
    alone = threading.active_count() == 1 and parent_process() is None
    return alone and usable_cores() > 1


@contextmanager
def _copy_working_on(jobs: Sequence[Callable[[], Made]]) -> Iterator[dict[int, Made]]:
    """What the copy has made so far, by the job's place. It ends with the block."""
    arrived: dict[int, Made] = {}
    started = _fork(jobs) if len(jobs) > 1 and can_fork() else None
    if started is None:
        yield arrived
        return
    copy, inbox = started
    listener = threading.Thread(target=_listen, args=(inbox, arrived), daemon=True)
    try:
        listener.start()
        yield arrived
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(copy, signal.SIGKILL)
            os.waitpid(copy, 0)
    listener.join()


def _fork(jobs: Sequence[Callable[[], Made]]) -> tuple[int, Connection] | None:
    """The copy's process id and the pipe from it; nothing if the system has no room for them."""
    try:
        inbox, outbox = Pipe(duplex=False)
        with warnings.catch_warnings():
            # It is about the idle threads of compiled libraries, such as the sampler's.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            copy = os.fork()
    except OSError:
        return None
    if copy == 0:
        _work_backward(jobs, inbox, outbox)
    outbox.close()
    return copy, inbox


def _work_backward(
    jobs: Sequence[Callable[[], Made]], inbox: Connection, outbox: Connection
) -> NoReturn:
    try:
        logging.disable()  # what is worth saying is said by the parent
        inbox.close()  # so that sending fails once the parent is gone
        for place in reversed(range(len(jobs))):
            with warnings.catch_warnings(record=True) as caught:
                made = jobs[place]()
            if not caught:
                outbox.send((place, made))
    finally:
        os._exit(0)  # without running the parent's clean-up, or flushing its buffers again


def _listen(inbox: Connection, arrived: dict[int, Made]) -> None:
    with inbox, suppress(EOFError, OSError):
        while True:
            place, made = inbox.recv()
            arrived[place] = made
