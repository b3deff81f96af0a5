"""How the threads that run one kernel share its rows, and wait for each other.

`slabs[phase, lane, run]` is a range of rows. The thread that claims a lane takes all its runs, in
their order. The lanes of a phase are independent, so results do not depend on who claims which.
"""

from hcurl_emin.kernels.common import Array, inlined, span
from hcurl_emin.kernels.processor import atomic_add, atomic_read
from hcurl_emin.kernels.waiting import give_way

# A thread's rank, the number of threads, and the gate at which they meet.
Team = tuple[int, int, Array]

ARRIVALS, ABANDONED, CLAIMS = 0, 1, 2  # the entries of a gate; the last is one for each lane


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
def lanes(team: Team, slabs: Array) -> range:
    """Once around all lanes, from this thread's own."""
    rank, size, _ = team
    own = slabs.shape[1] * rank // size
    return range(own, own + slabs.shape[1])


@inlined
def claim(team: Team, slabs: Array, lane: int) -> range:
    """The runs of a lane for the first thread that asks, and none for the others.

    Each thread must ask once between two meetings. Runs are counted through a phase's lanes.
    """
    _, size, gate = team
    _, count, runs, _ = slabs.shape
    lane %= count
    is_first = atomic_add(gate, CLAIMS + lane, 1) % size == 0
    return range(lane * runs, (lane + is_first) * runs)


@inlined
def claim_back(team: Team, slabs: Array, lane: int) -> range:
    forward = claim(team, slabs, lane)
    return range(forward.stop - 1, forward.start - 1, -1)


@inlined
def run(slabs: Array, phase: int, k: int) -> tuple[int, int]:
    lane, place = k // slabs.shape[2], k % slabs.shape[2]
    return slabs[phase, lane, place, 0], slabs[phase, lane, place, 1]
