"""Cutting a banded matrix's rows into slabs, so that threads can do exact Gauss-Seidel.

Along the rows, thin walls alternate with the rooms between them. A sweep takes the loose rows, then
the walls, then the rooms. Slabs of one phase must not touch. Two walls also write to the room
between them, so they must not share a neighbour: that room needs twice a wall's thickness.

Each thread has a large room. Cores are seldom equally fast, so a small spare room at each end goes
to whoever is free first. On two threads the rows are thus:

    spare | wall | room | wall | room | wall | spare

`slabs[phase, lane]` is a range of rows. There are two lanes a thread, some of them empty. A level
whose band leaves no space for two walls is one slab: threads would gain nothing on it.
"""

from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin._kernels import layout
from hcurl_emin._kernels.common import Csr
from hcurl_emin._parallel.threads import blocks, over_rows
from hcurl_emin.sparse.csr import arrays

# Shares of the rows for all walls together. The least is best, since walls are shared out rigidly.
WALL_SHARES = 1 / 8, 2 / 8, 3 / 8
# The share of a thread's rooms that is spare. A thread 1.35 times as fast takes both spares.
SPARE_SHARE = 0.15
# A sample of this many rows foretells the band, up to this factor.
SAMPLE, MARGIN = 1000, 1.2


def first_try(A: csr_array, old: np.ndarray, new: np.ndarray, loose: int) -> np.ndarray | None:
    """The best slabs that a sample of rows allows. Checking them is quicker than foreseeing all."""
    size, banded, threads = A.shape[0], A.shape[0] - loose, _threads_for(A)
    if threads == 1 or banded < 4 * threads:
        return _whole(size)
    rows = np.arange(0, banded, banded // SAMPLE + 1)
    _, last = _coupling_ranges(A, old[rows], new, banded)
    if (last - rows).max() > banded / 3:
        return _whole(size)
    spans = rows, np.minimum(rows + MARGIN * (last - rows), banded - 1)
    choices = [_with_spares(banded, threads, walls) for walls in WALL_SHARES]
    for bounds in *choices, [0, 0, 0, *_plain_ends(banded, threads), banded]:
        own_slab, farthest_slab = np.searchsorted(bounds, spans, side="right")
        if (farthest_slab <= own_slab + 1).all():
            return _in_phases(bounds, size)
    return None


def are_independent(slabs: np.ndarray, upper: Csr) -> bool:
    """Whether the rows that the slabs of each phase write to follow one another."""
    indptr, indices, _ = upper
    for phase in slabs[-2:].tolist():
        for (start, stop), (next_start, next_stop) in pairwise(sorted(filter(any, phase))):
            written = indices[indptr[start] : indptr[stop]].max(initial=stop - 1)
            if indices[indptr[next_start] : indptr[next_stop]].min(initial=next_start) <= written:
                return False
    return True


def thick_enough(A: csr_array, old: np.ndarray, new: np.ndarray, loose: int) -> np.ndarray:
    """No spares, and each slab as thick as A's band needs, so that the last may be empty."""
    size, banded, threads = A.shape[0], A.shape[0] - loose, _threads_for(A)
    first, last = _coupling_ranges(A, old[:banded], new, banded)
    bounds, reach = [0], 0
    for slab, end in enumerate(_plain_ends(banded, threads)):
        bounds.append(max(end, reach + 1))
        reach = int(last[: bounds[-1]].max())
        if slab % 2:
            reach = banded - 1 - int((first <= reach)[::-1].argmax())
    return _in_phases([0, 0, *bounds, banded], size) if bounds[3] < banded else _whole(size)


def phase_of_rows(slabs: np.ndarray) -> np.ndarray:
    starts, stops = slabs.reshape(-1, 2).T
    order = starts.argsort()
    phases = order * len(slabs) // len(order)
    return np.repeat(phases.astype(np.uint8), (stops - starts)[order])


def _threads_for(A: csr_array) -> int:
    return len(blocks(A.shape[0], A.nnz // 2))


def _coupling_ranges(A: csr_array, rows: np.ndarray, new: np.ndarray, limit: int) -> np.ndarray:
    ranges, work = np.empty((2, len(rows)), np.uint32), A.nnz * len(rows) // A.shape[0]
    over_rows(layout.coupling_ranges, len(rows), work, arrays(A), rows, new, limit, *ranges)
    return ranges


def _whole(size: int) -> np.ndarray:
    return np.array([[(0, size)]])


def _with_spares(rows: int, threads: int, walls: float) -> list[int]:
    """The two outer walls are one thread's, so they are half as thick."""
    wall, room = walls / threads, (1 - walls) / threads
    spare, inner = SPARE_SHARE * room, [wall, room] * (threads - 2)
    shares = [0, spare, wall / 2, room - spare, *inner, wall, room - spare, wall / 2, spare]
    return [round(rows * share) for share in accumulate(shares)]


def _plain_ends(rows: int, threads: int) -> list[int]:
    """A room and a wall for each thread, which suits the widest band."""
    return [rows * thirds // (3 * threads) for thirds in accumulate([2, 1] * threads)]


def _in_phases(bounds: list[int], size: int) -> np.ndarray:
    first_spare, first_wall, *between, last_spare = pairwise(bounds)
    loose, walls, rooms = slabs = np.zeros((3, len(between), 2), np.int64)
    loose[0] = bounds[-1], size
    walls[::2], walls[-1] = between[1::2], first_wall
    rooms[::2], rooms[1], rooms[-1] = between[::2], first_spare, last_spare
    return slabs if bounds[-1] < size else slabs[1:]
