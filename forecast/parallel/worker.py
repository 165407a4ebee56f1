"""How a local worker process starts and ends.

This file must not import NumPy, whose libraries read their number of threads as they are loaded.
"""

import multiprocessing
import os
import signal
import threading

from forecast.files import discard_unfinished

_THREAD_COUNTS = (
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def prepare_worker() -> None:
    """Use one thread for linear algebra, and end on a signal or with the parent process."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), _end)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _end()


def _end(*_: object) -> None:
    """At once, with no traceback and no half-written file."""
    discard_unfinished()
    os._exit(1)
