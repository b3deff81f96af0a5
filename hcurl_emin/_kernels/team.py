"""How the threads that run one kernel share its rows, and wait for each other.

`slabs[phase, lane]` is a range of rows. The slabs of a phase are independent, so results do not
depend on which thread claims which.
"""

from hcurl_emin._kernels.common import Array, inlined, span
from hcurl_emin._kernels.processor import atomic_add, atomic_read
from hcurl_emin._kernels.waiting import give_way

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
def claim(team: Team, slabs: Array, phase: int, lane: int) -> tuple[int, int]:
    """A slab for the first thread that asks, and no rows for the others.

    Each thread must ask once for each lane between two meetings.
    """
    _, size, gate = team
    lane %= slabs.shape[1]
    start, stop = slabs[phase, lane, 0], slabs[phase, lane, 1]
    return start, stop if atomic_add(gate, CLAIMS + lane, 1) % size == 0 else start
