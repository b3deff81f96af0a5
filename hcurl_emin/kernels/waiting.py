"""Short waits: between a thread and its worker, and among the threads that share one kernel."""

import sys

from numba import types

from hcurl_emin.kernels.common import Array, inlined, kernel
from hcurl_emin.kernels.processor import atomic_add, atomic_read

# A thread's rank, the number of threads, and the gate at which they meet.
Team = tuple[int, int, Array]

POSTED, FINISHED = 0, 1  # the counts of a worker's tasks
ARRIVALS, ABANDONED = 0, 1  # the entries of a gate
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


@inlined
def meet(team: Team) -> None:
    """Wait until each thread of the team has come this far, or one has given up."""
    _, size, gate = team
    everyone = (atomic_add(gate, ARRIVALS, 1) // size + 1) * size
    while atomic_read(gate, ARRIVALS) < everyone and not atomic_read(gate, ABANDONED):
        give_way()
