"""Moving a sparse matrix's entries: transposition and renumbering."""

import numpy as np

from hcurl_emin._kernels.common import FULL, ONE, Array, Csr, Index, inlined, kernel, size_of, span
from hcurl_emin._kernels.processor import prefetch, prefetch_row

# A renumbering reads rows from all over memory, so it asks for each this many rows early.
AHEAD = np.uint64(8)
# The new number of a column that goes.
DROPPED = np.uint32(2**32 - 1)


@kernel
def count_columns(start: int, stop: int, M: Csr, counts: Array) -> None:
    indptr, indices, _ = M
    for k in span(indptr[start], indptr[stop]):
        counts[indices[k]] += 1


@kernel
def place_rows(counts: Array, indptr: Array) -> None:
    """Turn each thread's count of each row's entries into the place of its first."""
    filled = 0
    for row in span(0, counts.shape[1]):
        for thread in span(0, len(counts)):
            counts[thread, row], filled = filled, filled + counts[thread, row]
        indptr[row + ONE] = filled


@kernel
def scatter_transposed(start: int, stop: int, M: Csr, cursor: Array, out: Csr) -> None:
    """Write each entry (i, j) to row j of `out`, at that row's cursor."""
    indptr, indices, data = M
    _, out_indices, out_data = out
    for i in span(start, stop):
        for k in span(indptr[i], indptr[i + 1]):
            place = cursor[indices[k]]
            cursor[indices[k]] = place + 1
            out_indices[place], out_data[place] = i, data[k]
            prefetch(out_data, place + 8)
            prefetch(out_indices, place + 16)


@kernel
def coupling_ranges(
    start: int, stop: int, A: Csr, rows: Array, new: Array, limit: int, first: Array, last: Array
) -> None:
    """The first and the last row before `limit` that each of `rows` couples to, by new numbers."""
    indptr, indices, _ = A
    for place in span(start, stop):
        i = rows[place]
        earliest = latest = new[i]
        for k in span(indptr[i], indptr[i + 1]):
            j = new[indices[k]]
            earliest, latest = min(earliest, j), max(latest, j if j < limit else latest)
        first[place], last[place] = earliest, latest


@inlined
def sweep_order(colour: Array, row: int) -> Index:
    """Grows in the order in which a sweep takes any two coupled rows."""
    return np.uint64(colour[row]) << np.uint64(32) | np.uint64(row)


@kernel
def later_couplings(
    start: int,
    stop: int,
    out: Csr,
    A: Csr,
    old: Array,
    new: Array,
    colour: Array,
    floor: Array,
    diagonal: Array,
) -> int:
    """Renumber A, and keep each row's couplings above floor[i]·floor[j] to rows swept later."""
    indptr, indices, data = A
    out_indptr, out_indices, out_data = out
    filled, limit, last = 0, len(out[1]), np.uint64(stop - 1)
    for row in span(start, stop):
        prefetch(indptr, old[min(row + AHEAD + AHEAD, last)])
        i, soon = old[row], old[min(row + AHEAD, last)]
        prefetch_row(A, soon)
        prefetch(indices, indptr[soon + ONE] - 1)
        prefetch(data, indptr[soon + ONE] - 1)
        if filled + (indptr[i + 1] - indptr[i]) + 1 >= limit:
            return FULL
        own_order, own_floor = sweep_order(colour, row), floor[i]
        for k in span(indptr[i], indptr[i + 1]):
            j, column, entry = indices[k], new[indices[k]], data[k]
            out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = column, entry
            filled += (sweep_order(colour, column) > own_order) & (
                size_of(entry) > own_floor * floor[j]
            )
            if j == i:
                diagonal[row] = entry
        out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = row, 0.0
        filled += filled % 2
        out_indptr[row + 1] = filled
    return filled


@kernel
def renumbered_rows(start: int, stop: int, out: Csr, M: Csr, old: Array, new_column: Array) -> int:
    """Row i is row old[i] of M, with its columns renumbered."""
    indptr, indices, data = M
    out_indptr, out_indices, out_data = out
    filled, limit, last = 0, len(out[1]), np.uint64(stop - 1)
    for row in span(start, stop):
        prefetch(indptr, old[min(row + AHEAD + AHEAD, last)])
        prefetch_row(M, old[min(row + AHEAD, last)])
        i = old[row]
        if filled + (indptr[i + 1] - indptr[i]) >= limit:
            return FULL
        for k in span(indptr[i], indptr[i + 1]):
            out_indices[filled], out_data[filled] = new_column[indices[k]], data[k]
            filled += new_column[indices[k]] != DROPPED
        out_indptr[row + 1] = filled
    return filled
