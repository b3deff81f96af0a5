"""What all kernels share: their compiler options and the types of their arguments."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

Array = np.ndarray
Index = Any  # an unsigned integer
Csr = tuple[Array, Array, Array]

# Returned in place of a count by a kernel that fills a `Csr` and runs out of room.
FULL = -1
# With a plain 1, numba would make an unsigned index signed again.
ONE: Index = np.uint64(1)
TWO: Index = np.uint64(2)

# The last two let a real number multiply a complex one in two operations, not six.
FAST_MATH = frozenset({"contract", "nsz", "nnan"})
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any], fastmath: frozenset[str] = FAST_MATH) -> Any:
    return numba.njit(cache=True, nogil=True, fastmath=set(fastmath), **_OPTIONS)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may add up a long sum in the order that suits the processor, NaN too."""
    return kernel(function, frozenset({"contract", "reassoc", "nsz"}))


def inlined(function: Callable[..., Any]) -> Any:
    """A helper of kernels, compiled into them."""
    options = {"no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(fastmath=set(FAST_MATH), **options, **_OPTIONS)(function)


@inlined
def size_of(value: complex) -> float:
    """|value| up to a factor √2, without a square root."""
    return abs(value.real) + abs(value.imag)


@inlined
def span(start: int, stop: int) -> range:
    """`range`, unsigned: numba then emits no test for a negative index in the loop."""
    return range(np.uint64(start), np.uint64(stop))


@inlined
def mirrored(i: int, start: int, stop: int) -> int:
    """The row as far from the end of a span as i is from its start."""
    return np.uint64(start + stop) - ONE - i


@inlined
def plus_row_times(total: float, M: Csr, i: int, x: Array) -> float:
    indptr, indices, data = M
    k, end = np.uint64(indptr[i]), np.uint64(indptr[i + ONE])
    while k + ONE < end:  # two at once, so that the sum waits half as often
        total += data[k] * x[indices[k]] + data[k + ONE] * x[indices[k + ONE]]
        k += TWO
    return total + data[k] * x[indices[k]] if k < end else total
