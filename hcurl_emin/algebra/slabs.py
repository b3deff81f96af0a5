"""Cutting a banded matrix's rows into slabs, so that threads can do exact Gauss-Seidel.

A sweep takes the loose rows, then the odd slabs, then the even ones, and each thread has one slab
in each of these phases. `slabs[phase, thread]` is a range of rows. Slabs of one phase must not
touch. Two odd ones also write to the even one between them, so they must not share a neighbour.
An even slab thus needs twice the thickness of an odd one, and gets it.
"""

from itertools import accumulate, pairwise

import numpy as np
from scipy.sparse import csr_array

from hcurl_emin.algebra.csr import arrays
from hcurl_emin.algebra.threads import blocks, over_rows
from hcurl_emin.kernels import layout
from hcurl_emin.kernels.common import Csr


def evenly_spaced(A: csr_array, loose: int) -> np.ndarray:
    """The best slabs if they prove independent, which is quicker to check than to foresee."""
    size, count = A.shape[0], _count(A)
    if count == 2 or size - loose < 2 * count:
        return np.array([[(0, size)]])
    return _in_phases([0, *_regular_ends(size - loose, count)], size)


def are_independent(slabs: np.ndarray, upper: Csr) -> bool:
    """Whether the rows that the slabs of each phase write to follow one another."""
    indptr, indices, _ = upper
    for phase in slabs[-2:].tolist() if slabs.shape[1] > 1 else []:
        written = -1
        for start, stop in phase:
            columns = indices[indptr[start] : indptr[stop]]
            if columns.min(initial=start) <= written:
                return False
            written = int(columns.max(initial=stop - 1))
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
    return _in_phases(bounds, size)


def turns(slabs: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each row before the renumbering, a number that grows as a sweep goes on."""
    if len(slabs) == 1:
        return new
    ends, turn = slabs[:, :, 1].ravel(), np.empty_like(new)
    order = np.argsort(slabs.sum(axis=2).ravel())
    delays = order // slabs.shape[1] * len(new)
    over_rows(layout.number_turns, len(new), 2 * len(new), new, ends[order], delays, turn)
    return turn


def _count(A: csr_array) -> int:
    return 2 * len(blocks(A.shape[0], A.nnz // 2))


def _regular_ends(rows: int, count: int) -> list[int]:
    sums = list(accumulate([2, 1] * (count // 2)))
    return [rows * part // sums[-1] for part in sums]


def _in_phases(bounds: list[int], size: int) -> np.ndarray:
    ranges = list(pairwise(bounds))
    loose = [(bounds[-1], size)] + [(size, size)] * (len(ranges) // 2 - 1)
    return np.array([loose] * (bounds[-1] < size) + [ranges[1::2], ranges[::2]])
