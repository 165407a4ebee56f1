"""Compiling with Numba once for each machine.

Numba's own cache notices a change to a function's file, but not to the functions that it calls in
other files; and it fails where no folder can be written.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc


def compiled(function: Callable[..., Any]) -> Any:
    """`numba.njit`, with a cache that is never stale and whose failure costs only time."""
    dispatcher: Any = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # no folder can be written, or there is no source
        dispatcher._cache = _Cache(function, _digest(Path(function.__code__.co_filename)))
    return dispatcher


def compiled_for_c(function: Callable[..., Any], signature: Any, *called: Path) -> Any:
    """`numba.cfunc`, cached likewise. `called` are the files of the kernels that it calls."""
    callback = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}
    )
    with suppress(RuntimeError, OSError):
        digest = _digest(Path(function.__code__.co_filename), *called)
        vars(callback)["_cache"] = _Cache(function, digest)
    callback.compile()
    return callback


@cache
def _digest(*own: Path) -> str:
    """Of a kernel's file, the shared kernels and the libraries."""
    sources = (
        path.read_bytes() for path in (*own, Path(__file__), Path(__file__).with_name("kernel.py"))
    )
    versions = f"{numba.__version__} {np.__version__}".encode()
    return hashlib.sha256(b"".join(sources) + versions).hexdigest()


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self.digest = digest

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        """Numba's own key holds a closure's pickle, which differs from process to process."""
        return (sig, codegen.magic_tuple(), self.digest)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can fail to unpickle in any way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
