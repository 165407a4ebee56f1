"""Naming files, and writing them: atomically, losing nothing, and with text kept as text."""

import _thread
import filecmp
import itertools
import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from forecast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | PathLike[str]
PREVIOUS = "previous"
POPULATION = "{population}"  # in a file's name, stands for the population's

logger = logging.getLogger(__name__)

_HIDDEN = re.compile(r"\.|~\$|(desktop\.ini|thumbs\.db|icon\r)$", re.IGNORECASE)
_UNFINISHED = "unfinished-"
_ABANDONED_AFTER = 3600  # seconds without a change
_being_written: set[Path] = set()
_failures: ContextVar[list[InputError] | None] = ContextVar("failures", default=None)


class NotReplacedError(InputError):
    """A file could not take the place of the earlier one, and lies beside it."""


def with_home(name: FilePath) -> Path:
    """The path with a leading ~ expanded, unless that names no home, as in Excel's ~$book.xlsx."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


def for_population(path: FilePath, name: str) -> Path:
    """The path with a population's name for "{population}". The name leads to no other folder."""
    return Path(os.fspath(path).replace(POPULATION, re.sub(r"[/\\]", "_", name)))


def files_in(folder: Path) -> list[Path]:
    """A folder's files in order, without the hidden ones that a system or a spreadsheet adds."""
    found = (path for path in folder.glob("*") if not _HIDDEN.match(path.name))
    return sorted(filter(Path.is_file, found), key=lambda path: path.name)


