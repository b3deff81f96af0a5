"""Cutting a banded matrix's rows into slabs, so that threads can do exact Gauss-Seidel.

A sweep takes the loose rows, then the odd slabs, then the even ones, and each thread has one slab
in each of these phases. Slabs of one phase must not touch. Two odd ones also write to the even one
between them, so they must not share a neighbour. An even slab thus needs twice the thickness of an
odd one, and gets it.

`slabs[phase, lane, run]` is a range of rows. A lane is one thread's, and most slabs are one run.
"""

from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import arrays
from hcurl_emin.algebra.threads import blocks, over_rows
from hcurl_emin.algebra.vectors import gathered
from hcurl_emin.kernels import layout
from hcurl_emin.kernels.common import Csr

# Slabs are likely too thin if they have fewer rows than this many times the entries of a row.
THIN = 50
# Fewer rows in a run share their cache lines with the other thread's.
SHORTEST_RUN = 4


def first_try(A: csr_array, loose: int) -> np.ndarray | None:
    """The best slabs if they prove independent, which is quicker to check than to foresee."""
    size, count = A.shape[0], _count(A)
    if count == 2 or size - loose < 2 * count:
        return np.array([[[(0, size)]]])
    if size * size < THIN * count * A.nnz:
        return None
    return _in_phases([0, *_regular_ends(size - loose, count)], size)


def are_independent(slabs: np.ndarray, upper: Csr) -> bool:
    """Whether the rows that the slabs of each phase write to follow one another."""
    indptr, indices, _ = upper
    for phase in slabs[-2:, :, 0].tolist():
        for (start, stop), (next_start, next_stop) in pairwise(phase):
            written = indices[indptr[start] : indptr[stop]].max(initial=stop - 1)
            if indices[indptr[next_start] : indptr[next_stop]].min(initial=next_start) <= written:
                return False
    return True


def thick_enough(A: csr_array, new: np.ndarray, loose: int) -> np.ndarray:
    """Each slab as thick as A's band needs, so that the last may be empty. `new` renumbers A."""
    size, banded, count = A.shape[0], A.shape[0] - loose, _count(A)
    first, last = np.empty((2, size), np.uint32)
    over_rows(layout.coupling_ranges, size, A.nnz, arrays(A), new, banded, first, last)
    bounds, reach = [0], 0
    for slab, end in enumerate(_regular_ends(banded, count)):
        bounds.append(max(end, reach + 1))
        reach = int(last[: bounds[-1]].max())
        if slab % 2:
            reach = banded - 1 - int((first[:banded] <= reach)[::-1].argmax())
    if bounds[3] >= banded:
        return _around_a_wall(first[:banded], size)
    return _in_phases(bounds, size)


def turns(slabs: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each row before the renumbering, how many rows a sweep on one thread visits before it."""
    if len(slabs) == 1:
        return new
    starts, stops = slabs.reshape(-1, 2).T
    lengths, order = stops - starts, starts.argsort()
    delays = (lengths.cumsum() - stops).astype(np.uint32)  # a negative one wraps around, and back
    turn = np.repeat(delays[order], lengths[order])
    turn += np.arange(len(new), dtype=np.uint32)
    return gathered(turn, new)


def _around_a_wall(first: np.ndarray, size: int) -> np.ndarray:
    """For a band with room for one odd slab only, which no second thread can share.

    So that slab is the thinnest wall between two equal halves: just the rows that touch the first
    half, and the loose ones. `first` is the first row that each other row couples to.
    """
    half = int((np.sort(first)[::-1] <= np.arange(len(first))).argmax())
    changes = np.flatnonzero(np.diff(first >= half, prepend=False, append=False))
    beyond = changes.reshape(-1, 2)
    beyond = beyond[beyond[:, 1] - beyond[:, 0] >= SHORTEST_RUN]
    wall = np.concatenate([[half], beyond.ravel(), [size]]).reshape(-1, 2)
    slabs = np.zeros((2, 2, len(wall), 2), np.int64)
    slabs[0, 0], slabs[1, 0, 0], slabs[1, 1, 1:] = wall, (0, half), beyond
    return slabs


def _count(A: csr_array) -> int:
    return 2 * len(blocks(A.shape[0], A.nnz // 2))


def _regular_ends(rows: int, count: int) -> list[int]:
    sums = list(accumulate([2, 1] * (count // 2)))
    return [rows * part // sums[-1] for part in sums]


def _in_phases(bounds: list[int], size: int) -> np.ndarray:
    ranges = list(pairwise(bounds))
    loose = [(bounds[-1], size)] + [(size, size)] * (len(ranges) // 2 - 1)
    phases = np.array([loose] * (bounds[-1] < size) + [ranges[1::2], ranges[::2]])
    return phases.reshape(len(phases), -1, 1, 2)
