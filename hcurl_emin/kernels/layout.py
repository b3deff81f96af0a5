"""Moving a sparse matrix's entries: transposition and renumbering."""

import numpy as np

from hcurl_emin.kernels.common import FULL, Array, Csr, kernel, span


@kernel
def count_columns(start: int, stop: int, M: Csr, counts: Array) -> None:
    indptr, indices, _ = M
    for k in span(indptr[start], indptr[stop]):
        counts[indices[k]] += 1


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


@kernel
def survey_rows(start: int, stop: int, A: Csr, size: Array, counts: Array) -> None:
    """Count the entries of each row that exceed size[i]·size[j]."""
    indptr, indices, data = A
    for i in span(start, stop):
        count = 0
        for k in span(indptr[i], indptr[i + 1]):
            count += abs(data[k]) > size[i] * size[indices[k]]
        counts[i] = count


@kernel
def last_couplings(start: int, stop: int, A: Csr, new: Array, last: Array) -> None:
    """The last row that each row couples to, both in the new numbering."""
    indptr, indices, _ = A
    for i in span(start, stop):
        latest = new[i]
        for k in span(indptr[i], indptr[i + 1]):
            latest = max(latest, new[indices[k]])
        last[new[i]] = latest


@kernel
def later_couplings(
    start: int,
    stop: int,
    out: Csr,
    first: int,
    limit: int,
    A: Csr,
    old: Array,
    new: Array,
    turn: Array,
    floor: Array,
    diagonal: Array,
) -> int:
    """Renumber A, and keep each row's couplings above floor[i]·floor[j] to rows of a later turn."""
    indptr, indices, data = A
    out_indptr, out_indices, out_data = out
    filled = first
    for row in span(start, stop):
        i = old[row]
        if filled + (indptr[i + 1] - indptr[i]) + 1 >= limit:
            return FULL
        own_turn, own_floor = turn[i], floor[i]
        for k in span(indptr[i], indptr[i + 1]):
            j, entry = indices[k], data[k]
            out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = new[j], entry
            filled += (turn[j] > own_turn) & (abs(entry) > own_floor * floor[j])
            if j == i:
                diagonal[row] = entry
        out_indices[np.uint64(filled)], out_data[np.uint64(filled)] = row, 0.0
        filled += (filled - first) % 2
        out_indptr[row + 1] = filled
    return filled


@kernel
def read_diagonal(start: int, stop: int, A: Csr, diagonal: Array) -> None:
    indptr, indices, data = A
    for i in span(start, stop):
        for k in span(indptr[i], indptr[i + 1]):
            if indices[k] == i:
                diagonal[i] = data[k]
                break