def as_typed(words: Iterable[str]) -> str:
    """Words of a command, quoted for this system's shell."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@contextmanager
def writing(path: FilePath) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` once the block has succeeded.

    A different file already at `path` is kept in the folder `previous` beside it, numbered. If
    that one cannot be moved, the new one is kept as `NAME.new.1`, and the error says so.
    """
    path = Path(path)
    if path.is_dir() and _failures.get() is None:
        raise InputError(str(path), "this is a folder", "Give the name of a file.")
    temporary = path.with_name(f".{path.stem}.{_UNFINISHED}{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        _discard_abandoned(path.parent)
        _being_written.add(temporary)
        with heeding_interrupts():
            yield temporary
        _put_in_place(temporary, path)
    except OSError as error:
        raise InputError(
            str(path),
            f"the file cannot be written ({error.strerror or error})",
            "Choose a folder that you can write to and that has room.",
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
        _being_written.discard(temporary)


@contextmanager
def writing_all() -> Iterator[list[InputError]]:
    """In this block a file that cannot be replaced stops no other; the error comes at its end.

    It gives the list of failures, to which the block may add its own.
    """
    failures: list[InputError] = []
    token = _failures.set(failures)
    try:
        yield failures
    except InputError as error:
        failures.append(error)
    finally:
        _failures.reset(token)
    if len(failures) == 1:
        raise failures[0]
    if failures:
        first, others = failures[0], "".join(f"\n{one}" for one in failures[1:])
        raise InputError(first.place, first.cause, first.mend + others)


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """Let no Ctrl-C be lost in this block. A `KeyboardInterrupt` may name another signal.

    Python drops one that falls in a finalizer, and h5py and Matplotlib run thousands of those.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_hook, repeats = sys.unraisablehook, []

    def repeat(dropped: "sys.UnraisableHookArgs") -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            earlier_hook(dropped)
            return
        number = dropped.exc_value.args or (signal.SIGINT,)
        repeats.append(threading.Timer(0.05, _thread.interrupt_main, number))
        repeats[-1].start()

    sys.unraisablehook = repeat
    try:
        yield
    finally:
        sys.unraisablehook = earlier_hook
        for timer in repeats:
            timer.cancel()
    if repeats:
        raise KeyboardInterrupt(*repeats[0].args)


def discard_unfinished() -> None:
    """Remove the files that this process is writing, before it ends without unwinding."""
    for temporary in list(_being_written):
        with suppress(OSError):
            temporary.unlink()


def check_writable(folder: Path, *, room: int = 0) -> None:
    """Refuse a folder that cannot be written to or lacks `room` bytes, without making it."""
    try:
        nearest = next((one for one in (folder, *folder.parents) if one.exists()), folder)
        # Not `tempfile`, which on Windows answers a refusal by trying other names, for hours.
        probe = nearest / f".probe.{_UNFINISHED}{uuid.uuid4().hex[:8]}"
        try:
            with probe.open("xb") as file:
                file.write(b"\0")
        finally:
            with suppress(OSError):
                probe.unlink()
        disk = shutil.disk_usage(nearest)
    except OSError as error:
        raise InputError(
            str(folder),
            f"this cannot be the output folder ({error.strerror})",
            "Give --out a folder that you can write to.",
        ) from None
    if disk.total and disk.free < room:  # some network drives give 0 for both
        raise InputError(
            str(folder),
            f"the results need about {room / 1e6:,.0f} MB, and {disk.free / 1e6:,.0f} MB are free",
            f"Make room, as by emptying the folders `{PREVIOUS}`, or give --out another disk.",
        )


def _discard_abandoned(folder: Path) -> None:
    """Remove what a process that was killed outright left behind."""
    with suppress(OSError):
        for path in folder.glob(f".*.{_UNFINISHED}{'[0-9a-f]' * 8}*"):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()


def _put_in_place(temporary: Path, path: Path) -> None:
    try:
        if path.is_file() and not filecmp.cmp(path, temporary, shallow=False):
            _keep(path)
        temporary.replace(path)
    except OSError as error:
        beside = temporary.replace(_numbered(path, ".new"))
        failure = NotReplacedError(
            str(path),
            f"it cannot be replaced ({error.strerror or error}), so the new file is {beside.name}",
            "Close any program that has it open, and rename the new file.",
        )
        if (failures := _failures.get()) is None:
            raise failure from error
        failures.append(failure)


def _keep(path: Path) -> None:
    folder = path.parent / PREVIOUS
    folder.mkdir(exist_ok=True)
    path.replace(_numbered(folder / path.name))
    logger.info("%s", folder)


def _numbered(path: Path, mark: str = "") -> Path:
    """The first of `NAME.1`, `NAME.2` and so on that is free."""
    names = (path.with_stem(f"{path.stem}{mark}.{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def as_text(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def csv_text(table: "pd.DataFrame", *, separator: str = ",") -> str:
    """A table's columns as CSV, without its index and with its text kept as text."""
    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(as_text)
    for column in [name for name, kind in safe.dtypes.items() if kind == "float64"]:
        # This is several times as quick as `float_format`.
        safe[column] = [f"{one:.8g}" if one == one else None for one in safe[column].tolist()]
    return safe.to_csv(index=False, sep=separator, float_format="%.8g", lineterminator="\n")


def write_csv(table: "pd.DataFrame", path: FilePath, *, separator: str = ",") -> None:
    """Write `csv_text` of a table to a file."""
    with writing(path) as temporary:
        temporary.write_text(csv_text(table, separator=separator), encoding="utf-8", newline="")


@contextmanager
def writing_csv(path: FilePath) -> "Iterator[Callable[[pd.DataFrame], None]]":
    """Give what adds a table's rows to one CSV file, so that they need not all be in memory."""
    with writing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:

        def add(table: "pd.DataFrame") -> None:
            text = csv_text(table)
            file.write(text.partition("\n")[2] if file.tell() else text)

        yield add


def write_csvs(tables: "Mapping[str, pd.DataFrame]", folder: FilePath) -> list[Path]:
    """Write each table as NAME.csv, and give the paths. One that is held open stops no other."""
    paths = {Path(folder, f"{name}.csv"): table for name, table in tables.items()}
    with writing_all():
        for path, table in paths.items():
            write_csv(table, path)
    return list(paths)
