"""Threads that run kernels side by side.

The kernels release the interpreter's lock, so plain Python threads do. Unlike OpenMP's they survive
a fork, and one compiled kernel serves any number of them. Work is split the same way every time,
so results do not vary from run to run.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import Any

import numba

from hcurl_emin.algebra.workers import started

# Handing a task to a thread costs about as much as this many entries of a sparse product.
ENTRIES_PER_THREAD = 20_000
# More would find the slabs of a sweep too thin, and the memory no faster.
MOST_THREADS_BY_DEFAULT = 8

_threads = ContextVar("threads", default=1)


def default_threads() -> int:
    """What the user or a launcher asked of numba or OpenMP, or else the cores at hand."""
    with suppress(ValueError):
        numba.threading_layer()  # raises until numba's threads are in use
        if numba.get_num_threads() < numba.config.NUMBA_NUM_THREADS:
            return numba.get_num_threads()
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        with suppress(KeyError, ValueError):
            return max(1, int(os.environ[variable]))
    return min(numba.config.NUMBA_DEFAULT_NUM_THREADS, MOST_THREADS_BY_DEFAULT)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def side_by_side(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """The results of the tasks, of which the first runs on the calling thread."""
    if len(tasks) <= 1 or _threads.get() == 1:
        return [task() for task in tasks]
    with using_threads(1):
        workers = [started(task) for task in tasks[1:]]
        try:
            first = tasks[0]()
        finally:
            outcomes = [worker.finish() for worker in workers]
    for _, error in outcomes:
        if error:
            raise error
    return [first, *(result for result, _ in outcomes)]


def blocks(rows: int, work: int) -> list[tuple[int, int]]:
    """Ranges of rows, one for each thread that `work` entries can keep busy."""
    count = max(1, min(_threads.get(), work // ENTRIES_PER_THREAD))
    return list(pairwise(rows * block // count for block in range(count + 1)))


def over_rows(kernel: Callable[..., Any], rows: int, work: int, *arguments: Any) -> list[Any]:
    """Call `kernel(start, stop, *arguments)` on each block of rows."""
    return side_by_side([partial(kernel, *block, *arguments) for block in blocks(rows, work)])
