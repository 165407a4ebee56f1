"""Named tasks on any executor. One that fails stops no other, and a batch can be resumed.

def tfr_in_2040(data, seed):                   # at the top level of an importable module
    return {"tfr": ...}                        # anything that JSON can hold

tasks = {
    name: Task(tfr_in_2040, (data, task_seed(seed, data.name, data.years[-1])))
    for name, data in populations.items()
}
outcomes = run_batch(tasks, workers=4, resume=folder / RESUME)
failed = {name: outcome.error for name, outcome in outcomes.items() if outcome.error}
"""

import itertools
import json
import re
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from forecast.errors import ConvergenceWarning, ForecastWarning, InputError
from forecast.parallel.executors import (
    LocalProcesses,
    check_workers,
    default_workers,
    has_no_workers,
)
from forecast.parallel.fingerprints import code_fingerprint, fingerprint

RESUME = ".resume"
WORKERS_WAIT_SECONDS = 600  # a cluster may start its workers only when there are tasks
_LOOK_SECONDS = 2.0

_CATEGORIES = {
    kind.__name__: kind
    for kind in (ConvergenceWarning, ForecastWarning, RuntimeWarning, FutureWarning, UserWarning)
}
# Warning filters, Matplotlib's style and PyTensor's compiler belong to a whole process, so the
# tasks of one process take turns, however many threads an executor gives it.
_TURN = threading.RLock()


@dataclass(frozen=True)
class Task:
    """One call, `function(*arguments)`.

    Attributes:
        function: At the top level of an importable module. It returns what JSON can hold.
        arguments: All that decides the result. Give an input file as a `Path`, so that a change
            in its content is seen.
        outputs: Files that the call writes. It is made again if one has gone or changed.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    outputs: tuple[Path, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a task ended.

    Attributes:
        value: What it returned, as it comes back from JSON; None if it failed.
        error: Why it failed, in a sentence; None if it did not.
        warnings: Each warning's category and message.
        seconds: How long it took.
        resumed: Whether it was kept from an earlier batch.
        code: The fingerprint of the code that ran it.
    """

    value: Any = None
    error: str | None = None
    warnings: tuple[tuple[str, str], ...] = ()
    seconds: float = 0.0
    resumed: bool = False
    code: str = ""


def run_batch(
    tasks: Mapping[str, Task],
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    resume: Path | None = None,
    progress: Callable[[str, Outcome], None] | None = None,
) -> dict[str, Outcome]:
    """Run every task with one BLAS thread, and give the outcomes in the order of the tasks.

    The tasks' warnings, those of resumed ones too, are given again here when all have ended.

    Args:
        tasks: By name.
        executor: Any `concurrent.futures` executor, which is left open. Without one, local
            processes are started, unless there is only one task to do or one worker.
        workers: How many local processes. By default one a core, and at most 4.
        resume: A folder that keeps each success as it comes. A later batch takes it from there
            if the name, function, arguments, outputs and the package's code are all unchanged.
        progress: Called with the name and the outcome of each task as it ends.
    """
    check_workers(executor, workers)
    code, show = code_fingerprint(), progress or (lambda name, outcome: None)
    outcomes: dict[str, Outcome] = {}
    records: dict[str, Path] = {}
    if resume is not None:
        for name, task in tasks.items():
            records[name] = resume / f"{fingerprint(name, task.function, task.arguments)}.json"
            if (kept := _recall(records[name], task)) and kept.code == code:
                outcomes[name] = kept
                show(name, kept)

    left = {name: task for name, task in tasks.items() if name not in outcomes}
    with closing(_outcomes(left, executor, workers or default_workers())) as ending:
        for name, outcome in ending:
            if name in records and outcome.error is None and outcome.code == code:
                _record(records[name], tasks[name], outcome)
            outcomes[name] = outcome
            show(name, outcome)

    outcomes = {name: outcomes[name] for name in tasks}
    _repeat_warnings(outcomes, code)
    return outcomes


def in_words(total: int, say: Callable[[str], None]) -> Callable[[str, Outcome], None]:
    """A `progress` for a batch of `total` tasks, which hands `say` a line as each one ends."""
    count = itertools.count(1)

    def show(name: str, outcome: Outcome) -> None:
        done = "kept from an earlier run" if outcome.resumed else f"{outcome.seconds:.1f} s"
        say(f"[{next(count)}/{total}] {name}: {'FAILED' if outcome.error else done}")

    return show


