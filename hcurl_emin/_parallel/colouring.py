"""Colouring blocks of a banded matrix's rows, so that threads can do exact Gauss-Seidel.

Along the rows, interiors alternate with separators, and each thread has one of each. A sweep takes
the rows outside the band, then the separators, then the interiors. Blocks of one colour must not
touch. Two separators also write to the interior between them, so they must not share a neighbour:
an interior needs twice a separator's thickness.

`blocks[colour, k]` is a range of rows. A matrix whose band is too wide for this is one block.
"""

from itertools import accumulate, pairwise

import numpy as np

from hcurl_emin._kernels.common import Csr
from hcurl_emin._kernels.layout import coupling_ranges
from hcurl_emin._parallel.threads import busy_threads, over_rows


def coloured_blocks(A: Csr, old: np.ndarray, new: np.ndarray, unbanded: int) -> np.ndarray:
    """For the matrix whose row i is row `old[i]` of A, and whose last rows may couple to any."""
    size, banded, entries = len(old), len(old) - unbanded, len(A[2])
    threads, whole = busy_threads(size, entries // 2), np.array([[(0, size)]])
    if threads == 1 or banded < 4 * threads:
        return whole
    first, last = np.empty((2, banded), np.uint32)
    over_rows(coupling_ranges, banded, entries, A, old, new, banded, first, last)
    bounds, reach = [0], 0
    for block, thirds in enumerate(accumulate([2, 1] * threads)):
        bounds.append(max(banded * thirds // (3 * threads), reach + 1))
        reach = int(last[: bounds[-1]].max())
        if block % 2:
            reach = banded - 1 - int((first <= reach)[::-1].argmax())
    if bounds[3] == banded:
        return whole
    outside, separators, interiors = blocks = np.zeros((3, threads, 2), np.int64)
    ranges = list(pairwise(bounds))
    outside[0], separators[:], interiors[:] = (banded, size), ranges[1::2], ranges[::2]
    return blocks if unbanded else blocks[1:]


def colour_of_rows(blocks: np.ndarray) -> np.ndarray:
    starts, stops = blocks.reshape(-1, 2).T
    order = starts.argsort()
    colours = order * len(blocks) // len(order)
    return np.repeat(colours.astype(np.uint8), (stops - starts)[order])
