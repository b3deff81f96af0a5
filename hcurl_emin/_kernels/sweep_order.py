"""An order of the rows in which a sweep meets long runs of one length.

A short row costs mostly the mispredicted end of its loop, and the wait for the row before it. So
each window of rows is coloured, and the rows of a colour, which do not couple, are sorted by the
number of their couplings to later rows.
"""

import numpy as np

from hcurl_emin._kernels.common import ONE, Array, Csr, Index, inlined, kernel, span
from hcurl_emin._kernels.processor import prefetch

# Tuned on the devices: a shorter window has too short runs, and a longer one leaves the cache.
WINDOW = 384
# The last colour takes the rows that are left, and the last length those that are longer.
COLOURS, LENGTHS = 30, 16
AHEAD = np.uint64(8)


@inlined
def slot_in_window(place: Index, first: int, size: int) -> Index:
    """Counted from one. All earlier rows share the slot before, and all later ones that after."""
    slot: Index = np.int64(place) - first + 1
    return np.uint64(min(max(slot, 0), size + 1))


@kernel
def runs_of_one_length(start: int, stop: int, A: Csr, old: Array, new: Array, out: Array) -> None:
    """Reorder these windows of the rows `old` into `out`. `new` has each row's place in `old`."""
    indptr, indices, _ = A
    colour = np.empty(WINDOW + 2, np.int32)  # as a power of two
    key, place = np.empty(WINDOW, np.uint32), np.empty(COLOURS * LENGTHS + 1, np.uint32)
    for window in range(start, stop):
        first = window * WINDOW
        rows, reordered = old[first : first + WINDOW], out[first : first + WINDOW]
        size, last = len(rows), np.uint64(len(rows) - 1)
        colour[:], place[:] = 0, 0
        for n in span(0, size):
            prefetch(indptr, rows[min(n + AHEAD + AHEAD, last)])
            prefetch(indices, indptr[rows[min(n + AHEAD, last)]])
            taken = 0
            for k in span(indptr[rows[n]], indptr[rows[n] + ONE]):
                taken |= colour[slot_in_window(new[indices[k]], first, size)]
            colour[n + ONE] = min(~taken & (taken + 1), 1 << COLOURS - 1)
        colour[size + 1] = 1 << COLOURS
        for n in span(0, size):
            later, own = 0, colour[n + ONE]
            for k in span(indptr[rows[n]], indptr[rows[n] + ONE]):
                later += colour[slot_in_window(new[indices[k]], first, size)] > own
            key[n] = int(np.log2(own)) * LENGTHS + min((later + 1) // 2, LENGTHS - 1)
            place[key[n] + ONE] += 1
        for k in span(1, len(place)):
            place[k] += place[k - ONE]
        for n in span(0, size):
            reordered[place[key[n]]] = rows[n]
            place[key[n]] += 1