def task_seed(seed: int, population: str, jump_off: int) -> int:
    """A seed from the batch's, the population's name and its last year, and from nothing else."""
    return int(fingerprint(int(seed), str(population), int(jump_off))[:8], 16) >> 1


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, one for a file or folder that is safe on any system and is no other's.

    A name that cannot be used as it is gets a few letters of its digest.
    """
    reserved = re.compile(r"con|prn|aux|nul|com\d|lpt\d|previous", re.IGNORECASE)
    stems = {name: re.sub(r"[^\w -]+", "_", name).strip(" -")[:60] for name in names}
    folded = [stem.casefold() for stem in stems.values()]
    for name, stem in stems.items():
        if (
            stem != name
            or not stem
            or reserved.fullmatch(stem)
            or folded.count(stem.casefold()) > 1
        ):
            stems[name] = f"{stem}_{fingerprint(name)[:6]}"
    return stems


def _outcomes(
    tasks: Mapping[str, Task], executor: Executor | None, workers: int
) -> Generator[tuple[str, Outcome], None, None]:
    """Each task's outcome as it ends. Closing this cancels the tasks that have not begun."""
    workers = min(workers, len(tasks))
    if executor is None and workers <= 1:
        yield from ((name, _attempt(task)) for name, task in tasks.items())
        return
    with ExitStack() as stack:
        executor = executor or stack.enter_context(LocalProcesses(workers))
        names = {}
        for name, task in tasks.items():
            try:
                future = executor.submit(_attempt, task)
            except Exception as error:
                yield name, Outcome(error=_explain(error))
            else:
                names[future] = name
                stack.callback(future.cancel)
        yield from _as_they_end(names, executor)


def _as_they_end(
    names: Mapping[Future[Outcome], str], executor: Executor
) -> Iterator[tuple[str, Outcome]]:
    """Say so when a cluster has no workers, and give up if none comes."""
    left, waited = set(names), 0.0
    minutes = f"{WORKERS_WAIT_SECONDS / 60:.0f} minutes"
    while left and waited < WORKERS_WAIT_SECONDS:
        ended, left = wait(left, _LOOK_SECONDS, FIRST_COMPLETED)
        for future in ended:
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(error=_explain(error))
            yield names[future], outcome
        waited = waited + _LOOK_SECONDS if not ended and has_no_workers(executor) else 0.0
        if waited == _LOOK_SECONDS:
            message = f"The Dask cluster has no workers. Waiting up to {minutes} for one."
            warnings.warn(f"{message} Start one with `dask worker`.", ForecastWarning, stacklevel=2)
    cause = f"The Dask cluster had no workers for {minutes}. Start some, and run this again."
    yield from ((names[future], Outcome(error=cause)) for future in left)


def _attempt(task: Task) -> Outcome:
    import_module("scipy.linalg")  # only a BLAS that is loaded can be limited
    with _TURN, threadpool_limits(1, "blas"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ForecastWarning)
        code, start = code_fingerprint(), time.perf_counter()
        try:
            outcome = Outcome(value=json.loads(json.dumps(task.function(*task.arguments))))
        except Exception as error:
            outcome = Outcome(error=_explain(error))
    said = dict.fromkeys((one.category.__name__, str(one.message)) for one in caught)
    return replace(outcome, warnings=tuple(said), seconds=time.perf_counter() - start, code=code)


def _explain(error: Exception) -> str:
    if isinstance(error, BrokenExecutor):
        return "A worker process ended abruptly, perhaps for lack of memory. Try fewer workers."
    if isinstance(error, CancelledError) or type(error).__name__ == "ClosedClientError":
        return (
            "The task was cancelled, as happens when a cluster's scheduler is lost or restarted. "
            "See that it is running, and run this again."
        )
    if isinstance(error, MemoryError):
        return "The memory ran out. Try fewer workers, draws or years."
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _record(path: Path, task: Task, outcome: Outcome) -> None:
    """Keep an outcome as JSON, which unlike a pickle runs nothing when it is read."""
    text = json.dumps({"outcome": asdict(outcome), "outputs": fingerprint(task.outputs)})
    temporary = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.write_text(text, encoding="utf-8")
        temporary.replace(path)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        cause = f"the batch's progress cannot be kept here ({error.strerror})"
        raise InputError(
            str(path.parent), cause, "Choose a folder that you can write to."
        ) from None


def _recall(path: Path, task: Task) -> Outcome | None:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["outputs"] != fingerprint(task.outputs):
            return None
        kept = Outcome(**record["outcome"])
        pairs = tuple((kind, text) for kind, text in kept.warnings)  # JSON made them lists
        return replace(kept, warnings=pairs, resumed=True)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _repeat_warnings(outcomes: Mapping[str, Outcome], code: str) -> None:
    for name, outcome in outcomes.items():
        for category, message in outcome.warnings:
            named = message if message.startswith(name) else f"{name}: {message}"
            warnings.warn(named, _CATEGORIES.get(category, UserWarning), stacklevel=3)
    if others := [name for name, outcome in outcomes.items() if outcome.code not in ("", code)]:
        warnings.warn(
            f"{len(others)} tasks, {others[0]} among them, ran on another version of this package "
            "or its libraries, and cannot be resumed. Install the same versions on every worker.",
            ForecastWarning,
            stacklevel=3,
        )
