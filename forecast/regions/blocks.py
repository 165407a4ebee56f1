"""Working through the regions a block at a time, here or on any executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from forecast.errors import InputError
from forecast.parallel.executors import LocalProcesses

BLOCK = 8  # regions. It is fixed, so that sums are taken in one order whoever does the work.
_UNDER_WAY = 8  # blocks on a cluster at once, whose arguments and results take memory

Found = TypeVar("Found")
Item = TypeVar("Item")


def in_blocks(items: Sequence[Item], size: int = BLOCK) -> Iterator[Sequence[Item]]:
    """So many of them at a time."""
    return (items[first : first + size] for first in range(0, len(items), size))


@dataclass(frozen=True)
class Workforce:
    """Who does the work: so many local processes, an executor, or with neither this process."""

    workers: int | None = None
    executor: Executor | None = None

    def __post_init__(self) -> None:
        workers, executor = self.workers, self.executor
        if not isinstance(executor, Executor | None):
            mend = "Give a concurrent.futures executor; from Dask, client.get_executor()."
            raise InputError("executor", f"it is a {type(executor).__name__}", mend)
        if workers is not None and (executor or not isinstance(workers, Integral) or workers < 1):
            mend = "Give either a whole number of workers from 1 up, or an executor."
            raise InputError("workers", f"{workers!r} cannot be used here", mend)

    def map(self, work: Callable[[Any], Found], blocks: Iterable[Any]) -> Iterator[Found]:
        """Each block's result in order, with few blocks begun before theirs is taken."""
        if self.executor is None and (self.workers or 1) == 1:
            yield from map(work, blocks)
            return
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(LocalProcesses(self.workers or 1))
            most = executor.workers if isinstance(executor, LocalProcesses) else _UNDER_WAY
            begun: deque[Future[Found]] = deque()
            stack.callback(lambda: [future.cancel() for future in begun])
            for block in blocks:
                begun.append(executor.submit(work, block))
                if len(begun) > most:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
