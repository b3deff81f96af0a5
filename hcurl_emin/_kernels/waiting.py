"""Short waits between a thread and its worker."""

import sys

from numba import types

from hcurl_emin._kernels.common import Array, kernel

POSTED, FINISHED = 0, 1  # the counts of a worker's tasks
# Some milliseconds.
MOST_TURNS = 4000
# Long enough for the poster to enter its own kernel, and so release the interpreter's lock.
TURNS_OF_GRACE = 6

give_way = types.ExternalFunction(
    "SwitchToThread" if sys.platform == "win32" else "sched_yield", types.intc()
)


@kernel
def until_finished(counts: Array) -> None:
    for _ in range(MOST_TURNS):
        if counts[FINISHED] == counts[POSTED]:
            return
        give_way()


@kernel
def until_posted(counts: Array) -> None:
    """Report a task as finished, and wait for the next."""
    counts[FINISHED] += 1
    for _ in range(MOST_TURNS):
        if counts[POSTED] > counts[FINISHED]:
            break
        give_way()
    for _ in range(TURNS_OF_GRACE):
        give_way()
