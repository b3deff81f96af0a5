"""How many threads there are, and how they share the rows of a kernel."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import Any

import numba
import numpy as np

from hcurl_emin._kernels.thread_group import ABANDONED
from hcurl_emin._parallel.workers import Worker, started
from hcurl_emin.validation import whole_number

# Handing a task to a thread took as long as this many entries of a sparse product, on Zen 3.
ENTRIES_PER_THREAD = 20_000
# Not tuned: more would find the row blocks of a sweep too thin, and the memory no faster.
MOST_THREADS_BY_DEFAULT = 8

_threads = ContextVar("threads", default=1)


def thread_count(asked: int | None = None) -> int:
    """The number asked for here, or else of numba or OpenMP, or else the cores at hand."""
    if asked is not None:
        return whole_number("threads", asked, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(ValueError):
        numba.threading_layer()  # raises until numba's threads are in use
        if numba.get_num_threads() < numba.config.NUMBA_NUM_THREADS:
            return numba.get_num_threads()
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        with suppress(KeyError, ValueError):
            return max(1, int(os.environ[variable]))
    return min(cores or 1, MOST_THREADS_BY_DEFAULT)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def busy_threads(rows: int, work: int) -> int:
    """How many of the threads in use these rows, with `work` entries in all, can keep busy."""
    return min(_threads.get(), work // ENTRIES_PER_THREAD, rows) or 1


def over_rows(kernel: Callable[..., Any], rows: int, work: int, *arguments: Any) -> list[Any]:
    """Call `kernel(start, stop, *arguments)` on a block of rows for each thread."""
    count = busy_threads(rows, work)
    if count == 1:
        return [kernel(0, rows, *arguments)]
    blocks = pairwise(rows * block // count for block in range(count + 1))
    return _side_by_side([partial(kernel, *block, *arguments) for block in blocks])


def by_colours(kernel: Callable[..., None], blocks: np.ndarray, *arguments: Any) -> None:
    """Call `kernel(group, blocks, *arguments)` on a thread for each row block of a colour."""
    size, counters = min(blocks.shape[1], _threads.get()), np.zeros(2, np.int64)
    if size == 1:
        kernel((0, 1, counters), blocks, *arguments)
        return

    def give_up() -> None:
        counters[ABANDONED] = 1

    def member(rank: int) -> None:
        try:
            kernel((rank, size, counters), blocks, *arguments)
        finally:
            give_up()  # whoever still waits then, waits for a thread that failed

    _side_by_side([partial(member, rank) for rank in range(size)], give_up)


def _side_by_side(tasks: Sequence[Callable[[], Any]], give_up: Callable[[], Any] = int) -> list:
    """The results of the tasks, of which the first runs on the calling thread.

    If that one fails or is interrupted, `give_up` tells the others before they are waited for.
    """
    workers: list[Worker] = []
    token = _threads.set(1)  # `using_threads` costs as much as a short kernel
    try:
        workers += map(started, tasks[1:])
        results = [tasks[0]()]
    except BaseException:
        give_up()
        raise
    finally:
        _threads.reset(token)
        outcomes = list(map(Worker.finish, workers))
    for result, error in outcomes:
        if error:
            raise error
        results.append(result)
    return results
