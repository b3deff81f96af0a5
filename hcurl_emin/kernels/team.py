"""How the threads that run one kernel share its rows, and wait for each other.

`slabs[phase, lane, run]` is a range of rows. One thread takes all runs of a lane, in their order.
"""

from hcurl_emin.kernels.common import Array, inlined, span
from hcurl_emin.kernels.processor import atomic_add, atomic_read
from hcurl_emin.kernels.waiting import give_way

# A thread's rank, the number of threads, and the gate at which they meet.
Team = tuple[int, int, Array]

ARRIVALS, ABANDONED = 0, 1  # the entries of a gate


@inlined
def meet(team: Team) -> None:
    """Wait until each thread of the team has come this far, or one has given up."""
    _, size, gate = team
    everyone = (atomic_add(gate, ARRIVALS, 1) // size + 1) * size
    while atomic_read(gate, ARRIVALS) < everyone and not atomic_read(gate, ABANDONED):
        give_way()


@inlined
def own_rows(team: Team, rows: int) -> range:
    rank, size, _ = team
    return span(rows * rank // size, rows * (rank + 1) // size)


@inlined
def own_runs(team: Team, slabs: Array) -> range:
    """A phase's runs are counted through its lanes."""
    rank, size, _ = team
    _, lanes, runs, _ = slabs.shape
    return range(lanes * rank // size * runs, lanes * (rank + 1) // size * runs)


@inlined
def own_runs_back(team: Team, slabs: Array) -> range:
    forward = own_runs(team, slabs)
    return range(forward.stop - 1, forward.start - 1, -1)


@inlined
def run(slabs: Array, phase: int, k: int) -> tuple[int, int]:
    lane, place = k // slabs.shape[2], k % slabs.shape[2]
    return slabs[phase, lane, place, 0], slabs[phase, lane, place, 1]
