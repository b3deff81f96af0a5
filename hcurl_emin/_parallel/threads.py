"""Threads that run kernels side by side.

The kernels release the interpreter's lock, so plain Python threads do. Unlike OpenMP's they survive
a fork, and one compiled kernel serves any number of them. Work is cut the same way every time, so
results do not depend on which thread does which piece.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import lru_cache, partial
from itertools import accumulate, pairwise
from typing import Any

import numba
import numpy as np

from hcurl_emin._kernels.team import ABANDONED, CLAIMS
from hcurl_emin._parallel.workers import Worker, started

Rows = tuple[int, int]

# Handing a task to a thread costs about as much as this many entries of a sparse product.
ENTRIES_PER_THREAD = 20_000
# Cores are seldom equally fast. So a part of the rows is left, in small pieces, to those who finish
# first, if each thread has this many times the work that is worth its start.
LONG_WORK, SPARE_SHARE, SPARE_PIECES = 15, 0.4, 5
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


def side_by_side(tasks: Sequence[Callable[[], Any]], give_up: Callable[[], Any] = int) -> list[Any]:
    """The results of the tasks, of which the first runs on the calling thread.

    If that one fails or is interrupted, `give_up` tells the others before they are waited for.
    """
    if len(tasks) <= 1 or _threads.get() == 1:
        return [task() for task in tasks]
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


def shared_out(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    """For more tasks than threads. The caller starts at the first, the others at the last."""
    if len(tasks) <= _threads.get() or _threads.get() == 1:
        return side_by_side(tasks)
    left, tickets = deque(range(len(tasks))), iter(range(len(tasks)))
    results: list[Any] = [None] * len(tasks)

    def work(take: Callable[[], int]) -> None:
        for _ in tickets:
            number = take()
            results[number] = tasks[number]()

    side_by_side([partial(work, left.popleft)] + [partial(work, left.pop)] * (_threads.get() - 1))
    return results


def in_step(kernel: Callable[..., None], lanes: int, *arguments: Any) -> None:
    """Call `kernel(team, *arguments)` on a team of at most one thread for each two lanes."""
    size, gate = min((lanes + 1) // 2, _threads.get()), np.zeros(CLAIMS + lanes, np.int64)
    if size == 1:
        kernel((0, 1, gate), *arguments)
        return

    def give_up() -> None:
        gate[ABANDONED] = 1

    def member(rank: int) -> None:
        try:
            kernel((rank, size, gate), *arguments)
        finally:
            give_up()  # whoever still waits then, waits for a thread that failed

    side_by_side([partial(member, rank) for rank in range(size)], give_up)


def blocks(rows: int, work: int) -> Sequence[Rows]:
    """Ranges of rows, one for each thread that `work` entries can keep busy. None is empty."""
    return _even_ranges(rows, min(_threads.get(), work // ENTRIES_PER_THREAD, rows) or 1)


def pieces(rows: int, work: int) -> Sequence[Rows]:
    """Ranges of rows for `shared_out`: a large one for each thread, and small ones between."""
    count = _threads.get()
    if count == 1 or work < count * LONG_WORK * ENTRIES_PER_THREAD:
        return blocks(rows, work)
    return _uneven_ranges(rows, count)


def over_rows(kernel: Callable[..., Any], rows: int, work: int, *arguments: Any) -> list[Any]:
    """Call `kernel(start, stop, *arguments)` on each piece of the rows."""
    ranges = pieces(rows, work)
    if len(ranges) == 1:
        return [kernel(0, rows, *arguments)]
    return shared_out([partial(kernel, *piece, *arguments) for piece in ranges])


@lru_cache
def _even_ranges(rows: int, count: int) -> Sequence[Rows]:
    return tuple(pairwise(rows * block // count for block in range(count + 1)))


@lru_cache
def _uneven_ranges(rows: int, count: int) -> Sequence[Rows]:
    large, small = [(1 - SPARE_SHARE) / count], [SPARE_SHARE / SPARE_PIECES / count]
    shares = large + small * (SPARE_PIECES * count) + large * (count - 1)
    bounds = {round(rows * share) for share in accumulate(shares)}
    return tuple(pairwise([0, *sorted(bounds - {0})]))
