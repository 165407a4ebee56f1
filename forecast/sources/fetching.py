"""Downloading, and the cache. A file gets there whole and checked, or not at all."""

import datetime
import http.client
import os
import shutil
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import IO

from forecast import limits
from forecast.errors import InputError

CACHE = "FORECAST_CACHE"
TIMEOUT = 60  # seconds without a byte
WAITS = (2, 10, 30)  # seconds before each further try
_CHUNK = 2**18


class DownloadError(InputError):
    """A source did not give what was asked for."""


class NoDataError(DownloadError):
    """A source answered that it has no such data."""


class TryAgainError(DownloadError):
    """A source's reply is cut short, put off or not its own. A later one may be right."""


def base_address(setting: str, usual: str) -> str:
    """A source's address, or that of the mirror in an environment variable."""
    address = os.environ.get(setting) or usual
    if not address.startswith(("https://", "http://")):
        raise InputError(setting, f"{address!r} is no web address", "Start it with https://.")
    return address.removesuffix("/") + "/"


def cache_folder() -> Path:
    """Where downloads are kept."""
    from platformdirs import user_cache_path

    return Path(os.environ.get(CACHE) or user_cache_path("fertility-forecast")) / "downloads"


def downloaded_on(path: Path) -> datetime.date:
    """When a file of the cache was downloaded."""
    return datetime.date.fromtimestamp(path.stat().st_mtime)


def cached(name: str, address: str, keep: Callable[[Path, Path], None], *, refresh: bool) -> Path:
    """The cache's file of this `name`, which is downloaded if it is not there or on `refresh`.

    `keep(reply, kept)` checks a reply, and writes what is to be kept of it.
    """
    path = cache_folder() / name
    if path.is_file() and not refresh:
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
            reply, kept = Path(folder, "reply"), Path(folder, path.name)
            for wait in (*WAITS, None):
                try:
                    _fetch(address, reply, path.name)
                    keep(reply, kept)
                    break
                except TryAgainError as error:
                    if wait is None:
                        earlier = " The earlier download is kept." * path.is_file()
                        raise error.with_mend(error.mend + earlier, address) from None
                    time.sleep(wait)
            kept.replace(path)
    except OSError as error:
        cause = f"the download cannot be kept there ({error.strerror or error})"
        raise InputError(
            str(path.parent), cause, f"Make room, or set {CACHE} to a folder."
        ) from None
    return path


def try_again(cause: str) -> TryAgainError:
    """The error for a reply that may be right another time."""
    mend = "Check the connection, and try again later; or give the data as files."
    return TryAgainError("download", cause, mend)


def _fetch(address: str, path: Path, title: str) -> None:
    request = urllib.request.Request(address, headers={"User-Agent": "fertility-forecast"})
    try:
        reply = urllib.request.urlopen(request, timeout=TIMEOUT)
    except urllib.error.HTTPError as error:
        with error:
            cause = f"the server answered {error.code} {error.reason}"
        if error.code in (408, 429) or error.code >= 500:
            raise try_again(cause) from None
        kind = NoDataError if error.code in (400, 404) else DownloadError
        raise kind(address, cause, "Try the other --source, or give the data as files.") from None
    except (OSError, http.client.HTTPException) as error:
        raise try_again(f"there is no answer ({getattr(error, 'reason', error)})") from None
    with reply, path.open("wb") as file:
        stated = reply.headers.get("Content-Length", "")
        _copy(reply, file, int(stated) if stated.isdecimal() else None, address, title)


def _copy(reply: IO[bytes], file: IO[bytes], size: int | None, address: str, title: str) -> None:
    from rich import progress
    from rich.console import Console

    limits.check_file_size(address, size or 0)
    if size and shutil.disk_usage(Path(file.name).parent).free < size:
        raise OSError(f"it needs {size / limits.MEGABYTE:,.0f} MB")
    console = Console(stderr=True)
    if not console.is_terminal:
        console.out(
            f"Downloading {title}" + (f", {size / limits.MEGABYTE:,.1f} MB" if size else "")
        )
    columns = (progress.BarColumn(), progress.DownloadColumn(), progress.TimeRemainingColumn())
    bar = progress.Progress(
        f"Downloading {title}", *columns, console=console, disable=not console.is_terminal
    )
    with bar:
        task = bar.add_task(title, total=size)
        while True:
            try:
                chunk = reply.read(_CHUNK)
            except (OSError, http.client.HTTPException) as error:
                raise try_again(f"the connection broke ({error})") from None
            if not chunk:
                break
            limits.check_file_size(address, file.tell() + file.write(chunk))
            bar.advance(task, len(chunk))
    if size is not None and file.tell() < size:
        raise try_again(f"the connection broke after {file.tell():,} of {size:,} bytes")
