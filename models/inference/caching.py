"""Compiling with Numba once for each machine.

Numba's own cache notices a change to a function's file, but not to the functions that it calls in
other files; and it fails where no folder can be written. Mending that takes private parts of Numba.
Where those have changed, nothing is cached, and `failures` says why.
"""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

logger = logging.getLogger(__name__)
failures: list[Exception] = []  # what has kept this process from caching


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, with a cache that is never stale and whose failure costs only time."""
    return _with_cache(numba.njit(error_model="numpy")(function), function)


def compiled_for_c(function: Callable[..., Any], signature: Any, *called: Path) -> Any:
    """`numba.cfunc`, cached likewise. `called` are the files of the kernels that it calls."""
    from numba.core.ccallback import CFunc

    callback = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
    )
    _with_cache(callback, function, *called).compile()
    return callback


def _with_cache(compiler: Any, function: Callable[..., Any], *called: Path) -> Any:
    try:
        from numba.core.caching import FunctionCache

        own, digest = FunctionCache(function), _digest(Path(function.__code__.co_filename), *called)
        # Numba's own key holds a closure's pickle, which differs from process to process.
        _replace(own, "_index_key", lambda sig, codegen: (sig, codegen.magic_tuple(), digest))
        _replace(compiler, "_cache", _Forgiving(own))
    except Exception as error:  # no folder can be written, there is no source, or Numba has changed
        failures.append(error)
    return compiler


def _replace(holder: Any, name: str, value: Any) -> None:
    """Unlike `setattr`, it fails where there is nothing to replace."""
    getattr(holder, name)
    setattr(holder, name, value)


@cache
def _digest(*own: Path) -> str:
    """Of a kernel's file, the shared kernels and the libraries."""
    sources = (
        path.read_bytes() for path in (*own, Path(__file__), Path(__file__).with_name("kernel.py"))
    )
    versions = f"{numba.__version__} {np.__version__}".encode()
    return hashlib.sha256(b"".join(sources) + versions).hexdigest()


class _Forgiving:
    """One of Numba's caches, whose failure stops nothing."""

    def __init__(self, own: Any) -> None:
        self.own, self.load, self.save = own, own.load_overload, own.save_overload

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        try:
            found = self.load(*arguments, **options)
        except Exception:  # a damaged file can fail to unpickle in any way
            _attempt(lambda: self.own.flush())
            found = _attempt(lambda: self.load(*arguments, **options))
        if found is None and not failures:
            _say_that_it_compiles()
        return found

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        _attempt(lambda: self.save(*arguments, **options))


def _attempt(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except Exception as error:
        failures.append(error)
        return None


@cache
def _say_that_it_compiles() -> None:
    """At the level that Python shows on the standard error where no logging is set up."""
    logger.warning("Compiling takes a while, but happens only once for each model on this machine.")
