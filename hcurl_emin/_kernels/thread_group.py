"""How the threads that run one kernel share its rows, and wait for each other.

`blocks[colour, k]` is a range of rows. The blocks of a colour are independent, so results do not
depend on which thread takes which.
"""

from hcurl_emin._kernels.common import Array, inlined, span
from hcurl_emin._kernels.processor import atomic_add, atomic_read
from hcurl_emin._kernels.waiting import give_way

# A thread's rank, the number of threads, and the counters of their barrier.
Group = tuple[int, int, Array]

ARRIVALS, ABANDONED = 0, 1


@inlined
def barrier(group: Group) -> None:
    """Wait until each thread of the group has come this far, or one has given up."""
    _, size, counters = group
    everyone = (atomic_add(counters, ARRIVALS, 1) // size + 1) * size
    while atomic_read(counters, ARRIVALS) < everyone and not atomic_read(counters, ABANDONED):
        give_way()


@inlined
def own_rows(group: Group, rows: int) -> range:
    rank, size, _ = group
    return span(rows * rank // size, rows * (rank + 1) // size)


@inlined
def own_blocks(group: Group, blocks: Array) -> range:
    rank, size, _ = group
    return range(rank, blocks.shape[1], size)
