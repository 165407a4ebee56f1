"""A kernel's log posterior as a C function, which nutpie calls on all cores without Python.

The function is compiled once for each kernel, and takes the data as a table of their addresses and
shapes. So it serves every population, and Numba can keep it for later processes.
"""

import ctypes
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from forecast.arrays import Array
from forecast.models.inference.caching import compiled_for_c
from forecast.models.inference.kernel import from_standard, with_prior
from forecast.models.model import Kernel

_SIZE, _VALUES = types.uint64, types.CPointer(types.float64)
# What nutpie makes of a status: above 0 it steps back from the point, and below 0 it stops.
_DONE, _NOT_FINITE, _FAILED = 0, 3, -1


@dataclass(frozen=True)
class Native:
    """What nutpie needs to call a density.

    Attributes:
        density: The C function of the log density and its gradient.
        keep: The C function that copies a draw into the trace.
        table: Each argument's address and then its shape, end to end.
        arguments: What the table points to, which must live as long as it does.
    """

    density: Any
    keep: Any
    table: Array
    arguments: Sequence[Array]

    def __call__(self, point: Array) -> tuple[int, float, Array]:
        """The status, the log density and its gradient, as nutpie gets them."""
        gradient, value = np.empty(len(point)), np.empty(1)
        places = map(np.ctypeslib.as_ctypes, (np.array(point, float), gradient, value))
        status = self.density.ctypes(len(point), *places, ctypes.c_void_p(self.table.ctypes.data))
        return status, value[0], gradient


def native_density(kernel: Kernel, priors: Array) -> Native:
    """The density of `log_posterior`, from the priors as `from_standard` takes them."""
    arguments = [np.array(one, order="C") for one in (priors, *kernel.arguments)]
    kinds = tuple(numba.typeof(one if one.ndim else one[()]) for one in arguments)
    table = [word for one in arguments for word in (one.ctypes.data, *one.shape)]
    return Native(_density(kernel.function, kinds), _keep(), np.array(table, np.uintp), arguments)


@cache
def _density(likelihood: Any, kinds: tuple[Any, ...]) -> Any:
    read = _reader(kinds)

    def density(size: int, point: Any, gradient: Any, value: Any, table: Any) -> int:
        try:
            standard = numba.carray(point, size)  # type: ignore[attr-defined]
            arguments = read(table)
            theta, slope = from_standard(standard, arguments[0])
            given = (theta,) + arguments[1:]  # noqa: RUF005, as Numba cannot unpack it here
            total, d_theta = likelihood(*given)
            value[0], slope = with_prior(standard, total, d_theta, slope)
        except Exception:
            return _FAILED
        status = _DONE if np.isfinite(value[0]) else _NOT_FINITE
        for at in range(len(slope)):
            gradient[at] = slope[at]
            if not np.isfinite(slope[at]):
                status = _NOT_FINITE
        return status

    # A name of its own gives it a file of its own, which no worker writes for another model.
    whose = f"{likelihood.__module__}.{likelihood.__name__}{kinds}"
    density.__qualname__ = f"density_{hashlib.sha256(whose.encode()).hexdigest()[:16]}"
    signature = types.int64(_SIZE, _VALUES, _VALUES, _VALUES, types.voidptr)
    return compiled_for_c(density, signature, Path(likelihood.py_func.__code__.co_filename))


@cache
def _keep() -> Any:
    def keep(size: int, _: int, point: Any, kept: Any, table: Any) -> int:
        for at in range(size):
            kept[at] = point[at]
        return _DONE

    return compiled_for_c(keep, types.int64(_SIZE, _SIZE, _VALUES, _VALUES, types.voidptr))


def _reader(kinds: tuple[Any, ...]) -> Any:
    """For compiled code: a function from a table's address to the arrays and numbers in it."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        word = context.get_value_type(types.intp)
        table = builder.bitcast(given[0], word.as_pointer())
        count = sum(1 + getattr(kind, "ndim", 0) for kind in kinds)
        words = iter([builder.load(builder.gep(table, [word(at)])) for at in range(count)])
        values = []
        for kind in kinds:
            element = context.get_data_type(getattr(kind, "dtype", kind))
            data = builder.inttoptr(next(words), element.as_pointer())
            if not isinstance(kind, types.Array):
                values.append(context.unpack_value(builder, kind, data))
                continue
            shape = [next(words) for _ in range(kind.ndim)]
            strides: list[Any] = []
            stride = itemsize = word(context.get_abi_sizeof(element))
            for length in reversed(shape):
                strides.insert(0, stride)
                stride = builder.mul(stride, length)
            array = context.make_array(kind)(context, builder)
            populate_array(array, data, shape, strides, itemsize, meminfo=None)
            values.append(array._getvalue())
        return context.make_tuple(builder, signature.return_type, values)

    @intrinsic
    def read(_: Any, table: Any) -> Any:
        return types.Tuple(kinds)(table), generate

    return read
