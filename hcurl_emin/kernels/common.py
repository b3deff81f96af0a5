"""What all kernels share: their compiler options and the types of their arguments."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

Array = np.ndarray
Csr = tuple[Array, Array, Array]

# Returned in place of a count by a kernel that fills a `Csr` and runs out of room.
FULL = -1


def kernel(function: Callable[..., Any], fastmath: frozenset[str] = frozenset({"contract"})) -> Any:
    options = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return numba.njit(fastmath=set(fastmath), **options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that may add up a long sum in the order that suits the processor."""
    return kernel(function, frozenset({"contract", "reassoc", "nsz"}))


@numba.njit(cache=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
def span(start: int, stop: int) -> range:
    """`range`, unsigned: numba then emits no test for a negative index in the loop."""
    return range(np.uint64(start), np.uint64(stop))
